"""Describes what was run, and what a reader must know before trusting the results."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness.core.grouping import group_by
from harness.report import formatting
from harness.report.overview import Overview
from harness.report.sweep import levels
from harness.study.cautions import data_warnings, is_from_measurements, tuned_settings_notes
from harness.study.results import logged, skipped_note
from harness.study.tables import NO_MONEY

_MAX_LINES = 24
_MAX_LETTERS = 2000
_LOG_LINES = 12
_COMPILERS = {"embedded": "built by the embedded compiler", "openmodelica": "built by OpenModelica"}


@dataclass(frozen=True)
class Alert:
    title: str
    text: str
    log: str = ""


def period(record: dict[str, Any]) -> str:
    periods = {f"{formatting.count(entry['days'], 'day')} from {entry['start']}" for entry in record["data"]}
    return periods.pop() if len(periods) == 1 else f"{len(periods)} periods"


def alerts(overview: Overview) -> dict[str, list[Alert]]:
    """The failures and the warnings, such as of a poor fit. Runs with the same cause share one alert."""
    record = overview.record
    failed = group_by((run for run in record["runs"] if run["status"] != "done"), lambda run: run["error"] or "")
    warned: dict[str, list[dict[str, Any]]] = {}
    for run in record["runs"]:
        for warning in run.get("warnings", ()):
            warned.setdefault(warning, []).append(run)
    for fmu in record["fmus"]:
        for warning in fmu["warnings"]:
            warned.setdefault(warning, [])
    failures = [
        Alert(
            f"Failed: {_names(overview, runs)}",
            f"{_cut(cause)} {skipped_note(runs)}".strip(),
            _log(overview, logged(runs)),
        )
        if cause
        else Alert(
            f"Not run: {_names(overview, runs)}",
            "The study was cut short. The same command with --resume does the rest.",
        )
        for cause, runs in failed.items()
    ]
    warnings = [Alert(f"Warning: {_names(overview, runs) or 'the FMU'}", _cut(text)) for text, runs in warned.items()]
    about_data = [Alert("Warning: the data", _cut(text)) for text in data_warnings(record)]
    return {"failure": failures, "data warning": about_data, "warning": warnings}


def _names(overview: Overview, runs: list[dict[str, Any]]) -> str:
    names = dict.fromkeys(
        f"{overview.titles[run['controller']]} on {run['building']} / {run['comfort']}" for run in runs
    )
    if len(runs) > len(names):
        return f"{len(runs):,} runs of {formatting.listing(list(names), 3)}"
    values = [runs[0]["point_label"]] if len(runs) == 1 and runs[0]["varied"] else []
    return ", ".join([formatting.listing(list(names), 3), *values])


def _cut(text: str, most: int = _MAX_LETTERS) -> str:
    return text if len(text) <= most else f"{text[:most]} …"


def _log(overview: Overview, run: dict[str, Any]) -> str:
    folder = overview.results.folder
    try:
        text = (folder / "logs" / Path(run["log"]).name).read_text("utf-8", "replace") if run.get("log") else ""
    except OSError:
        return ""
    return "\n".join(_cut(line, 300) for line in overview.shorten(text).strip().splitlines()[-_LOG_LINES:])


def _model(model: dict[str, Any]) -> str:
    days = "measured days" if is_from_measurements(model) else "days"
    error = f"{formatting.number(model['error_k'], 3)} K of error 16 hours ahead, on {days} it was not fitted to"
    text = f"{model['building']}: the controller's model was {model['source']}; {error}."
    text += " This is a poor fit." * model["poor"]
    return text + " The simulated building is the scenario's, not the measured one." * is_from_measurements(model)


def caveats(overview: Overview) -> list[str]:
    """Sentences on the limits of the comparison."""
    record = overview.record
    runs = overview.record["runs"]
    lines = [*tuned_settings_notes(record), *record["notes"]]
    if all(run["role"] == "controller" for run in runs):
        if not any("optimum" in note for note in lines):
            lines.append("This study has no optimum among its controllers, so the possible saving is not known.")
    elif any(
        entry.is_optimum and entry["saving_per_week"] <= NO_MONEY
        for group in overview.settings
        for entry in group.finished
    ):
        lines.append(
            f"Where holding the bands costs no less than {overview.baseline_title} does, there is no saving to share."
        )
    if not any(run["controller"] == overview.baseline for run in runs):
        lines.append(f"There are no savings to show: their baseline, {overview.baseline_title}, is not in the study.")
    entries = (entry for group in overview.settings for entry in group.finished if entry.has_site)
    if any(math.isfinite(entry["saving_per_week"]) and math.isnan(entry.saving) for entry in entries):
        lines.append(
            "A saving has no percentage where the baseline's cost is negative, or smaller than the difference."
        )
    overrides = record["scenario"].get("overrides", ())
    unequal = [name for override in overrides for name in override.get("controller") or ()]
    if names := [title for name, title in overview.titles.items() if name in unequal]:
        lines.append(f"The terms are not equal: the scenario overrides values for {formatting.listing(names)}.")
    if (days := min(entry["days"] for entry in record["data"])) < 7:
        length = formatting.count(days, "day")
        lines.append(f"Weekly figures are scaled up from {length}, so the starting temperature weighs heavily.")
    return lines


def what_was_run(overview: Overview) -> dict[str, list[str]]:
    record = overview.record
    runs = overview.record["runs"]
    data = record["data"]
    scenario = record["scenario"]
    seen = scenario.get("forecast", {})
    facts = {
        "Period": [
            f"{formatting.count(each['days'], 'day')} from {each['start']} in steps of {each['step_s'] / 60:g} min; "
            + (f"local time is {each['timezone']}" if each["timezone"] else "times as they stand, with no clock change")
            for each in data
        ],
        "Data": [
            "\n".join(line.removeprefix("Data: ") for line in each["summary"] if not line.startswith("Period: "))
            for each in data
        ],
        "Buildings": [
            f"{run['building']}: {formatting.count(run['zones'], 'zone')}, {record['fmus'][run['fmu']]['model']}"
            for run in runs
        ],
        "Comfort": [formatting.listing(list(dict.fromkeys(run["comfort"] for run in runs)), 24)],
        "Controllers": [formatting.listing(list(dict.fromkeys(_controller(overview, run) for run in runs)), 24)],
        "Forecasts": [", ".join(f"{key} {seen[key]}" for key in ("weather", "prices") if key in seen)],
        "Sweep": [_levels(key, levels(runs, key)) for key in overview.varied],
        "MPC's models": list(map(_model, record["models"])),
        "FMUs": [
            f"{fmu['model']}: {_COMPILERS.get(fmu['compiler'], fmu['compiler'])}"
            + f" ({fmu['compiler_version']})" * bool(fmu["compiler_version"])
            + f", SHA-256 {fmu['sha256'][:12]}…"
            for fmu in record["fmus"]
        ],
        "Files": [f"{Path(file).name}, SHA-256 {digest[:12]}…" for file, digest in record["sha256"].items()],
        "Software": [", ".join(f"{name} {version}" for name, version in record["versions"].items())],
        "Written": [f"{record['written']}, on {record['platform']}"],
    }
    return {name: _some(lines) for name, lines in facts.items() if any(lines)}


def _levels(key: str, labels: list[str]) -> str:
    if any("," in label for label in labels):
        return "\n  ".join([f"{key}:", *_some(labels)])
    return f"{key}: {formatting.listing(labels, 8)}"


def _controller(overview: Overview, run: dict[str, Any]) -> str:
    return overview.titles[run["controller"]] + f" ({Path(run['kind']).name})" * (run["kind"] != run["controller"])


def _some(lines: list[str]) -> list[str]:
    """The distinct lines, cut to a number and a length that the page can show."""
    distinct = list(dict.fromkeys(lines))
    most = _MAX_LINES
    return [*map(_cut, distinct[:most]), *([f"and {len(distinct) - most:,} more"] if len(distinct) > most else [])]


def scenario_text(record: dict[str, Any]) -> str:
    return _cut(json.dumps(record["scenario"], indent=1, ensure_ascii=False), 100_000)
