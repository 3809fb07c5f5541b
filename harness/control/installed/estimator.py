"""Follows the state of a home and of its heat pump's control, from what such a heat pump shows."""

from dataclasses import replace

import numpy as np

from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.units import DAY, Floats
from harness.model.kalman import KalmanFilter
from harness.model.own_control import ControlInputs
from harness.model.own_control_equations import ControlState
from harness.model.own_control_simulator import OwnControlSimulator, joined
from harness.model.prediction_model import PredictionModel

_RUNNING = 1.0
"""The compressor runs if the heat pump draws this many W more than in standby."""
_EMITTER_DRIFT = 0.2
"""With a model that is not exact, the emitters' estimate drifts. It is corrected once it is this many K off."""


class ControlEstimator:
    """It simulates each step with the inputs that were sent, and corrects the result with what was measured.

    The measurements are the air, tank, supply and outdoor temperatures, the total heat and the electric power. A Kalman
    filter gives the temperatures of the mass and the emitters, and the heat that the model does not explain.

    Call `update` at the start of each step, and set `sent` before its end.
    """

    def __init__(self, model: PredictionModel, step: float, sensor_deviation: float, is_exact: bool = True) -> None:
        assert model.own_control and model.supply
        self.control = model.own_control
        self.simulator = OwnControlSimulator(model, step)
        self._circuit = model.supply
        self._is_exact = is_exact
        self._system = model.dynamics.discretise(step)
        self._filter = KalmanFilter(model, step, sensor_deviation)
        self._now: Conditions | None = None
        self.sent = ControlInputs()

    @property
    def house(self) -> Floats:
        return self._filter.state

    @property
    def state(self) -> Floats:
        return joined(self.house, self.heat_pump)

    def update(self, observation: Observation, forecast: Conditions) -> Conditions:
        """Returns the forecast with the present outdoor temperature and power limit, and with the unexplained heat."""
        conductances = self._conductances(observation)
        self.conductance = conductances.sum()
        self._weights = conductances / self.conductance

        tank = observation.tank_temperature or 0.0
        if self._now is None:
            self._filter.start(observation.temperature, observation.outdoor_temperature)
            heat_pump = ControlState(tank, observation.outdoor_temperature, time_of_day=forecast.clock[0] % DAY)
        else:
            heat_pump = self._after_step(self._now, observation)
        self.heat_pump = self._as_shown(heat_pump._replace(tank=tank), observation)
        self._match_supply(observation)

        gains = np.tile(self._filter.disturbance, (len(forecast), 1))
        corrected = replace(
            forecast,
            outdoor_temperature=np.r_[observation.outdoor_temperature, forecast.outdoor_temperature[1:]],
            power_limit=np.r_[observation.power_limit, forecast.power_limit[1:]],
            gains=gains if forecast.gains is None else gains + forecast.gains,
        )
        self._now = corrected.rows(0, 1)
        self.present_row = self.simulator.rows(self._now)
        return corrected

    def _after_step(self, then: Conditions, observation: Observation) -> ControlState:
        course = self.simulator.run(self.state, self.present_row, self.sent)
        heat = course.zone_heat[0]
        heat = heat + (observation.last_heat.sum() - heat.sum()) * self._weights

        air = self._system.output @ self.house
        opened = self.control.window_conductance * np.clip(air - self.control.window_setpoint, 0, 1)
        assert then.gains is not None
        gains = then.gains - self._filter.disturbance + opened * np.minimum(then.outdoor_temperature - air, 0)
        known = self._system.disturbance(then.outdoor_temperature, then.irradiance, gains)[0]
        self._filter.update(heat, known, observation.temperature)
        return ControlState(*(values.item() for values in course.control))

    def _as_shown(self, expected: ControlState, observation: Observation) -> ControlState:
        """Where the compressor is not as expected, it has just started or stopped."""
        is_on = observation.outputs["PEle"] > self.control.standby + _RUNNING
        if is_on == bool(expected.is_on):
            return expected
        degree_minutes = min(expected.degree_minutes, -self.control.start_degree_minutes) if is_on else 0.0
        return expected._replace(is_on=float(is_on), since_switch=0.0, degree_minutes=degree_minutes)

    def _conductances(self, observation: Observation) -> Floats:
        openings = np.clip(self.control.valve_setpoint - observation.temperature, 0, 1)
        openings[0] = 1
        return openings / self._circuit.resistance.diagonal()

    def _match_supply(self, observation: Observation) -> None:
        """The supply temperature and the heat tell how warm the emitters are on average."""
        self.mean_emitter = observation.outputs["TSup"] - np.sum(observation.outputs["QHea_flow"]) / self.conductance
        if not observation.outputs["TSupInt"]:  # Nothing is shown before the first action, and the water is at rest.
            self.mean_emitter = self._weights @ observation.temperature
        error = self.mean_emitter - self._weights @ self._circuit.node @ self.house
        if self._now is None or (not self._is_exact and abs(error) > _EMITTER_DRIFT):
            self._filter.state += error * self._circuit.node.sum(axis=0)
