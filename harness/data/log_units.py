"""Judges the columns of a house's log that state no unit, and tells the user how to state one."""

import re
import shlex

import numpy as np

from harness.core.units import HOUR, Floats
from harness.data.log_headings import LogColumn
from harness.data.log_keywords import spaced_words
from harness.data.sensor_faults import peak_of
from harness.scenario.log import LOG_ROLES
from harness.system.file_errors import quoted

HIGH_POWER = 30e3
"""A home's heat pump may reach this many W, and does not average them."""
_ROOMS_IN_FAHRENHEIT = 50, 95
"""A room's median between these numbers is in °F."""
_OUTDOORS = 26, 35
"""A median outdoor temperature above the first number may be in °F, and above the second it is."""
_WATER = 60, 70
"""A median water temperature is in °F above the first number if the rooms are, and else may be above the second."""
_EMONCMS_POWER = re.compile(r"heatpump_(elec|heat)$")
"""These feeds are in W by convention."""


def stating(column: LogColumn, unit: str) -> str:
    """What to do to give a column a unit."""
    heading = f"{column.heading} [{unit}]"
    key = next((key for key, role in LOG_ROLES.items() if role == column.role), None)
    if key is None or column.number is not None:
        return f"rename it to {quoted(heading)}"
    return f"pass --set {shlex.quote(f'log.columns.{key}={heading}')}"


def doubt(column: LogColumn, taken: str, other: str, meaning: str = "") -> str:
    """The warning about a unit that the size of the numbers does not settle."""
    return (
        f"The column {quoted(column.heading)} has no unit, and was read in {taken}. If it is {meaning}in {other}, the "
        f"results are wrong: {stating(column, other)}. State [{taken}] in the same way if that is right."
    )


def may_be_energy(column: LogColumn, watts: Floats, unit: str, row: float) -> bool:
    """Whether numbers that were read as a power could be the energy of rows of so many seconds, and would differ."""
    if re.search(r"\bpower\b", spaced_words(column.heading)) or (unit == "W" and _EMONCMS_POWER.search(column.heading)):
        return False
    return abs(row / HOUR - 1) > 0.01 and 0 < peak_of(watts) * HOUR / row < HIGH_POWER


def is_fahrenheit(role: str, numbers: Floats, rooms_are: bool) -> tuple[bool, bool]:
    """Whether temperatures are taken to be in °F and not in °C, and whether that is certain."""
    if np.isnan(numbers).all():
        return False, True
    median = float(np.nanmedian(numbers))
    if role == "zone_temperature":
        return _ROOMS_IN_FAHRENHEIT[0] < median < _ROOMS_IN_FAHRENHEIT[1], True
    if role == "outdoor_temperature":
        return (True, True) if median > _OUTDOORS[1] else (rooms_are, not rooms_are and median <= _OUTDOORS[0])
    return (median > _WATER[0], True) if rooms_are else (False, median <= _WATER[1])
