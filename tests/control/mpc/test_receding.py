from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, minimize
from scipy.signal import lfilter

from harness.buildings.office.model import office_model
from harness.control.mpc import Mpc, impulse_response
from harness.control.mpc.linear_program import LinearProgram
from harness.core.curve import Curve
from harness.core.errors import RunError
from harness.model.heat_pump import PartLoad
from harness.scenario.mpc import MpcOptions
from tests.control.mpc.cases import Wavering, random_case, winter
from tests.control.mpc.loop import KELVIN, conditions, setup_for, simulate
from tests.control.mpc.reference import COMFORT_PRICE, Reference
from tests.model.office import COP, KNOTS, POWER, heat_pump, parameters


def run(values, given, steps, options=None, model=None, **loop):
    changes = {} if model is None else {"model": model}
    setup = setup_for(values, steps, loop.get("step", 900), **changes)
    return simulate(Mpc(MpcOptions(**(options or {})), setup), values, given, steps, **loop)


def check_every_decision(seed, steps, hours, move_penalty=0.0):
    values, model, given = random_case(seed, steps)
    options = MpcOptions(horizon=f"{hours}h", comfort_price=COMFORT_PRICE, move_penalty=move_penalty)
    mpc = Mpc(options, setup_for(values, steps, 3600, model=model))
    reference = Reference(values, model, 3600)
    reference.move_penalty = move_penalty

    class Checked:
        def decide(self, seen):
            heat = mpc.decide(seen)
            planned = heat
            if model.zone_limit is not None:  # A zone that is clearly cold is asked for more than the plan's limit.
                planned = np.where(seen.temperature < seen.lower - 0.1, np.minimum(heat, model.zone_limit), heat)
            regret, best = reference.regret(seen, planned, hours)
            assert abs(regret) < 5e-4 + 1e-6 * abs(best), f"step {seen.index}"
            return heat

    result = simulate(Checked(), values, given, steps, Wavering(given) if seed % 3 == 0 else None, step=3600)
    assert result.heat == pytest.approx(result.request, abs=1e-6)
    assert (result.power <= given.power_limit + 1e-6).all()


@pytest.mark.parametrize("seed", range(16))
def test_every_decision_is_optimal_in_an_independent_programme_up_to_the_end_of_the_data(seed):
    check_every_decision(seed, steps=20, hours=(1, 5, 12, 30)[seed % 4])


@pytest.mark.parametrize(("seed", "penalty"), [(1, 1e-4), (2, 0.01), (3, 0.1), (4, 1.0), (5, 100.0)])
def test_with_a_move_penalty_every_decision_is_optimal_in_a_quadratic_programme(seed, penalty):
    check_every_decision(seed, steps=9, hours=6, move_penalty=penalty)


def test_a_move_penalty_trades_cost_for_smoothness():
    values = parameters(2, yMin=0)
    given = winter(160)
    plain, smooth = (run(values, given, 96, {"move_penalty": penalty}) for penalty in (0, 0.05))
    roughness = [np.square(np.diff(each.heat, axis=0)).sum() for each in (plain, smooth)]
    assert roughness[1] < roughness[0] / 10 and smooth.cost > plain.cost and smooth.discomfort < 1e-5


@pytest.mark.parametrize(("lag", "options"), [(0, {}), (3600, {}), (3600, {"move_penalty": 1e-6})])
def test_where_the_cop_falls_with_load_it_comes_near_the_nonlinear_optimum(lag, options):
    values = parameters(1, yMin=0)
    given = winter(24, 1, spread=0.03, step=3600)
    load = PartLoad(1.5e-4, 800, lag)
    model = office_model(values, 1)
    kept = np.exp(-3600 / lag) if lag else 0
    given.lower[:] = values["T_start"]
    given.upper[:] = 30 + KELVIN
    cop, capacity = heat_pump(values, given.outdoor_temperature, False)

    def cost(heat):
        return given.price @ (heat * (1 / cop + load.slope * (lfilter([1 - kept], [1, -kept], heat) - load.usual)))

    def air(heat):
        return simulate(
            SimpleNamespace(decide=lambda seen: heat[[seen.index]]), values, given, 24, step=3600
        ).temperature

    idle = air(np.zeros(24))[:, 0]
    effects = np.hstack([air(heartbeat) for heartbeat in 100 * np.eye(24)]) - idle[:, None]
    band = LinearConstraint(effects[1:], (given.lower[:, 0] - idle)[1:], (given.upper[:, 0] - idle)[1:])
    best = minimize(lambda x: cost(100 * x), np.ones(24), bounds=Bounds(0, capacity / 100), constraints=band)
    aware = replace(model, heating=replace(model.heating, part_load=load))
    blind, result = (run(values, given, 24, {"horizon": "24h", **options}, each, step=3600) for each in (model, aware))
    assert best.success and result.discomfort < 1e-5
    assert cost(result.heat[:, 0]) == pytest.approx(best.fun, rel=0.02)
    assert cost(blind.heat[:, 0]) > 1.05 * best.fun


def test_at_a_flat_price_it_holds_the_lower_edge_with_the_heat_that_is_lost():
    values = parameters(yMin=0)
    given = conditions(np.full(200, 0.2), 2.0, 0.0)
    given.lower[:] = values["T_start"]
    given.upper[:] = 30 + KELVIN
    result = run(values, given, 96)
    loss = (23 - 2) / (values["ROut"] * values["fac"])
    assert result.heat == pytest.approx(np.tile(loss, (96, 1)), rel=1e-4)
    assert result.cost == pytest.approx(loss.sum() / 2.71 * 24 * 0.2 / 1000, rel=1e-5)


def test_it_never_asks_for_less_than_the_least_modulation():
    values = parameters()
    given = winter(260, 5)
    for options, least in (({}, 0.2), ({"least_modulation": 0.5}, 0.5)):
        result = run(values, given, 192, options)
        modulation = result.request.sum(axis=1) / result.capacity
        assert modulation[modulation > 0].min() == pytest.approx(least, abs=1e-12)
        assert result.discomfort < 1e-5


def test_a_heat_pump_too_small_for_the_cold_runs_flat_out():
    result = run(parameters(siz=0.1, T_start=15 + KELVIN), winter(160, 5, outdoor=-35), 96)
    assert result.request.sum(axis=1) == pytest.approx(np.full(96, 0.1 * 1.98 * 4200))


def test_negative_prices_fill_the_band_and_no_more():
    given = winter(300, 5, price=-0.1, spread=0.02)
    result = run(parameters(mass=0.5), given, 192)
    assert result.cost < 0 and result.discomfort < 1e-5
    assert (given.upper[:192] - result.temperature).min(axis=0) == pytest.approx(0, abs=1e-5)


def test_free_electricity_is_not_wasted():
    values = parameters(2, yMin=0)
    free, paid = (run(values, winter(160, price=price, spread=0), 96) for price in (0.0, 0.2))
    assert free.power.sum() == pytest.approx(paid.power.sum(), rel=0.02)


def test_the_currency_changes_nothing():
    values = parameters(2)
    given = winter(160)
    euros, forints = (run(values, replace(given, signal=given.signal * rate), 96) for rate in (1, 400))
    assert forints.heat == pytest.approx(euros.heat, abs=0.1)


def test_cooling_mirrors_heating():
    middle = 23 + KELVIN
    values = parameters(3, ASol=0.0, TCooTab=2 * middle - KNOTS[::-1], EERTab=COP[::-1], PCooTab=POWER[::-1])
    cold = winter(260, 3, adaptive=True)
    cold.gains = np.full((260, 3), 50.0)
    cold.power_limit[60:80] = 700
    mirrored = {"outdoor_temperature": cold.outdoor_temperature, "lower": cold.upper, "upper": cold.lower}
    hot = replace(cold, cooling=~cold.cooling, gains=-cold.gains, **{k: 2 * middle - v for k, v in mirrored.items()})
    heated = run(values, cold, 192)
    cooled = run(values, hot, 192)
    assert heated.heat.max() > 1000
    assert cooled.heat == pytest.approx(-heated.heat, abs=1e-3) and cooled.cost == pytest.approx(heated.cost)


def test_it_stores_heat_ahead_of_a_power_limit():
    values = parameters(2)
    given = winter(160, spread=0)
    free = run(values, given, 96)
    given.power_limit[24:68] = 0
    limited = run(values, given, 96)
    assert free.heat[24:68].any() and not limited.request[24:68].any()
    assert limited.heat[:24].sum() > free.heat[:24].sum() and limited.discomfort < 1e-5


def test_internal_gains_take_the_place_of_heat():
    values = parameters(2, yMin=0)
    given = winter(160, spread=0)
    given.lower[:] = values["T_start"]
    given.irradiance[:] = 0
    given.outdoor_temperature[:] = KELVIN
    empty = run(values, given, 96)
    busy = run(values, replace(given, gains=np.full((160, 2), 100.0)), 96)
    assert busy.heat == pytest.approx(empty.heat - 100, abs=0.01)


def test_from_air_temperatures_alone_it_learns_a_loss_that_the_model_lacks():
    values = parameters(2, yMin=0)
    given = conditions(np.full(460, 0.2), 2.0, 0.0, zones=2)
    given.lower[:] = values["T_start"]
    result = run(values, given, 384, {"horizon": "2h"}, whole_state=False, unknown_gains=-150.0)
    assert result.temperature[-1] == pytest.approx(values["T_start"], abs=1e-3)


def test_it_plans_for_emitters_that_take_less_in_mild_weather():
    values = parameters(2, yMin=0)
    given = winter(160)
    model = office_model(values, 2)
    share = Curve(np.array([-1, 5]) + KELVIN, np.array([1.0, 0.4]))
    model = replace(model, zone_limit=np.array([900.0, 1500]), heating=replace(model.heating, emitter_share=share))
    result = run(values, given, 96, model=model)
    most = np.outer(1 - (given.outdoor_temperature[:96] - KELVIN + 1) / 10, [900, 1500])
    assert (result.request / most).max(axis=0) == pytest.approx(1) and result.discomfort < 1e-5


def test_emitters_smaller_than_the_least_modulation_do_not_keep_the_heat_pump_off():
    values = parameters(2)
    result = run(values, winter(160), 96, model=replace(office_model(values, 2), zone_limit=np.full(2, 400.0)))
    assert result.heat.any() and np.array_equal(result.heat, result.request)


@pytest.mark.parametrize("by_request", [False, True])
def test_a_cold_zone_is_asked_for_more_than_its_limit_if_the_building_reports_its_heat(by_request):
    values = parameters(2, yMin=0)
    given = winter(160)
    model = replace(office_model(values, 2), zone_limit=np.array([50.0, 5000]), by_request=by_request)
    result = run(values, given, 96, model=model)
    is_cold = result.temperature[:, 0] < given.lower[:96, 0] - 0.1
    assert is_cold.any()
    assert np.array_equal(result.request[:, 0] > 50.001, is_cold & (not by_request))


def test_a_margin_keeps_it_off_the_edge():
    values = parameters(2, yMin=0)
    given = winter(160)
    result = run(values, given, 96, model=replace(office_model(values, 2), margin=0.3))
    assert (result.temperature - given.lower[:96]).min() == pytest.approx(0.3, abs=1e-5)


def test_sparse_products_for_many_zones_give_the_same_plans(monkeypatch):
    values = parameters(12, fac=np.linspace(0.9, 1.1, 12))
    given = winter(120, 12)
    dense = run(values, given, 48)
    monkeypatch.setattr(impulse_response, "_DENSE", 0)
    assert dense.heat.any() and run(values, given, 48).heat == pytest.approx(dense.heat, abs=1e-3)


def test_two_runs_agree_exactly_and_most_steps_need_no_solve(monkeypatch):
    solves = []
    solve = LinearProgram.solve
    monkeypatch.setattr(LinearProgram, "solve", lambda self: solves.append(1) or solve(self))
    first, second = (run(parameters(yMin=0), winter(260, 5, spread=0.05), 192) for _ in range(2))
    assert np.array_equal(first.heat, second.heat) and 0 < len(solves) / 2 < 192 / 2


def test_it_says_what_its_model_lacks():
    values = parameters(2)
    given = winter(80)
    with pytest.raises(RunError, match="need a model"):
        Mpc(MpcOptions(), setup_for(values, 1, model=None))
    given.cooling[40:] = True
    with pytest.raises(RunError, match="cannot cool"):
        run(values, given, 1, model=replace(office_model(values, 2), cooling=None))
