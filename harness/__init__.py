"""Which heat pump controller saves money and keeps people comfortable?

    import harness
    results = harness.run(harness.load("office", days=7))
    print(results.summary)

The names in `__all__` are the public interface. Nothing else is.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from harness.errors import InputError, RunError
from harness.version import VERSION as __version__

if TYPE_CHECKING:
    from harness.api import make_env, run
    from harness.control.action import Action
    from harness.control.protocol import Controller, Observation
    from harness.scenario.loading import Scenario, load
    from harness.study.results import Results

__all__ = [
    "Action",
    "Controller",
    "InputError",
    "Observation",
    "Results",
    "RunError",
    "Scenario",
    "__version__",
    "load",
    "make_env",
    "run",
]

# Imported on first use, so that the command line starts quickly, and at all without the dependencies.
_HOMES = {
    "Action": "control.action",
    "Controller": "control.protocol",
    "Observation": "control.protocol",
    "Results": "study.results",
    "Scenario": "scenario.loading",
    "load": "scenario.loading",
    "make_env": "api",
    "run": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'harness' has no attribute '{name}'")
    return getattr(import_module(f"harness.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
