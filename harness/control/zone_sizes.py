"""What the rules know of the zones' sizes, and how they share the heat by them."""

from dataclasses import dataclass

import numpy as np

from harness.core.units import Floats


@dataclass(frozen=True, eq=False)
class ZoneSizes:
    """Each zone's part of the heat pump, and its response to heat. `identification/step_test.py` measures them."""

    shares: Floats
    """Each zone's share of the capacity. They add up to 1."""
    limits: Floats | None = None
    """The most heat that each zone takes, if the scenario states it. [W]"""
    response: Floats | None = None
    """The step response: how far a steady W has moved each zone after each step, if that is known. [K/W]"""
    unheated: Floats | None = None
    """The temperature that each zone reached without heat, by the last of those steps. [K]"""

    @classmethod
    def equal(cls, zones: int) -> "ZoneSizes":
        return cls(np.full(zones, 1 / zones))

    def within_capacity(self, wanted: Floats, capacity: float) -> Floats:
        """Reduces the heat to the capacity. Each zone keeps up to its share, and the rest goes to those that want more.

        All are in W.
        """
        if wanted.sum() <= capacity:
            return wanted
        own = np.minimum(wanted, self.shares * capacity)
        return topped_up(own, wanted - own, capacity)


def topped_up(heat: Floats, more: Floats, capacity: float) -> Floats:
    """Adds `more` to the heat, or as much of it as the capacity leaves. All are in W."""
    return heat + more * min(max(capacity - heat.sum(), 0) / more.sum(), 1) if more.any() else heat


def within_limits(heat: Floats, limits: Floats | None) -> Floats:
    return heat if limits is None else np.minimum(heat, limits)


def full_heat(capacity: float, zones: int, limits: Floats | None) -> Floats:
    """Each zone's part of the capacity in W. The parts are equal, unless the zones' limits are stated."""
    return np.full(zones, capacity / zones) if limits is None else shared_by_size(capacity, np.ones(zones), limits)


def shared_by_size(heat: float, weights: Floats, limits: Floats) -> Floats:
    """Divides the heat in W in proportion to each zone's weight times its limit, and gives none more than its limit."""
    sized = weights * limits
    return np.minimum(sized * (heat / sized.sum()), limits) if sized.any() else sized
