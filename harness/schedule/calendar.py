"""Finds the time steps that a rule covers. A step counts by its start time on the building's clock."""

from collections.abc import Sequence

import numpy as np

from harness.core.time_zones import EPOCH, day_number
from harness.core.units import DAY, Bools, Ints
from harness.scenario.calendar import HOLIDAY, TimeWindow, date_range, day_numbers, seconds_of_day


class Timetable:
    """The local date and time of each step of a run."""

    def __init__(self, clock: Ints, holidays: Sequence[str] = ()) -> None:
        self._day, self._second = np.divmod(clock, DAY)
        self._holidays = holidays

    def __len__(self) -> int:
        return len(self._day)

    def on_dates(self, ranges: Sequence[str]) -> Bools:
        """For each step, whether it lies in one of the date ranges."""
        return _within(self._day, ranges)

    def during(self, when: TimeWindow) -> Bools:
        """For each step, whether it lies in the window's hours, weekdays and dates."""
        begin = seconds_of_day(when.begin)
        end = seconds_of_day(when.end)
        # Counting from the rule's beginning puts the hours after midnight on the day before.
        days_back, since_begin = np.divmod(self._second - begin, DAY)
        day = self._day + days_back
        covered = since_begin < ((end - begin) % DAY or DAY)
        if when.days is not None:
            kind = np.where(_within(day, self._holidays), HOLIDAY, (day + EPOCH.weekday()) % 7)
            covered &= np.isin(kind, list(day_numbers(when.days)))
        if when.dates is not None:
            covered &= _within(day, when.dates)
        return covered


def _within(day: Ints, ranges: Sequence[str]) -> Bools:
    covered = np.zeros(len(day), bool)
    if not ranges:
        return covered
    dates = day.astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    month_and_day = (months.astype(int) % 12 + 1) * 100 + (dates - months).astype(int) + 1
    for first, last, yearly in map(date_range, ranges):
        if yearly:
            low, high = (each.month * 100 + each.day for each in (first, last))
            after = month_and_day >= low
            before = month_and_day <= high
            covered |= after & before if low <= high else after | before
        else:
            covered |= (day >= day_number(first)) & (day <= day_number(last))
    return covered
