"""The interval in UTC that each row of a file stands for."""

from dataclasses import dataclass

import numpy as np

from harness.core import time_zones
from harness.core.units import Ints
from harness.data import typical_year
from harness.data.series import row_lengths
from harness.data.times import Times


@dataclass(frozen=True)
class Timeline:
    """The distinct times of a file in order, with the interval that each stands for, in UTC seconds.

    A typical year stays in local time, within one leap year, until `typical_year.repeat_over` places it on real years.
    """

    stamp: Ints
    start: Ints
    end: Ints
    slot: Ints
    """For each row of the sheet, the index of its interval, or -1 if a clock change skips its time."""
    zone: str | None
    """The time zone in which timestamps without an offset were read."""


def to_timeline(times: Times, zone: str | None) -> Timeline:
    """Convert a file's times to intervals in UTC. `zone` applies to timestamps without an offset."""
    stamps = times.stamps
    if times.typical:
        instant = typical_year.in_leap_year(stamps.wall, times.marks_end)
        skipped = np.zeros(len(stamps.wall), bool)
    elif stamps.elapsed is not None:
        midnight, _, skipped = time_zones.to_utc(stamps.wall - stamps.elapsed, zone)
        instant = midnight + stamps.elapsed
        skipped = np.zeros_like(skipped)
    else:
        # The end of the hour before a clock change is written on the old clock by some, and on the new by others.
        tried = [time_zones.resolve(stamps.wall - shift, zone, stamps.labels) for shift in range(1 + times.marks_end)]
        shift = int(np.argmax([len(np.unique(found[~lost])) for found, lost in tried]))
        own = ~np.isnan(stamps.offset)
        instant = np.where(own, stamps.wall - np.nan_to_num(stamps.offset).astype(np.int64), tried[shift][0] + shift)
        skipped = tried[shift][1] & ~own
    stamp, first, places = np.unique(instant[~skipped], return_index=True, return_inverse=True)
    slot = np.full(len(instant), -1)
    slot[~skipped] = places
    if times.marks_end:
        return Timeline(stamp, stamp - row_lengths(-stamp[::-1])[::-1], stamp, slot, zone)
    end = stamp + row_lengths(stamp)
    stated = np.nan_to_num(stamps.length[~skipped][first]).astype(np.int64)
    if stated.any():
        following = np.append(stamp[1:], np.iinfo(np.int64).max)
        change = 0 if times.typical else time_zones.offsets(stamp + stated, zone) - time_zones.offsets(stamp, zone)
        stated = (stated - change) * (stated > 0)
        stated += np.where(stated > 300, -stated % 300 * (-stated % 300 <= 60), 0)  # ends such as 00:59
        # An end that lies before its start, as SMARD writes one each March, is ignored.
        end = np.where(stated > 0, np.minimum(stamp + stated, following), end)
    return Timeline(stamp, stamp, end, slot, zone)
