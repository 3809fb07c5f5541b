"""Reads a log that has a row for each value of each sensor, as Home Assistant's history and statistics have."""

from dataclasses import replace

import numpy as np

from harness.core.units import HOUR, Floats, Ints
from harness.data.numbers import is_blank, read_numbers
from harness.data.reader import OpenedTable
from harness.data.sheet import Sheet
from harness.data.timeline import Timeline, to_timeline

_ENTITY = r"^(entity|statistic)[ _]?id$"
_VALUES = ("current_temperature", "mean", "sum", "state", "value")
"""The columns that may hold a sensor's values. It is the first in which that sensor has any."""
_SWITCHES = {"on": "1", "true": "1", "off": "0", "false": "0"}
_LONGEST_SILENCE = 6 * HOUR
"""If no sensor at all changes for longer than this, the logger was not running."""


def with_switches_as_numbers(cells: list[str]) -> list[str]:
    return [_SWITCHES.get(cell.lower(), cell) for cell in cells]


def until_next_row(timeline: Timeline) -> Timeline:
    """The intervals of a log that is written whenever something changes."""
    following = np.append(timeline.stamp[1:], timeline.end[-1])
    end = np.where(following - timeline.stamp <= _LONGEST_SILENCE, following, timeline.end)
    return replace(timeline, start=timeline.stamp, end=np.maximum(end, timeline.stamp + 1))


def has_entities(sheet: Sheet) -> bool:
    return bool(sheet.matching(_ENTITY) and sheet.matching(f"^({'|'.join(_VALUES)})$"))


class EntityRows:
    """It presents each sensor as a column, whose heading is its name and any unit."""

    def __init__(self, opened: OpenedTable, zone: str | None) -> None:
        self.sheet = sheet = opened.sheet
        self.time_columns: list[int] = []
        timeline = to_timeline(opened.times, opened.times.zone or zone)
        self.are_changes = bool(sheet.matching("^last.(changed|updated)"))
        """Whether a value holds until the sensor's next one. Otherwise it is that of its row's interval."""
        self.timeline = until_next_row(timeline) if self.are_changes else timeline
        self.time = timeline.stamp.astype(float)

        names, self._entity = np.unique(sheet.column(sheet.matching(_ENTITY)[0]), return_inverse=True)
        self._cells = {name: sheet.column(index) for name in _VALUES for index in sheet.matching(f"^{name}$")[:1]}
        units = next((sheet.column(index) for index in sheet.matching("^unit(.of.measurement)?$")), None)
        self.headings = []
        for place, name in enumerate(names.tolist()):
            unit = units[int(np.argmax(self._entity == place))] if units else ""
            self.headings.append(f"{name} [{unit}]" if unit else name)

    def _own(self, place: int) -> tuple[str, Ints, list[str]]:
        """The column that holds a sensor's values, its rows, and its cells."""
        rows = np.flatnonzero((self._entity == place) & (self.timeline.slot >= 0))
        for name, column in self._cells.items():
            cells = [column[row] for row in rows]
            if not all(map(is_blank, cells)):
                return name, rows, cells
        return "", rows, [""] * len(rows)

    def is_read_at_end(self, place: int) -> bool:
        """Whether the values are a counter's readings at the end of each row, as in statistics."""
        return not self.are_changes and self._own(place)[0] in ("sum", "state") and "sum" in self._cells

    def is_per_row(self, place: int) -> bool:
        """Whether an energy is known to be that of each row, as in the download from the energy page."""
        return self._own(place)[0] == "value" and bool(self.sheet.matching("^type$"))

    def numbers(self, place: int, is_switch: bool = False) -> tuple[Floats, Ints, str | None]:
        """A value or NaN for each time, the row that gives it, and any text that stands beside the numbers."""
        _, rows, cells = self._own(place)
        sheet = self.sheet
        cells = with_switches_as_numbers(cells) if is_switch else cells
        own, beside = read_numbers(cells, self.headings[place], sheet.lines[rows], sheet.origin, None, sheet.decimal)

        source = np.full(len(self.time), -1)
        source[self.timeline.slot[rows]] = np.arange(len(rows))  # Of two changes within a second, the later holds.
        if self.are_changes:
            source = source[np.maximum.accumulate(np.where(source >= 0, np.arange(len(source)), 0))]
        return np.append(own, np.nan)[source], np.append(rows, 0)[source], next(iter(beside), None)

    def changes(self, place: int) -> Ints:
        """The times, as indices, at which the sensor itself has a row."""
        return np.unique(self.timeline.slot[self._own(place)[1]])
