"""Finds the readings of an energy counter that cannot be right: error codes, spikes, dropouts and steps back.

Nothing is lost by ignoring such a reading, because the readings on both sides still give the energy between them.
"""

import numpy as np

from harness.core.units import DAY, HOUR, Floats, Ints
from harness.data import error_codes

_SHORTEST_ROW = 300
"""Readings arrive late, so a row that is shorter than this many seconds may hold the energy of that long."""
_FEW = 3
"""This many faulty readings in a row need not be alike."""
REST = 3 * HOUR
"""A counter that stands still for longer than this many seconds is at rest, as that of PV is at night."""


class Readings:
    """A counter's readings, and what they show about how fast it can rise.

    `time` is in UTC seconds and increases. `midnights` are the starts of the local days. `high_power` is a power that
    the counter may reach even if it seldom does, in the counter's unit per second.
    """

    def __init__(self, time: Ints, values: Floats, midnights: Ints, high_power: float) -> None:
        self.time = time
        self.values = values
        self.midnights = midnights

        steps = np.diff(values)
        moves = np.flatnonzero(steps)
        falls = steps[moves] < 0
        # A rise just before or after a fall may belong to a spike or a dropout.
        beside_fall = np.append(False, falls[:-1]) | np.append(falls[1:], False)
        sound = np.zeros(len(steps), bool)
        sound[moves] = ~falls & ~beside_fall[: len(moves)] & (values[moves] > 0)
        rates = steps[sound] / np.diff(time)[sound]
        self.usual_step = float(np.quantile(steps[sound], 0.5, method="lower")) if sound.any() else 0.0
        self.brisk_rate = float(np.quantile(rates, 0.9, method="lower")) if sound.any() else 0.0
        """The rate that one in ten rises exceeds."""
        self._highest_rate = max(10 * self.brisk_rate, high_power)

        changes = np.flatnonzero(np.append(True, steps != 0))
        plateau = np.searchsorted(changes, np.arange(len(values)), "right")
        self.first_equal = changes[plateau - 1]
        """For each reading, the first of the run of equal readings that it belongs to."""
        self.next_different = np.append(changes, len(values))[plateau]

    def largest_rise(self, first: Ints | int, second: Ints | int) -> Floats:
        """The most that the counter can gain between two readings. One that was stuck may catch up."""
        length = np.clip(self.time[second] - self.time[first], _SHORTEST_ROW, HOUR)
        since_change = self.time[second] - self.time[self.first_equal[first]]

        return np.asarray(self._highest_rate * length + 3 * self.brisk_rate * since_change + self.usual_step)

    def could_count_from_zero(self, index: int) -> bool:
        """Whether a reading is small enough to have been counted since the reading before it."""
        rate = self.brisk_rate
        if index + 1 < len(self.values):
            following = (self.values[index + 1] - self.values[index]) / (self.time[index + 1] - self.time[index])
            rate = max(rate, following) if following <= self._highest_rate else rate

        length = max(self.time[index] - self.time[index - 1], _SHORTEST_ROW)
        return bool(0 <= self.values[index] <= 2 * rate * length + self.usual_step)

    def midnights_between(self, first: int, second: int) -> Ints:
        """The midnights from one reading to another, including those at either reading."""
        begin = np.searchsorted(self.midnights, self.time[first])
        end = np.searchsorted(self.midnights, self.time[second], "right")

        return self.midnights[begin:end]


def sound_readings(time: Ints, values: Floats, midnights: Ints, high_power: float) -> Ints:
    """The indices of the readings to keep. The arguments are those of `Readings`.

    A fall or a jump remains between them only where the counter goes on from its new level.
    """
    rows = np.flatnonzero(~error_codes.among_readings(values))
    if len(rows) < 2:
        return rows

    for keep in (_without_dropouts, _without_false_start, _without_excursions):
        rows = rows[keep(Readings(time[rows], values[rows], midnights, high_power))]

    return rows


def _without_dropouts(readings: Readings) -> Ints:
    """Leave out the zeros after which the counter is back at a level that it cannot have reached from zero."""
    values = readings.values
    after = np.minimum(readings.next_different, len(values) - 1)
    leaps = values[after] > readings.largest_rise(after - 1, after)

    # A spike among the zeros of a daily counter's night is no such level.
    is_level = values[after] <= 10 * np.median(values[values != 0]) if values.any() else False
    return np.flatnonzero(~((values == 0) & leaps & is_level))


def _without_false_start(readings: Readings) -> Ints:
    """Leave out first readings that never move, and that are far from those which follow."""
    values = readings.values
    first = 0
    while (after := int(readings.next_different[first])) < len(values) - 1:
        step = values[after] - values[first]
        resets = step < 0 and values[first] < 31 * DAY * readings.brisk_rate
        comes_back = 0 <= values[after + 1] - values[first] <= readings.largest_rise(first, after + 1)
        if resets or comes_back or abs(step) <= readings.largest_rise(after - 1, after):
            break
        first = after

    return np.arange(first, len(values))


def _without_excursions(readings: Readings) -> Ints:
    """Leave out the readings that leave the counter's course and are followed by a return to it."""
    values = readings.values
    rows = np.arange(len(values))
    steps = np.diff(values)
    ordinary = ((steps >= 0) & (steps <= readings.largest_rise(rows[:-1], rows[1:]))).tolist()

    kept = [0]
    index = 1
    while index < len(values):
        last = kept[-1]
        step = values[index] - values[last]
        if (last == index - 1 and ordinary[last]) or 0 <= step <= readings.largest_rise(last, index):
            kept.append(index)
            index += 1
        elif end := (_end_of_jump if step > 0 else _end_of_fall)(readings, last, index):
            index = end
        elif step < 0 and (spike := _spike_length(readings, kept, index)):
            del kept[-spike:]
        else:
            kept.append(index)
            index += 1

    return np.array(kept)


def _return_to(readings: Readings, last: int, index: int) -> int | None:
    """The first reading after `index` that could follow `last`, within two days of the counter's next move."""
    after = min(int(readings.next_different[index]), len(readings.time) - 1)
    later = np.arange(after, np.searchsorted(readings.time, readings.time[after] + 2 * DAY))
    rise = readings.values[later] - readings.values[last]
    fitting = later[(rise >= 0) & (rise <= readings.largest_rise(last, later)) & (later > index)]

    return int(fitting[0]) if len(fitting) else None


def _end_of_jump(readings: Readings, last: int, index: int) -> int | None:
    """The reading at which an impossible rise is over, or None if the counter goes on from there."""
    values = readings.values
    after = int(readings.next_different[index])
    if after == len(values) or values[index] - values[after] > readings.largest_rise(index, after):
        return after

    return _return_to(readings, last, index)


def _end_of_fall(readings: Readings, last: int, index: int) -> int | None:
    """The reading at which a fall is over, or None if the counter goes on from there."""
    values = readings.values
    after = int(readings.next_different[index])
    if values[last] - values[index] <= readings.usual_step and values[index] > values[last] / 2:
        return index + 1
    if after == len(values):
        return after if values[index] < 0 or values[last] > readings.brisk_rate * DAY else None
    if values[index] < 0 <= values[after]:
        return after

    # A daily counter can pass a dark day's total with its first reading, which is no return.
    first_count = after if values[index] == 0 else index
    overnight = len(readings.midnights_between(last, first_count)) > 0
    rested = readings.time[first_count] - readings.time[index] > REST
    if (overnight or rested) and readings.could_count_from_zero(first_count):
        return None

    end = _return_to(readings, last, index)
    if end is None:
        return None

    leaps_back = values[end] - values[end - 1] > readings.largest_rise(end - 1, end)
    brief = end - index <= _FEW and not readings.could_count_from_zero(first_count)
    return end if end == after or brief or leaps_back else None


def _spike_length(readings: Readings, kept: list[int], index: int) -> int:
    """How many of the last readings that were kept are a spike, given that the reading `index` is below them."""
    values = readings.values
    length = 1
    while length < len(kept) and values[kept[-length - 1]] > values[index]:
        stuck = values[kept[-length - 1]] == values[kept[-1]] and values[index] > 0
        if length >= _FEW - 1 and not stuck:
            return 0
        length += 1
    if length == len(kept):
        return 0

    overnight = len(readings.midnights_between(kept[-length - 1], index)) > 0
    return 0 if overnight and readings.could_count_from_zero(index) else length
