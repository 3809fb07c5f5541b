"""Follows the state of a building's prediction model from what a controller can observe."""

import numpy as np

from harness.core.conditions import Conditions
from harness.core.units import Floats
from harness.model.kalman import KalmanFilter
from harness.model.prediction_model import PredictionModel


class StateEstimator:
    """Reads the state where the sensors show all of it, and otherwise runs a Kalman filter.

    Parameters
    ----------
    model : PredictionModel
    step : float
        The time between two calls of `update`. [s]
    sensor_deviation : float
        The standard deviation of the sensors' noise and rounding. [K]
    """

    def __init__(self, model: PredictionModel, step: float, sensor_deviation: float) -> None:
        self._model = model
        self._step = step
        self._sensor_deviation = sensor_deviation
        self.system = model.dynamics.discretise(step)
        self.last_request: Floats | None = None
        """The controller's last heat flows in W. The controller sets this after each decision."""
        self._filter: KalmanFilter | None = None
        self._last_disturbance = np.zeros(0)

    def last_heat(self, reported: Floats) -> Floats:
        """Returns the last step's heat in W as the model defines it: the requested or the reported heat."""
        return self.last_request if self._model.by_request and self.last_request is not None else reported

    def update(
        self,
        temperature: Floats,
        mass_temperature: Floats | None,
        last_heat: Floats,
        ahead: Conditions,
        emitter_temperature: Floats | None = None,
    ) -> Floats:
        """Returns the present state, from temperatures in K and the last step's heat in W. Call it once a step."""
        if mass_temperature is not None and self._model.air_and_mass:
            emitters = [] if emitter_temperature is None else [emitter_temperature]
            return np.concatenate([temperature, mass_temperature, *emitters])
        if self._filter is None:
            self._filter = KalmanFilter(self._model, self._step, self._sensor_deviation)
            self._filter.start(temperature, ahead.outdoor_temperature.item(0))
        else:
            self._filter.update(last_heat, self._last_disturbance, temperature)
        self._last_disturbance = self._known(ahead.rows(0, 1))[0]
        return self._filter.state

    def disturbance(self, ahead: Conditions) -> Floats:
        """What the weather, other known disturbances and the estimated unknown gains add to the state in each step."""
        known = self._known(ahead)
        return known if self._filter is None else known + self.system.gains @ self._filter.disturbance

    def _known(self, ahead: Conditions) -> Floats:
        return self.system.disturbance(ahead.outdoor_temperature, ahead.irradiance, ahead.gains, ahead.columns)
