"""Compares expressions by their values at seeded random points."""

from collections.abc import Iterable, Iterator

import casadi as ca
import numpy as np

from harness.export.embedded import values
from harness.export.embedded.dae import Dae, DaeVariable, VariableRole
from harness.export.embedded.values import Value

_TOLERANCE = 1e-9  # relative; rumoca folds constants, which changes the rounding
# Where the variables are drawn, so that conditions on fractions, temperatures, powers and the time go both ways.
_RANGES = [(0, 1), (-30, 30), (260, 330), (-5e3, 5e3), (0, 1e5)] * 3
# By what the parameters are multiplied, so that conditions on them go both ways.
_FACTORS = [(0.5, 2), (0, 0.1), (10, 1000), (-2, 2), (0.9, 1.1)] * 3


class Samples:
    """Random values for all variables. `defaults` has a row for each variable and the time, and a column per point."""

    def __init__(self, dae: Dae) -> None:
        self._variables = [variable for variable in dae.variables if variable.role is not VariableRole.CALCULATED]
        self._symbols = values.column([*(variable.value for variable in self._variables), dae.time])
        random, count = np.random.default_rng(0), len(self._variables) + 1
        self.defaults = np.column_stack([random.uniform(*limits, count) for limits in _RANGES])
        factors = np.column_stack([random.uniform(*limits, count) for limits in _FACTORS])
        self._changed = self.defaults.copy()
        for row, variable in enumerate(self._variables):
            if variable.role is VariableRole.PARAMETER:
                self.defaults[row], self._changed[row] = variable.start, (variable.start or 1) * factors[row]
            elif variable.type != "Real":
                choices = (0, 1) if variable.type == "Boolean" else (1, 2, 3)
                self.defaults[row] = self._changed[row] = random.choice(choices, len(_RANGES))

    def changing(self, parameters: Iterable[DaeVariable] | None = None) -> np.ndarray:
        """The points with other values for these parameters, or for all."""
        if parameters is None:
            return self._changed
        chosen = set(parameters)
        is_changed = [*(variable in chosen for variable in self._variables), False]
        return np.where(np.array(is_changed)[:, None], self._changed, self.defaults)

    def function(self, expressions: Iterable[Value]) -> ca.Function:
        return ca.Function("sampled", [self._symbols], [values.column(expressions)])


def at(function: ca.Function, points: np.ndarray) -> np.ndarray:
    return np.array(function(points)).reshape(-1, points.shape[1])


def agree(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each row, whether it is the same at every point."""
    return np.asarray(np.isclose(first, second, rtol=_TOLERANCE, atol=0, equal_nan=True).all(axis=1))


def unmatched(residuals: np.ndarray, others: np.ndarray) -> list[int]:
    """The rows of `residuals` whose magnitude, at some point, no remaining row of `others` has."""
    return sorted({row for column in zip(residuals.T, others.T, strict=True) for row in _unmatched_at(*column)})


def _unmatched_at(residuals: np.ndarray, others: np.ndarray) -> Iterator[int]:
    finite = np.flatnonzero(np.isfinite(residuals))  # a point outside a function's domain shows nothing
    candidates = np.sort(np.abs(others[np.isfinite(others)])).tolist()
    position = 0
    for size, row in sorted(zip(np.abs(residuals[finite]).tolist(), finite.tolist(), strict=True)):
        while position < len(candidates) and candidates[position] < size * (1 - _TOLERANCE):
            position += 1
        if position < len(candidates) and candidates[position] <= size * (1 + _TOLERANCE):
            position += 1
        else:
            yield row
