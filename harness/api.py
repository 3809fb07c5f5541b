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
    """Runs a study: each controller of a scenario on each of its buildings and comfort schedules.

    Parameters
    ----------
    scenario : Scenario, str or Path, default "office"
        What `load` returned, a scenario file, or the name of a bundled scenario.
    out : str or Path, optional
        The results folder. Without it, the results are in a temporary folder for as long as the returned object lives.
    jobs : int, optional
        The number of local worker processes. By default there is one for each core.
    scheduler : str, optional
        The address of a Dask scheduler, on whose cluster the runs are done instead.
    resume : bool, default False
        Whether to keep the runs that are already finished in `out`, and do only the rest.
    report : bool, optional
        Whether to write `report.html`. By default it is written if `out` is given.

    Returns
    -------
    Results
        The KPIs and the series. A run that fails does not stop the others. It gives a `RuntimeWarning`, and is listed
        in `Results.failures`.

    Raises
    ------
    InputError
        If the scenario, a model or a data file has a mistake.
    RunError
        If the study cannot go on, for example because the disk is full.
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
    """Makes a Gymnasium environment of the scenario's first building and comfort schedule.

    The reward of a step is

        −(signal × electricity in kWh + comfort_price × Σ zones' K·h outside the comfort band)

    A tank counts as one more zone. With a site, the electricity is what is bought, and what is sold earns its price.

    Parameters
    ----------
    scenario : Scenario, str or Path, default "office"
        What `load` returned, a scenario file, or the name of a bundled scenario.
    forecast_steps : int, default 0
        The number of steps ahead for which an observation includes weather, prices and comfort bounds.
    comfort_price : float, default 1.0
        The price of discomfort in one zone. [currency / (K·h)]

    Returns
    -------
    gymnasium.Env
        An environment whose action is each zone's share of the heat pump's capacity, followed by those of any tank and
        battery. docs/python.md has the details.
    """
    if not find_spec("gymnasium"):
        raise InputError("make_env needs Gymnasium. Install the extra `gym`.")
    from harness.environment import BuildingEnv

    return BuildingEnv(_loaded(scenario), forecast_steps, comfort_price)


def _loaded(scenario: Scenario | str | Path) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)
