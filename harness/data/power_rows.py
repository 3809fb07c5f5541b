"""Decides for how long each row of a power or an energy lasts, and adds the series of several registers."""

from dataclasses import replace

import numpy as np

from harness.core import time_zones
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.data.series import IntervalSeries, chain
from harness.data.timeline import Timeline

_DIM = 0.2
"""PV below this share of its peak may be at dusk or dawn."""
_EARLIEST_DUSK = 14 * HOUR
_LATEST_DAWN = 11 * HOUR


def is_irregular(timeline: Timeline) -> bool:
    """Whether the rows were written at no fixed interval, as by a logger that writes each change."""
    distance = np.diff(timeline.stamp)
    alike = np.abs(np.diff(distance)) <= 0.05 * distance[1:]

    return len(alike) > 3 and alike.mean() < 0.5


def back_to_back(timeline: Timeline, marks_end: bool, longest: int) -> Timeline:
    """Let each row last until the next one, or since the last one, unless that is more than `longest` seconds away."""
    stamp = timeline.stamp
    near = np.diff(stamp) <= longest
    if marks_end:
        start = np.append(timeline.start[0], np.where(near, stamp[:-1], timeline.start[1:]))
        return replace(timeline, start=start)

    return replace(timeline, end=np.append(np.where(near, stamp[1:], timeline.end[:-1]), timeline.end[-1]))


def on_shared_rows(registers: list[IntervalSeries]) -> list[IntervalSeries]:
    """Cut the rows of registers that take turns on one regular grid to that grid's interval.

    By itself, a register that has only a row or two a day would seem to have much longer rows.
    """
    stamps = np.sort(np.concatenate([register.at for register in registers]))
    distance = np.diff(stamps)
    if len(registers) < 2 or distance.min() == 0 or (distance == distance.min()).mean() < 0.9:
        return registers

    length = distance.min()
    return [
        replace(each, start=np.maximum(each.start, each.at - length), end=np.minimum(each.end, each.at + length))
        for each in registers
    ]


def with_dark_nights(series: IntervalSeries, zone: str | None) -> IntervalSeries:
    """A PV power with zeros for the nights that it lacks, as it does if the inverter is switched off at dusk."""
    first_day = time_zones.day_of(int(series.start[0]), zone)
    last_day = time_zones.day_of(int(series.end[-1]) - 1, zone)
    midnights = time_zones.midnights(first_day, last_day - first_day + 1, zone)

    begin = np.append(midnights[0], series.end)
    end = np.append(series.start, midnights[-1])
    dim = np.concatenate([[True], series.values <= _DIM * series.values.max(), [True]])
    midnight = midnights[np.minimum(np.searchsorted(midnights, begin - _LATEST_DAWN), len(midnights) - 1)]
    at_night = (begin >= midnight - DAY + _EARLIEST_DUSK) & (end <= midnight + _LATEST_DAWN)
    in_the_dark = (begin <= midnight + 2 * HOUR) & (end >= midnight - 2 * HOUR)
    nights = (begin < end) & dim[:-1] & dim[1:] & at_night & in_the_dark

    return chain([series, IntervalSeries(begin, end, begin, np.zeros(len(begin)), series.shape).take(nights)])


def added(registers: list[IntervalSeries]) -> IntervalSeries:
    """The sum of several series.

    Those that never overlap, as a day and a night register do not, fill each other's gaps. Otherwise a gap in one is a
    gap in the sum.
    """
    groups: list[IntervalSeries] = []
    for register in registers:
        fitting = [place for place, group in enumerate(groups) if _take_turns(group, register)]
        if fitting:
            groups[fitting[0]] = chain([groups[fitting[0]], register])
        else:
            groups.append(register)
    if len(groups) == 1:
        return groups[0]

    cuts = np.unique(np.concatenate([times for group in groups for times in (group.start, group.end)]))
    total = np.sum([_values_at(group, cuts[:-1]) for group in groups], axis=0)

    return IntervalSeries(cuts[:-1], cuts[1:], cuts[:-1], total, "held").take(~np.isnan(total))


def _take_turns(first: IntervalSeries, second: IntervalSeries) -> bool:
    return bool(np.isnan(_values_at(first, second.start)).all() and np.isnan(_values_at(second, first.start)).all())


def _values_at(series: IntervalSeries, time: Ints) -> Floats:
    """The value of the row in which each instant lies, or NaN."""
    row = np.searchsorted(series.start, time, "right") - 1
    return np.where((row >= 0) & (time < series.end[row]), series.values[row], np.nan)
