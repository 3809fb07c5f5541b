"""The programme of a long period: MPC's own within each block of steps, and a state where two blocks meet."""

import numpy as np

from harness.control.mpc.condensed import COMFORT_TOLERANCE, capacity_rows
from harness.control.mpc.impulse_response import ImpulseResponse, MarginPredictor, matrix_powers, worst_violations
from harness.control.mpc.linear_program import Constraints, Indices, LinearProgram
from harness.control.mpc.problem_data import KILO, ProblemData
from harness.model import StateSpace
from harness.units import Bools, Floats, Ints

_BLOCK = 32
"""Steps. Longer blocks mean fewer states and longer rows."""
_NEAR = 0.01
"""K from an edge within which it gets a row."""


def solve_partially_condensed(system: StateSpace, problem: ProblemData) -> Floats:
    """The kW to move in each step and zone. An edge of the band gets a row only once a plan comes near it."""
    steps = len(problem.cost)
    simulation, programme = MarginPredictor(system, steps), _PartiallyCondensedProblem(system, problem)
    unheated = simulation.gaps(problem, np.zeros((steps, system.zones)))
    new = worst_violations(unheated)
    in_play, first = new.copy(), True
    while True:
        programme.add_edges(new, unheated[new])
        heat = programme.solve()
        gaps = np.where(in_play, np.inf, simulation.gaps(problem, heat))
        if gaps.min() > -COMFORT_TOLERANCE / 10:
            return heat
        # The first plan is far from the last, so most of the edges that it crosses will not matter.
        new, first = worst_violations(gaps) if first else gaps < _NEAR, False
        in_play |= new


class _PartiallyCondensedProblem:
    """Columns: the heat, what it has added to the state by each block's start, and the K by which edges are crossed."""

    def __init__(self, system: StateSpace, problem: ProblemData) -> None:
        (size, zones), steps = system.heat.shape, len(problem.cost)
        blocks = -(-steps // _BLOCK)
        self._problem, self._shape, self._size = problem, (steps, zones), size
        self._effects, self._solver = ImpulseResponse(system, _BLOCK), LinearProgram()
        self._width = steps * zones + blocks * size
        cost, lower, upper = np.zeros((3, self._width))
        cost[: steps * zones] = problem.cost.repeat(zones)
        upper[: steps * zones] = problem.most_heat()
        lower[steps * zones + size :], upper[steps * zones + size :] = -np.inf, np.inf
        capacity = capacity_rows(steps, zones)._replace(high=problem.capacity)
        self._solver.load(cost, lower, upper, capacity)
        groups = system.groups()
        most = max(len(states) for states, _ in groups)
        self._memory, self._states = np.zeros((zones, _BLOCK, most)), np.zeros((zones, most), dtype=int)
        """The K in each zone after each step of a block from each state at its start, and which states those are."""
        links = []
        for states, members in groups:
            transition = system.state[np.ix_(states, states)]
            kept = matrix_powers(transition, transition, _BLOCK)
            memory = system.output[np.ix_(members, states)] @ kept
            self._memory[members, :, : len(states)] = memory.transpose(1, 0, 2)
            self._states[members, : len(states)] = states
            moved = matrix_powers(transition, system.heat[np.ix_(states, members)] * KILO, _BLOCK)
            links.append(self._links(blocks - 1, states, members, moved[::-1], kept[-1]))
        for rows in links:
            self._solver.add_rows(rows)

    def _links(self, count: int, states: Ints, zones: Ints, moved: Floats, kept: Floats) -> Constraints:
        """For one group of zones, the rows that give the states at the start of each block but the first."""
        block = np.arange(count).repeat(len(states))[:, None]
        heat = (block * _BLOCK * self._shape[1]) + (np.arange(_BLOCK)[:, None] * self._shape[1] + zones).ravel()
        by_heat = np.tile(moved.transpose(1, 0, 2).reshape(len(states), -1), (count, 1))
        following = self._state_columns(block + 1, np.tile(states, count)[:, None])
        columns = np.hstack([heat, self._state_columns(block, states), following])
        values = np.hstack([self._signed(by_heat, heat), np.tile(kept, (count, 1)), -np.ones(following.shape)])
        return Constraints.from_table(np.zeros(len(block)), np.zeros(len(block)), columns, values)

    def add_edges(self, edges: Bools, unheated: Floats) -> None:
        """Rows for these edges, whose gaps without any heat are given."""
        steps, edge = edges.nonzero()
        count, zones = len(steps), self._shape[1]
        (block, within), (upper, zone) = np.divmod(steps, _BLOCK), np.divmod(edge, zones)
        values, columns = self._effects.rows(within, edge)
        columns = columns + (block * _BLOCK * zones)[:, None]
        values = self._signed(values, columns)
        values[:, -1], columns[:, -1] = 1.0, self._width + np.arange(count)
        values = np.hstack([values, self._memory[zone, within] * (1 - 2 * upper[:, None])])
        columns = np.hstack([columns, self._state_columns(block[:, None], self._states[zone])])
        self._solver.add_columns(np.full(count, self._problem.comfort_price), np.full(count, np.inf))
        self._solver.add_rows(Constraints.from_table(-unheated, np.full(count, np.inf), columns, values))
        self._width += count

    def solve(self) -> Floats:
        self._solver.solve()
        return self._solver.first_columns(self._shape)

    def _state_columns(self, block: Ints, states: Ints) -> Ints:
        return self._shape[0] * self._shape[1] + block * self._size + states

    def _signed(self, values: Floats, heat_columns: Indices) -> Floats:
        sign = self._problem.sign
        return values if sign is None else values * sign.take(heat_columns // self._shape[1], mode="clip")
