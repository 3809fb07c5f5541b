"""A heat pump's efficiency and power against the outdoor temperature."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from harness.curve import Curve
from harness.units import Floats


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
