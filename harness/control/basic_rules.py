"""The three rule controllers exactly as the paper's text gives them."""

import numpy as np

from harness.control.protocol import Setup
from harness.control.rule_based import TIE, RuleBasedController, clipped, price_factor
from harness.control.zone_sizes import full_heat, shared_by_size
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.scenario.controllers import BasicHysteresisSettings, BasicSettings


class BasicHysteresis(RuleBasedController):
    """A room calls for heat from its lower bound until it reaches its upper bound, and gets its share of capacity."""

    def __init__(self, settings: BasicHysteresisSettings, setup: Setup) -> None:
        super().__init__()
        self._zones = setup.zones
        self._limits = setup.zone_limits

    def begin_season(self) -> None:
        self._calling = np.zeros(self._zones, bool)

    def demand(self, observation: Observation, stored: Floats, width: Floats) -> Floats:
        self._calling = (stored <= TIE) | (self._calling & (stored < width - TIE))
        return np.where(self._calling, full_heat(observation.capacity, self._zones, self._limits), 0.0)


class BasicPriceControl(RuleBasedController):
    """The modulation is the price factor for PC. PSC multiplies it by 1 − Sm, with Sm the mean state of charge."""

    def __init__(self, settings: BasicSettings, setup: Setup) -> None:
        super().__init__()
        self._storage = settings.kind == "psc-basic"
        self._least = setup.least_modulation
        self._limits = setup.zone_limits

    def begin_season(self) -> None:
        """These rules remember nothing."""

    def demand(self, observation: Observation, stored: Floats, width: Floats) -> Floats:
        zones = len(stored)
        modulation = price_factor(observation)
        if self._storage:
            modulation *= 1 - sum(clipped(stored / width).tolist()) / zones
        if modulation < self._least - TIE:
            return np.zeros(zones)
        heat = modulation * observation.capacity
        shortfall = np.maximum(-stored, 0.0)
        total = sum(shortfall.tolist())
        if self._limits is not None:
            return shared_by_size(heat, shortfall if total > TIE else np.ones(zones), self._limits)
        return shortfall * (heat / total) if total > TIE else np.full(zones, heat / zones)
