"""An optimal control problem that is put together from blocks, each with its own variables, constraints and costs.

The blocks write CasADi expressions. Apart from the products that they form with `product`, these are linear.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import casadi
import numpy as np

from harness.control.mpc.problem_data import ProblemData
from harness.units import Floats

Expression = Any
"""A CasADi matrix or a number. A matrix has a row for each step."""

_CHORD_ENDS = np.array([0.0, 0.05, 0.1, 0.16, 0.23, 0.31, 0.41, 0.55, 0.75, 1.0])
"""The ends of a square's chords, as shares of the reach. They are closest at the low loads that occur most."""


class Bounded(NamedTuple):
    """A variable or a constraint. Its bounds have its shape, may be infinite, and hold no variable."""

    lower: Expression
    expression: Expression
    upper: Expression


class OptimalControlProblem:
    """It is stated once for a horizon of `steps` steps, and solved again and again with new data.

    `problem["heat"]` is a variable or an expression that an earlier block has named. With `is_exact`, products stay as
    they are. Otherwise they are replaced by piecewise-linear approximations round the last plan.
    """

    def __init__(self, example: ProblemData, steps: int, is_exact: bool) -> None:
        self.example, self.steps, self._is_exact = example, steps, is_exact
        self._named: dict[str, Expression] = {}
        self.variables: dict[str, Bounded] = {}
        self.constraints: list[Bounded] = []
        self.cost: Expression = casadi.SX(0)
        self.exclusive_pairs: list[tuple[str, str]] = []
        self.guesses: list[tuple[Expression, Expression]] = []
        """For each factor of a product, the symbol of its value in the last plan, and the expression that gives it."""
        self._parameters: list[tuple[Expression, Callable[[ProblemData], Any]]] = []

    def __getitem__(self, name: str) -> Expression:
        return self._named[name]

    def __setitem__(self, name: str, expression: Expression) -> None:
        self._named[name] = expression

    def variable(
        self, name: str, columns: int = 1, lower: Expression = -np.inf, upper: Expression = np.inf
    ) -> Expression:
        """A decision variable with a row for each step."""
        self[name] = casadi.SX.sym(name, self.steps, columns)
        self.variables[name] = _bounded(lower, self[name], upper)
        return self[name]

    def parameter(self, value: Callable[[Any], Any]) -> Expression:
        """A number or a vector that is taken from the data anew for each solve. A vector becomes a column."""
        symbol = casadi.SX.sym("parameter", *np.shape(value(self.example)))
        self._parameters.append((symbol, value))
        return symbol

    def per_step(self, value: Callable[[Any], Floats], beyond: float | None = None) -> Expression:
        """A parameter with a row for each step. Where the data ends early, it is `beyond`, or else its last row."""

        def padded(data: ProblemData) -> Floats:
            rows = value(data)
            if len(rows) == self.steps:
                return rows
            fill = rows[-1] if beyond is None else beyond
            return np.concatenate([rows, np.full((self.steps - len(rows), *rows.shape[1:]), fill)])

        return self.parameter(padded)

    def constrain(self, lower: Expression, expression: Expression, upper: Expression) -> None:
        """Requires `lower <= expression <= upper` in every entry of an expression that has a row for each step."""
        self.constraints.append(_bounded(lower, expression, upper))

    def equate(self, left: Expression, right: Expression) -> None:
        self.constrain(0, left - right, 0)

    def exclude_both(self, first: str, second: str) -> None:
        """Requires that in each step, one of two variables with a lower bound of zero is zero."""
        self.exclusive_pairs.append((first, second))

    def add_cost(self, expression: Expression) -> None:
        """Adds the sum of its entries to the objective."""
        self.cost += casadi.sum1(casadi.vec(expression))

    def product(
        self, x: Expression, y: Expression, response: float, reach: float, y_of_plan: Expression | None = None
    ) -> Expression:
        """The product x y of two linear expressions, with x ≥ 0, for a term that the objective wants to be small.

        With the distances Δx and Δy from the last plan (x₀, y₀), and a response r such that roughly Δy = r Δx,

            x y  =  x₀ y + y₀ x − x₀ y₀ + Δx Δy  ≈  x₀ y + y₀ x − x₀ y₀ + r Δx²

        The square is replaced by chords. It vanishes once the plan stops changing, so r affects only how fast the plans
        converge. Without it, they would jump between the corners of the linear programme.

        Parameters
        ----------
        x, y : Expression
            The factors.
        response : float
            The response r.
        reach : float
            The largest x to expect.
        y_of_plan : Expression, optional
            What y₀ is taken from, if y is a variable that a plan may leave above the value that it stands for.
        """
        if self._is_exact:
            return x * y
        x0, y0 = (casadi.SX.sym("guess", *x.shape) for _ in range(2))
        self.guesses += [(x0, x), (y0, y if y_of_plan is None else y_of_plan)]
        return x0 * y + y0 * x - x0 * y0 + response * (self.square(x, reach) - 2 * x0 * x + x0**2)

    def square(self, x: Expression, reach: float, is_signed: bool = False) -> Expression:
        """x², for a term that the objective wants to be small. Unless `is_signed`, x must not be negative."""
        if self._is_exact:
            return x**2
        ends, square = reach * _CHORD_ENDS, 0
        for sign in (1, -1) if is_signed else (1,):
            for number, length in enumerate([*np.diff(ends)[:-1], np.inf]):
                chord = self.variable(f"chord_{len(self.variables)}", x.shape[1], 0, length)
                x, square = x - sign * chord, square + (ends[number] + ends[number + 1]) * chord
        self.equate(x, 0)
        return square

    @property
    def parameters(self) -> Expression:
        return casadi.veccat(*(symbol for symbol, _ in self._parameters))

    def parameter_values(self, data: ProblemData) -> Floats:
        return np.concatenate([np.ravel(value(data), "F") for _, value in self._parameters])


def _bounded(lower: Expression, expression: Expression, upper: Expression) -> Bounded:
    zero = casadi.SX.zeros(*expression.shape)
    return Bounded(zero + lower, expression, zero + upper)
