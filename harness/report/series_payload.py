"""Compresses the time series that the page's script draws.

Each array is rounded to a grid, delta-encoded, split into byte planes and deflated. Arrays that runs share, such as the
weather and the bands, are stored once. assets/series.js decodes them.
"""

import base64
import json
import math
import zlib
from dataclasses import asdict
from typing import Any

import numpy as np

from harness.core.units import DAY, Floats
from harness.report import week_rows
from harness.report.overview import Overview
from harness.report.recordings import RunSeries, StudySeries

_GAP = -(2**30)
"""The integer that stands for NaN."""
_GRID = {("°C", 1.0): 0.01, ("K", 1.0): 0.01, ("kW", 1e-3): 1.0}
"""The resolution in K or W, by a plot row's unit and scale. Any other column keeps at least four digits."""


def pack(values: Floats, grid: float | None = None) -> dict[str, Any]:
    known = np.isfinite(values)
    largest = float(np.abs(values[known]).max(initial=0)) or 1.0
    digits = 10.0 ** (math.floor(math.log10(largest)) - 4)
    grid = max(grid, digits / 1000) if grid else digits
    steps = np.diff(np.where(known, np.rint(values / grid), _GAP).astype(np.int64), prepend=0)
    unsigned = np.where(steps < 0, -2 * steps - 1, 2 * steps).astype("<u4")
    planes = unsigned.view(np.uint8).reshape(-1, 4).T.tobytes()
    return {"grid": grid, "bytes": base64.b64encode(zlib.compress(planes)).decode()}


def _share(item: Any, shared: dict[str, int]) -> int:
    """Adds an item to `shared`, as JSON, unless an equal one is there. Returns its index."""
    return shared.setdefault(json.dumps(item), len(shared))


def payload(overview: Overview, recordings: StudySeries, first: str) -> dict[str, Any]:
    """The data that the page embeds. `first` is the controller that the plot shows when the page opens."""
    shared: dict[str, int] = {}
    series_sets = [
        {
            "title": series_set[0].where,
            "week": week_rows.most_expensive_week(series_set),
            "runs": [_run(each, overview.styles[each.run["controller"]].colour, shared) for each in series_set],
        }
        for series_set in recordings.series_sets
    ]
    names = {"first": first, "baseline": overview.baseline, "synthetic": overview.synthetic}
    return {"groups": series_sets, "shared": list(map(json.loads, shared)), "gap": _GAP} | names


def _run(recording: RunSeries, colour: str, shared: dict[str, int]) -> dict[str, Any]:
    rows = week_rows.rows(recording)
    columns = {
        name: _share(pack(recording.columns[name], _GRID.get((row.unit, row.scale))), shared)
        for row in rows
        for name in row.columns
    }
    weeks = [[[first, stop, recording.date(first)] for first, stop in week] for week in recording.weeks]
    return {
        "id": recording.run["id"],
        "name": recording.run["controller"],
        "label": recording.label,
        "colour": colour,
        "rows": _share([asdict(row) for row in rows], shared),
        "weeks": _share(weeks, shared),
        "cooling": [week for week in range(len(weeks)) if recording.cools(week)],
        "columns": columns | {"local_time": _share(pack(recording.clock % DAY / 60, 0.5), shared)},
    }
