"""The fast solver for a long period, by partial condensing.

The period is cut into blocks of steps. Within a block the states are eliminated, as in `condensed`, and only the state
at the start of each block stays a variable. See Axehill (2015), "Controlling the level of sparsity in MPC".
"""

import numpy as np

from harness.control.mpc.condensed import COMFORT_TOLERANCE, capacity_rows
from harness.control.mpc.impulse_response import ImpulseResponse, MarginPredictor, worst_violations
from harness.control.mpc.linear_program import Constraints, Indices, LinearProgram
from harness.control.mpc.problem_data import ProblemData
from harness.core.units import Bools, Floats, Ints
from harness.devices.planner import KILO
from harness.model import StateSpace
from harness.model.state_space import matrix_powers

_BLOCK = 32
"""The number of steps in a block. Longer blocks give fewer variables and denser constraints."""
_BOUND_MARGIN = 0.01
"""A comfort bound becomes a constraint when a plan is within this many K of it."""


def solve_partially_condensed(data: ProblemData) -> Floats:
    """The best heat in kW for each step and zone. Comfort bounds are added until the plan violates no further one."""
    system = data.system
    steps = len(data.cost)
    predictor = MarginPredictor(system, steps)
    problem = _PartiallyCondensedProblem(system, data)
    unheated_margins = predictor.margins(data, np.zeros((steps, system.zones)))
    new = worst_violations(unheated_margins)
    active = new.copy()
    first = True
    while True:
        problem.add_bounds(new, unheated_margins[new])
        heat = problem.solve()
        margins = np.where(active, np.inf, predictor.margins(data, heat))
        if margins.min() > -COMFORT_TOLERANCE / 10:
            return heat
        # The first plan is far from the last, so most of the bounds that it violates will not matter.
        new = worst_violations(margins) if first else margins < _BOUND_MARGIN
        first = False
        active |= new


class _PartiallyCondensedProblem:
    """The variables are the heat flows, their effect on the state at each block's start, and the violations in K."""

    def __init__(self, system: StateSpace, data: ProblemData) -> None:
        size, zones = system.heat.shape
        steps = len(data.cost)
        blocks = -(-steps // _BLOCK)
        self._data = data
        self._shape = (steps, zones)
        self._size = size
        self._impulse_response = ImpulseResponse(system, _BLOCK)
        self._program = LinearProgram()
        self._width = steps * zones + blocks * size
        cost, lower, upper = np.zeros((3, self._width))
        cost[: steps * zones] = data.cost.repeat(zones)
        upper[: steps * zones] = data.max_heat()
        lower[steps * zones + size :] = -np.inf
        upper[steps * zones + size :] = np.inf
        capacity = capacity_rows(steps, zones)._replace(high=data.capacity)
        self._program.load(cost, lower, upper, capacity)
        groups = system.groups()
        most = max(len(states) for states, _ in groups)
        self._memory = np.zeros((zones, _BLOCK, most))
        """Each zone's free response C Aᵏ within a block."""
        self._states = np.zeros((zones, most), dtype=int)
        """The indices of the states on which each zone's free response depends."""
        links = []
        for states, members in groups:
            transition = system.state[np.ix_(states, states)]
            decays = matrix_powers(transition, transition, _BLOCK)
            memory = system.output[np.ix_(members, states)] @ decays
            self._memory[members, :, : len(states)] = memory.transpose(1, 0, 2)
            self._states[members, : len(states)] = states
            moved = matrix_powers(transition, system.heat[np.ix_(states, members)] * KILO, _BLOCK)
            links.append(self._links(blocks - 1, states, members, moved[::-1], decays[-1]))
        for rows in links:
            self._program.add_rows(rows)

    def _links(self, count: int, states: Ints, zones: Ints, moved: Floats, decays: Floats) -> Constraints:
        """For one group of zones, the rows that give the states at the start of each block but the first."""
        block = np.arange(count).repeat(len(states))[:, None]
        heat = (block * _BLOCK * self._shape[1]) + (np.arange(_BLOCK)[:, None] * self._shape[1] + zones).ravel()
        by_heat = np.tile(moved.transpose(1, 0, 2).reshape(len(states), -1), (count, 1))
        following = self._state_columns(block + 1, np.tile(states, count)[:, None])
        columns = np.hstack([heat, self._state_columns(block, states), following])
        values = np.hstack([self._signed(by_heat, heat), np.tile(decays, (count, 1)), -np.ones(following.shape)])
        return Constraints.from_table(np.zeros(len(block)), np.zeros(len(block)), columns, values)

    def add_bounds(self, bounds: Bools, unheated_margins: Floats) -> None:
        """Adds these comfort bounds as constraints. `unheated_margins` are their margins under a plan with no heat."""
        steps, bound = bounds.nonzero()
        count = len(steps)
        zones = self._shape[1]
        block, within = np.divmod(steps, _BLOCK)
        upper, zone = np.divmod(bound, zones)
        values, columns = self._impulse_response.rows(within, bound)
        columns = columns + (block * _BLOCK * zones)[:, None]
        values = self._signed(values, columns)
        values[:, -1] = 1.0
        columns[:, -1] = self._width + np.arange(count)
        values = np.hstack([values, self._memory[zone, within] * (1 - 2 * upper[:, None])])
        columns = np.hstack([columns, self._state_columns(block[:, None], self._states[zone])])
        self._program.add_columns(np.full(count, self._data.comfort_price), np.full(count, np.inf))
        self._program.add_rows(Constraints.from_table(-unheated_margins, np.full(count, np.inf), columns, values))
        self._width += count

    def solve(self) -> Floats:
        self._program.solve()
        return self._program.first_columns(self._shape)

    def _state_columns(self, block: Ints, states: Ints) -> Ints:
        return self._shape[0] * self._shape[1] + block * self._size + states

    def _signed(self, values: Floats, heat_columns: Indices) -> Floats:
        sign = self._data.sign
        return values if sign is None else values * sign.take(heat_columns // self._shape[1], mode="clip")
