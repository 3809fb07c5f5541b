"""What the CasADi models of the bundled buildings share."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from harness.core.curve import Curve
from harness.core.units import Floats
from harness.model.state_space import StateSpace

if TYPE_CHECKING:
    import casadi

Values = Mapping[str, float | Floats]
"""The FMU's parameters by name."""

PART_LOAD_ROUNDING = 1e-9
"""A heat pump still runs at a modulation this far below its minimum part load."""


def symbols(states: int, zones: int) -> tuple["casadi.SX", ...]:
    """The state, the heat, the outdoor temperature, the irradiance and the internal gains."""
    import casadi

    sizes = {"state": states, "heat": zones, "outdoor_temperature": 1, "irradiance": 1, "gains": zones}
    return tuple(casadi.SX.sym(name, size) for name, size in sizes.items())


def state_space(rate: "casadi.SX", arguments: tuple["casadi.SX", ...]) -> StateSpace:
    """The matrices of a rate that is linear in the `symbols`. The first states are the zones' air temperatures."""
    import casadi

    state, heat, outdoor, irradiance, gains = arguments
    jacobians = [casadi.jacobian(rate, by) for by in (state, heat, casadi.vertcat(outdoor, irradiance), gains)]
    at_zero = casadi.Function("linear", list(arguments), [*jacobians, rate])(0, 0, 0, 0, 0)
    by_state, by_heat, by_weather, by_gains, offset = (matrix.full() for matrix in at_zero)
    return StateSpace(by_state, by_heat, by_weather, by_gains, offset.ravel(), np.eye(heat.numel(), state.numel()))


def look_up(curve: Curve, temperature: "casadi.SX") -> "casadi.SX":
    """Evaluates a curve symbolically, as its first value plus the part of each interval's rise that has been passed."""
    import casadi

    width = np.diff(curve.knots)
    part = casadi.fmin(casadi.fmax((temperature - casadi.DM(curve.knots[:-1])) / casadi.DM(width), 0), 1)
    rise = casadi.DM(np.diff(curve.values)) * part
    if curve.curvature is not None:
        left, right = (casadi.DM(bend * width**2 / 6) for bend in (curve.curvature[:-1], curve.curvature[1:]))
        rise += left * ((1 - part) ** 3 - (1 - part)) + right * (part**3 - part)
    return float(curve.values[0]) + casadi.sum1(rise)
