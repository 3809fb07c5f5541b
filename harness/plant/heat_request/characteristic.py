"""The heat that each control input gives at each level, as one upward sweep on a spare instance shows it."""

from dataclasses import dataclass

import numpy as np

from harness.core.units import Floats

_JUMP = 0.05
"""The share of the full heat that the first step of a sweep must exceed to count as a minimum part load."""


@dataclass(frozen=True)
class Characteristic:
    """For each input, the levels over which its heat rises, and that heat in W. Both are strictly increasing."""

    levels: tuple[Floats, ...]
    heats: tuple[Floats, ...]
    minimum_heat: float
    """The total heat in W at the minimum part load, or 0 if the heat rises smoothly from zero."""
    resolution: float
    """The heat in W by which the true minimum may lie below `minimum_heat`, between two levels of the sweep."""

    @classmethod
    def from_sweep(cls, levels: Floats, heats: Floats) -> "Characteristic | None":
        """Builds the characteristic from a sweep, or returns None if an input only switches on and off.

        `heats` is in W, with a row for each of the `levels` and a column for each input.
        """
        heats = np.maximum.accumulate(heats, axis=0)
        spans = heats[-1] - heats[0]
        rising = np.diff(heats, axis=0) > 1e-6 * np.maximum(spans, 1)
        if (rising.sum(axis=0) < 3).any():
            return None
        # The last rise ends in saturation, and the first may begin in a dead band, so neither gives the slope.
        rows = [np.flatnonzero(each)[:-1] + 1 for each in rising.T]
        total = heats.sum(axis=1) - heats[0].sum()
        first, second = total[np.flatnonzero(rising.any(axis=1))[:2] + 1]
        jumps = first > _JUMP * total[-1] and first > 5 * (second - first)
        return cls(
            tuple(levels[each] for each in rows),
            tuple(heats[each, column] for column, each in enumerate(rows)),
            float(first) if jumps else 0.0,
            float(second - first) * 1.5,
        )

    def heat_at(self, level: Floats) -> Floats:
        return np.array(list(map(_extrapolated, level, self.levels, self.heats)))

    def level_for(self, heat: Floats) -> Floats:
        return np.array(list(map(_extrapolated, heat, self.heats, self.levels)))


def _extrapolated(x: float, xs: Floats, ys: Floats) -> float:
    """Interpolates linearly, and extrapolates with the slope of the first or the last interval."""
    right = min(max(int(np.searchsorted(xs, x)), 1), len(xs) - 1)
    return float(ys[right - 1] + (x - xs[right - 1]) * (ys[right] - ys[right - 1]) / (xs[right] - xs[right - 1]))
