"""The blocks of the problem that MPC and the optimum solve. docs/mpc.md has the same formulas.

Heat is in kW, temperatures are in K, and costs are in multiples of the data's `unit`. A matrix has a row for each step
k and a column for each zone z.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import casadi
import numpy as np

from harness.control.mpc.optimal_control import Expression, OptimalControlProblem
from harness.control.mpc.part_load import BREAKPOINTS
from harness.control.mpc.problem_data import KILO, ProblemData
from harness.units import Floats


def _one_step_before(values: Expression, first: Expression) -> Expression:
    """The row of step k − 1 for each step k. `first` is the column of values before the horizon."""
    return casadi.vertcat(first.T, values[:-1, :]) if values.shape[0] > 1 else first.T


def heat_pump(problem: OptimalControlProblem) -> None:
    """0 ≤ q[k,z] ≤ emitter limit[k,z] and Σz q[k,z] ≤ capacity[k], at a cost of price[k] / COP[k] × Σz q[k,z]."""
    heat = problem.variable("heat", problem.example.zones, lower=0)
    problem["total_heat"] = total = casadi.sum2(heat)
    problem["signed_heat"] = heat * problem.parameter(lambda data: data.signed(np.ones(heat.shape)))
    problem.constrain(-np.inf, heat, problem.parameter(lambda data: data.max_heat().reshape(heat.shape)))
    problem.constrain(-np.inf, total, problem.parameter(lambda data: data.capacity))
    problem.constrain(
        problem.parameter(lambda data: data.first_total or 0.0),
        problem["total_heat"][0],
        problem.parameter(lambda data: np.inf if data.first_total is None else data.first_total),
    )
    problem.add_cost(problem.parameter(lambda data: data.cost) * total)


def zones(problem: OptimalControlProblem) -> None:
    """x[k+1] = A x[k] + B q[k] + w[k], and the air temperatures at the end of step k are C x[k+1]."""
    system = problem.example.system
    A, B, C = (casadi.sparsify(casadi.DM(matrix)) for matrix in (system.state, KILO * system.heat, system.output))
    following = problem.variable("state", len(system.state))
    present = _one_step_before(following, problem.parameter(lambda data: data.state))
    disturbance = problem.parameter(lambda data: data.disturbance)
    problem.equate(following, present @ A.T + problem["signed_heat"] @ B.T + disturbance)
    problem["temperature"] = following @ C.T


def comfort(problem: OptimalControlProblem) -> None:
    """lower[k,z] ≤ T[k,z] + too cold[k,z] − too warm[k,z] ≤ upper[k,z], and each kelvin costs the comfort price."""
    count = problem.example.zones
    too_cold, too_warm = (problem.variable(name, count, lower=0) for name in ("too_cold", "too_warm"))
    lower = problem.parameter(lambda data: data.bounds[:, :count])
    upper = problem.parameter(lambda data: -data.bounds[:, count:])
    problem.constrain(lower, problem["temperature"] + too_cold - too_warm, upper)
    problem.add_cost(problem.parameter(lambda data: data.comfort_price) * (too_cold + too_warm))


def move_penalty(problem: OptimalControlProblem) -> None:
    """A cost of R × (q[k,z] − q[k−1,z])², from Frahm et al. (2023)."""
    heat = problem["signed_heat"]
    moves = heat - _one_step_before(heat, problem.parameter(lambda data: data.last_heat))
    problem.add_cost(problem.parameter(lambda data: data.move_penalty / data.unit) * moves**2)


def part_load(problem: OptimalControlProblem) -> None:
    """load[k] = a × load[k−1] + (1 − a) × Σz q[k,z], at a cost in proportion to load[k]², taken as its chords."""
    assert problem.example.load is not None
    load, square, kept = problem.variable("load"), problem.variable("load_squared"), problem.example.load.kept
    before = _one_step_before(load, problem.parameter(lambda data: data.load and data.load.now))
    problem.equate(load, kept * before + (1 - kept) * problem["total_heat"])
    reach = problem.parameter(lambda data: data.load and data.load.reach)
    for left, right in pairwise(BREAKPOINTS):
        problem.constrain(0, square - (left + right) * reach * load + left * right * reach**2, np.inf)
    problem.add_cost(problem.parameter(lambda data: data.load and data.load.cost) * square)


class Block(NamedTuple):
    add: Callable[[OptimalControlProblem], None]
    applies: Callable[[ProblemData], bool] = lambda _: True


BLOCKS = [
    Block(heat_pump),
    Block(zones),
    Block(comfort),
    Block(move_penalty, lambda data: data.move_penalty > 0),
    Block(part_load, lambda data: data.load is not None),
]
"""A block may use what those before it have named."""


class BlockProblem:
    """Solves the problem as its blocks state it. It has the same methods as the faster `CondensedProblem`."""

    def __init__(self) -> None:
        self._problems: dict[tuple[int, tuple[Block, ...]], OptimalControlProblem] = {}

    def built_for(self, data: ProblemData) -> OptimalControlProblem:
        key = len(data.cost), tuple(block for block in BLOCKS if block.applies(data))
        if key not in self._problems:
            self._problems = {key: OptimalControlProblem(data)}  # the horizon only shrinks, so one is enough
            for block in key[1]:
                block.add(self._problems[key])
        return self._problems[key]

    def plan(self, data: ProblemData) -> Floats:
        """The best heat in kW for each step and zone."""
        return self.built_for(data).solve(data)[0]["heat"]

    def advance(self, data: ProblemData) -> Floats:
        return self.plan(data)[0]

    def choose(self, data: ProblemData, totals: list[float]) -> Floats:
        solutions = [self.built_for(data).solve(replace(data, first_total=total)) for total in totals]
        return min(solutions, key=lambda solution: solution[1])[0]["heat"][0]
