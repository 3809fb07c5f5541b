import sys

import fmpy
import pytest

from tests.plant.rooms import Workshop


@pytest.fixture(scope="session")
def workshop(tmp_path_factory):
    return Workshop(tmp_path_factory.mktemp("rooms"))


@pytest.fixture(params=["CVODE", "Radau"])
def each_solver(request, monkeypatch):
    """Runs a test again as on a machine for which FMPy has no SUNDIALS, so that importing it raises an OSError."""
    if request.param == "CVODE":
        return
    for name in [name for name in sys.modules if name.startswith(("fmpy.sundials", "harness.fmi.cvode"))]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.delattr(fmpy, "sundials", raising=False)
    monkeypatch.setattr(fmpy, "platform_tuple", "aarch64-linux")
    monkeypatch.setattr("fmpy.fmi3.platform_tuple", "aarch64-linux")
    with pytest.raises(OSError, match="sundials"):
        __import__("fmpy.sundials")
