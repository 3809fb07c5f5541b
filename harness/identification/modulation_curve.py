"""Fits how a request becomes heat where the two are not equal, and with that the heat pump's true capacity."""

import numpy as np

from harness.core.curve import Curve
from harness.core.units import Bools, Floats
from harness.identification.dataset import Dataset
from harness.model.heat_pump import Modulation

_KNOTS = 5
_LEAST_REQUEST = 0.05
_FEWEST_ROWS = 50
_STATIC = 0.1
"""The curve is kept if its root mean square error is below this share of the heat's. A lagging emitter's is not."""
_IDLE = 0.01
"""Less heat than this share of the most is what is left from the step before."""


def is_running(record: Dataset) -> Bools:
    heat = record.heat.sum(axis=1)
    return (record.request.sum(axis=1) > 0) & (heat > _IDLE * heat.max())


def fit_modulation(record: Dataset, stated: Curve) -> tuple[Modulation, Curve] | None:
    """Returns the heating's modulation and its true capacity in W, or None if no static curve explains the heat.

    With the request's share u of the stated capacity C, and the outdoor temperature T, the heat is

        Q = C(T) × (a + b T) × g(u),    g(1) = 1

    where g is piecewise linear and rises. The two factors are fitted by alternating least squares.
    """
    if record.delivered is None or not (record.shared or record.zones == 1):
        return None
    capacity = stated(record.outdoor_temperature)
    share = record.request.sum(axis=1) / np.maximum(capacity, 1e-9)
    rows = record.measured & (share >= _LEAST_REQUEST)
    if (running := rows & is_running(record)).sum() < _FEWEST_ROWS:
        return None
    knots = np.linspace(share[running].min(), 1, _KNOTS)
    rows &= share >= knots[0]
    heat = record.delivered.sum(axis=1)[rows] / capacity[rows]
    outdoor = record.outdoor_temperature[rows]
    weights = np.column_stack([np.interp(share[rows], knots, unit) for unit in np.eye(_KNOTS)])
    straight = np.diff(np.eye(_KNOTS), 2, axis=0)  # continues the curve to requests that the experiment never made
    warmer = outdoor - outdoor.mean()
    slope = 0.0
    for _ in range(10):
        design = np.vstack([weights * (1 + slope * warmer)[:, None], straight])
        curve: Floats = np.linalg.lstsq(design, np.r_[heat, np.zeros(len(straight))])[0]
        usual = weights @ curve
        slope = float(np.linalg.lstsq((usual * warmer)[:, None], heat - usual)[0][0])
    if np.linalg.norm(usual * (1 + slope * warmer) - heat) > _STATIC * np.linalg.norm(heat) or curve[-1] <= 0:
        return None
    curve = np.maximum.accumulate(np.maximum(curve, 0))
    factor = np.maximum(1 + slope * (stated.knots - outdoor.mean()), 0.1) * curve[-1]
    return Modulation(knots, curve / curve[-1]), Curve(stated.knots, stated.values * factor)
