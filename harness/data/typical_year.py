"""Places a typical meteorological year, whose months come from different years, on real calendar years."""

import numpy as np

from harness.core import time_zones
from harness.core.units import DAY, Ints
from harness.data.series import IntervalSeries, chain

YEAR = 2001
LEAP_YEAR = 2004
"""The years in which a typical year is placed by default. The leap year is for files that have a 29 February."""


def new_year(year: int) -> int:
    return int(np.datetime64(f"{year:04}-01-01", "s").astype(np.int64))


_LEAP_DAY = new_year(LEAP_YEAR) + 59 * DAY


def year_of(time: int) -> int:
    return time_zones.as_date(time // DAY).year


def in_leap_year(wall: Ints, marks_end: bool = False) -> Ints:
    """Move each time to the same month, day and hour of LEAP_YEAR. An end at midnight belongs to the day before."""
    inside = wall - int(marks_end)
    months = inside.astype("datetime64[s]").astype("datetime64[M]")
    moved = np.datetime64(f"{LEAP_YEAR}-01") + months.astype(np.int64) % 12
    return wall + (moved.astype("datetime64[s]") - months.astype("datetime64[s]")).astype(np.int64)


def mixes_years(wall: Ints) -> bool:
    """Whether the rows run through the calendar in order while the year jumps between months, as in a typical year."""
    jumps = np.abs(np.diff(wall)) > 300 * DAY
    onward = np.diff(in_leap_year(wall))
    next_month = np.diff(wall.astype("datetime64[s]").astype("datetime64[M]").astype(np.int64) % 12) == 1
    return bool(jumps.sum() > 1 and (onward > 0).all() and (next_month & (onward < 2 * DAY))[jumps].all())


def fits_a_year(wall: Ints) -> bool:
    """Whether no time of the calendar occurs in two years, apart from one row that closes the year."""
    return len(np.unique(in_leap_year(wall))) >= len(np.unique(wall)) - 1


def has_leap_day(series: IntervalSeries) -> bool:
    return bool(((series.start >= _LEAP_DAY + DAY / 4) & (series.start < _LEAP_DAY + 3 * DAY / 4)).any())


def repeat_over(series: IntervalSeries, zone: str | None, begin: int, end: int) -> IntervalSeries:
    """Repeat a typical year from `begin` to `end`, and convert it from the local time of `zone` to UTC.

    If the typical year has no 29 February, leap years use its 28 February twice.
    """
    repeat = 0 if has_leap_day(series) else DAY
    parts = []
    for year in range(year_of(begin - DAY), year_of(end + DAY) + 1):
        shift = new_year(year) - new_year(LEAP_YEAR)
        leap = new_year(year + 1) - new_year(year) > 365 * DAY
        parts.append(series.within(new_year(LEAP_YEAR), _LEAP_DAY, shift))
        parts.append(series.within(_LEAP_DAY + DAY, new_year(LEAP_YEAR + 1), shift - DAY * (not leap)))
        if leap:
            parts.append(series.within(_LEAP_DAY - repeat, _LEAP_DAY + DAY - repeat, shift + repeat))
    laid = chain(parts)
    shift_to_utc = time_zones.to_utc(laid.start, zone)[0] - laid.start
    start = laid.start + shift_to_utc
    # On a clock with summer time, the skipped hour lands on the next one, which is dropped.
    kept = np.append(True, start[1:] > np.maximum.accumulate(start)[:-1])
    laid = laid.take(kept, shift_to_utc[kept])
    return laid.take((laid.end > begin) & (laid.start < end))
