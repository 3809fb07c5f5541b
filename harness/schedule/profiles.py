"""Turns a daily profile, which has the relative power in each quarter of an hour from midnight on, into a series."""

import numpy as np

from harness.core.units import DAY, HOUR, JOULES_PER_KWH, Floats, Ints

_YEAR = 365.25 * DAY


def mean_power(profile: Floats, yearly_kwh: float, clock: Ints, step: int) -> Floats:
    """The mean power in W in each step of `step` seconds that begins at a time of `clock`. Every day is alike."""
    used = np.r_[0, np.cumsum(profile)] / profile.sum() * yearly_kwh * JOULES_PER_KWH * DAY / _YEAR
    edges = np.arange(len(used)) * HOUR / 4

    def used_until(seconds: Ints) -> Floats:
        return seconds // DAY * used[-1] + np.interp(seconds % DAY, edges, used)

    return (used_until(clock % DAY + step) - used_until(clock % DAY)) / step
