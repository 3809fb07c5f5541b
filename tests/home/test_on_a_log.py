"""A study on a house's log."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import harness
from harness import report
from harness.core.errors import InputError
from harness.data.house_log import read_house_log
from harness.export import available_compilers
from harness.scenario.log import LogSettings
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.support import KELVIN, write

pytestmark = pytest.mark.skipif("openmodelica" not in available_compilers(), reason="it needs OpenModelica")

HOURS = np.arange(6 * 24)
ROOM = 19.5 + 0.5 * np.sin(2 * np.pi * HOURS / 24) + HOURS / 200
METER = 600.0 + 10 * (HOURS % 7)
HOUSE = """
format = 1
log.file = "log.csv"
site = { latitude = 51.5, longitude = -1 }
calibration = { bias_percent = 14, warnings = ["Its bias is <14 %>."] }
buildings.house.home = { emitters = "radiators", control = { curve_slope = 0.8 } }
"""


def log_table():
    times = pd.date_range("2024-01-08", periods=len(HOURS), freq="h", tz="UTC")
    outdoor = 3 + 2 * np.cos(HOURS / 5)
    return pd.DataFrame({"time": times, "heatpump_outsideT": outdoor, "heatpump_roomT": ROOM, "heatpump_elec": METER})


def house(folder, table=None, more=""):
    (log_table() if table is None else table).to_csv(folder / "log.csv", index=False)
    return write(folder, "house.toml", HOUSE + more)


def plan_of(path, **choices):
    scenario = harness.load(path, **choices)
    return StudyPlan(scenario, expand(scenario), Progress())


def job_of(plan, controller):
    return plan.job(next(each for each in plan.planned_runs if each.run.controller == controller))


def test_as_logged_holds_the_log_and_is_compared_with_the_meter_on_whole_days(tmp_path):
    table = log_table()
    table.loc[:29, "heatpump_roomT"] = np.nan
    table.loc[100:104, "heatpump_elec"] = np.nan
    with pytest.warns(RuntimeWarning):
        results = harness.run(harness.load(house(tmp_path, table), controllers="as-logged", start="2024-01-08"))

    (row,) = results.summary.to_dict("records")
    series = pd.read_csv(next((results.folder / "series").iterdir()))
    simulated = series["power_w"].to_numpy().reshape(6, -1).mean(axis=1)[[2, 3, 5]] * 0.024
    metered = METER.reshape(6, 24).sum(axis=1)[[2, 3, 5]] / 1000
    assert row["metered_days"] == 3
    assert row["metered_kwh"] == pytest.approx(metered.sum())
    assert row["meter_bias_percent"] == pytest.approx(100 * (simulated.sum() / metered.sum() - 1))
    assert row["meter_cv_rmse_percent"] == pytest.approx(
        100 * np.sqrt(np.mean((simulated - metered) ** 2)) / metered.mean()
    )
    assert series["temperature_1_c"][4 * 48 :].mean() == pytest.approx(ROOM[48:].mean(), abs=0.1)
    assert row["room_error_k"] < 0.4

    own = read_house_log(LogSettings(file=next((results.folder / "series").iterdir())))
    assert own.heat.sum() / 1000 == pytest.approx(row["heat_kwh"])
    assert own.electricity.sum() / 1000 == pytest.approx(row["energy_kwh"])

    page = report.page(results)
    assert "The simulated house against its meter" in page
    assert "Its bias is &lt;14 %&gt;." in page
    assert re.search("gaps on 2 days: from 2024-01-08 00:00 to 2024-01-09 06:00", page)
    assert "each kWh costs 0.30" in page
    assert json.loads((results.folder / "run.json").read_text())["baseline"] == "as-logged"


def test_as_logged_reads_no_energy_from_the_log(tmp_path):
    path = house(tmp_path, more='log.columns.electricity = "heatpump_elec"')
    bare = log_table().drop(columns="heatpump_elec").assign(heatpump_heat="broken", heatpump_flowT="broken")
    plans = [plan_of(path, controllers="as-logged", days=1, **choice) for choice in ({}, {"data": bare})]

    with_meter, without = (job_of(plan, "as-logged").execute([0, 0]).total for plan in plans)
    assert with_meter["energy_kwh"] == without["energy_kwh"] > 0
    assert "metered_kwh" not in without


def test_the_default_band_follows_whichever_log_is_run(tmp_path):
    warmer = log_table().assign(heatpump_roomT=ROOM + 2)
    warmer.to_csv(tmp_path / "other.csv", index=False)
    plan = plan_of(house(tmp_path), data=tmp_path / "other.csv", start="2024-01-10", days=3)

    job = job_of(plan, "mpc-supply")
    daily = job.conditions.lower[: job.steps].reshape(3, -1).mean(axis=1) - KELVIN
    assert daily == pytest.approx(ROOM.reshape(6, 24).mean(axis=1)[2:5] + 2, abs=0.01)
    assert job.building.values["T_start"] - KELVIN == pytest.approx(daily[0], abs=0.01)
    assert plan.baseline == "as-logged"
    assert not any(each.warnings for each in plan.planned_runs)


def test_a_colder_band_of_the_users_gets_a_warning(tmp_path):
    plan = plan_of(house(tmp_path, more="comfort.cool.default = [18, 23]"), controllers="native")

    assert f"lets the house be {ROOM.mean() - 18:.1f} K colder" in plan.planned_runs[0].warnings[0]


def test_mpc_plans_on_another_model_than_the_houses(tmp_path):
    plan = plan_of(house(tmp_path), days=1)

    def heat_loss(name):
        job = job_of(plan, name)
        system = job.create_controller(job.steps)._estimator.simulator._model.dynamics
        return 3 / -(system.output @ np.linalg.solve(system.state, system.gains.sum(axis=1))).mean()

    assert heat_loss("mpc-supply") / heat_loss("as-logged") == pytest.approx(1.1, abs=0.02)
    assert any("10 % more heat loss" in note for note in plan.notes)


def test_the_period_is_what_the_log_and_the_prices_share(tmp_path):
    times = pd.date_range("2024-01-10", periods=240, freq="h", tz="UTC")
    prices = pd.DataFrame({"price [EUR/kWh]": 0.2}, times)
    plan = plan_of(house(tmp_path), prices=prices, controllers="native")

    assert (plan.data[0]["start"], plan.data[0]["days"]) == ("2024-01-10", 4)
    assert job_of(plan, "native").conditions.price == pytest.approx(0.2)
    with pytest.raises(InputError, match="do not overlap"):
        plan_of(house(tmp_path), prices=prices.shift(30, freq="D"))


def test_the_default_period_has_only_whole_days(tmp_path):
    (data,) = plan_of(house(tmp_path, log_table()[14:-10]), controllers="native").data

    assert (data["start"], data["days"]) == ("2024-01-09", 4)


def test_the_household_is_not_called_too_cold_and_a_dearer_controller_does_not_win(tmp_path):
    path = house(tmp_path)
    with pytest.warns(RuntimeWarning):
        results = harness.run(harness.load(path, controllers=["as-logged", "native"], days=2), jobs=1)

    assert results.summary["saving_percent"].min() < 0
    page = report.page(results)
    assert re.search("<h1>as-logged costs .* and no other controller saves", page)
    assert "as the household lived" in page


def test_an_inexact_model_does_not_mislead_mpc_about_the_emitters(tmp_path):
    job = job_of(plan_of(house(tmp_path), controllers="mpc-supply", days=1), "mpc-supply")
    controller = job.create_controller(job.steps)
    job.simulate([0, 0], stand_in=controller)

    estimator = controller._estimator
    assert estimator.house[-3:].mean() == pytest.approx(estimator.mean_emitter, abs=0.3)


def test_as_logged_needs_a_log():
    with pytest.raises(InputError, match=r"follows a house's log.*log\.file"):
        harness.load("home-installed", controllers="as-logged")


def test_a_users_controller_does_not_get_the_houses_own_model_either(tmp_path):
    class Mine:
        def decide(self, observation):
            return 0.0

    plan = plan_of(house(tmp_path), controllers={"mine": Mine}, days=1)

    assert job_of(plan, "mine").misjudges
