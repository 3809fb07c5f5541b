"""Reads the log of a building: a table of its temperatures, heat flows, electricity and weather over time.

It may come from a monitoring system, from another simulation tool, or from a run. The reader finds the times, what each
column holds and its unit. What must be present, and what to do about gaps, is for its callers to decide.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.core.errors import InputError, suggest
from harness.core.physical_units import SECONDS_IN, TEMPERATURE, Unit, unit_named, units_of
from harness.core.units import Floats, Ints
from harness.data.cell_grids import grids
from harness.data.headings import HeadingMeaning, split_unit
from harness.data.log_entities import EntityRows, has_entities, with_switches_as_numbers
from harness.data.log_headings import LogColumn, recognise_columns
from harness.data.log_keywords import role_by_keywords
from harness.data.numbers import read_numbers
from harness.data.reader import OpenedTable, open_table
from harness.data.sheet import Sheet, find_simulation_sheet, normalised
from harness.data.timeline import Timeline, to_timeline
from harness.scenario.data import DataSource
from harness.scenario.log import LOG_ROLES
from harness.system.file_errors import FileOrigin, quoted
from harness.system.text_encoding import read_bytes

_ELAPSED = re.compile(r"^(?:t|time|zeit|(?:sim|simulation|elapsed)[_ ]?time)(?:[_ \[(]+(?:in |/ ?)?([a-z]+)[\])]?)?$")
_UNIX_TIMES = 3e8
"""Larger counts of seconds are taken as Unix times, since no simulation runs for ten years."""
_LEAST_KELVIN = 150
"""Temperatures without a unit are in K if most of them are above this, and otherwise in °C."""


@dataclass(frozen=True)
class LoggedQuantity:
    """The numbers of one column."""

    values: Floats
    """A value in SI units, or NaN, for each time of the log."""
    unit: Unit
    """The unit in which the file's numbers were read."""
    has_stated_unit: bool
    """False if neither the heading nor the cells name the unit."""
    rows: Ints
    """The sheet's row for each value."""


class _DatedRows:
    """Rows with timestamps, in any order. Rows with the same time must not contradict each other."""

    def __init__(self, opened: OpenedTable, zone: str | None) -> None:
        self._opened = opened
        self.sheet = opened.sheet
        self.headings = opened.sheet.names
        self.time_columns = opened.times.columns
        self.timeline = to_timeline(opened.times, opened.times.zone or zone)
        self.time = self.timeline.stamp.astype(float)

    def numbers(self, place: int, is_switch: bool = False) -> tuple[Floats, Ints, str | None]:
        """A value or NaN for each time, the row that gives it, and any text that stands beside the numbers."""
        sheet = self.sheet
        if is_switch:
            cells = with_switches_as_numbers(sheet.column(place))
            by_row, beside = read_numbers(cells, sheet.names[place], sheet.lines, sheet.origin, None, sheet.decimal)
        else:
            by_row, beside = self._opened.numbers(place)
            by_row = self._opened.bare_numbers(place) if beside else by_row

        slots, rows = np.unique(self.timeline.slot, return_index=True)
        rows = rows[slots >= 0]
        with_value, their_rows = self._opened.placed(by_row, self.timeline)
        rows[with_value] = their_rows
        return by_row[rows], rows, next(iter(beside), None)


@dataclass(frozen=True)
class _ElapsedRows:
    """Rows with the elapsed time of a simulation."""

    sheet: Sheet
    time_columns: list[int]
    time: Floats
    rows: Ints

    @property
    def headings(self) -> list[str]:
        return self.sheet.names

    def numbers(self, place: int, is_switch: bool = False) -> tuple[Floats, Ints, str | None]:
        by_row, beside = _sheet_numbers(self.sheet, place)
        return by_row[self.rows], self.rows, beside


class BuildingLog:
    """A building's log, with its columns recognised by the roles of `plant.mapping.ROLES`.

    Parameters
    ----------
    path : Path
        The file.
    zone : str, optional
        The time zone of timestamps that have no offset.
    start : int, optional
        The UTC time in s from which a simulation's elapsed time counts. Without it, the times must be dates.
    variables : mapping, optional
        What a column means if its heading is one of these names, such as those of an FMU's variables.
    named_rooms : bool
        Whether rooms with names, as in `T kitchen` and `Q kitchen`, become zones in the order of their columns.
    named : mapping, optional
        The user's choice of a column for some of `LOG_ROLES`, as in `log.columns`.
    optional : collection of str
        The keys of `named` whose column the file may lack.

    Attributes
    ----------
    time : ndarray
        The distinct times in increasing order, in UTC seconds.
    columns : list of LogColumn
        The columns that were recognised, in the file's order.
    """

    def __init__(
        self,
        path: Path,
        *,
        zone: str | None = None,
        start: int | None = None,
        variables: Mapping[str, HeadingMeaning] | None = None,
        named_rooms: bool = False,
        named: Mapping[str, str] | None = None,
        optional: Collection[str] = (),
    ) -> None:
        source = DataSource(file=path, format="plain", typical=False)
        elapsed = None if start is None else _elapsed_rows(source, start)
        self.opened = None if elapsed else open_table(source, None, lambda _: None)[0]
        self._rows = elapsed or _dated_rows(self.opened, zone)
        self.entities = self._rows if isinstance(self._rows, EntityRows) else None
        self._read: set[int] = set()

        self.time = self._rows.time
        self.origin = self._rows.sheet.origin
        self.headings = self._rows.headings
        others = {place: each for place, each in enumerate(self.headings) if place not in self._rows.time_columns}
        self.columns = recognise_columns(others, variables or {}, named_rooms)
        self._others = others
        self.left_out = {LOG_ROLES[role] for role, heading in (named or {}).items() if not heading}
        chosen = (self._named(role, heading, role in optional) for role, heading in (named or {}).items() if heading)
        self.named = {column.role: column for column in chosen if column}
        taken = {column.place for column in self.named.values()}
        free = (each for each in self.columns if each.role not in {*self.named, *self.left_out})
        self.columns = sorted([*(each for each in free if each.place not in taken), *self.named.values()])

    def _named(self, role: str, heading: str, is_optional: bool) -> LogColumn | None:
        """The column with this heading. The user may leave out its unit, or add one."""
        name, unit = split_unit(heading)
        bare = {place: split_unit(each)[0] for place, each in self._others.items()}
        for wanted, among in ((heading, self._others), (heading, bare), (name, self._others), (name, bare)):
            for place, each in among.items():
                if normalised(each) == normalised(wanted):
                    own = self._others[place]
                    stated = unit if wanted != heading else split_unit(own)[1]
                    return LogColumn(place, own, LOG_ROLES[role], None, stated, True)
        if is_optional:
            return None
        cause = f"there is no column {quoted(heading)} for the {role.replace('_', ' ')}"
        raise self.origin.fault(cause, suggest(heading, list(self._others.values())))

    def candidates(self, role: str) -> list[LogColumn]:
        """The columns without a number that may hold a role: those that `column` knows, or else those by key words."""
        if role in self.left_out:
            return []
        if known := [each for each in self.columns if each.role == role and each.number is None]:
            most_certain = max(each.certainty for each in known)
            return [each for each in known if each.certainty == most_certain]

        if self.numbered(role):
            return []

        taken = {each.place for each in self.columns if each.role != "energy"}
        meanings = {place: role_by_keywords(each) for place, each in self._others.items() if place not in taken}
        return [
            LogColumn(place, self._others[place], role, None, meant[1], False)
            for place, meant in meanings.items()
            if meant and meant[0] == role
        ]

    @property
    def timeline(self) -> Timeline:
        """The interval that each time stands for. Only a log with dates has these."""
        assert not isinstance(self._rows, _ElapsedRows)
        return self._rows.timeline

    def numbered(self, role: str) -> dict[int, LogColumn]:
        """The columns of a role that have a number, by that number as the file counts it."""
        numbers = [each.number for each in self.columns if each.role == role and each.number is not None]
        return {number: column for number in numbers if (column := self.column(role, number))}

    def column(self, role: str, number: int | None = None) -> LogColumn | None:
        """The column of a role with this number, or the one without a number.

        Of several headings with that meaning, the most certain one wins.
        """
        alike = [each for each in self.columns if each.role == role and each.number == number]
        most_certain = max((each.certainty for each in alike), default=0)
        alike = [each for each in alike if each.certainty == most_certain]
        if len(alike) > 1:
            both = f"{quoted(alike[0].heading)} and {quoted(alike[1].heading)}"
            raise self.origin.fault(f"{both} both seem to be the {role.replace('_', ' ')}", "Rename or delete one")
        return alike[0] if alike else None

    def numbers(self, column: LogColumn) -> tuple[Floats, Unit | None]:
        """A column's numbers as the file has them, and the unit that it states."""
        values, _, beside = self._rows.numbers(column.place, is_switch=column.role == "heats_tank")
        self._read.add(column.place)
        return values, unit_named(beside) if beside else column.unit

    def read(self, column: LogColumn, quantity: str) -> LoggedQuantity:
        """Reads a column that holds this physical quantity. Without a unit, all but temperatures are in SI units."""
        values, rows, beside = self._rows.numbers(column.place)
        stated = unit_named(beside) if beside else column.unit
        if stated and stated.quantity != quantity:
            heading = quoted(column.heading)
            if beside:
                cause = f"{quoted(stated.name)} stands beside the numbers under {heading}"
            else:
                cause = f"{heading} seems to be the {column.role.replace('_', ' ')}"
                cause += f", and {stated.name} is not a unit for that"
            raise self.origin.fault(cause, f"Use one of {', '.join(each.name for each in units_of(quantity))}")

        in_celsius = quantity == TEMPERATURE and (values > _LEAST_KELVIN).sum() <= (values <= _LEAST_KELVIN).sum()
        unit = stated or (unit_named("degC") if in_celsius else units_of(quantity)[0])
        self._read.add(column.place)
        return LoggedQuantity(unit.to_si(values), unit, stated is not None, rows)

    def unread(self) -> list[str]:
        """The headings of the columns that have not been read, apart from the time."""
        used = {*self._read, *self._rows.time_columns}
        return [heading for place, heading in enumerate(self.headings) if heading and place not in used]

    def line(self, row: int) -> int:
        """The line of the file that holds a row of the sheet."""
        return int(self._rows.sheet.lines[row])

    def cell_fault(self, row: int, column: LogColumn, problem: str, advice: str) -> InputError:
        """An error that quotes a cell, and names its column and its line."""
        if self.entities:
            return self.origin.fault(f"{quoted(column.heading)} {problem}", advice, line=self.line(row))
        return _cell_fault(self._rows.sheet, row, column.place, problem, advice)


def _dated_rows(opened: OpenedTable | None, zone: str | None) -> _DatedRows | EntityRows:
    assert opened
    return EntityRows(opened, zone) if has_entities(opened.sheet) else _DatedRows(opened, zone)


def _cell_fault(sheet: Sheet, row: int, place: int, problem: str, advice: str) -> InputError:
    cause = f"{quoted(sheet.column(place)[row])} under {quoted(sheet.names[place])} {problem}"
    return sheet.origin.fault(cause, advice, line=int(sheet.lines[row]))


def _sheet_numbers(sheet: Sheet, place: int) -> tuple[Floats, str | None]:
    name = sheet.names[place]
    values, beside = read_numbers(sheet.column(place), name, sheet.lines, sheet.origin, None, sheet.decimal)
    if len(beside) > 1:
        cause = f"the numbers under {quoted(name)} have different units beside them"
        raise sheet.origin.fault(cause, "Use one", line=max(beside.values()))
    return values, next(iter(beside), None)


def _elapsed_rows(source: DataSource, start: int) -> _ElapsedRows | None:
    """Reads a table whose time is the elapsed time of a simulation. The result is None if its times are dates."""
    grid = next(grids(read_bytes(source.file), FileOrigin(str(source.file)), source), None)
    if not (found := grid and find_simulation_sheet(grid, _ELAPSED)):
        return None

    sheet, place = found
    unit = _ELAPSED.sub(r"\1", sheet.names[place].lower())
    count = _sheet_numbers(sheet, place)[0]
    is_day_number = not unit and count[0] > 20_000 and not (np.diff(count) >= 1).any()
    if count[0] > _UNIX_TIMES or is_day_number:
        return None
    if (unit or "s") not in SECONDS_IN:
        raise sheet.origin.fault(f"the unit of {quoted(sheet.names[place])} is unknown", "Write s, min, h or d")

    time = start + np.round(count * SECONDS_IN[unit or "s"], 2)
    if (backwards := np.flatnonzero(~(np.diff(time) >= 0))).size:
        row = int(backwards[0]) + 1
        raise _cell_fault(sheet, row, place, "does not follow the row before", "Sort the rows by time")

    # Modelica tools write a row before an event and one after it. The later one holds from then on.
    rows = np.flatnonzero(np.append(np.diff(time) > 0, True))
    return _ElapsedRows(sheet, [place], time[rows], rows)
