import numpy as np
import pytest
from pydantic import ValidationError

from harness.buildings.office.model import office_model
from harness.control.mpc import Mpc, Optimum, is_bound
from harness.scenario.mpc import MpcOptions, OptimumOptions
from tests.control.mpc.cases import coupled, random_case, winter
from tests.control.mpc.loop import paper_conditions, setup_for, simulate
from tests.control.mpc.reference import COMFORT_PRICE, Reference
from tests.model.office import parameters


def run(values, given, steps, **options):
    return simulate(Optimum(OptimumOptions(**options), setup_for(values, steps)), values, given, steps)


@pytest.mark.parametrize("seed", range(12))
def test_the_replayed_plan_costs_what_an_independent_programme_finds(seed):
    steps = (1, 32, 65, 150)[seed % 4]
    values, _, given = random_case(seed, steps + 1, 900)
    zones = len(values["fac"])
    values["yMin"] = 0.0
    result = run(values, given, steps + 1, comfort_price=COMFORT_PRICE)
    outside = np.maximum(given.lower - result.temperature, 0) + np.maximum(result.temperature - given.upper, 0)
    state = np.full(2 * zones, values["T_start"])
    best = Reference(values, office_model(values, zones)).cost(state, given, steps + 1)
    assert result.cost + COMFORT_PRICE * outside[1:].sum() == pytest.approx(best, rel=1e-7, abs=1e-4)


def test_its_first_step_is_optimal_for_zones_that_exchange_heat():
    values = parameters(4, yMin=0)
    given = winter(140, 4, adaptive=True)
    given.signal[0] = 0.0
    model = coupled(office_model(values, 4))
    optimum = Optimum(OptimumOptions(comfort_price=COMFORT_PRICE), setup_for(values, 140, model=model))
    heat = simulate(optimum, values, given, 1).request[0]
    reference = Reference(values, model)
    state = np.full(8, values["T_start"])
    assert heat.any()
    assert reference.cost(state, given, 140, first=heat) == pytest.approx(reference.cost(state, given, 140), abs=1e-4)


def test_no_mpc_that_holds_the_bands_costs_less():
    values = parameters(2, yMin=0)
    given = winter(289)
    best = run(values, given, 288)
    short, whole = (
        simulate(Mpc(MpcOptions(horizon=horizon), setup_for(values, 288)), values, given, 288)
        for horizon in ("16h", "3d")
    )
    assert max(best.discomfort, short.discomfort) < 1e-5
    assert short.cost > best.cost + 0.01 and whole.cost == pytest.approx(best.cost, abs=1e-3)


def test_windows_estimate_the_bound_from_above():
    values = parameters(2, 0.5, yMin=0)
    given = winter(14 * 96 + 1)
    whole = run(values, given, 14 * 96)
    windowed = run(values, given, 14 * 96, window="6d", overlap="3d")
    assert windowed.discomfort < 1e-5 and whole.cost < windowed.cost + 1e-6 < 1.02 * whole.cost


def test_it_is_a_bound_only_while_one_programme_covers_the_run():
    default = OptimumOptions()
    assert is_bound(default, 70 * 96, 900, 5) and is_bound(default, 3 * 96, 900, 500)
    assert not is_bound(default, 365 * 96, 900, 5) and not is_bound(default, 63 * 96, 900, 50)
    assert is_bound(OptimumOptions(window="365d"), 365 * 96, 900, 5)
    assert not is_bound(OptimumOptions(window="7d"), 7 * 96 + 1, 900, 5)


@pytest.mark.parametrize("options", [{"overlap": "1d"}, {"window": "2d", "overlap": "2d"}])
def test_an_overlap_needs_a_longer_window(options):
    with pytest.raises(ValidationError, match="overlap needs a window"):
        OptimumOptions(**options)


@pytest.mark.slow
def test_nine_weeks_of_the_papers_data(shared):
    given = paper_conditions(shared("paper/timeseries.csv"), adaptive=True)
    result = run(parameters(mass=0.5, yMin=0), given, 63 * 96)
    assert result.cost / 9 == pytest.approx(9.31, abs=0.006) and result.discomfort < 1e-6
