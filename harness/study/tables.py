"""`kpis.csv` and `summary.csv`: the runs' figures, and how each run compares with the baseline and the optimum."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from harness.study.bootstrap import saving_interval

Row = dict[str, Any]
KPI_HEAD = ("building", "comfort", "controller", "week", "cost_eur", "discomfort_k", "energy_kwh")
TEXT_COLUMNS = ("building", "comfort", "controller", "currency", "run", "role")
NO_MONEY = 0.005
"""A weekly amount up to this is rounded to 0.00, and so is no base for a percentage."""
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def as_text(text: str) -> str:
    """A spreadsheet would run text that begins like a formula, so that gets an apostrophe in front."""
    return "'" + text if _FORMULA.match(text) else text


def from_text(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.10g}"
    return as_text(value) if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def to_csv(rows: Sequence[Row], head: Sequence[str]) -> str:
    columns = list(dict.fromkeys([*head, *(column for row in rows for column in row)]))
    file = io.StringIO()
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(map(as_text, columns))
    writer.writerows([_cell(row.get(column, math.nan)) for column in columns] for row in rows)
    return file.getvalue()


def _labelled(run: Row, figures: Row) -> Row:
    names = {key: run[key] for key in KPI_HEAD[:3]}
    return names | figures | {"currency": run["currency"], "run": run["id"], "role": run["role"]} | run["varied"]


def weekly(runs: Iterable[Row], finished: Mapping[str, Row]) -> list[Row]:
    """The rows of `kpis.csv`, from the entries of `run.json` and the journal's entries of the finished runs."""
    return [
        _labelled(run, {"week": week} | figures)
        for run in runs
        if run["id"] in finished
        for week, figures in enumerate(finished[run["id"]]["weeks"], start=1)
    ]


def scores(runs: Sequence[Row], finished: Mapping[str, Row], name: str, columns: Sequence[str]) -> str:
    """The table of the KPIs that a kind of building defines, which the journal has under this `name`.

    Where a building and a controller have several runs, the column `run` tells them apart.
    """
    head = ("building", "controller")
    pairs = [tuple(run[key] for key in head) for run in runs]
    rows = [
        dict(zip(head, pair, strict=True))
        | {column: value for column, value in kpis.items() if value is not None}
        | ({"run": run["id"]} | run["varied"] if len(set(pairs)) < len(pairs) else {})
        for run, pair in zip(runs, pairs, strict=True)
        if (kpis := finished.get(run["id"], {}).get(name))
    ]
    return to_csv(rows, (*head, *columns))


def summary(runs: Iterable[Row], finished: Mapping[str, Row], baseline: str) -> list[Row]:
    def group(run: Row) -> tuple[str, str, int]:
        return run["building"], run["comfort"], run["point"]

    def cost_per_week(run: Row) -> float:
        total = finished[run["id"]]["total"]
        return total["cost_eur"] * 7 / total["days"]

    done = [run for run in runs if run["id"] in finished]
    baselines = {group(run): cost_per_week(run) for run in done if run["controller"] == baseline}
    optima = {group(run): cost_per_week(run) for run in done if run["role"] != "controller"}
    weeks = {group(run): finished[run["id"]].get("weeks", []) for run in done if run["controller"] == baseline}
    rows = []
    for run in done:
        reference, optimum = (costs.get(group(run), math.nan) for costs in (baselines, optima))
        total = finished[run["id"]]["total"]
        has_site = "import_kwh" in total
        figures = compared(cost_per_week(run), reference, optimum, has_site=has_site) | total
        base = percent_base(figures["saving_per_week"], reference, has_site)
        figures |= _interval(finished[run["id"]].get("weeks", []), weeks.get(group(run), []), base)
        if "corrected_cost_eur" in total:
            figures["corrected_cost_per_week"] = total["corrected_cost_eur"] * 7 / total["days"]
        rows.append(_labelled(run, figures))
    return rows


def _interval(weeks: Sequence[Row], baseline: Sequence[Row], base: float) -> dict[str, float]:
    """The ends of the saving's 95 % interval, in money and in % of `base`. The weeks must pair with the baseline's."""
    low = high = math.nan
    if (days := [week["days"] for week in weeks]) == [week["days"] for week in baseline]:
        savings = [theirs["cost_eur"] - own["cost_eur"] for own, theirs in zip(weeks, baseline, strict=True)]
        low, high = saving_interval(savings, days)
    return {
        "saving_low_per_week": low,
        "saving_high_per_week": high,
        "saving_low_percent": 100 * low / base,
        "saving_high_percent": 100 * high / base,
    }


def percent_base(saving: float, baseline: float, has_site: bool) -> float:
    """The cost of which a saving is given as a percentage, or NaN if a percentage would mislead.

    A site's cost is what it buys less what it sells, which may well be near zero or negative. It serves as a base only
    if it is at least as large as the saving or the loss.
    """
    if abs(baseline) <= NO_MONEY or (has_site and baseline < abs(saving)):
        return math.nan
    return abs(baseline)


def compared(cost: float, baseline: float, optimum: float, *, has_site: bool) -> dict[str, float]:
    """Compares a weekly cost with the baseline's and the optimum's, which are NaN if the study has no such run."""
    saving = baseline - cost
    possible = baseline - optimum
    return {
        "cost_per_week": cost,
        "saving_per_week": saving,
        "saving_percent": 100 * saving / percent_base(saving, baseline, has_site),
        "share_of_possible_percent": 100 * saving / possible if possible > NO_MONEY else math.nan,
    }
