"""Tells the heat pump's work for hot water from that for the rooms, where one meter counts both."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.calibration.estimation import Estimate, mean_of
from harness.calibration.hours import HOURS_A_DAY, Hours, Mask, bridged, daily
from harness.core.units import Floats

_SUMMER_OUTDOOR = 15.5
"""The rooms need no heat on a day that is this warm, as was the day before. [°C]"""
_LEAST_SUMMER_DAYS = 10
_POOL = 3 * HOURS_A_DAY
"""Hot water is shared out among this many hours at a time, since a tank is not heated every day."""


class HotWater(NamedTuple):
    """In the unit of the load that was split."""

    mean: Estimate
    hourly: Floats
    daily: Floats


def summer_days(hours: Hours) -> Mask:
    is_warm = daily(bridged(hours.outdoor)) >= _SUMMER_OUTDOOR
    return hours.complete_days & is_warm & np.append(False, is_warm[:-1])


def split_hot_water(hours: Hours, days: Mask, load: Floats, usual: Estimate) -> HotWater:
    """The part of `load`, a heat or an electric power, that is for hot water.

    Unless the log flags it, it is as much on every day as on summer days, and falls in the hours that look most like
    it. `usual` stands in where the log has no summer, and holds if it is given.
    """
    if usual.source == "given" and not usual.value:
        return HotWater(usual, np.zeros_like(load), np.zeros(len(days)))
    if hours.hot_water_share is not None:
        hourly = load * np.nan_to_num(hours.hot_water_share)
        return HotWater(usual if usual.source == "given" else mean_of(daily(hourly)[days]), hourly, daily(hourly))

    summer = days & summer_days(hours)
    mean = usual
    if usual.source != "given" and summer.sum() >= _LEAST_SUMMER_DAYS:
        mean = mean_of(np.maximum(daily(load)[summer], 0))

    hourly = np.zeros_like(load)
    likeness = _likeness(hours, load, mean.value)
    for first in range(0, len(load), _POOL):
        order = first + np.argsort(-likeness[first : first + _POOL], kind="stable")
        so_far = np.minimum(np.cumsum(np.maximum(load[order], 0)), mean.value * len(order))
        hourly[order] = np.diff(so_far, prepend=0)
    return HotWater(mean, hourly, np.full(len(days), mean.value))


def _likeness(hours: Hours, load: Floats, mean: float) -> Floats:
    """Hot water shows as a COP below that of the hours around it, or else as a peak of the supply or the power."""
    runs = load > max(2 * mean, 1.0)
    if hours.heat is not None:
        sign = hours.electricity / np.maximum(load, 1.0)
    else:
        sign = load if hours.supply is None else hours.supply
    around = pd.Series(np.where(runs, sign, np.nan)).rolling(HOURS_A_DAY + 1, center=True, min_periods=1).median()
    return np.nan_to_num(np.where(runs, sign / around.to_numpy(), 0))
