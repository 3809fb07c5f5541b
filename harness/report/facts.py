"""What was run, and all that a reader must know before trusting the figures."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.report import words
from harness.report.overview import Overview

_MOST_ITEMS, _MOST_LETTERS, _LOG_LINES = 12, 2000, 12
_COMPILERS = {"embedded": "built by the embedded compiler", "openmodelica": "built by OpenModelica"}


@dataclass(frozen=True)
class Alert:
    title: str
    text: str
    severe: bool = False
    log: str = ""


def period(record: dict[str, Any]) -> str:
    periods = {f"{words.count(entry['days'], 'day')} from {entry['start']}" for entry in record["data"]}
    return periods.pop() if len(periods) == 1 else f"{len(periods)} periods"


def alerts(overview: Overview) -> list[Alert]:
    record = overview.record
    failed: dict[str, list[dict[str, Any]]] = {}
    warned: dict[str, list[dict[str, Any]]] = {}
    for run in record["runs"]:
        if run["status"] == "failed":
            failed.setdefault(run["error"], []).append(run)
        for warning in run["warnings"]:
            warned.setdefault(warning, []).append(run)
    for fmu in record["fmus"]:
        for warning in fmu["warnings"]:
            warned.setdefault(warning, [])
    found = [
        Alert(f"Failed: {_names(runs)}", _cut(cause), True, _log(overview.results.folder, runs[0]))
        for cause, runs in list(failed.items())[:_MOST_ITEMS]
    ]
    if rest := sum(map(len, list(failed.values())[_MOST_ITEMS:])):
        found.append(Alert(f"Failed: {words.count(rest, 'more run')}", "run.json has the cause of each.", True))
    if pending := [run for run in record["runs"] if run["status"] == "pending"]:
        found.append(Alert(f"Not run: {_names(pending)}", "The study was cut short; --resume does the rest.", True))
    cautions = [_poor_fit(model) for model in record["models"] if model.get("poor")]
    cautions += [Alert(f"Warning: {_names(runs) or 'the FMU'}", _cut(text)) for text, runs in warned.items()]
    if (rest := len(cautions) - _MOST_ITEMS) > 0:
        cautions[_MOST_ITEMS:] = [Alert(words.count(rest, "more warning"), "run.json has them all.")]
    return found + cautions


def _names(runs: list[dict[str, Any]]) -> str:
    def name(run: dict[str, Any]) -> str:
        return f"{run['controller']} on {run['building']} / {run['comfort']}" + f" at point {run['point']}" * bool(
            run["varied"]
        )

    return words.listing(list(map(name, runs)), 3)


def _cut(text: str, most: int = _MOST_LETTERS) -> str:
    return text if len(text) <= most else f"{text[:most]} …"


def _log(folder: Path, run: dict[str, Any]) -> str:
    try:
        text = (folder / "logs" / Path(run["log"]).name).read_text("utf-8", "replace") if run["log"] else ""
    except OSError:
        return ""
    return "\n".join(_cut(line, 300) for line in text.strip().splitlines()[-_LOG_LINES:])


def _error(model: dict[str, Any]) -> str:
    error = model.get("error_k")
    return (
        f"errs by {words.number(math.nan if error is None else error)} K 16 hours ahead, on days it was not fitted to"
    )


def _poor_fit(model: dict[str, Any]) -> Alert:
    text = f"The identified model {_error(model)}. MPC may cost more and miss the bands more than with a good one."
    return Alert(f"Poor fit: MPC's model of {model['building']}", text)


def caveats(overview: Overview) -> list[str]:
    """On how to read the comparison."""
    record, runs = overview.record, overview.record["runs"]
    lines = list(record["notes"])
    if all(run["role"] == "controller" for run in runs):
        if not any("optimum" in note for note in lines):
            lines.append(
                "The optimum is left out, and with it the share of the possible saving: the study has no such controller."
            )
    elif any(entry.is_optimum and entry["saving_per_week"] <= 0 for case in overview.cases for entry in case.finished):
        lines.append(
            f"Where holding the bands costs no less than {overview.baseline} does, there is no saving to share."
        )
    if not any(run["controller"] == overview.baseline for run in runs):
        lines.append(f"There are no savings to show: their baseline, {overview.baseline}, is not in the study.")
    unequal = [
        name for override in record["scenario"].get("overrides", ()) for name in override.get("controller") or ()
    ]
    if names := [name for name in overview.looks if name in unequal]:
        lines.append(f"The terms are not equal: the scenario overrides values for {words.listing(names)}.")
    if (days := min(entry["days"] for entry in record["data"])) < 7:
        lines.append(
            f"Weekly figures are scaled up from {words.count(days, 'day')}, in which the building's starting temperature weighs heavily."
        )
    return lines


def what_was_run(overview: Overview) -> dict[str, list[str]]:
    record, runs = overview.record, overview.record["runs"]
    data, scenario = record["data"], record["scenario"]
    seen = scenario.get("forecast", {})
    facts = {
        "Period": [
            f"{words.count(each['days'], 'day')} from {each['start']} in steps of {each['step_s'] / 60:g} min; "
            + (f"local time is {each['timezone']}" if each["timezone"] else "times as they stand, with no clock change")
            for each in data
        ],
        "Data": [line for each in data for line in each["summary"]],
        "Buildings": [
            f"{run['building']}: {words.count(run['zones'], 'zone')}, {record['fmus'][run['fmu']]['model']}"
            for run in runs
        ],
        "Comfort": [run["comfort"] for run in runs],
        "Controllers": [run["controller"] + f" ({run['kind']})" * (run["kind"] != run["controller"]) for run in runs],
        "Forecasts": [", ".join(f"{key} {seen[key]}" for key in ("weather", "prices") if key in seen)],
        "Sweep": [f"{key}: {words.listing(_levels(runs, key), 8)}" for key in overview.varied],
        "MPC's models": [f"{model['building']}: {model['source']}; {_error(model)}" for model in record["models"]],
        "FMUs": [
            f"{fmu['model']}: {_COMPILERS.get(fmu['compiler'], fmu['compiler'])} {fmu['compiler_version'] or ''}".strip()
            + f", SHA-256 {fmu['sha256'][:12]}…"
            for fmu in record["fmus"]
        ],
        "Files": [f"{Path(file).name}, SHA-256 {digest[:12]}…" for file, digest in record["sha256"].items()],
        "Software": [", ".join(f"{name} {version}" for name, version in record["versions"].items())],
        "Written": [f"{record['written']}, on {record['platform']}"],
    }
    return {name: _some(lines) for name, lines in facts.items() if any(lines)}


def _levels(runs: list[dict[str, Any]], key: str) -> list[str]:
    return list(dict.fromkeys(words.setting(run["varied"][key]) for run in runs))


def _some(lines: list[str]) -> list[str]:
    distinct, most = list(dict.fromkeys(lines)), 2 * _MOST_ITEMS
    return [*map(_cut, distinct[:most]), *([f"and {len(distinct) - most:,} more"] if len(distinct) > most else [])]


def scenario_text(record: dict[str, Any]) -> str:
    return _cut(json.dumps(record["scenario"], indent=1, ensure_ascii=False), 100_000)
