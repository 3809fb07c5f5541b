"""`run.json`: what was run, on what, and how each run ended."""

import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from harness.scenario import keys
from harness.scenario.portable import FolderFilter, PortablePaths, absolute_paths, replaced
from harness.scenario.runs import Run
from harness.study.checks import parameter_units, sizes
from harness.study.plan import PlannedRun, StudyPlan
from harness.study.results import FORMAT
from harness.version import VERSION

_LIBRARIES = ("numpy", "scipy", "fmpy", "casadi", "highspy")


def runs(
    plan: StudyPlan, ended: Mapping[str, Mapping[str, Any]], portable: PortablePaths, filtered: FolderFilter
) -> list[dict[str, Any]]:
    """An entry for each run, in the scenario's order.

    `ended` has the journal's entry for each finished run, and an entry with an `error` for each failed one.
    """
    entries = [_run(plan, planned, run, ended.get(run.id, {})) for planned in plan.planned_runs for run in planned.runs]
    for entry in entries:
        named = {key: entry[key] for key in ("kind", "varied")}
        entry |= replaced(named, {place: portable.store(path) for place, path in absolute_paths(named).items()})
        entry["error"] = entry["error"] and filtered(entry["error"])
        entry["warnings"] = list(map(filtered, entry["warnings"]))
    return sorted(entries, key=lambda entry: entry["point"])


def _run(plan: StudyPlan, planned: PlannedRun, run: Run, end: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "id": run.id,
        "building": run.building,
        "comfort": run.comfort,
        "controller": run.controller,
        "kind": run.controller_settings.kind,
        "role": planned.role,
        "point": run.point,
        "varied": run.varied,
        "zones": planned.building.zones,
        "fmu": planned.fmu,
        "data": planned.data,
        "currency": plan.data[planned.data]["currency"],
        "status": "pending" if not end else "failed" if "error" in end else "done",
        "skipped": end.get("skipped", False),
        "series": end.get("series"),
        "signals": end.get("signals", []),
        **({"tuned_settings": end["tuned_settings"]} if "tuned_settings" in end else {}),
        **({"is_ideal": True} if end.get("is_ideal") else {}),
        **({"daily": end["daily"]} if "daily" in end else {}),
        "log": end.get("log"),
        "error": end.get("error"),
        "warnings": [
            *planned.building.warnings,
            *planned.warnings,
            *sizes.warnings(run, planned.building, plan.data[planned.data]["currency"], end.get("capacity")),
            *parameter_units.warnings(run, planned.building),
            *plan.idle_keys.warnings(run),
            *(planned.serialized.warnings if planned.serialized else ()),
            *end.get("warnings", ()),
        ],
    }


def _units(plan: StudyPlan) -> dict[str, str]:
    """The units of the FMU parameters that the sweep varies."""
    units = {}
    for key in plan.scenario.settings.sweep.values:
        match keys.split(key):
            case ["buildings", name, "parameters", *parameter]:
                buildings = (planned.building for planned in plan.planned_runs if name in ("*", planned.run.building))
                found = (variable for each in buildings for variable in each.description.find(".".join(parameter)))
                if (first := next(found, None)) and first.unit:
                    units[key] = first.unit.name
    return units


def document(
    plan: StudyPlan,
    entries: list[dict[str, Any]],
    models: list[dict[str, Any]],
    portable: PortablePaths,
    filtered: FolderFilter,
) -> dict[str, Any]:
    def hashes(by_path: Mapping[str, str]) -> dict[str, str]:
        """Makes the paths portable. A key may also be the name of an entry point, which is kept."""
        return {portable.store(path) if path.startswith("/") else path: sha256 for path, sha256 in by_path.items()}

    scenario = plan.scenario
    stored = {place: portable.store(path) for place, path in scenario.paths.items()}
    return {
        "format": FORMAT,
        "name": scenario.name,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"harness": VERSION, "python": platform.python_version()}
        | {n: metadata.version(n) for n in _LIBRARIES},
        "platform": f"{platform.system()} {platform.machine()}",
        "synthetic": any(entry["synthetic"] for entry in plan.data),
        "baseline": plan.baseline,
        "varied": list(scenario.settings.sweep.values),
        "units": _units(plan),
        "notes": plan.notes,
        "fmus": [
            {key: getattr(built, key) for key in ("model", "compiler", "compiler_version", "sha256")}
            | {"warnings": list(map(filtered, built.warnings))}
            for built in plan.fmus
        ],
        "data": [
            entry | {"summary": list(map(filtered, entry["summary"])), "sha256": hashes(entry["sha256"])}
            for entry in plan.data
        ],
        "sha256": hashes(plan.hashes | plan.helper_hashes),
        "models": models,
        "paths": {"scenario_folder": portable.store(scenario.folder), "in_scenario": list(stored)},
        "scenario": replaced(scenario.settings.document(whole=True), stored),
        "runs": entries,
    }
