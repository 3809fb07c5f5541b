"""The buildings to check. A building counts once for each distinct way in which the scenario's runs set it up."""

import zipfile
from dataclasses import dataclass, field, replace

import numpy as np

from harness import buildings
from harness.core.check import Check, Criterion
from harness.core.errors import InputError
from harness.core.grouping import group_by
from harness.core.units import DAY
from harness.export import BuiltFmu
from harness.plant.exporting import naming_building
from harness.plant.mapping import UnitConflict
from harness.scenario.loading import Scenario
from harness.scenario.runs import Run
from harness.study.job import SimulationJob
from harness.study.plan import PlannedRun, StudyPlan
from harness.system.progress import Progress
from harness.validation import conformance

DAYS = 7
_REST = Criterion("rest", "Every other check", "")


@dataclass
class BuildingUnderTest:
    label: str
    runs: list[Run]
    checks: list[Check] = field(default_factory=list)
    built: BuiltFmu | None = None
    """The FMU, or None if it cannot be read."""
    planned_runs: list[PlannedRun] = field(default_factory=list)
    """The planned runs. There are none if the building cannot be set up."""
    log: str = ""


def buildings_under_test(runs: list[Run]) -> list[BuildingUnderTest]:
    """Groups runs by their building's settings. Labels name the schedules or controllers that tell variants apart."""
    groups = group_by(runs, lambda run: (run.building, run.building_settings.model_dump_json()))
    subjects = []
    for (name, _), group in groups.items():
        alike = [run for run in runs if run.building == name]
        chosen = [dict.fromkeys(getattr(run, key) for run in group) for key in ("comfort", "controller")]
        known = [{getattr(run, key) for run in alike} for key in ("comfort", "controller")]
        apart = [each for some, every in zip(chosen, known, strict=True) if len(some) < len(every) for each in some]
        subjects.append(BuildingUnderTest(f"{name} ({', '.join(apart)})" if apart else name, group))
    return subjects


def set_up(scenario: Scenario, subjects: list[BuildingUnderTest], progress: Progress) -> StudyPlan | None:
    """Builds the FMUs and plans the runs.

    A user's mistake raises `InputError`; an FMU's fault becomes a failed check.
    """
    sound = [subject for subject in subjects if _examine(scenario, subject, progress)]
    if not sound:
        return None
    plan = StudyPlan(scenario, [run for subject in sound for run in subject.runs], progress)
    for subject in sound:
        subject.planned_runs = [planned for planned in plan.planned_runs if planned.run in subject.runs]
        if not subject.planned_runs:
            raise InputError(f"{scenario.path}: no controller is left for '{subject.label}'. {plan.notes[0]}")
        for warning in subject.planned_runs[0].building.warnings:
            progress.warn(warning)
    return plan


def _examine(scenario: Scenario, subject: BuildingUnderTest, progress: Progress) -> bool:
    """Builds the FMU and checks its description and units. Returns whether the other checks can run."""
    name = subject.runs[0].building
    settings = subject.runs[0].building_settings
    progress.begin(f"Building {name}")
    try:
        with naming_building(name, settings):
            subject.built = built = buildings.export(settings, scenario.settings.study.compiler)
    except InputError as error:
        if not settings.ready_fmu or not zipfile.is_zipfile(settings.ready_fmu):
            raise
        subject.checks += [conformance.DESCRIPTION.measured(1, str(error)), _REST.unmeasured("the FMU cannot be read.")]
        return False
    subject.checks.append(conformance.description(built.path, built.sha256))
    try:
        buildings.prepare(name, settings, built)
    except UnitConflict as error:
        subject.checks += [conformance.UNITS.measured(1, str(error)), _REST.unmeasured("the signals cannot be read.")]
        return False
    except InputError as error:
        if not all(run.controller_settings.sets_inputs for run in subject.runs):
            raise
        raise InputError(f"{error} Unlike a run, validation drives a building through its control input.") from None
    return True


def shortened(job: SimulationJob, days: int) -> SimulationJob:
    """The job, cut to its first calendar days."""
    day = job.conditions.clock[: job.steps] // DAY
    return replace(job, steps=int(np.count_nonzero(day < day[0] + days)))
