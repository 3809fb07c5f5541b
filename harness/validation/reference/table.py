"""Reads the table of a reference trajectory, whose time is either dates or the elapsed time of a simulation."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.data.cell_grids import grids
from harness.data.numbers import read_numbers
from harness.data.reader import open_table
from harness.data.sheet import Sheet, find_simulation_sheet
from harness.data.timeline import to_timeline
from harness.errors import InputError
from harness.file_errors import FileOrigin, quoted
from harness.physical_units import SECONDS_IN
from harness.scenario.data import DataSource
from harness.text_encoding import read_bytes
from harness.units import Floats, Ints

_ELAPSED = re.compile(r"^(?:t|time|zeit|(?:sim|simulation|elapsed)[_ ]?time)(?:[_ \[(]+(?:in |/ ?)?([a-z]+)[\])]?)?$")
_UNIX_TIMES = 3e8
"""Larger counts of seconds are taken as Unix times, since no simulation runs for ten years."""


@dataclass(frozen=True)
class TrajectoryTable:
    sheet: Sheet
    time_columns: list[int]
    time: Floats
    """The distinct times in increasing order, in UTC seconds."""
    rows: Ints
    """The sheet's row for each time."""
    repeats: Ints | None
    """For each row of the sheet, the first row with the same time. The two must have the same values."""

    def fault(self, index: int, column: int, problem: str, advice: str) -> InputError:
        return _fault(self.sheet, int(self.rows[index]), column, problem, advice)

    def numbers(self, column: int) -> tuple[Floats, str | None]:
        """A value or NaN for each time, and the unit that stands beside the numbers, if one does."""
        values, beside = _numbers(self.sheet, column)
        if self.repeats is not None:
            other = values[self.repeats]
            if (differing := np.flatnonzero((values != other) & ~(np.isnan(values) & np.isnan(other)))).size:
                problem = f"is for the same time as line {self.sheet.lines[self.repeats[differing[0]]]}"
                raise _fault(self.sheet, int(differing[0]), column, problem, "Delete one of the rows")
        return values[self.rows], beside


def _fault(sheet: Sheet, row: int, column: int, problem: str, advice: str) -> InputError:
    cause = f"{quoted(sheet.column(column)[row])} under {quoted(sheet.names[column])} {problem}"
    return sheet.origin.fault(cause, advice, line=int(sheet.lines[row]))


def _numbers(sheet: Sheet, column: int) -> tuple[Floats, str | None]:
    name = sheet.names[column]
    values, beside = read_numbers(sheet.column(column), name, sheet.lines, sheet.origin, None, sheet.decimal)
    if len(beside) > 1:
        cause = f"the numbers under {quoted(name)} have different units beside them"
        raise sheet.origin.fault(cause, "Use one", line=max(beside.values()))
    return values, next(iter(beside), None)


def read(path: Path, zone: str | None, origin: int) -> TrajectoryTable:
    """Read a table. Timestamps without an offset are in `zone`, and elapsed time counts from the UTC time `origin`."""
    source = DataSource(file=path, format="plain", typical=False)
    if elapsed := _elapsed(source, origin):
        return elapsed
    opened, _ = open_table(source, None, lambda _: None)
    timeline = to_timeline(opened.times, opened.times.zone or zone)
    if (skipped := np.flatnonzero(timeline.slot < 0)).size:
        advice = "If the timestamps ignore summer time, give their offset in the heading, as in 'time (UTC+1)'"
        raise _fault(opened.sheet, int(skipped[0]), opened.times.columns[0], "is a time that the clock skips", advice)
    rows = np.unique(timeline.slot, return_index=True)[1]
    return TrajectoryTable(opened.sheet, opened.times.columns, timeline.stamp.astype(float), rows, rows[timeline.slot])


def _elapsed(source: DataSource, origin: int) -> TrajectoryTable | None:
    """Read a table whose time is the elapsed time of a simulation. The result is None if its times are dates."""
    grid = next(grids(read_bytes(source.file), FileOrigin(str(source.file)), source), None)
    if not (found := grid and find_simulation_sheet(grid, _ELAPSED)):
        return None
    sheet, column = found
    unit = _ELAPSED.sub(r"\1", sheet.names[column].lower())
    count = _numbers(sheet, column)[0]
    is_day_number = not unit and count[0] > 20_000 and not (np.diff(count) >= 1).any()
    if count[0] > _UNIX_TIMES or is_day_number:
        return None
    if (unit or "s") not in SECONDS_IN:
        raise sheet.origin.fault(f"the unit of {quoted(sheet.names[column])} is unknown", "Write s, min, h or d")
    time = origin + np.round(count * SECONDS_IN[unit or "s"], 2)
    if (backwards := np.flatnonzero(~(np.diff(time) >= 0))).size:
        raise _fault(sheet, int(backwards[0]) + 1, column, "does not follow the row before", "Sort the rows by time")
    # Modelica tools write a row before an event and one after it. The later one holds from then on.
    rows = np.flatnonzero(np.append(np.diff(time) > 0, True))
    return TrajectoryTable(sheet, [column], time[rows], rows, None)
