"""Layouts that are easy to read an hour off, a hundred times too low, or not at all."""

import json
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from harness.core.time_zones import zone_in
from tests.data.reading import BERLIN, WEATHER, Shown, instants, loaded, refusal, rows, saved, workbook

HOUR = timedelta(hours=1)
SPRING = ("2024-03-29T23:00", 71)
AUTUMN = ("2024-10-25T22:00", 73)


def counts_up(shown, first, count):
    """Row n has the price n EUR/MWh, from the UTC time `first`."""
    assert shown.time[0] == first
    assert shown["price"] * 1000 == pytest.approx(np.arange(count))


@pytest.mark.parametrize(
    ("first", "wrong"),
    [
        ("2023-02-24T23:00", {27: "+00:00"}),
        ("2023-09-27T22:00", {27: "+03:00", 28: "+03:00"}),
        ("2021-09-30T22:00", {0: "+03:00", 1: "+03:00"}),
    ],
)
def test_energy_charts_writes_wrong_offsets_a_month_before_each_clock_change(tmp_path, first, wrong):
    stamps = [time.isoformat(timespec="minutes") for time in instants(first, 48, zone=BERLIN)]
    lines = [f"{stamp[:16]}{wrong.get(n, stamp[16:])},{n}" for n, stamp in enumerate(stamps)]
    shown = Shown(prices=saved(tmp_path, "Date (GMT+1),Day Ahead Auction", ",Price (EUR/MWh)", lines))
    counts_up(shown, first, 48)
    assert f"corrected in {len(wrong)} row" in shown.summary and "clock is Europe/Berlin" in shown.summary


def test_energy_charts_in_another_zone_keeps_its_offsets(tmp_path):
    times = instants("2024-03-29T22:00", 71, zone=ZoneInfo("Europe/Athens"))
    lines = [f"{time.isoformat()},{n}" for n, time in enumerate(times)]
    shown = Shown(prices=saved(tmp_path, "Date (GMT+2),Day Ahead Auction (GR)", ",Price (EUR/MWh)", lines))
    counts_up(shown, "2024-03-29T22:00", 71)
    assert "mended" not in shown.summary


def test_a_workbook_of_energy_charts_that_begins_in_summer(tmp_path):
    lines = [[time.replace(tzinfo=None), n] for n, time in enumerate(instants(*AUTUMN, zone=BERLIN))]
    path = workbook(tmp_path, week=[["Date (GMT+2)", "Day Ahead Auction (DE-LU)"], [None, "Price (EUR/MWh)"], *lines])
    counts_up(Shown(prices=path), *AUTUMN)


def test_energy_charts_older_unit(tmp_path):
    seconds = [int(time.timestamp()) for time in instants(*SPRING)]
    answer = {"unix_seconds": seconds, "price": list(range(71)), "unit": "EUR / megawatt_hour"}
    counts_up(Shown(prices=saved(tmp_path, json.dumps(answer))), *SPRING)


@pytest.mark.parametrize(
    ("head", "line"),
    [
        ("From - To,price (EUR/MWh)", "{a:%F %H:%M} - {b:%F %H:%M},{n}"),
        ("Datum;Zeit von - bis;Preis (EUR/MWh)", "{a:%d.%m.%Y;%H:%M} - {b:%H:%M};{n}"),
        ("All values in UTC\ntime,price (EUR/MWh)", "{utc:%F %H:%M},{n}"),
        ("Exported at 09:30 UTC\ntime,price (EUR/MWh)", "{a:%F %H:%M},{n}"),
        ("Times mark the end of each hour\ntime,price (EUR/MWh)", "{b:%F %H:%M},{n}"),
        ("Local time (converted from UTC)\ntime,price (EUR/MWh)", "{a:%F %H:%M},{n}"),
        ("time (UTC),time (CET),price (EUR/MWh)", "{utc:%F %H:%M},{a:%F %H:%M},{n}"),
        ("Intervallende,price (EUR/MWh)", "{b:%F %H:%M},{n}"),
        ("end (UTC),price (EUR/MWh)", "{utc:%F %H}:59:59,{n}"),
        ("Year,Month,Day,Time (UTC),price (EUR/MWh)", "{utc.year},{utc.month},{utc.day},{utc:%H:%M},{n}"),
        ("time,UTC offset (h),price (EUR/MWh)", "{utc:%F %H:%M},0,{n}"),
        ("time,utc_offset,price (EUR/MWh)", "{a:%F %H:%M},{a:%z},{n}"),
        ("time,price (EUR/MWh),carbonIntensity (g/kWh)", "{a:%F %H:%M},{n},300"),
        ("time,price (EUR/MWh),T2m (°C),G(h) (W/m²)", "{a:%F %H:%M},{n},5,0"),
        ("From SMARD.de\nStart date,my price (EUR/MWh)", "{a:%F %H:%M},{n}"),
    ],
)
def test_what_names_and_titles_say_of_the_time(tmp_path, head, line):
    local = instants(*SPRING, zone=BERLIN)
    lines = [
        line.format(a=local[n], b=(utc + HOUR).astimezone(BERLIN), utc=utc, n=n)
        for n, utc in enumerate(instants(*SPRING))
    ]
    counts_up(Shown(file=saved(tmp_path, head, lines), timezone="Europe/Berlin"), *SPRING)


def numbered(days):
    places = [(day, number) for day, count in days.items() for number in range(1, count + 1)]
    return [f"{day},{number},{n}" for n, (day, number) in enumerate(places)]


@pytest.mark.parametrize(
    ("name", "step", "first", "days"),
    [
        ("Hour", 3600, SPRING[0], {"2024-03-30": 24, "2024-03-31": 23, "2024-04-01": 24}),
        ("Hour", 3600, AUTUMN[0], {"2024-10-26": 24, "2024-10-27": 25, "2024-10-28": 24}),
        ("Settlement Period", 1800, AUTUMN[0], {"2024-10-26": 48, "2024-10-27": 50}),
        ("Period", 900, "2024-03-30T23:00", {"2024-03-31": 92}),
    ],
)
def test_rows_that_are_numbered_through_the_day(tmp_path, name, step, first, days):
    path = saved(tmp_path, f"Date,{name},Price (EUR/MWh)", numbered(days))
    counts_up(Shown(step, prices=path, timezone="Europe/Berlin"), first, sum(days.values()))


def test_a_25th_hour_needs_a_zone(tmp_path):
    path = saved(tmp_path, "Date,Hour,Price (EUR/MWh)", numbered({"2024-10-27": 25, "2024-10-28": 24}))
    assert "If the clock was put back" in refusal(prices=path)


def test_every_row_twice_through_the_hour_that_comes_twice(tmp_path):
    lines = [line for line in rows(*AUTUMN, "{n}", zone=BERLIN) for _ in range(2)]
    counts_up(Shown(prices=saved(tmp_path, "time (CET),price (EUR/MWh)", lines)), *AUTUMN)


def test_stamps_that_do_not_follow_their_zones_clock_change_get_a_warning(tmp_path):
    even = Shown(prices=saved(tmp_path, "time (MEZ),price (EUR/MWh)", rows("2024-10-26", 72, "{n}")))
    assert "2024-10-27 02:00 comes twice on that clock" in even.summary and "UTC+01:00" in even.summary
    right = Shown(prices=saved(tmp_path, "time (MEZ),price (EUR/MWh)", rows(*AUTUMN, "{n}", zone=BERLIN)))
    assert "Warning" not in right.summary


@pytest.mark.parametrize(
    ("sign", "code"), [("C$", "CAD"), ("A$", "AUD"), ("R$", "BRL"), ("US$", "USD"), ("₹", "INR"), ("ILS", "ILS")]
)
def test_currencies(tmp_path, sign, code):
    shown = Shown(prices=saved(tmp_path, f"time,price ({sign}/MWh)", rows("2024-01-01", 24, "{n}")))
    counts_up(shown, "2024-01-01T00:00", 24)
    assert f"Prices are in {code}" in shown.summary


def test_a_sign_of_several_currencies_is_not_taken_for_euros(tmp_path):
    path = saved(tmp_path, "time,price (¥/kWh)", rows("2024-01-01", 24, "1"))
    assert "data.prices.currency=JPY" in refusal(prices=path)


def test_minutes_in_a_name_are_no_minimum(tmp_path):
    path = saved(tmp_path, "time,temperature min (°C),temperature 10 min (°C)", rows("2024-01-01", 24, "1,5"))
    assert Shown(weather=[path])["temperature"] == pytest.approx(5)


def test_an_unusual_code_in_a_short_file_is_not_blamed_on_the_unit(tmp_path):
    path = saved(tmp_path, "time,temperature (°C)", rows("2024-01-01", 23, "5"), "2024-01-01 23:00,-99")
    assert "missing=-99" in refusal(weather=[path])


def test_irradiance_with_no_night_gets_a_warning(tmp_path):
    path = saved(tmp_path, "time,irradiance (W/m²)", rows("2024-01-01", 48, "9"))
    assert "as high by night as by day" in Shown(weather=[path]).summary


@pytest.mark.parametrize(
    ("where", "first", "value"), [({}, "2024-01-01T11:00", 1), ({"location_id": "1"}, "2024-01-01T17:00", 2)]
)
def test_open_meteo_with_several_places(tmp_path, where, first, value):
    path = saved(
        tmp_path,
        "location_id,latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation",
        ["0,50,10,100,3600,Europe/Berlin,GMT+1", "1,40,-74,10,-18000,America/New_York,GMT-5", ""],
        "location_id,time,temperature_2m (°C)",
        [f"{place},{line}" for place in (0, 1) for line in rows("2024-01-01T12:00", 6, str(place + 1))],
    )
    shown = Shown(weather=[{"file": path, "where": where}])
    assert shown.time[0] == first and shown["temperature"] == pytest.approx(value)


def test_the_option_that_a_message_offers_can_be_typed(tmp_path):
    lines = rows("2024-01-01", 6, "1,5") + rows("2024-01-01", 6, "2,7")
    path = saved(tmp_path, "time,station id,temperature (°C)", lines)
    assert "--set data.weather.0.where.'station id=1'" in refusal(weather=[path])


def test_a_modelica_table_with_a_row_at_both_ends_of_the_year(tmp_path):
    lines = [f"{hour * 3600}\t{hour % 7}\t0\t50\t1e5\t0\t0\t0\t0\t0" for hour in range(8761)]
    head = ["#1", "double tab1(8761,10)", "#LOCATION,Town,-,X,made up,1,50,0,0,10"]
    shown = Shown(weather=[saved(tmp_path, head, lines)])
    assert len(shown.time) == 8760 and shown["temperature"][-1] == pytest.approx((8759 % 7 + 8760 % 7) / 2)


def test_filling_long_gaps_makes_up_no_days_beyond_the_ends(tmp_path):
    path = saved(tmp_path, WEATHER, rows("2024-01-10", 48, "5,0"))
    assert loaded(need=(), weather=[path], longest_gap="3d").days == 2


def test_years_that_touch_by_an_hour_do_not_overlap(tmp_path):
    prices = saved(tmp_path, "time (CET),price (EUR/MWh)", rows("2024-01-01", 48, "{n}"), name="prices.csv")
    weather = saved(tmp_path, WEATHER.replace("time", "time (UTC)"), rows("2023-12-30", 48, "5,0"))
    assert "do not overlap by a whole day" in refusal(loaded, prices=prices, weather=[weather])


@pytest.mark.parametrize(
    ("name", "zone"),
    [("UTC−5", "UTC-05:00"), ("UTC+5.5", "UTC+05:30"), ("Etc/GMT-1", "Etc/GMT-1"), ("US/Eastern", "US/Eastern")],
)
def test_zones_in_a_name(name, zone):
    assert zone_in(f"time ({name})") == zone


@pytest.mark.parametrize(
    ("name", "per_kwh"),
    [("P (EUR/kWh)", 2), ("price zone C (EUR/kWh)", 2), ("p_eur_kwh", 2), ("price (c€/kWh)", 0.02), ("GBp/kWh", 0.02)],
)
def test_a_letter_before_the_unit_is_no_cent(tmp_path, name, per_kwh):
    path = saved(tmp_path, f"time,{name}", rows("2024-01-01", 24, "2"))
    assert Shown(prices=path)["price"] == pytest.approx(per_kwh)


def test_thousands_of_forints_are_not_read_as_forints(tmp_path):
    path = saved(tmp_path, "time,price (HUF/MWh)", rows("2024-01-01", 24, "32.500"))
    assert "unlikely to be right" in refusal(prices=path)


def test_irradiance_in_odd_units(tmp_path):
    path = saved(tmp_path, "time,irradiance (Wh/m²/h)", rows("2024-01-01", 96, "0.4", 15))
    shown = Shown(weather=[path])
    assert shown["irradiance"] == pytest.approx(0.4) and "whether it is in kW/m²" in shown.summary


def test_an_outlet_is_not_outdoors(tmp_path):
    path = saved(tmp_path, "time,outlet temperature (°C),temperature (°C)", rows("2024-01-01", 24, "35,5"))
    assert Shown(weather=[path])["temperature"] == pytest.approx(5)


def test_a_workbook_with_notes_at_the_side_and_times_as_fractions(tmp_path):
    lines = [["2024-01-01", n / 24, n, *([None, "mean", 11.5] * (n == 1))] for n in range(24)]
    path = workbook(tmp_path, prices=[["date", "time", "price (EUR/MWh)"], *lines])
    counts_up(Shown(prices=path), "2024-01-01T00:00", 24)


def test_tables_side_by_side_must_have_the_same_times(tmp_path):
    def beside(first):
        lines = map(",".join, zip(rows("2024-01-01", 24, "{n}"), rows(first, 24, "5"), strict=True))
        return saved(tmp_path, "time,price (EUR/MWh),time,temperature (°C)", list(lines))

    assert Shown(file=beside("2024-01-01"))["temperature"] == pytest.approx(5)
    assert "follows another column of times, column 3" in refusal(file=beside("2024-02-01"))
