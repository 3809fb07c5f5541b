"""Tells the readings of an energy counter from values per row, and turns them into a mean rate over time.

A counter may run for the life of its meter, or restart each day or month. This module works on arrays in the
counter's own unit, and knows nothing of files.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.core import time_zones
from harness.core.units import DAY, HOUR, Bools, Floats, Ints
from harness.data import error_codes
from harness.data.counter_faults import REST, Readings, sound_readings
from harness.data.series import IntervalSeries

Pattern = Literal["steady", "daylight", "bursts"]
"""How the power comes, which decides where energy belongs that was counted after a long standstill.

- "steady" never stops, as a household's load does not.
- "daylight" changes smoothly and rests at night, as PV does.
- "bursts" comes in short draws with rests between them, as hot water does.
"""


@dataclass(frozen=True)
class CountedRate:
    """What a counter's readings give. The indices are those of the readings."""

    series: IntervalSeries
    """The mean rate in the counter's unit per second. It has gaps where energy was lost in a reset or a swap."""
    readings: Ints
    """For each row of the series, the reading that it follows."""
    spread: Bools
    """The rows of the series in which readings are missing, so that their energy is known but not its timing."""
    ignored: Ints
    """The readings that cannot be right."""
    resets: Ints
    """The first readings after the counter began again at zero."""
    swaps: Ints
    """The first readings after it went on from another level, as a new meter does."""


def is_counter(time: Ints, values: Floats, zone: str | None) -> bool | None:
    """Whether a column's values are a counter's readings, or None if they could as well be values per row.

    A daily counter that moves only a few times a day looks like a load, but nearly always falls to zero at midnight.
    The arguments are those of `counted_rate`.
    """
    verdict = _mostly_rises(values)
    falls = np.flatnonzero(np.diff(values) < 0)
    if verdict or not len(falls) or np.median(np.diff(time)) > DAY / 3:
        return verdict

    midnights = _midnights(time, zone)
    at_midnight = np.searchsorted(midnights, time[falls + 1], "right") > np.searchsorted(midnights, time[falls])
    # A counter holds its total until then, which tells it from a draw that a timer ends at midnight.
    holds = (values[falls] == values[falls - 1]) & (values[falls] == values[np.maximum(falls - 2, 0)]) & (falls > 1)
    restarts = at_midnight & (values[falls + 1] == 0) & (holds | (verdict is None))
    if restarts.mean() < 0.75:
        return verdict

    return True if verdict is None or len(np.unique(values)) > 2 else None


def _midnights(time: Ints, zone: str | None) -> Ints:
    first_day = time_zones.day_of(int(time[0]), zone)
    return time_zones.midnights(first_day, time_zones.day_of(int(time[-1]), zone) - first_day + 1, zone)


def _mostly_rises(values: Floats) -> bool | None:
    """Whether values rise far more often than they fall, or None if they rise somewhat more often.

    A load or a PV yield does both about equally often. Zeros, error codes and changes that are tiny beside the usual
    rise are not counted.
    """
    stretches = int((np.diff(values != 0, prepend=False) & (values != 0)).sum())
    if np.count_nonzero(values) < 3 * stretches:  # short draws between zeros, whose sizes may rise by chance
        return False

    values = values[(values != 0) & ~error_codes.looks_like_code(values)]
    steps = np.diff(values)
    if not (steps > 0).any():
        return False

    noticeable = 0.05 * np.quantile(steps[steps > 0], 0.75, method="lower")
    rises = int((steps > noticeable).sum())
    falls = int((steps < -noticeable).sum())
    if not falls and rises < 3 and np.ptp(values) < 0.1 * values.min():
        return None
    if rises < max(2 * falls, falls + 3):
        return False

    return True if rises >= 5 * falls else None


def counted_rate(
    time: Ints, values: Floats, zone: str | None, high_power: float, pattern: Pattern = "steady"
) -> CountedRate:
    """Difference a counter's readings.

    Parameters
    ----------
    time : ndarray
        The instant of each reading in UTC seconds, in increasing order.
    values : ndarray
        The readings, of which none is NaN.
    zone : str or None
        The time zone at whose midnight a daily or monthly counter is likely to restart.
    high_power : float
        A power that the counter may reach even if it seldom does, in its unit per second. A rise that is far beyond
        both this and the counter's usual pace is not energy.
    pattern : str
        How the power comes.

    Returns
    -------
    CountedRate
        Its series is empty if fewer than two readings are sound.
    """
    midnights = _midnights(time, zone)
    sound = sound_readings(time, values, midnights, high_power)
    ignored = np.setdiff1d(np.arange(len(time)), sound)
    if len(sound) < 2:
        none = sound[:0]
        return CountedRate(IntervalSeries(none, none, none, values[:0], "held"), none, none > 0, ignored, none, none)

    resolution = _resolution(values[sound])
    row_length = float(np.median(np.diff(time[sound])))
    kept = sound[_fresh(Readings(time[sound], values[sound], midnights, high_power), resolution, pattern)]
    readings = Readings(time[kept], values[kept], midnights, high_power)

    resets, swaps = _breaks(readings)
    rows = _rows(readings, resets, swaps, resolution, pattern)
    rows, spread = _with_silences(rows, readings.midnights, resolution, row_length, pattern)

    rates = rows.energy / (rows.end - rows.start)
    series = IntervalSeries(rows.start, rows.end, rows.start, rates, "held")
    followed = kept[np.searchsorted(readings.time, rows.start, "right") - 1]

    return CountedRate(series, followed, spread, ignored, kept[resets + 1], kept[swaps + 1])


@dataclass(frozen=True)
class _Rows:
    """The energy in each of some intervals."""

    start: Ints
    end: Ints
    energy: Floats


def _in_order(start: Ints, end: Ints, energy: Floats) -> _Rows:
    """The intervals that are not empty, by time."""
    order = np.argsort(start, kind="stable")
    order = order[end[order] > start[order]]

    return _Rows(start[order], end[order], energy[order])


def _resolution(values: Floats) -> float:
    """The counter's last digit, or 0 if it is finer than a thousandth."""
    for digit in (1000, 100, 10, 1, 0.1, 0.01, 0.001):
        if np.allclose(values / digit, np.rint(values / digit), rtol=0, atol=1e-4):
            return digit

    return 0.0


def _fresh(readings: Readings, resolution: float, pattern: Pattern) -> Ints:
    """The readings without those that only repeat a value while energy was being used.

    That is so before a rise by one last digit, and before a rise that makes up for a counter that was stuck.
    """
    rows = np.arange(len(readings.time))
    steps = np.diff(readings.values)
    rates = steps / np.diff(readings.time)
    rises = (steps > 0) & (steps <= readings.largest_rise(rows[:-1], rows[1:]))
    after_standstill = np.append(False, steps[:-1] == 0)

    one_digit = steps < 1.5 * resolution
    catches_up = rates > 1.5 * rates[rises & ~after_standstill].max(initial=0)
    delayed = rises & (one_digit | catches_up) & (pattern != "bursts")

    ends_delayed = np.append(delayed, False)[readings.next_different - 1]
    return rows[(readings.first_equal == rows) | ~ends_delayed]


def _breaks(readings: Readings) -> tuple[Ints, Ints]:
    """The intervals between readings in which the counter restarts at zero, and those in which it changes level."""
    rows = np.arange(len(readings.time))
    steps = np.diff(readings.values)
    falls = np.flatnonzero(steps < 0)
    resets = np.array([fall for fall in falls.tolist() if readings.could_count_from_zero(fall + 1)], np.int64)
    jumps = np.flatnonzero(steps > readings.largest_rise(rows[:-1], rows[1:]))
    swaps = np.union1d(np.setdiff1d(falls, resets), jumps)

    # Where a daily counter lacks readings around midnight, it can be above its last value although it restarted.
    if _restarts_daily(readings, resets):
        long_rises = np.flatnonzero((steps > 0) & (np.diff(readings.time) > REST))
        hidden = [row for row in np.setdiff1d(long_rises, jumps) if _has_midnight_inside(readings, row)]
        resets = np.union1d(resets, np.array(hidden, np.int64))

    return resets, swaps


def _has_midnight_inside(readings: Readings, row: int) -> bool:
    midnights = readings.midnights_between(row, row + 1)
    return bool(readings.values[row] > 0 and not np.isin(midnights, readings.time[row : row + 2]).all())


def _restarts_daily(readings: Readings, resets: Ints) -> bool:
    """Whether the counter restarts at half of its midnights or more."""
    at_midnight = sum(len(readings.midnights_between(row, row + 1)) > 0 for row in resets)
    midnights = readings.midnights_between(0, len(readings.time) - 1)

    return at_midnight > 0 and 2 * at_midnight >= (midnights > readings.time[0]).sum()


def _rows(readings: Readings, resets: Ints, swaps: Ints, resolution: float, pattern: Pattern) -> _Rows:
    """The energy between each two readings.

    What was counted between the last reading and a reset or a swap is lost. The rate before it is taken to continue
    for one more row, and any further time is a gap, unless the power has come to its rest.
    """
    time = readings.time
    steps = np.diff(readings.values)
    whole = np.ones(len(steps), bool)
    whole[resets] = False
    whole[swaps] = False
    daily = _restarts_daily(readings, resets)

    pieces: list[tuple[int, int, float]] = []
    for row in np.flatnonzero(~whole).tolist():
        at_reading = row not in resets or (pattern == "steady" and _has_just_restarted(readings, row, resolution))
        restart = int(time[row + 1]) if at_reading else _restart(readings, row, daily)
        pieces.append((restart, time[row + 1], readings.values[row + 1]))

        lost = restart - time[row]
        before = time[row] - time[row - 1] if row and whole[row - 1] else 0
        if pattern != "steady" and row in resets and 2 * before < lost < 12 * HOUR:
            pieces.append((time[row], restart, 0.0))
        elif before:
            length = lost if lost <= 2 * before else before
            pieces.append((time[row], time[row] + length, steps[row - 1] * length / before))

    start, end, energy = np.array(pieces).reshape(-1, 3).T
    return _in_order(
        np.append(time[:-1][whole], start.astype(np.int64)),
        np.append(time[1:][whole], end.astype(np.int64)),
        np.append(steps[whole], energy),
    )


def _has_just_restarted(readings: Readings, row: int, resolution: float) -> bool:
    """Whether the counter of a steady load restarted at the reading after `row`, and not at a local midnight before it.

    That reading is then zero, and is either at midnight in UTC or would have shown the load since the local midnight.
    """
    if not row or readings.values[row + 1] != 0:
        return False

    earlier, begin, end = readings.time[row - 1 : row + 2].tolist()
    midnights = readings.midnights_between(row, row + 1)
    if not len(midnights) or end - begin > 2 * (begin - earlier):
        return False

    rate = (readings.values[row] - readings.values[row - 1]) / (begin - earlier)
    return bool(rate > 0 and (end % DAY == 0 or rate * (end - midnights[-1]) > 2 * resolution))


def _restart(readings: Readings, row: int, daily: bool) -> int:
    """The time from which the reading after a reset has counted. It is that reading's own if it cannot be told."""
    begin, end = readings.time[row : row + 2].tolist()
    midnights = readings.midnights_between(row, row + 1)
    earlier = midnights[midnights < end]
    if readings.values[row + 1] == 0 and end in midnights:
        return int(end)
    if len(earlier) == 1 or (len(earlier) and daily):
        return int(earlier[-1])

    return int(begin if readings.values[row + 1] > 0 and not len(earlier) else end)


def _with_silences(
    rows: _Rows, midnights: Ints, resolution: float, row_length: float, pattern: Pattern
) -> tuple[_Rows, Bools]:
    """Interpret the intervals that are far longer than usual, and say in which of the resulting rows readings lack.

    Many loggers write only when the counter moves. If a long interval holds no more energy than the next row or so,
    nothing is missing. For a power that rests, that energy belongs to the end of the interval.
    """
    length = rows.end - rows.start
    long = length > 3 * row_length
    quiet = rows.energy <= 2 * np.maximum(np.append(rows.energy[1:], 0), resolution)

    overnight = np.searchsorted(midnights, rows.end) > np.searchsorted(midnights, rows.start - 1)
    may_rest = overnight if pattern == "daylight" else np.full(len(length), pattern == "bursts")
    rests = long & quiet & may_rest & (length > REST)
    active = np.minimum(np.append(length[1:], REST), REST)
    awakening = np.where(rests, rows.end - active, rows.start)

    result = _in_order(
        np.append(rows.start, awakening),
        np.append(awakening, rows.end),
        np.append(np.zeros(len(length)), rows.energy),
    )
    return result, np.isin(result.start, rows.start[long & ~quiet])
