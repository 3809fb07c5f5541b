"""Finds the table in a grid of cells: the text above it, its column names and its rows."""

import operator
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, dropwhile, islice, pairwise, zip_longest

import numpy as np

from harness.core.errors import suggest
from harness.core.units import Bools, Ints
from harness.data import preamble
from harness.data.cell_grids import HEAD, MAX_ROWS, CellGrid
from harness.data.data_format import Row
from harness.data.headings import is_unit
from harness.data.numbers import ABSENT, is_blank, is_measure, is_number, mark_shown
from harness.data.reshaping import reshaped
from harness.data.timestamps import is_serial_time, is_stamp, is_time_of_day
from harness.system.file_errors import LEFT_OUT, FileOrigin, listing, quoted

TIME_NAME = re.compile(
    r"time|date|datum|zeit|stamp|unix|epoch|\bmtu\b|period|interval|last.changed|"
    r"(?<![a-z])(year|yr|yyyy|yyyymmdd\w*|jahr|start|begin|from|von|end|hour|hours|stunde|tid|heure|fecha|ts|dt|utc)(?![a-z])"
)
HOUR_NAME = r"^(delivery.?)?(hours?|hr|h|he|hh|stunde|heure|hora|uur)([ _-]?ending|[ _]of[ _]day)?( ?\(.*\))?$"
_ELAPSED_NAME = (
    r"^(time|zeit|seconds?|(?P<vague>t|hours?|hoy))([ _](of|since|from)[ _a-z]+year)?"
    r"([ _]?[(\[]?(in )?(s|sec|seconds|min|h|hours)[)\]]?)?$"
)
CLOCK_NAME = r"^(time|zeit|uhrzeit)( ?[(\[].*)?$"
_YEAR_NAME = r"^(year|yr|yyyy|yy|jahr|jaar|año|ano|anno|année|år)$"
_CALENDAR = (_YEAR_NAME, r"^(month|mo|mm|monat)$", r"^(day|dy|dd|tag)$", HOUR_NAME, CLOCK_NAME)
_BLOCK = 20_000
_ENOUGH = 6


def normalised(text: str) -> str:
    """Normalise a name for comparison: lower case, single spaces, and plain forms of raised or wide characters."""
    return " ".join(unicodedata.normalize("NFKC", text.replace("º", "°")).casefold().split())


@dataclass(frozen=True)
class Sheet:
    """A table of text cells with named columns."""

    origin: FileOrigin
    names: list[str]
    above: str
    """The text before the names and below the last row, with commas between its cells and points in its numbers."""
    lines: Ints
    """The number of each row's line in the file."""
    sample: list[list[str]]
    """The first rows."""
    packed: list[list[str]]
    """Each column as blocks of cells joined by NUL, which take a tenth of the memory of separate strings."""
    decimal: str | None
    notes: tuple[str, ...]
    header: Sequence[list[str]] = ()
    """The rows before the first row of values, as the file has them."""
    part: str = ""
    selected: Bools | None = None
    """Which of the packed rows remain after filtering. None means all of them."""

    def column(self, index: int) -> list[str]:
        cells = [cell.strip() for block in self.packed[index] for cell in block.split("\0")]
        return (
            cells if self.selected is None else [cell for cell, keep in zip(cells, self.selected, strict=True) if keep]
        )

    def only(self, rows: Bools) -> "Sheet":
        """The table with only the rows for which `rows` is True."""
        selected = np.ones(len(rows), bool) if self.selected is None else self.selected.copy()
        selected[selected] = rows
        return replace(self, lines=self.lines[rows], selected=selected)

    def first_cells(self, index: int) -> list[str]:
        """The cells of a column's first rows, without the blank ones."""
        return [row[index] for row in self.sample if index < len(row) and not is_blank(row[index])]

    def is_numeric(self, index: int) -> bool:
        cells = self.first_cells(index)[:20] or list(islice((c for c in self.column(index) if not is_blank(c)), 20))
        return any(map(is_measure, cells))

    def legend(self, index: int) -> list[str]:
        return preamble.legend(self.above, self.names[index])

    def matching(self, pattern: str) -> list[int]:
        return [index for index, name in enumerate(self.names) if re.search(pattern, normalised(name))]

    def find(self, name: str) -> list[int]:
        """The columns with this name, or with this name before their unit."""
        wanted = re.escape(normalised(name))
        exact = [index for index, each in enumerate(self.names) if each == name]
        return exact or self.matching(f"^{wanted}$") or self.matching(rf"^{wanted} ?[(\[]")

    def named(self, name: str) -> int:
        """The index of the one column that has this name, this number, or these words in its name."""
        found = self.find(name)
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.names):
            found = [int(name) - 1]
        found = found or self.matching(rf"(?<!\w){re.escape(normalised(name))}(?!\w)")
        if not found:
            raise self.origin.unsuitable(f"there is no column {quoted(name)}", suggest(name, self.names))
        if len(found) > 1:
            cause = f"{quoted(name)} fits several columns: {listing([self.names[index] for index in found])}"
            numbers = " or ".join(str(index + 1) for index in found[:8])
            raise self.origin.fault(cause, f"Give the whole name, or its number: {numbers}")
        return found[0]


def head_of(grid: CellGrid) -> list[Row]:
    """Consume and return the first rows of the grid that are not empty."""
    filled = ((line, [cell.strip() for cell in cells]) for line, cells in grid.rows if any(map(str.strip, cells)))
    return list(islice(filled, HEAD))


def find_sheet(grid: CellGrid, head: list[Row], fixed: tuple[str, ...] = (), time_column: str | None = None) -> Sheet:
    """Find a table whose rows have dates.

    `head` is the result of `head_of(grid)`. `fixed` gives the column names of a format that has no row of names, and
    `time_column` is the name of the time column if the scenario gives it.
    """
    rest = grid.rows
    if rewritten := reshaped(head, rest, grid.origin):
        rest = rewritten
        head = head_of(replace(grid, rows=rest))
    rows = [cells for _, cells in head]
    if fixed:
        first = next((index for index, row in enumerate(rows) if is_number(row[0]) and len(row) > 8), None)
        found = None if first is None else (first, 0)
    else:
        found = _first_row(rows, time_column)
    if found is None:
        advice = "The table needs a column of times such as 2024-01-31 13:00"
        raise grid.origin.unsuitable("no rows with a date and time were found", advice)
    first, dated = found
    width = max(len(row) for row in rows[first : first + 20])
    top, names = (first, list(fixed)) if fixed else _names(rows, first, dated)
    if fixed or not names:
        names += [str(number) for number in range(len(names) + 1, width + 1)]
    return _collect(grid, chain(head[first:], rest), rows[:first], top, names, dated)


def find_simulation_sheet(grid: CellGrid, time_name: re.Pattern[str]) -> tuple[Sheet, int] | None:
    """Find a table whose time is a plain number, as simulation tools write it, and the index of its time column.

    The column names are the first row in which a cell matches `time_name` and has a number below it, either directly
    or after a row of units. The result is None if there is no such row.
    """
    head = head_of(grid)
    rows = [cells for _, cells in head] + [[]]
    for top, (row, below) in enumerate(pairwise(rows[:-1])):
        first = top + 1 + (any(map(is_unit, below)) and not any(map(is_measure, below)))
        names = _joined_names([_uncommented(row, len(rows[first])), *rows[top + 1 : first]])
        for column, (name, cell) in enumerate(zip(names, rows[first], strict=False)):
            if time_name.fullmatch(name.lower()) and is_number(cell) and not is_stamp(cell):
                filled = (each for each in chain(head[first:], grid.rows) if any(map(str.strip, each[1])))
                body = ((line, cells) for line, cells in filled if not cells[0].startswith("#"))
                return _collect(grid, body, rows[:first], top, names, None), column
    return None


def _collect(
    grid: CellGrid, rows: Iterable[Row], header: list[list[str]], top: int, names: list[str], dated: int | None
) -> Sheet:
    """Read the `rows` that follow the `header`, in which the names begin at row `top`.

    `dated` is the index of the column of dates. If it is None, all rows belong to the table.
    """
    notes = list(grid.notes)
    packed: list[list[str]] = [[] for _ in names]
    lines: list[int] = []
    sample: list[list[str]] = []
    footer: list[list[str]] = []
    rows = rows if dated is None else _body(rows, header, dated, len(names), grid.origin, notes, footer)
    body = (row if len(row[1]) <= len(names) else _cut(row, len(names), grid.origin) for row in rows)
    while block := list(islice(body, _BLOCK)):
        sample = sample or [[cell.strip() for cell in cells] for _, cells in block[:HEAD]]
        lines += [line for line, _ in block]
        if len(lines) > MAX_ROWS:
            raise grid.origin.fault(f"too long: the limit is {MAX_ROWS:,} rows", "Cut it to the years that you need")
        # A workbook leaves out empty cells at the end of a row; in a text file, a short row is damaged.
        lacking = ABSENT if grid.origin.counts == "line" else ""
        columns = zip_longest(*(cells for _, cells in block), [""] * len(names), fillvalue=lacking)
        for blocks, cells in zip(packed, columns, strict=False):
            blocks.append("\0".join(cells[:-1]))
    if not lines:
        raise grid.origin.unsuitable("the table has no rows", "Export or download it again")
    above = unicodedata.normalize("NFKC", "\n".join([grid.about, *preamble.as_lines(header[:top] + footer[:50])]))
    # The points and commas in a date say nothing about the decimal mark.
    figures = sample if dated is None else [row[:dated] + row[dated + 1 :] for row in sample[:100]]
    decimal = grid.decimal or mark_shown(chain(*figures))
    return Sheet(grid.origin, names, above, np.array(lines), sample, packed, decimal, tuple(notes), header, grid.part)


def _is_heading(row: list[str]) -> bool:
    cells = [cell for cell in row if not is_blank(cell)]
    if len(cells) < 2 or any(map(is_stamp, cells)):
        return False
    return not any(map(is_measure, cells)) or any(TIME_NAME.search(normalised(cell)) for cell in cells)


def _first_row(rows: list[list[str]], time_column: str | None) -> tuple[int, int] | None:
    """The index of the first row of data and that of its date column, or None if no row has a date.

    Titles may have dates too, so the data is taken to be the first run of six dated rows, or else the longest run.
    """
    runs: dict[tuple[int, int], int] = {}
    first: int | None = None
    named: list[int] = []
    counters: list[int] = []
    heading: list[str] = []
    for index, row in enumerate(rows):
        if row[0].startswith("#"):  # a comment, or the names as NumPy writes them
            names = _uncommented(row)
            if not runs and (times := _time_places(names, time_column)):
                named = times
                counters = _counters(names)
            continue
        counted = [place for place in named if place < len(row) and is_serial_time(row[place])]
        counted = counted or [place for place in counters if place < len(row) and is_number(row[place])]
        places = [place for place, cell in enumerate(row) if is_stamp(cell)]
        places = [place for place in places if place in named or not is_number(row[place])] or counted or places
        if places and len(row) > 1:
            first = index if first is None else first
            runs[first, places[0]] = runs.get((first, places[0]), 0) + 1
        elif row != heading and (times := _time_places(row, time_column)):
            first = None
            named = times
            heading = row
            counters = _counters(row)
        elif row != heading and _is_heading(row):
            first = None
            heading = row
    if not runs:
        return None
    first, column = max(runs, key=lambda run: min(runs[run], _ENOUGH))
    # Rows of numbers between the names and the first date are faulty rows, and must not pass for names.
    top = next((row for row in range(first - 1, -1, -1) if _names_time(rows[row], column)), first)
    faulty = [row for row in range(top + 1, first) if any(map(is_number, rows[row]))]
    return faulty[0] if faulty and faulty[-1] == first - 1 and faulty[0] <= top + 3 else first, column


def calendar_in(names: list[str]) -> list[int]:
    """The columns of year, month, day, and hour or time. The year is optional; without any other, the list is empty."""
    found = [[place for place, name in enumerate(names) if re.search(part, normalised(name))] for part in _CALENDAR]
    found[3:] = [found[3] + found[4]]
    return [places[0] for places in found if places] if all(found[1:]) else []


def _counters(names: list[str]) -> list[int]:
    """The column in which a plain number can date a row: the first calendar column, or the time since New Year."""
    return calendar_in(names)[:1] or elapsed_in(names)


def elapsed_in(names: list[str]) -> list[int]:
    """The column whose name suggests elapsed time, as a list of one or none. "t" and "hour" count only if first."""
    found = (re.search(_ELAPSED_NAME, normalised(name)) for name in names)
    return [place for place, name in enumerate(found) if name and not (place and name[0] == name["vague"])][:1]


def _uncommented(row: list[str], width: int = 0) -> list[str]:
    """A row without its comment sign. A sign in a cell of its own is kept if it heads one of `width` columns."""
    if row[0] in ("#", "%") and len(row) > 1:
        return row[1:] if len(row) > width else row
    return [row[0].lstrip("#% "), *row[1:]]


def _time_places(row: list[str], time_column: str | None) -> list[int]:
    """The indices of the cells that could be the name of a time column."""
    if sum(map(bool, row)) < 2:
        return []
    wanted = re.compile(re.escape(normalised(time_column))) if time_column else TIME_NAME
    found = [place for place, cell in enumerate(row) if wanted.search(normalised(cell)) and not is_measure(cell)]
    return found or _counters(row)


def _names(rows: list[list[str]], first: int, dated: int) -> tuple[int, list[str]]:
    """The index of the row at which the column names begin, and the names, each with any unit from the rows below."""
    wide = [index for index in range(first) if any(rows[index][1:])]
    comments = [index for index in wide if rows[index][0].startswith("#")]
    width = len(rows[first])
    rows = [_uncommented(row, width) for row in rows[:first]]
    # A comment gives the names if it names the time, or if it is the only heading as wide as the table.
    headings = [index for index in wide if len(rows[index]) == width and _is_heading(rows[index])]
    headings = [index for index in headings if index not in comments] or headings[-1:]
    wide = [index for index in wide if index not in comments or index in headings or _names_time(rows[index], dated)]
    if not wide:
        return first, []
    top = len(wide) - 1
    timed = [up for up in (0, 1, 2, 3) if up <= top and _names_time(rows[wide[top - up]], dated)]
    rows_above = next((up for up in timed if not any(map(is_unit, rows[wide[top - up]]))), timed[0] if timed else 0)
    rows_above = 0 if calendar_in(rows[wide[top]]) else rows_above
    units = [cell for place, cell in enumerate(rows[wide[top]]) if place != dated and not is_blank(cell)]
    if not rows_above and top and 2 * sum(map(is_unit, units)) > len(units) and _is_heading(rows[wide[top - 1]]):
        rows_above = 1
    return wide[top - rows_above], _joined_names([rows[index] for index in wide[top - rows_above :]], is_blank)


def _names_time(row: list[str], dated: int) -> bool:
    """Whether a row names the time column. A line such as "Export date, 2024-01-31" does not."""
    name = normalised(row[dated]) if dated < len(row) else ""
    return bool(TIME_NAME.search(name)) and "zone" not in name and not any(map(is_stamp, row))


def _joined_names(rows: list[list[str]], is_empty: Callable[[str], bool] = operator.not_) -> list[str]:
    """One name for each column from several rows, so that "price" above "EUR/MWh" becomes "price [EUR/MWh]"."""
    names = []
    for cells in zip_longest(*rows, fillvalue=""):
        name, *parts = [*dropwhile(operator.not_, cells)] or [""]
        parts = [part if part[0] in "([" else f"[{part}]" for part in parts if not is_empty(part)]
        names.append(" ".join(" ".join([name, *parts]).split()))
    return names


def _body(
    rows: Iterable[Row],
    above: list[list[str]],
    dated: int,
    width: int,
    origin: FileOrigin,
    notes: list[str],
    footer: list[list[str]],
) -> Iterator[Row]:
    """Yield the rows of data, skipping empty rows, comments, repeated names and totals.

    Text below the table is appended to `footer`, and remarks about rows that were left out are appended to `notes`.
    """
    undated: Row | None = None
    heading: Row | None = None
    for line, cells in rows:
        time = cells[dated].strip() if dated < len(cells) else ""
        figures = time[:1].isdigit() and not time.endswith((" lines", " rows", " records"))
        if not (figures or is_stamp(time) or (not time and any(map(is_time_of_day, cells[:4])))):
            cells = [cell.strip() for cell in cells]
            if any(cells) and cells not in above and not (cells[0].startswith("#") and not is_blank(cells[0])):
                if _is_heading(cells) and _time_places(cells, None):
                    heading = heading or (line, cells)
                elif any(map(is_number, cells)):
                    undated = undated or (line, [time])
            if any(cells) and not heading and cells not in above:
                footer.append(cells)
            continue
        footer.clear()
        if heading:
            begins = f"another table begins at {origin.counts} {heading[0]}"
            advice = f"{LEFT_OUT}: {begins}. Save it as a file of its own"
            notes.append(advice if len(heading[1]) == width else f"{begins}, and is left out")
            return
        if undated:
            cause = f"{quoted(undated[1][0])} is not a date and time" if undated[1][0] else "the row has no time"
            raise origin.fault(cause, "Correct or delete the row", line=undated[0])
        yield line, cells + [""] * (width - 1) if len(cells) == 1 else cells
    if undated:
        notes.append(f"the numbers from {origin.counts} {undated[0]} on have no time, and are left out")


def _cut(row: Row, width: int, origin: FileOrigin) -> Row:
    """A row that is wider than the table, without its extra cells. In a text file those must be empty."""
    line, cells = row
    if origin.counts == "line" and any(map(str.strip, cells[width:])):  # in a workbook, such cells are remarks
        cause = f"the row has {len(cells)} cells, and there are {width} names"
        raise origin.fault(cause, "If numbers have decimal commas, separate cells with semicolons", line=line)
    return line, cells[:width]
