"""Opens a file as a table with a time for each row, and reads its columns as numbers."""

import hashlib
import logging
import re
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from harness.core import time_zones
from harness.core.errors import InputError, suggest
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.data import preamble
from harness.data.cell_grids import CellGrid, grids
from harness.data.data_format import DataFormat, Row
from harness.data.formats import recognise
from harness.data.frames import FrameOrigin, frame_grids
from harness.data.numbers import is_blank, read_numbers
from harness.data.pvlib_formats import header_zone
from harness.data.series import IntervalSeries
from harness.data.sheet import Sheet, find_sheet, head_of, normalised
from harness.data.time_columns import without_closing_row
from harness.data.timeline import Timeline
from harness.data.times import Times, read_times
from harness.scenario import frames
from harness.scenario.base import listed
from harness.scenario.data import DataSource
from harness.system.file_errors import LEFT_OUT, FileOrigin, UnsuitableError, listing, quoted, where_option
from harness.system.text_encoding import read_bytes

_log = logging.getLogger(__name__)
Found = TypeVar("Found")
_PLAIN_NUMBER = r"-?\d+(\.\d+)?([eE]\+?\d+)?"


@dataclass(frozen=True)
class OpenedTable:
    """A table whose format and times are known, and whose other columns are still text."""

    source: DataSource
    publisher: DataFormat
    sheet: Sheet
    times: Times
    sha256: str
    continued: tuple["OpenedTable", ...] = ()
    """The file's other sheets, members or lists that have the same columns and cover other times."""

    @property
    def origin(self) -> FileOrigin:
        return self.sheet.origin

    def numeric_columns(self) -> list[int]:
        others = (index for index in range(len(self.sheet.names)) if index not in self.times.columns)
        return [index for index in others if self.sheet.is_numeric(index)]

    def numbers(self, index: int) -> tuple[Floats, dict[str, int]]:
        """A column's values, with NaN for missing ones, and the texts beside them as `read_numbers` gives them."""
        sheet = self.sheet
        name = self.sheet.names[index]
        missing = [*self.source.missing, *preamble.missing_values(sheet.above, set(sheet.names) - {name})]
        missing += [code for pattern, code in self.publisher.missing.items() if re.search(pattern, normalised(name))]
        codes = [float(code) for code in missing if not isinstance(code, str) or re.fullmatch(_PLAIN_NUMBER, code)]
        cells = sheet.column(index)
        if texts := {code.casefold() for code in missing if isinstance(code, str)}:
            cells = ["" if cell.casefold() in texts else cell for cell in cells]
        values, beside = read_numbers(cells, name, sheet.lines, self.origin, self.source.decimal, sheet.decimal)
        return np.where(np.isin(values, codes), np.nan, values), beside

    def bare_numbers(self, index: int) -> Floats:
        """A column's values. Text beside them is refused, unless it is one unit that the first cell has too."""
        values, beside = self.numbers(index)
        if len(beside) > 1 or (beside and not self.sheet.first_cells(index)[0].endswith(next(iter(beside)))):
            text, line = list(beside.items())[-1]
            cause = f"{quoted(text)} stands beside a number under {quoted(self.sheet.names[index])}"
            raise self.origin.fault(cause, "Leave the number alone in its cell", line=line)
        return values

    def placed(self, values: Floats, timeline: Timeline) -> tuple[Ints, Ints]:
        """The indices of the timeline's intervals that have a value, and the row of the sheet that gives each.

        A value at a time that the clock skips is refused, and so are two different values for one time.
        """
        rows = np.flatnonzero(~np.isnan(values))
        zone = timeline.zone
        slots = timeline.slot[rows]
        if (slots < 0).any():
            row = rows[slots.argmin()]
            raise self.origin.fault(
                f"{self._when(row)} has a value, but the clock of {zone} skips that time",
                "If the timestamps ignore summer time, give their offset in the time column, as in 'time (UTC+1)'",
                "timezone=UTC+1 or the like",
                int(self.sheet.lines[row]),
            )
        places, first, back = np.unique(slots, return_index=True, return_inverse=True)
        differing = values[rows] != values[rows[first]][back]
        if differing.any():
            raise self._repeated(int(rows[first][back][differing.argmax()]), int(rows[differing.argmax()]), zone)
        return places, rows[first]

    def series(self, column: str, values: Floats, timeline: Timeline) -> tuple[IntervalSeries, Ints]:
        """The values of the column with this name as a series, and the row of the sheet that gives each."""
        places, rows = self.placed(values, timeline)
        if not len(places):
            raise self.origin.fault(f"the column {quoted(column)} has no values", "Export or download it again")
        start = timeline.start[places]
        end = timeline.end[places]
        stamp = timeline.stamp[places]
        return IntervalSeries(start, end, stamp, values[rows], "held"), rows

    def _when(self, row: int) -> str:
        return time_zones.format_time(int(self.times.stamps.wall[row]), None)

    def _repeated(self, first: int, second: int, zone: str | None) -> InputError:
        """The error for two rows with the same time and different values, with advice for the likeliest cause."""
        sheet = self.sheet
        line = int(self.sheet.lines[second])
        cause = f"{self._when(second)} comes again, after {self.origin.counts} {sheet.lines[first]}, with another value"
        for index, name in enumerate(sheet.names):
            cells = sheet.column(index)
            labels = not sheet.is_numeric(index) or re.search(r"(?<![a-z])id$", normalised(name))
            if index not in self.times.columns and labels and cells[first] != cells[second]:
                cause += f"; the rows differ in {quoted(name)}"
                return self.origin.fault(cause, "Keep one kind of row", where_option(name, cells[first]), line)
        day = time_zones.as_date((self.times.stamps.wall[second] - HOUR - 1) // DAY)  # a 25th hour ends on Monday
        if day.weekday() == 6 and day.month in (4, 10, 11) and not (zone and "/" in zone):
            advice = "If the clock was put back, name the zone in the time column, as in 'time (Europe/Berlin)'"
            return self.origin.fault(cause, advice, "timezone=Europe/Berlin or the like", line)
        return self.origin.fault(cause, "Delete one of the rows", line=line)


def open_table(
    source: DataSource, key: str | None, search: Callable[[OpenedTable], Found]
) -> tuple[OpenedTable, Found]:
    """Open the first table of a file that `search` accepts, and return it with the result of `search`.

    `search` rejects a table by raising UnsuitableError. `key` is the scenario's key for the file, such as
    `data.prices`, with which messages can suggest an override.
    """
    raw = read_bytes(source.file)
    digest = hashlib.sha256(raw).hexdigest()
    refusals = []
    origin = FileOrigin(str(source.file), key)
    if frames.is_saved_frame(source.file):
        origin = FrameOrigin(frames.title(source.file), key, "row")
        parts = frame_grids(raw, origin)
    else:
        parts = grids(raw, origin, source)
    for grid in parts:
        try:
            opened = _open(grid, head_of(grid), source, digest)
            found = search(opened)
        except UnsuitableError as refusal:
            refusals.append(refusal)
        else:
            _log.info("Reading %s in the format %r", opened.origin.name, opened.publisher.title)
            return _with_continuations(opened, parts), found
    raise refusals[0] if refusals else origin.fault("the file holds no table", "Export or download it again")


def _with_continuations(first: OpenedTable, parts: Iterator[CellGrid]) -> OpenedTable:
    """Attach the file's other parts that have the same columns. Parts that overlap in time are not joined."""
    alike = []
    with suppress(InputError):  # a part that is no table at all
        for grid in parts:
            head = head_of(grid)
            if any(sorted(cells) == sorted(names) for _, cells in head for names in first.sheet.header[-1:]):
                alike.append((grid, head))
    found = []
    for grid, head in alike:
        with suppress(UnsuitableError):  # a part with no rows, or none that `where` keeps
            found.append(_open(grid, head, first.source, first.sha256))
    found = [part for part in found if sorted(part.sheet.names) == sorted(first.sheet.names)]
    times = [np.unique(part.times.stamps.wall) for part in (first, *found)]
    distinct = len(np.unique(np.concatenate(times)))
    if sum(map(len, times)) - distinct <= len(found):  # each may repeat the row that closes the one before
        return replace(first, continued=tuple(found))
    if distinct == len(times[0]):
        return first
    note = f"{LEFT_OUT}: other parts of the file cover further times, and are not joined because some overlap"
    return replace(first, sheet=replace(first.sheet, notes=(*first.sheet.notes, note)))


def _open(grid: CellGrid, head: list[Row], source: DataSource, digest: str) -> OpenedTable:
    first_rows = (",".join(map(normalised, cells))[:5000] for _, cells in head[:60])
    text = "\n".join([*map(normalised, grid.about.splitlines()), *first_rows])
    publisher = recognise(text, grid.format if source.format is None else source.format, grid.origin)
    sheet = find_sheet(grid, head, publisher.names, source.time_column)
    sheet = _main_market(_filtered(sheet, source.where), publisher, source)
    if publisher.refine:
        # Pass on which market or site was kept, as if it were a line above the table.
        kept = [f"{sheet.names[i]}: {sheet.column(i)[0]}" for name in publisher.rows for i in sheet.matching(name)]
        publisher = publisher.refine(publisher, "\n".join([sheet.above, *kept]))
    if publisher.pvlib_reader:
        publisher = replace(publisher, zone=header_zone(publisher.pvlib_reader, sheet.header))
    position = preamble.stamp_position(sheet.above)
    if publisher.pvlib_reader and position in ("start", "middle"):  # SolarAnywhere lets its users choose
        publisher = replace(publisher, stamps=None)
    if position == "middle" and not publisher.stamps:
        publisher = replace(publisher, instant=".")
    sheet = without_closing_row(sheet, publisher)
    return OpenedTable(source, publisher, sheet, read_times(sheet, publisher, source), digest)


def _filtered(sheet: Sheet, where: Mapping[str, str | tuple[str, ...]]) -> Sheet:
    """Keep the rows that the scenario's `where` selects."""
    for name, texts in where.items():
        cells = sheet.column(sheet.named(name))
        kinds = list(dict.fromkeys(cells))
        fitting: set[str] = set()
        for wanted in listed(texts):
            spelt = normalised(wanted)
            own = {kind for kind in kinds if spelt in (normalised(kind), normalised(kind).rpartition("|")[2])}
            if not own:
                cause = f"no row has {quoted(wanted)} under {quoted(name)}"
                raise sheet.origin.unsuitable(cause, suggest(wanted, kinds[:500]))
            fitting |= own
        sheet = sheet.only(np.array([cell in fitting for cell in cells]))
    return sheet


def _main_market(sheet: Sheet, publisher: DataFormat, source: DataSource) -> Sheet:
    """Keep the rows of the publisher's main market or site, unless the scenario has selected one."""
    chosen = [sheet.named(name) for name in source.where]
    for pattern, main in publisher.rows.items():
        for index in sheet.matching(pattern)[:1]:
            cells = sheet.column(index)
            kinds = [kind for kind, _ in Counter(cells).most_common() if not is_blank(kind)]
            taken = [kind for kind in kinds if re.search(main, normalised(kind))] or kinds[:1]
            note = f"{sheet.names[index]} {listing(taken)}"
            if (others := [kind for kind in kinds if kind not in taken]) and index not in chosen:
                sheet = sheet.only(np.array([cell not in others for cell in cells]))
                note += f", the main one; `where` picks another: {listing(others)}"
            sheet = replace(sheet, notes=(*sheet.notes, note)) if taken else sheet
    return sheet
