"""A steady-state Kalman filter that supplies what the sensors do not measure."""

import numpy as np

from harness.errors import RunError
from harness.model.building import Model
from harness.units import HOUR, Floats


class KalmanFilter:
    """Estimates the model's state, and for each zone a `disturbance`: the heat in W that the model does not explain.

    The disturbance is taken to persist. It absorbs a steady error of the model, so that control is free of offset.
    """

    def __init__(self, model: Model, step: float, sensor_deviation: float = 0.0) -> None:
        self._continuous = model.dynamics
        self._discrete = model.dynamics.discretise(step)
        self._state_gain, self._disturbance_gain = self._gains(model, step, sensor_deviation)
        self.state = np.zeros(len(model.dynamics.state))
        self.disturbance = np.zeros(model.dynamics.zones)

    def start(self, temperature: Floats, outdoor_temperature: float) -> None:
        """Takes the building to be at rest in the dark, with whatever heat holds these air temperatures."""
        system = self._continuous
        drive = system.weather[:, 0] * outdoor_temperature + system.offset
        for states, zones in system.groups():
            rates = np.hstack([system.state[np.ix_(states, states)], system.heat[np.ix_(states, zones)]])
            outputs = np.hstack([system.output[np.ix_(zones, states)], np.zeros((len(zones), len(zones)))])
            # Rates are tiny in K/s, and would count for nothing beside the temperatures.
            equations, known = np.vstack([rates * HOUR, outputs]), np.r_[-drive[states] * HOUR, temperature[zones]]
            self.state[states] = np.linalg.lstsq(equations, known)[0][: len(states)]

    def update(self, heat: Floats, drive: Floats, temperature: Floats) -> None:
        """Follows a step with this heat and this row of the discrete model's `drive`, to these measurements."""
        system = self._discrete
        expected = system.state @ self.state + system.heat @ heat + system.gains @ self.disturbance + drive
        surprise = temperature - system.output @ expected
        self.state = expected + self._state_gain @ surprise
        self.disturbance = self.disturbance + self._disturbance_gain @ surprise

    def _gains(self, model: Model, step: float, sensor_deviation: float) -> tuple[Floats, Floats]:
        system, noise = self._discrete, model.noise
        hourly = model.dynamics.discretise(HOUR)
        warming = np.abs(np.einsum("zs,sz->z", hourly.output, hourly.gains))
        if not warming.all():
            raise RunError("In MPC's model, internal gains do not warm every zone, so its errors cannot be estimated.")
        size, count = system.heat.shape
        walk = np.r_[np.broadcast_to(noise.state, size), np.full(count, noise.disturbance)] ** 2 * step / HOUR
        # The disturbance is in K an hour here, which keeps the Riccati equation well scaled.
        transition = np.block([[system.state, system.gains / warming], [np.zeros((count, size)), np.eye(count)]])
        output = np.hstack([system.output, np.zeros((count, count))])
        gain = np.zeros((size + count, count))
        for states, zones in system.groups():
            if len(zones):
                both = np.r_[states, size + zones]
                gain[np.ix_(both, zones)] = _steady_gain(
                    transition[np.ix_(both, both)],
                    output[np.ix_(zones, both)],
                    np.diag(walk[both]),
                    np.eye(len(zones)) * (noise.sensor**2 + sensor_deviation**2),
                )
        return gain[:size], gain[size:] / warming[:, None]


def _steady_gain(transition: Floats, output: Floats, process: Floats, sensor: Floats) -> Floats:
    from scipy.linalg import solve_discrete_are

    try:
        covariance = solve_discrete_are(transition.T, output.T, process, sensor)
    except (np.linalg.LinAlgError, ValueError) as error:
        raise RunError(f"The state of MPC's model cannot be estimated from the air temperatures: {error}") from error
    return np.linalg.solve(output @ covariance @ output.T + sensor, output @ covariance).T
