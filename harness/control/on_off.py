"""The simplest room thermostat."""

import numpy as np

from harness.control.protocol import Setup
from harness.control.rule_based import TIE
from harness.control.spare_capacity import SpareCapacity
from harness.control.thermostat import OccupiedComfortBound, OnOffCycling
from harness.control.zone_sizes import ZoneSizes, topped_up
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.scenario.controllers import OnOffSettings


class OnOff:
    """Gives a zone its full heat below a set-point just inside its occupied band, and none above it.

    Full heat is the zone's stated limit, or else its share of the capacity, which grows if the zone starves.
    """

    def __init__(self, settings: OnOffSettings, setup: Setup) -> None:
        self._margin = settings.margin
        self._sizes = setup.sizes or ZoneSizes.equal(setup.zones)
        self._bound = OccupiedComfortBound(setup.step)
        self._cycling = OnOffCycling(setup.least_modulation, self._sizes.limits)
        self._spare = SpareCapacity(self._sizes, setup.step, settings.margin)

    def decide(self, observation: Observation) -> Floats:
        sizes = self._sizes
        capacity = observation.capacity
        sign = -1 if observation.cooling else 1
        error = sign * (self._bound(observation) - observation.temperature) + self._margin
        calling = error > TIE
        if sizes.limits is None:
            share = sizes.shares * capacity
            wanted = calling * self._spare.most(share, error, observation)
            kept = np.minimum(wanted, share) * (error > self._margin)  # a cold zone gives up none of its share
            asked = topped_up(kept, wanted - kept, capacity) if (wanted > share).any() else wanted
            self._spare.note(wanted, asked)
        else:
            asked = topped_up(np.zeros(len(error)), calling * sizes.limits, capacity)

        self._cycling.cancel(~calling)
        return sign * self._cycling(asked, capacity)
