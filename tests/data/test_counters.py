"""Counters with the faults of real meters, against the power from which their readings were made."""

import numpy as np
import pytest

from harness.data.counters import counted_rate, is_counter

DAY = 86400
DAYS = 6
HIGH_POWER = 50 / 3600
CODES = [65535, 6553.5, 4294967295, 4294967.295, 2147483647, -2147483648, -9999, -1, 1e9, 3.4e38, 0]


def true_energy(random, pattern):
    """The kWh used by each minute since a midnight, for a household with a kettle and a car, or for PV."""
    hour = np.arange(DAYS * 1440) / 60 % 24
    if pattern == "daylight":
        clearness = random.uniform(0.1, 1, DAYS).repeat(1440) * random.uniform(0.6, 1, DAYS * 48).repeat(30)
        kw = 6 * clearness * np.maximum(np.cos((hour - 12) * np.pi / 13), 0)
    else:
        kw = random.lognormal(-1.2, 0.6, DAYS * 96).repeat(15) + 2 * (random.random(DAYS * 288) < 0.02).repeat(5)
        kw[2500:2680] += 11

    return np.append(0, kw.cumsum() / 60)


def logged(random, pattern, daily, timing):
    """The times and readings of a sound counter, and the true energy."""
    energy = true_energy(random, pattern)
    if timing == "irregular":
        minutes = np.unique(np.append([0, DAYS * 1440], random.integers(0, DAYS * 1440, DAYS * 150)))
    else:
        minutes = np.arange(0, DAYS * 1440 + 1, {"hourly": 60, "quarter": 15}.get(timing, 5))

    readings = energy[minutes] + (-energy[minutes // 1440 * 1440] if daily else 15200)
    readings = np.floor(readings * 10 + 1e-9) / 10 if timing in ("coarse", "changes") else readings.round(3)
    kept = np.append(True, np.diff(readings) != 0) if timing == "changes" else np.full(len(minutes), True)

    return minutes[kept] * 60, readings[kept], energy


def counted_by(series, time):
    """The energy that a series has counted by these times. Across a gap, it holds its rate."""
    edges = np.append(series.start, series.end[-1])
    return np.interp(time, edges, np.append(0, (series.values * np.diff(edges)).cumsum()))


def damaged(random, readings, fault, daily):
    readings = readings.copy()
    for row in random.choice(np.arange(5, len(readings) - 8, 8), 3, replace=False):
        hides_reset = readings[row - 1] > readings[row : row + 5].min()  # what it counted before is then unknown
        if fault == "codes" and not hides_reset:
            readings[row : row + random.integers(1, 5)] = random.choice(CODES[:-1])
        elif fault == "dropouts" and not hides_reset:
            readings[row : row + random.integers(1, 4)] = 0
        elif fault == "steps back" and readings[row - 1] > 1 and readings[row + 1] >= readings[row - 1]:
            readings[row] = readings[row - 1] - 0.01
    if fault in ("reset", "swap up", "swap down") and not daily:
        row = random.integers(5, len(readings) - 5)
        readings[row:] += {"reset": -readings[row - 1], "swap up": 31000, "swap down": -9000}[fault]

    return readings


def errors(seed, pattern, daily, timing, fault):
    """Whether a damaged counter is recognised, and its worst error in kWh by any noon or midnight."""
    random = np.random.default_rng(seed)
    time, readings, energy = logged(random, pattern, daily, timing)
    readings = damaged(random, readings, fault, daily)

    series = counted_rate(time, readings, None, HIGH_POWER, pattern).series
    checked = time[np.isin(time, series.start)]
    error = counted_by(series, checked) - (energy[checked // 60] - energy[series.start[0] // 60])

    return (
        is_counter(time, readings, None),
        np.abs(error).max() / energy[-1],
        (series.end[-1] - series.start[0]) / time[-1],
    )


@pytest.mark.parametrize("fault", ["none", "codes", "dropouts", "steps back", "reset", "swap up", "swap down"])
@pytest.mark.parametrize("timing", ["hourly", "quarter", "irregular", "coarse", "changes"])
@pytest.mark.parametrize("pattern", ["steady", "daylight"])
def test_a_lifetime_counter_gives_the_energy_that_was_used(pattern, timing, fault):
    for seed in range(3):
        recognised, error, covered = errors(seed, pattern, False, timing, fault)
        assert recognised and covered > 0.98
        # A swap loses one row, whose energy can only be estimated. Otherwise the error is the last digit.
        assert error < (0.02 if "swap" in fault else 0.002)


@pytest.mark.parametrize("fault", ["none", "codes", "dropouts", "steps back"])
@pytest.mark.parametrize("timing", ["hourly", "quarter", "irregular", "coarse", "changes"])
@pytest.mark.parametrize("pattern", ["steady", "daylight"])
def test_a_daily_counter_loses_no_more_than_its_last_row_of_each_day(pattern, timing, fault):
    for seed in range(3):
        recognised, error, covered = errors(seed, pattern, True, timing, fault)
        assert recognised and covered > 0.98 and error < 0.02


@pytest.mark.parametrize("minutes", [1, 15, 60, 360])
@pytest.mark.parametrize("pattern", ["steady", "daylight"])
def test_energy_per_row_is_no_counter(pattern, minutes):
    for seed in range(10):
        per_row = np.diff(true_energy(np.random.default_rng(seed), pattern)[::minutes])
        assert is_counter(np.arange(len(per_row)) * minutes * 60, per_row.round(3), None) is False


def hourly(readings, pattern="steady"):
    """The kW in each hour."""
    time = np.arange(len(readings)) * 3600
    series = counted_rate(time, np.array(readings, float), None, HIGH_POWER, pattern).series
    return (series.means(time, 3 * 3600) * 3600).round(6).tolist()


@pytest.mark.parametrize(
    ("readings", "kw"),
    [
        ([65534, 65534.5, 65535, 65535.5, 65536], [0.5] * 4),  # passes a number that is also a code
        ([100, 100.5, 101, 109, 102, 102.5, 103, 103.5, 104], [0.5] * 8),  # a spike of a possible size
        ([99998.7, 99999.2, 99999.7, 0.2, 0.7], [0.5, 0.5, 0.2, 0.5]),  # runs over
        ([100, 100.5, 101, 101, 101, 102.5, 103], [0.5] * 6),  # is stuck, and catches up
        ([100, 100, 101, 101, 102, 102, 103], [0.5] * 6),  # whole kWh
        ([100, 100.5, 101, 101500, 102000, 102.5, 103, 103.5], [0.5] * 7),  # is in Wh for a while
    ],
)
def test_small_examples(readings, kw):
    assert hourly(readings) == kw


@pytest.mark.parametrize("code", CODES)
def test_faults_at_both_ends_only_shorten_the_series(code):
    kw = hourly([code, code, *np.arange(4100, 4105, 0.5), code, code])
    assert np.isnan(kw[:2] + kw[-2:]).all() and kw[2:-2] == [0.5] * 9


def test_an_inverter_that_reports_zero_each_night():
    kw = np.tile([0] * 8 + [0.5, 1.5, 2.5, 1.5, 0.5] + [0] * 11, 3)
    readings = 8000 + np.append(0, kw.cumsum())
    asleep = np.append((np.arange(72) % 24 < 7) | (np.arange(72) % 24 > 15), True)
    assert hourly(np.where(asleep, 0, readings), "daylight")[7:63] == kw[7:63].tolist()


def test_a_daily_counter_that_passes_a_dark_days_total_with_its_first_reading():
    days = [[0.2, 0.3, 0.2], [1.5, 2.5, 1.5], [1.5, 2.5, 1.5]]
    kw = np.array([[0] * 10 + day + [0] * 11 for day in days])
    readings = (kw.cumsum(axis=1) - kw).ravel()
    assert hourly(readings, "daylight") == kw.ravel()[:-1].tolist()


def test_a_daily_counter_of_whole_kwh_in_winter_is_recognised():
    kwh = np.array([[0] * 10 + day + [0] * 11 for day in ([1, 0, 1], [0, 1, 0], [1, 1, 0], [0, 0, 1])])
    time = np.arange(96) * 3600
    assert is_counter(time, kwh.cumsum(axis=1).ravel(), None)
    assert is_counter(time, kwh.ravel(), None) is False


@pytest.mark.parametrize("hour", [7, 23])
def test_draws_that_happen_to_grow_are_no_counter(hour):
    kwh = np.zeros(96)
    kwh[hour::24] = [2.1, 2.2, 2.4, 2.9]
    assert is_counter(np.arange(96) * 3600, kwh, None) is False


def test_a_reset_that_a_gap_hides():
    hours = np.setdiff1d(np.arange(120), np.arange(28, 58))
    series = counted_rate(hours * 3600, hours % 24 * 0.5, None, HIGH_POWER).series
    assert series.values * 3600 == pytest.approx(0.5)
    assert (series.gaps() / 3600).tolist() == [[28, 48]]


def test_a_monthly_counter_with_a_reading_each_day():
    day = np.arange(70)
    readings = np.where(day < 31, day, np.where(day < 59, day - 31, day - 59)) * 9.5
    assert is_counter(day * DAY, readings, None)
    assert counted_rate(day * DAY, readings, None, HIGH_POWER).series.values * DAY == pytest.approx(9.5)
