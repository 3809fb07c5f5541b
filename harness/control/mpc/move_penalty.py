"""The move penalty `R Δq²` in a linear programme, by successive piecewise-linear approximation.

The parabola is replaced by chords, which are short near the moves of the present plan and long far from them. After
each solve they are centred on the new plan, until that lies on the shortest chords.

HiGHS's own quadratic solver starts cold on these problems, and cycles on some where R is very small or very large.
"""

import numpy as np

from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.control.mpc.problem_data import ProblemData
from harness.core.units import Floats

CHORDS = 6
"""The number of chords on either side of a guess. Each is several times as long as the one before."""
_FINEST = 1e-4
"""The length of the shortest chord, as a share of the capacity for each zone."""
_LEAST_MOVE = 1e-3
"""The chords span at least this many kW, so that they differ even where a power limit leaves no capacity."""


class PiecewiseMovePenalty:
    """Adds a constraint for each step and zone: move = guessed move + Σ chords upwards − Σ chords downwards."""

    def __init__(self) -> None:
        self._guess = np.zeros(0)
        self._finest = 0.0
        self.at_guess = 0.0
        """The penalty of the guess, which the programme's objective leaves out."""

    def add(self, solver: LinearProgram, data: ProblemData, heat: Floats, first_column: int) -> None:
        """Adds chords that are centred on the moves of the plan `heat`, as columns from `first_column` on."""
        size = heat.size
        zones = heat.shape[1]
        weight = data.move_penalty / data.unit
        guess = self._guess = self._moves(data, heat)
        self.at_guess = weight * float(guess @ guess)
        largest_move = max(data.capacity.max(), np.abs(data.last_heat).max(), np.abs(guess).max(), _LEAST_MOVE)
        self._finest = _FINEST * largest_move / zones
        ends = np.r_[0, np.geomspace(self._finest, 3 * largest_move, CHORDS)]
        direction = np.repeat([1.0, -1.0], CHORDS)
        slopes = np.tile(ends[1:] + ends[:-1], 2)[:, None] + 2 * direction[:, None] * guess
        solver.add_columns(weight * slopes.ravel(), np.tile(np.diff(ends), 2).repeat(size))
        own = np.arange(size)
        sign = data.signed(np.ones(heat.shape)).ravel()
        columns = np.column_stack([own, own - zones, first_column + own[:, None] + size * np.arange(2 * CHORDS)])
        values = np.column_stack([sign, np.r_[np.zeros(zones), -sign[:-zones]], np.tile(-direction, (size, 1))])
        fixed = guess + np.r_[data.last_heat, np.zeros(size - zones)]
        solver.add_rows(Constraints.from_table(fixed, fixed, columns, values))

    def has_converged(self, data: ProblemData, heat: Floats) -> bool:
        """Whether every move of this plan is on one of the shortest chords."""
        return bool(np.abs(self._moves(data, heat) - self._guess).max() <= 1.001 * self._finest)

    def _moves(self, data: ProblemData, heat: Floats) -> Floats:
        return np.diff(data.signed(heat), axis=0, prepend=data.last_heat[None]).ravel()
