"""The paper's stacked plot of one run in one week."""

from datetime import date
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from harness.core.units import Floats
from harness.report import formatting, week_rows
from harness.report.drawing import COLUMN, LETTER, Chart, Frame, Panel
from harness.report.palette import BAND, INK, MUTED
from harness.report.recordings import RunSeries

_PLOT = 0.56
_PITCH = 0.78
_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def chart(recording: RunSeries, week: int, colour: str) -> Chart:
    days = recording.weeks[week]
    title = f"{recording.label}, week {week + 1}{' (cooling)' * recording.cools(week)}: {recording.where}"
    height = _PITCH * len(week_rows.rows(recording)) + 0.4
    panel = Panel(title, height, partial(_draw, recording, days, colour), 2 * COLUMN)
    return Chart(f"week-{week + 1}-{recording.run['id']}", [panel])


def _draw(recording: RunSeries, days: list[tuple[int, int]], colour: str, frame: Frame) -> None:
    first = days[0][0]
    stop = days[-1][1]
    for place, row in enumerate(week_rows.rows(recording)):
        top = 0.2 + place * _PITCH
        axes = frame.axes(0.62, top, 2 * COLUMN - 0.75, _PLOT)
        title = formatting.shortened(row.title, 90) + " in its comfort band" * bool(row.band and row.line)
        if not row.lines:
            frame.text(0.62, top - 0.08, title, size=7)
        left = 0.62
        for line in row.lines:
            frame.text(left, top - 0.08, "■", size=7, color=line.colour)
            frame.text(left + 0.12, top - 0.08, line.label, size=7)
            left += 0.25 + LETTER * len(line.label)
        _row(axes, row, recording, first, stop, colour if row.own else MUTED)
        for midnight, _ in days[1:]:
            axes.axvline(midnight, color=MUTED, lw=0.4, alpha=0.35)
        axes.set(xlim=(first, stop), xticks=[], ylabel=formatting.shortened(row.unit, 12))
    dates = [date.fromisoformat(recording.date(start)) for start, _ in days]
    axes.set_xticks([(start + end) / 2 for start, end in days], [f"{_WEEKDAYS[day.weekday()]} {day}" for day in dates])
    axes.tick_params(axis="x", length=0, pad=4)
    axes.set_xlabel("Local time (days)")


def _row(axes: Axes, row: week_rows.PlotRow, recording: RunSeries, first: int, stop: int, colour: str) -> None:
    def values(name: str) -> Floats:
        """A column's values in the week, and one more for the week's end. At the end of a run, the last is repeated."""
        rows = np.minimum(np.arange(first, stop + 1), len(recording.clock) - 1)
        return recording.columns[name][rows] * row.scale

    time = np.arange(first, stop + 1)
    if row.band and not row.line:
        axes.fill_between(time, values(row.band[0]), values(row.band[1]), color=colour, alpha=0.6, lw=0.5)
    for each in row.lines:
        axes.plot(time, values(each.column), color=each.colour, lw=0.9, drawstyle="steps-post")
    if row.line:
        line = values(row.line)
        axes.plot(time, line, color=colour, lw=0.9, drawstyle="steps-post" if row.held else "default", zorder=3)
        if row.from_zero:
            axes.fill_between(time, line, step="post" if row.held else None, color=colour, alpha=0.25, lw=0)
        if row.band:
            lower, upper = map(values, row.band)
            # The band of unoccupied hours is very wide, so the narrowest bounds set the scale.
            low = min(np.nanmin(line), upper.min(), lower.max())
            high = max(np.nanmax(line), lower.max(), upper.min())
            low = low - 0.5
            high = high + 0.5
            axes.fill_between(time, lower.clip(low, high), upper.clip(low, high), step="post", color=BAND, lw=0)
            axes.set_ylim(low, high)
    if row.limit:
        axes.plot(time, values(row.limit), color=INK, lw=0.8, ls="--", drawstyle="steps-post")
    if row.from_zero:
        axes.set_ylim(min(1.08 * axes.dataLim.y0, 0), max(axes.get_ylim()[1], 1))
