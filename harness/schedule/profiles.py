"""Built-in daily profiles of a household's electricity and hot water. They are illustrative, and follow no standard."""

import numpy as np

from harness.units import DAY, HOUR, JOULES_PER_KWH, Floats, Ints

HOUSEHOLD = np.repeat([5, 4, 4, 4, 4, 5, 8, 12, 11, 9, 9, 10, 12, 11, 9, 9, 10, 14, 18, 19, 17, 14, 11, 7], 4)
"""The relative load in each quarter of an hour from midnight on: a base load, with peaks at the three meals."""
_DRAWS = {6.5: 17, 6.75: 17, 7.5: 6, 10.0: 3, 12.75: 8, 15.5: 3, 18.5: 6, 19.25: 10, 21.0: 15, 21.25: 12, 22.25: 3}
"""The percentage of the day's hot water that is drawn in the quarter of an hour that begins at each of these hours."""
HOT_WATER = np.array([_DRAWS.get(quarter / 4, 0) for quarter in range(96)])
_YEAR = 365.25 * DAY


def mean_power(profile: Floats, yearly_kwh: float, clock: Ints, step: int) -> Floats:
    """The mean power in W in each step of `step` seconds that begins at a time of `clock`. Every day is alike."""
    used = np.r_[0, np.cumsum(profile)] / profile.sum() * yearly_kwh * JOULES_PER_KWH * DAY / _YEAR
    edges = np.arange(len(used)) * HOUR / 4

    def used_until(seconds: Ints) -> Floats:
        return seconds // DAY * used[-1] + np.interp(seconds % DAY, edges, used)

    return (used_until(clock % DAY + step) - used_until(clock % DAY)) / step
