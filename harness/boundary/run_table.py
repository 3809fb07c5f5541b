"""A run's data with its warm-up, and the rule that ties the calendar to the time of a building's own year."""

from dataclasses import dataclass, replace
from datetime import date

from harness.core import time_zones
from harness.core.units import DAY, Floats
from harness.data import DataTable

COMMON_YEAR = 2018
"""It has 365 days and begins on a Monday."""


@dataclass(frozen=True)
class RunTable(DataTable):
    """Its rows begin with those of the warm-up. `steps` and `days` count only the period."""

    warm_up: int = 0
    """The number of rows before the period."""
    start_time: float = 0.0
    """The FMU's time at the start of the period, for a building with internal boundary conditions. [s]"""
    gains: Floats | None = None
    """The building's own internal gains (zones). [W]"""

    @property
    def first_time(self) -> float:
        """The FMU's time at the start of the warm-up. [s]"""
        return self.start_time - self.warm_up * self.step

    def rows(self, start: int, stop: int | None = None) -> "RunTable":
        """A view of these rows. `start` must not lie after the start of the period."""
        part = slice(start, stop)
        names = ("time", "clock", "price", "outdoor_temperature", "irradiance", "carbon", "gains")
        arrays = {name: values[part] for name in names if (values := getattr(self, name)) is not None}
        columns = {name: values[part] for name, values in self.columns.items()}
        return replace(self, **arrays, columns=columns, warm_up=self.warm_up - start)


def time_of_year(day: date, zone: str | None = None) -> float:
    """The seconds from New Year to the start of this day, in a year of 365 days and without clock changes.

    Weather files have no 29 February, so that day counts as 1 March.
    """
    new_year = time_zones.day_number(date(day.year, 1, 1))
    number = time_zones.day_number(day)
    first, last = (int(time_zones.midnights(each, 0, zone)[0]) for each in (new_year, number))
    leap_days = (date(day.year, 3, 1) - date(day.year, 2, 28)).days - 1 if day.month > 2 else 0
    return float(last - first - leap_days * DAY)
