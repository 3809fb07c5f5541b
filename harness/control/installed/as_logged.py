"""The baseline of a real house: it holds the rooms at the temperatures of its log."""

import math

import numpy as np

from harness.control.installed.estimator import ControlEstimator
from harness.control.installed.follower import NO_SUPPLY
from harness.control.installed.mpc import with_one_supply
from harness.control.protocol import Setup
from harness.core.action import CheckedAction
from harness.core.conditions import LOGGED_TEMPERATURE, Conditions
from harness.core.observation import Observation
from harness.core.units import HOUR
from harness.model.own_control import LOWEST_SUPPLY, ControlInputs
from harness.model.state_space import matrix_powers
from harness.scenario.controllers import AsLoggedSettings

_AHEAD = 6 * HOUR
"""It looks this far ahead, and so follows a set-back without chasing each ripple with a high supply temperature."""
_INTEGRAL_TIME = 12 * HOUR
_LARGEST_TRIM = 1.0
"""Integral action moves its aim by up to this many K, which makes up for the time that hot water takes."""


class AsLogged:
    """It finds the constant heat that keeps the mean of the rooms nearest to the log over the next hours.

    It then sends the supply temperature that gives this heat. The heat pump's own control cycles below its minimum part
    load, and makes the hot water. There is no heating above the heating limit. It knows no prices, and of the log it
    sees only the weather and the room temperature.
    """

    def __init__(self, settings: AsLoggedSettings, setup: Setup) -> None:
        model = setup.known_model()
        assert model.supply
        self._estimator = ControlEstimator(model, setup.step, setup.sensor_deviation)
        self._trim = 0.0
        self._highest = model.supply.highest
        self._steps = max(math.ceil(_AHEAD / setup.step), 2)

        self._system = system = with_one_supply(model).dynamics.discretise(setup.step)
        self._room = room = system.output.mean(axis=0)
        self._per_watt = np.cumsum(matrix_powers(system.state, system.heat[:, :1], self._steps)[..., 0] @ room)
        self._steady = np.linalg.solve((np.eye(len(room)) - system.state).T, room)

    def decide(self, observation: Observation) -> CheckedAction:
        estimator = self._estimator
        ahead = estimator.update(observation, observation.forecast(self._steps))
        is_season = estimator.heat_pump.smoothed_outdoor < estimator.control.heating_limit
        heat = self._heat(ahead, observation.capacity) if is_season else 0.0
        if 0 < heat < observation.capacity:
            error = ahead.columns[LOGGED_TEMPERATURE][0] - observation.temperature.mean()
            trim = self._trim + error * observation.step / _INTEGRAL_TIME
            self._trim = min(max(trim, -_LARGEST_TRIM), _LARGEST_TRIM)

        supply = estimator.mean_emitter + heat / estimator.conductance
        supply = min(max(supply, LOWEST_SUPPLY), self._highest) if heat > 0 else NO_SUPPLY
        estimator.sent = ControlInputs(supply_temperature=supply)
        return CheckedAction(None, inputs=estimator.sent.by_name())

    def _heat(self, ahead: Conditions, capacity: float) -> float:
        """The least-squares heat in W. It exceeds the capacity only as far as the steady load does."""
        wanted = ahead.columns[LOGGED_TEMPERATURE] + self._trim
        disturbance = self._system.disturbance(ahead.outdoor_temperature, ahead.irradiance, ahead.gains)
        per_watt = self._per_watt[: len(ahead)]
        unheated = self._system.free_response(self._estimator.house, disturbance) @ self._room
        heat = per_watt @ (wanted - unheated) / (per_watt @ per_watt)

        load = (wanted.mean() - self._steady @ disturbance.mean(axis=0)) / (self._steady @ self._system.heat[:, 0])
        return float(min(heat, max(capacity, load)))
