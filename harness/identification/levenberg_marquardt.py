"""The Levenberg-Marquardt method for nonlinear least squares, with bounds on the parameters.

SciPy's `least_squares` is not used because its default method only approaches a bound, whereas most coefficients of a
thermal network must end exactly on their lower bound of 0.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from harness.core.units import Floats

Residuals = Callable[[Floats], tuple[Floats, Callable[[], Floats]]]
"""A function of the parameters that returns the residuals, and a function that computes their Jacobian."""

_MIN_GAIN = 3e-3
"""The search ends when two steps in a row each lower the cost by less than this share."""


def bounded_least_squares(
    residuals: Residuals, start: Floats, lower: Floats, upper: Floats, floor: float, most_steps: int
) -> tuple[Floats, float, Floats]:
    """Minimises the sum of squared residuals r within bounds.

    With the Jacobian J, each step δ minimises

        |r + J δ|² + λ |D δ|²

    subject to the lower bounds, and is then clipped to the upper ones. The diagonal matrix D follows the norms of J's
    columns. The damping λ rises until a step lowers the cost, and falls after it.

    Parameters
    ----------
    residuals : Residuals
    start, lower, upper : ndarray
        The initial parameters and their bounds. Equal bounds hold a parameter fixed.
    floor : float
        A constant that is added to the cost, so that the search does not pursue gains far below it.
    most_steps : int
        The limit on the number of iterations.

    Returns
    -------
    values : ndarray
        The best parameters found.
    cost : float
        The sum of squares plus `floor`, or infinity if the residuals at the start are not finite.
    curvature : ndarray
        JᵀJ from the last iteration.

    References
    ----------
    D. W. Marquardt (1963), "An algorithm for least-squares estimation of nonlinear parameters", Journal of the Society
    for Industrial and Applied Mathematics 11.
    """
    values = np.clip(start, lower, upper)
    errors, jacobian = residuals(values)
    cost = errors @ errors + floor
    damping = 1e-3
    stalls = 0
    scale = np.zeros(len(values))
    curvature = np.eye(len(values))
    for _ in range(most_steps if np.isfinite(cost) else 0):
        slope = jacobian()
        curvature = slope.T @ slope
        gradient = slope.T @ errors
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
        stalls = stalls + 1 if new_cost > cost * (1 - _MIN_GAIN) else 0
        values = trial
        errors = new_errors
        jacobian = new_jacobian
        cost = new_cost
        damping = max(damping / 8, 1e-10)
        if stalls == 2:
            break
    return values, float(cost) if np.isfinite(cost) else np.inf, curvature


def _step(curvature: Floats, gradient: Floats, scale: Floats, damping: float, room: Floats) -> Floats:
    """Returns the damped step, in which no parameter falls by more than its `room`, by non-negative least squares."""
    root = np.linalg.cholesky(curvature / np.outer(scale, scale) + damping * np.eye(len(scale)))
    shifted = root.T @ (room * scale) - np.linalg.solve(root, gradient / scale)
    return nnls(root.T, shifted, maxiter=100 * len(scale))[0] / scale - room
