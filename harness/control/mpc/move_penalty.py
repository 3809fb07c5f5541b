"""The move penalty `R du²` in a linear programme: chords of the parabola, drawn again until they fit at the answer.

HiGHS's own quadratic solver starts cold on these problems, and cycles on some where R is very small or very large.
"""

import numpy as np

from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.control.mpc.problem_data import ProblemData
from harness.units import Floats

CHORDS = 6
"""On either side of a guess. Each is several times as long as the one before."""
_FINEST = 1e-4
"""Length of the shortest chord, as a share of the capacity for each zone."""
_LEAST_REACH = 1e-3
"""kW. Keeps the chords apart where a power limit leaves no capacity at all."""


class PiecewiseMovePenalty:
    """A row for each step and zone: its change of heat is the guess's, plus chords upwards, less chords downwards."""

    def __init__(self, penalty: float) -> None:
        self._penalty = penalty
        self._guess, self._finest = np.zeros(0), 0.0
        self.last_heat = np.zeros(0)
        """kW into each zone in the step before the plan."""
        self.at_guess = 0.0
        """The penalty of the guess, which the programme's objective leaves out."""

    def add(self, solver: LinearProgram, problem: ProblemData, heat: Floats, first_column: int) -> None:
        """Draws the chords round the moves of this plan."""
        size, zones, weight = heat.size, heat.shape[1], self._penalty / problem.unit
        guess = self._guess = self._moves(problem, heat)
        self.at_guess = weight * float(guess @ guess)
        reach = max(problem.capacity.max(), np.abs(self.last_heat).max(), np.abs(guess).max(), _LEAST_REACH)
        self._finest = _FINEST * reach / zones
        ends = np.r_[0, np.geomspace(self._finest, 3 * reach, CHORDS)]
        direction = np.repeat([1.0, -1.0], CHORDS)
        slopes = np.tile(ends[1:] + ends[:-1], 2)[:, None] + 2 * direction[:, None] * guess
        solver.add_columns(weight * slopes.ravel(), np.tile(np.diff(ends), 2).repeat(size))
        own, sign = np.arange(size), problem.signed(np.ones(heat.shape)).ravel()
        columns = np.column_stack([own, own - zones, first_column + own[:, None] + size * np.arange(2 * CHORDS)])
        values = np.column_stack([sign, np.r_[np.zeros(zones), -sign[:-zones]], np.tile(-direction, (size, 1))])
        fixed = guess + np.r_[self.last_heat, np.zeros(size - zones)]
        solver.add_rows(Constraints.from_table(fixed, fixed, columns, values))

    def fit(self, problem: ProblemData, heat: Floats) -> bool:
        """Whether every move of this plan is on one of the shortest chords."""
        return bool(np.abs(self._moves(problem, heat) - self._guess).max() <= 1.001 * self._finest)

    def _moves(self, problem: ProblemData, heat: Floats) -> Floats:
        return np.diff(problem.signed(heat), axis=0, prepend=self.last_heat[None]).ravel()
