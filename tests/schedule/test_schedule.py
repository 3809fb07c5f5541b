"""Bands, tariffs and limits on the building's clock, against Python's own calendar."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness import data, schedule
from harness.core.conditions import Level
from harness.scenario.calendar import DAY_NAMES, TimeWindow
from harness.scenario.comfort import LEVELS
from harness.schedule.calendar import Timetable
from tests.support import KELVIN, scenario_file, write


def laid(folder, text, start="2024-01-01", days=7, zones=2):
    """The conditions of the period, and each step's start on the wall clock."""
    settings = harness.load(scenario_file(folder, text), start=start, days=days).settings
    need = ("price", "outdoor_temperature", "irradiance", "carbon")
    table = data.load(settings.data, step=900, start=settings.period.start, days=days, need=need)
    whole = schedule.conditions(table, settings, next(iter(settings.comfort)), zones)
    zone = ZoneInfo(settings.data.timezone) if settings.data.timezone else UTC
    return whole.rows(0, table.steps), [datetime.fromtimestamp(time, zone) for time in table.time[: table.steps]]


@given(st.integers(0, 6), st.integers(0, 6), st.integers(0, 23), st.integers(1, 23), st.integers(0, 20000))
def test_hours_past_midnight_belong_to_the_day_on_which_they_begin(first, more, begin, length, day):
    days = f"{DAY_NAMES[first][:3]}-{DAY_NAMES[(first + more) % 7][:3]}"
    when = TimeWindow.model_validate({"days": days, "from": f"{begin}:00", "to": f"{(begin + length) % 24}:00"})
    hours = np.arange(24 * day, 24 * (day + 9))
    covered = {
        24 * each + begin + hour
        for each in range(day - 1, day + 9)
        if ((date(1970, 1, 1) + timedelta(each)).weekday() - first) % 7 <= more
        for hour in range(length)
    }
    assert Timetable(hours * 3600).during(when).tolist() == [hour in covered for hour in hours]


@pytest.mark.parametrize(("start", "steps"), [("2024-03-30", 96 * 3 - 4), ("2024-10-26", 96 * 3 + 4)])
def test_the_working_day_follows_the_clock_change(tmp_path, start, steps):
    given, clock = laid(tmp_path, "[data]\ntimezone = 'Europe/Berlin'", start, days=3)
    assert len(given) == steps
    assert (given.level[:, 0] == Level.COMFORT).tolist() == [8 <= now.hour < 17 for now in clock]


def test_holidays_date_ranges_and_rooms(tmp_path):
    text = """
        [calendar]
        holidays = ["12-25..12-26", 2025-01-01]
        [comfort.a]
        default = [15, 28]
        rules = [
            { days = "Mon-Fri", lower = 21, upper = 23 },
            { days = "holiday", rooms = [2], level = "III" },
            { dates = "12-30..01-02", rooms = 1, from = "12:00", level = "II" },
        ]
        """
    given, clock = laid(tmp_path, text, "2024-12-23", days=14)

    def lower(now, room):
        if room == 1 and date(2024, 12, 30) <= now.date() <= date(2025, 1, 2) and now.hour >= 12:
            return 21.5
        if (now.month, now.day) in [(12, 25), (12, 26), (1, 1)]:
            return 20.7 if room == 2 else 15
        return 21 if now.weekday() < 5 else 15

    assert given.lower - KELVIN == pytest.approx(np.array([[lower(now, 1), lower(now, 2)] for now in clock]))


def test_a_room_that_the_building_lacks_is_a_mistake(tmp_path):
    with pytest.raises(harness.InputError, match="no room 3; the building has 2"):
        laid(tmp_path, "[comfort.a]\nrules = [{ rooms = [3], level = 'I' }]")


def test_the_adaptive_schedule_repeats_over_any_number_of_rooms(tmp_path):
    given, _ = laid(tmp_path, "[comfort.adaptive]", zones=12)
    assert (given.lower[12 * 4] - KELVIN).tolist() == pytest.approx(([20.7, 20.7, 20.7, 22.6, 20.7] * 3)[:12])


@pytest.mark.slow  # pythermalcomfort compiles itself when it is first imported
@pytest.mark.parametrize(("level", "vote"), [("I", 0.2), ("II", 0.5), ("III", 0.7)])
def test_fangers_vote_gives_the_published_levels(tmp_path, level, vote):
    pytest.importorskip("pythermalcomfort")
    given, _ = laid(tmp_path, f"[comfort.a]\ndefault = {{ pmv = {vote} }}", days=1)
    assert (given.lower[0, 0] - KELVIN, given.upper[0, 0] - KELVIN) == pytest.approx(LEVELS[level], abs=0.1)


def occupancy(folder, header, cells):
    rows = [f"2024-01-01 {hour:02}:00,{cells(hour)}" for hour in range(24)]
    write(folder, "people.csv", "\n".join([f"time,{header}", *rows]))
    return "[comfort.a]\ngain_per_person = 80\noccupancy = { file = 'people.csv', level = 'II' }"


def test_occupancy_sets_bands_and_gains(tmp_path):
    given, clock = laid(tmp_path, occupancy(tmp_path, "a,b", lambda h: f"{3 * (9 <= h < 12)},{int(h == 14)}"), days=1)
    people = np.array([[3 * (9 <= now.hour < 12), now.hour == 14] for now in clock])
    assert given.gains == pytest.approx(80 * people)
    assert given.lower - KELVIN == pytest.approx(np.where(people, 21.5, 16))


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("a,b,c", "1,1,1", "3 columns"),
        ("a", "-2", "column 'a'"),
        ("a,b", "1,", "no number under 'b'"),
        ("a", "9999", "9999 people"),
    ],
)
def test_occupancy_that_cannot_be_right(tmp_path, header, cells, words):
    with pytest.raises(harness.InputError, match=words):
        laid(tmp_path, occupancy(tmp_path, header, lambda _: cells), days=1)


def head_counts(folder, *lines):
    """In each room, for each hour of a day."""
    write(folder, "people.csv", "\n".join(lines))
    text = "[comfort.a]\ngain_per_person = 1\noccupancy = { file = 'people.csv', level = 'II' }"
    return laid(folder, text, days=1)[0].gains[::4].T.tolist()


def test_nobody_is_in_between_stays(tmp_path):
    stays = ["2024-01-01 08:00,2024-01-01 10:00,2", "2024-01-01 15:00,2024-01-01 16:00,5"]
    assert head_counts(tmp_path, "from,to,people", *stays)[0] == [0] * 8 + [2] * 2 + [0] * 5 + [5] + [0] * 8
    with pytest.raises(harness.InputError, match="line 2: the next row begins before"):
        head_counts(tmp_path, "from,to,people", "2024-01-01 06:00,2024-01-01 12:00,1", *stays)
    with pytest.raises(harness.InputError, match="covers 2023-01-01"):
        head_counts(tmp_path, "from,to,people", *(stay.replace("2024", "2023") for stay in stays))


def test_a_list_of_changes_is_held_but_a_table_with_rows_left_out_is_refused(tmp_path):
    ends = ["2024-01-01 00:00,0", "2024-01-02 00:00,0"]
    changes = head_counts(tmp_path, "time,people", ends[0], "2024-01-01 08:00,2", "2024-01-01 17:00,0", ends[1])
    assert changes[0] == [0] * 8 + [2] * 9 + [0] * 7
    with pytest.raises(harness.InputError, match="line 11: no row follows this one for 7 h"):
        head_counts(tmp_path, "time,people", ends[0], *(f"2024-01-01 {hour}:00,2" for hour in range(8, 17)), ends[1])


def test_rooms_are_matched_by_their_numbers_and_yes_is_one_person(tmp_path):
    lines = [f"2024-01-01 {hour}:00,{'TRUE' if hour < 3 else 'FALSE'},4" for hour in range(24)]
    assert head_counts(tmp_path, "time,room 2,room 1", *lines) == [[4] * 24, [1] * 3 + [0] * 21]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[comfort.a]\noccupancy = { file = 'a.csv', level = 'I', timezone = 'Berlin' }", "not a time zone"),
        ("[tariff]\nsurcharge = 12", r"tariff.surcharge: 12 EUR .* write 0.12"),
        ("[tariff]\nprice = 0.3\nperiods = [{ days = 'Sun', price = 22 }]", "tariff.periods.0.price"),
    ],
)
def test_settings_that_cannot_be_right(tmp_path, text, words):
    with pytest.raises(harness.InputError, match=words):
        laid(tmp_path, text, days=1)


def test_a_tariff_is_judged_in_its_own_currency(tmp_path):
    assert laid(tmp_path, "[tariff]\nprice = 70\ncurrency = 'huf'", days=1)[0].price[0] == 70


def test_surcharge_and_tax_go_on_top_of_the_market_price(tmp_path):
    market, clock = laid(tmp_path, "")
    text = "[tariff]\nsurcharge = 0.1\ntax = 0.2\nperiods = [{ from = '22:00', to = '06:00', surcharge = 0.04 }]"
    surcharge = np.array([0.1 if 6 <= now.hour < 22 else 0.04 for now in clock])
    assert laid(tmp_path, text)[0].price == pytest.approx((market.price + surcharge) * 1.2)


def test_a_time_of_use_tariff_takes_the_markets_place(tmp_path):
    given, clock = laid(tmp_path, "[tariff]\nprice = 0.2\nperiods = [{ days = 'Sat,Sun', price = 0.1 }]")
    assert given.price.tolist() == given.signal.tolist() == [0.1 if now.weekday() > 4 else 0.2 for now in clock]


def test_the_signal_mixes_price_and_carbon(tmp_path):
    given, _ = laid(tmp_path, "[signal]\ncarbon_weight = 0.25\ncarbon_price = 1000")
    assert given.carbon.std() > 0
    assert given.signal == pytest.approx(0.75 * given.price + 0.25 * given.carbon / 1000)


def test_the_lowest_of_overlapping_power_limits_holds(tmp_path):
    text = "[[power_limits]]\nfrom = '06:00'\nto = '09:00'\nkw = 1\n[[power_limits]]\nfrom = '08:00'\nkw = 2"
    given, _ = laid(tmp_path, text, days=1)
    assert given.power_limit[::4].tolist() == [np.inf] * 6 + [1000] * 3 + [2000] * 15
