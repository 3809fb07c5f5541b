"""Levenberg and Marquardt's method within bounds.

SciPy's `least_squares` only approaches a bound, and most coefficients of a building's network belong on theirs: at 0.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from harness.units import Floats

Residuals = Callable[[Floats], tuple[Floats, Callable[[], Floats]]]
"""From parameters to the residuals, and a function that gives their Jacobian."""

_LEAST_GAIN = 3e-3
"""A step that lowers the cost by a smaller share than this, twice running, ends the search."""


def bounded_least_squares(
    residuals: Residuals, start: Floats, lower: Floats, upper: Floats, floor: float, most_steps: int
) -> tuple[Floats, float, Floats]:
    """Returns the parameters, the sum of squares plus `floor`, and JᵀJ. Gains well below `floor` are not sought."""
    values = np.clip(start, lower, upper)
    errors, jacobian = residuals(values)
    cost, damping, stalls = errors @ errors + floor, 1e-3, 0
    scale, curvature = np.zeros(len(values)), np.eye(len(values))
    for _ in range(most_steps if np.isfinite(cost) else 0):
        slope = jacobian()
        curvature, gradient = slope.T @ slope, slope.T @ errors
        if not np.isfinite(curvature).all():
            break
        scale = np.maximum(0.5 * scale, np.sqrt(np.diag(curvature)) + 1e-9)
        free = (lower < upper) & ((values < upper) | (gradient > 0))
        while damping < 1e6:
            trial = values.copy()
            room = (values - lower)[free]
            trial[free] += _step(curvature[np.ix_(free, free)], gradient[free], scale[free], damping, room)
            trial = np.clip(np.where(trial - lower < 1e-12, lower, trial), lower, upper)
            new_errors, new_jacobian = residuals(trial)
            if (new_cost := new_errors @ new_errors + floor) < cost:
                break
            damping *= 6
        else:
            break
        stalls = stalls + 1 if new_cost > cost * (1 - _LEAST_GAIN) else 0
        values, errors, jacobian, cost, damping = trial, new_errors, new_jacobian, new_cost, max(damping / 8, 1e-10)
        if stalls == 2:
            break
    return values, float(cost) if np.isfinite(cost) else np.inf, curvature


def _step(curvature: Floats, gradient: Floats, scale: Floats, damping: float, room: Floats) -> Floats:
    """The least of the damped quadratic, where no parameter falls by more than its `room`."""
    root = np.linalg.cholesky(curvature / np.outer(scale, scale) + damping * np.eye(len(scale)))
    shifted = root.T @ (room * scale) - np.linalg.solve(root, gradient / scale)
    return nnls(root.T, shifted, maxiter=100 * len(scale))[0] / scale - room
