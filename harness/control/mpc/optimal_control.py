"""An optimal control problem that is put together from blocks, each with its own variables, constraints and costs.

The blocks write CasADi expressions. A problem that turns out to be linear is solved by HiGHS, and any other by IPOPT.
"""

from collections.abc import Callable, Mapping
from typing import Any

import casadi
import numpy as np

from harness.control.mpc.linear_program import Constraints, LinearProgram
from harness.control.mpc.problem_data import ProblemData
from harness.errors import RunError
from harness.units import Floats

Expression = Any
"""A CasADi matrix or a number. A matrix has a row for each step."""

_IPOPT: dict[str, Any] = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "bound_relax_factor": 1e-12, "tol": 1e-10},
}


class OptimalControlProblem:
    """It is built once for a horizon's length, and solved again and again with new data.

    `problem["heat"]` is a variable or an expression that an earlier block has named.
    """

    def __init__(self, example: ProblemData) -> None:
        self.example, self.steps = example, len(example.cost)
        self._named: dict[str, Expression] = {}
        self._variables: dict[str, tuple[Expression, float, float]] = {}
        self._parameters: list[tuple[Expression, Callable[[ProblemData], Any]]] = []
        self._constraints: list[list[Expression]] = []
        self._cost: Expression = 0
        self._solve: Callable[..., tuple[Floats, float]] | None = None

    def __getitem__(self, name: str) -> Expression:
        return self._named[name]

    def __setitem__(self, name: str, expression: Expression) -> None:
        self._named[name] = expression

    def variable(self, name: str, columns: int = 1, lower: float = -np.inf, upper: float = np.inf) -> Expression:
        """A decision variable with a row for each step."""
        self[name] = casadi.MX.sym(name, self.steps, columns)
        self._variables[name] = self[name], lower, upper
        return self[name]

    def parameter(self, value: Callable[[ProblemData], Any]) -> Expression:
        """A number or an array that is taken from the data anew for each solve. A vector becomes a column."""
        symbol = casadi.MX.sym("parameter", *np.shape(value(self.example)))
        self._parameters.append((symbol, value))
        return symbol

    def constrain(self, lower: Expression, expression: Expression, upper: Expression) -> None:
        """Requires `lower <= expression <= upper` in every entry. The bounds may be infinite, and hold no variable."""
        zero = casadi.DM.zeros(expression.shape)
        self._constraints.append([casadi.vec(zero + each) for each in (lower, expression, upper)])

    def equate(self, left: Expression, right: Expression) -> None:
        self.constrain(0, left - right, 0)

    def add_cost(self, expression: Expression) -> None:
        """Adds the sum of its entries to the objective."""
        self._cost += casadi.sum1(casadi.vec(expression))

    def solve(self, data: ProblemData, fixed: Mapping[str, Floats] | None = None) -> tuple[dict[str, Floats], float]:
        """The best value of each variable, and the objective. The variables in `fixed` are held at those values."""
        self._solve = self._solve or self._compile()
        parameters = np.concatenate([np.ravel(value(data), "F") for _, value in self._parameters])
        bounds = [
            np.broadcast_to((fixed or {}).get(name, each), symbol.shape).ravel("F")
            for name, (symbol, *both) in self._variables.items()
            for each in both
        ]
        x, objective = self._solve(parameters, np.concatenate(bounds[::2]), np.concatenate(bounds[1::2]))
        parts = np.split(x, np.cumsum([len(each) for each in bounds[::2]]))
        return {
            name: part.reshape(self.steps, -1, order="F") for name, part in zip(self._variables, parts, strict=False)
        }, objective

    def _compile(self) -> Callable[..., tuple[Floats, float]]:
        x = casadi.veccat(*(symbol for symbol, _, _ in self._variables.values()))
        p = casadi.veccat(*(symbol for symbol, _ in self._parameters))
        lower, g, upper = (casadi.vertcat(*each) for each in zip(*self._constraints, strict=True))
        limits = casadi.Function("limits", [p], [lower, upper])
        if not casadi.is_linear(casadi.vertcat(self._cost, g), x):
            ipopt = casadi.nlpsol("ipopt", "ipopt", {"x": x, "p": p, "f": self._cost, "g": g}, _IPOPT)

            def solve_nonlinear(values: Floats, least: Floats, most: Floats) -> tuple[Floats, float]:
                low, high = limits(values)
                found = ipopt(p=values, lbx=least, ubx=most, lbg=low, ubg=high)
                if not ipopt.stats()["success"]:  # a solver that has failed still returns numbers
                    raise RunError(f"IPOPT found no plan: {ipopt.stats()['return_status']}.")
                return found["x"].full().ravel(), float(found["f"])

            return solve_nonlinear

        derivatives = [casadi.gradient(self._cost, x), casadi.jacobian(g, x).T]
        terms = casadi.Function("terms", [x, p], [self._cost, g, *derivatives])

        def solve_linear(values: Floats, least: Floats, most: Floats) -> tuple[Floats, float]:
            constant, offset, gradient, by_row = terms(0, values)
            low, high = ((each - offset).full().ravel() for each in limits(values))
            rows = Constraints(low, high, *map(np.array, (by_row.colind()[:-1], by_row.row(), by_row.nonzeros())))
            program = LinearProgram()
            program.load(gradient.full().ravel(), least, most, rows)
            objective = program.solve() + float(constant)
            return program.first_columns(least.shape), objective

        return solve_linear
