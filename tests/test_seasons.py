"""Whole runs of every controller in unusual surroundings: cooling, limits, hard winters, a real year."""

import numpy as np
import pandas as pd
import pytest

import harness
from tests.support import KELVIN, cli, scenario_file

CONTROLLERS = ["hysteresis", "pc", "psc", "hysteresis-basic", "pc-basic", "psc-basic", "mpc", "optimum"]
ONE_CASE = {"buildings": "low", "comfort": "base"}
HOURS = np.arange(4 * 96) / 4
DAILY = np.sin(2 * np.pi * HOURS / 24)


def data_file(path, price, celsius, **more):
    time = pd.date_range("2024-01-01", periods=len(HOURS), freq="15min")
    columns = {"time": time, "price_per_kwh": price, "temperature_c": celsius, "irradiance_w_m2": 0.0}
    pd.DataFrame(columns | more).to_csv(path, index=False)
    return path


def by_controller(results):
    assert not results.failures
    return {row.controller: results.series(row.run) for row in results.summary.itertuples()}


@pytest.mark.slow
def test_cooling_is_the_mirror_image_of_heating(tmp_path):
    """Temperatures are mirrored about 20 °C, and the cooling table is the heating table read backwards."""
    knots = np.linspace(-8, 20, 8)
    cop = np.linspace(2, 4.5, 8)
    power = np.linspace(2400, 1700, 8)

    def study(sign):
        def mirrored(*celsius):
            return sorted(20 + sign * (each - 20) for each in celsius)

        text = f"""
            [calendar]
            cooling = {["01-01..12-31"] if sign < 0 else []}
            [buildings.low.parameters]
            CAir = 1703520
            T_start = {mirrored(21.5)[0] + KELVIN}
            TTab = {(knots + KELVIN).tolist()}
            TCooTab = {(40 - knots[::-1] + KELVIN).tolist()}
            COPTab = {cop.tolist()}
            EERTab = {cop[::-1].tolist()}
            PTab = {power.tolist()}
            PCooTab = {power[::-1].tolist()}
            [comfort.base]
            default = {mirrored(17, 28)}
            rules = [{{ from = "08:00", to = "17:00", lower = {mirrored(21, 25)[0]}, upper = {mirrored(21, 25)[1]} }}]
            """
        price = 0.2 + 0.1 * DAILY + np.random.default_rng(0).normal(0, 0.01, len(HOURS))
        data = data_file(tmp_path / "d.csv", price, 20 + sign * (4 * DAILY - 19))
        return by_controller(
            harness.run(harness.load(scenario_file(tmp_path, text), data=data, days=2, controllers=CONTROLLERS))
        )

    heating = study(1)
    cooling = study(-1)
    for name in CONTROLLERS:
        warm = heating[name]
        cool = cooling[name]
        assert warm.power_w.max() > 100, name
        assert cool.power_w.to_numpy() == pytest.approx(warm.power_w.to_numpy(), abs=0.1), name
        if name in ("mpc", "optimum"):
            continue  # plans of equal cost differ in which room takes the spare heat
        temperatures = [each.filter(regex="^temperature").to_numpy() for each in (warm, cool)]
        assert temperatures[1] == pytest.approx(40 - temperatures[0], abs=1e-3), name


def test_the_heat_pump_does_not_cool_in_the_heating_season():
    class Chiller:
        def decide(self, observation):
            return np.full(5, -2000.0)

    summary = harness.run(harness.load(**ONE_CASE, controllers=[Chiller()], days=1)).summary
    assert summary.energy_kwh.item() == 0 and summary.unmet_heat_kwh.item() == pytest.approx(240)


def test_a_summer_without_cooling_is_explained():
    with pytest.warns(RuntimeWarning, match=r"calendar\.cooling"):
        harness.run(harness.load(**ONE_CASE, controllers="hysteresis", days=14, set={"data.synthetic": "summer"}))


@pytest.mark.slow
def test_a_power_limit_holds_for_every_controller_and_mpc_plans_for_it(tmp_path):
    text = "[[power_limits]]\nfrom = '04:00'\nto = '10:00'\nkw = 0\n[[power_limits]]\nfrom = '10:00'\nkw = 1.2"
    data = data_file(tmp_path / "d.csv", 0.2 - 0.1 * DAILY, -5.0)
    scenario = harness.load(scenario_file(tmp_path, text), **ONE_CASE, data=data, days=2, controllers=CONTROLLERS)
    results = harness.run(scenario)
    for name, series in by_controller(results).items():
        hour = series.local_time.dt.hour
        assert series.power_w[hour.between(4, 9)].max() == 0 and series.power_w[hour >= 10].max() <= 1200.001, name
        assert series.power_w.max() > 0, name
    assert results.summary.set_index("controller").discomfort_k["mpc"] < 1e-3


@pytest.mark.parametrize(("price", "celsius"), [(0.3 + 0.1 * DAILY, -30 + 5 * DAILY), (-0.1 + 0.2 * DAILY, 3.0)])
@pytest.mark.slow
def test_a_winter_colder_than_the_table_or_with_mostly_negative_prices(tmp_path, price, celsius):
    results = harness.run(harness.load(**ONE_CASE, data=data_file(tmp_path / "d.csv", price, celsius)))
    summary = results.summary.set_index("controller")
    assert len(summary) == 7 and summary.discomfort_k[["mpc", "mpc-terminal"]].max() < 0.02
    assert summary.cost_eur["optimum"] <= summary.cost_eur["mpc"] < summary.cost_eur["hysteresis"]


@pytest.mark.slow
def test_following_carbon_trades_cost_for_emissions(tmp_path):
    data = data_file(tmp_path / "d.csv", 0.2 + 0.1 * DAILY, -3.0, carbon_g_per_kwh=400 - 200 * DAILY)
    file = scenario_file(tmp_path, "[sweep.values]\n'signal.carbon_weight' = [0, 1]")
    scenario = harness.load(file, **ONE_CASE, data=data, carbon=data, controllers=["psc", "mpc"])
    for _, runs in harness.run(scenario).summary.groupby("controller"):
        by_price, by_carbon = runs.itertuples()
        assert by_carbon.emissions_kg < by_price.emissions_kg and by_carbon.cost_eur > by_price.cost_eur


@pytest.mark.parametrize("name", ["summer", "working-week", "own-controller"])
@pytest.mark.slow
def test_a_bundled_scenario_runs(name):
    results = harness.run(harness.load(name, buildings="low", days=4))
    assert not results.failures and (results.summary.energy_kwh > 0).all()


@pytest.mark.long
def test_the_whole_of_2024_from_two_downloads(shared, tmp_path):
    files = "--prices", shared("inputs/smard_de_2024_hourly.csv"), "--weather", shared("inputs/pvgis_45n_8e_tmy.csv")
    four = [word for name in ("hysteresis", "pc", "psc", "mpc") for word in ("--controller", name)]
    assert cli("run", *files, "--building", "low", "--comfort", "base", *four, "--out", tmp_path).returncode == 0
    results = harness.Results(tmp_path)
    assert results.summary.days.tolist() == [366] * 4 and results.kpis.week.max() == 53
    series = results.series("low-base-mpc")
    assert series.groupby(series.local_time.dt.date).size().value_counts().to_dict() == {96: 364, 92: 1, 100: 1}
    assert series.price_per_kwh["2024-10-27T01:00Z"] == 0.08043
    cold = results.summary.set_index("controller").too_cold_kh
    assert cold["mpc"] < 0.05 * cold["hysteresis"]
