"""Resamples a user's table of plain numbers, such as the occupancy of rooms, onto the time steps of a run."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from harness.core import time_zones
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.data.reader import OpenedTable, open_table
from harness.data.series import IntervalSeries
from harness.data.table import DataTable
from harness.data.timeline import Timeline, to_timeline
from harness.scenario.data import DataSource
from harness.system.file_errors import quoted

_ANSWERS = {
    **dict.fromkeys(("true", "yes", "wahr", "ja"), 1.0),
    **dict.fromkeys(("false", "no", "falsch", "nein"), 0.0),
}
_LONGEST_SILENCE = 3 * HOUR


def read_plain(
    path: Path, table: DataTable, *, timezone: str | None = None, columns: Sequence[str] | None = None
) -> dict[str, Floats]:
    """Read a table whose values hold from one timestamp to the next, and average it over the steps of a run.

    If the rows state their ends and leave time between them, they are stays, and the value between them is 0.

    Parameters
    ----------
    path : Path
        The file.
    table : DataTable
        The run's data, which supplies the time steps.
    timezone : str, optional
        The zone of timestamps without an offset. By default, it is the building's.
    columns : sequence of str, optional
        The columns to read. By default, these are all that hold numbers, or yes and no.

    Returns
    -------
    dict
        For each column, its mean over each step of `table`. Steps past the end of the file are NaN.
    """

    def search(opened: OpenedTable) -> list[tuple[str, int]]:
        names = opened.sheet.names
        if columns:
            return [(name, opened.sheet.named(name)) for name in columns]
        # An empty column is kept, to be refused: dropping it would move the others. One without a name is the row
        # number that pandas and R write.
        empty = [index for index in range(len(names)) if not opened.sheet.first_cells(index)]
        answers = [index for index in range(len(names)) if _is_answer(opened.sheet.first_cells(index))]
        places = sorted({*opened.numeric_columns(), *empty, *answers})
        found = [(names[index], index) for index in places if names[index]]
        if not found:
            raise opened.origin.unsuitable("no column beside the time holds numbers")
        return found

    opened, chosen = open_table(DataSource(file=path, format="plain", timezone=timezone, typical=False), None, search)
    timeline = to_timeline(opened.times, opened.times.zone or table.timezone)
    values: dict[str, Floats] = {}
    for name, index in chosen:
        if name in values:
            raise opened.origin.fault(f"the column {quoted(name)} comes twice", "Give each its own name")
        values[name] = _column(opened, name, index, timeline)
    edges = np.append(table.time, table.time[-1] + table.step)
    start = timeline.start
    end = timeline.end
    stays = not np.isnan(opened.times.stamps.length).any() and bool((end[:-1] < start[1:]).any())
    slack = 7 * DAY * stays  # the building may be empty on the first and last days
    first = edges[0]
    last = edges[table.steps]
    if start[0] > min(first + slack, last) or end[-1] < max(last - slack, first):
        covered, period = (
            " to ".join(time_zones.format_time(time, table.timezone) for time in pair)
            for pair in ((start[0], end[-1]), (first, last))
        )
        advice = "Add rows at both ends of the period, or change it with --start and --days"
        raise opened.origin.fault(f"covers {covered}, and the period is {period}", advice)
    _check_rows(opened, timeline, np.column_stack(list(values.values())), edges[[0, table.steps]], stays)
    if stays:
        cuts = np.unique([min(edges[0], start[0]), *start, *end, max(edges[-1], end[-1])])
        row = np.minimum(np.searchsorted(start, cuts[:-1]), len(start) - 1)
        values = {name: np.where(start[row] == cuts[:-1], each[row], 0.0) for name, each in values.items()}
        start = cuts[:-1]
        end = cuts[1:]
    elif opened.times.marks_end:
        start = np.append(start[0], end[:-1])
    else:
        end = np.append(start[1:], end[-1])
    return {name: IntervalSeries(start, end, start, each, "held").means(edges, 0) for name, each in values.items()}


def _is_answer(cells: list[str]) -> bool:
    return bool(cells) and all(cell.casefold() in _ANSWERS for cell in cells)


def _column(opened: OpenedTable, name: str, index: int, timeline: Timeline) -> Floats:
    """The column's value for each interval of the timeline. A missing value is refused."""
    if _is_answer(opened.sheet.first_cells(index)):
        values = np.array([_ANSWERS.get(cell.casefold(), np.nan) for cell in opened.sheet.column(index)])
    else:
        values = opened.bare_numbers(index)
    places, rows = opened.placed(values, timeline)
    if len(places) < len(timeline.start) or not len(places):
        line = int(opened.sheet.lines[np.argmax(~np.isin(timeline.slot, [-1, *places]))])
        raise opened.origin.fault(f"there is no number under {quoted(name)}", "Write one, such as 0", line=line)
    return values[rows]


def _check_rows(opened: OpenedTable, timeline: Timeline, values: Floats, period: Ints, stays: bool) -> None:
    """Refuse overlapping rows and long gaps, where holding each value until the next row would misread the table."""
    start = timeline.start
    end = timeline.end
    lines = opened.sheet.lines
    # An overlap of up to an hour may come from a clock change.
    cut = (opened.times.stamps.length > (end - start)[timeline.slot] + HOUR) & (timeline.slot >= 0)
    if cut.any():
        advice = "Give each time one row, with all who are there"
        raise opened.origin.fault("the next row begins before this one ends", advice, line=int(lines[cut.argmax()]))
    # A list of changes rarely repeats a row, and may have long pauses. In any other table, a long pause is a gap.
    if stays or 2 * (values[1:] == values[:-1]).all(axis=1).sum() < len(values):
        return
    held = (values[1:] if opened.times.marks_end else values[:-1]).any(axis=1)
    gaps = held & (start[1:] - end[:-1] > _LONGEST_SILENCE) & (start[1:] > period[0]) & (end[:-1] < period[1])
    if gaps.any():
        place = int(gaps.argmax())
        cause = f"no row follows this one for {(start[place + 1] - end[place]) / HOUR:.3g} h"
        line = int(lines[np.argmax(timeline.slot == place)])
        raise opened.origin.fault(cause, "Add a row of 0 where people leave, or fill the gap", line=line)
