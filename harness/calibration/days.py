"""Cuts a log into days, refuses one that has too few, and holds some back for the check."""

import math

import numpy as np

from harness.calibration.hours import HEATING_DIFFERENCE, HOURS_A_DAY, Hours
from harness.core.errors import InputError
from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Bools, Floats
from harness.data.house_log import HouseLog
from harness.system.file_errors import count

LEAST_DAYS = 20
_WEEK = 7
_ONE_IN = 4
_MOST_HELD_BACK = 63


def hours_of_log(log: HouseLog) -> Hours:
    """A day is 24 hours, also where the clocks change."""
    log = log.rows(slice(len(log.time) // HOURS_A_DAY * HOURS_A_DAY))
    assert log.electricity is not None and log.step == HOUR

    def logged(values: Floats | None, zero: float = 0.0) -> Floats | None:
        return None if values is None or np.isnan(values).all() else values - zero

    return Hours(
        hour_of_day=log.clock % DAY / HOUR,
        outdoor=log.outdoor_temperature - ZERO_CELSIUS,
        room=log.room_temperature - ZERO_CELSIUS,
        sun=log.irradiance,
        electricity=log.electricity,
        heat=logged(log.heat),
        supply=logged(log.supply_temperature, ZERO_CELSIUS),
        hot_water_share=logged(log.hot_water),
        tank=logged(log.tank_temperature, ZERO_CELSIUS),
    )


def is_enough(hours: Hours) -> bool:
    return hours.complete_days.sum() >= LEAST_DAYS and hours.heating_days.sum() >= LEAST_DAYS


def refusal(hours: Hours, name: str) -> InputError:
    complete = int(hours.complete_days.sum())
    advice = "Log at least three weeks of the heating season."
    if complete < LEAST_DAYS:
        return InputError(
            f"{name}: the log is too short. After its first day, it has {count(complete, 'whole day')} with the "
            f"electricity and the outdoor and room temperatures, and a calibration needs {LEAST_DAYS}. {advice}"
        )
    return InputError(
        f"{name}: the log has too little cold weather to show the heat loss. The rooms are {HEATING_DIFFERENCE:g} K "
        f"warmer than outdoors on {hours.heating_days.sum()} of its {complete} whole days, and a calibration needs "
        f"{LEAST_DAYS} such days. {advice}"
    )


def held_back(hours: Hours) -> Bools:
    """Every fourth week of the heating days. The blocks are shorter in a short log, and further apart in a long one.

    Summer is not judged, since the day on which the tank is heated is chance, and the rooms' temperature is free.
    """
    days = np.flatnonzero(hours.heating_days)
    block = np.clip(len(days) // (2 * _ONE_IN), 1, _WEEK)
    one_in = max(_ONE_IN, math.ceil(len(days) / _MOST_HELD_BACK))
    held = np.zeros(len(hours.heating_days), bool)
    held[days[np.arange(len(days)) // block % one_in == one_in // 2]] = True
    return held
