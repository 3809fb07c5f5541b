"""The cost of a COP that falls with the load, in a linear programme.

The electric power then has a term in heat × load, where the load is the heat after a first-order lag. That product is
not convex. Summed over a period of heating it nearly equals load², which is convex and is approximated by its chords.
"""

import numpy as np

from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.control.mpc.problem_data import ProblemData

BREAKPOINTS = np.array([0.0, 0.06, 0.13, 0.22, 0.35, 0.57, 1.0])
"""The ends of the chords, as shares of the greatest capacity. They are closest at the low loads that occur most."""
PIECES = len(BREAKPOINTS) - 1


def add_part_load_cost(solver: LinearProgram, data: ProblemData, zones: int, first_column: int) -> None:
    """Adds a variable for each step and chord, which sum to the step's load, and the lag's equation for each step."""
    assert data.load is not None
    power, decay, now, greatest = data.load
    cost = data.price * power
    count = len(cost)
    ends = greatest * BREAKPOINTS
    lengths = np.r_[np.diff(ends)[:-1], np.inf]
    solver.add_columns(np.outer(cost, ends[1:] + ends[:-1]).ravel(), np.tile(lengths, count))
    own = first_column + np.arange(count * PIECES).reshape(count, PIECES)
    columns = np.hstack([np.arange(count * zones).reshape(count, zones), own - PIECES, own])
    values = np.ones(columns.shape)
    fixed = np.zeros(count)
    values[:, :zones] = decay - 1
    values[:, zones:-PIECES] = -decay
    values[0, zones:-PIECES] = 0.0
    fixed[0] = decay * now
    solver.add_rows(Constraints.from_table(fixed, fixed, columns, values))
