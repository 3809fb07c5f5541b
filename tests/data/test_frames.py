"""DataFrames and Series in the place of data files."""

import gc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness import data
from tests.support import KELVIN


def weather(zone="Europe/Berlin"):
    """Four days with a clock change, and temperatures such as 5.125, whose point might also mark thousands."""
    time = pd.date_range("2024-03-29", periods=96, freq="h", tz=zone)
    sun = np.maximum(300 * np.cos((time.hour - 12) / 12 * np.pi), 0)
    return pd.DataFrame({"temp_air": 5.125 + np.arange(96) / 4, "ghi": sun}, index=time)


def read(need=(), columns=(), **choices):
    scenario = harness.load(**choices)
    return data.load(scenario.settings.data, step=3600, need=need, columns=columns)


ZONES = [None, "UTC", "Europe/Berlin", "US/Eastern", "Etc/GMT+5", "Asia/Kolkata"]
LAYOUTS = [
    lambda frame: frame,
    lambda frame: frame.iloc[::-1],
    lambda frame: frame.reset_index(),
    lambda frame: frame.rename_axis("ds").assign(ds=frame.index, updated=frame.index[0], temp_dew=-3.0, ghi_clear=1e3),
    lambda frame: frame.set_axis(frame.index.astype(str)),
    lambda frame: frame.astype("Float64"),
    lambda frame: [frame.temp_air, frame.ghi],
    lambda frame: frame.set_axis(pd.MultiIndex.from_tuples([("outdoor", "(°C)"), ("GHI", "(W/m2)")]), axis=1),
]


@given(st.sampled_from(ZONES), st.sampled_from(LAYOUTS))
def test_values_and_times_pass_unchanged(zone, layout):
    frame = weather(zone)
    table = read(weather=layout(frame))
    assert table.time[:96].tolist() == [time.timestamp() for time in frame.index]
    assert table.clock[:96].tolist() == [time.timestamp() for time in frame.index.tz_localize(None)]
    np.testing.assert_allclose(table.outdoor_temperature[:96], frame.temp_air + KELVIN, atol=1e-9)
    np.testing.assert_allclose(table.irradiance[:96], frame.ghi, atol=1e-9)


def test_units_come_from_names_or_keys_and_further_columns_are_read():
    frame = weather()
    table = read(
        ["price", "carbon"],
        ["household_w"],
        data=frame.assign(household_w=400.0, temp_air=41.0),
        prices=pd.Series(80.0, frame.index, name="price [CHF/MWh]"),
        carbon=pd.Series(0.3, frame.index),
        set={"data.carbon.unit": "kg/kWh", "data.file.units.temperature": "degF"},
    )
    found = table.price[0], table.carbon[0], table.outdoor_temperature[0], table.columns["household_w"][0]
    assert found == pytest.approx((0.08, 300, 5 + KELVIN, 400)) and table.currency == "CHF"


@pytest.mark.slow
def test_pvlib_s_table_of_a_typical_year_has_the_irradiance_of_its_file():
    import pvlib

    file = Path(pvlib.__file__).parent / "data" / "723170TYA.CSV"
    from_frame = read(weather=pvlib.iotools.read_tmy3(file)[0])
    from_file = read(weather=file)
    assert from_frame.time[0] == from_file.time[0]
    np.testing.assert_allclose(from_frame.irradiance, from_file.irradiance, atol=1e-9)


FRAME = weather()
MISTAKES = [
    (
        {"prices": pd.Series(80.0, FRAME.index)},
        "DataFrame `prices`: the unit",
        "{'data.prices.units.price': 'EUR/MWh'}",
    ),
    ({"prices": pd.Series(80.0, FRAME.index, name="price [EUR/kWh]")}, "DataFrame `prices`, row 0", "cannot be right"),
    ({"prices": np.ones(96)}, "prices: give a file's path", "not ndarray"),
    ({"weather": FRAME.assign(temp_air=280.0)}, "DataFrame `weather`, row 0", "look like kelvin"),
    ({"weather": FRAME.replace({"temp_air": {6.875: -999}})}, "`weather`, row 7", "{'data.weather.0.missing': -999}"),
    ({"weather": FRAME.replace({"temp_air": {6.875: np.inf}})}, "`weather`, row 7", "'inf'"),
    ({"weather": FRAME.reset_index(drop=True)}, "DataFrame `weather`", "DatetimeIndex"),
    ({"weather": FRAME[:0]}, "DataFrame `weather`", "empty"),
    ({"weather": FRAME.temp_air}, "no column holds the irradiance", "Add a column"),
    (
        {"weather": pd.concat([FRAME.assign(site="Land's End"), FRAME.assign(site="Bonn", temp_air=3.0)])},
        "row 96",
        """set={'data.weather.0.where.site': "Land's End"}""",
    ),
]


@pytest.mark.parametrize(("choices", "place", "words"), MISTAKES)
def test_a_mistake_is_told_of_the_table_and_not_of_a_file(choices, place, words):
    with pytest.raises(harness.InputError) as refusal:
        read(**{"weather": FRAME} | choices)
    message = str(refusal.value)
    assert place in message and words in message
    assert ".csv" not in message and "--set" not in message


def test_the_copy_of_a_table_goes_with_its_scenario():
    scenario = harness.load(weather=FRAME)
    file = scenario.settings.data.weather[0].file
    assert file.exists()
    del scenario
    gc.collect()
    assert not file.parent.exists()


def test_weather_is_optional_for_a_building_with_its_own():
    scenario = harness.load(prices=pd.Series(80.0, FRAME.index, name="price [EUR/MWh]"))
    table = data.load(scenario.settings.data, step=3600, weather=False)
    assert table.price == pytest.approx(0.08) and np.isnan(table.outdoor_temperature).all()
    with pytest.raises(harness.InputError, match="no temperature"):
        data.load(scenario.settings.data, step=3600)
