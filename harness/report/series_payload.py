"""The series that the page's script draws from, packed small.

Each array is rounded to a grid, differenced, split into byte planes and deflated. Arrays that runs share, such as
the weather and the bands, are stored once. assets/series.js undoes it.
"""

import base64
import math
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from harness.report import week_rows
from harness.report.overview import Overview
from harness.report.recordings import RunSeries, StudySeries
from harness.units import DAY, Floats

_GAP = -(2**30)
"""Stands for NaN."""
_GRID = {("°C", 1.0): 0.01, ("K", 1.0): 0.01, ("kW", 1e-3): 1.0}
"""By a row's unit and scale, in the column's own unit, K or W. Anything else keeps four digits or more."""


def pack(values: Floats, grid: float | None = None) -> dict[str, Any]:
    known = np.isfinite(values)
    largest = float(np.abs(values[known]).max(initial=0)) or 1.0
    digits = 10.0 ** (math.floor(math.log10(largest)) - 4)
    grid = max(grid, digits / 1000) if grid else digits
    steps = np.diff(np.where(known, np.rint(values / grid), _GAP).astype(np.int64), prepend=0)
    unsigned = np.where(steps < 0, -2 * steps - 1, 2 * steps).astype("<u4")
    planes = unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"grid": grid, "bytes": base64.b64encode(zlib.compress(planes)).decode()}


class _Shared:
    """Numbers each distinct thing once."""

    def __init__(self) -> None:
        self.items: list[Any] = []
        self._numbers: dict[str, int] = {}

    def __call__(self, item: Any) -> int:
        number = self._numbers.setdefault(repr(item), len(self.items))
        if number == len(self.items):
            self.items.append(item)
        return number


def payload(overview: Overview, recordings: StudySeries, first: str) -> dict[str, Any]:
    """`first` is the controller that the page opens on."""
    shared = _Shared()
    groups = [
        {
            "title": group[0].where,
            "week": week_rows.most_expensive_week(group),
            "runs": [_run(each, overview.looks[each.run["controller"]].colour, shared) for each in group],
        }
        for group in recordings.groups
    ]
    names = {"first": first, "baseline": overview.baseline}
    return {"groups": groups, "shared": shared.items, "gap": _GAP, "synthetic": overview.synthetic} | names


def _run(recording: RunSeries, colour: str, shared: _Shared) -> dict[str, Any]:
    rows = week_rows.rows(recording)
    columns = {
        name: shared(pack(recording.columns[name], _GRID.get((row.unit, row.scale))))
        for row in rows
        for name in (row.line, row.limit, *(row.band or ()))
        if name
    }
    weeks = [[[first, stop, recording.date(first)] for first, stop in week] for week in recording.weeks]
    return {
        "id": recording.run["id"],
        "name": recording.run["controller"],
        "label": recording.label,
        "colour": colour,
        "rows": shared([asdict(row) for row in rows]),
        "weeks": shared(weeks),
        "cooling": [week for week in range(len(weeks)) if recording.cools(week)],
        "columns": columns | {"clock": shared(pack(recording.clock % DAY / 60, 0.5))},
    }
