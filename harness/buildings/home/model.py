"""The CasADi model of the home. It is written from docs/home.md and not from the Modelica, so each checks the other."""

from typing import TYPE_CHECKING

import numpy as np

from harness.buildings.symbolic import PART_LOAD_ROUNDING, Values, look_up, state_space, symbols
from harness.core.curve import Curve
from harness.model.heat_pump import HeatPumpPerformance, SupplyDependence
from harness.model.prediction_model import PredictionModel
from harness.model.water import SupplyCircuit, TankModel

if TYPE_CHECKING:
    import casadi

WATER = 4.186e6
"""The volumetric heat capacity of water. [J/(m³·K)]"""


def home_model(values: Values, has_tank: bool = True) -> PredictionModel:
    """Returns the home's prediction model for MPC. Its state is the air, mass and emitter temperatures."""
    area = np.atleast_1d(values["A"])
    zones = len(area)
    arguments = symbols(3 * zones, zones)
    limits = float(values["TSupMin"]), float(values["TSupMax"])
    supply = SupplyCircuit(np.eye(zones, 3 * zones, 2 * zones), np.diag(1 / (values["hWat"] * area)), *limits)
    tank = TankModel(
        WATER * float(values["VTan"]), *(float(values[name]) for name in ("UATan", "TAmb", "GTan", "TTanSupMax"))
    )
    dynamics = state_space(_rooms(values, *arguments), arguments)
    return PredictionModel(
        dynamics, _heat_pump(values), air_and_mass=True, supply=supply, tank=tank if has_tank else None
    )


def home_equations(values: Values) -> "casadi.Function":
    """Returns the equations of the home, with its heat pump's limits, as a CasADi function in SI units.

    The inputs are `state` (the air, mass and emitter temperatures, then the tank's), `request`, `tank_request`,
    `outdoor_temperature`, `irradiance`, `gains` and `hot_water`. The outputs are the state's `rate`, the `heat` and the
    `tank_heat` delivered, the electric `power`, the `capacity`, and the rooms' `supply_temperature`.
    """
    import casadi

    area = np.atleast_1d(values["A"])
    pump = _heat_pump(values)
    assert pump.supply and pump.most_heat
    zones = len(area)
    state, request, outdoor, irradiance, gains = symbols(3 * zones + 1, zones)
    tank_request = casadi.SX.sym("tank_request")
    hot_water = casadi.SX.sym("hot_water")
    emitters = state[2 * zones : 3 * zones]
    tank = state[3 * zones]
    conductance = casadi.DM(values["hWat"] * area)

    capacity = look_up(pump.most_heat, outdoor)
    asked = casadi.fmax(casadi.vertcat(request, tank_request), 0)
    asked *= casadi.sum1(asked) >= (float(values["yMin"]) - PART_LOAD_ROUNDING) * capacity
    headroom = casadi.vertcat(
        conductance * (values["TSupMax"] - emitters), values["GTan"] * (values["TTanSupMax"] - tank)
    )
    possible = casadi.fmin(asked, casadi.fmax(headroom, 0))
    tank_heat = casadi.fmin(possible[zones], capacity)
    rooms = possible[:zones]
    heat = rooms * casadi.fmin((capacity - tank_heat) / casadi.fmax(casadi.sum1(rooms), 1e-9), 1)

    supply = casadi.mmax(emitters + heat / conductance)
    supplies = casadi.fmax(casadi.vertcat(supply, tank + tank_heat / values["GTan"]), values["TSupMin"])
    weight = (supplies - pump.supply.reference) / (pump.supply.hotter - pump.supply.reference)
    per_heat = (1 - weight) / look_up(pump.cop, outdoor) + weight / look_up(pump.supply.cop, outdoor)
    power = casadi.dot(per_heat, casadi.vertcat(casadi.sum1(heat), tank_heat))

    drawn = hot_water * casadi.fmin(casadi.fmax((tank - values["TCol"]) / (values["TTap"] - values["TCol"]), 0), 1)
    tank_rate = (tank_heat - drawn - values["UATan"] * (tank - values["TAmb"])) / (WATER * values["VTan"])
    rate = casadi.vertcat(_rooms(values, state, heat, outdoor, irradiance, gains), tank_rate)
    return casadi.Function(
        "home",
        [state, request, tank_request, outdoor, irradiance, gains, hot_water],
        [rate, heat, tank_heat, power, capacity, supply],
        ["state", "request", "tank_request", "outdoor_temperature", "irradiance", "gains", "hot_water"],
        ["rate", "heat", "tank_heat", "power", "capacity", "supply_temperature"],
    )


def _rooms(values: Values, *quantities: "casadi.SX") -> "casadi.SX":
    """Returns the rates of the air, mass and emitter temperatures, for `quantities` in the order of `symbols`."""
    import casadi

    state, heat, outdoor, irradiance, gains = quantities
    zones = heat.numel()
    area = casadi.DM(values["A"])
    air, mass, emitter = (state[part * zones : (part + 1) * zones] for part in range(3))
    links = np.reshape(values["GZon"], (zones, zones))
    from_neighbours = casadi.DM(links + links.T - np.diag((links + links.T).sum(axis=1))) @ air
    from_mass = values["hMas"] * (mass - air)
    from_emitter = values["hEmi"] * (emitter - air)
    into_air = from_mass + from_emitter + values["uAir"] * (outdoor - air) + (from_neighbours + gains) / area
    into_mass = values["uMas"] * (outdoor - mass) + values["aSol"] * irradiance - from_mass
    into_emitter = heat / area - from_emitter
    return casadi.vertcat(into_air / values["cAir"], into_mass / values["cMas"], into_emitter / values["cEmi"])


def _heat_pump(values: Values) -> HeatPumpPerformance:
    knots, low, high = (np.array(values[name]) for name in ("TTab", "COPLowTab", "COPHigTab"))
    capacity = np.array(values["capTab"]) * values["QRat_flow"]
    supply = SupplyDependence(float(values["TSupLow"]), float(values["TSupHig"]), Curve(knots, high))
    return HeatPumpPerformance(
        Curve(knots, low), Curve(knots, capacity / low), supply=supply, most_heat=Curve(knots, capacity)
    )
