"""Long steps, models of another house, and summers: what only a finished run can show."""

from dataclasses import replace

import pytest

from harness.core.curve import Curve
from harness.study.checks.model_error import model_errors
from tests.home.homes import data_file, home, job_of, simulated


def warnings_of(job):
    return job.execute([0, 0]).warnings


@pytest.mark.parametrize("step", ["30min", "1h"])
@pytest.mark.parametrize("controller", ["heating-curve", "thermostat"])
def test_a_baseline_holds_up_on_radiators_at_a_long_step(controller, step):
    choices = {"buildings": "radiators", "controllers": controller, "days": 5}
    short = simulated(**choices)[1]
    long = simulated({"period.step": step}, **choices)[1]

    assert long["cost_eur"] == pytest.approx(short["cost_eur"], rel=0.02)
    assert long["discomfort_kh"] < short["discomfort_kh"] + 2.5


def test_a_baseline_that_a_long_step_weakens_is_compared_with_a_real_short_step(tmp_path):
    choices = {"buildings": "radiators", "days": 2, "data": data_file(tmp_path, days=3, minutes=60, hot_water_w=200)}
    changes = {"study.baseline": "hysteresis"}
    short = simulated(changes, **choices)[1]
    job = job_of(changes | {"period.step": "2h"}, **choices)

    (warning,) = warnings_of(job)
    assert f"discomfort rises from {short['discomfort_kh']:.1f} to" in warning
    assert warning.endswith('Set period.step = "15min".')
    assert not warnings_of(replace(job, is_baseline=False))


def test_a_baseline_that_holds_up_gets_no_warning():
    changes = home(tank_litres=0) | {"period.step": "1h", "period.warm_up": "1d"}
    job = job_of(changes, controllers="heating-curve", days=3)
    assert job.is_baseline
    assert not warnings_of(job)


def with_model_of(changes, controller="mpc"):
    """The usual home under a controller with the model of a changed one. Like a fitted model, it has no tank."""
    model = replace(job_of(changes).building.prediction_model(), tank=None, air_and_mass=False)
    job = job_of({"period.step": "1h", "buildings.floor.black_box": True}, controllers=controller, days=3)
    return replace(job, model=model, is_baseline=False)


def errors_of(job):
    trace = job.simulate([0, 0])
    return model_errors(job.model, 0.2, trace, job.conditions.rows(0, job.steps), job.period.step, job.episodes())


@pytest.mark.slow
def test_the_right_model_has_no_errors_though_the_tank_shares_the_meter():
    job = with_model_of({})
    assert errors_of(job) == pytest.approx((0, 0, 0), abs=0.04)
    assert not warnings_of(job)


@pytest.mark.parametrize(("load", "word"), [(2.8, "less"), (6, "more")])
@pytest.mark.parametrize("controller", ["mpc", "heating-curve"])
def test_the_model_of_another_house_is_noticed(controller, load, word):
    (warning,) = warnings_of(with_model_of(home(design_heat_load_kw=load), controller))
    assert "predicts 'floor' badly" in warning
    assert f"% {word} heat" in warning


def test_the_model_of_a_lighter_house_misses_the_temperatures():
    light = {"buildings.floor.parameters.cMas": 20e3, "buildings.floor.parameters.cEmi": 6e3}
    job = with_model_of(light, "heating-curve")
    swinging = replace(job, controller=job_of().controller)

    assert "misses a zone's temperature" in warnings_of(swinging)[0]


def test_a_wrong_cop_is_measured():
    job = with_model_of({})
    heating = job.model.heating
    worse = [Curve(curve.knots, curve.values / 1.3) for curve in (heating.cop, heating.supply.cop)]
    heating = replace(heating, cop=worse[0], supply=replace(heating.supply, cop=worse[1]))
    job = replace(job, model=replace(job.model, heating=heating))

    assert errors_of(job).electricity == pytest.approx(0.3, abs=0.04)
    assert "% more electricity" in warnings_of(job)[0]


def test_a_hot_home_is_not_told_to_cool_though_its_tank_is_heated(tmp_path):
    file = data_file(tmp_path, days=4, temperature_c=26.0, irradiance_w_m2=300.0)
    outcome = job_of(controllers="heating-curve", data=file, days=3).execute([0, 0])

    (warning,) = outcome.warnings
    assert outcome.total["starts_per_day"] > 0
    assert "between 2024-01-08 and 2024-01-10" in warning
    assert "--start" in warning
    assert "calendar.cooling" not in warning


def test_rooms_that_the_controller_overheats_are_not_blamed_on_the_weather():
    outcome = job_of({"controllers.pc-basic": {}}, controllers="pc-basic", days=4).execute([0, 0])
    assert outcome.total["too_warm_kh"] > 4 * 24
    assert not outcome.warnings
