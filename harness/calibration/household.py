"""Finds the heating curve that the heat pump follows, and the temperatures that the household keeps."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from harness.calibration.estimation import Estimate, Misfit, Unknown, estimate, mean_of
from harness.calibration.hours import HOURS_A_DAY, Hours, hours_of, interpolated, lagged
from harness.core.units import HOUR, Bools, Floats
from harness.scenario.home import ControlSettings

_SMOOTHING = 3 * HOUR
"""The time constant with which the heat pump's control smooths the outdoor temperature."""
_LEAST_SETBACK = 0.25
_USUAL_NIGHT = 22, 6


class Night(NamedTuple):
    """The hours of the clock at which it begins and ends."""

    begin: float
    end: float

    def covers(self, hour: Floats) -> Bools:
        return (hour - self.begin) % HOURS_A_DAY < (self.end - self.begin) % HOURS_A_DAY


def quiet_night(hours: Hours, days: Bools, heat: Floats) -> Night:
    """The period of the evening and the night in which the rooms get least heat, compared with the rest of the day."""
    chosen = hours_of(days & hours.heating_days)
    hour = hours.hour_of_day[chosen]
    above_mean = heat[chosen] - heat[chosen].mean()

    def lack(night: Night) -> float:
        share = night.covers(hour).mean()
        return float(-above_mean[night.covers(hour)].mean() * np.sqrt(share / (1 - share)))

    best = max((Night(begin % HOURS_A_DAY, end) for begin in range(19, 26) for end in range(4, 10)), key=lack)
    return best if lack(best) > 0.05 * heat[chosen].mean() else Night(*_USUAL_NIGHT)


def kept_temperatures(hours: Hours, days: Bools, night: Night) -> dict[str, Estimate]:
    """The room's mean temperature on heating days, by day and by night."""
    chosen = hours_of(days & hours.heating_days) & np.isfinite(hours.room)
    at_night = night.covers(hours.hour_of_day)
    periods = {"day_temperature": ~at_night, "night_temperature": at_night}
    return {name: mean_of(hours.room[chosen & period]) for name, period in periods.items()}


def fit_curve(
    hours: Hours, days: Bools, supply: Floats, night: Night, setpoint: float, given: Mapping[str, float]
) -> dict[str, Estimate]:
    """Fits the keys of `home.control` that set the supply temperature to `supply`, which is NaN where it is unknown."""
    smoothed = lagged(interpolated(hours.outdoor), _SMOOTHING)
    chosen = hours_of(days & hours.heating_days) & np.isfinite(supply + hours.room)
    outdoor, room, at_night = smoothed[chosen], hours.room[chosen], night.covers(hours.hour_of_day[chosen])
    influence = given.get("room_influence", ControlSettings().room_influence)

    def misfits(values: dict[str, float]) -> list[Misfit]:
        aim = setpoint - values["night_setback"] * at_night
        curve = aim + values["curve_slope"] * (aim - outdoor) + values["curve_shift"] + influence * (aim - room)
        return [Misfit(curve - supply[chosen], 0.1, least_run=HOURS_A_DAY)]

    unknowns = {
        "curve_slope": Unknown(0.6, 0.5, 0, 4),
        "curve_shift": Unknown(0, 5, -20, 30),
        "night_setback": Unknown(0, 2, 0, 10),
    }
    fixed = {name: value for name, value in given.items() if name in unknowns}
    found = estimate(misfits, unknowns, fixed).estimates
    if "night_setback" not in fixed and (setback := found["night_setback"]).value < _LEAST_SETBACK:
        found = estimate(misfits, unknowns, fixed | {"night_setback": 0.0}).estimates
        found["night_setback"] = setback._replace(value=0.0)
    return found


def heating_limit(hours: Hours, days: Bools, is_heating: Bools) -> Estimate:
    """The smoothed outdoor temperature above which the rooms were hardly ever heated."""
    smoothed = lagged(interpolated(hours.outdoor), _SMOOTHING)
    usual = ControlSettings().heating_limit
    if not (heated := smoothed[hours_of(days) & is_heating]).size:
        return Estimate(usual, "not determined")
    limit = float(np.quantile(heated, 0.99))
    if np.sum(smoothed[hours_of(days)] > limit + 2) < 5 * HOURS_A_DAY:
        return Estimate(max(limit, usual), "not determined")
    return Estimate(max(limit, 5.0), "fitted")
