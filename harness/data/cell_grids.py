"""Unpacks a file into rows of text cells. It may be delimited text, a workbook, an archive, a web page or JSON."""

import csv
import gzip
import html
import io
import re
import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from functools import partial
from itertools import islice
from typing import Any

from harness.core.errors import InputError, suggest
from harness.data.data_format import Row
from harness.data.formats import FORMATS
from harness.data.json_tables import tables_in
from harness.data.numbers import is_number
from harness.data.timestamps import is_stamp
from harness.scenario.data import DataSource
from harness.system.file_errors import FileOrigin, listing, quoted
from harness.system.text_encoding import as_text, check_size, read_limited, repair_mojibake

HEAD = 300
"""The number of rows at the top of a file from which its layout is recognised."""
MAX_ROWS = 3_000_000
_SEPARATORS = ("\t", ";", "|", ",", " ")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError)


@dataclass(frozen=True)
class CellGrid:
    """The cells of one file, worksheet, archive member or JSON list. The rows can be read only once."""

    origin: FileOrigin
    rows: Iterator[Row]
    notes: tuple[str, ...] = ()
    about: str = ""
    """What the file says besides the table, such as the other fields of a JSON document."""
    decimal: str | None = None
    """The decimal mark, if the file type prescribes one."""
    part: str = ""
    """The name of the sheet, member or list."""
    format: str | None = None
    """The format whose own decoder made the rows, if any."""


def grids(raw: bytes, origin: FileOrigin, source: DataSource) -> Iterator[CellGrid]:
    """Yield a grid for each part of a file, starting with the part that is most likely to hold the data."""
    if raw.startswith(b"\x1f\x8b"):
        raw = _unpacked(lambda: gzip.open(io.BytesIO(raw)), origin)  # noqa: SIM115
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise origin.fault("this is an old or a locked Excel workbook", "Save it as .xlsx or CSV, with no password")
    return _archive(raw, origin, source) if raw.startswith(b"PK\x03\x04") else _text(raw, origin, source, source.sheet)


def _unpacked(opener: Callable[[], Any], origin: FileOrigin) -> bytes:
    try:
        with opener() as file:
            return read_limited(file, origin)
    except _DAMAGE:
        raise origin.fault("the archive is damaged or locked", "Download it again") from None


def _parts(
    names: list[str], wanted: str | None, origin: FileOrigin, word: str
) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield the names of the parts to try, each with a note for the summary that lists the other parts."""
    if wanted is not None and wanted not in names:
        raise origin.fault(f"there is no {word} {quoted(wanted)}", suggest(wanted, names))
    for name in names if wanted is None else [wanted]:
        others = [other for other in names if other != name and not other.startswith("Metadaten_")]
        yield name, (f"{word} {quoted(name)}" + (f"; `sheet` picks another: {listing(others, 4)}" if others else ""),)


def _archive(raw: bytes, origin: FileOrigin, source: DataSource) -> Iterator[CellGrid]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(raw))
    except _DAMAGE:
        raise origin.fault("the archive or workbook is damaged or cut short", "Download it again") from None
    members = sorted(archive.infolist(), key=lambda member: -member.file_size)
    names = [member.filename for member in members]
    if "xl/workbook.xml" in names:
        check_size(sum(member.file_size for member in members), origin)
        yield from _workbook(raw, origin, source.sheet)
        return
    # Skip the summaries that come with an EPW file, and DWD's tables about the station.
    readable = r"(?s)(?!__MACOSX|Metadaten_).*\.(?i:csv|tsv|txt|dat|json|epw|mos|tm2)$"
    texts = [name for name in names if re.match(readable, name)]
    if not texts:
        raise origin.fault("the archive holds no table that can be read", "Unpack it, and save the table as CSV")
    for name, notes in _parts(texts, source.sheet, origin, "member"):
        inner = replace(origin, name=f"{origin.name} ({name})")
        check_size(archive.getinfo(name).file_size, inner)
        for grid in _text(_unpacked(partial(archive.open, name), inner), inner, source, None):
            yield replace(grid, notes=notes + grid.notes, part=name)


def _workbook(raw: bytes, origin: FileOrigin, wanted: str | None) -> Iterator[CellGrid]:
    import openpyxl

    damaged = origin.fault("the workbook is damaged", "Save it again, or as CSV")

    def rows(sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs write a wrong size, which would cut the table short
        try:
            for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                yield number, [_spelled(value) for value in values]
        except Exception:  # openpyxl passes on whatever its parsers raise
            raise damaged from None

    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
    except Exception:
        raise damaged from None
    names = [sheet.title for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible")]
    for name, notes in _parts(names, wanted, origin, "sheet"):
        inner = replace(origin, name=f"{origin.name} ({name})", counts="row")
        yield CellGrid(inner, rows(book[name]), notes, part=name)


def _spelled(value: Any) -> str:
    """Write a workbook's cell as text. Times are rounded to seconds, since workbooks store fractions of a day."""
    if isinstance(value, datetime):
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(datetime.min, value) - datetime.min
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, float):
        text = repr(value)
        return f"{text}e0" if text[-4:-3] == "." and "e" not in text else text  # "e0" shows that "." is decimal
    return "" if value is None else str(value)


def _text(raw: bytes, origin: FileOrigin, source: DataSource, part: str | None) -> Iterator[CellGrid]:
    text, guessed = as_text(raw, origin, source.encoding)
    text = repair_mojibake(text)
    notes = (f"not UTF-8, so read as {guessed}",) if guessed else ()
    if "```" in text or "//" in text:  # remove Markdown fences and comments in the style of C
        text = re.sub(r"(?m)^(?:```\w*[ \t]*$|[ \t]*//.*)", "", text)
    opening = text[:2000].lstrip()
    if not text.strip():
        raise origin.unsuitable("the file is empty", "Export or download it again")
    for name, publisher in FORMATS.items():
        if publisher.decode and publisher.has_signatures_in(text[:2000]):
            yield CellGrid(origin, publisher.decode(text, origin), notes, format=name)
            return
    if re.match(r'\{|\[\s*[\[{\]"]', opening):
        tables, about = tables_in(text, origin)
        for name, chosen in _parts(list(tables), part, origin, "list"):
            rows = enumerate(tables[name])
            yield CellGrid(replace(origin, counts="entry"), rows, notes + chosen * (len(tables) > 1), about, ".", name)
    elif re.match(r"<[a-zA-Z!?]", opening):
        if not re.search(r"<tr\b", text, re.IGNORECASE):
            raise origin.unsuitable("this is XML or a web page, with no table in it", "Download the data as CSV")
        yield CellGrid(replace(origin, counts="row"), _page(text), notes)
    else:
        if text.count("\n") > MAX_ROWS:
            raise origin.fault(f"too long: the limit is {MAX_ROWS:,} lines", "Cut it to the years that you need")
        lines = text.split("\n")
        if all(re.fullmatch(r'"[^"]*(""[^"]*)*";*', line) for line in lines[:HEAD] if line):
            # A spreadsheet that expected another separator has saved each line as one cell.
            lines = [line.rstrip(";")[1:-1].replace('""', '"') for line in lines]
        yield CellGrid(origin, _delimited(lines, _separator(lines, origin), origin), notes)


def _page(text: str) -> Iterator[Row]:
    """Read the rows of an HTML table. Nord Pool's yearly ".xls" files are such web pages."""
    for number, row in enumerate(re.split(r"(?i)<tr\b[^<>]*>", text)[1:], 1):
        cells = re.split(r"(?i)<t[dh]\b[^<>]*>", re.split(r"(?i)</tr>", row)[0])[1:]
        yield number, [html.unescape(re.sub(r"<[^<>]*>", "", cell)) for cell in cells]


def _separator(lines: list[str], origin: FileOrigin) -> str:
    """The separator that splits the most lines into numbers or timestamps.

    Commas and spaces also occur within cells, so another separator is preferred if it splits half as many lines.
    """
    head = list(islice((line[:2000] for line in lines if line.strip() and not line.startswith("#")), HEAD))[-40:]

    def score(separator: str) -> int:
        try:
            rows = [cells for line in head for _, cells in _delimited([line], separator, origin) if len(cells) > 1]
        except InputError:
            return 0
        return sum(any(is_number(cell) or is_stamp(cell) for cell in map(str.strip, cells)) for cells in rows)

    scores = {separator: score(separator) for separator in _SEPARATORS}
    if not any(scores.values()):
        return ","
    return next(separator for separator, found in scores.items() if 2 * found >= max(scores.values()))


def _delimited(lines: list[str], separator: str, origin: FileOrigin) -> Iterator[Row]:
    """Split lines into cells. A quoted cell may span lines, unless it would swallow a row of data."""
    if separator == " ":
        lines = [line.replace("\t", " ").strip() for line in lines]
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    unclosed = "a quotation mark is not closed, or a cell is far too long"
    try:
        for cells in reader:
            if reader.line_num > number:
                swallowed = lines[number : reader.line_num]
                if any(is_stamp(cell.strip(' "')) for line in swallowed for cell in line.split(separator)):
                    raise origin.fault(unclosed, "Correct the line", line=number)
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise origin.fault(unclosed, "Correct the line", line=number) from None
