"""A log as whole days of hourly means, which is what every step of the fit works on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter

from harness.core.units import HOUR, Bools, Floats

HOURS_A_DAY = 24
_MOST_MISSING_HOURS = 2
HEATING_DIFFERENCE = 8.0
"""A day on which the rooms are this many K warmer than outdoors is a heating day."""


@dataclass(frozen=True, eq=False)
class Hours:
    """Temperatures are in °C and powers in W. A gap is NaN, and a quantity that was not logged is None."""

    hour_of_day: Floats
    """On the local clock."""
    outdoor: Floats
    room: Floats
    sun: Floats
    electricity: Floats
    heat: Floats | None = None
    """For the rooms and the hot water together."""
    supply: Floats | None = None
    hot_water_share: Floats | None = None
    """The share of the hour's heat that went to the tank."""
    tank: Floats | None = None

    @cached_property
    def complete_days(self) -> Bools:
        """The days with nearly all that the fit needs. The day before must have temperatures, for the stored heat."""
        needed = [self.outdoor, self.room, self.electricity, *([] if self.heat is None else [self.heat])]
        has_temperatures = np.isfinite(by_day(self.outdoor + self.room)).mean(axis=1) >= 0.5
        is_complete = np.isnan(by_day(np.sum(needed, axis=0))).sum(axis=1) <= _MOST_MISSING_HOURS
        return is_complete & np.append(False, has_temperatures)[:-1]

    @cached_property
    def difference(self) -> Floats:
        """How much warmer than outdoors the rooms were on each day. [K]"""
        return daily(interpolated(self.room) - interpolated(self.outdoor))

    @cached_property
    def heating_days(self) -> Bools:
        return self.complete_days & (self.difference >= HEATING_DIFFERENCE)


def by_day(hourly: Floats) -> Floats:
    return hourly.reshape(-1, HOURS_A_DAY)


def daily(hourly: Floats) -> Floats:
    return by_day(hourly).mean(axis=1)


def hours_of(days: Bools) -> Bools:
    return np.repeat(days, HOURS_A_DAY)


def interpolated(values: Floats) -> Floats:
    """The values with a straight line across each gap."""
    known = np.flatnonzero(np.isfinite(values))
    return values if len(known) == len(values) else np.interp(np.arange(len(values)), known, values[known])


def lagged(values: Floats, time_constant: float) -> Floats:
    """The hourly means of a first-order lag that starts at the first value. The time constant is in s."""
    decay = np.exp(-HOUR / time_constant)
    kept = (1 - decay) * time_constant / HOUR
    change = values - values[0]
    return values[0] + (1 - kept) * change + kept * lfilter([0, 1 - decay], [1, -decay], change)
