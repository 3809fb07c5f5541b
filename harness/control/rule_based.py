"""What the rule controllers share. They are written for heating; cooling is its mirror image."""

from abc import ABC, abstractmethod

import numpy as np

from harness.core.observation import Observation
from harness.core.units import Floats

TIE = 1e-9
"""A margin in K. Rounded readings often lie exactly on a threshold, where floating-point error must not decide."""


class RuleBasedController(ABC):
    def __init__(self) -> None:
        self._cooling: bool | None = None

    def decide(self, observation: Observation) -> Floats:
        lower = observation.lower
        upper = observation.upper
        if observation.cooling != self._cooling:
            self._cooling = observation.cooling
            self.begin_season()
        if observation.cooling:
            return -self.demand(observation, upper - observation.temperature, upper - lower)
        return self.demand(observation, observation.temperature - lower, upper - lower)

    @abstractmethod
    def begin_season(self) -> None:
        """Called before the first step, and whenever the heat pump changes between heating and cooling."""

    @abstractmethod
    def demand(self, observation: Observation, stored: Floats, width: Floats) -> Floats:
        """The heat flows in W, all at least 0. `stored` is how far each room is into its band of this `width`, in K."""


def price_factor(observation: Observation, margin: float = 0.0) -> float:
    """1 − F(price − margin), where F is the distribution of the day's prices."""
    day = observation.day_signal
    return 1 - int(day.searchsorted(observation.signal - margin, side="right")) / len(day)


def clipped(charge: Floats) -> Floats:
    """Limits the values to between 0 and 1. On a few rooms, this is several times faster than `np.clip`."""
    return np.minimum(np.maximum(charge, 0.0), 1.0)
