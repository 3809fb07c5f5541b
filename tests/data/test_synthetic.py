import subprocess
import sys

import numpy as np
import pytest

from tests.data.reading import KELVIN, loaded


@pytest.mark.parametrize("seed", range(4))
def test_the_winter_has_the_statistics_of_the_papers_data(seed):
    table = loaded(seed=seed)
    assert table.synthetic and table.days == 63 and "synthetic" in table.summary[0]
    celsius, sun, price = (
        each[: table.steps] for each in (table.outdoor_temperature - KELVIN, table.irradiance, table.price)
    )
    assert (celsius.mean(), celsius.std()) == pytest.approx((4.9, 5.1), abs=0.15)
    assert (price.mean(), price.std()) == pytest.approx((0.187, 0.135), abs=0.025)
    assert (sun.mean(), sun[12::24].mean()) == pytest.approx((26, 120), rel=0.1) and 300 < sun.max() <= 376
    assert price.reshape(-1, 24).mean(axis=0)[[2, 8, 16]] == pytest.approx([0.125, 0.22, 0.24], abs=0.015)
    assert -0.02 < price.min() < 0 and np.corrcoef(price, celsius)[0, 1] < -0.4


def test_the_default_winter_has_weeks_as_varied_as_the_papers():
    table = loaded()
    celsius, price = (
        each[: table.steps].reshape(9, -1).mean(axis=1) for each in (table.outdoor_temperature - KELVIN, table.price)
    )
    assert (celsius.min(), celsius.max()) == pytest.approx((-4, 11), abs=1.5)
    assert (price.min(), price.max()) == pytest.approx((0.03, 0.37), abs=0.04)


def test_the_summer_needs_cooling_and_has_cheap_middays():
    table = loaded(synthetic="summer", need=["price", "carbon"])
    assert table.outdoor_temperature.max() - KELVIN > 30 and table.irradiance.max() > 700
    assert table.price[12::24].mean() < table.price[20::24].mean() / 2 and table.carbon.min() > 0


def test_a_seed_gives_the_same_days_however_many_follow():
    short = loaded(days=3)
    long = loaded(days=200)
    assert np.array_equal(short.price, long.price[: len(short.price)])
    assert not np.array_equal(short.price, loaded(days=3, seed=1).price)


def test_no_heavy_library_is_loaded():
    code = (
        "import sys; from harness import data; from harness.scenario.data import DataSettings; "
        "data.load(DataSettings(), step=900); "
        "print({'pandas', 'openpyxl', 'pooch', 'scipy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
