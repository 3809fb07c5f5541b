"""The CasADi model of the office. It is written from the paper and not from the Modelica, so each checks the other."""

from typing import TYPE_CHECKING

import numpy as np

from harness.buildings.symbolic import PART_LOAD_ROUNDING, Values, look_up, state_space, symbols
from harness.core.curve import Curve
from harness.model.heat_pump import HeatPumpPerformance
from harness.model.prediction_model import PredictionModel

if TYPE_CHECKING:
    import casadi

_TABLE_ZONES = 5
"""The heat pump's table is that of an office with this many zones."""


def office_model(values: Values, zones: int) -> PredictionModel:
    """Returns the office's prediction model for MPC. Its matrices are the Jacobians of the equations."""
    arguments = symbols(2 * zones, zones)
    dynamics = state_space(_rooms(values, *arguments), arguments)
    return PredictionModel(dynamics, *_modes(values, zones), air_and_mass=True)


def office_equations(values: Values, zones: int) -> "casadi.Function":
    """Returns the equations of the office, with its heat pump's limits, as a CasADi function in SI units.

    The inputs are `state` (the air temperatures, then the mass temperatures), `request`, `outdoor_temperature`,
    `irradiance` and `gains`. The outputs are the state's `rate`, the `heat` delivered, the electric `power`, and the
    mode's `capacity`.
    """
    import casadi

    arguments = symbols(2 * zones, zones)
    state, request, outdoor, irradiance, gains = arguments
    heating, cooling = _modes(values, zones)
    cools = casadi.sum1(request) < 0
    cop = casadi.if_else(cools, look_up(cooling.cop, outdoor), look_up(heating.cop, outdoor))
    capacity = cop * casadi.if_else(cools, look_up(cooling.power, outdoor), look_up(heating.power, outdoor))
    wanted = casadi.if_else(cools, casadi.fmin(request, 0), casadi.fmax(request, 0))
    modulation = casadi.fabs(casadi.sum1(wanted)) / capacity
    heat = (modulation >= float(values["yMin"]) - PART_LOAD_ROUNDING) * wanted / casadi.fmax(modulation, 1)
    rate = _rooms(values, state, heat, outdoor, irradiance, gains)
    return casadi.Function(
        "office",
        list(arguments),
        [rate, heat, casadi.fabs(casadi.sum1(heat)) / cop, capacity],
        ["state", "request", "outdoor_temperature", "irradiance", "gains"],
        ["rate", "heat", "power", "capacity"],
    )


def _rooms(values: Values, *quantities: "casadi.SX") -> "casadi.SX":
    """Returns the rate of change of the state, for `quantities` in the order of `symbols`.

        Ci dTi/dt = (Tm - Ti)/Ri + (Ta - Ti)/Ra + gs qs + Qh + gains
        Cm dTm/dt = (Ti - Tm)/Ri

    Ti, Tm and Ta are the temperatures of the air, the thermal mass and outdoors. qs is the irradiance, and Qh the heat.
    """
    import casadi

    state, heat, outdoor, irradiance, gains = quantities
    zones = heat.numel()
    factor = np.broadcast_to(values["fac"], zones)
    air_capacity, mass_capacity, outer_resistance, inner_resistance, aperture = (
        casadi.DM(values[name] * factor) for name in ("CAir", "CMas", "ROut", "RMas", "ASol")
    )
    air = state[:zones]
    mass = state[zones:]
    from_mass = (mass - air) / inner_resistance
    into_air = from_mass + (outdoor - air) / outer_resistance + aperture * irradiance + heat + gains
    return casadi.vertcat(into_air / air_capacity, -from_mass / mass_capacity)


def _modes(values: Values, zones: int) -> tuple[HeatPumpPerformance, HeatPumpPerformance]:
    """Returns the heat pump's performance in heating and in cooling."""
    size = float(values["siz"]) * zones / _TABLE_ZONES

    def curve(knots: str, table: str, curvature: str | None = None, scale: float = 1.0) -> Curve:
        bend = scale * np.array(values[curvature]) if curvature and np.any(values[curvature]) else None
        return Curve(np.array(values[knots], dtype=float), scale * np.array(values[table]), bend)

    return (
        HeatPumpPerformance(curve("TTab", "COPTab", "COPCur"), curve("TTab", "PTab", "PCur", size)),
        HeatPumpPerformance(curve("TCooTab", "EERTab"), curve("TCooTab", "PCooTab", scale=size)),
    )
