"""Identification and MPC on the small test case, whose equations are in models/TestCase.mo."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import harness
from harness.core.errors import InputError
from harness.identification.experiment import run_experiment
from harness.identification.experiment_days import WARM_UP, experiment_length, experiment_start
from harness.identification.identified_model import load
from harness.study.identified_models import identification, key
from harness.system.heartbeat import STEP
from tests.boptest import cottage
from tests.boptest.test_studies import DAY, planned, scenario, table_at
from tests.identification.truth import warming
from tests.support import KELVIN, cli


def test_an_experiment_shares_no_day_with_the_period_and_stays_within_the_year():
    for first, length, days, heats in np.random.default_rng(0).integers((-7, 1, 14, 0), (365, 300, 29, 2), (300, 4)):
        start = round(experiment_start("here", (first * DAY, (first + length) * DAY), days, heats) / DAY)
        used = set(range(start - WARM_UP // DAY, start + days))
        assert used <= set(range(365)) and not used & {day % 365 for day in range(first, first + length)}


def test_it_adjoins_the_period_on_the_side_of_the_season_that_it_needs():
    spring = 100 * DAY, 121 * DAY
    assert experiment_start("here", spring, 21, heats=True) == 79 * DAY
    assert experiment_start("here", spring, 21, heats=False) == 121 * DAY + WARM_UP
    with pytest.raises(InputError, match=r"here: the period .* no 23 days .* `identified`"):
        experiment_start("here", (0, 350 * DAY), 21, heats=True)


def test_a_cases_experiment_has_the_weather_and_gains_of_days_that_are_not_scored(tmp_path, cottage_fmu):
    plan, job = planned(scenario(tmp_path, cottage_fmu, 'disturbances = "Occupancy[Liv]"'))
    task = identification(plan, plan.planned_runs[0])
    heartbeat = [0, 0]
    assert task.design.start_time - WARM_UP == 24 * DAY  # the period round day 17 ends there
    slower = replace(job.building, stepping=replace(job.building.stepping, substep=10))
    assert (task.design.days, experiment_length(slower)) == (21, 14)
    task = replace(task, design=replace(task.design, days=2))
    record = run_experiment(task.building, task.design, 0.0, None, {}, heartbeat)
    times = 26 * DAY + 900 * np.arange(192)
    weather = cottage.tables()["weather.csv"]
    assert record.outdoor_temperature == pytest.approx(np.interp(times + 450, weather.time, weather.TDryBul))
    assert record.columns["Occupancy[Liv]"] == pytest.approx(table_at("schedules.csv", "Occupancy[Liv]", times))
    assert record.gains[:, 0] == pytest.approx(120 * record.columns["Occupancy[Liv]"])
    assert heartbeat[STEP] == task.total_steps


def test_the_direct_sun_is_a_disturbance_unless_the_scenario_names_its_own(tmp_path, built_cottage):
    models = cottage.write_models(tmp_path)
    (models / "Resources" / "sun.csv").write_text("time,HDirNor\n0,70\n31536000,70\n")
    assert planned(scenario(tmp_path, models))[1].conditions.columns["HDirNor"] == pytest.approx(70)
    assert not planned(scenario(tmp_path, models, "disturbances = []"))[1].conditions.columns


def test_a_changed_table_is_not_answered_from_the_cache(tmp_path, built_cottage):
    models = cottage.write_models(tmp_path)
    keys = []
    for sun in (70, 70, 80):
        (models / "Resources" / "sun.csv").write_text(f"time,HDirNor\n0,{sun}\n31536000,{sun}\n")
        plan = planned(scenario(tmp_path, models))[0]
        keys.append(key(identification(plan, plan.planned_runs[0])))
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.slow
def test_the_model_is_the_cases_own_and_the_controllers_run_on_it(tmp_path, cottage_fmu):
    saved = tmp_path / "model.json"
    path = scenario(tmp_path, cottage_fmu)
    cli("identify", path, "--out", saved, "--jobs", "1")
    model = load(saved).model
    capacity = np.array([[8e6], [1.5e7]])
    links = np.array([[-1060.0, 900], [900, -900]])
    true = replace(model.dynamics, state=links / capacity, output=np.eye(1, 2))
    for found, node in ((model.dynamics.gains, 0), (model.dynamics.heat, 1)):
        expected = warming(replace(true, heat=np.eye(2)[:, [node]] / capacity), 8)
        assert warming(replace(model.dynamics, heat=found), 8) == pytest.approx(expected, rel=0.03)
    assert model.heating.running_power == pytest.approx(120 + 40, rel=0.1)
    # 1/COP = (S - T + 8) / (0.45 S) rises by (T - 8) / (0.45 S²) for each K of the supply S.
    assert model.heating.supply_slope(np.array([KELVIN])) == pytest.approx(265.15 / 0.45 / 303**2, rel=0.1)

    choices = {"period.days": 3, "period.warm_up": "2d", "buildings.house.identified": str(saved)}
    loaded = harness.load(path, controllers=["native", "mpc", "mpc-terminal", "heating-curve"], set=choices)
    results = harness.run(loaded, out=tmp_path / "out", jobs=1, report=False)
    scored = pd.read_csv(results.folder / "boptest.csv").set_index("controller")
    assert len(scored) == 4 and scored.cost_tot["mpc"] < scored.cost_tot["native"]
    assert scored.tdis_tot[["mpc", "mpc-terminal"]].max() <= scored.tdis_tot["native"]
