"""From files to the grid of a run: clocks, resampling, gaps and the period."""

from datetime import date, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness import data
from harness.core.errors import InputError
from harness.data.series import IntervalSeries
from tests.data.reading import ALL, BERLIN, KELVIN, WEATHER, Shown, instants, loaded, refusal, rows, saved

PRICE = "time,price (EUR/kWh)"
CHANGES = [
    ("Europe/Berlin", "2024-03-30T23:00", 23),
    ("Europe/Berlin", "2024-10-26T22:00", 25),
    ("America/Chicago", "2024-03-10T06:00", 23),
    ("America/Chicago", "2024-11-03T05:00", 25),
    ("Australia/Adelaide", "2024-04-06T13:30", 25),
]


@pytest.mark.parametrize(("zone", "first", "hours"), CHANGES)
@pytest.mark.parametrize("order", [1, -1])
def test_days_of_23_and_25_hours(tmp_path, zone, first, hours, order):
    path = saved(tmp_path, ALL, rows(first, 4 * hours, "{n}e-3,5,0", 15, ZoneInfo(zone))[::order])
    table = loaded(900, file=path, timezone=zone)
    local = instants(first, 4 * hours, 15, ZoneInfo(zone))
    assert (table.days, table.steps) == (1, 4 * hours)
    assert table.time.tolist() == [time.timestamp() for time in local]
    assert table.clock.astype("datetime64[s]").tolist() == [time.replace(tzinfo=None) for time in local]
    assert table.price == pytest.approx(np.arange(4 * hours) / 1000)


@pytest.mark.parametrize(("zone", "first", "hours"), CHANGES[:2])
@pytest.mark.parametrize("on_the_old_clock", [False, True])
def test_stamps_that_end_their_row_across_a_clock_change(tmp_path, zone, first, hours, on_the_old_clock):
    local = instants(first, hours + 1, zone=BERLIN)
    ends = [time + timedelta(hours=1) for time in local[:-1]] if on_the_old_clock else local[1:]
    path = saved(tmp_path, "end (CET),price (EUR/MWh)", [f"{end:%Y-%m-%d %H:%M},{n}" for n, end in enumerate(ends)])
    shown = Shown(prices=path)
    assert shown.time[0] == first and shown["price"] * 1000 == pytest.approx(range(hours))


def test_offsets_in_the_cells_give_the_zone(tmp_path):
    lines = [f"{time.isoformat()},0.1,5,0" for time in instants("2024-11-03T05:00", 25, zone=ZoneInfo("US/Central"))]
    table = loaded(file=saved(tmp_path, ALL, lines))
    assert (table.timezone, table.steps) == ("America/Chicago", 25)


def test_no_zone_means_no_clock_change(tmp_path):
    path = saved(tmp_path, ALL, rows("2024-03-31", 24, "0.1,5,0"))
    table = loaded(file=path)
    assert table.steps == 24 and np.array_equal(table.time, table.clock) and "no clock change" in table.summary[-1]
    assert "line 4: 2024-03-31 02:00 has a value, but the clock" in refusal(loaded, file=path, timezone="Europe/Berlin")
    path = saved(tmp_path, ALL, rows("2024-10-26T22:00", 25, "{n}e-2,5,0", zone=BERLIN))
    assert "--set data.file.timezone=Europe/Berlin" in refusal(loaded, file=path)


def test_the_clock_comes_from_the_scenario_then_prices_then_weather(tmp_path):
    weather = saved(tmp_path, WEATHER.replace("time", "time (UTC+2)"), rows("2024-01-01", 72, "5,{n}"), name="w")
    zoned = saved(tmp_path, "time (CET),price (EUR/kWh)", rows("2024-01-01", 72, "0.1"), name="zoned")
    bare = saved(tmp_path, PRICE, rows("2024-01-01", 72, "0.1"), name="bare")
    for settings, zone, first in (
        ({"prices": zoned, "timezone": "Europe/Lisbon"}, "Europe/Lisbon", 26),
        ({"prices": zoned}, "Europe/Berlin", 25),
        ({"prices": bare}, "UTC+02:00", 24),
    ):
        table = loaded(weather=weather, start="2024-01-02", days=1, **settings)
        assert (table.timezone, table.irradiance[0]) == (zone, first)


def test_prices_are_held_temperatures_interpolated_and_energy_kept(tmp_path):
    path = saved(tmp_path, ALL, rows("2024-01-01", 24, "{n}e-2,{n},{n}0"))
    fine = Shown(900, file=path)
    coarse = Shown(7200, file=path)
    assert fine["price"][4:9] == pytest.approx([0.01, 0.01, 0.01, 0.01, 0.02])
    assert fine["temperature"][4:9] == pytest.approx([1.125, 1.375, 1.625, 1.875, 2.125])
    assert fine["irradiance"][4:9].tolist() == [10, 10, 10, 10, 20]
    assert coarse["price"][:2] == pytest.approx([0.005, 0.025]) and coarse["irradiance"][:2].tolist() == [5, 25]


def test_the_resolution_may_change_both_ways(tmp_path):
    lines = rows("2024-01-01", 24, "{n}") + rows("2024-01-02", 96, "{n}", 15) + rows("2024-01-03", 24, "{n}")
    shown = Shown(900, weather=saved(tmp_path, "time,irradiance (Wh/m²)", lines))
    hourly = np.repeat(np.arange(24), 4)
    assert shown["irradiance"] == pytest.approx(np.r_[hourly, 4 * np.arange(96), hourly])
    assert "Gaps: none" in shown.summary


@given(st.lists(st.tuples(st.integers(1, 90), st.integers(0, 1000)), min_size=1), st.sampled_from([60, 900, 3600]))
def test_step_means_agree_with_a_minute_by_minute_sum(pieces, step):
    minutes, values = np.array([*pieces, (60, 0)]).T
    end = 60 * np.cumsum(minutes)
    series = IntervalSeries(end - 60 * minutes, end, end - 30 * minutes, values.astype(float), "energy")
    steps = end[-1] // step
    by_minute = np.repeat(values, minutes)[: steps * step // 60]
    assert series.means(np.arange(steps + 1) * step, 0) == pytest.approx(by_minute.reshape(steps, -1).mean(axis=1))


@pytest.mark.parametrize("hole", [None, ",,,", ",n/a,NaN,#DIV/0!"])
def test_short_gaps_are_filled_and_reported(tmp_path, hole):
    lines = rows("2024-01-01", 24, "{n}e-2,{n},{n}0")
    lines[5:8] = [line[:16] + hole for line in lines[5:8]] if hole else []
    table = loaded(file=saved(tmp_path, ALL, lines))
    assert table.price[4:9] == pytest.approx([0.04, 0.04, 0.04, 0.04, 0.08])
    assert table.outdoor_temperature[5:8] - KELVIN == pytest.approx([5.5, 6.5, 7.5])
    assert table.irradiance[5:8] == pytest.approx([50, 60, 70])
    assert "Filled 1 short gap in the price: from 2024-01-01 05:00 to 2024-01-01 08:00 (3 h)" in table.summary


def test_a_long_gap_stops_a_run_and_ends_the_look_ahead(tmp_path):
    lines = rows("2024-01-01", 24 * 6, "0.1,5,0")
    path = saved(tmp_path, ALL, lines[:53], lines[57:])
    message = refusal(loaded, file=path)
    assert "line 54: after this row, a gap in the price from 2024-01-03 05:00 to 2024-01-03 09:00" in message
    assert message.endswith("--start 2024-01-04 --days 3.")
    assert len(loaded(file=path, days=2).time) == 53
    assert loaded(file=path, longest_gap="4h").days == 6
    shown = Shown(file=path)
    assert len(shown.time) == 140 and "Left out a gap in the price from 2024-01-03 05:00" in shown.summary


def test_no_line_is_drawn_across_a_long_gap(tmp_path):
    path = saved(tmp_path, WEATHER, rows("2024-01-01", 24, "0,0"), rows("2024-01-02T04:00", 20, "30,0"))
    assert Shown(900, weather=path)["temperature"] == pytest.approx([0] * 96 + [30] * 80)


def test_the_period_is_whole_days_with_a_week_to_look_ahead(tmp_path):
    path = saved(tmp_path, ALL, rows("2024-01-01T02:00", 24 * 12 - 1, "0.1,5,0"))
    table = loaded(file=path)
    assert (table.days, table.steps, len(table.time)) == (11, 264, 265)
    assert table.time[0] == np.datetime64("2024-01-02", "s").astype(int)
    assert len(loaded(file=path, days=1).time) == 8 * 24
    for period in ({"days": 12}, {"start": "2024-01-01"}, {"start": "2025-01-01"}):
        message = refusal(loaded, file=path, **period)
        assert "covers 2024-01-01 02:00 to 2024-01-13 01:00" in message and "--start 2024-01-02 --days 11" in message
    assert "no whole day" in refusal(loaded, file=saved(tmp_path, ALL, rows("2024-01-01", 23, "0.1,5,0")))


def test_weather_in_another_zone_is_held_to_complete_the_day(tmp_path):
    prices = saved(tmp_path, "time (CET),price (EUR/kWh)", rows("2024-01-01", 48, "0.1"), name="p")
    weather = saved(tmp_path, WEATHER.replace("time", "time (UTC)"), rows("2024-01-01", 48, "{n},0"))
    table = loaded(prices=prices, weather=weather)
    assert table.days == 2 and table.outdoor_temperature[:3] - KELVIN == pytest.approx([0, 0, 1])
    assert "Filled 1 short gap in the temperature: from 2024-01-01 00:00 to 2024-01-01 01:00 (1 h)" in table.summary
    assert Shown(prices=prices, weather=weather)["temperature"] == pytest.approx(table.outdoor_temperature - KELVIN)


def test_files_must_overlap_and_give_what_is_needed(tmp_path):
    prices = saved(tmp_path, PRICE, rows("2023-01-01", 24, "0.1"), name="p")
    weather = saved(tmp_path, WEATHER, rows("2024-01-01", 24, "5,0"))
    message = refusal(loaded, prices=prices, weather=weather)
    assert "do not overlap" in message and "2023-01-01" in message and "2024-01-01" in message
    assert "Add --weather FILE" in refusal(loaded, prices=prices)
    assert "Add --prices FILE" in refusal(loaded, weather=weather)
    assert "Add --carbon FILE" in refusal(loaded, weather=weather, need=["carbon"])
    assert loaded(weather=weather, need=()).price is None


def test_specific_files_beat_the_general_one_and_weather_files_join(tmp_path):
    general = saved(tmp_path, ALL + ",wind (m/s)", rows("2024-01-01", 48, "oops,5,7,{n}"))
    prices = saved(tmp_path, "time,price (GBP/MWh)", rows("2024-01-01", 48, "200"), name="p")
    early = saved(tmp_path, "time,temperature (°C)", rows("2024-01-01", 30, "1"), name="early")
    late = saved(tmp_path, "time,temperature (°C)", rows("2024-01-02", 24, "2"), name="late")
    table = loaded(file=general, prices=prices, weather=[early, late], columns=["wind"])
    assert (set(table.price), set(table.irradiance), table.currency) == ({0.2}, {7}, "GBP")
    assert table.outdoor_temperature - KELVIN == pytest.approx([1] * 30 + [2] * 18)
    assert table.columns["wind"].tolist() == list(range(48))
    assert set(table.hashes) == set(map(str, (general, prices, early, late)))
    assert "Did you mean 'wind (m/s)'?" in refusal(loaded, file=general, prices=prices, columns=["wnd (m/s)"])


def test_a_plain_table_is_held_from_stamp_to_stamp(tmp_path):
    table = loaded(start="2024-01-01", days=1, timezone="Europe/Berlin")
    lines = ["2024-01-01 00:00,0,0,", "2024-01-01 08:30,2,1,in", "2024-01-01 17:00,0,0,", "2024-01-01 23:00,0,0,"]
    path = saved(tmp_path, "time,101,hall,note", lines)
    people = data.read_plain(path, table)
    assert list(people) == ["101", "hall"]
    assert people["101"][:24].tolist() == [0] * 8 + [1] + [2] * 8 + [0] * 7
    assert len(people["hall"]) == len(table.time) and np.isnan(people["hall"][-1])
    assert data.read_plain(path, table, timezone="UTC+2", columns=["hall"])["hall"][7] == 0.5
    with pytest.raises(InputError, match="covers 2024-01-01 01:00"):
        data.read_plain(path, table, timezone="UTC")
    with pytest.raises(InputError, match="line 3: there is no number under 'hall'"):
        data.read_plain(saved(tmp_path, "time,hall", "2024-01-01 00:00,1", "2024-01-01 12:00,"), table)


@pytest.mark.parametrize("start", [date(1, 1, 1), date(9999, 12, 31)])
def test_a_start_beyond_any_calendar_is_refused(start):
    assert "cannot start" in refusal(loaded, start=start.isoformat())
