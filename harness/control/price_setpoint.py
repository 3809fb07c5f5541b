"""A rule that needs no model and no weather forecast: it raises each room's set-point while electricity is cheap."""

import math

import numpy as np

from harness.control.forecast import last_published_day
from harness.control.protocol import Setup
from harness.control.rule_based import clipped
from harness.control.thermostat import OnOffCycling
from harness.control.zone_sizes import full_heat
from harness.core.observation import Observation
from harness.core.units import DAY, HOUR, Floats
from harness.scenario.controllers import PriceSetpointSettings


class PriceSetpoint:
    """Stores heat in the cheapest of the known hours. Cooling is the mirror image of what follows.

    1. The rank of the present price is the share of the published prices of the next 24 hours that are no higher.
    2. A room's set-point is the day's highest lower bound, plus `boost` × (1 − rank / `cheap_share`), less a reduction.
    3. It is kept below the coming upper bounds, allowing for how fast the air cools once the heat is off.
    4. It is kept above the coming lower bounds, allowing for how fast the room warms up.
    5. The heat follows the set-point with a proportional band.
    6. Each midnight, a room's reduction grows by as much as the room was too warm that day, or shrinks by its headroom.
    """

    def __init__(self, settings: PriceSetpointSettings, setup: Setup) -> None:
        self._settings = settings
        self._cycling = OnOffCycling(setup.least_modulation, setup.zone_limits)
        self._limits = setup.zone_limits
        self._hours = np.arange(math.ceil(DAY / setup.step))[:, None] * setup.step / HOUR
        self._reduction = np.zeros(setup.zones)
        self._headroom = np.full(setup.zones, np.inf)
        self._day: int | None = None

    def decide(self, observation: Observation) -> Floats:
        settings = self._settings
        rows = observation.forecast(len(self._hours))
        sign = -1 if observation.cooling else 1
        hours = self._hours[: len(rows)]
        lower, upper = (-rows.upper, -rows.lower) if observation.cooling else (rows.lower, rows.upper)
        temperature = sign * observation.temperature
        now = int(rows.clock[0])
        self._learn(now // DAY, upper[0] - temperature)

        published = rows.signal[rows.clock // DAY <= last_published_day(now)]
        rank = np.count_nonzero(published <= observation.signal) / len(published)
        wanted = lower.max(axis=0) + settings.boost * (1 - rank / settings.cheap_share) - self._reduction
        highest = (upper + settings.cooling_rate * hours).min(axis=0)
        lowest = (lower - settings.warming_rate * hours).max(axis=0) + settings.proportional_band
        setpoint = np.maximum(np.minimum(wanted, highest), lowest)
        full = full_heat(observation.capacity, len(setpoint), self._limits)
        heat = clipped((setpoint - temperature) / settings.proportional_band) * full
        return sign * self._cycling(heat, observation.capacity)

    def _learn(self, day: int, headroom: Floats) -> None:
        """`headroom` is how far each room is below its upper bound now."""
        if day != self._day and self._day is not None:
            change = np.minimum(self._headroom, self._settings.recovery)
            self._reduction = np.clip(self._reduction - change, 0, self._settings.boost)
            self._headroom = headroom
        self._day = day
        self._headroom = np.minimum(self._headroom, headroom)
