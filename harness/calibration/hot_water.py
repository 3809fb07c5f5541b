"""Tells the heat pump's work for hot water from that for the rooms, where one meter counts both."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from harness.calibration.estimation import Estimate, mean_of
from harness.calibration.hours import HOURS_A_DAY, Hours, daily, interpolated
from harness.core.units import Bools, Floats

_SUMMER_OUTDOOR = 15.5
"""The rooms need no heat on a day that is this warm, as was the day before. [°C]"""
_LEAST_SUMMER_DAYS = 10
_TANK_EXCESS = 0.6
"""Heat for the tank takes about this share more electricity than heat for the rooms."""
_MOST_SCALE = 3.0
"""In cold weather the excess is smaller, by up to this factor."""
_NOISE = 0.05
_ROUNDING = 1e-6
_POOL = 3 * HOURS_A_DAY
"""Hot water is shared out among this many hours at a time, since a tank is not heated every day."""


class HotWater(NamedTuple):
    """In the unit of the load that was split."""

    mean: Estimate
    hourly: Floats
    daily: Floats


def split_hot_water(hours: Hours, days: Bools, load: Floats, usual: Estimate) -> HotWater:
    """The part of `load`, a heat or an electric power, that is for hot water.

    Unless the log flags it, it is as much on every day as on summer days, and falls in the hours that look most like
    it. `usual` stands in where the log has no summer, and holds if it is given.
    """
    if usual.source == "given" and not usual.value:
        return HotWater(usual, np.zeros_like(load), np.zeros(len(days)))
    if hours.hot_water_share is not None:
        hourly = load * np.nan_to_num(hours.hot_water_share)
        return HotWater(usual if usual.source == "given" else mean_of(daily(hourly)[days]), hourly, daily(hourly))

    mean = usual if usual.source == "given" else _mean(hours, days, daily(load), usual)
    hourly = np.zeros_like(load)
    likely = np.maximum(load, 0) * _likely_share(hours, load, mean.value)
    for first in range(0, len(load), _POOL):
        pool = slice(first, first + _POOL)
        amount = mean.value * len(load[pool])
        scale = np.clip(amount / max(likely[pool].sum(), _ROUNDING), 1, _MOST_SCALE)
        hourly[pool] = _largest_first(np.minimum(scale * likely[pool], np.maximum(load[pool], 0)), amount)
        rest = np.maximum(load[pool], 0) - hourly[pool]
        if rest.sum() < amount:  # The rooms were hardly heated, so there was nothing to stand out from.
            hourly[pool] += _largest_first(rest, amount - hourly[pool].sum())
    return HotWater(mean, hourly, np.full(len(days), mean.value))


def _mean(hours: Hours, days: Bools, load: Floats, usual: Estimate) -> Estimate:
    """The load of summer days. Without them it is the usual one, but no more than that of the quietest week."""
    is_warm = daily(interpolated(hours.outdoor)) >= _SUMMER_OUTDOOR
    summer = days & is_warm & np.append(False, is_warm[:-1])
    if summer.sum() >= _LEAST_SUMMER_DAYS:
        return mean_of(np.maximum(load[summer], 0))
    weeks = pd.Series(load[days]).rolling(7).mean()
    return usual._replace(value=float(np.clip(weeks.quantile(0.05), 0, usual.value)))


def _largest_first(available: Floats, amount: float) -> Floats:
    order = np.argsort(-available, kind="stable")
    taken = np.empty_like(available)
    taken[order] = np.diff(np.minimum(np.cumsum(available[order]), amount if amount > _ROUNDING else 0), prepend=0)
    return taken


def _likely_share(hours: Hours, load: Floats, mean: float) -> Floats:
    """Hot water shows as a COP below that of the hours around it, or else as a peak of the power."""
    runs = load > max(2 * mean, 1.0)
    sign = load if hours.heat is None else hours.electricity / np.maximum(load, 1.0)
    around = pd.Series(np.where(runs, sign, np.nan)).rolling(HOURS_A_DAY + 1, center=True, min_periods=1).median()
    ratio = np.fmax(np.where(runs, sign / np.fmax(around.to_numpy(), _ROUNDING), 1) - _NOISE, 1)
    return 1 - 1 / ratio if hours.heat is None else np.minimum((ratio - 1) / _TANK_EXCESS, 1)
