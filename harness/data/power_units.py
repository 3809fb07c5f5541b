"""Finds the unit of a column of power or energy."""

import re
from collections.abc import Sequence

from harness.core.errors import InputError
from harness.core.physical_units import POWER, Unit, power_unit_in, power_units_in, unit_in
from harness.data.headings import split_unit
from harness.data.numbers import is_blank
from harness.data.power_columns import PowerColumn
from harness.data.power_request import PowerRequest
from harness.data.quantities import QUANTITIES
from harness.data.sheet import normalised
from harness.system.file_errors import quoted

_UNIT_COLUMN = r"^(units?|unit.of.measure(ment)?|uom|einheit|eenheid|unité|unidad|enhet|enhed)$"
_OTHER_UNIT = r"(?i)v|hz|k?va(rh?|h)?|m[3³]|l|lit(er|re)s?|l/(h|min)|gal|%|°[cf]|w/m[2²]|.+/[km]wh|eur|€"
"""Units of other columns that meters export."""


def refusal(request: PowerRequest, column: PowerColumn, cause: str, advice: str) -> InputError:
    """The error for a column that the scenario's keys can settle."""
    return InputError(f"{request.table}: the column {column.title} in {column.opened.origin.name} {cause}. {advice}.")


def unit_of(request: PowerRequest, column: PowerColumn, beside: dict[str, int]) -> Unit | None:
    """The column's unit of power or energy, or None if neither the scenario nor the file gives one.

    `beside` holds the texts that stand beside its numbers. The scenario must not contradict what the table says about
    the column, except for W, since a column may have been given a standard name such as `household_w` regardless.
    """
    stated = stated_unit(request, column)
    written = _written_unit(request, column, beside)
    if stated and written and written.name != "W" and not stated.agrees(written):
        raise refusal(request, column, f"states a unit that is not {stated.name}, but {written.name}", "Remove `unit`")

    return stated or written or _unit_above(request, column)


def stated_unit(request: PowerRequest, column: PowerColumn) -> Unit | None:
    """The unit that the scenario gives for the power, or else for its file, unless that is another quantity's."""
    if request.unit:
        return power_unit_in(request.unit)

    of_file = column.opened.source.unit or ""
    return None if any(unit_in(of_file, name) for name in QUANTITIES) else power_unit_in(of_file)


def _first_unit(request: PowerRequest, column: PowerColumn, texts: Sequence[str]) -> Unit | None:
    """The unit in the first text that has one. If that has several, another text or the scenario must choose."""
    found = [units for units in map(power_units_in, texts) if units]
    if not found:
        return None

    clear = [units[0] for units in found if len(units) == 1 and units[0] in found[0]]
    if chosen := next(iter(clear), None) or stated_unit(request, column):
        return chosen

    names = " or ".join(unit.name for unit in found[0])
    raise refusal(request, column, f"may be in {names}", f"Write the right one as {request.table}.unit")


def _written_unit(request: PowerRequest, column: PowerColumn, beside: dict[str, int]) -> Unit | None:
    """The unit beside the numbers, in a column of units, in the heading, or in the rows' label."""
    origin = column.opened.origin
    for place, (text, line) in enumerate(beside.items()):
        if place or not power_unit_in(text):
            cause = f"{quoted(text)} stands beside a number under {quoted(column.heading)}"
            raise origin.fault(cause, "Leave the number alone in its cell", line=line)

    cell = _unit_cell(column)
    if unit := _first_unit(request, column, [*beside, column.heading, cell, *column.labels]):
        return unit

    bracketed = split_unit(column.heading)[1]
    other = cell or (bracketed.name if bracketed else "")
    if re.fullmatch(_OTHER_UNIT, other) and not stated_unit(request, column):
        raise refusal(request, column, f"is in {other}, which is neither a power nor an energy", "Choose another")

    return None


def _unit_cell(column: PowerColumn) -> str:
    """The text in a column of units, which must be the same in all rows."""
    sheet = column.opened.sheet
    for index in sheet.matching(_UNIT_COLUMN)[:1]:
        cells = sheet.column(index)
        kinds = list(
            {normalised(cell).rstrip("."): cell for cell in dict.fromkeys(cells) if not is_blank(cell)}.values()
        )
        if len(kinds) > 1:
            cause = f"{quoted(sheet.names[index])} changes from {quoted(kinds[0])} to {quoted(kinds[1])}"
            line = int(sheet.lines[cells.index(kinds[1])])
            raise sheet.origin.fault(cause, "Keep one kind of row", "where.COLUMN=TEXT", line)
        return "".join(kinds)

    return ""


def _unit_above(request: PowerRequest, column: PowerColumn) -> Unit | None:
    """The unit in the column's legend, or in a line such as "unit: Wh"."""
    sheet = column.opened.sheet
    general = re.findall(r"(?im)^[#\s]*(?:[\w.]*\.)?(?:units?|einheit)[:,]+\s*(\S+)$", sheet.above)
    texts = sheet.legend(column.index) + (general if len(set(general)) == 1 else [])

    return _first_unit(request, column, texts)


def is_power(unit: Unit | None) -> bool:
    return unit is not None and unit.quantity == POWER
