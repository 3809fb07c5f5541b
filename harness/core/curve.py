"""A heat pump's COP or capacity as a function of the outdoor temperature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from harness.core.units import ZERO_CELSIUS, Floats


@dataclass(frozen=True, eq=False)
class Curve:
    """A table of values against the outdoor temperature in K. Beyond its first and last knot it is constant."""

    knots: Floats
    values: Floats
    curvature: Floats | None = None
    """The second derivative at each knot, which makes the curve a cubic spline. Without it the curve is linear."""

    def __call__(self, temperature: ArrayLike) -> Floats:
        at = np.asarray(temperature, dtype=float)
        line = np.interp(at, self.knots, self.values)
        if self.curvature is None:
            return line
        place = np.interp(at, self.knots, np.arange(len(self.knots)))
        left = np.minimum(place.astype(int), len(self.knots) - 2)
        part = place - left
        width = self.knots[left + 1] - self.knots[left]
        bend = (2 - part) * self.curvature[left] + (1 + part) * self.curvature[left + 1]
        return line - width**2 / 6 * part * (1 - part) * bend


def stated_curve(given: object) -> Curve | None:
    """Returns the curve for a scenario's number, or for its rows of outdoor °C and a value.

    Anything else gives None.
    """
    if not isinstance(given, float | Sequence):
        return None
    celsius, values = np.array([(0, given)] if isinstance(given, float) else given, float).T
    return Curve(celsius + ZERO_CELSIUS, values)
