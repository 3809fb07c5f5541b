"""An optimal control problem that is put together from blocks, each with its own variables, constraints and costs.

The blocks write CasADi expressions. Apart from the products that they form with `product`, these are linear.
"""

from collections.abc import Callable
from itertools import groupby
from typing import Any, NamedTuple

import casadi
import numpy as np

from harness.core.units import Floats
from harness.model.stages import Stages, Summary
from harness.model.state_space import matrix_powers

Expression = Any
"""A CasADi matrix or a number. A matrix has a row for each stage of the horizon, which is one step or several."""

_CHORD_ENDS = np.array([0.0, 0.05, 0.1, 0.16, 0.23, 0.31, 0.41, 0.55, 0.75, 1.0])
"""The ends of a square's chords, as shares of the largest value. They are closest at the low loads that occur most."""


class Bounded(NamedTuple):
    """A variable or a constraint. Its bounds have its shape, may be infinite, and hold no variable."""

    lower: Expression
    expression: Expression
    upper: Expression


class OptimalControlProblem:
    """It is stated once for the stages of a horizon, and solved again and again with new data.

    `problem["heat"]` is a variable or an expression that an earlier block has named. With `is_exact`, products stay as
    they are. Otherwise they are replaced by piecewise-linear approximations round the last plan. `example` is the data
    of the first solve, which gives the sizes of the parameters.
    """

    def __init__(self, example: Any, stages: Stages, is_exact: bool) -> None:
        self.example = example
        self.stages = stages
        self._is_exact = is_exact
        self.lengths = casadi.DM(stages.lengths)
        """The number of steps in each stage."""
        self._named: dict[str, Expression] = {}
        self.variables: dict[str, Bounded] = {}
        self.constraints: list[Bounded] = []
        self.cost: Expression = casadi.SX(0)
        self.exclusive_pairs: list[tuple[str, str]] = []
        self.guesses: list[tuple[Expression, Expression]] = []
        """For each factor of a product, the symbol of its value in the last plan, and the expression that gives it."""
        self._parameters: list[tuple[Expression, Callable[[Any], Any]]] = []

    def __getitem__(self, name: str) -> Expression:
        return self._named[name]

    def __setitem__(self, name: str, expression: Expression) -> None:
        self._named[name] = expression

    def variable(
        self, name: str, columns: int = 1, lower: Expression = -np.inf, upper: Expression = np.inf
    ) -> Expression:
        """A decision variable with a row for each stage."""
        self[name] = casadi.SX.sym(name, len(self.stages), columns)
        self.variables[name] = _bounded(lower, self[name], upper)
        return self[name]

    def parameter(self, value: Callable[[Any], Any]) -> Expression:
        """A number or a vector that is taken from the data anew for each solve. A vector becomes a column."""
        symbol = casadi.SX.sym("parameter", *np.shape(value(self.example)))
        self._parameters.append((symbol, value))
        return symbol

    def per_step(
        self, value: Callable[[Any], Floats], beyond: float | None = None, how: Summary = "mean"
    ) -> Expression:
        """A parameter that the data has for each step. Past the data's end it is `beyond`, or else the last row."""

        def for_stages(data: Any) -> Floats:
            rows = value(data)
            if missing := self.stages.steps - len(rows):
                rows = np.concatenate(
                    [rows, np.full((missing, *rows.shape[1:]), rows[-1] if beyond is None else beyond)]
                )
            return self.stages.summarised(rows, how)

        return self.parameter(for_stages)

    def state(self, name: str, initial: Expression, transition: Any, inputs: Expression, **bounds: float) -> Expression:
        """A variable for the state at each stage's end. Each step gives x[k+1] = transition x[k] + inputs[k].

        `initial` is the column of values before the horizon. The result is the mean of each stage's start and end.
        """
        following = self.variable(name, initial.numel(), **bounds)
        transition = np.atleast_2d(transition)
        present = one_stage_before(following, initial)
        first = 0
        parts = []
        for length, group in groupby(self.stages.lengths):
            rows = slice(first, first := first + len(list(group)))
            powers = matrix_powers(transition, np.eye(len(transition)), length + 1)
            by_state, by_input = (casadi.sparsify(casadi.DM(each.T)) for each in (powers[-1], powers[:-1].sum(axis=0)))
            parts.append(present[rows, :] @ by_state + inputs[rows, :] @ by_input)
        self.equate(following, casadi.vertcat(*parts))
        return (present + following) / 2

    def constrain(self, lower: Expression, expression: Expression, upper: Expression) -> None:
        """Requires `lower <= expression <= upper` in every entry of an expression that has a row for each stage."""
        self.constraints.append(_bounded(lower, expression, upper))

    def equate(self, left: Expression, right: Expression) -> None:
        self.constrain(0, left - right, 0)

    def keep_within(self, name: str, lower: Callable[[Any], Floats], upper: Callable[[Any], Floats]) -> None:
        """Keeps the named temperatures within the data's bounds, or else pays the comfort price for each K outside."""
        least = self.per_step(lower, -np.inf, "highest")
        most = self.per_step(upper, np.inf, "lowest")
        too_cold = self.variable(f"{name}_too_cold", self[name].shape[1], lower=0)
        too_warm = self.variable(f"{name}_too_warm", self[name].shape[1], lower=0)
        self.constrain(least, self[name] + too_cold - too_warm, most)
        self.add_cost(self.parameter(lambda data: data.comfort_price) * (too_cold + too_warm))

    def exclude_both(self, first: str, second: str) -> None:
        """Requires that in each step, one of two variables with a lower bound of zero is zero."""
        self.exclusive_pairs.append((first, second))

    def add_cost(self, expression: Expression) -> None:
        """Adds its entries to the objective. Each is a cost for one step, and counts for every step of its stage."""
        self.cost += casadi.dot(self.lengths, casadi.sum2(expression))

    def product(
        self, x: Expression, y: Expression, response: float, largest: float, y_of_plan: Expression | None = None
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
        largest : float
            The largest x to expect.
        y_of_plan : Expression, optional
            What y₀ is taken from, if y is a variable that a plan may leave above the value that it stands for.
        """
        if self._is_exact:
            return x * y
        x0, y0 = (casadi.SX.sym("guess", *x.shape) for _ in range(2))
        self.guesses += [(x0, x), (y0, y if y_of_plan is None else y_of_plan)]
        return x0 * y + y0 * x - x0 * y0 + response * (self.square(x, largest) - 2 * x0 * x + x0**2)

    def square(self, x: Expression, largest: float, is_signed: bool = False) -> Expression:
        """x², for a term that the objective wants to be small. Unless `is_signed`, x must not be negative."""
        if self._is_exact:
            return x**2
        ends = largest * _CHORD_ENDS
        square = 0
        for sign in (1, -1) if is_signed else (1,):
            for number, length in enumerate([*np.diff(ends)[:-1], np.inf]):
                chord = self.variable(f"chord_{len(self.variables)}", x.shape[1], 0, length)
                x = x - sign * chord
                square = square + (ends[number] + ends[number + 1]) * chord
        self.equate(x, 0)
        return square

    @property
    def parameters(self) -> Expression:
        return casadi.veccat(*(symbol for symbol, _ in self._parameters))

    def parameter_values(self, data: Any) -> Floats:
        return np.concatenate([np.ravel(value(data), "F") for _, value in self._parameters])


def one_stage_before(values: Expression, first: Expression) -> Expression:
    """The row of stage k − 1 for each stage k. `first` is the column of values before the horizon."""
    return casadi.vertcat(first.T, values[:-1, :]) if values.shape[0] > 1 else first.T


def _bounded(lower: Expression, expression: Expression, upper: Expression) -> Bounded:
    zero = casadi.SX.zeros(*expression.shape)
    return Bounded(zero + lower, expression, zero + upper)
