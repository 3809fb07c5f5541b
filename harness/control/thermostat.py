"""Room thermostats with proportional-integral control, and no night set-back."""

import math

import numpy as np

from harness.control.protocol import Observation, Setup
from harness.control.rule_based import clipped
from harness.scenario.controllers import ThermostatSettings
from harness.units import DAY, HOUR, Floats


class OccupiedComfortBound:
    """Each zone's strictest bound of the next 24 hours: the lower bound when heating, and the upper when cooling."""

    def __init__(self, step: float) -> None:
        self._ahead, self._every = math.ceil(DAY / step), math.ceil(HOUR / step)
        self._bounds: tuple[Floats, Floats] | None = None

    def __call__(self, observation: Observation) -> Floats:
        if self._bounds is None or observation.index % self._every == 0:
            rows = observation.forecast(self._ahead + self._every - 1)
            if self._bounds is None or len(rows) >= self._ahead:  # on the data's last day, the bounds stay
                self._bounds = rows.lower.max(axis=0), rows.upper.min(axis=0)
        return self._bounds[observation.cooling]


class OnOffCycling:
    """Meets a demand below the minimum part load by saving it up until the heat pump can run for a step."""

    def __init__(self, least_modulation: float) -> None:
        self._least_modulation = least_modulation
        self._owed: Floats | float = 0.0

    def __call__(self, heat: Floats, capacity: float) -> Floats:
        owed = heat + self._owed
        if owed.sum() < self._least_modulation * capacity:
            self._owed = owed
            return np.zeros(len(heat))
        self._owed = 0.0
        return owed


class Thermostat:
    """Holds each zone just inside its occupied band, day and night.

    With the error e in K, a zone asks for this share of its equal part of the capacity, limited to between 0 and 1:

        (e + ∫ e dt / integral time) / proportional band

    The integral term is limited in the same way, which prevents wind-up.
    """

    def __init__(self, settings: ThermostatSettings, setup: Setup) -> None:
        self._settings, self._bound, self._cycling = (
            settings,
            OccupiedComfortBound(setup.step),
            OnOffCycling(setup.least_modulation),
        )
        self._integral = np.zeros(setup.zones)

    def decide(self, observation: Observation) -> Floats:
        settings, sign = self._settings, -1 if observation.cooling else 1
        error = sign * (self._bound(observation) - observation.temperature) + settings.margin
        proportional = error / settings.proportional_band
        self._integral = clipped(self._integral + proportional * observation.step / settings.integral_time)
        heat = clipped(proportional + self._integral) * (observation.capacity / len(error))
        return sign * self._cycling(heat, observation.capacity)
