"""Table interpolation as expressions, in place of the standard library's C code. HarnessSupport.mo calls it."""

import operator
from collections.abc import Callable, Sequence

import casadi as ca

from harness.export.embedded import values
from harness.export.embedded.values import ModelError, UnsupportedError, Value, choose, divide, numeric

# The ordinals of Modelica.Blocks.Types.Smoothness and Extrapolation.
LINEAR, CONSTANT = 1, 3
HOLD, EXTEND, PERIODIC, FORBIDDEN = 1, 2, 3, 4

Require = Callable[[Value, str], None]
_at_most, _below = numeric(operator.le), numeric(operator.lt)


def read_table(
    require: Require, table: Value, column: Value, u: Value, smoothness: int, extrapolation: int, on_file: bool
) -> Value:
    _check(table, smoothness, on_file, least=1)
    return _interpolate(require, table[:, 0], values.subscript(table, [None, column]), u, smoothness, extrapolation)


def read_grid(
    require: Require, table: Value, u1: Value, u2: Value, smoothness: int, extrapolation: int, on_file: bool
) -> Value:
    """Interpolates in a two-dimensional table, whose first column has the knots of u1 and first row those of u2."""
    _check(table, smoothness, on_file, least=2)
    along = [_interpolate(require, table[0, 1:], row[1:], u2, smoothness, extrapolation) for row in table[1:]]
    return _interpolate(require, table[1:, 0], along, u1, smoothness, extrapolation)


def _check(table: Value, smoothness: int, on_file: bool, least: int) -> None:
    if on_file:
        raise UnsupportedError("a table on file (tableOnFile=true; write it into the model, or make it an input)")
    if smoothness not in (LINEAR, CONSTANT):
        raise UnsupportedError(
            "a table with spline interpolation (its smoothness can be LinearSegments or ConstantSegments)"
        )
    if len(table) < least:
        raise ModelError("a table has no values")


def _interpolate(
    require: Require, x: Sequence[Value], y: Sequence[Value], u: Value, smoothness: int, extrapolation: int
) -> Value:
    """Interpolates the points (x, y) at u. Two equal values of x make a jump."""
    if len(x) == 1:
        return y[0]
    rising: Value = True
    for i in range(len(x) - 1):
        rising = values.both(rising, _at_most(x[i], x[i + 1]))
    require(rising, "the knots of a table are not in increasing order")
    if extrapolation == PERIODIC:
        period = x[-1] - x[0]
        u = u - numeric(ca.floor)(divide(u - x[0], period)) * period
    elif extrapolation == FORBIDDEN:
        require(
            values.both(_at_most(x[0], u), _at_most(u, x[-1])), "a table with NoExtrapolation is read outside its knots"
        )

    slopes = [choose(_below(x[i], x[i + 1]), divide(y[i + 1] - y[i], x[i + 1] - x[i]), 0.0) for i in range(len(x) - 1)]
    extends = extrapolation == EXTEND
    result = y[0] + slopes[0] * (u - x[0]) if extends else y[0]
    for i, slope in enumerate(slopes):
        result = choose(_at_most(x[i], u), y[i] + slope * (u - x[i]) if smoothness == LINEAR else y[i], result)
    return choose(_at_most(x[-1], u), y[-1] + slopes[-1] * (u - x[-1]) if extends else y[-1], result)
