"""MPC with a heat pump that draws power merely for running."""

from dataclasses import replace

import numpy as np
import pytest

from harness.control.forecast import Forecaster
from harness.control.mpc.receding_horizon import Mpc
from harness.control.protocol import Setup
from harness.core.curve import Curve
from harness.model import HeatPumpPerformance, PredictionModel, StateSpace
from harness.model.heat_pump import Modulation, SupplyDependence
from harness.model.water import SupplyCircuit
from harness.scenario.mpc import MpcOptions
from harness.scenario.settings import ForecastSettings
from tests.support import KELVIN, conditions, observation

LOSS = 100.0
MASS = 4e7
FULL = 8000.0
COP = 4.0
SLOPE = 0.01
RESISTANCE = 0.002
STEPS = 96


def constant(value):
    return Curve(np.array([KELVIN]), np.array([value]))


def room(running_power, **more):
    one = np.ones((1, 1)) / MASS
    dynamics = StateSpace(-LOSS * one, one, one * [LOSS, 0], one, np.zeros(1), np.eye(1))
    supply = SupplyDependence(KELVIN + 20, KELVIN + 30, constant(1 / (1 / COP + 10 * SLOPE)))
    heating = HeatPumpPerformance(constant(COP), constant(FULL / COP), supply=supply, running_power=running_power)
    return PredictionModel(dynamics, replace(heating, **more), supply=SupplyCircuit(np.eye(1), RESISTANCE * np.eye(1)))


def run(model, heat_of=lambda request: request, stated=FULL, **columns):
    """The room needs 1.5 kW to stay at its lower bound. Returns the requests and the temperatures."""
    given = conditions(2 * STEPS, 1, **columns)
    mpc = Mpc(MpcOptions(), Setup(1, 900, STEPS, model=model))
    celsius = 20.1
    heat = 0.0
    rows = []
    for index in range(STEPS):
        request = mpc.decide(replace(observation(given, index, [celsius], stated), last_heat=np.array([heat]))).heat[0]
        heat = heat_of(request)
        celsius += (5 + heat / LOSS - celsius) * -np.expm1(-900 * LOSS / MASS)
        rows.append((request, celsius))
    return np.array(rows).T


@pytest.mark.parametrize("running_power", [400.0, 3000.0])
def test_it_runs_in_pulses_at_the_load_with_the_best_cop(running_power):
    """P / Q = running power / Q + 1 / COP + slope × resistance × Q is least at the root below."""
    best = min(np.sqrt(running_power / (SLOPE * RESISTANCE)), FULL)
    request, celsius = run(room(running_power))
    assert np.median(request[request > 0]) == pytest.approx(best, abs=0.1 * FULL)  # half the longest chord
    assert celsius.min() > 20 - 1e-3 and celsius.max() < 20.3


def test_it_asks_for_the_stated_capacity_to_get_the_true_one():
    curve = Modulation(np.array([0.05, 1]), np.array([0.24, 1]))
    model = room(3000.0, modulation=curve, most_heat=constant(FULL))
    request, celsius = run(model, lambda request: (request > 0) * FULL * (0.2 + 0.8 * request / 12000), 12000.0)
    assert np.median(request[request > 0]) == pytest.approx(12000)
    assert celsius.min() > 20 - 1e-3


def test_a_plan_at_full_load_asks_for_the_stated_capacity_whatever_the_forecasts_error():
    most_heat = Curve(KELVIN + np.array([-20.0, 30.0]), np.array([FULL / 2, FULL]))
    model = room(400.0, modulation=Modulation(np.array([0.05, 1]), np.array([0.24, 1])), most_heat=most_heat)
    given = conditions(2 * STEPS, 1)

    errors = []
    for seed in range(6):
        forecaster = Forecaster(given, ForecastSettings(weather="high", seed=seed))
        cold_room = replace(observation(given, 0, [15.0], 12000.0), _forecaster=forecaster)
        errors.append(cold_room.forecast(1).outdoor_temperature[0] - cold_room.outdoor_temperature)
        assert Mpc(MpcOptions(), Setup(1, 900, STEPS, model=model)).decide(cold_room).heat == pytest.approx(12000)
    assert min(errors) < 0 < max(errors)


def test_the_running_power_counts_towards_a_power_limit():
    request, _ = run(room(400.0), power_limit=np.full(2 * STEPS, 1100.0))
    power = 400 * (request > 0) + request * (1 / COP + SLOPE * RESISTANCE * request)
    assert 900 < power.max() <= 1100
