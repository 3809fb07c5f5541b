"""Finds the columns that a scenario names among its data files, and reads the site's powers from them."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from harness.core.errors import InputError, suggest
from harness.data import power_columns
from harness.data.power_columns import PowerColumn
from harness.data.power_request import PATTERNS, PowerRequest
from harness.data.powers import read_power
from harness.data.quantity_series import QuantitySeries, timeline_of
from harness.data.reader import OpenedTable
from harness.system.file_errors import listing, quoted


class FurtherColumns:
    """The columns of a scenario's files other than weather, prices and carbon intensity.

    `tables` has the first table of each file, and `extra` says which of them are files of `data.extra`.
    """

    def __init__(self, tables: Sequence[OpenedTable], extra: Sequence[int]) -> None:
        self._tables = tables
        self._extra = extra
        self._used: set[int] = set()
        self._owners: dict[tuple[object, ...], PowerRequest] = {}
        self._declined = False

    def places(self, name: str) -> dict[int, int]:
        """For each file that has the column with this name or number, the column's index. Some file must have it."""
        found = {file: table.sheet.named(name) for file, table in enumerate(self._tables) if table.sheet.find(name)}
        found = found or self._by_number(name)
        if not found:
            raise self._missing(name)

        self._used |= found.keys()
        return found

    def power(
        self, request: PowerRequest, clock: str | None, longest_gap: int
    ) -> list[tuple[int, QuantitySeries, list[str]]]:
        """A power from each file and part of a file that gives it: the file, the series and its lines of the summary.

        The list is empty if the request names no column, and no file has the standard one.
        """
        if request.declined:
            self._declined = True
            return []

        terms = [self._term(request, name) for name in request.columns] or [self._term(request, None)]
        if len({len(term) for term in terms}) > 1:
            cause = f"{request.table}: the columns {listing(list(request.columns))} do not come in the same files"
            raise InputError(f"{cause}. Give each file all of them, or each of them one file.")

        found = []
        for stretch in zip(*terms, strict=True):
            columns = [column for _, registers in stretch for column in registers]
            self._claim(request, columns)
            self._used |= {file for file, _ in stretch}

            track, facts = read_power(request, columns, clock, longest_gap)
            opened = columns[0].opened
            if opened.times.typical:
                track = replace(track, typical=True, zone=timeline_of(opened.times, clock).zone)
            found.append((stretch[0][0], track, facts))

        return found

    def unused_warnings(self, named_elsewhere: Collection[str]) -> list[str]:
        """Refuse a file of `data.extra` that gives nothing, or warn if it has a column that this run does not want.

        `named_elsewhere` are the columns that the scenario names for other runs, such as another building's.
        """
        warnings = []
        for file in (each for each in self._extra if each not in self._used):
            table = self._tables[file]
            if self._declined or any(self._has(table, name) for name in named_elsewhere):
                continue

            standard = [name for name in PATTERNS if power_columns.standard_columns(table, name)]
            if not standard:
                cause = f"the scenario uses none of its columns, which are {listing(_choices(table))}"
                advice = "Name one as `column` in [site.household] or [site.pv], or take the file out of data.extra"
                raise table.origin.fault(cause, advice)

            needs = "a building with a tank" if standard[0] == "hot_water" else f"the table [site.{standard[0]}]"
            warnings.append(
                f"Warning: {table.origin.name} is not used. Its column needs {needs}, and no other `column`"
            )

        return warnings

    @staticmethod
    def _has(table: OpenedTable, name: str) -> bool:
        return bool(name.isdecimal() or table.sheet.find(name) or name in power_columns.labels_in(table))

    def _term(self, request: PowerRequest, name: str | None) -> list[tuple[int, list[PowerColumn]]]:
        """The registers of a column, or of the standard one, in each table that has it, with the table's file."""
        parts = [(file, part) for file, table in enumerate(self._tables) for part in (table, *table.continued)]
        if name is None:
            return [(file, own) for file, part in parts if (own := power_columns.standard_column(part, request))]

        for search in (power_columns.by_heading, power_columns.by_label):
            if found := [(file, own) for file, part in parts if (own := search(part, name, request))]:
                return found

        indices = self._by_number(name)
        if not indices:
            raise self._missing(name)

        return [(file, power_columns.numbered(part, indices[file], request)) for file, part in parts if file in indices]

    def _by_number(self, name: str) -> dict[int, int]:
        """The index that a column's number stands for, in each file of `data.extra`, or else in each file."""
        if not name.isdecimal():
            return {}

        index = int(name) - 1
        files = [
            file for file in self._extra or range(len(self._tables)) if index in self._tables[file].numeric_columns()
        ]
        if len({tuple(self._tables[file].sheet.names) for file in files}) > 1:
            places = " and ".join(self._tables[file].origin.name for file in files)
            raise InputError(f"{places} each have a column {name}. Give the column a name of its own, and use that.")

        return dict.fromkeys(files, index)

    def _claim(self, request: PowerRequest, columns: Sequence[PowerColumn]) -> None:
        """Refuse to read the same cells twice, as would happen if two files had the same heading."""
        for column in columns:
            if owner := self._owners.get(column.cells):
                users = (
                    f"{request.table} reads it twice"
                    if owner == request
                    else f"{owner.table} and {request.table} both read it"
                )
                advice = "Give each a heading or a sensor's name of its own as `column`"
                raise column.opened.origin.fault(f"the column {column.title} has one series, and {users}", advice)
            self._owners[column.cells] = request

    def _missing(self, name: str) -> InputError:
        hint = suggest(name, [choice for table in reversed(self._tables) for choice in _choices(table)])
        places = ", ".join(table.origin.name for table in self._tables)

        return InputError(f"{places}: there is no column {quoted(name)}, which the scenario needs. {hint}")


def _choices(table: OpenedTable) -> list[str]:
    """The names by which a series of the table can be chosen."""
    headings = [table.sheet.names[index] for index in table.numeric_columns()]
    return headings + power_columns.labels_in(table)
