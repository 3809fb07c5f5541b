"""The three rule controllers exactly as the paper's text gives them."""

import numpy as np

from harness.control.protocol import Observation, Setup
from harness.control.rule_based import TIE, RuleBasedController, clipped, price_factor
from harness.scenario.controllers import BasicSettings
from harness.units import Floats


class BasicHysteresis(RuleBasedController):
    """A room calls from its lower bound until its upper bound, and gets its share of the capacity."""

    def __init__(self, settings: BasicSettings, setup: Setup) -> None:
        super().__init__()
        self._zones = setup.zones

    def begin_season(self) -> None:
        self._calling = np.zeros(self._zones, bool)

    def demand(self, observation: Observation, stored: Floats, width: Floats) -> Floats:
        self._calling = (stored <= TIE) | (self._calling & (stored < width - TIE))
        return np.where(self._calling, observation.capacity / self._zones, 0.0)


class BasicPriceControl(RuleBasedController):
    """Modulation is the price factor (PC), times the storage factor 1 − Sm for PSC."""

    def __init__(self, settings: BasicSettings, setup: Setup) -> None:
        super().__init__()
        self._storage, self._least = settings.kind == "psc-basic", setup.least_modulation

    def begin_season(self) -> None:
        """These rules remember nothing."""

    def demand(self, observation: Observation, stored: Floats, width: Floats) -> Floats:
        zones = len(stored)
        modulation = price_factor(observation)
        if self._storage:
            modulation *= 1 - sum(clipped(stored / width).tolist()) / zones
        if modulation < self._least - TIE:
            return np.zeros(zones)
        heat, shortfall = modulation * observation.capacity, np.maximum(-stored, 0.0)
        total = sum(shortfall.tolist())
        return shortfall * (heat / total) if total > TIE else np.full(zones, heat / zones)
