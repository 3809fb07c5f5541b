"""Turns a comfort schedule into temperature bounds for each time step and zone."""

import numpy as np
from numpy.typing import NDArray

from harness.core.conditions import Level
from harness.core.errors import InputError
from harness.core.units import ZERO_CELSIUS, Bools, Floats
from harness.data import DataTable
from harness.scenario.comfort import LEVELS, Band, Comfort
from harness.schedule.calendar import Timetable
from harness.schedule.occupancy import head_count
from harness.schedule.pmv import temperature_at

_CODES = {"off": Level.STANDBY, "I": Level.COMFORT, "II": Level.MEDIUM, "III": Level.ECO}


def bands(
    comfort: Comfort, zones: int, table: DataTable, timetable: Timetable
) -> tuple[Floats, Floats, NDArray[np.int8], Floats]:
    """The lower and upper bounds in K, the comfort level and the number of people, each of shape (steps, zones).

    The default band applies first. Occupancy overrides it, and the rules override both, in their order.
    """
    shape = (len(timetable), zones)
    lower = np.empty(shape)
    upper = np.empty(shape)
    people = np.empty(shape)
    level = np.empty(shape, np.int8)

    def apply_band(
        band: Band, where: Bools | bool, present: Floats | float | None, unnamed: Level = Level.OTHER
    ) -> None:
        low, high, codes = _bounds(band, zones, unnamed)
        np.copyto(lower, low + ZERO_CELSIUS, where=where)
        np.copyto(upper, high + ZERO_CELSIUS, where=where)
        np.copyto(level, codes, where=where)
        np.copyto(people, codes != Level.STANDBY if present is None else present, where=where)

    # A default band with other bands on top is a set-back, which the rule-based controllers treat as standby.
    apply_band(comfort.default, True, None, Level.STANDBY if comfort.rules or comfort.occupancy else Level.OTHER)
    if comfort.logged:  # The log gives the bounds later. The rooms count as lived in.
        level[:] = Level.OTHER
        people[:] = 1
    if comfort.occupancy:
        people[:] = head_count(comfort.occupancy, zones, table)
        apply_band(comfort.occupancy, people > 0, people)
    for index, rule in enumerate(comfort.rules):
        rooms = np.arange(1, zones + 1)
        if rule.rooms and max(rule.rooms) > zones:
            raise InputError(f"rules.{index}.rooms: there is no room {max(rule.rooms)}; the building has {zones}.")
        apply_band(rule, np.outer(timetable.during(rule), np.isin(rooms, rule.rooms or rooms)), rule.people)
    return lower, upper, level, people


def _bounds(band: Band, zones: int, unnamed: Level) -> tuple[Floats, Floats, NDArray[np.int8]]:
    """A band's lower and upper bounds in °C and its level, for each zone. A band without a level gets `unnamed`."""
    if band.level:
        limits = [LEVELS[name] for name in band.level]
        codes = [_CODES[name] for name in band.level]
    elif band.pmv:
        low, high = (temperature_at(v, band.clothing, band.activity, band.humidity, band.air_speed) for v in band.pmv)
        limits = [(low, high)]
        codes = [unnamed]
    else:
        assert band.lower is not None and band.upper is not None
        limits = [(band.lower, band.upper)]
        codes = [unnamed]
    lower, upper = np.resize(limits, (zones, 2)).T
    return lower, upper, np.resize(codes, zones).astype(np.int8)
