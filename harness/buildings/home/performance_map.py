"""The home's performance map, from the test points of a data sheet."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np

from harness.core.units import ZERO_CELSIUS, Floats
from harness.scenario.home import DataSheetPoint

_OUTDOOR = np.array([-20.0, -15, -7, 2, 7, 12, 20])
_COP_35 = np.array([2.06, 2.34, 2.84, 3.50, 3.92, 4.36, 5.14])
_COP_55 = np.array([1.28, 1.43, 1.73, 2.17, 2.45, 2.77, 3.35])
_CAPACITY = np.array([0.70, 0.82, 1.00, 1.15, 1.25, 1.25, 1.25])
"""The model's own map. It lends its shape where a data sheet says nothing."""
DEFAULT_MAP = {"TTab": _OUTDOOR + ZERO_CELSIUS, "COPLowTab": _COP_35, "COPHigTab": _COP_55, "capTab": _CAPACITY}
_LOW = 35.0
_HIGH = 55.0
_LOWEST = 25.0


def performance_map(points: Sequence[DataSheetPoint]) -> dict[str, Any]:
    """The Modelica parameters of a map through the points.

    1/COP is linear in the supply temperature. At each outdoor temperature that has points at two or more supply
    temperatures, that line is fitted to them. Where there is one point, the line takes its relative slope from the
    neighbours, or from the model's own map. Beyond the coldest and the warmest point, the model's own map is scaled to
    meet them. The capacity is the mean of the points' `heat_kw`, and is extended in the same way.
    """
    for one, other in combinations(sorted(points, key=lambda point: point.supply), 2):
        if one.supply < other.supply and one.outdoor >= other.outdoor and one.cop < other.cop:
            raise ValueError(
                f"in `data_sheet`, the COP is {one.cop:g} at A{one.outdoor:g}/W{one.supply:g} and {other.cop:g} at "
                f"A{other.outdoor:g}/W{other.supply:g}. It must fall as the supply temperature rises"
            )
    outdoor = np.unique([point.outdoor for point in points])
    groups = [[point for point in points if point.outdoor == each] for each in outdoor]
    supply = [np.array([point.supply - _LOW for point in group]) for group in groups]
    inverse = [np.array([1 / point.cop for point in group]) for group in groups]
    lines = {at: np.polyfit(s, y, 1) for at, s, y in zip(outdoor, supply, inverse, strict=True) if len(s) > 1}
    slopes = {at: slope / intercept for at, (slope, intercept) in lines.items()}
    if not all(0 <= slope < 1 / (_LOW - _LOWEST) for slope in np.round(list(slopes.values()), 12)):
        raise ValueError("the COP changes with the supply temperature as no heat pump's does. Check `data_sheet`")
    slopes = slopes or dict(zip(_OUTDOOR, (_COP_35 / _COP_55 - 1) / (_HIGH - _LOW), strict=True))
    knots = np.unique([*_OUTDOOR[(outdoor[0] > _OUTDOOR) | (outdoor[-1] < _OUTDOOR)], *outdoor])
    slope = np.maximum(np.interp(knots, list(slopes), list(slopes.values())), 0)
    at_low = [np.mean(1 + slope[knots == at] * s) / y.mean() for at, s, y in zip(outdoor, supply, inverse, strict=True)]
    cop = _extended(knots, outdoor, np.array(at_low), _COP_35)
    values = {"TTab": knots + ZERO_CELSIUS, "COPLowTab": cop, "COPHigTab": cop / (1 + slope * (_HIGH - _LOW))}
    heat = {group[0].outdoor: [point.heat_kw for point in group if point.heat_kw] for group in groups}
    if not (rated := {at: 1000 * np.mean(each) for at, each in heat.items() if each}):
        return values | {"capTab": np.interp(knots, _OUTDOOR, _CAPACITY)}
    capacity = _extended(knots, np.array(list(rated)), np.array(list(rated.values())), _CAPACITY)
    return values | {"capTab": capacity / capacity.max(), "QRat_flow": capacity.max()}


def _extended(knots: Floats, outdoor: Floats, values: Floats, shape: Floats) -> Floats:
    """Interpolates the values linearly, and goes on beyond their ends in proportion to a row of the model's own map."""
    nearest = np.clip(knots, outdoor[0], outdoor[-1])
    return np.interp(knots, outdoor, values) * np.interp(knots, _OUTDOOR, shape) / np.interp(nearest, _OUTDOOR, shape)
