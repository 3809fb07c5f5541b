"""The tank and the site in whole runs: on the home, the office and a user's own building, and in Gymnasium."""

import numpy as np
import pytest

import harness
from harness import buildings
from tests.home.homes import COTTAGE, data_file, home, job_of, loaded, simulated
from tests.support import KELVIN, figures_of


@pytest.mark.parametrize(("step", "litres"), [("5min", 200), ("15min", 250), ("15min", 800), ("1h", 250), ("1h", 300)])
def test_the_tanks_thermostat_holds_the_band(step, litres):
    run, kpis, _ = simulated(home(tank_litres=litres) | {"period.step": step}, days=3)
    tank = run["tank_temperature"] - KELVIN
    seconds = 3 * 86400 / len(run["energy"])
    assert kpis["tank_discomfort_k"] < 0.05 and tank.max() < 60
    assert ((run["tank_request"] > 0) == (tank < 50.5)).all()
    loss = 1.8 * (litres / 250) ** (2 / 3) * ((tank[:-1] + tank[1:]) / 2 - 18)
    net = (run["tank_heat"] - run["hot_water"])[:-1] - loss
    assert np.diff(tank) == pytest.approx(net * seconds / (4186 * litres), abs=0.01)


def test_a_home_without_a_tank_has_no_trace_of_one():
    run, kpis, _ = simulated(home(tank_litres=0))
    assert not [name for name in [*run, *kpis] if "tank" in name or "hot_water" in name]
    assert kpis["heat_kwh"] == pytest.approx(run["delivered"].sum() / 4000) and kpis["heat_kwh"] > 10


class Greedy:
    def __init__(self, heat):
        self.heat = heat

    def decide(self, observation):
        return harness.Action(np.full(3, self.heat), tank=3000.0)


@pytest.mark.parametrize("heat", [0.0, 1500.0])
def test_a_power_limit_counts_the_tank(heat, tmp_path):
    limit = {"power_limits": [{"from": "00:00", "to": "06:00", "kw": 0.9}]}
    file = data_file(tmp_path, hot_water_w=2000)
    run, _, _ = simulated(limit, controllers={"greedy": Greedy(heat)}, data=file)
    power = run["energy"] / 900
    assert power[:24].max() <= 900 * 1.001 and power[:24].mean() > 0.95 * 900 and power[24] > 1000
    assert run["delivered"][:24, 0] == pytest.approx(run["tank_heat"][:24] * heat / 3000, rel=1e-3)


@pytest.mark.parametrize("feed_in", [0.08, "market"])
@pytest.mark.parametrize("building", ["office", "fmu"])
def test_the_site_is_billed_with_any_building(building, feed_in, tmp_path):
    table = {"model": "Office"}
    if building == "fmu":
        built = buildings.export(job_of({"buildings.floor": COTTAGE}).building.settings, "embedded")
        table = COTTAGE | {"file": built.path}
    market = np.resize([0.2, -0.05, 0.1], 96)
    file = data_file(tmp_path, price_per_kwh=market, pv_w=[0] * 48 + [9000] * 48, household_w=900, hot_water_w=250)
    run, kpis, _ = simulated({"buildings.floor": table, "tariff.feed_in": feed_in}, "home-solar", data=file)
    grid = (run["energy"] / 900 + 900 - np.repeat([0, 9000], 48) + run["battery_power"]) / 4000
    bought = np.maximum(grid, 0)
    sold = np.maximum(-grid, 0)
    earned = (sold * (market if feed_in == "market" else feed_in)).sum()
    assert bought.sum() > 0.1 and sold.sum() > 1
    assert kpis["cost_eur"] == pytest.approx(bought @ (market + 0.15) * 1.19 - earned)
    assert kpis["price_paid_per_kwh"] == pytest.approx(bought @ (market + 0.15) * 1.19 / bought.sum())
    if building == "fmu":
        asked = run["request"][:, 0] + run["tank_request"]
        assert run["energy"] / 900 == pytest.approx(np.minimum(asked, 6000) / 3, abs=1e-3)
        assert np.diff(run["tank_temperature"]) == pytest.approx((run["tank_heat"][:-1] - 250) * 900 / 1e6, abs=1e-6)
        assert kpis["tank_discomfort_k"] == 0 and run["tank_heat"] == pytest.approx(run["tank_request"], abs=1e-3)


def test_an_agent_sets_the_tank_and_the_battery(tmp_path):
    gymnasium = pytest.importorskip("gymnasium")
    file = data_file(tmp_path, pv_w=[1000, 3000], household_w=[400, 600], hot_water_w=[0, 200])
    with harness.make_env(loaded({}, "home-solar", data=file), forecast_steps=1) as env:
        assert env.action_space == gymnasium.spaces.Box(np.float32([0, 0, 0, 0, -1]), np.ones(5, np.float32))
        seen, _ = env.reset(seed=0)
        assert seen in env.observation_space
        assert seen[-11:] == pytest.approx([50, 21, 21, 21, 5, 0, 0.2, 0.4, 0.6, 1, 3])
        seen, reward, _, _, info = env.step(np.float32([0, 0, 0, 0.5, -0.5]))
        assert seen[-11] == pytest.approx(50 + (0.5 * 6900 - 1.8 * 33.5) * 900 / (250 * 4186), abs=1e-3)
        assert seen[-7] == pytest.approx(5 - 2.5 / 4 / 0.95)
        assert reward == pytest.approx(0.08 * ((1 + 2.5 - 0.4) / 4 - info["energy_kwh"])) == -info["cost"]
        before = seen[-7]
        seen, _, _, _, info = env.step(np.zeros(3, np.float32))
        assert info["cost"] == pytest.approx(0) and seen[-7] == pytest.approx(before + 0.95 * 2.4 / 4)


@pytest.mark.slow
def test_a_sweep_of_the_homes_and_the_sites_keys_can_be_resumed(tmp_path):
    extra = data_file(tmp_path, name="meter.csv", weather=False, household_w=500)
    sweep = {"values": {"site.battery.capacity_kwh": [1, 4], "buildings.floor.home.tank_litres": [0, 300]}}
    choices = {"data": data_file(tmp_path, pv_w=0), "scenario": "home-solar"}
    scenario = loaded({"sweep": sweep, "data.extra": extra}, **choices)
    out = tmp_path / "results"
    first = harness.run(scenario, out=out, jobs=1, report=False)
    summary = first.summary
    figures = figures_of(first)
    assert summary["battery_discharged_kwh"].to_numpy() == pytest.approx(summary["site.battery.capacity_kwh"] * 0.475)
    assert summary["tank_heat_kwh"].isna().equals(summary["buildings.floor.home.tank_litres"] == 0)
    assert figures_of(harness.run(scenario, out=out, jobs=1, report=False, resume=True)).equals(figures)
    assert figures_of(harness.run(out / "run.json", jobs=1)).equals(figures)
    with pytest.raises(harness.InputError, match="resume"):
        changed = loaded({"sweep": sweep, "data.extra": extra, "site.export_limit_kw": 1}, **choices)
        harness.run(changed, out=out, jobs=1, report=False, resume=True)
    data_file(tmp_path, name="meter.csv", weather=False, household_w=600)
    with pytest.raises(harness.InputError, match="resume"):
        harness.run(scenario, out=out, jobs=1, report=False, resume=True)
