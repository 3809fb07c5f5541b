"""Weather compensation with room thermostats, as heat pumps are delivered."""

import numpy as np

from harness.control.protocol import Setup
from harness.control.rule_based import clipped
from harness.control.thermostat import OccupiedComfortBound, OnOffCycling
from harness.control.zone_sizes import full_heat, within_limits
from harness.core.observation import Observation
from harness.core.units import HOUR, TUNED_STEP, Floats
from harness.model.state_space import StateSpace
from harness.model.stored_heat import steady_state
from harness.scenario.controllers import HeatingCurveSettings

_LAG = 3 * HOUR
"""The time constant with which the outdoor temperature and the room influence are smoothed."""


class HeatingCurve:
    """Sets the supply temperature from the outdoor temperature, and throttles the rooms that are warm enough.

    The curve is the lowest that holds every room at its set-point in a steady state without sun, as a good installer
    finds it by trial. Here it is computed from the building's model. The coldest room shifts it by the room influence.
    Each emitter is asked for the heat that it takes from water of that temperature, times the opening of its valve,
    which closes over the proportional band above the set-point. A building that does not report its emitters'
    temperatures is asked for its steady heat demand instead, plus proportional control.

    A valve keeps its opening for a whole step. Over a long step, a radiator would carry the room right through the
    proportional band, and the valve would swing between open and shut. So the valve acts on the temperature that its
    own change of heat is going to bring, T + response × (heat − last heat), and this is solved for the heat. The
    steady state is the same at any step.
    """

    def __init__(self, settings: HeatingCurveSettings, setup: Setup) -> None:
        assert setup.model is not None
        system = setup.model.dynamics
        self._circuit = setup.model.supply
        self._settings = settings
        self._model = setup.model
        self._limits = setup.zone_limits
        discrete = system.discretise(setup.step)
        self._response = _unwatched_response(discrete, setup.step)
        self._last_demand = np.zeros(setup.zones)
        self._bound = OccupiedComfortBound(setup.step)
        self._cycling = OnOffCycling(max(setup.least_modulation, setup.model.least_modulation), self._limits)
        self._decay = np.exp(-setup.step / _LAG)
        self._states = len(system.state)
        self._smoothed: Floats | None = None
        self._gain: Floats | None = None
        """The further heat in W that raises the supply temperature that each emitter needs by 1 K within a step."""
        if (circuit := self._circuit) and len(circuit.node) == setup.zones:
            self._gain = 1 / (circuit.node @ discrete.heat + circuit.resistance).diagonal()
        by_rate, self._by_setpoint = np.hsplit(steady_state(system), [self._states])
        self._by_outdoor = by_rate @ system.weather[:, 0]
        self._constant = by_rate @ system.offset

    def decide(self, observation: Observation) -> Floats:
        settings = self._settings
        sign = -1 if observation.cooling else 1
        outdoor = observation.outdoor_temperature
        setpoint = self._bound(observation) + sign * settings.margin
        shortfall = sign * (setpoint - observation.temperature)
        now = np.array([outdoor, sign * settings.room_influence * shortfall.max()])
        self._smoothed = now if self._smoothed is None else now + self._decay * (self._smoothed - now)
        steady = (
            self._by_setpoint @ (setpoint + self._smoothed[1]) + self._by_outdoor * self._smoothed[0] + self._constant
        )
        state = steady[: self._states]
        heat = steady[self._states :]
        error = (shortfall + self._response * self._last_demand) / settings.proportional_band
        feedback = self._response / settings.proportional_band
        if self._gain is None or not self._circuit or observation.emitter_temperature is None:
            share = full_heat(observation.capacity, len(heat), self._limits)
            heat = (np.maximum(sign * heat, 0) + error * share) / (1 + feedback * share)
        else:
            drop = self._circuit.resistance @ heat
            supply = min((self._circuit.node @ state + drop).max(), self._circuit.highest)
            wide_open = np.maximum(heat + self._gain * (supply - drop - observation.emitter_temperature), 0)
            heat = clipped((1 + error) / (1 + feedback * wide_open)) * wide_open
        self._last_demand = within_limits(np.maximum(heat, 0), self._limits)
        heat = sign * self._cycling(self._last_demand, observation.capacity)
        if not self._model.heating.modulation:
            return heat

        forecast_outdoor = observation.forecast(1).outdoor_temperature.item(0)
        return self._model.request_for(heat, forecast_outdoor, observation.capacity)


def _unwatched_response(discrete: StateSpace, step: float) -> Floats:
    """By how many K a further W in every zone moves each room before its valve can take that back.

    That takes two steps, since an emitter passes its heat on late. The share of the first quarter of an hour is left
    out, because the proportional band allows for it.
    """
    after_two_steps = discrete.output @ (discrete.heat + discrete.state @ discrete.heat)
    unwatched_share = max(1 - TUNED_STEP / step, 0)
    return unwatched_share * np.maximum(after_two_steps.sum(axis=1), 0)
