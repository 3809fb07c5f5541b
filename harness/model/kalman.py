"""A Kalman filter that supplies what the sensors do not measure."""

from dataclasses import dataclass

import numpy as np

from harness.core.errors import RunError
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.model.prediction_model import PredictionModel

_INITIAL_DEVIATION = 2.0
"""The standard deviation of the initial estimate of each state. [K]"""


@dataclass
class _CoupledZones:
    """The filter's matrices for one group of zones that exchange heat.

    `entries` are the group's places in the augmented state, which has the states first and then the disturbances.
    """

    entries: Ints
    zones: Ints
    transition: Floats
    output: Floats
    process: Floats
    sensor: Floats
    covariance: Floats

    def gain(self) -> Floats:
        seen = self.output @ self.covariance
        return np.asarray(np.linalg.solve(seen @ self.output.T + self.sensor, seen).T, float)

    def advance(self) -> None:
        """Updates the error covariance for one measurement, and predicts it one step ahead."""
        known = self.covariance - self.gain() @ (self.output @ self.covariance)
        self.covariance = self.transition @ ((known + known.T) / 2) @ self.transition.T + self.process

    def settle(self) -> None:
        """Sets the covariance to its steady state, by solving the discrete algebraic Riccati equation."""
        from scipy.linalg import solve_discrete_are

        try:
            self.covariance = solve_discrete_are(self.transition.T, self.output.T, self.process, self.sensor)
        except (np.linalg.LinAlgError, ValueError) as error:
            raise RunError(f"The state of MPC's model cannot be estimated from the air temperatures: {error}") from None


class KalmanFilter:
    """Estimates the model's state, and for each zone a `disturbance`: the heat in W that the model does not explain.

    The state x is augmented with the disturbances d, which are random walks that enter like internal gains. They absorb
    a steady error of the model, so that MPC has no offset. With the heat q, the known terms e and the measured air
    temperatures y, the model and the filter are

        x' = A x + B q + G d + e,    d' = d,    y = C x
        K = P Cᵀ (C P Cᵀ + R)⁻¹,     P' = A (P - K C P) Aᵀ + Q

    where the second line uses the augmented matrices. Each prediction is corrected by K (y - C x). Groups of zones that
    exchange no heat are filtered separately.

    Parameters
    ----------
    model : PredictionModel
        Its `noise` gives the covariances Q and R.
    step : float
        The time between two measurements. [s]
    sensor_deviation : float
        The standard deviation of the sensors' noise and rounding, which adds to R. [K]
    learning : float
        How long the gain follows the uncertainty of the initial estimate, before the steady-state gain is used. [s]

    References
    ----------
    R. E. Kalman (1960), "A new approach to linear filtering and prediction problems", Journal of Basic Engineering 82.

    G. Pannocchia and J. B. Rawlings (2003), "Disturbance models for offset-free model-predictive control", AIChE
    Journal 49.
    """

    def __init__(
        self, model: PredictionModel, step: float, sensor_deviation: float = 0.0, learning: float = 2 * DAY
    ) -> None:
        self._continuous = model.dynamics
        self._discrete = system = model.dynamics.discretise(step)
        hourly = model.dynamics.discretise(HOUR)
        self._warming = np.abs(np.einsum("zs,sz->z", hourly.output, hourly.gains))
        if not self._warming.all():
            raise RunError("In MPC's model, internal gains do not warm every zone, so its errors cannot be estimated.")
        size, count = system.heat.shape
        self._parts = self._divide(model, step, sensor_deviation)
        self._gain = np.zeros((size + count, count))
        self._steps_to_learn = int(learning / step)
        self.state = np.zeros(size)
        self.disturbance = np.zeros(count)

    def _divide(self, model: PredictionModel, step: float, sensor_deviation: float) -> list[_CoupledZones]:
        """Builds the augmented model and its covariances for each group of coupled zones."""
        system = self._discrete
        noise = model.noise
        size, count = system.heat.shape
        walk = np.r_[np.broadcast_to(noise.state, size), np.full(count, noise.disturbance)] ** 2 * step / HOUR
        doubt = np.r_[np.full(size, _INITIAL_DEVIATION), np.full(count, noise.disturbance)] ** 2
        # The disturbance is in K an hour here, which keeps the Riccati equation well scaled.
        transition = np.block([[system.state, system.gains / self._warming], [np.zeros((count, size)), np.eye(count)]])
        output = np.hstack([system.output, np.zeros((count, count))])
        parts = []
        for states, zones in system.groups():
            if len(zones):
                both = np.r_[states, size + zones]
                moves = transition[np.ix_(both, both)]
                sees = output[np.ix_(zones, both)]
                sensor = np.eye(len(zones)) * (noise.sensor**2 + sensor_deviation**2)
                part = _CoupledZones(both, zones, moves, sees, np.diag(walk[both]), sensor, np.diag(doubt[both]))
                part.advance()  # The initial estimate has already used the first measurement.
                parts.append(part)
        return parts

    def start(self, temperature: Floats, outdoor_temperature: float) -> None:
        """Sets the estimate to the steady state without sun that has these air and outdoor temperatures in K."""
        system = self._continuous
        disturbance = system.weather[:, 0] * outdoor_temperature + system.offset
        for states, zones in system.groups():
            rates = np.hstack([system.state[np.ix_(states, states)], system.heat[np.ix_(states, zones)]])
            outputs = np.hstack([system.output[np.ix_(zones, states)], np.zeros((len(zones), len(zones)))])
            # The rates are scaled to K/h. In K/s, least squares would neglect them beside the temperatures.
            equations = np.vstack([rates * HOUR, outputs])
            known = np.r_[-disturbance[states] * HOUR, temperature[zones]]
            self.state[states] = np.linalg.lstsq(equations, known)[0][: len(states)]

    def update(self, heat: Floats, disturbance: Floats, temperature: Floats) -> None:
        """Predicts one step, and corrects the prediction with a measurement.

        Parameters
        ----------
        heat : ndarray
            The heat into each zone during the step. [W]
        disturbance : ndarray
            The known terms e of the step: a row of the discrete model's `StateSpace.disturbance`.
        temperature : ndarray
            The measured air temperatures at the end of the step. [K]
        """
        if self._steps_to_learn >= 0:
            self._renew_gain()
        system = self._discrete
        size = len(self.state)
        expected = system.state @ self.state + system.heat @ heat + system.gains @ self.disturbance + disturbance
        correction = self._gain @ (temperature - system.output @ expected)
        self.state = expected + correction[:size]
        self.disturbance = self.disturbance + correction[size:] / self._warming

    def _renew_gain(self) -> None:
        for part in self._parts:
            if not self._steps_to_learn:
                part.settle()
            self._gain[np.ix_(part.entries, part.zones)] = part.gain()
            part.advance()
        self._steps_to_learn -= 1
