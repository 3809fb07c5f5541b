"""How well a model predicts, as MPC would use it: from the Kalman filter's estimate, with heat and weather known."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from harness.core.units import DAY, HOUR, Floats
from harness.identification.dataset import Dataset
from harness.model.kalman import KalmanFilter
from harness.model.prediction_model import KalmanNoise, PredictionModel

HORIZON = 16 * HOUR
SETTLING = 6 * HOUR
"""The time in s that the filter is given after a gap, before its predictions count."""
_TUNED_AHEAD = 4 * HOUR
_TUNED_OVER = 10 * DAY
_NEGLIGIBLE = 1e-6
"""A mean squared error in K² that is too small to matter."""
_CHOICES = {"state": (0.003, 0.02, 0.1, 0.5), "disturbance": (0.02, 0.06, 0.2, 0.6), "sensor": (0.01, 0.05, 0.2)}


def filtered_states(model: PredictionModel, record: Dataset, learning: float = 2 * DAY) -> tuple[Floats, Floats]:
    """Returns the Kalman filter's estimates of the state and of the unexplained heat, at the start of each row."""
    system = model.dynamics.discretise(record.step)
    heat = record.heat
    known = system.disturbance(record.outdoor_temperature, record.irradiance, record.gains, record.columns)
    estimate = KalmanFilter(model, record.step, record.sensor_deviation, learning)
    estimate.start(record.temperature[0], record.outdoor_temperature[0])
    states = [estimate.state]
    disturbances = [estimate.disturbance]
    for k in range(1, len(record)):
        estimate.update(heat[k - 1], known[k - 1], record.temperature[k])
        states.append(estimate.state)
        disturbances.append(estimate.disturbance)
    return np.array(states), np.array(disturbances)


def prediction_errors(
    model: PredictionModel, record: Dataset, first: int, ahead: float, learning: float = 2 * DAY
) -> Floats:
    """Returns the errors of multi-step predictions of the air temperatures.

    The Kalman filter runs through the data. From its estimate at each step k, the model is simulated with the measured
    heat and weather and a constant disturbance, which gives the errors

        e(j, k) = C x(k + j | k) - y(k + j)

    Parameters
    ----------
    model : PredictionModel
    record : Dataset
        A stretch without gaps.
    first : int
        The first row from which predictions start. None starts within the first `SETTLING` seconds.
    ahead : float
        The prediction horizon. [s]
    learning : float
        The time after which the filter uses its steady-state gain. [s]

    Returns
    -------
    ndarray
        The errors, indexed by steps ahead, starting row and zone. [K]

    References
    ----------
    L. Ljung (1999), System Identification: Theory for the User, 2nd edition, chapter 7.
    """
    system = model.dynamics.discretise(record.step)
    count = max(1, round(ahead / record.step))
    disturbance = system.disturbance(record.outdoor_temperature, record.irradiance, record.gains, record.columns)
    starts = np.arange(max(first, round(SETTLING / record.step), 1), len(record) - count)
    if not len(starts):
        return np.zeros((count, 0, record.zones))
    states, disturbances = filtered_states(model, record, learning)
    state = states[starts]
    unexplained = disturbances[starts] @ system.gains.T
    known = disturbance + record.heat @ system.heat.T
    result = []
    for step in range(count):
        state = state @ system.state.T + known[starts + step] + unexplained
        result.append(state @ system.output.T - record.temperature[starts + step + 1])
    return np.array(result)


def tune_filter(model: PredictionModel, segments: Sequence[Dataset]) -> PredictionModel:
    """Returns the model with the noise levels that predict the next four hours best, found by a coordinate search."""
    longest = max(segments, key=len)
    record = longest.rows(-round(_TUNED_OVER / longest.step))

    @cache
    def score(**settings: float) -> float:
        candidate = replace(model, noise=KalmanNoise(**settings))
        missed = prediction_errors(candidate, record, len(record) // 5, _TUNED_AHEAD, 0)
        # The logarithm gives every horizon the same weight, although the long ones have the larger errors.
        return float(np.log(np.mean(missed**2, axis=1) + _NEGLIGIBLE).mean())

    best = {"state": 0.02, "disturbance": 0.06, "sensor": 0.01}
    if score(**best) < np.log(2 * _NEGLIGIBLE):  # The fit is exact, so only rounding errors would choose.
        return replace(model, noise=KalmanNoise(**best))
    for name in (*_CHOICES, "state"):
        best = min((best | {name: choice} for choice in _CHOICES[name]), key=lambda settings: score(**settings))
    return replace(model, noise=KalmanNoise(**best))
