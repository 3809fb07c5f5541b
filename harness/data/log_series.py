"""Turns the columns of a building's log into series in SI units, whichever way the logger wrote them."""

import re
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from harness.core.physical_units import ENERGY, IRRADIANCE, POWER, TEMPERATURE, Unit, unit_named
from harness.core.units import DAY, HOUR, JOULES_PER_KWH, Floats
from harness.data import log_units
from harness.data.building_log import BuildingLog, LoggedQuantity
from harness.data.counters import counted_rate, is_counter
from harness.data.log_entities import until_next_row
from harness.data.log_headings import LogColumn
from harness.data.log_keywords import names_heat_pump, spaced_words
from harness.data.log_units import HIGH_POWER
from harness.data.series import IntervalSeries
from harness.scenario.log import LOG_ROLES
from harness.system.file_errors import count, listing, quoted

_FAHRENHEIT = unit_named("degF")
_MIN_WATTS = 50
"""A power with no unit that stays below this is more likely in kW."""
_RARE = 0.01
"""Values out of range are a sensor's error codes up to this share of a column, and beyond it a wrong unit."""
_SPARSE_STEP = 300
"""Only a log with rows at most this many seconds apart is taken to leave out the values that have not changed."""
_LONGEST_HELD = DAY
"""In such a log, a value other than zero holds no longer than this."""
_LONGEST_SPREAD = 6 * HOUR
"""If a counter has no reading for longer, its energy is not spread over that time, which is a gap."""
_WATER = 4.15e6
"""The volumetric heat capacity of heating water at about 35 °C. [J/(m³·K)]"""
_FLOW_UNITS = {"l/min": 1e-3 / 60, "lpm": 1e-3 / 60, "l/h": 1e-3 / HOUR, "l/s": 1e-3, "m3/h": 1 / HOUR, "kg/s": 1e-3}
_WITHOUT_FLOW = "leave the column out with --set log.columns.flow_rate=''"
_USUAL_FLOWS = (4, 100)
"""A home's pump moves between these many litres a minute."""


class StandardColumn(NamedTuple):
    """A column's name in a run's series, with a place for the zone's number, and the values that it can have."""

    name: str
    unit: str = "W"
    lowest: float = -1e10
    highest: float = 1e10

    def named(self, zone: int | None) -> str:
        return self.name.format(f"_{zone}" if zone else "")


STANDARD = {
    "zone_temperature": StandardColumn("temperature{}_c", "degC", -30, 60),
    "delivered_heat": StandardColumn("heat{}_w"),
    "heat_flow": StandardColumn("request{}_w"),
    "gains": StandardColumn("gains{}_w"),
    "outdoor_temperature": StandardColumn("outdoor_temperature_c", "degC", -90, 70),
    "irradiance": StandardColumn("irradiance_w_m2", "W/m2", -50, 2000),
    "power": StandardColumn("power_w"),
    "capacity": StandardColumn("capacity_w"),
    "measured_supply_temperature": StandardColumn("supply_temperature_c", "degC", -30, 110),
    "return_temperature": StandardColumn("return_temperature_c", "degC", -30, 110),
    "tank_temperature": StandardColumn("tank_temperature_c", "degC", -30, 110),
}
_WATER_SIDE = ("flow_rate", "measured_supply_temperature", "return_temperature")


class LogSeries:
    """The series of a log with dates.

    It holds the values of sparse rows, differences counters, and computes the heat from the water if need be. With
    `guesses_units`, a column without a unit may be read in kW or °F, and is otherwise refused if it needs them.
    """

    def __init__(self, log: BuildingLog, guesses_units: bool = False) -> None:
        self.log = log
        self._guesses_units = guesses_units
        self._guesses_kilowatts = guesses_units or bool(log.entities)
        self.readings: list[str] = []
        """How each column was read, unless it has the standard name and unit."""
        self.skipped: list[str] = []
        self.doubts: list[str] = []
        """A warning for each unit that is a guess."""

    def column(self, role: str) -> LogColumn | None:
        """The one column without a number that holds a role.

        The heat pump's meter is preferred to one that may be the whole house's, and then a power to a counter.
        """
        found = self.log.candidates(role)
        if role == "power" and not any(each.is_plain for each in found):
            found = [each for each in found if names_heat_pump(each.heading)] or found
        found = [each for each in found if not _names_energy(each)] or found
        if len(found) > 1:
            key = next((key for key, each in LOG_ROLES.items() if each == role), None)
            names = " and ".join(quoted(each.heading) for each in found[:2])
            advice = f"Rename or delete one, or choose with {naming(key)}" if key else "Rename or delete one"
            raise self.log.origin.fault(f"{names} both seem to be the {role.replace('_', ' ')}", advice)
        return found[0] if found else None

    def has(self, role: str) -> bool:
        """Whether the log gives a role for the whole building."""
        return bool(self.log.candidates(role)) or (role == "delivered_heat" and self._has_water_side())

    def of_role(self, role: str) -> IntervalSeries:
        """The series of a role that the log `has`."""
        column = self.column(role)
        series = self.of_column(column) if column else None
        if role == "delivered_heat" and not (series and len(series.start)) and self._has_water_side():
            return self._heat_of_water()
        assert series
        return series

    def of_column(self, column: LogColumn, zone: int | None = None) -> IntervalSeries:
        """A column's series, which is empty if the column is."""
        if column.role in ("power", "delivered_heat") and (counted := self._from_energy(column, zone)):
            return counted
        return self._on_rows(*self.held(self._values(column, zone)))

    def power_on_rows(self, column: LogColumn) -> Floats | None:
        """The power from each time of the log on, if the column is a counter or each row's energy."""
        if (series := self._from_energy(column, None)) is None:
            return None
        row = np.searchsorted(series.start, self.log.time, "right") - 1
        return np.where(self.log.time < np.append(series.end, 0)[row], np.append(series.values, np.nan)[row], np.nan)

    def missing(self, key: str) -> Exception:
        """The error for one of `LOG_ROLES` that the log lacks."""
        cause = f"no column holds the {key.replace('_', ' ')}, among {listing(self.log.headings, 20)}"
        return self.log.origin.fault(cause, f"Name it with {naming(key)}")

    def _on_rows(self, values: Floats, is_held: bool) -> IntervalSeries:
        timeline = until_next_row(self.log.timeline) if is_held else self.log.timeline
        return IntervalSeries(timeline.start, timeline.end, timeline.stamp, values, "energy").take(~np.isnan(values))

    def held(self, values: Floats) -> tuple[Floats, bool]:
        """Fills in a column that has a value only where it changes, and says whether it is such a column."""
        time = self.log.time
        known = np.flatnonzero(~np.isnan(values))
        holes = np.count_nonzero(np.diff(known) > 1)
        if self.log.entities or len(known) < 2 or holes < 0.1 * len(known) or np.median(np.diff(time)) > _SPARSE_STEP:
            return values, False

        last = np.maximum.accumulate(np.where(np.isnan(values), 0, np.arange(len(values))))
        holds = (time - time[last] <= _LONGEST_HELD) | (values[last] == 0)
        return np.where(holds, values[last], np.nan), True

    def _values(self, column: LogColumn, zone: int | None = None) -> Floats:
        """A column's value at each time, without the few that are impossible."""
        if column.role == "flow_rate":
            return self._flow_rate(column)
        if column.role == "heats_tank":
            return self._tank_switch(column)

        standard = STANDARD[column.role]
        standard_unit = unit_named(standard.unit)
        name = standard.named(zone)
        heading = quoted(column.heading)
        assert standard_unit.quantity in (TEMPERATURE, POWER, IRRADIANCE)
        logged = self.log.read(column, standard_unit.quantity)

        largest = np.nanmax(np.abs(logged.values), initial=0)
        if standard_unit.quantity == POWER and not logged.has_stated_unit and 0 < largest < _MIN_WATTS:
            if not self._guesses_kilowatts:
                cause = f"{heading} has no unit, and its numbers are too small for W"
                raise self.log.origin.fault(cause, f"Name the unit, as in {quoted(column.heading + ' [kW]')}")
            logged = replace(logged, values=1000 * logged.values, unit=unit_named("kW"))
        if self._guesses_units and not logged.has_stated_unit:
            logged = self._judged(column, logged)
        if column.heading != name or logged.unit != standard_unit:
            self.readings.append(f"{heading} in {logged.unit.name} as {name}")

        shown = logged.values - standard_unit.offset
        wrong = (shown < standard.lowest) | (shown > standard.highest)
        if wrong.sum() > _RARE * np.isfinite(shown).sum():
            cause = f"{shown[wrong][0]:g} under {heading} is not between {standard.lowest:g} and {standard.highest:g}"
            cause += "" if column.heading == name else f" {standard.unit}"
            advice = "Check the unit, or empty the cell if it marks a missing value"
            if logged.unit == unit_named("degC") and not logged.has_stated_unit:
                advice += f". If it is in °F, {log_units.stating(column, '°F')}"
            raise self.log.origin.fault(cause, advice, line=self.log.line(logged.rows[wrong][0]))
        if wrong.any():
            self.skipped.append(f"Skipped {count(int(wrong.sum()), 'impossible value')} under {heading}.")
        return np.where(wrong, np.nan, logged.values)

    def _judged(self, column: LogColumn, logged: LoggedQuantity) -> LoggedQuantity:
        """A column without a unit in the likeliest one. It notes a doubt if another is possible."""
        unit = logged.unit
        if unit.quantity == POWER and not self.log.entities and len(self.log.time) > 1:
            if log_units.may_be_energy(column, logged.values, unit.name, float(np.median(np.diff(self.log.time)))):
                self.doubts.append(log_units.doubt(column, unit.name, f"{unit.name}h", "each row's energy "))
        elif unit == unit_named("degC"):
            numbers = logged.values - unit.offset
            is_fahrenheit, is_certain = log_units.is_fahrenheit(column.role, numbers, self._rooms_are_fahrenheit)
            if not is_certain:
                taken, other = ("°F", "°C") if is_fahrenheit else ("°C", "°F")
                self.doubts.append(log_units.doubt(column, taken, other))
            if is_fahrenheit:
                return replace(logged, values=_FAHRENHEIT.to_si(numbers), unit=_FAHRENHEIT)
        return logged

    @cached_property
    def _rooms_are_fahrenheit(self) -> bool:
        role = "zone_temperature"
        rooms = map(self.log.numbers, self.log.numbered(role).values() or self.log.candidates(role))
        return any(
            unit == _FAHRENHEIT if unit else log_units.is_fahrenheit(role, numbers, False)[0] for numbers, unit in rooms
        )

    def _from_energy(self, column: LogColumn, zone: int | None) -> IntervalSeries | None:
        """The power from a counter's readings or from each row's energy, or None if the column holds a power."""
        values, unit = self.log.numbers(column)
        if any(each and each.quantity != ENERGY for each in (unit, column.unit)):
            return None

        timeline = self.log.timeline
        entities = self.log.entities
        rows = entities.changes(column.place) if entities else np.arange(len(values))
        rows = rows[~np.isnan(values[rows])]
        if len(rows) < 2:
            return self._on_rows(np.full(len(values), np.nan), False) if unit else None

        time = (timeline.end if entities and entities.is_read_at_end(column.place) else timeline.stamp)[rows]
        is_per_row = entities and entities.is_per_row(column.place)
        counts = not is_per_row and is_counter(time, values[rows], timeline.zone)
        if not (unit or _names_energy(column) or (counts and np.mean(np.diff(values[rows]) < 0) < _RARE)):
            return None
        if counts is None:
            cause = f"{quoted(column.heading)} may be a counter's readings, or each row's energy"
            raise self.log.origin.fault(cause, "Use a longer log, or a column of power")

        if not unit:
            amounts = np.maximum(np.diff(values[rows]), 0) if counts else values[rows][:-1]
            unit = unit_named("kWh" if np.mean(amounts / np.diff(time)) * JOULES_PER_KWH < HIGH_POWER else "Wh")
        form = "a counter" if counts else "each row's energy"
        self.readings.append(f"{quoted(column.heading)}, {form} in {unit.name}, as {STANDARD[column.role].named(zone)}")
        if not counts:
            return self._on_rows(unit.to_si(values) / (timeline.end - timeline.start), False)

        counted = counted_rate(time, values[rows], timeline.zone, HIGH_POWER / unit.scale, "bursts")
        series = replace(counted.series, values=unit.to_si(counted.series.values), shape="energy")
        return series.take(~counted.spread | (series.end - series.start <= _LONGEST_SPREAD))

    def _tank_switch(self, column: LogColumn) -> Floats:
        values = self.log.numbers(column)[0]
        if not column.is_plain and (values > 1).any():
            cause = f"{quoted(column.heading)} has numbers above 1, so it may not be a switch"
            raise self.log.origin.fault(cause, f"If it is one, name it with {naming('hot_water')}")
        self.readings.append(f"{quoted(column.heading)} as the heating of hot water")
        return np.clip(values, 0, 1)

    def _flow_rate(self, column: LogColumn) -> Floats:
        """The flow in m³/s. Without a unit, it is the one that gives a flow that a home's pump can have."""
        values, unit = self.log.numbers(column)
        name = _flow_unit(unit)
        if not name:
            running = np.quantile(values[values > 0], 0.95) if (values > 0).any() else _USUAL_FLOWS[0]
            name = "m3/h" if running < _USUAL_FLOWS[0] else "l/min" if running < _USUAL_FLOWS[1] else "l/h"
            if self._guesses_units and name == "m3/h":
                self.doubts.append(log_units.doubt(column, name, "l/s"))
            if self._guesses_units and name != "l/h" and self._rooms_are_fahrenheit:
                self.doubts.append(
                    f"The column {quoted(column.heading)} has no unit, and was read in {name}. If it is in gallons, "
                    f"the heat is wrong: {_WITHOUT_FLOW}. If not, {log_units.stating(column, name)}."
                )
        if name not in _FLOW_UNITS:
            cause = f"{quoted(column.heading)} seems to be the flow rate, and {name} is not a unit for that"
            raise self.log.origin.fault(cause, f"Use one of {', '.join(_FLOW_UNITS)}, or {_WITHOUT_FLOW}")
        self.readings.append(f"{quoted(column.heading)} in {name} as the flow rate")
        return values * _FLOW_UNITS[name]

    def _has_water_side(self) -> bool:
        return "delivered_heat" not in self.log.left_out and all(map(self.log.candidates, _WATER_SIDE))

    def _heat_of_water(self) -> IntervalSeries:
        columns = [column for role in _WATER_SIDE if (column := self.column(role))]
        (flow, supply, back), are_held = zip(*(self.held(self._values(column)) for column in columns), strict=True)
        self.readings.append("the heat from the flow rate and the two water temperatures")
        if np.median(np.diff(self.log.time)) > 3 * _SPARSE_STEP:
            self.skipped.append(
                "Warning: the heat is computed from means over long rows, which understates it whenever the heat pump "
                "runs for part of a row. Use rows of five minutes or less, or a column of heat."
            )
        return self._on_rows(np.where(flow == 0, 0, _WATER * flow * (supply - back)), any(are_held))


def naming(key: str) -> str:
    """How the user names the column for one of `LOG_ROLES`."""
    return f"--set log.columns.{key}=HEADING"


def _names_energy(column: LogColumn) -> bool:
    if column.unit:
        return column.unit.quantity == ENERGY
    return bool(re.search(r"\b(energy|kwh|wh)\b", spaced_words(column.heading)))


def _flow_unit(unit: Unit | None) -> str | None:
    return unit and unit.name.lower().replace(" ", "").replace("³", "3")
