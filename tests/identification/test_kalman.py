import numpy as np
import pytest

from harness.core.curve import Curve
from harness.model import HeatPumpPerformance, KalmanNoise, PredictionModel
from harness.model.kalman import KalmanFilter
from tests.identification import truth
from tests.identification.truth import KELVIN, STEP

ROOMS = truth.row_of_rooms()
FLAT = Curve(np.array([KELVIN]), np.array([3.0]))
MODEL = PredictionModel(ROOMS, HeatPumpPerformance(FLAT, FLAT), noise=KalmanNoise(disturbance=0.02))


def follow(heat, unknown, noise=0.0, **options):
    """The true air temperatures, and the estimates of state and disturbance, while `unknown` W go into the air."""
    system = ROOMS.discretise(STEP)
    random = np.random.default_rng(0)
    disturbance = system.disturbance(np.array([KELVIN]), np.zeros(1))[0]
    state = KELVIN + np.array([21.0, 21, 27, 27])
    estimate = KalmanFilter(MODEL, STEP, noise, **options)
    estimate.start(state[:2], KELVIN)
    rows = []
    for each in heat:
        state = system.state @ state + system.heat @ each + system.gains @ unknown + disturbance
        estimate.update(each, disturbance, state[:2] + random.normal(0, noise, 2))
        rows.append(np.r_[state, estimate.state, estimate.disturbance])
    return np.split(np.array(rows), [4, 8], axis=1)


HEAT = truth.record(ROOMS, days=6).request


def test_it_starts_at_rest():
    estimate = KalmanFilter(MODEL, STEP)
    estimate.start(np.full(2, KELVIN + 20), KELVIN)
    floor = 20 + (20 * truth.LOSS - truth.GAIN) / 200
    assert estimate.state - KELVIN == pytest.approx([20, 20, floor, floor])


def test_it_finds_the_floors_and_an_unknown_heat():
    true, state, disturbance = follow(HEAT, np.array([250.0, -120.0]))
    assert state[-1] == pytest.approx(true[-1], abs=1e-3)
    assert disturbance[-1] == pytest.approx([250, -120], abs=0.5)


def test_it_sees_through_noise():
    true, state, disturbance = follow(HEAT, np.array([250.0, -120.0]), noise=0.2)
    assert np.std((state - true)[200:, :2]) < 0.1
    assert disturbance[200:].mean(axis=0) == pytest.approx([250, -120], abs=10)


def test_a_wrong_first_guess_is_gone_sooner_than_with_the_steady_gain():
    def missed(**options):
        true, state, _ = follow(HEAT[:8], np.zeros(2), **options)
        return np.abs(state - true)[-1].max()

    assert missed() < 0.05 < missed(learning=0)
