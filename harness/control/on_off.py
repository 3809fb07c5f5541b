"""The simplest room thermostat."""

import numpy as np

from harness.control.protocol import Setup
from harness.control.rule_based import TIE
from harness.control.thermostat import OccupiedComfortBound, OnOffCycling
from harness.control.zone_sizes import ZoneSizes
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.scenario.controllers import OnOffSettings


class OnOff:
    """Gives a zone its full heat below a set-point just inside its occupied band, and none above it.

    Full heat is the zone's stated limit, or else its share of the capacity.
    """

    def __init__(self, settings: OnOffSettings, setup: Setup) -> None:
        self._margin = settings.margin
        self._sizes = setup.sizes or ZoneSizes.equal(setup.zones)
        self._bound = OccupiedComfortBound(setup.step)
        self._cycling = OnOffCycling(setup.least_modulation, self._sizes.limits)

    def decide(self, observation: Observation) -> Floats:
        sizes = self._sizes
        capacity = observation.capacity
        sign = -1 if observation.cooling else 1
        calling = sign * (self._bound(observation) - observation.temperature) + self._margin > TIE
        full = sizes.shares * capacity if sizes.limits is None else sizes.limits
        wanted = np.where(calling, full, 0.0)
        if wanted.sum() > capacity:
            wanted *= capacity / wanted.sum()

        self._cycling.cancel(~calling)
        return sign * self._cycling(wanted, capacity)
