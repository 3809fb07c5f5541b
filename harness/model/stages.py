"""Move blocking: the far part of a horizon is planned in stages of several steps, with the heat held through each."""

from typing import Literal

import numpy as np

from harness.core.units import HOUR, Floats, Ints

Summary = Literal["mean", "highest", "lowest", "last"]


class Stages:
    """Of `steps` steps of `step` seconds, the first `fine` are stages of their own. Later stages grow to an hour."""

    def __init__(self, steps: int, step: float = HOUR, fine: int | None = None) -> None:
        lengths = [1] * min(fine or steps, steps)
        longest = max(int(HOUR // step), 1)
        while (done := sum(lengths)) < steps:
            lengths.append(min(longest, max(done // 2, 1), steps - done))
        self.steps = steps
        self.lengths = np.array(lengths)
        self._ends = self.lengths.cumsum()
        self._starts = self._ends - self.lengths
        self._middles = self._starts + self.lengths / 2

    def __len__(self) -> int:
        return len(self.lengths)

    def summarised(self, rows: Floats, how: Summary) -> Floats:
        """One row for each stage, from one for each step.

        `highest` and `lowest` are for bounds at a step's end. A stage's end is held to the strictest of those between
        its start and the next stage's end, so that a plan that is straight within each stage keeps them all.
        `last` is for a bound that needs to hold only at a stage's end.
        """
        if len(self) == self.steps:
            return rows
        if how == "last":
            return rows[self._ends - 1]
        if how == "mean":
            return (np.add.reduceat(rows, self._starts).T / self.lengths).T
        strictest = np.maximum if how == "highest" else np.minimum
        return strictest(strictest.reduceat(rows, self._starts), strictest.reduceat(rows, self._ends - 1))

    def later(self, elapsed: int) -> Ints:
        """For each stage of a horizon that begins `elapsed` steps later, the present stage that its middle lies in.

        The stages that lie beyond the present horizon are given themselves.
        """
        found = self._ends.searchsorted(self._middles + elapsed, side="right")
        return np.where(found < len(self), found, np.arange(len(self)))
