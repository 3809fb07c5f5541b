"""The blocks for the supply temperature, the tank, the battery and the grid, in the units of `blocks`."""

from collections.abc import Callable
from typing import Any

import casadi
import numpy as np

from harness.control.mpc.optimal_control import OptimalControlProblem
from harness.control.mpc.problem_data import KILO, TIE_BREAK
from harness.units import Floats

_Bounds = Callable[[Any], Floats]
_EXCESS_PRICE = 1000
"""The price of 1 kW above the import limit, in comfort prices. The heat from it may warm a tank for many steps."""


def soft_band(problem: OptimalControlProblem, name: str, lower: _Bounds, upper: _Bounds) -> None:
    """Keeps the named temperatures within the data's bounds, or else pays the comfort price for each kelvin outside."""
    least, most = problem.per_step(lower, -np.inf, "highest"), problem.per_step(upper, np.inf, "lowest")
    columns = problem[name].shape[1]
    too_cold, too_warm = (problem.variable(f"{name}_{side}", columns, lower=0) for side in ("too_cold", "too_warm"))
    problem.constrain(least, problem[name] + too_cold - too_warm, most)
    problem.add_cost(problem.parameter(lambda data: data.comfort_price) * (too_cold + too_warm))


def supply_temperature(problem: OptimalControlProblem) -> None:
    """s[k] ≥ each emitter's mean temperature + its heat / conductance. It adds slope[k] × Σz q[k,z] × (s[k] − s₀).

    s₀ is the supply temperature of the COP's own curve. A supply above the highest costs the comfort price.
    """
    assert problem.example.supply is not None
    circuit, reference, _, response, reach = problem.example.supply
    node, resistance = (casadi.sparsify(casadi.DM(each)) for each in (circuit.node, KILO * circuit.resistance))
    needed = problem["mean_state"] @ node.T + problem["heat"] @ resistance.T - reference
    supply = problem.variable("supply", 1, circuit.lowest - reference, circuit.highest - reference)
    excess = problem.variable("supply_excess", lower=0)
    problem.constrain(0, casadi.repmat(supply + excess, 1, needed.shape[1]) - needed, np.inf)
    problem.add_cost(problem.parameter(lambda data: data.comfort_price) * excess)
    problem.add_cost(TIE_BREAK * supply)  # or it could stay high in a step without heat, and make heat look expensive
    actual = casadi.DM.ones(len(problem.stages)) * (circuit.lowest - reference)
    for column in casadi.horzsplit(needed):
        actual = casadi.fmax(actual, column)
    product = problem.product(problem["room_heat"], supply, response, reach, actual)
    problem["power"] += problem.per_step(lambda data: data.supply.slope) * product


def tank(problem: OptimalControlProblem) -> None:
    """T[k+1] = ambient + a × (T[k] − ambient) + b × (heat[k] − hot water[k]), within the tank's band.

    The coil needs a supply of T + heat / conductance. Its mean over a step sets the COP, and its end value is limited.
    """
    assert problem.example.tank is not None and problem.example.supply is not None
    model, (kept, rise) = problem.example.tank.model, problem.example.tank.response
    heat, coil = problem.variable("tank_heat", lower=0), KILO / model.conductance
    inputs = (1 - kept) * model.ambient + rise * (heat - problem.per_step(lambda data: data.tank.hot_water, beyond=0))
    mean = problem.state("tank_temperature", problem.parameter(lambda data: data.tank.temperature), kept, inputs)
    soft_band(problem, "tank_temperature", lambda data: data.tank.band[:, 0], lambda data: data.tank.band[:, 1])
    highest = problem.parameter(lambda data: max(model.highest_supply, data.tank.temperature, model.ambient))
    problem.constrain(-np.inf, problem["tank_temperature"] + coil * heat, highest)
    supply = mean + coil * heat - problem.example.supply.reference
    product = problem.product(heat, supply, coil + rise / 2, problem.example.supply.reach)
    problem["power"] += problem.per_step(lambda data: data.tank.power_per_heat) * heat
    problem["power"] += problem.per_step(lambda data: data.supply.slope) * product
    problem["all_heat"] += heat


def shared_power_limit(problem: OptimalControlProblem) -> None:
    """Under a power limit, the zones and the tank each use up a share of it for each kW of heat."""
    shares = problem.per_step(lambda data: data.tank.shares)
    problem.constrain(-np.inf, shares[:, 0] * problem["room_heat"] + shares[:, 1] * problem["tank_heat"], 1)


def battery(problem: OptimalControlProblem) -> None:
    """charge[k+1] = charge[k] + η × charging[k] − discharging[k] / η, in kW × steps. It never does both at once."""
    assert problem.example.battery is not None
    _, capacity, most, efficiency = problem.example.battery
    charging, discharging = (problem.variable(name, 1, 0, most) for name in ("charging", "discharging"))
    now = problem.parameter(lambda data: data.battery.charge)
    problem.state("charge", now, 1.0, efficiency * charging - discharging / efficiency, lower=0, upper=capacity)
    problem.exclude_both("charging", "discharging")
    problem.add_cost(TIE_BREAK * (charging + discharging))
    problem["power"] += charging - discharging


def grid(problem: OptimalControlProblem) -> None:
    """bought[k] − sold[k] = power[k] + household[k] − (PV[k] − curtailed[k]), each direction at its own price.

    Only a surplus that may not be sold is curtailed, and never while buying. So where selling costs money, curtailing
    is priced as selling is. A tie goes to selling, and else to curtailing, so that free electricity is not wasted.
    """
    pv = problem.per_step(lambda data: data.grid.pv)
    household = problem.per_step(lambda data: data.grid.household)
    bought = problem.variable("bought", lower=0)
    sold = problem.variable("sold", 1, 0, problem.per_step(lambda data: data.grid.most_sold))
    curtailed = problem.variable("curtailed", 1, 0, casadi.fmax(pv - household, 0))
    problem.equate(bought - sold, problem["power"] + household - pv + curtailed)

    problem.equate(problem.variable("surplus", lower=0), sold + curtailed)
    problem.exclude_both("bought", "surplus")

    price = problem.per_step(lambda data: data.price, beyond=0)
    feed_in = problem.per_step(lambda data: data.grid.feed_in, beyond=0)
    tie_break = TIE_BREAK * problem.per_step(lambda data: np.where(data.grid.most_sold > 0, 1, -0.5))
    problem.add_cost(price * bought - feed_in * sold + (casadi.fmax(-feed_in, 0) + tie_break) * curtailed)


def import_limit(problem: OptimalControlProblem) -> None:
    """bought[k] ≤ import limit + excess[k]. An excess costs far more than the comfort that it could buy.

    A hard limit would leave no plan where the household alone needs more and the battery is empty.
    """
    excess = problem.variable("import_excess", lower=0)
    problem.constrain(-np.inf, problem["bought"] - excess, problem.per_step(lambda data: data.grid.most_bought))
    problem.add_cost(problem.parameter(lambda data: _EXCESS_PRICE * max(data.comfort_price, 1)) * excess)
