"""Zones and interval ends, in the places and spellings in which files state them."""

from datetime import timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from harness.core.time_zones import zone_in
from tests.data.reading import BERLIN, Shown, instants, refusal, rows, saved

FIRST = "2024-07-13T05:00"
PRICE = "time,price (EUR/MWh)"


def clock(zone):
    return ZoneInfo(zone) if isinstance(zone, str) else timezone(timedelta(hours=zone))


def counts_up(shown, first=FIRST, count=30):
    """Row n has the price n per MWh, from the UTC time `first`."""
    assert shown.time[0] == first
    assert shown["price"] * 1000 == pytest.approx(np.arange(count))


@pytest.mark.parametrize(
    ("title", "zone"),
    [
        ("# timezone: america/new_york", "America/New_York"),
        ("Time zone,EUROPE/LONDON", "Europe/London"),
        ("Zeitzone: mez/mesz", "Europe/Berlin"),
        ("# all times in cet", "Europe/Berlin"),
        ("# America/Argentina/Buenos_Aires", -3),
        ("Time Zone: -5", -5),
        ("TZ=+2", 2),
        ("# UTC offset (h): -7.0", -7),
        ("timezone,+09:00", 9),
        ("time zone: utc+1", 1),
        ("Station 10637, height 112 m, time zone UTC+1", 1),
        ("Site,Latitude,Longitude,Time Zone,Elevation\nTown,40.5,-108.5,-7,2168", -7),
        ("Site,Latitude,Time Zone,Local Time Zone\nTown,40.5,0,-7", 0),
        ("Dates: 07/13/2024 through 07/14/2024 in UTC", 0),
        ("Exported 2024-08-01 09:30 CEST; all times are UTC", 0),
        ("Station time zone: Asia/Tokyo\nTimestamps are in UTC", 0),
        ("Time reference: Universal time (UT)", 0),
        ("Times converted from CET to UTC", 0),
        ("All hours are Eastern Standard Time (EST)", -5),
        ("Times are in Pacific Prevailing Time", "America/Los_Angeles"),
        ("Times are Central European Time", "Europe/Berlin"),
        ("Times in AEST", 10),
        ("Times are in UTC (one hour behind CET)", 0),
        ("Time zone: Europe/Berlin\nUTC offset: +1", "Europe/Berlin"),
        ("# time: start of the row [Europe/Helsinki]", "Europe/Helsinki"),
        ("Real-time prices for WEST", "Asia/Dubai"),
        ("Generated 2024-08-01 UTC", "Asia/Dubai"),
        ("Time zone: local", "Asia/Dubai"),
    ],
)
def test_a_zone_in_a_line_above_the_table(tmp_path, title, zone):
    path = saved(tmp_path, title, PRICE, rows(FIRST, 30, "{n}", zone=clock(zone)))
    counts_up(Shown(prices=path, timezone="Asia/Dubai"))


@pytest.mark.parametrize(
    ("name", "zone"),
    [
        ("TIME (EUROPE/PARIS)", "Europe/Paris"),
        ("time_america/los_angeles", "America/Los_Angeles"),
        ("time [America/New York]", "America/New_York"),
        ("time cet", "Europe/Berlin"),
        ("TIME_CET", "Europe/Berlin"),
        ("datetime_beginning_ept", "America/New_York"),
        ("Time (ET)", "America/New_York"),
        ("time (CST/CDT)", "America/Chicago"),
        ("time (AEST/AEDT)", "Australia/Sydney"),
        ("time (JST)", 9),
        ("time (Z)", 0),
        ("time (gmt-3)", -3),
        ("time (+02:00)", 2),
    ],
)
def test_a_zone_in_the_name_of_the_time_column(tmp_path, name, zone):
    path = saved(tmp_path, f"{name},price (EUR/MWh)", rows(FIRST, 30, "{n}", zone=clock(zone)))
    counts_up(Shown(prices=path, timezone="Asia/Dubai"))


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.timezone_keys(allow_prefix=False).filter(lambda key: "/" in key), st.sampled_from([str.lower, str.upper]))
def test_any_zone_is_found_in_any_letter_case(key, case):
    assert zone_in(f"time ({case(key)})") == key


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("# Units: time in UTC, local_time in America/Denver\ntime,local_time", "{utc},{local}"),
        ("# Units: local_time in America/Denver, time in UTC\nlocal_time,time", "{local},{utc}"),
        ('# {"units": {"time": "UTC", "local_time": "America/Denver"}}\ntime,local_time', "{utc},{local}"),
        ("# Units: time in UTC, local_time in America/Denver\ntime", "{utc}"),
        ("# Units: time in UTC, local_time in America/Denver\nlocal_time", "{local}"),
        ("# local_time: America/Denver\ntime,local_time", "{utc},{local}"),
        ("Time zone: America/Denver\ntime,local time", "{utc},{local}"),
        ("All times in UTC\nlocal time,time", "{local},{utc}"),
        ("time,time (America/Denver)", "{utc},{local}"),
        ("time,local time,timezone", "{utc},{local},America/Denver"),
        ("time,timezone", "{local},-6"),
        ("datetime_beginning_utc,datetime_beginning_mpt", "{utc},{local}"),
    ],
)
def test_each_column_keeps_its_own_zone(tmp_path, head, line):
    lines = [
        line.format(utc=f"{time:%F %H:%M}", local=f"{time.astimezone(clock('America/Denver')):%F %H:%M}") + f",{n}"
        for n, time in enumerate(instants(FIRST, 30))
    ]
    counts_up(Shown(prices=saved(tmp_path, f"{head},price (USD/MWh)", lines), timezone="Asia/Dubai"))


@pytest.mark.parametrize(
    "head",
    [
        "time (CST),price (USD/MWh)",
        "time (America/Chikago),price (USD/MWh)",
        f"Time zone: Central\n{PRICE}",
        f"Times in IST\n{PRICE}",
        f"Times in UTC\nTime zone: Europe/Berlin\n{PRICE}",
    ],
)
def test_an_unclear_zone_is_refused_until_the_scenario_settles_it(tmp_path, head):
    path = saved(tmp_path, head, rows(FIRST, 30, "{n}", zone=clock("America/Chicago")))
    assert "in which time zone" in refusal(prices=path) and "--set data.prices.timezone=" in refusal(prices=path)
    counts_up(Shown(prices={"file": path, "timezone": "America/Chicago"}))
    on_the_buildings_clock = Shown(prices=path, timezone="America/Chicago")
    counts_up(on_the_buildings_clock)
    assert "Warning" in on_the_buildings_clock.summary


def test_a_zone_below_the_table_or_in_each_stamp(tmp_path):
    lines = rows(FIRST, 30, "{n}", zone=BERLIN)
    counts_up(Shown(prices=saved(tmp_path, PRICE, lines, "", "All times are UTC+2")))
    counts_up(Shown(prices=saved(tmp_path, PRICE, [line.replace(",", "[europe/berlin],") for line in lines])))


def test_local_standard_time_has_no_summer_time(tmp_path):
    path = saved(tmp_path, "time (LST),price (EUR/MWh)", rows(FIRST, 30, "{n}", zone=clock(1)))
    counts_up(Shown(prices=path, timezone="Europe/Berlin"))


@pytest.mark.parametrize(
    ("title", "late"),
    [
        ("Timestamps mark the end of the averaging period", 1),
        ("Data from meter 7, 2024; time stamp = end of interval", 1),
        ("Hourly prices 2024 (hour ending)", 1),
        ("Averaging Method: End of Period", 1),
        ("# time: end of the 60-minute interval", 1),
        ("Values are means over the preceding hour", 1),
        ("Zeitstempel: Ende des Messintervalls", 1),
        ("Timestamp convention: period-ending", 1),
        ("Horodatage : fin de la période", 1),
        ("Timestamps mark the start of each interval", 0),
        ("End of period: 2024-07-14", 0),
        ("Prices for the period ending 14 July 2024", 0),
        ("Period end,14.07.24", 0),
    ],
)
def test_a_title_says_that_stamps_end_their_rows(tmp_path, title, late):
    counts_up(Shown(prices=saved(tmp_path, title, PRICE, rows(f"2024-07-13T0{5 + late}:00", 30, "{n}"))))


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
@pytest.mark.parametrize("order", [1, -1])
def test_days_that_run_to_the_next_midnight_have_end_stamps(tmp_path, minutes, order):
    count = 2 * 1440 // minutes
    lines = rows("2024-07-12T22:00", count + 1, "{n}", minutes, BERLIN)[1:]
    shown = Shown(minutes * 60, prices=saved(tmp_path, "time (CET),price (EUR/MWh)", lines[::order]))
    assert shown.time[0] == "2024-07-12T22:00" and shown["price"] * 1000 == pytest.approx(np.arange(count) + 1)
    assert "so these are end times" in shown.summary


def test_a_midnight_with_the_date_of_the_day_that_it_ends(tmp_path):
    lines = [f"2024-07-{13 + n // 24} {(n + 1) % 24:02}:00,{n}" for n in range(48)]
    counts_up(Shown(prices=saved(tmp_path, PRICE, lines)), "2024-07-13T00:00", 48)


def test_starts_stay_starts_where_the_file_says_so_or_has_whole_days_of_utc(tmp_path):
    named = saved(tmp_path, "start,price (EUR/MWh)", rows("2024-01-13T01:00", 48, "{n}"))
    counts_up(Shown(prices=named), "2024-01-13T01:00", 48)
    lines = [f"{time.isoformat()},{n}" for n, time in enumerate(instants("2024-01-13", 48, zone=BERLIN))]
    shown = Shown(prices=saved(tmp_path, PRICE, lines))
    counts_up(shown, "2024-01-13T00:00", 48)
    assert "Warning: the days run from 01:00" in shown.summary


@pytest.mark.parametrize("name", ["Hour Ending", "interval_ending", "PeriodEnd", "TIMESTAMP_END", "Zeit bis"])
def test_a_name_says_that_stamps_end_their_rows(tmp_path, name):
    counts_up(Shown(prices=saved(tmp_path, f"{name},price (EUR/MWh)", rows("2024-07-13T06:00", 30, "{n}"))))


def test_stamps_in_the_middle_of_their_rows(tmp_path):
    lines = rows("2024-07-13T05:30", 30, "{n}")
    counts_up(Shown(prices=saved(tmp_path, "Stamps are the centre of each interval", PRICE, lines)))


@pytest.mark.parametrize(
    ("head", "separator", "size"),
    [
        ("time", ",", 3600),
        ("# time[s]", " ", 3600),
        ("t (s)", ";", 3600),
        ("hour of year", ",", 1),
        ("time_min", ",", 60),
    ],
)
def test_time_that_counts_from_new_year(tmp_path, head, separator, size):
    lines = [f"{(31 * 24 + n) * size}{separator}{n}" for n in range(30)]
    path = saved(tmp_path, f"{head}{separator}price[EUR/MWh]", lines)
    counts_up(Shown(prices={"file": path, "typical": True}), "2001-02-01T00:00")
    assert "typical=true if it counts from New Year" in refusal(prices=path)


@pytest.mark.parametrize(("name", "size", "numbers"), [("time", 3600, range(8761)), ("hour", 1, range(1, 8761))])
def test_a_whole_year_of_seconds_or_hours_needs_no_option(tmp_path, name, size, numbers):
    lines = [f"{number * size},{n % 100}" for n, number in enumerate(numbers)]
    shown = Shown(prices=saved(tmp_path, f"{name},price (EUR/MWh)", lines))
    assert shown.time[0] == "2001-01-01T00:00" and np.allclose(shown["price"] * 1000, np.arange(8760) % 100)
