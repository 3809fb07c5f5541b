"""What `--resume` checks before it keeps a finished run."""

import hashlib
import json
from itertools import zip_longest
from pathlib import Path
from typing import Any

from harness.core.errors import InputError
from harness.scenario import frames
from harness.scenario.portable import Place, PortablePaths, replaced
from harness.study.earlier_form import TUNES_THERMOSTAT, EarlierForm
from harness.study.output_folder import OutputFolder
from harness.study.plan import PlannedRun, StudyPlan
from harness.system import files
from harness.version import VERSION

_FILES = "files"
_PASSED_PATHS = "passed paths"
_FMUS = "an FMU"
_PASSED_ON = {"options", "parameters", "inputs"}
"""These tables go to a controller or an FMU as they are, so the program cannot tell which values are files."""


def fingerprint(plan: StudyPlan, portable: PortablePaths, form: EarlierForm | None = None) -> dict[str, Any]:
    """Everything that must be unchanged for finished runs to be kept. Its keys are the words of the refusal.

    A file counts by its name and content, so the project and the results folder may each be moved.
    """
    numbers: dict[Path, int] = {}
    names = {
        place: [numbers.setdefault(Path(path).resolve(), len(numbers)), Path(path).name]
        for place, path in plan.scenario.paths.items()
    }
    scenario = replaced(plan.scenario.settings.document(whole=True), names)
    passed = [path for place, path in plan.scenario.paths.items() if _is_passed_on(place)]
    return _facts(plan, scenario, form) | {
        _FILES: list((plan.hashes | plan.helper_hashes).values()),
        # These must either stay where they were, or move with the results.
        _PASSED_PATHS: [_digest(passed), _digest(list(map(portable.store, passed)))],
        TUNES_THERMOSTAT: True,
    }


def _is_passed_on(place: Place) -> bool:
    return any(part in _PASSED_ON for key in place for part in str(key).split("."))


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def _facts(plan: StudyPlan, scenario: dict[str, Any], form: EarlierForm | None) -> dict[str, Any]:
    if form:
        scenario = form.of(scenario, plan.scenario.settings.document())
    del scenario["description"], scenario["study"]["time_limit"]
    for table in (*scenario["buildings"].values(), *scenario["comfort"].values()):
        del table["description"]
    return {
        "the scenario": _digest(scenario),
        _FMUS: [built.sha256 for built in plan.fmus],
        "the program's release": VERSION,
    }


def refuse_changes(plan: StudyPlan, folder: OutputFolder) -> None:
    """Raises InputError unless the study in the folder is the one that is planned.

    Finished runs that an earlier release computed in another way are marked in the journal, so that they are repeated.
    So are all of its runs if an FMU is another, since each release exports its own.
    """
    portable = PortablePaths(folder.path)
    before = folder.study or {}
    form = EarlierForm(folder)
    changed = _changed_input(plan, before, portable, None) and _changed_input(plan, before, portable, form)
    if changed := changed or _changed_import(folder, portable):
        raise InputError(
            f"{folder.path}: cannot resume, because {changed} has changed since these results were made. "
            "Undo that, choose another --out, or leave out --resume to start again."
        )

    has_new_fmus = before.get(_FMUS) != [built.sha256 for built in plan.fmus]
    for planned in plan.planned_runs:
        entries = [folder.finished[run.id] for run in planned.runs if run.id in folder.finished]
        if entries and (has_new_fmus or form.is_outdated(planned)):
            for entry in entries:
                folder.note(entry | {"outdated": True})


def _changed_input(
    plan: StudyPlan, before: dict[str, Any], portable: PortablePaths, form: EarlierForm | None
) -> str | None:
    if _FILES in before:
        now = fingerprint(plan, portable, form)
        before = dict(before)
        if set(now.pop(_PASSED_PATHS)).isdisjoint(before.pop(_PASSED_PATHS, ())):
            return "the scenario"
    else:  # release 0.1.0 knew files by their absolute paths, and knew no helper modules
        now = _facts(plan, plan.scenario.settings.document(whole=True), form) | plan.hashes
    if form and form.is_earlier:
        now[_FMUS] = before.get(_FMUS)
    keys = (key for key in now | before if key != TUNES_THERMOSTAT)  # it only decides which runs are repeated
    changed = next((key for key in keys if now.get(key) != before.get(key)), None)
    if changed != _FILES:
        return changed
    rows = zip_longest(plan.hashes | plan.helper_hashes, now[_FILES], before[_FILES])
    path = next(path for path, new, old in rows if new != old)
    return frames.title(path) if path else "the set of a controller's helper modules"


def _changed_import(folder: OutputFolder, portable: PortablePaths) -> str | None:
    """A module that the finished runs imported from the disk and that has changed since, if there is one."""
    for stored, sha256 in {item for entry in folder.finished.values() for item in entry.get("imports", {}).items()}:
        if (file := Path(portable.restore(stored))).is_file() and files.sha256(file) != sha256:
            return str(file)
    return None


def is_same_controller(planned: PlannedRun, entry: dict[str, Any], portable: PortablePaths) -> bool:
    """Whether the run in a journal's entry surely had today's controller. If that is in doubt, it is run again."""
    if entry.get("outdated"):
        return False
    if planned.serialized is None:
        return True
    if "controller" not in entry:  # release 0.1.0 may have given it another controller's helper modules
        return not planned.serialized.helpers
    found = all(Path(portable.restore(stored)).is_file() for stored in entry["imports"])
    return found and entry["controller"] == planned.serialized.sha256
