"""Faults in meter files that would give a wrong power without a word, and sound files that resemble them."""

import numpy as np
import pytest

from harness import data
from harness.core.units import DAY, HOUR
from harness.data import counters
from harness.data.power_request import PowerRequest
from harness.scenario.data import DataSettings
from tests.data.reading import instants, saved

ROWS = 96
"""The quarter-hours of a day."""
HOME = np.random.default_rng(1).uniform(200, 600, 8 * ROWS).round()
SUN = np.tile(np.maximum(-4000 * np.cos(np.arange(ROWS) * 2 * np.pi / ROWS) - 1000, 0).round(), 8)
OFFICE = np.random.default_rng(2).uniform(0.98, 1.02, 8 * ROWS) * 120e3


def changed(values, first, end, value):
    result = values.copy()
    result[first:end] = value
    return result


def counter(watts):
    return 4000 + np.append(0, watts.cumsum()) / 4000


def read(folder, heading, values, name="household", time="time", longest_gap="3h", **keys):
    """The hourly power in W and the warnings, from quarter-hourly rows. A NaN leaves its row out."""
    stamps = instants("2024-06-10", len(values), 15)
    cells = zip(stamps, values, strict=True)
    lines = [f"{stamp:%Y-%m-%dT%H:%M:%S}Z,{value:.5f}" for stamp, value in cells if not np.isnan(value)]
    request = PowerRequest(name, (heading,), **keys)
    settings = DataSettings(extra=saved(folder, f"{time},{heading}", lines), longest_gap=longest_gap)
    found = data.load(settings, step=3600, need=(), weather=False, columns=[request])

    return found.columns[request.key][: found.steps], "\n".join(line for line in found.summary if "Warning" in line)


@pytest.mark.parametrize(
    ("name", "watts", "days"),
    [
        ("household", changed(HOME, 6 * ROWS, None, 0), 6),
        ("household", changed(HOME, 0, 2 * ROWS, 0), 6),
        ("pv", changed(SUN, 3 * ROWS, None, 0), 3),
    ],
)
def test_a_frozen_end_of_a_counter_is_left_out(tmp_path, name, watts, days):
    found, warnings = read(tmp_path, "meter (kWh)", counter(watts), name)

    assert len(found) == 24 * days
    assert found.sum() == pytest.approx(watts.sum() / 4)
    assert "stands still" in warnings

    found, warnings = read(tmp_path, "meter (kWh)", counter(watts), name, longest_gap="150h")
    assert len(found) == 24 * 8
    assert not warnings


@pytest.mark.parametrize(
    ("heading", "values", "keys", "told"),
    [
        ("load", HOME, {"unit": "kW"}, "rather than kW or kWh"),
        ("load (kWh)", HOME / 4, {}, "rather than kW or kWh"),
        ("load (Wh)", HOME / 4000, {}, "rather than W or Wh"),
        ("roof (kW)", SUN, {"name": "pv"}, "peaks at 3,000 kW"),
        ("meter (kWh)", counter(HOME) * changed(np.ones(769), 400, None, 1000), {}, "1,000 at line 402"),
        ("meter (Wh)", counter(HOME) * changed(np.ones(769), 0, 400, 1000), {}, "1,000 at line 402"),
        ("household_w", counter(HOME), {}, "keeps rising"),
        ("roof (W)", changed(SUN, 49, 130, np.nan), {"name": "pv", "time": "last_changed"}, "3,000 W is held"),
        ("load (W)", changed(HOME, 49, 130, np.nan), {"time": "last_changed"}, "no row from 2024-06-10 12:00"),
        ("load (W)", changed(HOME, ROWS, 4 * ROWS, 0), {}, "zero from 2024-06-11 00:00 to 2024-06-14 00:00"),
        ("load (W)", changed(HOME, ROWS, 3 * ROWS, 1750), {}, "1,750 W from 2024-06-11 00:00"),
        ("load (kWh)", changed(HOME / 4000, 100, 101, 9.999), {}, "line 102"),
        ("meter (kWh)", counter(changed(HOME, 100, 101, 60e3)), {}, "near line 10"),
        *[(word, HOME, {}, "4 times as much") for word in ("Verbrauch", "Consommation", "Consumption", "Ertrag")],
    ],
)
def test_a_doubtful_power_gets_a_warning(tmp_path, heading, values, keys, told):
    assert told in read(tmp_path, heading, values, **keys)[1]


@pytest.mark.parametrize(
    ("heading", "values", "keys"),
    [
        ("load (W)", np.full(8 * ROWS, 400), {}),
        ("load (W)", changed(HOME, ROWS, 5 * ROWS, 80), {}),
        ("load (W)", changed(HOME, 100, 101, 22_500), {}),
        ("load (W)", np.tile(1000 + 2.0 * np.arange(ROWS), 8), {}),
        ("load (kWh)", OFFICE / 4000, {}),
        ("meter (kWh)", np.floor(counter(HOME / 3)), {}),
        ("meter (kWh)", counter(changed(SUN, 6 * ROWS, None, 0)), {"name": "pv"}),
        ("roof (W)", np.where(np.diff(SUN, prepend=1) == 0, np.nan, SUN), {"name": "pv", "time": "last_changed"}),
        ("Verbrauch", HOME, {"unit": "W"}),
        ("household_w", counter(HOME), {"unit": "kWh"}),
    ],
)
def test_a_sound_power_gets_no_warning(tmp_path, heading, values, keys):
    assert not read(tmp_path, heading, values, **keys)[1]


@pytest.mark.parametrize("watts", [400, 1000])
def test_a_counter_that_restarts_at_midnight_in_utc_loses_nothing(watts):
    hours = np.arange(241)
    time = 20_094 * DAY + HOUR * hours
    series = counters.counted_rate(time, hours % 24 * watts / 1000, "Europe/Berlin", 50 / HOUR).series

    assert (series.values * (series.end - series.start)).sum() == pytest.approx(240 * watts / 1000)


def test_emptying_a_held_value_makes_the_outage_a_gap(tmp_path):
    stamps = [f"{stamp:%Y-%m-%dT%H:%M:%S}Z" for stamp in instants("2024-06-10", len(HOME), 15)]
    lines = [f"{stamp},{value}" for stamp, value in zip(stamps, HOME, strict=True)]
    file = saved(tmp_path, "last_changed,load (W)", lines[:48], f"{stamps[48]},", lines[130:])
    request = PowerRequest("household", ("load (W)",))

    shown = data.load(DataSettings(extra=file), step=3600, need=(), weather=False, columns=[request])

    assert shown.steps == 6 * 24
    assert not any("Warning" in line for line in shown.summary)
