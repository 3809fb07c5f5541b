"""A heat pump's efficiency and power against the outdoor temperature."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from harness.core.curve import Curve
from harness.core.units import Floats


@dataclass(frozen=True)
class PartLoad:
    """How the COP falls as the load rises: 1/COP = 1/COP_curve + slope × (load - usual).

    The load is the heat in W after a first-order lag, which stands for the temperature of the water.
    """

    slope: float
    """The rise of 1/COP for each W of load above the usual one. [1/W]"""
    usual: float
    """The load at which the COP equals the value of its curve. [W]"""
    lag: float
    """The time constant of the lag. [s]"""

    def decay(self, step: float) -> float:
        """Returns the share of the load that remains after a step of so many seconds."""
        return float(np.exp(-step / self.lag)) if self.lag else 0.0


@dataclass(frozen=True, eq=False)
class SupplyDependence:
    """How the COP falls as the supply temperature rises: 1/COP is linear in it, through two curves of the COP."""

    reference: float
    """The supply temperature at which the heat pump's own curve applies. [K]"""
    hotter: float
    """The supply temperature at which `cop` applies. [K]"""
    cop: Curve


@dataclass(frozen=True, eq=False)
class Modulation:
    """How a request becomes heat, where a compressor's speed or the like is set in proportion to the request."""

    request: Floats
    """Rising shares of the capacity that the building states."""
    heat: Floats
    """The share of the true capacity that each gives. The first is the least at which the heat pump runs."""


@dataclass(frozen=True, eq=False)
class HeatPumpPerformance:
    """A heat pump in one mode, heating or cooling."""

    cop: Curve
    """The heat that it moves for each unit of electricity."""
    power: Curve
    """The most electric power that it draws, in W."""
    emitter_share: Curve | None = None
    """A factor on each zone's emitter limit, which depends on the weather where there is a heating curve."""
    part_load: PartLoad | None = None
    supply: SupplyDependence | None = None
    most_heat: Curve | None = None
    """The capacity in W, if it has a table of its own. Otherwise it is the product of `cop` and `power`."""
    running_power: float = 0.0
    """What fans, pumps and the compressor draw in W whenever it runs, on top of the heat over `cop`."""
    modulation: Modulation | None = None

    def supply_slope(self, temperature: Floats) -> Floats:
        """Returns the rise of 1/COP for each K of supply temperature, at these outdoor temperatures in K."""
        if not (supply := self.supply):
            return np.zeros(len(temperature))
        return (1 / supply.cop(temperature) - 1 / self.cop(temperature)) / (supply.hotter - supply.reference)

    def capacity(self, temperature: ArrayLike) -> Floats:
        """Returns the capacity in W at this outdoor temperature in K. It is positive in both modes."""
        return self.most_heat(temperature) if self.most_heat else self.cop(temperature) * self.power(temperature)
