"""Runs a validation from start to finish, and writes its files."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.core.check import FAIL, Check
from harness.core.errors import InputError
from harness.scenario.loading import Scenario
from harness.scenario.portable import PortablePaths
from harness.scenario.runs import expand
from harness.study.executor import Executor, open_executor
from harness.study.output_folder import OutputFolder, open_output_folder
from harness.study.plan import StudyPlan
from harness.system.processes import cores
from harness.system.progress import Progress
from harness.validation.reference import ReferenceComparison, Tolerance
from harness.validation.subjects import DAYS, BuildingUnderTest, buildings_under_test, set_up
from harness.validation.suite import Suite
from harness.version import VERSION

FORMAT = 1
RECORD = "validation.json"
PLOT = "reference.png"
LOG = "validation.log"


@dataclass(frozen=True)
class Validation:
    subjects: list[BuildingUnderTest]
    notes: list[str]
    plot: bytes | None

    @property
    def checks(self) -> list[Check]:
        return [check for subject in self.subjects for check in subject.checks]

    @property
    def passed(self) -> bool:
        return all(check.verdict != FAIL for check in self.checks)

    @property
    def log(self) -> str:
        return "".join(f"== {subject.label} ==\n{subject.log}" for subject in self.subjects if subject.log)

    def rows(self) -> list[dict[str, Any]]:
        """Each check as plain data."""
        return [_check(subject, check) for subject in self.subjects for check in subject.checks]


class Validator:
    """Validates a scenario's buildings.

    The constructor builds the FMUs and reads all inputs, so that a user's mistake is reported before any check runs.
    """

    def __init__(
        self,
        scenario: Scenario,
        progress: Progress,
        days: int | None = None,
        reference: Path | None = None,
        tolerance: Tolerance | None = None,
    ) -> None:
        runs = expand(scenario)
        self._progress = progress
        self._days = days or DAYS
        self._is_sweep = runs[-1].point > 1
        self._subjects = buildings_under_test([run for run in runs if run.point == 1])
        self._plan = set_up(scenario, self._subjects, progress)
        self._ready = [subject for subject in self._subjects if subject.planned_runs]
        self._comparison = None
        if reference and self._plan:
            self._comparison = ReferenceComparison(reference, tolerance or Tolerance(), self._plan, self._ready)

    def run(self, workers: Executor) -> Validation:
        notes = ["Only the first point of the sweep is checked."] if self._is_sweep else []
        if self._plan:
            Suite(self._plan, workers, self._days, self._progress).run(self._ready)
            notes.insert(0, _period(self._plan, self._days))
            if any(subject.planned_runs[0].building.has_own_weather for subject in self._ready):
                notes.insert(1, "A building with its own weather is checked in that, from the start of its year.")
        plot = self._comparison.run(workers, self._progress) if self._comparison else None
        return Validation(self._subjects, notes, plot)


def _period(plan: StudyPlan, days: int) -> str:
    data = plan.data[0]
    days = min(days, data["days"])
    kind = "synthetic weather and prices" if data["synthetic"] else "the scenario's data"
    return f"The checks cover {days} day{'s' * (days > 1)} from {data['start']}, on {kind}."


def run_validation(
    scenario: Scenario,
    out: Path | None,
    progress: Progress,
    jobs: int | None,
    *,
    days: int | None = None,
    reference: Path | None = None,
    limits: Sequence[str] = (),
) -> Validation:
    """Validates a scenario's buildings, and writes the results to `out` if it is given.

    `limits` are the tolerances for the comparison with `reference`, such as "0.5K" and "5%".
    """
    if limits and reference is None:
        raise InputError("--tolerance is for the comparison with a trajectory. Add --reference FILE.")
    tolerance = Tolerance.parse(list(limits))
    with open_executor(jobs or cores(), scenario.settings.study.time_limit, jobs) as workers:
        validator = Validator(scenario, progress, days, reference, tolerance)
        if out is None:
            return validator.run(workers)
        with open_output_folder(out) as folder:
            folder.claim([RECORD, PLOT, LOG])
            validation = validator.run(workers)
            _write(folder, scenario, validation)
    return validation


def _write(folder: OutputFolder, scenario: Scenario, validation: Validation) -> None:
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "scenario": scenario.name,
        "passed": validation.passed,
        "notes": validation.notes,
        "buildings": [_building(subject) for subject in validation.subjects],
        "checks": validation.rows(),
    }
    portable = PortablePaths(folder.path).text_filter([scenario.folder, *scenario.paths.values()])
    for check in document["checks"]:
        check["note"] = portable(check["note"])
    record = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    for name, content in ((PLOT, validation.plot), (LOG, portable(validation.log)), (RECORD, record)):
        if content:
            folder.write(name, content)
        else:
            folder.remove(name)  # a file left by an earlier validation would seem to belong to this one


def _building(subject: BuildingUnderTest) -> dict[str, Any]:
    built = subject.built
    fmu = built and {key: getattr(built, key) for key in ("model", "compiler", "compiler_version", "sha256")}
    return {"name": subject.label, "fmu": fmu}


def _check(subject: BuildingUnderTest, check: Check) -> dict[str, Any]:
    criterion = check.criterion
    return {
        "building": subject.label,
        "id": criterion.id,
        "name": criterion.title,
        "value": check.value,
        "unit": criterion.unit,
        "limit": {"min": criterion.least, "max": criterion.most},
        "verdict": check.verdict,
        "note": check.note,
    }
