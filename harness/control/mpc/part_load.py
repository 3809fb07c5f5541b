"""A COP that falls with load, in a linear programme: chords of the parabola that it makes of the electric power.

The electricity has a term in heat × load, where the load is the heat behind a lag. Over any spell of heating that sums
to nearly the same as load², which is convex.
"""

import numpy as np

from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.control.mpc.problem_data import ProblemData

_ENDS = np.array([0.0, 0.06, 0.13, 0.22, 0.35, 0.57, 1.0])
"""Of the chords, as shares of the heat pump's greatest capacity. They are shortest where it runs most."""
PIECES = len(_ENDS) - 1


def add_part_load_cost(solver: LinearProgram, problem: ProblemData, zones: int, first_column: int) -> None:
    """Columns: each step's chords, which add up to its load. A row for each step lags that behind the heat."""
    assert problem.load is not None
    cost, kept, now, reach = problem.load
    count, ends = len(cost), reach * _ENDS
    lengths = np.r_[np.diff(ends)[:-1], np.inf]
    solver.add_columns(np.outer(cost, ends[1:] + ends[:-1]).ravel(), np.tile(lengths, count))
    own = first_column + np.arange(count * PIECES).reshape(count, PIECES)
    columns = np.hstack([np.arange(count * zones).reshape(count, zones), own - PIECES, own])
    values, fixed = np.ones(columns.shape), np.zeros(count)
    values[:, :zones], values[:, zones:-PIECES] = kept - 1, -kept
    values[0, zones:-PIECES], fixed[0] = 0.0, kept * now
    solver.add_rows(Constraints.from_table(fixed, fixed, columns, values))
