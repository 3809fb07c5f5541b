"""Fits MPC's model to each building of a scenario, or to measurements, for `identify`."""

from pathlib import Path

from harness.core.errors import InputError
from harness.identification import identified_model
from harness.identification.identified_model import IdentifiedModel
from harness.scenario.controllers import MpcSettings, OptimumSettings
from harness.scenario.loading import Scenario
from harness.scenario.runs import Run, expand
from harness.study import identified_models
from harness.study.executor import open_executor
from harness.study.plan import StudyPlan, describe
from harness.study.worker_process import TaskResult
from harness.system import files
from harness.system.progress import Progress

_LOG_LINES = 10
Found = list[tuple[str, IdentifiedModel | TaskResult]]


def identify_scenario(
    scenario: Scenario, measurements: Path | None, out: Path | None, jobs: int | None, progress: Progress
) -> Found:
    """Each model, or how it failed, with the name of its building or file. With `out`, the only model is saved."""
    if out is not None:
        _check_out(out)
    if measurements is None:
        found = _experiments(scenario, out is not None, jobs, progress)
    else:
        from harness.identification.measurements import fit_measurements

        names = scenario.settings.chosen("buildings")
        building = scenario.settings.buildings[names[0]] if len(names) == 1 else None
        settings = scenario.settings
        fitted = fit_measurements(measurements, building, progress.say, settings.data, settings.site, settings.log)
        found = [(measurements.name, fitted)]
    if out is not None and isinstance(model := found[0][1], IdentifiedModel):
        save_model(model, out)
    return found


def failure_message(name: str, failure: TaskResult) -> str:
    return "\n    ".join([f"{name}: {failure.error}", *failure.log.strip().splitlines()[-_LOG_LINES:]])


def save_model(model: IdentifiedModel, out: Path) -> None:
    """Writes the model, but never over a file that is not a saved model."""
    _check_out(out)
    files.write_whole(out, identified_model.encode(model))


def _check_out(out: Path) -> None:
    if out.is_dir() or not out.parent.is_dir():
        raise InputError(f"--out {out}: name a file in a folder that exists, such as model.json.")
    if out.exists() and not identified_model.is_saved_model(out):
        raise InputError(f"--out {out}: this file is not a saved model, so it is left alone. Choose another name.")


def _experiments(scenario: Scenario, only_one: bool, jobs: int | None, progress: Progress) -> Found:
    runs = [run for run in expand(scenario) if not isinstance(run.controller_settings, OptimumSettings)]
    runs = [run for run in runs if isinstance(run.controller_settings, MpcSettings)] or runs or expand(scenario)
    with open_executor(len(runs), scenario.settings.study.time_limit, jobs) as workers:
        plan = _plan(scenario, runs, progress)
        tasks = [identified_models.identification(plan, planned) for planned in plan.planned_runs]
        distinct = list({(task.building.name, identified_models.key(task)): task for task in tasks}.values())
        if only_one and len(distinct) > 1:
            raise InputError(
                f"--out saves one model, and {scenario.path} needs {len(distinct)}. "
                "Choose one building with --building, and leave out any sweep."
            )
        found = identified_models.identify(distinct, workers, progress)
    return [(task.building.name, each) for task, each in zip(distinct, found, strict=True)]


def _plan(scenario: Scenario, runs: list[Run], progress: Progress) -> StudyPlan:
    """The experiment generates its own weather, so the data is only described if it feeds further inputs."""
    progress.begin("Building")
    plan = StudyPlan(scenario, runs, Progress(), driven_by_name=False)
    for built in plan.fmus:
        progress.say(describe(built))
        for warning in built.warnings:
            progress.warn(warning)
    if any(planned.building.columns for planned in plan.planned_runs):
        for line in plan.data[0]["summary"]:
            progress.say(line)
    return plan
