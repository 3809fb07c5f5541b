"""`kpis.csv` and `summary.csv`: the runs' figures, and how each run compares with the baseline and the optimum."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Row = dict[str, Any]
KPI_HEAD = ("building", "comfort", "controller", "week", "cost_eur", "discomfort_k", "energy_kwh")
TEXT_COLUMNS = ("building", "comfort", "controller", "currency", "run", "role")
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


def summary(runs: Iterable[Row], finished: Mapping[str, Row], baseline: str) -> list[Row]:
    def case(run: Row) -> tuple[str, str, int]:
        return run["building"], run["comfort"], run["point"]

    def cost_per_week(run: Row) -> float:
        total = finished[run["id"]]["total"]
        return total["cost_eur"] * 7 / total["days"]

    done = [run for run in runs if run["id"] in finished]
    baselines = {case(run): cost_per_week(run) for run in done if run["controller"] == baseline}
    optima = {case(run): cost_per_week(run) for run in done if run["role"] != "controller"}
    rows = []
    for run in done:
        others = (costs.get(case(run), math.nan) for costs in (baselines, optima))
        rows.append(_labelled(run, compared(cost_per_week(run), *others) | finished[run["id"]]["total"]))
    return rows


def compared(cost: float, baseline: float, optimum: float) -> dict[str, float]:
    """Compares a weekly cost with the baseline's and the optimum's, which are NaN if the study has no such run."""
    saving, possible = baseline - cost, baseline - optimum
    return {
        "cost_per_week": cost,
        "saving_per_week": saving,
        "saving_percent": 100 * saving / abs(baseline) if baseline else math.nan,
        "share_of_possible_percent": 100 * saving / possible if possible > 0 else math.nan,
    }
