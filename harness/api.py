"""The functions that Python users call."""

import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from harness.errors import InputError
from harness.progress import Progress
from harness.report.publish import write_report
from harness.scenario.loading import DEFAULT, Scenario, load
from harness.study.results import Results, failure_messages, warning_messages
from harness.study.runner import run_study

if TYPE_CHECKING:
    from harness.environment import BuildingEnv


def run(
    scenario: Scenario | str | Path = DEFAULT,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    report: bool | None = None,
) -> Results:
    """Runs a study. With `out`, the results stay in that folder, and by default get a report.

    A run that fails does not stop the others: it gives a warning, and stands in `Results.failures`.
    """
    report = out is not None if report is None else report
    folder = None if out is None else Path(out).expanduser()
    results = run_study(
        _loaded(scenario), folder, Progress(), jobs=jobs, scheduler=scheduler, resume=resume, report=report
    )
    if report:
        write_report(results)
    for message in [*failure_messages(results), *warning_messages(results)]:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return results


def make_env(
    scenario: Scenario | str | Path = DEFAULT, *, forecast_steps: int = 0, comfort_price: float = 1.0
) -> "BuildingEnv":
    """The scenario's first building and comfort schedule as a Gymnasium environment."""
    if not find_spec("gymnasium"):
        raise InputError("make_env needs Gymnasium. Install the extra `gym`.")
    from harness.environment import BuildingEnv

    return BuildingEnv(_loaded(scenario), forecast_steps, comfort_price)


def _loaded(scenario: Scenario | str | Path) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)
