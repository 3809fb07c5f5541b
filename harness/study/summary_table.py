"""The short table of a study's results, which a terminal and a notebook show."""

import csv
import math
from dataclasses import dataclass
from statistics import fmean

from harness.study.bootstrap import LEAST_WEEKS
from harness.study.results import Results
from harness.study.tables import compared, from_text

NAMES = ("building", "comfort", "controller")
Rows = list[dict[str, str]]


@dataclass(frozen=True)
class SummaryTable:
    title: str
    headings: list[str]
    """`NAMES`, and then the KPIs, each with its unit on a second line."""
    sections: list[list[list[str]]]
    """The rows of each building and comfort schedule. There are none if no run has finished."""
    legend: list[str]


def summary_table(results: Results) -> SummaryTable:
    """It does without pandas, whose import would take longer than a short study."""
    with (results.folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    if not rows:
        return SummaryTable(_title(results), list(NAMES), [], [])
    groups: dict[tuple[str, ...], Rows] = {}
    for row in rows:
        names = tuple(from_text(row[key]) for key in (*NAMES, "currency"))
        groups.setdefault(names, []).append(row)
    currencies = {names[-1] for names in groups}
    weekly = f"{'/'.join(sorted(currencies))}/week"
    columns = {
        "cost_per_week": (f"cost\n{weekly}", "{:z.2f}"),
        "discomfort_k": ("rooms\nK" if _has(rows, "tank_discomfort_k") else "discomfort\nK", "{:.3f}"),
        "tank_discomfort_k": ("tank\nK", "{:.3f}"),
        "saving_per_week": (f"saving\n{weekly}", "{:z.2f}"),
        "saving_percent": ("saving\n%", "{:z.1f}"),
        "share_of_possible_percent": ("share of\npossible %", "{:z.0f}"),
        "emissions_kg": ("CO₂eq\nkg", "{:.1f}"),
    }
    columns = {key: column for key, column in columns.items() if _has(rows, key)}
    has_site = _has(rows, "import_kwh")
    # A site's cost may be too near zero for a percentage, so its saving is given in money.
    columns.pop("saving_percent" if has_site else "saving_per_week", None)
    optima = {names[:2]: _mean(group, "cost_per_week") for names, group in groups.items() if _roles(group)}
    sections: dict[tuple[str, ...], list[list[str]]] = {}
    for (building, comfort, controller, currency), group in groups.items():
        case, roles = (building, comfort), _roles(group)
        label = controller + (f" ({max(roles)})" if roles else "") + (f" in {currency}" if len(currencies) > 1 else "")
        # Mean costs are compared, because a mean of percentages would be ruled by the cheapest runs.
        cost, saving = _mean(group, "cost_per_week"), _mean(group, "saving_per_week")
        means = {key: _mean(group, key) for key in columns}
        means |= compared(cost, cost + saving, optima.get(case, math.nan), has_site=has_site)
        cells = ("" if math.isnan(means[key]) else form.format(means[key]) for key, (_, form) in columns.items())
        sections.setdefault(case, []).append([building, comfort, label, *cells])
    headings = [*NAMES, *(heading for heading, _ in columns.values())]
    legend = _legend(results, set(columns), len(rows) > len(groups), has_site)
    return SummaryTable(_title(results), headings, list(sections.values()), legend)


def _has(rows: Rows, key: str) -> bool:
    return any(row.get(key) for row in rows)


def _roles(rows: Rows) -> set[str]:
    return {row["role"] for row in rows} - {"controller"}


def _mean(rows: Rows, key: str) -> float:
    values = [float(row[key]) for row in rows if row[key]]
    return fmean(values) if values else math.nan


def _title(results: Results) -> str:
    record = results.record
    periods = {f"{entry['days']} day{'s' * (entry['days'] > 1)} from {entry['start']}" for entry in record["data"]}
    period = periods.pop() if len(periods) == 1 else f"{len(periods)} periods"
    return f"{record['name']}: {period}" + (", on synthetic data" if record["synthetic"] else "")


def _legend(results: Results, shown: set[str], averaged: bool, has_site: bool) -> list[str]:
    record = results.record
    lines = [f"Savings are against {record['baseline']}."] if shown & {"saving_percent", "saving_per_week"} else []
    if lines and all(entry["days"] < 7 * LEAST_WEEKS for entry in record["data"]):
        lines.append(f"A confidence interval needs {LEAST_WEEKS} whole weeks, so these savings have none.")
    elif lines:
        lines.append("summary.csv and the report give their confidence intervals.")
    if has_site:
        lines.append("Costs are the whole site's: what it buys, less what it sells.")
    if "tank_discomfort_k" in shown:
        lines.append("The columns for rooms and tank give their discomfort.")
    if "share_of_possible_percent" in shown:
        lines.append("The possible saving is the optimum's; read a share beside its discomfort.")
    if averaged:
        lines.append(f"Each row is a mean over the sweep of {', '.join(record['varied'])}; summary.csv has every run.")
    return lines + record["notes"]
