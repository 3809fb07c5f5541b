"""Converts a column of text to numbers, with a decimal point or a decimal comma."""

import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np

from harness.core.units import Floats, Ints
from harness.system.file_errors import FileOrigin, quoted

ABSENT = "\x01"
"""The placeholder for a cell that is missing because its row is too short."""

_NO_VALUE = re.compile(
    r"[-–—?.*/]*|<?n/?[aed]>?|n\.[ad]\.|nan|null|nil|none|missing|k\.a\.|#[\w/]+[!?]?"
    r"|unavailable|unknown|undefined|not available|no ?(data|value)",
    re.IGNORECASE,
)
_CELL = re.compile(
    r"(?P<open>\()?(?P<sign>[-+])?(?P<before>[€$£])? ?(?P<inner>-)?(?P<digits>[.,]?\d(?:[\d.,' ]*\d)?\.?)"
    r"(?P<power>[eE][-+]?\d+)?(?P<behind>-)?(?(open)\)) ?(?P<after>[^\d\s.,:()+-].{0,15})?"
)
_WITH_MARK = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d*)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d+)?"),
}
_NAMES = {".": "point", ",": "comma"}
_GROUPED = re.compile(r"(?:([1-9]\d{0,2})([.,]))?(\d{3})|\d{1,2}")
"""A whole number below a million, if its mark separates thousands."""


def _parts(cell: str) -> re.Match[str] | None:
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-").replace("’", "'")
    return _CELL.fullmatch(cell.removeprefix("'")) if len(cell) < 80 else None


def _marks(parts: re.Match[str]) -> str:
    """The decimal marks with which a cell can be read."""
    digits = parts["digits"]
    if parts["power"]:
        return ".," if re.fullmatch(r"\d*[.,]?\d*", digits) else ""
    return "".join(mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(digits))


def is_number(cell: str) -> bool:
    parts = _parts(cell)
    return bool(parts and not parts["after"] and _marks(parts))


def is_measure(cell: str) -> bool:
    """Whether a cell is a number, with or without a unit beside it."""
    parts = _parts(cell)
    return bool(parts and _marks(parts))


def is_blank(cell: str) -> bool:
    """Whether a cell is empty, or has a text such as "n/a" that stands for a missing value."""
    return cell == ABSENT or bool(_NO_VALUE.fullmatch(cell))


def mark_shown(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells use, or None if they show neither mark or both."""
    shown = {_marks(parts) for parts in map(_parts, set(cells)) if parts and not parts["after"]} & {".", ","}
    return shown.pop() if len(shown) == 1 else None


def _thousands_mark(cells: list[str]) -> tuple[str | None, bool]:
    """The mark that seems to separate thousands in a column such as 613, 1.799, 2.809, and whether that is clear.

    Every mark must have three digits after it and no lone zero before it, and the other cells must be below 1000. Read
    with decimals, many of those would be over ten times the median of the marked ones. This is clear if they have three
    different values, since one or two could be a logger's codes. 999 is such a code, and never counts.
    """
    marks: set[str] = set()
    marked: Counter[int] = Counter()
    bare: Counter[int] = Counter()
    for cell, count in Counter(cells).items():
        if not (parts := _parts(cell)):
            continue
        found = _GROUPED.fullmatch(parts["digits"])
        if not found or parts["power"]:
            return None, False
        if found[2]:
            marks.add(found[2])
            marked[int(found[1] + found[3])] += count
        else:
            bare[int(found[0])] += count

    if len(marks) != 1:
        return None, False

    with_decimals = np.median(list(marked.elements())) / 1000
    far_above = [count for value, count in bare.items() if 10 * with_decimals < value < 999]
    are_many = sum(far_above) >= min(3, 0.05 * marked.total())

    return (marks.pop(), len(far_above) >= 3) if are_many else (None, False)


def read_numbers(
    cells: list[str], name: str, lines: Ints, origin: FileOrigin, stated: str | None, usual: str | None
) -> tuple[Floats, dict[str, int]]:
    """Convert a column's cells to numbers, and refuse any whose decimal mark is ambiguous.

    Parameters
    ----------
    cells, name, lines, origin
        The column's cells, and for messages its name, the line of each cell and the file.
    stated : str or None
        The decimal mark that the user gave.
    usual : str or None
        The decimal mark that the rest of the file uses. It decides cells such as "1,234".

    Returns
    -------
    values : ndarray
        One number for each cell, with NaN for a missing value.
    beside : dict
        Each text that stands beside a number, such as a unit, and the first line that has it.
    """
    thousands, is_clear = (None, False) if stated else _thousands_mark(cells)
    if thousands == usual:
        thousands = None
    if thousands and is_clear:
        stated = "," if thousands == "." else "."

    if not thousands and (stated or usual) != "," and not re.search(r"[^\d.eE+-]", "".join(cells)):
        try:
            plain = np.array([float(cell or "nan") for cell in cells])
            if not np.isinf(plain).any():
                return plain, {}
        except ValueError:
            pass

    def fault(cell: str, cause: str, advice: str, setting: str = "") -> Exception:
        return origin.fault(cause, advice, setting, int(lines[cells.index(cell)]))

    parsed: dict[str, re.Match[str]] = {}
    first_with: dict[str, str] = {}
    for cell in dict.fromkeys(cells):
        if cell == ABSENT and origin.counts == "entry":
            cause = f"the lists differ in length: {quoted(name)} does not have one value for each time"
            raise origin.fault(cause, "Download it again")
        if cell == ABSENT:
            raise fault(cell, f"the row ends before the column {quoted(name)}", "Complete or delete the row")
        if not _NO_VALUE.fullmatch(cell):
            parts = _parts(cell)
            if not parts or not (marks := _marks(parts)):
                cause = f"{quoted(cell)} under {quoted(name)} is not a number"
                setting = f"missing={shlex.quote(cell[:70])} if that stands for no value"
                raise fault(cell, cause, "Correct or empty the cell", setting)
            parsed[cell] = parts
            if not parts["power"] and re.search(r"[.,]", parts["digits"]):
                first_with.setdefault(marks, cell)

    mark = stated or next((marks for marks in first_with if len(marks) == 1), None)
    if mark is None and (open_cell := first_with.get(".,")):
        mark = "," if "," in open_cell else "."
        if thousands or (usual or ".") != mark:
            cause = f"in {quoted(open_cell)} under {quoted(name)}, the {_NAMES[mark]} may mark decimals or thousands"
            raise fault(open_cell, cause, "Write the numbers without thousands marks", "decimal=, or decimal=.")
    mark = mark or "."
    other = "," if mark == "." else "."
    if other in first_with:
        cause = f"{quoted(first_with[other])} under {quoted(name)} does not fit the column's decimal {_NAMES[mark]}"
        raise fault(first_with[other], cause, "Use one decimal mark throughout")

    values: dict[str, float] = {}
    beside: dict[str, int] = {}
    bare = str.maketrans({other: None, " ": None, "'": None, mark: "."})
    for cell, parts in parsed.items():
        power = parts["power"]
        value = float(parts["digits"].replace(",", ".") + power if power else parts["digits"].translate(bare))
        if np.isinf(value):
            raise fault(cell, f"{quoted(cell)} under {quoted(name)} is not a finite number", "Correct the cell")
        negative = parts["open"] or parts["behind"] or parts["inner"] or parts["sign"] == "-"
        values[cell] = -value if negative else value
        if (text := (parts["before"] or "") + (parts["after"] or "")) and text not in beside and len(beside) < 5:
            beside[text] = int(lines[cells.index(cell)])
    return np.array([values.get(cell, np.nan) for cell in cells]), beside
