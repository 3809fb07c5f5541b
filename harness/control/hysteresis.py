"""Two-point control as the study's authors ran it."""

import bisect

import numpy as np

from harness.control.protocol import Setup
from harness.control.rule_based import TIE, RuleBasedController
from harness.control.zone_sizes import shared_by_size
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.scenario.controllers import HysteresisSettings


class Hysteresis(RuleBasedController):
    """Each room has a dead band around the middle of its comfort band. The more rooms call, the higher the load."""

    def __init__(self, settings: HysteresisSettings, setup: Setup) -> None:
        super().__init__()
        self._settings = settings
        self._zones = setup.zones
        self._limits = setup.zone_limits

    def begin_season(self) -> None:
        self._calling = np.zeros(self._zones, bool)

    def demand(self, observation: Observation, stored: Floats, width: Floats) -> Floats:
        settings = self._settings
        above_middle = stored - width / 2
        edge = settings.deadband + TIE
        self._calling = (above_middle < -edge) | (self._calling & (above_middle <= edge))
        count = int(np.count_nonzero(self._calling))
        modulation = settings.modulations[bisect.bisect_left(settings.calling_up_to, count / self._zones)]
        if self._limits is not None:
            return shared_by_size(modulation * observation.capacity, self._calling.astype(float), self._limits)
        return np.where(self._calling, modulation * observation.capacity / max(count, 1), 0.0)
