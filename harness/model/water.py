"""The water side of a prediction model: the supply temperature that the emitters need, and the hot-water tank."""

from dataclasses import dataclass

import numpy as np

from harness.core.units import Floats


@dataclass(frozen=True, eq=False)
class SupplyCircuit:
    """With the state x and the heat q in W, the supply temperature is the highest entry of `node @ x + resistance @ q`.

    Both matrices have a row for each emitter.
    """

    node: Floats
    resistance: Floats
    """In K/W."""
    lowest: float = -np.inf
    """A supply below this many K has the same COP as this."""
    highest: float = np.inf
    """The highest supply temperature that the heat pump can give. [K]"""


@dataclass(frozen=True)
class TankModel:
    """capacity × dT/dt = heat − hot water − loss × (T − ambient). Its coil needs a supply of T + heat / conductance."""

    capacity: float
    """In J/K."""
    loss: float
    """In W/K."""
    ambient: float
    conductance: float
    """In W/K."""
    highest_supply: float
    charging_share: float | None = None
    """If it is given, the tank is heated only with this share of the capacity, and the rooms get nothing meanwhile."""

    def discretise(self, step: float) -> tuple[float, float]:
        """The share of T − ambient that is left after a step of so many seconds, and its rise in K for each W."""
        decay = self.loss * step / self.capacity
        return float(np.exp(-decay)), step / self.capacity * (float(-np.expm1(-decay)) / decay if decay else 1.0)
