"""The functions that Python users call."""

import warnings
from collections.abc import Sequence
from importlib.util import find_spec
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING

from harness.api.notebook import shown_progress
from harness.api.results import Identification, Results
from harness.core.errors import InputError, RunError
from harness.report.publish import write_report
from harness.scenario.base import listed
from harness.scenario.loading import DEFAULT, Scenario, load
from harness.study.fmu_export import export_fmus
from harness.study.results import failure_messages, warning_messages
from harness.study.runner import run_study
from harness.study.worker_process import TaskResult

if TYPE_CHECKING:
    from pandas import DataFrame

    from harness.api.environment import BuildingEnv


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
        The KPIs, the series and the figures. A run that fails does not stop the others. It gives a `RuntimeWarning`,
        and is listed in `Results.failures`.

    Raises
    ------
    InputError
        If the scenario, a model or a data file has a mistake.
    RunError
        If the study cannot go on, for example because the disk is full.
    """
    report = out is not None if report is None else report
    with shown_progress() as progress:
        done = run_study(
            _loaded(scenario), _path(out), progress, jobs=jobs, scheduler=scheduler, resume=resume, report=report
        )
        if report:
            progress.begin("Drawing the report")
            write_report(done)
    results = Results._of(done)
    for message in [*failure_messages(results), *warning_messages(results)]:
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return results


def build(scenario: Scenario | str | Path = DEFAULT, *, out: str | Path | None = None) -> list[Path]:
    """Exports a scenario's buildings as FMUs. `run` does this by itself, so it is needed only to use them elsewhere.

    Parameters
    ----------
    scenario : Scenario, str or Path, default "office"
        What `load` returned, a scenario file, or the name of a bundled scenario.
    out : str or Path, optional
        A folder to copy the FMUs into, with the text of any generated wrapper. Without it, the returned paths are those
        in the cache, or of your own FMUs.

    Returns
    -------
    list of Path
        The FMUs. Buildings that differ only in parameters which are set at the start of a run share one.

    Raises
    ------
    InputError
        If the scenario has a mistake, or a model does not compile.
    RunError
        If the disk is full.
    """
    with shown_progress() as progress:
        return export_fmus(_loaded(scenario), _path(out), progress)


def validate(
    scenario: Scenario | str | Path = DEFAULT,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    days: int | None = None,
    reference: str | Path | None = None,
    tolerance: str | Sequence[str] = (),
) -> "DataFrame":
    """Checks the co-simulation of each of a scenario's buildings. docs/validation.md describes the checks.

    Parameters
    ----------
    scenario : Scenario, str or Path, default "office"
        What `load` returned, a scenario file, or the name of a bundled scenario.
    out : str or Path, optional
        A folder for `validation.json`, the log of any failure, and the plot of the comparison with `reference`.
    jobs : int, optional
        The number of worker processes. By default there is one for each core.
    days : int, default 7
        How much of the scenario's period the checks simulate. [d]
    reference : str or Path, optional
        A CSV file with a trajectory from another tool or from measurements, to compare the building with.
    tolerance : str or list of str, default ["0.01K", "1%"]
        The allowed difference from `reference`, in temperature, in electric energy or in both.

    Returns
    -------
    pandas.DataFrame
        A row for each building and check, with the columns `building`, `id`, `name`, `value`, `unit`, the limits `min`
        and `max`, `passed` and `note`. `passed` is missing where a check does not apply, so `checks.passed.all()` is
        the verdict. A check that fails raises nothing. `attrs["notes"]` says what the checks covered.

    Raises
    ------
    InputError
        If the scenario, a model, a data file or the reference has a mistake.
    RunError
        If the checks cannot go on, for example because the disk is full.
    """
    import pandas as pd

    from harness.core.check import FAIL, PASS
    from harness.validation.runner import run_validation

    if days is not None and (isinstance(days, bool) or not isinstance(days, Integral) or days < 1):
        raise InputError(f"days: give a whole number of at least 1, not {days!r}.")
    limits = [] if tolerance is None else list(map(str, listed(tolerance)))
    with shown_progress() as progress:
        validation = run_validation(
            _loaded(scenario), _path(out), progress, jobs, days=days, reference=_path(reference), limits=limits
        )
        for note in validation.notes:
            progress.say(note)
    rows = [row | row["limit"] | {"passed": {PASS: True, FAIL: False}.get(row["verdict"])} for row in validation.rows()]
    checks = pd.DataFrame(rows, columns=["building", "id", "name", "value", "unit", "min", "max", "passed", "note"])
    checks = checks.astype({"value": float, "min": float, "max": float, "passed": "boolean"})
    checks.attrs["notes"] = validation.notes
    return checks


def identify(
    scenario: Scenario | str | Path = DEFAULT,
    *,
    out: str | Path | None = None,
    jobs: int | None = None,
    measurements: str | Path | None = None,
) -> Identification:
    """Fits MPC's linear model to each of a scenario's buildings, by an experiment on its FMU.

    `run` does this by itself where MPC needs it, and both share a cache. docs/identification.md describes the method.

    Parameters
    ----------
    scenario : Scenario, str or Path, default "office"
        What `load` returned, a scenario file, or the name of a bundled scenario.
    out : str or Path, optional
        A JSON file to save the model in. The scenario must then have one building.
    jobs : int, optional
        The number of worker processes. By default there is one for each core.
    measurements : str or Path, optional
        A CSV file of logged temperatures, heat flows and weather, to fit the model to instead.

    Returns
    -------
    Identification
        The quality of each fit, and the models to save. A poor fit gives a `RuntimeWarning`.

    Raises
    ------
    InputError
        If the scenario, a model or the measurements have a mistake.
    RunError
        If an FMU fails in the experiment.
    """
    from harness.study.scenario_identification import failure_message, identify_scenario

    with shown_progress() as progress:
        found = identify_scenario(_loaded(scenario), _path(measurements), _path(out), jobs, progress)
    if failures := [failure_message(name, each) for name, each in found if isinstance(each, TaskResult)]:
        raise RunError("\n".join(failures))
    models = [(name, each) for name, each in found if not isinstance(each, TaskResult)]
    for name, model in models:
        for message in model.warnings(name):
            warnings.warn(message, RuntimeWarning, stacklevel=2)
    return Identification(models)


def make_env(
    scenario: Scenario | str | Path = DEFAULT,
    *,
    forecast_steps: int = 0,
    comfort_price: float = 1.0,
    action: Sequence[str] | None = None,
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
    action : list of str, optional
        The names of the FMU's inputs that the agent sets, in the FMU's units, in place of the zones' heat.

    Returns
    -------
    gymnasium.Env
        An environment whose action is each zone's share of the heat pump's capacity, or else the named inputs, followed
        by an entry for each device that takes commands. docs/python.md has the details.
    """
    if not find_spec("gymnasium"):
        raise InputError("make_env needs Gymnasium. Install the extra `gym`.")
    from harness.api.environment import BuildingEnv

    return BuildingEnv(_loaded(scenario), forecast_steps, comfort_price, action)


def _path(path: str | Path | None) -> Path | None:
    return None if path is None else Path(path).expanduser()


def _loaded(scenario: Scenario | str | Path) -> Scenario:
    return scenario if isinstance(scenario, Scenario) else load(scenario)
