"""One quantity over time on a file's own intervals, and its mean over the steps of any grid."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from harness.units import HOUR, Bools, Floats, Ints

Shape = Literal["held", "energy", "readings", "rows"]
"""
How values run between the rows:
- held: constant over a row, and on through a short gap;
- energy: constant over a row, which keeps its integral, and interpolated through a short gap;
- readings: a line through instants;
- rows: like `energy` on a grid as coarse as the rows, so that they pass as they stand; like `readings` on a finer one.
"""


@dataclass(frozen=True)
class IntervalSeries:
    """Rows that have a value, in order and not overlapping. Times are UTC seconds."""

    start: Ints
    end: Ints
    at: Ints
    """The instant to which a value belongs when it is interpolated."""
    values: Floats
    shape: Shape

    @property
    def resolution(self) -> int:
        return int(np.median(self.end - self.start))

    def take(self, rows: Ints | Bools, shift: Ints | int = 0) -> "IntervalSeries":
        start, end, at = (times[rows] + shift for times in (self.start, self.end, self.at))
        return IntervalSeries(start, end, at, self.values[rows], self.shape)

    def within(self, begin: int, end: int, shift: int = 0) -> "IntervalSeries":
        """The rows between two times, cut at both."""
        part = self.take((self.end > begin) & (self.start < end))
        starts, ends, at = (np.clip(times, begin, end) + shift for times in (part.start, part.end, part.at))
        return IntervalSeries(starts, ends, at, part.values, self.shape)

    def gaps(self) -> Ints:
        """A row of (from, to) for each stretch without a value."""
        return np.column_stack([self.end[:-1], self.start[1:]])[self.end[:-1] < self.start[1:]]

    def stretched(self, start: int, end: int) -> "IntervalSeries":
        """With the first value held back to `start` and the last on to `end`."""
        begins, ends = np.array([[start, self.end[-1]], [self.start[0], end]])
        held = IntervalSeries(begins, ends, (begins + ends) // 2, self.values[[0, -1]], self.shape)
        return chain([self, held.take(begins < ends)])

    def means(self, edges: Ints, longest_gap: int) -> Floats:
        """The mean between each two edges; NaN where that touches a long gap or lies outside the rows."""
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
        """The stretches between long gaps."""
        long = np.flatnonzero(self.start[1:] - self.end[:-1] > longest_gap)
        return list(zip(self.start[[0, *long + 1]].tolist(), self.end[[*long, -1]].tolist(), strict=True))


def join(parts: list[IntervalSeries]) -> IntervalSeries:
    """All rows of the first series, and those of each later one that lie where there are none yet."""
    whole = parts[0]
    for part in parts[1:]:
        following = np.append(whole.start, np.iinfo(np.int64).max)[np.searchsorted(whole.end, part.start, "right")]
        whole = chain([whole, part.take(part.end <= following)])
    return whole


def chain(parts: list[IntervalSeries]) -> IntervalSeries:
    """The rows of all the series, which do not overlap, in order."""
    start, end, at, values = (
        np.concatenate([getattr(part, name) for part in parts]) for name in ("start", "end", "at", "values")
    )
    return IntervalSeries(start, end, at, values, parts[0].shape).take(np.argsort(start, kind="stable"))


def row_lengths(starts: Ints) -> Ints:
    """How long each row lasts: until the next, unless that is later than the resolution around it explains."""
    if len(starts) < 2:
        return np.full(len(starts), HOUR)
    distance = np.diff(starts)
    usual = int(np.sort(distance)[(len(distance) - 1) // 2])
    # Three equal distances on end make a resolution. Fewer are rows left out.
    run = np.cumsum(np.append(True, np.diff(distance) != 0))
    regular = (np.bincount(run)[run] >= 3) & (distance <= max(3 * HOUR, usual))
    resolution = np.full(len(distance), usual)
    if regular.any():
        latest = np.maximum.accumulate(np.where(regular, np.arange(len(distance)), regular.argmax()))
        resolution = distance[latest]
    return np.append(np.where(distance < 1.5 * resolution, distance, resolution), resolution[-1])
