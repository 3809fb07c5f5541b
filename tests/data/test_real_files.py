"""Files as their publishers give them, against values that were read off them by other means."""

from functools import cache

import numpy as np
import pytest

from tests.data.reading import KELVIN, Shown, loaded, refusal

PRICES = {
    "entsoe_old_delu_2024_hourly.csv": {
        "2024-03-31T00:00": 0.06671,
        "2024-03-31T01:00": 0.06498,
        "2024-10-03T21:00": 0.08146,
    },
    "entsoe_old_de_2019_hourly_2col.csv": {
        "2019-03-31T00:00": 0.03395,
        "2019-03-31T01:00": 0.03195,
        "2019-10-27T00:00": -0.02997,
        "2019-10-27T01:00": -0.00997,
    },
    "entsoe_new_fi_2025_15min.csv": {
        "2025-03-30T00:45": 0.00692,
        "2025-03-30T01:00": 0.00479,
        "2025-10-26T00:45": 0.00218,
        "2025-10-26T01:00": 0.00254,
    },
    "smard_de_2024_hourly.csv": {
        "2024-03-31T00:00": 0.06671,
        "2024-03-31T01:00": 0.06498,
        "2024-10-27T00:00": 0.08223,
        "2024-10-27T01:00": 0.08043,
    },
    "smard_de_2024_15min.csv": {
        "2024-03-31T00:00": 0.06671,
        "2024-03-31T01:00": 0.06498,
        "2024-10-27T00:00": 0.08223,
        "2024-10-27T01:00": 0.08043,
    },
    "awattar_at_2024-10-27.json": {"2024-10-27T00:00": 0.08223, "2024-10-27T01:00": 0.08043, "2024-10-27T21:00": 0.116},
    "energycharts_delu_2024-12_hourly.json": {
        "2024-12-09T23:00": 0.09285,
        "2024-12-11T16:00": 0.44508,
        "2024-12-11T22:00": 0.13596,
    },
    "energycharts_si_2025_hourly_then_15min.csv": {
        "2025-03-30T00:00": 0.01588,
        "2025-03-30T01:00": 0.00509,
        "2025-10-26T00:45": 0.05367,
        "2025-10-26T01:00": 0.06305,
    },
}
CHICAGO = {"2001-01-01T06:00": (-12.2, 0), "2001-01-01T17:00": (-3.3, 364), "2001-07-15T18:00": (31.7, 800)}
PIEDMONT = {"2001-01-01T00:00": (2.04, 0), "2001-01-01T10:00": (4.27, 165), "2001-07-15T11:00": (26.11, 890)}
# The minutes from the row's start to its temperature reading, and for each row (°C, W/m²).
WEATHER = {
    "tmy3_chicago.epw": (60, CHICAGO),
    "tmy3_chicago.mos": (60, CHICAGO),
    "pvgis_45n_8e_jan-oct.epw": (0, PIEDMONT),
    "pvgis_45n_8e_tmy.csv": (0, PIEDMONT),
    "dwd_tu_hourly_00044.zip": (0, {"2023-03-26T00:00": (7.4, None), "2023-03-26T01:00": (7.2, None)}),
    "dwd_solar_10min_05705.txt": (
        0,
        {"2020-03-28T11:00": (None, 671.7), "2020-03-29T11:00": (None, 101.7), "2020-10-25T11:00": (None, 436.7)},
    ),
    "openmeteo_cyprus_15min.csv": (
        15,
        {"2025-11-28T21:45": (14.1, 0), "2025-11-29T09:45": (23.6, 540), "2025-12-05T09:45": (22, 412)},
    ),
    "openmeteo_de_hourly.json": (
        60,
        {"2026-03-01T22:00": (3.2, 0), "2026-03-02T11:00": (11.3, 519.5), "2026-03-04T11:00": (12.3, 528)},
    ),
    "openmeteo_us_hourly_no_radiation.csv": (
        0,
        {"2022-12-31T00:00": (-7.4, None), "2023-07-15T18:00": (24.4, None), "2024-01-01T23:00": (-0.9, None)},
    ),
}


@pytest.fixture(scope="module")
def read(shared):
    @cache
    def shown(role, name, step=900, column=None):
        return Shown(step, **{role: {"file": shared(f"inputs/{name}"), "column": column}})

    return shown


@pytest.mark.parametrize("name", PRICES)
def test_spot_prices(read, name):
    shown = read("prices", name)
    assert {time: shown.at(time, "price") for time in PRICES[name]} == pytest.approx(PRICES[name], abs=1e-12)
    assert "Filled" not in shown.summary
    assert "the building's clock is Europe/Berlin" in shown.summary


@pytest.mark.parametrize("name", WEATHER)
def test_spot_weather(read, name):
    delay, spots = WEATHER[name]
    shown = read("weather", name, 300)
    for time, (celsius, sun) in spots.items():
        row = shown.time.index(time)
        if sun is not None:
            assert shown["irradiance"][row] == pytest.approx(sun, abs=0.05)
        if celsius is not None:
            # The line is straight on the row's side of the reading, so two step means give its end exactly.
            near, far = (row + delay // 5 - 1, row + delay // 5 - 2) if delay else (row, row + 1)
            assert 1.5 * shown["temperature"][near] - 0.5 * shown["temperature"][far] == pytest.approx(celsius)


def test_spot_carbon(read):
    name = "electricitymaps_de_2023_hourly.csv"
    times = ("2023-01-01T00:00", "2023-03-26T00:00", "2023-03-26T01:00")
    assert [read("carbon", name).at(time, "carbon") for time in times] == [199.59, 205.32, 217.37]
    assert [read("carbon", name, column="direct").at(time, "carbon") for time in times] == [152.03, 155.45, 165.68]


def test_spots_that_are_missing(read):
    temperature = read("weather", "dwd_tu_hourly_00044.zip", 300)
    sun = read("weather", "dwd_solar_10min_05705.txt", 300)
    assert "2022-08-20T19:55" in temperature.time and "2022-08-20T20:00" not in temperature.time
    assert "Left out a gap in the temperature from 2022-08-20 22:00" in temperature.summary
    assert "short gaps in the irradiance: from 2020-09-09 10:30" in sun.summary
    before, within, after = (sun.at(f"2020-09-09T{time}", "irradiance") for time in ("08:25", "08:30", "09:50"))
    assert min(before, after) < within < max(before, after)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("entsoe_old_delu_2024_hourly.csv", None),
        ("smard_de_2024_15min.csv", None),
        ("energycharts_delu_2024-12_hourly.json", None),
        ("awattar_at_2024-10-27.json", "Österreich"),
    ],
)
def test_publishers_agree_on_every_price(read, name, column):
    smard = read("prices", "smard_de_2024_hourly.csv", column=column)
    other = read("prices", name)
    assert np.array_equal(smard["price"][np.isin(smard.time, other.time)], other["price"])


@pytest.mark.parametrize(
    ("name", "longitude"), [("tmy3_chicago.epw", -87.92), ("tmy3_chicago.mos", -87.92), ("pvgis_45n_8e_tmy.csv", 8)]
)
def test_the_sun_is_highest_at_solar_noon(read, name, longitude):
    shown = read("weather", name, 300)
    minute = np.array(shown.time, "datetime64[m]").astype(int) + 2.5
    from_noon = (minute + 4 * longitude) % 1440 - 720
    assert abs(np.average(from_noon, weights=shown["irradiance"])) < 5


def test_both_of_pvgis_layouts_agree(read):
    epw = read("weather", "pvgis_45n_8e_jan-oct.epw", 300)
    table = read("weather", "pvgis_45n_8e_tmy.csv", 300)
    same = len(epw.time) - 12  # the cut file has no reading to end its last hour
    assert epw.time[:same] == table.time[:same]
    for name in ("temperature", "irradiance"):
        assert epw[name][:same] == pytest.approx(table[name][:same])


def test_a_typical_year_is_laid_on_the_leap_year_of_the_prices(shared):
    weather = shared("inputs/pvgis_45n_8e_tmy.csv")
    table = loaded(900, prices=shared("inputs/smard_de_2024_hourly.csv"), weather=weather)
    assert (table.days, table.steps, table.timezone) == (366, 366 * 96, "Europe/Berlin")
    row = np.searchsorted(table.time, np.datetime64("2024-07-15T11:00", "s").astype(int))
    assert table.irradiance[row] == 890 and "Gaps: none" in table.summary
    lines = [line.split(",") for line in weather.read_text().splitlines() if line[8:9] == ":" and line[0] == "2"]
    energy = sum(float(cells[3]) * (2 if cells[0][4:8] == "0228" else 1) for cells in lines)
    assert table.irradiance.sum() / 4 == pytest.approx(energy)


def test_a_cut_between_two_blocks_stops_a_run(shared):
    files = {"prices": shared("inputs/smard_de_2024_15min.csv"), "weather": shared("inputs/tmy3_chicago.epw")}
    message = refusal(loaded, **files)
    assert "from 2024-04-08 00:00 to 2024-10-21 00:00" in message and "--start 2024-03-25 --days 14" in message
    table = loaded(start="2024-03-25", days=14, **files)
    assert table.steps == len(table.time) == 14 * 24 - 1
    assert "Warning: the sun is highest at about 20:00" in table.summary[-1]


def test_the_papers_rows_pass_bit_for_bit(shared):
    path = shared("paper/timeseries.csv")
    cells = [line.split(",") for line in path.read_text().splitlines()[1:]]
    price, celsius, sun = np.array([[float(cell) for cell in row[1:]] for row in cells]).T
    table = loaded(900, days=63, file=path)
    assert (table.steps, len(table.time), table.timezone) == (63 * 96, 70 * 96, None)
    assert np.array_equal(table.clock, np.array([row[0] for row in cells[:-1]], "datetime64[s]").astype(int))
    assert np.array_equal(table.time, table.clock)
    assert np.array_equal(table.price, price[:-1])
    assert np.array_equal(table.outdoor_temperature, celsius[:-1] + KELVIN)
    assert np.array_equal(table.irradiance, sun[:-1])
