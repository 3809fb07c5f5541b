"""The heating curve, the thermostat, MPC and the optimum on the home and with a site."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.control.mpc.block_problem import BlockProblem
from harness.control.mpc.problem_builder import ProblemBuilder
from harness.control.protocol import Setup
from harness.devices import cost_of_steps
from harness.model.stages import Stages
from harness.plant import RunningBuilding
from harness.scenario.mpc import OptimumOptions
from harness.study.known_models import known_model
from tests.home.homes import data_file, job_of, simulated
from tests.support import KELVIN


def test_the_heating_curve_settles_at_the_lowest_supply_that_holds_the_set_point(tmp_path):
    # Per m², the radiator home loses 0.8 + 1/(1/0.7 + 1/9.2) W/K, and its water needs 1/2 + 1/12 K for each W.
    changes = {"buildings.radiators.parameters.yMin": 0, "site.hot_water.yearly_kwh": 0}
    choices = {"buildings": "radiators", "controllers": "heating-curve", "days": 6}
    signals, kpis, _ = simulated(changes, data=data_file(tmp_path, 6), **choices)
    supply = 20.7 + (20.7 - 2) * (0.8 + 1 / (1 / 0.7 + 1 / 9.2)) * (1 / 2 + 1 / 12)
    assert signals["supply_temperature"][-1] - KELVIN == pytest.approx(supply, abs=0.05)
    assert signals["temperature"][-1] - KELVIN == pytest.approx(20.7, abs=0.01) and kpis["discomfort_k"] == 0


@pytest.mark.parametrize("controller", ["heating-curve", "thermostat"])
@pytest.mark.parametrize("scenario", ["office", "summer"])
def test_both_baselines_hold_a_building_without_emitters(scenario, controller):
    signals, _, given = simulated(scenario=scenario, buildings="low", controllers=controller, days=5)
    outside = np.maximum(given.lower - signals["temperature"], signals["temperature"] - given.upper)
    assert signals["energy"].any() and np.maximum(outside, 0).mean() < 0.05


def first_problem(job, steps):
    setup = Setup(job.building.zones, job.period.step, steps, model=known_model(job.building), devices=job.devices())
    builder = ProblemBuilder(setup, OptimumOptions(), 0.0)
    with RunningBuilding(job.building, job.period.step) as plant:
        seen = job.master(plant, 0, steps).observe()
    builder.observe(seen, seen.forecast(1))
    return builder.build(seen.capacity, seen.forecast(steps + 1), steps)


@pytest.mark.parametrize("scenario", ["home", "home-solar"])
def test_the_linear_programmes_reach_what_ipopt_does(scenario):
    job = job_of({"period.step": "1h"}, scenario, buildings="radiators", controllers="optimum")
    runs = [
        replace(job, controller=job.controller.model_copy(update={"solver": each})) for each in ("condensed", "general")
    ]
    ours, exact = (cost_of_steps(run.simulate([0, 0]), job.conditions, 3600).sum() for run in runs)
    assert ours == pytest.approx(exact, rel=0.01)


@pytest.mark.slow
def test_the_plans_cost_is_what_the_fmu_is_billed():
    job = job_of({"controllers.optimum.solver": "general"}, "home-solar", controllers="optimum")
    data = first_problem(job, 96)
    planned = BlockProblem(Stages(96), is_exact=True).loaded(data).solve().objective * data.unit
    assert cost_of_steps(job.simulate([0, 0]), job.conditions, 900).sum() == pytest.approx(planned, rel=0.003)


@pytest.mark.parametrize("feed_in", [0.08, "market"])
def test_no_plan_charges_and_discharges_or_buys_and_sells_at_once(tmp_path, feed_in):
    prices = np.repeat(np.random.default_rng(0).uniform(-0.6, 0.2, 24), 4)
    file = data_file(tmp_path, price_per_kwh=prices, pv_w=np.repeat([0, 6000, 0], 32))
    job = job_of({"tariff.feed_in": feed_in, "site.export_limit_kw": 3}, "home-solar", data=file, controllers="optimum")
    plan = BlockProblem(Stages(96), is_exact=False).loaded(first_problem(job, 96)).solve().values
    for one, other in (("charging", "discharging"), ("bought", "sold")):
        assert plan[one].max() > 1 and plan[other].max() > 1 and np.minimum(plan[one], plan[other]).max() <= 1e-6


@pytest.mark.parametrize("controller", ["mpc", "optimum"])
def test_a_battery_on_the_office_earns_the_spread_less_its_losses(tmp_path, controller):
    # The office needs no heat at 25 °C. The empty battery is filled at 0.1, and serves 9.5 kWh of the load at 0.5.
    file = data_file(tmp_path, 1, price_per_kwh=np.repeat([0.1, 0.5], 48), temperature_c=25.0, household_w=1000)
    changes = {"site.household": {}, "site.battery.initial_charge": 0}
    _, kpis, _ = simulated(changes, "office", buildings="low", comfort="base", data=file, controllers=controller)
    assert kpis["cost_eur"] == pytest.approx((12 + 10 / 0.95) * 0.1 + (12 - 9.5) * 0.5, abs=1e-3)


def test_mpc_preheats_for_a_blocked_evening_and_keeps_a_power_limit():
    limits = [{"from": "17:00", "to": "20:00", "kw": 0}, {"from": "05:00", "to": "09:00", "kw": 1.0}]
    signals, kpis, given = simulated({"power_limits": limits}, controllers="mpc")
    assert (signals["energy"] / 900 <= given.power_limit * 1.01).all()
    assert kpis["discomfort_k"] < 0.01 and kpis["tank_discomfort_k"] < 0.01


@given(st.integers(1, 200), st.sampled_from([60, 900, 3600, 7200]), st.integers(0, 1000))
def test_a_plan_that_keeps_the_stages_bounds_keeps_every_steps(steps, step, seed):
    stages = Stages(steps, step, 8)
    lower = np.random.default_rng(seed).normal(size=steps)
    ends = stages.lengths.cumsum() - 1
    assert ends[-1] == steps - 1 and stages.lengths.max() * step <= max(step, 3600)
    assert (np.interp(np.arange(steps), ends, stages.summarised(lower, "highest")) >= lower - 1e-12).all()
    assert stages.summarised(lower, "mean") @ stages.lengths == pytest.approx(lower.sum())


@pytest.mark.slow
def test_with_forecast_errors_the_margin_keeps_the_tank_warm(tmp_path):
    draws = np.zeros((4, 96))
    draws[np.arange(4), [28, 50, 12, 80]] = 6000
    file = data_file(tmp_path, 5, hot_water_w=draws.ravel())
    changes = {"forecast.weather": "medium"}
    kept, bare = (
        simulated(changes | margin, data=file, controllers="mpc", days=4)[1]["tank_discomfort_k"]
        for margin in ({}, {"controllers.mpc.tank_margin": 0})
    )
    assert kept < 0.001 and bare > 0.01


REFERENCE = {  # EUR a week, for floor and radiators
    ("home", "winter"): {"heating-curve": (59.02, 113.47), "optimum": (53.90, 106.21)},
    ("home", "spring"): {"heating-curve": (14.66, 27.24), "optimum": (11.00, 22.72)},
    ("home-solar", "winter"): {"optimum": (69.52, 119.43)},
    ("home-solar", "spring"): {"optimum": (-0.13, 8.34)},
}


@pytest.mark.long
@pytest.mark.parametrize(("scenario", "season"), REFERENCE)
def test_the_reference_figures(shared, scenario, season):
    choices = {"data": shared(f"home/{season}.csv"), "days": 14, "controllers": ["heating-curve", "mpc", "optimum"]}
    summary = harness.run(harness.load(scenario, set={"study.compiler": "embedded"}, **choices), jobs=1).summary
    cost = summary.pivot(index="building", columns="controller", values="cost_per_week")
    for controller, figures in REFERENCE[scenario, season].items():
        assert (cost[controller] <= np.maximum(1.01 * np.array(figures), np.add(figures, 0.2))).all()
    assert (cost.mpc <= np.maximum(1.05 * cost.optimum, cost.optimum + 1)).all()
    assert (cost.mpc < cost["heating-curve"]).all()
    assert summary.discomfort_k.max() < 0.01 and summary.tank_discomfort_k.max() < 0.01
    assert set(summary.role) == {"controller", "estimate"}
