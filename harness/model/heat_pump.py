"""A heat pump's efficiency and power against the outdoor temperature."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from harness.units import Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """A table against the outdoor temperature in K, held at its ends."""

    knots: Floats
    values: Floats
    curvature: Floats | None = None
    """The second derivative at each knot, which makes the curve a cubic spline. Without it the curve is linear."""

    def __call__(self, temperature: ArrayLike) -> Floats:
        at = np.asarray(temperature, dtype=float)
        line = np.interp(at, self.knots, self.values)
        if self.curvature is None:
            return line
        place = np.interp(at, self.knots, np.arange(len(self.knots)))
        left = np.minimum(place.astype(int), len(self.knots) - 2)
        part = place - left
        width = self.knots[left + 1] - self.knots[left]
        bend = (2 - part) * self.curvature[left] + (1 + part) * self.curvature[left + 1]
        return line - width**2 / 6 * part * (1 - part) * bend


@dataclass(frozen=True)
class PartLoad:
    """How the COP falls with the load: the heat in W behind a first-order lag, as a water temperature follows it."""

    slope: float
    """What 1/COP gains from each W of load above the usual."""
    usual: float
    """The load at which the COP is its curve's."""
    lag: float
    """In seconds."""

    def kept(self, step: float) -> float:
        """The share of the load that lasts through a step."""
        return float(np.exp(-step / self.lag)) if self.lag else 0.0


@dataclass(frozen=True, eq=False)
class HeatPumpPerformance:
    """A heat pump in one mode, heating or cooling."""

    cop: Curve
    """Heat moved for each unit of electricity."""
    power: Curve
    """The most electric power that it draws, in W."""
    emitter_share: Curve | None = None
    """A factor on the most heat that each zone takes, which a heating curve makes depend on the weather."""
    part_load: PartLoad | None = None

    def capacity(self, temperature: ArrayLike) -> Floats:
        """The most heat that it moves, in W; positive in both modes."""
        return self.cop(temperature) * self.power(temperature)
