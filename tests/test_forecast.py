import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness.control.forecast import Forecaster
from harness.control.sensor import SensorModel
from harness.scenario.settings import ForecastSettings, SensorSettings
from tests.support import KELVIN, conditions, write

DAY_AHEAD = ForecastSettings(prices="day-ahead")


def test_tomorrows_prices_are_known_from_one_in_the_afternoon():
    forecaster = Forecaster(conditions(4 * 96, price=np.arange(4 * 96.0)), DAY_AHEAD)
    assert forecaster.ahead(51, 100).price.tolist() == [*range(51, 96), *range(55)]
    assert forecaster.ahead(52, 150).signal.tolist() == [*range(52, 192), *range(96, 106)]


@pytest.mark.parametrize(("shift", "expected"), [(3600, [0, 1, 1, 2, 3]), (-3600, [0, 2, 3, 4, 5])])
def test_a_day_of_23_or_25_hours_stands_in_by_the_clock(shift, expected):
    truth = conditions(72, step=3600, price=np.arange(72.0))
    truth.clock = truth.time + shift * (np.arange(72) >= 2)
    midnight = 24 - shift // 3600
    assert Forecaster(truth, DAY_AHEAD).ahead(0, 72).price[midnight : midnight + 5].tolist() == expected


@given(st.integers(0, 3 * 96 - 1))
def test_no_unpublished_price_reaches_a_forecast(index):
    hidden = np.arange(5 * 96) // 96 > index // 96 + (index % 96 >= 52)
    values = np.where(hidden, np.nan, 0.2)
    forecaster = Forecaster(conditions(5 * 96, price=values, carbon=values), DAY_AHEAD)
    seen = forecaster.ahead(index, 1000)
    assert np.isfinite([*seen.price, *seen.signal, *seen.carbon, *forecaster.day_signal(index)]).all()


def test_weather_errors_follow_the_stated_process():
    truth = conditions(3024, 1, 3600, irradiance=np.full(3024, 1e4))
    forecaster = Forecaster(truth, ForecastSettings(weather="medium", seed=3))
    seen = [forecaster.ahead(index, 24) for index in range(3000)]
    warmth = 5 + KELVIN - np.array([rows.outdoor_temperature for rows in seen])
    sun = 1e4 - np.array([rows.irradiance for rows in seen])
    for sample, mean, deviation in [
        (warmth[:, 0], 0.15, 1.2),
        (warmth[:, 1:] - 0.93 * warmth[:, :-1], 0, 0.6),
        (sun[:, 0], 15.02, 122.6 * 2**0.5),
        (sun[:, 1:] - 0.63 * sun[:, :-1], 4.44, 91.97 * 2**0.5),
    ]:
        four_errors = 4 * deviation / np.sqrt(sample.size)
        assert (sample.mean(), sample.std()) == pytest.approx((mean, deviation), abs=1.2 * four_errors)


def test_a_weather_forecast_depends_on_seed_and_hour_alone_and_keeps_the_sun_in_range():
    truth = conditions(irradiance=np.tile([0.0, 50.0], 48))
    one, again, other = (Forecaster(truth, ForecastSettings(weather="high", seed=seed)) for seed in (1, 1, 2))
    long = one.ahead(4, 80)
    assert np.array_equal(long.outdoor_temperature[1:11], again.ahead(5, 10).outdoor_temperature)
    assert not np.allclose(long.outdoor_temperature, other.ahead(4, 80).outdoor_temperature, rtol=0, atol=0.1)
    assert not long.irradiance[::2].any() and (long.irradiance[1::2].min(), long.irradiance.max()) == (10, 100)


@pytest.mark.slow
def test_the_plant_feels_the_truth_and_mpc_the_forecast():
    def costs(**forecast):
        changes = {f"forecast.{key}": value for key, value in forecast.items()}
        scenario = harness.load(
            buildings="high", comfort="base", controllers=["hysteresis", "mpc"], days=2, set=changes
        )
        return harness.run(scenario).summary.cost_eur.tolist()

    rule, mpc = costs()
    rule_with_errors, mpc_with_errors = costs(weather="high")
    assert rule == rule_with_errors and mpc != mpc_with_errors


@pytest.mark.slow
def test_mpc_acts_on_a_price_only_once_it_is_published(tmp_path):
    def requests(tomorrow, prices):
        rows = [f"2024-01-0{1 + h // 24} {h % 24:02}:00,{0.1 if h < 24 else tomorrow},0,0" for h in range(72)]
        data = write(
            tmp_path, "d.csv", "\n".join(["timestamp,electricity_price,ambient_temperature,solar_radiation", *rows])
        )
        changes = {"forecast.prices": prices, "controllers.mpc.horizon": "40h"}
        scenario = harness.load(data=data, buildings="high", comfort="base", controllers="mpc", days=1, set=changes)
        return harness.run(scenario).series("high-base-mpc").filter(like="request").to_numpy()

    dear = requests(0.9, "day-ahead")
    cheap = requests(0.01, "day-ahead")
    assert np.array_equal(dear[:52], cheap[:52]) and not np.array_equal(dear[52:], cheap[52:])


def test_thermometers_round_in_celsius_and_their_noise_is_seeded():
    assert (
        SensorModel(SensorSettings(resolution=0.1))(np.array([22.56, 22.649]) + KELVIN).tolist() == [22.6 + KELVIN] * 2
    )
    one, again, other = (SensorModel(SensorSettings(noise=0.2, seed=seed))(np.zeros(10_000)) for seed in (1, 1, 2))
    assert one.std() == pytest.approx(0.2, rel=0.03) and np.array_equal(one, again) and not np.array_equal(one, other)


def test_a_column_of_direct_sun_shares_the_irradiances_error():
    truth = conditions(irradiance=np.full(96, 300.0))
    truth.columns = {"HDirNor": np.full(96, 600.0), "wind": np.full(96, 3.0)}
    rows = Forecaster(truth, ForecastSettings(weather="high")).ahead(0, 96)
    assert np.ptp(rows.irradiance) > 10 and rows.columns["HDirNor"] == pytest.approx(2 * rows.irradiance)
    assert (rows.columns["wind"] == 3).all()
