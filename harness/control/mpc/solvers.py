"""Solves an `OptimalControlProblem`: as a sequence of warm-started linear programmes, or exactly with IPOPT."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import casadi
import numpy as np
from numpy.typing import NDArray

from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.control.mpc.problem_data import ProblemData
from harness.core.errors import RunError
from harness.core.units import Floats
from harness.model.fast_function import FastFunction
from harness.model.optimal_control import Bounded, Expression, OptimalControlProblem

_IPOPT: dict[str, Any] = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "bound_relax_factor": 1e-12, "tol": 1e-10},
}
_NEGLIGIBLE = 1e-6
_SETTLED = 1e-4
"""A plan has converged when a further programme lowers its objective by less than this share."""


class Solution(NamedTuple):
    values: dict[str, Floats]
    """The best value of each variable, with a row for each stage."""
    objective: float


class Solver(ABC):
    """`load` takes the data, after which `solve` may be called several times with other bounds on some variables."""

    def __init__(self, problem: OptimalControlProblem) -> None:
        self.problem = problem
        self._x_lower, self._x, self._x_upper = _stacked(problem.variables.values())
        self._g_lower, self._g, self._g_upper = _stacked(problem.constraints)
        ends = np.cumsum([each.expression.numel() for each in problem.variables.values()]).tolist()
        self._places = dict(zip(problem.variables, map(slice, [0, *ends], ends), strict=False))
        self._lower = self._upper = np.empty(0)

    @abstractmethod
    def load(self, data: ProblemData, elapsed: int = 0, iterations: int = 1) -> None:
        """Takes data that begins `elapsed` steps after the last. Up to `iterations` programmes may be spent on it."""

    @abstractmethod
    def _minimise(self, lower: Floats, upper: Floats) -> tuple[Floats, float]: ...

    def solve(self, fixed: Mapping[str, Floats] | None = None) -> Solution:
        """The best plan in which the first rows of the variables in `fixed` have those values.

        Where both variables of an exclusive pair are positive, the smaller is held at zero, and the problem is solved
        again.
        """
        lower = self._lower.copy()
        upper = self._upper.copy()
        for name, rows in (fixed or {}).items():
            self._part(lower, name)[: len(rows)] = self._part(upper, name)[: len(rows)] = rows
        while True:
            x, objective = self._minimise(lower, upper)
            is_exclusive = True
            for names in self.problem.exclusive_pairs:
                first, second = (self._part(x, name) for name in names)
                if (both := np.minimum(first, second) > _NEGLIGIBLE).any():
                    self._part(upper, names[0])[both & (first < second)] = 0
                    self._part(upper, names[1])[both & (first >= second)] = 0
                    is_exclusive = False
            if is_exclusive:
                return Solution({name: self._part(x, name) for name in self._places}, objective)

    def _part(self, x: Floats, name: str) -> Floats:
        return x[self._places[name]].reshape(-1, len(self.problem.stages)).T


class NonlinearSolver(Solver):
    def __init__(self, problem: OptimalControlProblem) -> None:
        super().__init__(problem)
        limits = [self._x_lower, self._x_upper, self._g_lower, self._g_upper]
        self._limits = casadi.Function("limits", [problem.parameters], limits)
        statement = {"x": self._x, "p": problem.parameters, "f": problem.cost, "g": self._g}
        self._ipopt = casadi.nlpsol("ipopt", "ipopt", statement, _IPOPT)

    def load(self, data: ProblemData, elapsed: int = 0, iterations: int = 1) -> None:
        self._values = self.problem.parameter_values(data)
        self._lower, self._upper, self._low, self._high = (each.full().ravel() for each in self._limits(self._values))

    def _minimise(self, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        found = self._ipopt(p=self._values, lbx=lower, ubx=upper, lbg=self._low, ubg=self._high)
        if not self._ipopt.stats()["success"]:  # a solver that has failed still returns numbers
            raise RunError(f"IPOPT found no plan: {self._ipopt.stats()['return_status']}.")
        return found["x"].full().ravel(), float(found["f"])


class SequentialLpSolver(Solver):
    """Solves a linear programme round the last plan, by the simplex method from the last plan's basis.

    MPC needs one programme a step, since each step of the horizon has been planned many times before it is applied.
    This is known as real-time iteration.
    """

    def __init__(self, problem: OptimalControlProblem) -> None:
        super().__init__(problem)
        x = self._x
        zero = casadi.SX.zeros(self._x.shape)
        guess, guessed = (casadi.veccat(casadi.SX(0, 1), *(pair[side] for pair in problem.guesses)) for side in (0, 1))
        constant, offset = casadi.substitute([problem.cost, self._g], [x], [zero])
        by_row = casadi.jacobian(self._g, x).T
        terms = [constant, casadi.gradient(problem.cost, x), self._x_lower, self._x_upper]
        terms += [self._g_lower - offset, self._g_upper - offset, by_row.nz[:]]
        self._terms = _fast([problem.parameters, guess], terms)
        self._guess_from = _fast([problem.parameters, x], [guessed])
        self._pattern = np.array(by_row.colind()[:-1], np.int32), np.array(by_row.row(), np.int32)
        self._program = LinearProgram()
        self._guess = np.zeros(guess.numel())
        self._basis: NDArray[np.bool_] | None = None
        self._last: Floats | None = None

    def load(self, data: ProblemData, elapsed: int = 0, iterations: int = 1) -> None:
        if self._last is not None:
            self._keep_plan(elapsed)
        self._values = self.problem.parameter_values(data)
        previous = np.inf
        for _ in range(iterations - 1 if self._guess.size else 0):
            self._linearise()
            objective = self.solve().objective
            self._keep_plan(0)
            if previous - objective < _SETTLED * abs(objective):
                break
            previous = objective
        self._linearise()

    def _keep_plan(self, elapsed: int) -> None:
        """Makes the last solution the next starting point, `elapsed` steps later."""
        assert self._last is not None
        self._guess = self._shifted(self._guess_from(self._values, self._last)[0], elapsed)
        self._basis = self._shifted(self._program.basis(), elapsed)

    def _shifted(self, entries: NDArray[Any], elapsed: int) -> NDArray[Any]:
        return entries.reshape(-1, len(self.problem.stages))[:, self.problem.stages.later(elapsed)].ravel()

    def _linearise(self) -> None:
        constant, cost, self._lower, self._upper, low, high, values = self._terms(self._values, self._guess)
        self._constant = constant.item()
        self._bounds = (self._lower, self._upper)
        self._program.load(cost, self._lower, self._upper, Constraints(low, high, *self._pattern, values))
        if self._basis is not None:
            self._program.start_from(self._basis)

    def _minimise(self, lower: Floats, upper: Floats) -> tuple[Floats, float]:
        changed = np.flatnonzero((lower != self._bounds[0]) | (upper != self._bounds[1]))
        self._program.limit_columns(changed, lower[changed], upper[changed])
        self._bounds = lower.copy(), upper.copy()
        objective = self._program.solve(is_cold=self._last is None) + self._constant
        self._last = self._program.first_columns(lower.shape)
        return self._last, objective


def solver_for(problem: OptimalControlProblem) -> Solver:
    _, x, _ = _stacked(problem.variables.values())
    is_linear = casadi.is_linear(casadi.vertcat(problem.cost, _stacked(problem.constraints)[1]), x)
    return SequentialLpSolver(problem) if is_linear else NonlinearSolver(problem)


def _stacked(parts: Iterable[Bounded]) -> Bounded:
    return Bounded(*(casadi.veccat(*each) for each in zip(*parts, strict=True)))


def _fast(inputs: list[Expression], outputs: list[Expression]) -> FastFunction:
    return FastFunction(casadi.Function("terms", inputs, [casadi.densify(each) for each in outputs]))
