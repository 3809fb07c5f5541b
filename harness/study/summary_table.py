"""The short table of a study's results, which a terminal and a notebook show."""

import csv
import math
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import fmean

from harness.core.grouping import group_by
from harness.study.bootstrap import LEAST_WEEKS
from harness.study.cautions import calibration_note, measured_model_note, tuned_settings_notes
from harness.study.results import Results
from harness.study.sweep_points import SweepPoints
from harness.study.tables import compared, from_text

NAMES = ("building", "comfort", "controller")
MOST_SETTINGS = 16
"""With more settings than this, a controller gets two rows, with the lowest and the highest value of each KPI."""
Rows = list[dict[str, str]]
Figures = dict[str, float]
Section = list[list[str]]
"""The rows of one building and comfort schedule."""


@dataclass(frozen=True)
class SummaryTable:
    title: str
    headings: list[str]
    """`NAMES`, and then the KPIs, each with its unit on a second line."""
    settings: dict[str, list[Section]]
    """The sections below each setting's label, which is empty without a sweep. There are none if no run finished."""
    legend: list[str]

    @property
    def rows(self) -> list[list[str]]:
        return [row for sections in self.settings.values() for section in sections for row in section]


def summary_table(results: Results) -> SummaryTable:
    """It does without pandas, whose import would take longer than a short study."""
    with (results.folder / "summary.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    if not rows:
        return SummaryTable(_title(results), list(NAMES), {}, [])

    points = SweepPoints(results.record)
    setting_of = {run["id"]: points.setting(run["point"]) for run in results.record["runs"]}
    by_setting = group_by(rows, lambda row: setting_of.get(from_text(row["run"]), ""))
    has_site = _has(rows, "import_kwh")
    columns = _columns(rows, has_site)
    warned = {run["id"]: len(run.get("warnings", ())) for run in results.record["runs"]}
    if any(warned.values()):
        columns["warnings"] = ("warnings\nbelow", "{:.0f}")
        for row in rows:
            row["warnings"] = str(warned.get(from_text(row["run"])) or "")
    several_currencies = len({row["currency"] for row in rows}) > 1
    figures = {setting: _figures(own, columns, has_site, several_currencies) for setting, own in by_setting.items()}

    in_ranges = len(figures) > MOST_SETTINGS
    if in_ranges:
        figures = {"": _ranges(figures.values())}
    settings = {setting: _sections(each, columns) for setting, each in figures.items()}

    legend = _legend(results, set(columns), has_site)
    if points.repeats:
        legend.append(f"Results are averaged over {points.repeats}; summary.csv has every run.")
    if in_ranges:
        varied = ", ".join(points.keys)
        legend.append(f"Each column gives its range over {len(by_setting):,} settings of {varied}.")
    legend += filter(None, [*results.record["notes"], measured_model_note(results.record)])
    legend += filter(None, [calibration_note(results.record), *_meter_notes(results, rows)])
    legend += tuned_settings_notes(results.record)

    headings = [*NAMES, *(heading for heading, _ in columns.values())]
    return SummaryTable(_title(results), headings, settings, legend)


def _meter_notes(results: Results, rows: Rows) -> list[str]:
    """How each run that stands for a real house compares with its meter. A sweep's are only in `summary.csv`."""
    real = {run["id"] for run in results.record["runs"] if "daily" in run and not run["varied"]}
    return [
        f"On the {row['metered_days']} days that can be compared, the meter has {float(row['metered_kwh']):,.0f} kWh, "
        f"and {' / '.join(from_text(row[key]) for key in NAMES)} has {float(row['simulated_kwh']):,.0f} kWh: a bias of "
        f"{float(row['meter_bias_percent']):+.1f} %, "
        f"and a daily CV(RMSE) of {float(row['meter_cv_rmse_percent']):.0f} %."
        for row in rows
        if from_text(row["run"]) in real and row.get("metered_kwh")
    ]


def _columns(rows: Rows, has_site: bool) -> dict[str, tuple[str, str]]:
    """The heading and the format of each KPI that is shown."""
    currencies = {from_text(row["currency"]) for row in rows}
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
    # A site's cost may be too near zero for a percentage, so its saving is given in money.
    del columns["saving_percent" if has_site else "saving_per_week"]
    return {key: column for key, column in columns.items() if _has(rows, key)}


def _figures(rows: Rows, keys: Iterable[str], has_site: bool, with_currency: bool) -> dict[tuple[str, ...], Figures]:
    """The mean KPIs of the runs of one setting, by the three names that begin their row."""
    groups = group_by(rows, lambda row: tuple(from_text(row[key]) for key in (*NAMES, "currency")))
    optima = {names[:2]: _mean(group, "cost_per_week") for names, group in groups.items() if _roles(group)}

    figures: dict[tuple[str, ...], Figures] = {}
    for (building, comfort, controller, currency), group in groups.items():
        roles = _roles(group)
        label = controller + (f" ({max(roles)})" if roles else "") + f" in {currency}" * with_currency

        # Mean costs are compared, because a mean of percentages would be ruled by the cheapest runs.
        cost = _mean(group, "cost_per_week")
        baseline = cost + _mean(group, "saving_per_week")
        optimum = optima.get((building, comfort), math.nan)
        means = {key: _mean(group, key) for key in keys}
        figures[building, comfort, label] = means | compared(cost, baseline, optimum, has_site=has_site)
    return figures


def _ranges(settings: Iterable[dict[tuple[str, ...], Figures]]) -> dict[tuple[str, ...], Figures]:
    """Two rows for each controller: the lowest and the highest value of each KPI among the settings."""
    groups = group_by((row for setting in settings for row in setting.items()), lambda row: row[0])

    ranges: dict[tuple[str, ...], Figures] = {}
    for (building, comfort, label), rows in groups.items():
        known = {key: [own[key] for _, own in rows if not math.isnan(own[key])] for key in rows[0][1]}
        for word, end in (("lowest", min), ("highest", max)):
            ends = {key: end(values, default=math.nan) for key, values in known.items()}
            ranges[building, comfort, f"{label}, {word}"] = ends
    return ranges


def _sections(figures: dict[tuple[str, ...], Figures], columns: dict[str, tuple[str, str]]) -> list[Section]:
    rows = [
        [*names, *("" if math.isnan(own[key]) else form.format(own[key]) for key, (_, form) in columns.items())]
        for names, own in figures.items()
    ]
    return list(group_by(rows, lambda row: tuple(row[:2])).values())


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


def _legend(results: Results, shown: set[str], has_site: bool) -> list[str]:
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
    return lines
