"""Price control (PC) and price storage control (PSC) as the study's authors ran them."""

import math

import numpy as np

from harness.control.protocol import Setup
from harness.control.rule_based import TIE, RuleBasedController, clipped, price_factor
from harness.control.thermostat import OnOffCycling
from harness.control.zone_sizes import shared_by_size
from harness.core.conditions import Level
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.scenario.controllers import PriceSettings

_BLOCK = 192
"""The standby offsets are computed for this many steps at once."""


class PriceControl(RuleBasedController):
    def __init__(self, settings: PriceSettings, setup: Setup) -> None:
        super().__init__()
        self._settings = settings
        self._setup = setup
        self._preheat_steps = int(settings.preheat_time // setup.step)
        self._least_steps = {True: settings.least_on / setup.step, False: settings.least_off / setup.step}
        self._taper_from = setup.steps - settings.taper_time / setup.step
        self._offsets = np.empty((0, setup.zones))
        self._offsets_from = 0

    def begin_season(self) -> None:
        self._running = False
        self._steps_since_switch = math.inf
        self._cycling = OnOffCycling(self._setup.least_modulation, self._setup.zone_limits)

    def demand(self, observation: Observation, stored: Floats, width: Floats) -> Floats:
        zones = self._setup.zones
        charge = clipped(stored / width + self._standby_offset(observation))
        total = sum(charge.tolist())
        modulation = self._modulation(observation, total / zones, max((stored - width).tolist()) > TIE)
        heat = self._with_least_times(modulation) * observation.capacity
        if heat == 0 or total == 0 or zones == 1:
            wanted = np.full(zones, heat / zones)
        else:
            wanted = (total - charge) * (heat / (total * (zones - 1)))
        if (limits := self._setup.zone_limits) is not None:
            wanted = shared_by_size(heat, wanted, limits)

        if self._setup.least_modulation <= self._settings.least_modulation:
            return wanted
        return self._cycling(wanted, observation.capacity)

    def _modulation(self, observation: Observation, charge: float, overshot: bool) -> float:
        """The heat pump's modulation, from the price factor p and the rooms' mean state of charge Sm."""
        settings = self._settings
        least = settings.least_modulation
        storage = settings.kind == "psc"
        cheapness = price_factor(observation, settings.price_margin)
        if observation.index >= self._taper_from:
            cheapness *= settings.taper
        modulation = cheapness * (1 - charge if storage else cheapness)
        if charge > settings.full_charge:
            modulation = 0.0
        if charge < settings.low_charge:
            modulation = max(modulation, least) if storage else modulation + least
        if modulation > least and overshot:
            modulation = 0.0
        if charge < settings.empty_charge:
            modulation += settings.empty_boost
        return 0.0 if modulation < least else min(modulation, 1.0)

    def _with_least_times(self, modulation: float) -> float:
        if (modulation > 0) != self._running:
            if self._steps_since_switch < self._least_steps[self._running]:
                modulation = self._settings.least_modulation if self._running else 0.0
            else:
                self._running = not self._running
                self._steps_since_switch = 0
        self._steps_since_switch += 1
        return modulation

    def _standby_offset(self, observation: Observation) -> Floats:
        if not 0 <= observation.index - self._offsets_from < len(self._offsets):
            self._offsets_from = observation.index
            self._offsets = self._standby_offsets(observation.forecast(_BLOCK + self._preheat_steps).level)[:_BLOCK]
        return self._offsets[observation.index - self._offsets_from]

    def _standby_offsets(self, level: np.ndarray) -> Floats:
        """Offsets to the state of charge. They raise it in standby, and lower it shortly before people arrive."""
        settings = self._settings
        coming = np.full_like(level, Level.STANDBY)
        for lead in range(min(self._preheat_steps, len(level) - 1), 0, -1):
            np.copyto(coming[:-lead], level[lead:], where=level[lead:] != Level.STANDBY)
        if settings.preheat_rooms:
            preheat = np.resize(settings.preheat_rooms, self._setup.zones)
        else:
            preheat = np.where(coming == Level.ECO, settings.preheat_eco, settings.preheat_other)
        return (level == Level.STANDBY) * (settings.standby_offset - (coming != Level.STANDBY) * preheat)
