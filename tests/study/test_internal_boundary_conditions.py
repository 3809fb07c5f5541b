"""Buildings with their own weather, the warm-up, and the supply temperature as a control input."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import harness
from harness.boundary.run_table import time_of_year
from harness.core import channels
from harness.core.errors import InputError
from harness.plant import RunningBuilding
from harness.plant.inspection.mapping_guess import guess_mapping
from harness.scenario.runs import expand
from harness.study.plan import StudyPlan
from harness.system.progress import Progress
from tests.conftest import ROOT
from tests.support import KELVIN, scenario_file, write

DAY = 86400
OWN = f"""
    study.compiler = "embedded"
    [buildings.room]
    file = "{ROOT}/tests/plant/modelica/OwnWeather.mo"
    outdoor_temperature = "TAmb"
    irradiance = "HGlo"
    gains = "QOcc"
    disturbances = "wind"
    capacity = 6000
    cop = 3
    """


def planned(scenario="office", controllers="thermostat", **choices):
    loaded = harness.load(scenario, controllers=controllers, comfort="base", **choices)
    plan = StudyPlan(loaded, expand(loaded), Progress())
    return plan.job(plan.planned_runs[0])


def mean_cosine(start, period, phase=0.0):
    """The mean of cos(2π t / period + phase) over the quarter of an hour from `start`."""
    rate = 2 * np.pi / period
    return (np.sin(rate * (start + 900) + phase) - np.sin(rate * start + phase)) / (rate * 900)


def test_conditions_are_what_the_building_feels_on_that_date(tmp_path):
    rows = "".join(f"2024-03-{1 + hour // 24:02}T{hour % 24:02}:00Z,{100 + hour}\n" for hour in range(72))
    prices = write(tmp_path, "prices.csv", f"time,price (EUR/MWh)\n{rows}")
    job = planned(scenario_file(tmp_path, OWN), prices=prices, set={"period.warm_up": "6h"})
    given = job.conditions.rows(0, job.steps)
    times = 60 * DAY + 900 * np.arange(192)  # 2 March of a common year
    outdoor = 10 - 10 * mean_cosine(times, 365 * DAY) - 4 * mean_cosine(times, DAY)
    np.testing.assert_allclose(given.outdoor_temperature - KELVIN, outdoor, atol=1e-4)
    np.testing.assert_allclose(given.irradiance, 100 - 100 * mean_cosine(times, DAY), atol=1e-2)
    np.testing.assert_allclose(given.gains[:, 0], 200 + 100 * mean_cosine(times, DAY, -np.pi / 2), atol=1e-2)
    np.testing.assert_allclose(given.columns["wind"], 3 + (times + 450) / (100 * DAY))
    np.testing.assert_allclose(given.price, (124 + np.arange(192) // 4) / 1000)

    run = job.simulate([0, 0])  # the room's energy balance closes only if the FMU ran at that time of its year
    start = run[channels.TEMPERATURE][:, 0]
    end = run[channels.END_TEMPERATURE][:, 0]
    loss = (120 + 10 * given.columns["wind"]) * ((start + end) / 2 - given.outdoor_temperature)
    gained = run[channels.DELIVERED][:, 0] + given.gains[:, 0] + 2 * given.irradiance - loss
    np.testing.assert_allclose(1e7 * (end - start) / 900, gained, atol=1)


@pytest.mark.parametrize(
    ("day", "zone", "hours"),
    [(date(2023, 3, 1), None, 59 * 24), (date(2024, 3, 1), None, 59 * 24), (date(2023, 7, 1), "Europe/Berlin", 4343)],
)
def test_the_time_of_year_knows_no_leap_day_and_no_summer_time(day, zone, hours):
    assert time_of_year(day, zone) == hours * 3600


def test_a_warm_up_is_the_head_of_a_longer_run():
    choices = {"buildings": "high", "controllers": "psc"}
    whole = planned(start="2023-01-09", days=2, **choices)
    warmed = planned(start="2023-01-10", days=1, set={"period.warm_up": "1d"}, **choices)
    assert np.array_equal(warmed.conditions.clock[:96], whole.conditions.clock[96:192])
    longer = whole.simulate([0, 0])
    shorter = warmed.simulate([0, 0])
    for signal in (channels.TEMPERATURE, channels.ENERGY):
        np.testing.assert_allclose(shorter[signal], longer[signal][96:], rtol=1e-9)
    assert (warmed.step_of_period(95), warmed.step_of_period(100)) == (None, 4)


def test_each_episode_has_its_own_warm_up():
    changes = {"period.warm_up": "6h", "period.restart": "1d"}
    job = planned(buildings="high", start="2023-01-10", days=2, set=changes)
    second = replace(job, conditions=job.conditions.rows(96), warm_up=job.conditions.rows(72, 96), steps=96)
    assert np.array_equal(
        job.simulate([0, 0])[channels.TEMPERATURE][96:], second.simulate([0, 0])[channels.TEMPERATURE]
    )
    assert [job.step_of_period(taken) for taken in (23, 24, 119, 120, 143, 144)] == [None, 0, 95, None, None, 96]


def test_native_needs_a_control_of_the_models_own():
    with pytest.raises(InputError, match=r"'high' has none.*`activate`"):
        planned(controllers=["native", "pc"])


@pytest.fixture(params=['delivered_heat = "QCond"', ""])
def tank(request, shared, tmp_path):
    text = f"""
        [buildings.tank]
        file = "{shared("cases/buildings/Tank.mo")}"
        supply_temperature = "TSupSet"
        measured_supply_temperature = "TTank"
        record = "TSupSet"
        {request.param}
        """
    return planned(scenario_file(tmp_path, text), days=2, set={"period.warm_up": "1d"})


def test_a_supply_set_point_gives_the_heat_that_is_asked_for(tank):
    """The tank's own balance, 2.1 MJ/K and 280 W/K to the room, tells the heat that it got."""
    with RunningBuilding(tank.building, 900) as plant:
        for asked in (8000, 0, 2500, 6000):
            room = plant.sense(KELVIN, 0)[0][0]
            before = plant.water.supply_temperature()
            plant.advance(np.array([asked]))
            read = {signal.name: read() for signal, read in plant.further_outputs.items()}
            stored = 2.1e6 * (plant.water.supply_temperature() - before) / 900
            assert stored + 280 * (read["supply_temperature"] - room) == pytest.approx(asked, abs=80)
            assert 293.15 <= read["TSupSet"] <= 328.15


def test_the_thermostat_holds_the_band_through_a_supply_set_point(tank):
    outcome = tank.execute([0, 0])
    assert outcome.total["discomfort_k"] < 0.05
    assert not outcome.warnings
    assert guess_mapping(tank.building.description).kind == "supply_temperature"
