"""Warns of measured powers that can be read, but are probably not what the building used or produced."""

import re
from collections.abc import Iterator

import numpy as np

from harness.core.time_zones import format_time
from harness.core.units import DAY, HOUR, Bools, Floats
from harness.data import counters
from harness.data.power_request import PowerRequest
from harness.data.quantity_series import QuantitySeries
from harness.data.series import IntervalSeries
from harness.data.standstills import LONGEST_SNOW, plateaus, spell_rows

_SIZES = {"steady": (5.0, 150e3), "daylight": (20.0, 200e3), "bursts": (1.0, 50e3)}
"""The plausible range in W of the highest daily mean, or of PV's peak.

The building is unknown here, so the range holds an office too. A home's values leave it when they are off by 1,000.
"""
_SWITCHED_ON = {"steady": 25e3, "daylight": 5e3}
"""A single row may be this many W above all others, as while a wallbox of 22 kW charges or the sun breaks through."""
_SPIKE = 5.0
"""A spike is also this many times as high as all other rows."""
_STANDBY = 0.02
"""PV or hot water below this share of its peak is at rest."""
_HELD_ROWS = 20
"""A row that lasts as long as this many usual ones is an outage of the logger."""
_ENERGY_WORDS = (
    r"verbrauch|bezug|ertrag|erzeugung|einspeisung|consum|consomm|usage|yield|produ[ckz]|generation|"
    r"verbruik|opbrengst|f[oö]rbru[kg]|förbrukning|kulutus|zużycie|spotřeba"
)
_POWER_WORDS = r"power|leistung|puissance|poten[czt]|vermogen|effekt"


def about_size(request: PowerRequest, watts: IntervalSeries, clock: str | None) -> Iterator[str]:
    """Warn of a power whose size suggests a wrong unit, in all of the file or in a part of it."""
    least, most = _SIZES[request.pattern]
    is_pv = request.pattern == "daylight"
    length = watts.end - watts.start
    _, firsts, day = np.unique((watts.start - watts.start[0]) // DAY, return_index=True, return_inverse=True)
    means = np.bincount(day, watts.values * length) / np.maximum(np.bincount(day, length), min(DAY, length.sum()))
    sizes = np.maximum.reduceat(watts.values, firsts) if is_pv else means

    size = sizes.max()
    finding = f"Warning: the {request.key} " + ("peaks at" if is_pv else "has a daily mean of up to")
    advice = f"correct the unit in the file or in {request.table}.unit"
    if size > most and not is_pv and (sizes[:-1] < size / 100).any():
        time = format_time(watts.start[np.argmax(watts.values > most)], clock)
        yield (
            f"{finding} {size / 1000:,.0f} kW, first above {most / 1000:g} kW at {time}, and far less on other days. "
            "If the unit changes within the file, convert all rows to one unit"
        )
    elif size > most:
        yield f"{finding} {size / 1000:,.0f} kW. If the values are in W or Wh rather than kW or kWh, {advice}"
    elif 0 < size < least and (request.pattern == "steady" or length.sum() > LONGEST_SNOW):
        yield f"{finding} only {size:.2g} W. If the values are in kW or kWh rather than W or Wh, {advice}"


def about_spikes(request: PowerRequest, track: QuantitySeries, clock: str | None) -> Iterator[str]:
    """Warn of a few rows, at most two in succession, that are far above all the rest."""
    series = track.series
    if request.pattern not in _SWITCHED_ON or len(series.values) < 24 or track.lines is None:
        return

    most_spikes = max(3, len(series.values) // 200)
    highest = np.sort(series.values)[::-1][: most_spikes + 1]
    below = highest[1:]
    apart = (highest[:-1] > np.maximum(_SPIKE * below, below + _SWITCHED_ON[request.pattern])) & (below > 0)
    if not apart.any():
        return

    ordinary = below[apart].min()
    spikes = np.flatnonzero(series.values > ordinary)
    if (spikes[2:] - spikes[:-2] == 2).any():
        return

    row = spikes[0]
    time = format_time(series.start[row], clock)
    more = f" (the first of {len(spikes)} such rows)" * (len(spikes) > 1)
    yield (
        f"Warning: the {request.key} is {series.values[row] / 1000:,.1f} kW at {time}, "
        f"near {track.origin.counts} {track.lines[row]}{more}, and otherwise at most {ordinary / 1000:,.1f} kW. "
        "If that is an error, empty the cell, or take the step out of a counter's later readings"
    )


def about_zeros(request: PowerRequest, watts: IntervalSeries, clock: str | None, longest_gap: int) -> Iterator[str]:
    """Warn of a household load that is exactly zero for a day or more, and not at other times."""
    if request.pattern != "steady" or not watts.values.any():
        return

    first, last = plateaus(watts)
    length = watts.end[last] - watts.start[first]
    dead = (watts.values[first] == 0) & (length >= DAY) & (length > longest_gap)
    if dead.any():
        run = dead.argmax()
        span = spell_rows(watts, first[run], last[run], clock)
        yield (
            f"Warning: the {request.key} is exactly zero {span}{_more(dead)}. "
            "If the meter was off, empty those cells. Otherwise, accept it with a longer data.longest_gap"
        )


def about_held_values(
    request: PowerRequest, track: QuantitySeries, clock: str | None, longest_gap: int
) -> Iterator[str]:
    """Warn of a power other than zero that lasts far too long, in one row or repeated over many.

    A repeated value is sound if the others seldom change either, or if it is a household's base load, as on a holiday.
    """
    series = track.series
    values = series.values
    is_steady = request.pattern == "steady"
    active = values > (0 if is_steady else _STANDBY * values.max())
    advice = "Otherwise, accept it with a longer data.longest_gap"

    length = series.end - series.start
    usual = np.quantile(length, 0.75, method="lower")
    held = active & (length > max(longest_gap, 3 * HOUR, _HELD_ROWS * usual))
    if held.any():
        row = int(held.argmax())
        yield (
            f"Warning: the {request.key} has no row {spell_rows(series, row, row, clock)}{_more(held)}, so "
            f"{values[row]:,.0f} W is held. If the logger was off, empty the value at the start of that time. {advice}"
        )

    first, last = plateaus(series)
    duration = series.end[last] - series.start[first]
    long = (duration >= DAY) & (duration > longest_gap) & (last - first >= 5)
    others = values[~np.repeat(long, last - first + 1)]
    if len(others) < 12 or (np.diff(others[others != 0]) != 0).sum() < 0.5 * np.count_nonzero(others):
        return

    stuck = long & active[first] & (values[first] > (np.quantile(others, 0.1) if is_steady else 0))
    if stuck.any():
        run = stuck.argmax()
        yield (
            f"Warning: the {request.key} stays at {values[first[run]]:,.0f} W "
            f"{spell_rows(series, first[run], last[run], clock)}{_more(stuck)}. "
            f"If the sensor was stuck, empty those cells. {advice}"
        )


def about_rising_power(request: PowerRequest, series: IntervalSeries, clock: str | None) -> Iterator[str]:
    """Warn of a column that is said to hold a power, and behaves as a counter does."""
    steps = np.diff(series.values)
    has_enough_rises = (steps > 0).sum() >= 12 and series.end[-1] - series.start[0] >= DAY

    # A load may climb through each day too, but it does not begin again near zero.
    partial_falls = (steps < 0) & (series.values[1:] > 0.2 * series.values[:-1])
    falls_daily = partial_falls.sum() > 0.4 * (series.end[-1] - series.start[0]) / DAY

    if has_enough_rises and not falls_daily and counters.is_counter(series.at, series.values, clock):
        yield (
            f"Warning: the {request.key} keeps rising, as a counter's readings do. "
            f'If it is a counter, write "kWh" or "Wh" as the unit, in the heading and in {request.table}.unit'
        )


def about_missing_unit(request: PowerRequest, name: str, series: IntervalSeries) -> Iterator[str]:
    """Warn of a column without a unit whose `name`, in lower case, fits the energy in each row as well as a power."""
    if series.resolution < HOUR and re.search(_ENERGY_WORDS, name) and not re.search(_POWER_WORDS, name):
        yield (
            f"Warning: the column for {request.table} names no unit, and is taken to be in W. As Wh in each row, it "
            f'would be {HOUR / series.resolution:.3g} times as much. Set {request.table}.unit to "W" or "Wh"'
        )


def is_unit_change(readings: Floats, row: int) -> bool:
    """Whether a counter's reading is about a thousand times the one before it, or a thousandth of it."""
    low, high = sorted(readings[row - 1 : row + 1])
    return bool(950 * low < high < 1050 * low)


def _more(found: Bools) -> str:
    return f" (the first of {found.sum()} such times)" * bool(found.sum() > 1)
