"""A time series on a file's own intervals, and its exact mean over the steps of any regular grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.core.units import HOUR, Bools, Floats, Ints

Shape = Literal["held", "energy", "readings", "rows"]
"""How a series is interpolated:

- "held" is constant over each row, and holds its value through a short gap.
- "energy" is constant over each row, which conserves its integral, and is linear through a short gap.
- "readings" is linear between instantaneous values.
- "rows" is like "energy" for steps at least as long as the rows, and like "readings" for shorter steps.
"""


@dataclass(frozen=True)
class IntervalSeries:
    """Values on intervals that are in order and do not overlap. Times are in seconds since 1970, UTC."""

    start: Ints
    end: Ints
    at: Ints
    """The instant to which a value belongs when it is interpolated."""
    values: Floats
    shape: Shape

    @property
    def resolution(self) -> int:
        """The median length of a row in s."""
        return int(np.median(self.end - self.start))

    def take(self, rows: Ints | Bools, shift: Ints | int = 0) -> "IntervalSeries":
        """The selected rows, moved later by `shift` seconds."""
        start, end, at = (times[rows] + shift for times in (self.start, self.end, self.at))
        return IntervalSeries(start, end, at, self.values[rows], self.shape)

    def within(self, begin: int, end: int, shift: int = 0) -> "IntervalSeries":
        """The part between two times, moved later by `shift` seconds."""
        part = self.take((self.end > begin) & (self.start < end))
        starts, ends, at = (np.clip(times, begin, end) + shift for times in (part.start, part.end, part.at))
        return IntervalSeries(starts, ends, at, part.values, self.shape)

    def gaps(self) -> Ints:
        """The start and end of each gap, as an array with two columns."""
        return np.column_stack([self.end[:-1], self.start[1:]])[self.end[:-1] < self.start[1:]]

    def stretched(self, start: int, end: int) -> "IntervalSeries":
        """The series extended to `start` and `end` by holding its first and last values."""
        begins, ends = np.array([[start, self.end[-1]], [self.start[0], end]])
        held = IntervalSeries(begins, ends, (begins + ends) // 2, self.values[[0, -1]], self.shape)
        return chain([self, held.take(begins < ends)])

    def means(self, edges: Ints, longest_gap: int) -> Floats:
        """Resample the series to its exact mean over each step of a regular grid.

        The interpolant x(t) that `shape` defines is cut at every edge of a step or a row. Each piece is then constant
        or linear, so the midpoint rule is exact:

            mean = sum(x(middle of piece) * length of piece) / length of step

        Parameters
        ----------
        edges : ndarray
            The evenly spaced boundaries of the steps, in UTC seconds.
        longest_gap : int
            The longest gap that is filled, in s.

        Returns
        -------
        ndarray
            One mean for each step. It is NaN if the step touches a longer gap or reaches outside the series.
        """
        step = int(edges[1] - edges[0])
        linear = (self.shape == "readings") | ((self.shape == "rows") & (self.end - self.start > step))
        cuts = np.concatenate([edges, self.start, self.end, self.at if linear.any() else edges[:0]])
        cuts = np.sort(cuts[(cuts >= edges[0]) & (cuts <= edges[-1])])
        cuts = cuts[np.append(True, np.diff(cuts) > 0)]
        # Each piece between two cuts is constant or straight, so its middle gives its mean exactly.
        middle = (cuts[:-1] + cuts[1:]) / 2
        row = np.searchsorted(self.start, middle) - 1
        inside = middle < self.end[row]
        bridged = np.append(self.start[1:] - self.end[:-1] <= longest_gap, False)
        values = self.values[row]
        if self.shape != "held":
            # No line is drawn across a long gap.
            joined = np.where(middle > self.at[row], bridged[row], bridged[row - 1]) if len(self.at) > 1 else False
            values = np.where((linear[row] | ~inside) & joined, np.interp(middle, self.at, self.values), values)
        values[(row < 0) | ~(inside | bridged[row])] = np.nan
        return np.add.reduceat(values * (np.diff(cuts) / step), np.searchsorted(cuts, edges[:-1]))

    def spans(self, longest_gap: int) -> list[tuple[int, int]]:
        """The start and end of each stretch that has no gap longer than `longest_gap`."""
        long = np.flatnonzero(self.start[1:] - self.end[:-1] > longest_gap)
        return list(zip(self.start[[0, *long + 1]].tolist(), self.end[[*long, -1]].tolist(), strict=True))


def join(parts: list[IntervalSeries]) -> IntervalSeries:
    """Merge series by priority: each one contributes the rows that overlap none of those before it."""
    whole = parts[0]
    for part in parts[1:]:
        following = np.append(whole.start, np.iinfo(np.int64).max)[np.searchsorted(whole.end, part.start, "right")]
        whole = chain([whole, part.take(part.end <= following)])
    return whole


def chain(parts: list[IntervalSeries]) -> IntervalSeries:
    """Concatenate series that do not overlap, and sort their rows by time."""
    start, end, at, values = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("start", "end", "at", "values")
    )
    return IntervalSeries(start, end, at, values, parts[0].shape).take(np.argsort(start, kind="stable"))


def row_lengths(starts: Ints) -> Ints:
    """Infer the length of each row in s from the start times.

    A row lasts until the next one starts. If that is 1.5 times the local resolution or more, the row has the length of
    that resolution and a gap follows. The resolution may change within a file.
    """
    if len(starts) < 2:
        return np.full(len(starts), HOUR)
    distance = np.diff(starts)
    usual = int(np.sort(distance)[(len(distance) - 1) // 2])
    # Three equal distances in a row establish a resolution. Fewer are taken to come from missing rows.
    run = np.cumsum(np.append(True, np.diff(distance) != 0))
    regular = (np.bincount(run)[run] >= 3) & (distance <= max(3 * HOUR, usual))
    resolution = np.full(len(distance), usual)
    if regular.any():
        latest = np.maximum.accumulate(np.where(regular, np.arange(len(distance)), regular.argmax()))
        resolution = distance[latest]
    return np.append(np.where(distance < 1.5 * resolution, distance, resolution), resolution[-1])
