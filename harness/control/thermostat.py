"""Room thermostats with proportional-integral control, and no night set-back."""

import math
from collections import deque

import numpy as np

from harness.control.protocol import Setup
from harness.control.rule_based import clipped
from harness.core.observation import Observation
from harness.core.units import DAY, HOUR, TUNED_STEP, Floats
from harness.scenario.controllers import ThermostatSettings

_PRIOR_VARIANCE = 0.05
"""Until the squared changes of the share add up to about this, the learnt response leans towards zero."""


class OccupiedComfortBound:
    """Each zone's strictest bound of the next 24 hours: the lower bound when heating, and the upper when cooling."""

    def __init__(self, step: float) -> None:
        self._ahead = math.ceil(DAY / step)
        self._every = math.ceil(HOUR / step)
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

        # What was saved up and does not fit into this step stays owed. An on/off heat pump would lose much of it.
        left = min(owed.sum() - capacity, np.sum(self._owed))
        self._owed = owed * (left / owed.sum()) if left > 0 else 0.0
        return owed - self._owed


class StepResponse:
    """Learns by how many K each zone's whole share of the capacity moves its temperature within one step.

    That is the least-squares slope of the change in the temperature's rise over the change in the share. Taking
    changes removes the weather's slow effect.
    """

    def __init__(self, zones: int) -> None:
        self._temperatures: deque[Floats] = deque(maxlen=3)
        self._shares: deque[Floats] = deque(maxlen=2)
        self._covariance = np.zeros(zones)
        self._variance = np.full(zones, _PRIOR_VARIANCE)

    def __call__(self, temperature: Floats, last_share: Floats) -> Floats:
        self._temperatures.append(temperature)
        self._shares.append(last_share)

        if len(self._temperatures) == 3:
            earliest, previous, present = self._temperatures
            change = self._shares[1] - self._shares[0]
            self._covariance += (present - 2 * previous + earliest) * change
            self._variance += change**2

        return self._covariance / self._variance


class Thermostat:
    """Holds each zone just inside its occupied band, day and night.

    With the error e in K, a zone asks for this share of its equal part of the capacity, limited to between 0 and 1:

        (e + ∫ e dt / integral time) / proportional band

    The integral term is limited in the same way, which prevents wind-up.

    A zone that its whole share moves by more than the proportional band within a step would overshoot in every step.
    So at steps above a quarter of an hour, the proportional term's band widens to that response, zone by zone.
    """

    def __init__(self, settings: ThermostatSettings, setup: Setup) -> None:
        self._settings = settings
        self._bound = OccupiedComfortBound(setup.step)
        self._cycling = OnOffCycling(setup.least_modulation)
        self._integral = np.zeros(setup.zones)
        self._response = StepResponse(setup.zones) if setup.step > TUNED_STEP else None

    def decide(self, observation: Observation) -> Floats:
        settings = self._settings
        sign = -1 if observation.cooling else 1
        error = sign * (self._bound(observation) - observation.temperature) + settings.margin
        increment = error / settings.proportional_band * observation.step / settings.integral_time
        self._integral = clipped(self._integral + increment)
        heat = clipped(error / self._band(observation) + self._integral) * (observation.capacity / len(error))
        return sign * self._cycling(heat, observation.capacity)

    def _band(self, observation: Observation) -> Floats | float:
        if self._response is None or not observation.capacity:
            return self._settings.proportional_band

        last_share = observation.last_heat * len(observation.last_heat) / observation.capacity
        response = self._response(observation.temperature, last_share)
        return np.maximum(self._settings.proportional_band, response)
