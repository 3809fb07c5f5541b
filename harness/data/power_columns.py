"""Finds the columns, and the rows in them, that give a power of the site.

A table has either a column for each series, or rows of several series with a label such as Home Assistant's
`entity_id`. A name in the scenario can be a heading, such a label, a part of a heading, or a column's number.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.core.physical_units import power_unit_in
from harness.data.numbers import is_blank, is_measure
from harness.data.power_request import PowerRequest
from harness.data.reader import OpenedTable
from harness.data.sheet import normalised
from harness.data.times import read_times
from harness.system.file_errors import listing, quoted

_ENTITY = r"^(entity|statistic|metadata|sensor)([ _]?id)?$|^_field$"
_VALUE_NAMES = ("sum", "mean", "state", "value", "_value")
"""The columns that hold a labelled row's value, in order of preference. Home Assistant's `sum` is free of resets."""
_MOST_LABELS = 500


@dataclass(frozen=True)
class PowerColumn:
    """A column of a table that has only the rows of one series."""

    opened: OpenedTable
    index: int
    labels: tuple[str, ...] = ()
    """The texts by which those rows were selected."""

    @property
    def heading(self) -> str:
        return self.opened.sheet.names[self.index]

    @property
    def title(self) -> str:
        """The column as messages name it."""
        repeated = self.opened.sheet.names.count(self.heading) > 1
        number = f"{self.index + 1}, " if repeated else ""

        return number + quoted(self.heading) + "".join(f" of {quoted(label)}" for label in self.labels)

    @property
    def cells(self) -> tuple[object, ...]:
        """A value that is the same for two columns if they consist of the same cells of one file."""
        sheet = self.opened.sheet
        return self.opened.source.file, sheet.part, self.index, sheet.lines.tobytes()


def standard_columns(opened: OpenedTable, name: str) -> list[int]:
    """The columns whose heading is a power's name and a unit, such as `household_w` or "Hot water (kWh)"."""
    if exact := opened.sheet.find(f"{name}_w"):
        return exact

    words = name.replace("_", "[_ ]")
    found = opened.sheet.matching(rf"^{words}([_ ]| in | ?[(\[/] ?)[km]?wh?[)\]]?$")
    return [index for index in found if power_unit_in(opened.sheet.names[index])]


def standard_column(opened: OpenedTable, request: PowerRequest) -> list[PowerColumn]:
    """The registers of the power's standard column. The list is empty if the table has none."""
    found = standard_columns(opened, request.name)
    if len(found) > 1:
        cause = f"several columns may be the {request.key}: {listing([opened.sheet.names[at] for at in found])}"
        raise opened.origin.fault(cause, f"Name one as {request.table}.column")

    return _registers(PowerColumn(opened, found[0]), request) if found else []


def by_heading(opened: OpenedTable, name: str, request: PowerRequest) -> list[PowerColumn]:
    """The registers of the column with this heading. The list is empty if the table has none."""
    return numbered(opened, opened.sheet.named(name), request) if opened.sheet.find(name) else []


def numbered(opened: OpenedTable, index: int, request: PowerRequest) -> list[PowerColumn]:
    """The registers of the column with this index."""
    return _registers(PowerColumn(opened, index), request)


def by_label(opened: OpenedTable, label: str, request: PowerRequest) -> list[PowerColumn]:
    """The registers of the rows with this label. The list is empty if the table has none."""
    for index in _label_columns(opened):
        kinds = dict.fromkeys(opened.sheet.column(index))
        if fitting := [kind for kind in kinds if normalised(kind) == normalised(label)]:
            own = _rows_with(opened, index, fitting)
            return _registers(PowerColumn(own, _value_column(own, label, index), (fitting[0],)), request)

    return []


def labels_in(opened: OpenedTable) -> list[str]:
    """The labels by which rows of the table can be selected."""
    columns = (list(dict.fromkeys(opened.sheet.column(index))) for index in _label_columns(opened))
    return [label for labels in columns if len(labels) <= _MOST_LABELS for label in labels if not is_blank(label)]


def _label_columns(opened: OpenedTable) -> list[int]:
    sheet = opened.sheet
    entities = sheet.matching(_ENTITY)
    others = [index for index in range(len(sheet.names)) if index not in (*opened.times.columns, *entities)]
    texts = [index for index in others if not sheet.is_numeric(index)]

    return entities + [index for index in texts if normalised(sheet.names[index]) not in _VALUE_NAMES]


def _rows_with(opened: OpenedTable, index: int, labels: Sequence[str]) -> OpenedTable:
    """The table with only the rows that have one of these labels in a column."""
    sheet = opened.sheet.only(np.array([cell in labels for cell in opened.sheet.column(index)]))
    return replace(opened, sheet=sheet, times=read_times(sheet, opened.publisher, opened.source))


def _value_column(opened: OpenedTable, label: str, label_index: int) -> int:
    """The column that has the values of labelled rows."""
    sheet = opened.sheet
    others = [index for index in range(len(sheet.names)) if index not in (*opened.times.columns, label_index)]
    numeric = [index for index in others if any(map(is_measure, sheet.column(index)[:200]))]
    if opened.source.column:
        return sheet.named(opened.source.column)

    usual = [index for name in _VALUE_NAMES for index in numeric if normalised(sheet.names[index]) == name]
    if usual or len(numeric) == 1:
        return (usual or numeric)[0]
    if not numeric:
        raise opened.origin.fault(f"the rows of {quoted(label)} have no numbers", "Choose other rows")

    cause = f"the rows of {quoted(label)} have numbers under {listing([sheet.names[index] for index in numeric])}"
    raise opened.origin.fault(cause, setting="column=NAME to choose one")


def _registers(column: PowerColumn, request: PowerRequest) -> list[PowerColumn]:
    """Split a column by the labels that `where` keeps, since each counts by itself. Mixed entities are refused."""
    opened = column.opened
    sheet = opened.sheet
    filtered = [sheet.named(name) for name in opened.source.where]
    for index in sheet.matching(_ENTITY):
        entities = list(dict.fromkeys(sheet.column(index)))
        if len(entities) > 1 and index not in filtered:
            cause = f"{quoted(column.heading)} has the values of several sensors: {listing(entities)}"
            raise opened.origin.fault(cause, f"Name one of them as {request.table}.column, or a list of those to add")

    registers = [column]
    for index in filtered:
        registers = [each for register in registers for each in _split(register, index)]

    return registers


def _split(column: PowerColumn, index: int) -> list[PowerColumn]:
    """The column once for each label that the column `index` has."""
    spellings: dict[str, list[str]] = {}
    for cell in dict.fromkeys(column.opened.sheet.column(index)):
        spellings.setdefault(normalised(cell), []).append(cell)

    registers = []
    for cells in spellings.values():
        own = _rows_with(column.opened, index, cells) if len(spellings) > 1 else column.opened
        labels = tuple(dict.fromkeys([*column.labels, cells[0]]))
        registers.append(PowerColumn(own, column.index, labels))

    return registers
