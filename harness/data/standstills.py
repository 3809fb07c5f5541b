"""Finds the times in which a power does not change, and cuts off those in which its counter was frozen."""

from dataclasses import replace

import numpy as np

from harness.core.time_zones import format_time
from harness.core.units import DAY, Ints
from harness.data import power_rows
from harness.data.power_request import PowerRequest
from harness.data.quantity_series import QuantitySeries
from harness.data.series import IntervalSeries

LONGEST_SNOW = 4 * DAY
"""PV may yield nothing for this many seconds."""


def plateaus(series: IntervalSeries) -> tuple[Ints, Ints]:
    """The first and the last row of each run of equal values. A gap ends a run."""
    differs = (np.diff(series.values) != 0) | (series.start[1:] > series.end[:-1])
    return np.flatnonzero(np.append(True, differs)), np.flatnonzero(np.append(differs, True))


def spell_rows(series: IntervalSeries, first: int, last: int, clock: str | None) -> str:
    return f"from {format_time(series.start[first], clock)} to {format_time(series.end[last], clock)}"


def without_frozen_ends(
    request: PowerRequest, track: QuantitySeries, clock: str | None, longest_gap: int
) -> tuple[QuantitySeries, list[str]]:
    """A power from counters without a long standstill at either end, and a warning for each that is left out.

    `track` is the sum of all registers, since a day or a night register by itself often stands still.
    """
    series = track.series
    moving = np.flatnonzero(series.values)
    if request.pattern == "bursts":
        return track, []

    longest = max(longest_gap, LONGEST_SNOW if request.pattern == "daylight" else _usual_rest(series))
    if not len(moving):
        is_dead = series.end[-1] - series.start[0] > longest
        return track, [f"Warning: the counter for {request.table} never moves. Check its `column`"] * bool(is_dead)

    kept = np.ones(len(series.values), bool)
    warnings = []
    for first, last in ((0, moving[0] - 1), (moving[-1] + 1, len(kept) - 1)):
        if first <= last and series.end[last] - series.start[first] > longest:
            kept[first : last + 1] = False
            warnings.append(
                f"Warning: the counter for {request.table} stands still {spell_rows(series, first, last, clock)}, "
                "so that time is left out. If no energy flowed, keep it with a longer data.longest_gap"
            )
    if not warnings:
        return track, []

    rest = series.take(kept)
    if request.pattern == "daylight":
        return replace(track, series=power_rows.with_dark_nights(rest, clock), lines=None), warnings

    return replace(track, series=rest, lines=None if track.lines is None else track.lines[kept]), warnings


def _usual_rest(series: IntervalSeries) -> float:
    """For how many seconds a sound counter may stand still, as a coarse one or that of a home with a battery does.

    That is twice as long as its longer rows, or as a standstill that it has more than once between its ends.
    """
    first, last = plateaus(series)
    inner = (series.values[first] == 0) & (first > 0) & (last < len(series.values) - 1)
    rests = np.sort((series.end[last] - series.start[first])[inner])
    long_row = np.quantile(series.end - series.start, 0.95, method="lower")

    return 2 * float(max(long_row, rests[:-1].max(initial=0)))
