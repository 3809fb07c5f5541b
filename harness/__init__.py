"""Which heat pump controller saves money and keeps people comfortable?

    import harness
    results = harness.run(harness.load("office", days=7))
    print(results.summary)

The names in `__all__` are the public interface. Nothing else is.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from harness.core.errors import InputError, RunError
from harness.version import VERSION as __version__

if TYPE_CHECKING:
    from harness.api.calibration import Calibration, calibrate
    from harness.api.functions import build, identify, make_env, run, validate
    from harness.api.results import Identification, Results
    from harness.control.protocol import Controller
    from harness.core.action import Action
    from harness.core.observation import Observation
    from harness.scenario.loading import Scenario, load

__all__ = [
    "Action",
    "Calibration",
    "Controller",
    "Identification",
    "InputError",
    "Observation",
    "Results",
    "RunError",
    "Scenario",
    "__version__",
    "build",
    "calibrate",
    "identify",
    "load",
    "make_env",
    "run",
    "validate",
]

# Imported on first use, so that the command line starts quickly, and at all without the dependencies.
_HOMES = {
    "Action": "core.action",
    "Calibration": "api.calibration",
    "Controller": "control.protocol",
    "Identification": "api.results",
    "Observation": "core.observation",
    "Results": "api.results",
    "Scenario": "scenario.loading",
    "build": "api.functions",
    "calibrate": "api.calibration",
    "identify": "api.functions",
    "load": "scenario.loading",
    "make_env": "api.functions",
    "run": "api.functions",
    "validate": "api.functions",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute '{name}'")
    return getattr(import_module(f"harness.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
