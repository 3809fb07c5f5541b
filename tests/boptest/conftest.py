"""Other folders' tests can import these fixtures. Copy a folder before you change it."""

import pytest

from harness.buildings.boptest import build_test_case
from harness.export import available_compilers
from tests.boptest import cottage


@pytest.fixture(scope="session")
def cottage_models(tmp_path_factory):
    """The small test case as a `models` folder. Its FMU is in the tests' shared cache after the first build."""
    return cottage.write_models(tmp_path_factory.mktemp("cottage"))


@pytest.fixture(scope="session")
def built_cottage(cottage_models):
    if "openmodelica" not in available_compilers():
        pytest.skip("OpenModelica's omc is not installed")
    return build_test_case(cottage_models)


@pytest.fixture(scope="session")
def cottage_fmu(built_cottage, tmp_path_factory):
    """The small test case as a ready FMU."""
    built, case = built_cottage
    return cottage.pack(built.path, case, tmp_path_factory.mktemp("ready") / "wrapped.fmu")
