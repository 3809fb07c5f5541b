"""The small test case through scenarios, commands and the Gymnasium environment."""

import json
import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest

import harness
from harness.boundary.internal import recorded_weather, warmed_up
from harness.buildings.boptest import KPI_NAMES
from harness.core.channels import DELIVERED, REQUEST, TEMPERATURE
from harness.core.conditions import Conditions
from harness.core.errors import InputError
from harness.master import Master, Rule
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.boptest import cottage
from tests.boptest.running import running
from tests.support import KELVIN, cli, scenario_file

DAY = 86400
AREA = 120
CAPACITY = 8000
POWERS = ("reaPHeaPum_y", "reaPFan_y", "reaPPum_y")
SHORT = {"period.days": 1, "period.warm_up": "1d"}


def scenario(folder, case, keys="", period="17"):
    text = f"""
        [buildings.house]
        boptest = "{case}"
        fraction = "oveHeaPumY_u"
        delivered_heat = "reaQHeaPumCon_y"
        capacity = {CAPACITY}
        {keys}

        [boptest]
        period = {period}
        price = "highly_dynamic"
        """
    return scenario_file(folder, text)


def planned(path, **choices):
    loaded = harness.load(path, **choices)
    plan = StudyPlan(loaded, expand(loaded), Progress())
    return plan, plan.job(plan.planned_runs[0])


def table_at(file, column, times):
    table = cottage.tables()[file]
    return table[column].to_numpy()[(np.asarray(times) // 3600).astype(int)]


@pytest.fixture(scope="module")
def study(built_cottage, cottage_models, tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    path = scenario(folder, cottage_models, 'measured_supply_temperature = "reaTSup_y"')
    loaded = harness.load(path, controllers=["native", "hysteresis"], set=SHORT)
    return loaded, harness.run(loaded, out=folder / "out", jobs=1, report=False)


def test_native_is_the_fmu_left_alone_after_its_warm_up(study, built_cottage):
    with running(built_cottage[0], 9 * DAY, 11 * DAY) as run:
        run.advance(DAY)
        times, rows = run.advance(DAY, "reaTZon_y", "reaQHeaPumCon_y", "reaTSup_y", *POWERS)
    power = rows[:, 3:].sum(axis=1)
    cost = np.trapezoid(power * table_at("prices.csv", "PriceElectricPowerHighlyDynamic", times), times) / 3.6e6
    results = study[1]
    scored = pd.read_csv(results.folder / "boptest.csv").set_index("controller")
    assert list(scored.columns) == ["building", *KPI_NAMES]
    assert scored.cost_tot["native"] == pytest.approx(cost / AREA, rel=1e-5)
    summary = results.summary.set_index("controller").loc["native"]
    series = results.series("house-boptest-native")
    assert summary.cost_eur == pytest.approx(cost, rel=1e-3)
    assert summary.heat_kwh == pytest.approx(np.trapezoid(rows[:, 1], times) / 3.6e6, rel=1e-5)
    assert (summary.saving_percent, summary.unmet_heat_kwh, results.record["baseline"]) == (0, 0, "native")
    is_on = rows[:-1, 1].reshape(96, 30).mean(axis=1) > 0.01 * CAPACITY
    assert summary.starts_per_day == np.count_nonzero(np.diff(is_on.astype(int), prepend=0) > 0) > 0
    np.testing.assert_allclose(series.temperature_1_c + KELVIN, rows[:-1:30, 0], atol=1e-4)
    assert series.supply_temperature_c.mean() + KELVIN == pytest.approx(np.trapezoid(rows[:, 2], times) / DAY, abs=1e-3)


def test_a_controller_takes_over_from_the_same_state_and_sees_the_cases_tables(study):
    native, series = (study[1].series(f"house-boptest-{name}") for name in ("native", "hysteresis"))
    assert series.temperature_1_c.iloc[0] == native.temperature_1_c.iloc[0]
    assert series.request_1_w.any()
    np.testing.assert_allclose(series.heat_1_w, series.request_1_w, atol=0.01)
    times = 10 * DAY + 900 * np.arange(96)
    np.testing.assert_allclose(series.lower_1_c + KELVIN, table_at("schedules.csv", "LowerSetp[Liv]", times))
    np.testing.assert_allclose(series.gains_1_w, 120 * table_at("schedules.csv", "Occupancy[Liv]", times))
    weather = cottage.tables()["weather.csv"]
    felt = np.interp(times + 450, weather.time, weather.TDryBul)
    np.testing.assert_allclose(series.outdoor_temperature_c + KELVIN, felt, atol=1e-5)
    assert not any(run["warnings"] for run in study[1].record["runs"])


def test_boptest_csv_survives_resume(study):
    loaded, results = study
    before = (results.folder / "boptest.csv").read_text()
    (results.folder / "boptest.csv").unlink()
    harness.run(loaded, out=results.folder, jobs=1, resume=True, report=False)
    assert (results.folder / "boptest.csv").read_text() == before


def test_a_named_period_is_two_weeks_after_one_and_the_defaults_are_the_cases(tmp_path, cottage_fmu):
    name, day = next(iter(json.loads((cottage.SOURCE / "days.json").read_text()).items()))
    plan, job = planned(scenario(tmp_path, cottage_fmu, period=f'"{name}"'))
    assert [(case.run.comfort, case.run.controller) for case in plan.planned_runs] == [
        ("boptest", each) for each in ("native", "hysteresis", "pc", "psc", "mpc")
    ]
    assert (job.building.start_time, len(job.warm_up), job.steps) == ((day - 7) * DAY, 7 * 96, 14 * 96)


def test_a_case_beside_another_building_keeps_its_own_schedule(tmp_path, cottage_fmu):
    path = scenario(tmp_path, cottage_fmu, "[buildings.high]")
    pairs = {(run.building, run.comfort) for run in expand(harness.load(path))}
    assert pairs == {("house", "boptest"), ("high", "base"), ("high", "adaptive")}


def test_building_option_guesses_the_control_and_says_so(cottage_fmu):
    plan, job = planned("office", buildings=cottage_fmu)
    assert (plan.baseline, job.building.mapping.control[0].variable.name) == ("native", "oveHeaPumY_u")
    assert "guesses" in job.building.warnings[0]


def test_fuel_is_billed_at_its_own_price(tmp_path, built_cottage):
    built, case = built_cottage
    models = shutil.copytree(case.path, tmp_path / "models")
    (models / "Resources/gas.csv").write_text("time,PriceGasPower,EmissionsGasPower\n0,0.07,0.18\n3600,0.07,0.18\n")
    outputs = case.kpi_outputs | {"ElectricPower": POWERS[1:], "GasPower": POWERS[:1]}
    fmu = cottage.pack(
        built.path, type(case)(**vars(case) | {"path": models, "kpi_outputs": outputs}), tmp_path / "a.fmu"
    )
    _, job = planned(scenario(tmp_path, fmu), set=SHORT)
    outcome = job.execute([0, 0])
    assert set(job.conditions.price.round(9)) == {0.07}
    assert outcome.total["cost_eur"] == pytest.approx(outcome.score["cost_tot"] * AREA, rel=1e-3)
    assert outcome.total["cost_eur"] > 1.1 * 0.07 * outcome.total["energy_kwh"]


def test_weather_comes_from_the_station_if_the_tables_lack_it(tmp_path, built_cottage, cottage_models):
    models = shutil.copytree(cottage_models, tmp_path / "models")
    (models / "Resources/weather.csv").unlink()
    _, job = planned(scenario(tmp_path, models, 'disturbances = "Occupancy[Liv]"'), set=SHORT)
    weather = cottage.tables()["weather.csv"]
    times = 10 * DAY + 900 * np.arange(96)
    felt = np.interp(times + 450, weather.time, weather.TDryBul)
    np.testing.assert_allclose(job.conditions.outdoor_temperature[:96], felt, atol=0.05)  # the table is hourly
    occupancy = table_at("schedules.csv", "Occupancy[Liv]", times)
    np.testing.assert_allclose(job.conditions.columns["Occupancy[Liv]"][:96], occupancy)


def test_a_warmed_plant_opens_at_any_time_of_the_year(tmp_path, cottage_fmu, built_cottage):
    building = planned(scenario(tmp_path, cottage_fmu))[1].building
    with running(built_cottage[0], 299 * DAY, 300 * DAY) as run:
        expected = run.advance(DAY, "reaTZon_y")[1][-1]
    mild = Conditions.of_weather(900, 1, np.full(100, KELVIN + 10), np.zeros(100))
    with warmed_up(building, 900, 300 * DAY, mild, 96, [0, 0]) as (plant, given):
        trace = Master(plant, given).run(Rule(lambda _: [2000.0]), [0, 0])
    np.testing.assert_allclose(trace[TEMPERATURE][0], expected, atol=1e-4)
    assert trace[DELIVERED][0] == pytest.approx([2000])
    felt = recorded_weather(building, given, trace)
    assert (len(felt), felt.gains[0, 0]) == (4, 360)


def test_the_environment_scores_as_a_study_does(study):
    pytest.importorskip("gymnasium")
    loaded, results = study
    requests = results.series("house-boptest-hysteresis").request_1_w
    with harness.make_env(loaded) as env:
        assert env.reset(seed=0)[0] in env.observation_space
        infos = [env.step(np.array([request / CAPACITY]))[4] for request in requests]
    scored = pd.read_csv(results.folder / "boptest.csv").set_index("controller").loc["hysteresis"]
    assert infos[-1]["boptest"]["cost_tot"] == pytest.approx(scored.cost_tot, rel=1e-6)


@pytest.mark.slow
def test_a_flag_gives_any_model_its_own_control(tmp_path, built_cottage, study):
    """The same FMU, mapped by hand as a model with its own weather, takes the same course."""
    text = f"""
        period = {{ start = 2023-01-11, days = 1, warm_up = "1d" }}
        [buildings.house]
        fmu = "{built_cottage[0].path}"
        fraction = "oveHeaPumY_u"
        activate = "oveHeaPumY_activate"
        inputs = {{ oveTSet_u = 293, oveTSet_activate = false }}
        zone_temperature = "reaTZon_y"
        outdoor_temperature = "weaSta_reaWeaTDryBul_y"
        irradiance = "weaSta_reaWeaHGloHor_y"
        power = {list(POWERS)}
        delivered_heat = "reaQHeaPumCon_y"
        capacity = {CAPACITY}
        interface = "co-simulation"
        substep = "30s"
        """
    plan, job = planned(scenario_file(tmp_path, text))
    trace = job.simulate([0, 0])
    assert plan.baseline == plan.planned_runs[0].run.controller == "native"
    np.testing.assert_allclose(trace[DELIVERED][:, 0], study[1].series("house-boptest-native").heat_1_w, atol=1)
    trace = plan.job(plan.planned_runs[1]).simulate([0, 0])
    assert trace[REQUEST].any()
    np.testing.assert_allclose(trace[DELIVERED], trace[REQUEST], atol=0.01 * CAPACITY)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boptest.period": "peak_cool_day"}, "days.json has no period"),
        ({"boptest.price": "cheap"}, "boptest.price"),
        ({"period.start": "2023-01-11"}, "both say when"),
        ({"buildings.house.power": "reaPFan_y"}, "remove `power`"),
        ({"buildings.house.measured_supply_temperature": "mod.TFlo"}, "inside the model"),
        ({"buildings.house.inputs.oveTSet_activate": True}, "follow their inputs"),
        ({"buildings.house.disturbances": "Occupancy[liv]"}, r"Did you mean 'Occupancy\[Liv\]'"),
    ],
)
def test_mistakes_get_one_message(tmp_path, cottage_fmu, changes, message):
    with pytest.raises(InputError, match=message):
        planned(scenario(tmp_path, cottage_fmu), set=changes)


@pytest.mark.slow
def test_inspect_writes_a_scenario_that_runs(tmp_path, cottage_fmu):
    assert cli("inspect", cottage_fmu, "--out", tmp_path / "case.toml").returncode == 0
    (building,) = tomllib.loads((tmp_path / "case.toml").read_text())["buildings"].values()
    assert (building["fraction"], building["delivered_heat"]) == ("oveHeaPumY_u", "reaQHeaPumCon_y")
    done = cli("run", "case.toml", "--days", 1, "--controller", "native", "--controller", "pc", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "boptest.csv" in done.stdout and "against native" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize("controller", ["on-off", "thermostat"])
def test_the_simple_baselines_hold_the_band(built_cottage, cottage_models, tmp_path, controller):
    _, job = planned(scenario(tmp_path, cottage_models), set=SHORT, controllers=controller)
    outcome = job.execute([0, 0])
    assert outcome.total["heat_kwh"] > 10 and outcome.total["discomfort_k"] < 0.05
    assert not outcome.warnings
