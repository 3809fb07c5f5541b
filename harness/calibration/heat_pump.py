"""Fits the performance map to the electricity and the heat of a log, or works out the heat from a map."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.ndimage import uniform_filter1d

from harness.buildings.home.performance_map import DEFAULT_MAP
from harness.calibration.estimation import Estimate, Misfit, Unknown, estimate, mean_of
from harness.calibration.hours import HOURS_A_DAY, Hours, daily, hours_of, interpolated
from harness.calibration.house import House, RoomHeat
from harness.core.units import ZERO_CELSIUS, Bools, Floats
from harness.data.sensor_faults import MOST_STANDBY
from harness.scenario.home import ControlSettings

POINTS = (-7, 2, 7, 12, 20)
"""The outdoor temperatures at which the COP is fitted. They are knots of the default map. [°C]"""
MIDDLE = 7
LOW_SUPPLY = 35.0
HIGH_SUPPLY = 55.0
_LOWEST_SUPPLY = 25.0
_TANK_SHARE = 0.5
_COIL = 600.0
"""The model's conductance between the supply water and the tank. [W/K]"""
_USUAL_SLOPE = Unknown(0.03, 0.003, 0.02, 0.045)
"""The rise of 1/COP for each K of supply temperature, as a share. Carnot's law keeps it within these limits."""
_EVEN_HOURS = 13
_LEAST_IDLE_HOURS = 24


@dataclass(frozen=True, eq=False)
class HeatPump:
    """The performance map of docs/home.md over `knots`, in °C and W."""

    knots: Floats
    low: Floats
    high: Floats
    capacities: Floats
    least_modulation: float
    standby: float
    tank_mean: float
    """The tank's mean temperature while it is heated."""

    @classmethod
    def of(cls, values: Mapping[str, Any], standby: float, tank_mean: float) -> Self:
        """From the Modelica parameters that differ from the model's own."""
        table = DEFAULT_MAP | dict(values)
        knots, low, high, shares = (np.array(table[name]) for name in ("TTab", "COPLowTab", "COPHigTab", "capTab"))
        capacities = shares * values["QRat_flow"]
        return cls(knots - ZERO_CELSIUS, low, high, capacities, values.get("yMin", 0.2), standby, tank_mean)

    def per_heat(self, outdoor: Floats, supply: Floats) -> Floats:
        """1/COP"""
        weight = (np.maximum(supply, _LOWEST_SUPPLY) - LOW_SUPPLY) / (HIGH_SUPPLY - LOW_SUPPLY)
        low, high = np.interp(outdoor, self.knots, self.low), np.interp(outdoor, self.knots, self.high)
        return (1 - weight) / low + weight / high

    def capacity(self, outdoor: Floats) -> Floats:
        return np.interp(outdoor, self.knots, self.capacities)

    def per_tank_heat(self, outdoor: Floats) -> Floats:
        return self.per_heat(outdoor, self.tank_mean + _TANK_SHARE * self.capacity(outdoor) / _COIL)

    def per_room_heat(self, house: House, room: Floats, outdoor: Floats, heat: Floats) -> Floats:
        """1/COP if the heat is given as evenly as `as-logged` gives it, which a log's bursts and pauses are not."""
        even = uniform_filter1d(heat, _EVEN_HOURS)
        return self.per_heat(outdoor, house.supply(room, even, self.least_modulation * self.capacity(outdoor)))

    def idle_share(self, outdoor: Floats, room_heat: Floats, tank_heat: Floats) -> Floats:
        running = (room_heat / self.least_modulation + tank_heat / _TANK_SHARE) / self.capacity(outdoor)
        return np.clip(1 - running, 0, 1)

    def with_map(self, values: Mapping[str, float]) -> Self:
        """Scales the map by a `level`, a `tilt` over the outdoor temperature, and any further share at each point."""
        points = np.array(POINTS)
        further = np.array([values.get(f"at {point}", 0.0) for point in POINTS])
        factors = values["level"] * np.exp(values["tilt"] * (points - MIDDLE) + further)
        low = self.low * np.interp(self.knots, points, factors)
        return replace(self, low=low, high=low / (1 + values["slope"] * (HIGH_SUPPLY - LOW_SUPPLY)))


def standby(hours: Hours, days: Bools) -> Estimate:
    """The power in the hours in which the compressor never ran."""
    power = hours.electricity[hours_of(days)]
    power = power[power >= 0]
    floor = np.quantile(power, 0.02)
    idle = power[power <= min(1.2 * floor + 15, MOST_STANDBY)]
    if len(idle) < _LEAST_IDLE_HOURS:
        return Estimate(ControlSettings().standby_w, "not determined")
    if np.median(idle) == 0:  # The meter is too coarse to show it.
        return Estimate(float(idle.mean()), "not determined")
    return mean_of(idle)


def fit_map(
    hours: Hours,
    days: Bools,
    house: House,
    heat: RoomHeat,
    tank_heat: Floats,
    pump: HeatPump,
    given: Mapping[str, float],
) -> tuple[HeatPump, dict[str, Estimate]]:
    """Fits the map and the tank's temperature to each day's electricity, given its heat for the rooms and the tank.

    The supply temperature is the one that the fitted emitters need, as it will be in a simulation. Only the map's slope
    over the supply temperature comes from the logged one.
    """
    room, outdoor, electricity = (
        interpolated(hours.room),
        interpolated(hours.outdoor),
        daily(interpolated(hours.electricity)),
    )
    unknowns = {"level": Unknown(1, 0.3, 0.35, 2), "tilt": Unknown(0, 0.015, -0.04, 0.05)}
    slope = _supply_slope(hours, days, heat, pump, unknowns)
    unknowns |= {f"at {point}": Unknown(0, 0.05, -0.2, 0.2) for point in POINTS if point != MIDDLE}
    unknowns["tank_mean"] = Unknown(pump.tank_mean, 2.5, 39, 57)
    even = np.maximum(uniform_filter1d(heat.hourly, _EVEN_HOURS), 1.0)
    idle = daily(pump.standby * pump.idle_share(outdoor, even, np.repeat(tank_heat, HOURS_A_DAY)))

    def changed(values: Mapping[str, float]) -> HeatPump:
        return replace(pump.with_map({**values, "slope": slope.value}), tank_mean=values["tank_mean"])

    def misfits(values: dict[str, float]) -> list[Misfit]:
        tried = changed(values)
        per_room_heat = daily(even * tried.per_room_heat(house, room, outdoor, heat.hourly)) / daily(even)
        power = heat.daily * per_room_heat + tank_heat * daily(tried.per_tank_heat(outdoor)) + idle
        return [Misfit((power - electricity)[days], 0.01 * electricity[days].mean())]

    found = estimate(misfits, unknowns, given)
    return changed(found.values), found.estimates | {"slope": slope}


def _supply_slope(hours: Hours, days: Bools, heat: RoomHeat, pump: HeatPump, shape: dict[str, Unknown]) -> Estimate:
    if hours.supply is None:
        return Estimate(_USUAL_SLOPE.usual, "not determined", _USUAL_SLOPE.spread)
    chosen = hours_of(days) & heat.is_steady & np.isfinite(hours.supply + hours.outdoor) & (hours.electricity > 0)
    chosen &= heat.hourly > pump.least_modulation * pump.capacity(interpolated(hours.outdoor))
    outdoor, supply = hours.outdoor[chosen], hours.supply[chosen]
    measured = hours.electricity[chosen] / heat.hourly[chosen]

    def misfits(values: dict[str, float]) -> list[Misfit]:
        return [Misfit(np.log(pump.with_map(values).per_heat(outdoor, supply) / measured), 0.05, least_run=24)]

    return estimate(misfits, shape | {"slope": _USUAL_SLOPE}, {}).estimates["slope"]
