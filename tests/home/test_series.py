"""Where the site's series come from, and what controllers are told of their future."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.control.forecast import Forecaster
from harness.core.errors import InputError
from harness.devices.household import Household
from harness.devices.tank import Tank
from harness.scenario.settings import ForecastSettings
from harness.schedule import profiles
from tests.home.homes import data_file, job_of
from tests.support import conditions


def conditions_of(changes=(), **choices):
    job = job_of(changes, "home-solar", **choices)
    return job.conditions.rows(0, job.steps)


@given(st.sampled_from([60, 300, 600, 900, 1200, 3600, 7200, 86400]), st.integers(-(10**6), 10**6))
def test_a_profile_is_the_mean_of_its_minutes_and_sums_to_the_yearly_total(step, start):
    clock = start * step + np.arange(86400 // step) * step
    for profile in (Household.profile, Tank.profile):
        power = profiles.mean_power(profile, 2000, clock, step)
        minutes = np.roll(np.repeat(profile / profile.mean(), 15), -(clock[0] // 60)) * 2e6 / 8766
        assert power == pytest.approx(minutes.reshape(len(clock), -1).mean(axis=1), abs=1e-6)
        assert power.mean() * 8766 / 1000 == pytest.approx(2000)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_profiles_follow_the_wall_clock_when_it_changes(day, hours):
    found = conditions_of({"data.timezone": "Europe/Berlin"}, start=day)
    shower = pd.Timestamp(found.time[found.hot_water.argmax()], unit="s", tz="Europe/Berlin")
    assert len(found) == 4 * hours and shower.strftime("%H:%M") in ("06:30", "06:45")
    assert found.hot_water.sum() / 4000 == pytest.approx(2100 / 365.25)


@pytest.mark.parametrize(
    ("heading", "scale", "keys"),
    [
        ("household_w", 1, {}),
        ("load", 1, {"column": "load"}),
        ("load", 1e-3, {"column": "load", "unit": "kW"}),
        ("load_kw", 1e-3, {"column": "load_kw"}),
        ("load [kW]", 1e-3, {"column": "load", "unit": "kW"}),
        ("Load (kWh)", 0.5e-3, {"column": "load"}),
        ("load_wh", 0.5, {"column": "load_wh"}),
    ],
)
def test_a_column_of_another_file_in_any_unit(tmp_path, heading, scale, keys):
    watts = np.array([400, 80_000, 0, 1200])
    extra = data_file(tmp_path, name="meter.csv", minutes=30, weather=False, **{heading: watts * scale})
    changes = {f"site.household.{key}": value for key, value in keys.items()} | {"data.extra": extra}
    found = conditions_of(changes, data=data_file(tmp_path, pv_w=0))
    assert found.household_power == pytest.approx(np.resize(watts.repeat(2), 96))


def test_columns_take_the_place_of_profiles_unless_they_are_turned_off(tmp_path):
    file = data_file(tmp_path, pv_w=[-5, 900], household_w=300, hot_water_w=100)
    found = conditions_of({"site.household.column": False, "period.step": "1h"}, data=file)
    assert found.pv_power == pytest.approx(447.5) and found.hot_water == pytest.approx(100)
    assert found.household_power.mean() == pytest.approx(3.5e6 / 8766)


def test_a_column_that_goes_far_below_zero_cannot_be_a_power(tmp_path):
    with pytest.raises(InputError, match=r"home-solar\.toml: site\.household: the column 'load'.*must be positive"):
        conditions_of({"site.household.column": "load"}, data=data_file(tmp_path, pv_w=0, load=[-300, 200]))


def test_the_markets_feed_in_price_has_no_surcharge_or_tax(tmp_path):
    file = data_file(tmp_path, pv_w=0, price_per_kwh=[0.2, -0.05])
    for tariff in ({}, {"tariff.price": 0.3}):
        found = conditions_of({"tariff.feed_in": "market"} | tariff, data=file)
        assert found.feed_in_price[:2] == pytest.approx([0.2, -0.05])


PRICES = ("price", "signal", "feed_in_price")
LOADS = ("household_power", "hot_water")
ERRORS = ForecastSettings(weather="high", prices="day-ahead")


def random_days():
    random = np.random.default_rng(0)
    sun = random.uniform(0, 500, 480) * (np.arange(480) % 96 > 30)
    plain = conditions(480, irradiance=sun, **{name: random.random(480) for name in PRICES})
    return replace(plain, generation={"pv_power": 7 * sun}, loads={name: random.random(480) for name in LOADS})


def test_pv_has_the_irradiances_error_and_loads_repeat_the_last_day():
    truth = random_days()
    ahead = Forecaster(truth, ERRORS).ahead(130, 200)
    assert abs(ahead.irradiance - truth.irradiance[130:330]).max() > 50
    assert ahead.pv_power == pytest.approx(7 * ahead.irradiance)
    for name in LOADS:
        assert getattr(ahead, name).tolist() == np.resize(getattr(truth, name)[34:130], 200).tolist()


@given(st.integers(0, 300))
def test_a_forecast_does_not_depend_on_what_cannot_be_known(index):
    truth = random_days()
    unpublished = 96 * (index // 96 + 1 + (index % 96 >= 52))
    prices = {name: getattr(truth, name) + (np.arange(480) >= unpublished) for name in PRICES}
    loads = {name: truth.loads[name] + (np.arange(480) >= index) for name in LOADS}
    other = replace(truth, loads=loads, **prices)

    one, two = (Forecaster(each, ERRORS).ahead(index, 170) for each in (truth, other))
    np.testing.assert_equal(asdict(one), asdict(two))


@pytest.mark.parametrize("step", ["3h", "6h", "1d"])
def test_a_long_step_gives_the_pv_yield_of_short_ones(step):
    def mean_power(step):
        return job_of(
            {"period.step": step, "data.synthetic": "summer"}, "home-solar", days=3
        ).conditions.pv_power.mean()

    assert mean_power(step) == pytest.approx(mean_power("15min"), rel=0.03)
