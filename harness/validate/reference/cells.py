"""A CSV file as columns of numbers and one of times, whatever its separator and decimal mark."""

import csv
import io
import re
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from harness.data import decode, zones
from harness.errors import InputError
from harness.units import DAY, HOUR, Floats
from harness.validate.reference.columns import split_unit

_TIME = re.compile(r"(time|timestamp|time_?stamp|date_?time|date|datum|zeit|uhrzeit|t)([_ ](utc|s|sec|min|h|d))?")
_SECONDS = {"s": 1, "sec": 1, "seconds": 1, "min": 60, "minutes": 60, "h": HOUR, "hours": HOUR, "d": DAY, "days": DAY}
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_DAY_FIRST = re.compile(r"(\d{1,2})\.(\d{1,2})\.(\d{4}),?")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})")
_UNIX_TIMES = 5e8
"""Seconds from here on count from 1970, as no simulation runs for 16 years."""


@dataclass(frozen=True)
class Cells:
    path: Path
    headings: list[str]
    rows: list[list[str]]
    lines: list[int]
    decimal_comma: bool

    def fault(self, row: int, column: int, problem: str) -> InputError:
        place = f"{self.path}, line {self.lines[row]}, column '{self.headings[column]}'"
        return InputError(f"{place}: '{self.rows[row][column][:40]}' {problem}")

    def numbers(self, column: int) -> Floats:
        """NaN where a value is missing."""
        values = np.full(len(self.rows), np.nan)
        for row, cells in enumerate(self.rows):
            text = cells[column].replace("−", "-")
            if text.lower() in _MISSING:
                continue
            try:
                values[row] = float(text.replace(",", ".") if self.decimal_comma else text)
            except ValueError:
                raise self.fault(row, column, "is not a number. Mend it, or leave the cell empty.") from None
            if not np.isfinite(values[row]):
                raise self.fault(row, column, "is not a finite number. Mend it, or leave the cell empty.")
        return values

    @property
    def time_columns(self) -> list[int]:
        """One, or a date and a time of day."""
        named = [at for at, each in enumerate(self.headings) if _TIME.fullmatch(split_unit(each)[0].lower())] or [0]
        if len(named) > 1 and ":" not in self.rows[0][named[0]] and re.match(r"\d\d?:", self.rows[0][named[1]]):
            return named[:2]
        return named[:1]

    def times(self, zone: str | None, origin: int) -> Floats:
        """UTC seconds. Stamps without an offset are on the clock of `zone`, and numbers count from `origin`."""
        column = self.time_columns[0]
        if re.fullmatch(r"[-+]?\d*[.,]?\d+([eE][-+]?\d+)?", self.rows[0][column]):
            times = self._counted(column, origin)
        else:
            times = self._stamped(zones.zone_in(self.headings[column]) or zone)
        if (backwards := np.flatnonzero(~(np.diff(times) >= 0))).size:
            raise self.fault(backwards[0] + 1, column, "does not follow the row before. Sort the rows by time.")
        return times

    def _counted(self, column: int, origin: int) -> Floats:
        heading = self.headings[column].lower()
        words = re.findall(r"[a-z]+", heading)
        if not _TIME.fullmatch(split_unit(heading)[0]):
            raise InputError(f"{self.path}: no column holds the time. Name it `time`.")
        unit = words[-1] if len(words) > 1 and words[-1] not in ("utc", "stamp", "time") else "s"
        if unit not in _SECONDS:
            raise InputError(f"{self.path}, column '{self.headings[column]}': give the time in s, min, h or d.")
        seconds = np.round(self.numbers(column) * _SECONDS[unit], 3)
        return seconds if seconds[0] > _UNIX_TIMES else seconds + origin

    def _stamped(self, zone: str | None) -> Floats:
        columns, stamps = self.time_columns, []
        for row, cells in enumerate(self.rows):
            text = _DAY_FIRST.sub(r"\3-\2-\1", " ".join(cells[column] for column in columns))
            text = _YEAR_FIRST.sub(lambda date: f"{date[1]}-{date[2]:0>2}-{date[3]:0>2}", text)
            try:
                stamps.append(datetime.fromisoformat(re.sub(r" (\d:)", r" 0\1", text).replace(" UTC", "Z")))
            except ValueError:
                raise self.fault(row, columns[0], "is not a time. Write it like 2024-01-31 08:15:00.") from None
        times = np.array([each.replace(tzinfo=each.tzinfo or UTC).timestamp() for each in stamps])
        wall = np.floor(times).astype(np.int64)
        earlier, later, _ = zones.to_utc(wall, zone)
        # In the hour that the clock repeats, a stamp that was passed before means the second time round.
        again = np.append(False, wall[1:] <= np.maximum.accumulate(wall)[:-1])
        is_naive = np.array([each.tzinfo is None for each in stamps])
        return times + is_naive * (np.where(again, later, earlier) - wall)


def read(path: Path) -> Cells:
    text = decode(path)
    try:
        for separator in "\t;,":  # the comma last, as it may be a decimal mark
            if _width(rows := _rows(text, separator)) > 1:
                break
    except csv.Error as error:
        raise InputError(f"{path}: not a CSV file ({error}).") from None
    width = _width(rows)
    # A title may stand above the headings.
    first = next((at for at, (_, cells) in enumerate(rows) if 2 * sum(map(bool, cells)) > width), len(rows))
    if width < 2 or len(rows) < first + 3:
        raise InputError(
            f"{path}: a trajectory is a CSV file with headings, then at least two rows of time and values."
        )
    headings, body = rows[first][1], rows[first + 1 :]
    if all(not cell or re.fullmatch(r"[\[(]?[^\d\s.][^\s]*", cell) for cell in body[0][1]):  # a row of units
        units = body.pop(0)[1] + [""] * len(headings)
        headings = [
            f"{name} [{unit.strip('[]()')}]" if unit else name for name, unit in zip(headings, units, strict=False)
        ]
    for line, cells in body:
        if len(cells) < min(width, len(headings)) or any(cells[len(headings) :]):
            raise InputError(f"{path}, line {line}: {len(cells)} cells under {len(headings)} headings. Mend the row.")
    padded = [cells + [""] * (len(headings) - len(cells)) for _, cells in body]
    return Cells(path, headings, padded, [line for line, _ in body], separator != ",")


def _rows(text: str, separator: str) -> list[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    rows = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    return [(line, cells) for line, cells in rows if any(cells) and not cells[0].startswith("#")]


def _width(rows: list[tuple[int, list[str]]]) -> int:
    """The usual number of cells in a row."""
    return int(np.median([len(cells) for _, cells in rows])) if rows else 0
