"""`run.json`: what was run, on what, and how each run ended."""

import hashlib
import json
import platform
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib import metadata
from typing import Any

from harness.scenario import keys
from harness.study.plan import Case, Plan
from harness.study.results import FORMAT
from harness.version import VERSION

_LIBRARIES = ("numpy", "scipy", "fmpy", "casadi", "highspy")


def fingerprint(plan: Plan) -> dict[str, Any]:
    """What must be unchanged for finished runs to be kept, under the words that a refusal uses."""
    scenario = plan.scenario.settings.document(whole=True)
    del scenario["description"], scenario["study"]["time_limit"]
    return {
        "the scenario": hashlib.sha256(json.dumps(scenario, sort_keys=True).encode()).hexdigest(),
        "an FMU": [built.sha256 for built in plan.fmus],
        "the program's release": VERSION,
    } | plan.hashes


def runs(plan: Plan, ended: Mapping[str, Mapping[str, Any]]) -> list[dict[str, Any]]:
    """In the scenario's order. `ended` has the journal's entry for a finished run, and an `error` for a failed one."""
    entries = [_run(plan, case, index, ended) for case in plan.cases for index in range(len(case.runs))]
    return sorted(entries, key=lambda entry: entry["point"])


def _run(plan: Plan, case: Case, index: int, ended: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    run, end = case.runs[index], ended.get(case.runs[index].id, {})
    return {
        "id": run.id,
        "building": run.building,
        "comfort": run.comfort,
        "controller": run.controller,
        "kind": run.controller_settings.kind,
        "role": case.role,
        "point": run.point,
        "varied": run.varied,
        "zones": case.building.zones,
        "fmu": case.fmu,
        "data": case.data,
        "currency": plan.data[case.data]["currency"],
        "status": "pending" if not end else "failed" if "error" in end else "done",
        "series": end.get("series"),
        "log": end.get("log"),
        "error": end.get("error"),
        "warnings": [*case.building.warnings, *end.get("warnings", ())],
    }


def _units(plan: Plan) -> dict[str, str]:
    """Of the FMUs' parameters that the sweep varies."""
    units = {}
    for key in plan.scenario.settings.sweep.values:
        match keys.split(key):
            case ["buildings", name, "parameters", *parameter]:
                buildings = (case.building for case in plan.cases if name in ("*", case.run.building))
                found = (variable for each in buildings for variable in each.description.find(".".join(parameter)))
                if (first := next(found, None)) and first.unit:
                    units[key] = first.unit.name
    return units


def document(plan: Plan, entries: list[dict[str, Any]], models: list[dict[str, Any]]) -> dict[str, Any]:
    scenario = plan.scenario
    return {
        "format": FORMAT,
        "name": scenario.name,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": {"harness": VERSION, "python": platform.python_version()}
        | {n: metadata.version(n) for n in _LIBRARIES},
        "platform": f"{platform.system()} {platform.machine()}",
        "synthetic": any(entry["synthetic"] for entry in plan.data),
        "baseline": scenario.settings.study.baseline or "hysteresis",
        "varied": list(scenario.settings.sweep.values),
        "units": _units(plan),
        "notes": plan.notes,
        "fmus": [
            {key: getattr(built, key) for key in ("model", "compiler", "compiler_version", "sha256", "warnings")}
            for built in plan.fmus
        ],
        "data": plan.data,
        "sha256": plan.hashes,
        "models": models,
        "scenario_folder": str(scenario.folder),
        "scenario": scenario.settings.document(whole=True),
        "runs": entries,
    }
