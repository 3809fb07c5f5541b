"""Chooses the column and the unit of each quantity, and checks that the values are plausible."""

import re
from collections.abc import Sequence

import numpy as np

from harness.core.physical_units import CURRENCIES, Unit, currencies_in, currency_in, unit_in, words
from harness.core.units import Floats, Ints
from harness.data.headings import best_matches, fits, mentions
from harness.data.numbers import is_blank
from harness.data.quantities import QUANTITIES
from harness.data.reader import OpenedTable
from harness.data.sheet import normalised
from harness.data.timestamps import is_stamp
from harness.system.file_errors import listing, quoted, where_option

_CODES = (-999, -999.9, -999.99, -9999, -9999.9, -99999, -999999)
"""Numbers that data loggers write for a missing value."""


def choose(opened: OpenedTable, wanted: Sequence[str]) -> dict[str, list[int]]:
    """The column indices for each wanted quantity that the file has.

    A column that the scenario names comes first, then the publisher's usual column, then the best matching heading. A
    quantity has two or more columns only if it is a sum of parts, or the price of a market that was renamed.
    """
    source = opened.source
    sheet = opened.sheet
    if source.unit and not any(unit_in(source.unit, name) for name in wanted):
        known = ", ".join(unit for name in wanted for unit in QUANTITIES[name].examples)
        raise opened.origin.fault(f"{source.unit!r} is not a unit of {' or '.join(wanted)}", f"Use one such as {known}")
    stated: dict[str, int] = {name: sheet.named(column) for name, column in source.columns.items() if name in wanted}
    if source.column:
        index = sheet.named(source.column)
        stated |= {_quantity_of(opened, index, wanted): index}
    found = {name: [stated[name]] if name in stated else _found(opened, name) for name in wanted}
    chosen = {name: columns for name, columns in found.items() if columns}
    if opened.publisher.is_plain and not source.time_column:
        for columns in chosen.values():
            _check_beside(opened, columns[0])
    if not chosen and opened.publisher.is_plain and len(only := opened.numeric_columns()) == 1:
        other = any(fits(name, text) for name in QUANTITIES for text in (sheet.names[only[0]], *sheet.legend(only[0])))
        if source.unit or (len(wanted) == 1 and not other):
            return {_quantity_of(opened, only[0], wanted): only}
    return chosen


def _check_beside(opened: OpenedTable, index: int) -> None:
    """Refuse a column that belongs to a second table, which stands beside the first and has different times."""
    sheet = opened.sheet
    main = opened.times.columns[0]
    own = max((place for place in opened.times.columns if place < index), default=main)
    apart = any(min(own, main) < place < max(own, main) for place in opened.numeric_columns())
    if apart and all(map(is_stamp, sheet.first_cells(own)[:9])) and sheet.column(own) != sheet.column(main):
        cause = f"{quoted(sheet.names[index])} follows another column of times, column {own + 1}, whose times differ"
        advice = "Save the tables as separate files"
        raise opened.origin.fault(cause, advice, f"time_column={main + 1} if that column holds for all")


def _quantity_of(opened: OpenedTable, index: int, wanted: Sequence[str]) -> str:
    """Which of the wanted quantities a column holds, judged by its unit or else by its name."""
    column = opened.sheet.names[index]
    by_unit = [name for name in wanted if unit_in(opened.source.unit or column, name)]
    by_name = [name for name in wanted if fits(name, column) or _listed(opened, name, column)]
    for fitting in (wanted, by_unit, by_name):
        if len(fitting) == 1:
            return fitting[0]
    cause = f"it is not clear whether {quoted(column)} is {' or '.join(wanted)}"
    raise opened.origin.fault(cause, setting=f"columns.{wanted[0]}=NAME and the like")


def _listed(opened: OpenedTable, quantity: str, column: str) -> bool:
    """Whether the publisher's format lists this column name for the quantity."""
    return any(re.search(pattern, normalised(column)) for pattern in opened.publisher.columns.get(quantity, ()))


def _found(opened: OpenedTable, quantity: str) -> list[int]:
    """The columns of a quantity for which the scenario names none. The list is empty if the file lacks it."""
    sheet = opened.sheet
    publisher = opened.publisher
    for pattern in publisher.columns.get(quantity, ()):
        for index in sorted(sheet.matching(pattern), key=lambda index: normalised(sheet.names[index])):
            if index not in opened.times.columns and sheet.is_numeric(index):
                if sheet.names.count(sheet.names[index]) == 1:
                    former_market = sheet.matching(publisher.former_market) if publisher.former_market else []
                    return [index, *(each for each in former_market[:1] if each != index and sheet.is_numeric(each))]
                raise opened.origin.fault(f"the column {quoted(sheet.names[index])} comes twice", "Delete one")
    if quantity == "irradiance" and publisher.parts and all(map(sheet.find, publisher.parts)):
        return [sheet.named(part) for part in publisher.parts]
    # Users may add columns to a publisher's table. Those are searched only if the format has no such column itself
    # and no convention for its timestamps, which an added column would be unlikely to follow.
    if not publisher.is_plain:
        own = quantity in ("temperature", "irradiance") and quantity in publisher.columns
        if own or publisher.stamps or any(_listed(opened, quantity, name) for name in sheet.names):
            return []
    fitting = best_matches(quantity, {at: [sheet.names[at], *sheet.legend(at)] for at in opened.numeric_columns()})
    if len(fitting) > 1:
        cause = f"several columns may be the {quantity}: {listing([sheet.names[index] for index in fitting])}"
        raise opened.origin.fault(cause, "Keep one", f"columns.{quantity}=NAME")
    return fitting


def other_markets(opened: OpenedTable, quantity: str, index: int) -> int:
    """The number of other columns that the publisher offers for this quantity, such as other bidding zones."""
    names = opened.sheet.names
    if quantity in ("temperature", "irradiance") or opened.source.column or quantity in opened.source.columns:
        return 0
    return sum(_listed(opened, quantity, name) for place, name in enumerate(names) if place != index)


def _sole_cell(opened: OpenedTable, pattern: str) -> str:
    """The text in a column such as "Currency", which must be the same in all rows, or "" without such a column."""
    sheet = opened.sheet
    for index in sheet.matching(pattern)[:1]:
        cells = sheet.column(index)
        kinds = list({normalised(cell): cell for cell in dict.fromkeys(cells) if not is_blank(cell)}.values())
        if len(kinds) > 1:
            cause = f"{quoted(sheet.names[index])} changes from {quoted(kinds[0])} to {quoted(kinds[1])}"
            setting = where_option(sheet.names[index], kinds[0])
            raise opened.origin.fault(cause, "Keep one kind of row", setting, int(sheet.lines[cells.index(kinds[1])]))
        return "".join(kinds)
    return ""


def stated_unit(opened: OpenedTable, quantity: str) -> str | None:
    """The unit that the scenario gives for a quantity, if any."""
    source = opened.source
    general = source.unit if source.unit and unit_in(source.unit, quantity) else None
    return next((unit for name, unit in source.units.items() if name == quantity), general)


def unit_of(opened: OpenedTable, quantity: str, index: int, beside: dict[str, int]) -> Unit:
    """Find the unit of a column, which is never guessed from its values.

    The unit is taken from the first of these that gives one: the scenario, the column's name, the text `beside` its
    numbers, the legend, a column of units, the lines above the table, and the publisher's format.
    """
    origin = opened.origin
    column = opened.sheet.names[index]
    written = " ".join([column, *beside])
    stated = stated_unit(opened, quantity)
    unit = unit_in(stated or column, quantity)
    if stated and not unit:
        known = ", ".join(_examples(quantity))
        raise origin.fault(f"{stated!r} is not a unit of {quantity}", f"Use one such as {known}")
    for text, line in beside.items():
        own = unit_in(text, quantity)
        sign = quantity == "price" and len(words(text)) == 1 and currency_in(text) and (not unit or unit.divisor != 100)
        if not (sign or (own and own.agrees(unit := unit or own))):
            cause = f"{quoted(text)} stands beside a number under {quoted(column)}, and is not the column's unit"
            raise origin.fault(cause, "Leave the number alone in its cell", line=line)
    if not unit:
        unit = next(filter(None, (unit_in(text, quantity) for text in opened.sheet.legend(index))), None)
    cell = "" if unit else _sole_cell(opened, "^(unit|units|einheit)$")
    given = re.search(r"(?im)^[#\s]*(?:units?|einheit)[:,]+\s*(.+)", opened.sheet.above)
    if not unit and (said := cell or (given[1] if given else "")):
        unit = unit_in(said, quantity)
    elif not unit:
        above = opened.sheet.above.splitlines() if not opened.publisher.names else []
        about = [line for line in above if mentions(quantity, line) or (len(column) > 2 and column in line)]
        units = {unit_in(line, quantity) for line in about} - {None}
        unit = units.pop() if len(units) == 1 and not re.search(r"[(\[]", column) else None
        usual = opened.publisher.units.get(quantity)
        markets = quantity == "price" and not opened.publisher.is_plain
        if not unit and usual and (markets or column in opened.publisher.parts or _listed(opened, quantity, column)):
            unit = unit_in(usual, quantity)
            unit = unit and unit._replace(currency=None if unit.currency == "EUR" else unit.currency)
    if not unit:
        currency = _currency(opened, written) or currency_in(written) if quantity == "price" else None
        examples = _examples(quantity, currency)
        advice = f"Write one such as {', '.join(examples)} in brackets after the name"
        setting = f"units.{quantity}={examples[0]} or the like"
        raise origin.fault(f"the unit of {quoted(column)} is not given, or not known", advice, setting)
    return _with_currency(opened, unit, written) if quantity == "price" else unit


def _examples(quantity: str, currency: str | None = None) -> list[str]:
    """Units to suggest in a message, written in the column's own currency."""
    units = QUANTITIES[quantity].examples
    return [unit.replace("EUR", currency or "EUR") for unit in units if "EUR" in unit or currency in (None, "EUR")]


def _currency(opened: OpenedTable, written: str) -> str | None:
    """The currency that the file names for a column. A bare $ does not say which dollar it is."""
    if currency := currency_in(re.sub(r"(?<![A-Z])\$", "", written)):
        return currency
    above = re.search(r"(?im)^[#\s]*(?:[\w.]*\.)?(?:currency|währung)[:,\s]+([A-Z]{3})\b", opened.sheet.above)
    return _sole_cell(opened, "^(currency|währung)$").upper() or (above[1].upper() if above else None)


def _with_currency(opened: OpenedTable, unit: Unit, written: str) -> Unit:
    """Complete a price's unit with its currency, and refuse a currency that is ambiguous or contradicted."""
    source = opened.source
    stated = stated_unit(opened, "price")
    bare = unit.currency == "USD" and "US" not in (stated or written).upper()
    currency = source.currency or (None if bare else unit.currency)
    if stated and currency and not source.currency:
        named = _currency(opened, written)
        if named and currency not in (named, *currencies_in(written)):
            cause = f"the file gives {quoted(written)} in {named}, but the unit {stated} is in {currency}"
            advice = f"Prices are never converted: give the unit as {_examples('price', named)[0]} or the like"
            raise opened.origin.fault(cause, advice, f"currency={currency} if the file is wrong")
    currency = currency or _currency(opened, written) or unit.currency or currency_in(written)
    small, energy = unit.name.split("/")
    if not currency and (small in ("øre", "ore") or "kr" in words(written)):
        cause = f"{quoted(written.strip())} does not say which country's crowns these are"
        raise opened.origin.fault(cause, "Add the code to the name, as in (NOK)", "currency=NOK or the like")
    if not currency and (sign := re.search("[¥￥\u20a0-\u20c0]", written)):
        cause = f"{quoted(written.strip())} does not say which currency {sign[0]} is"
        raise opened.origin.fault(cause, "Add the code to the name, as in (JPY)", "currency=JPY or the like")
    money = small if unit.divisor in (100, 100_000) else currency or "EUR"
    return unit._replace(name=f"{money}/{energy}", currency=currency)


def check(
    opened: OpenedTable, quantity: str, column: str, unit: Unit, raw: Floats, values: Floats, lines: Ints
) -> None:
    """Raise InputError if values are implausible. `raw` holds them as in the file, and `values` after conversion."""
    kind = QUANTITIES[quantity]
    origin = opened.origin
    scale = CURRENCIES.get(unit.currency or "EUR", 100_000) if quantity == "price" else 1
    wrong = (values < kind.least * scale) | (values > kind.most * scale) | np.isin(raw, _CODES)
    if quantity == "price" and scale == 1:
        wrong |= np.isin(raw, (9999, 99999))
    coded = wrong & np.isin(np.abs(raw), np.abs(_CODES))
    typical = float(np.median(np.abs(values[~coded]))) if not coded.all() else 0
    other_unit = f"units.{quantity}=UNIT, such as {' or '.join(_examples(quantity, unit.currency))}"
    row = int(wrong.argmax() if wrong.any() else np.abs(values).argmax())
    shown = f"{raw[row]:g} {unit.name} under {quoted(column)}"
    if coded[row] or (wrong.any() and wrong.mean() < (0.5 if np.ptp(raw[wrong]) == 0 else 0.02)):
        advice = "Correct or empty the cell"
        setting = f"missing={raw[row]:g} if that stands for no value"
        raise origin.fault(f"{shown} cannot be right", advice, setting, int(lines[row]))
    if wrong.any():
        kelvin = quantity == "temperature" and 180 < np.median(raw) < 340
        cause = f"{shown} cannot be right" + ("; the values look like kelvin" if kelvin else "")
        setting = "units.temperature=K" if kelvin else other_unit
        raise origin.fault(cause, "Correct the values or the unit in the name", setting, int(lines[row]))
    if stated_unit(opened, quantity):
        return
    # Each value may be plausible while the column as a whole is not, as when MWh is taken for kWh, or kg for g.
    largest = float(np.abs(values).max())
    low = {"price": 0.001 * max(CURRENCIES.get(unit.currency or "", 1) / 10, 1), "carbon": 2}.get(quantity, 0)
    if (quantity == "price" and typical > 3 * scale) or (0 < largest < low and len(values) >= 24):
        cause = f"the largest value is {shown}, so the unit is unlikely to be right"
        raise origin.fault(cause, "Correct the unit in the name", other_unit, int(lines[row]))
