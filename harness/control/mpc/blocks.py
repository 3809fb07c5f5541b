"""The blocks of the problem that MPC and the optimum solve. docs/mpc.md has the same formulas.

Heat and power are in kW, temperatures are in K, and costs are in multiples of the data's `unit`. A matrix has a row for
each stage k and a column for each zone z. The formulas are those for stages of one step.
"""

from functools import partial
from itertools import pairwise

import casadi
import numpy as np

from harness.control.mpc import grid
from harness.control.mpc.part_load import BREAKPOINTS
from harness.control.mpc.problem_data import ProblemData
from harness.devices.planner import KILO, TIE_BREAK, Block
from harness.model.optimal_control import OptimalControlProblem, one_stage_before

_RUNNING_LOADS = (0.0, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0)
"""The ends of the chords, as shares of the full load."""


def zone_heat(problem: OptimalControlProblem) -> None:
    """0 ≤ q[k,z] ≤ emitter limit[k,z]. The heat pump draws Σz q[k,z] / COP[k] for it."""
    count = problem.example.zones
    heat = problem.variable("heat", count, 0, problem.per_step(lambda data: data.max_heat().reshape(-1, count)))
    problem["room_heat"] = problem["all_heat"] = casadi.sum2(heat)
    problem["signed_heat"] = heat * problem.per_step(lambda data: data.signed(np.ones((len(data.cost), count))))
    problem["power"] = problem.per_step(lambda data: data.power_per_heat) * problem["room_heat"]


def zones(problem: OptimalControlProblem) -> None:
    """x[k+1] = A x[k] + B q[k] + w[k], and the air temperatures at the end of step k are C x[k+1]."""
    system = problem.example.system
    B, C = (casadi.sparsify(casadi.DM(matrix)) for matrix in (KILO * system.heat, system.output))
    inputs = problem["signed_heat"] @ B.T + problem.per_step(lambda data: data.disturbance)
    problem["mean_state"] = problem.state("state", problem.parameter(lambda data: data.state), system.state, inputs)
    problem["temperature"] = problem["state"] @ C.T


def comfort(problem: OptimalControlProblem) -> None:
    """lower[k,z] ≤ T[k,z] + too cold[k,z] − too warm[k,z] ≤ upper[k,z], and each kelvin costs the comfort price."""
    count = problem.example.zones
    problem.keep_within("temperature", lambda data: data.bounds[:, :count], lambda data: -data.bounds[:, count:])


def move_penalty(problem: OptimalControlProblem) -> None:
    """A cost of R × (q[k,z] − q[k−1,z])², from Frahm et al. (2023)."""
    heat = problem["signed_heat"]
    largest = max(problem.example.capacity.max(), 1) / problem.example.zones
    moves = heat - one_stage_before(heat, problem.parameter(lambda data: data.last_heat))
    weight = problem.per_step(lambda data: np.full(len(data.cost), data.move_penalty / data.unit), beyond=0)
    problem.add_cost(weight / problem.lengths**2 * casadi.sum2(problem.square(moves, largest, is_signed=True)))


def part_load(problem: OptimalControlProblem) -> None:
    """load[k] = a × load[k−1] + (1 − a) × Σz q[k,z] adds a power in proportion to load[k]², taken as its chords."""
    assert problem.example.load is not None
    square = problem.variable("load_squared")
    decay = problem.example.load.decay
    now = problem.parameter(lambda data: data.load.now)
    problem.state("load", now, decay, (1 - decay) * problem["room_heat"])
    load = problem["load"]
    largest = problem.parameter(lambda data: data.load.greatest)
    for left, right in pairwise(BREAKPOINTS):
        problem.constrain(0, square - (left + right) * largest * load + left * right * largest**2, np.inf)
    problem["power"] += problem.per_step(lambda data: data.load.power) * square


def supply_temperature(problem: OptimalControlProblem) -> None:
    """s[k] ≥ each emitter's mean temperature + its heat / conductance. It adds slope[k] × Σz q[k,z] × (s[k] − s₀).

    s₀ is the supply temperature of the COP's own curve. A supply above the highest costs the comfort price.
    """
    circuit, reference, _, response, greatest_heat = problem.example.supply
    node = casadi.sparsify(casadi.DM(circuit.node))
    resistance = casadi.sparsify(casadi.DM(KILO * circuit.resistance))
    needed = problem["mean_state"] @ node.T + problem["heat"] @ resistance.T - reference

    supply = problem.variable("supply", 1, circuit.lowest - reference, circuit.highest - reference)
    excess = problem.variable("supply_excess", lower=0)
    problem.constrain(0, casadi.repmat(supply + excess, 1, needed.shape[1]) - needed, np.inf)
    problem.add_cost(problem.parameter(lambda data: data.comfort_price) * excess)
    problem.add_cost(TIE_BREAK * supply)  # or it could stay high in a step without heat, and make heat look expensive

    actual = casadi.DM.ones(len(problem.stages)) * (circuit.lowest - reference)
    for column in casadi.horzsplit(needed):
        actual = casadi.fmax(actual, column)
    product = problem.product(problem["room_heat"], supply, response, greatest_heat, actual)
    problem["power"] += problem.per_step(lambda data: data.supply.slope) * product


def running(problem: OptimalControlProblem) -> None:
    """The heat pump runs for a share r[k] of the stage, at a load of Q[k] / r[k] between its least and its full load.

    That adds running power × r + steepness × Q² / r, which is the convex hull of being off and being on. The second
    term is taken as its chords. What both add at the full load is in 1/COP already, and so is taken off.
    """
    share = problem.variable("running", 1, 0, 1)
    square = problem.variable("running_load_squared")
    heat = problem["all_heat"]
    full = problem.per_step(lambda data: data.running.full)
    problem.constrain(0, full * share - heat, np.inf)
    problem.constrain(0, heat - problem.per_step(lambda data: data.running.least) * share, np.inf)
    for left, right in pairwise(_RUNNING_LOADS):
        problem.constrain(0, square - (left + right) * full * heat + left * right * full**2 * share, np.inf)
    problem["power"] += problem.per_step(lambda data: data.running.power) * share
    problem["power"] += problem.per_step(lambda data: data.running.steepness) * square
    problem["power"] -= problem.per_step(lambda data: data.running.per_heat) * problem["room_heat"]


def capacity(problem: OptimalControlProblem) -> None:
    """The heat for the zones and the devices together is at most capacity[k]."""
    total = problem.variable("total_heat", 1, 0, problem.per_step(lambda data: data.capacity))
    problem.equate(total, problem["all_heat"])


def backup_heater(problem: OptimalControlProblem) -> None:
    """Heat beyond the compressor's capacity comes from a heater, whose COP is 1."""
    rated = problem.per_step(lambda data: data.heater)
    heater = problem.variable("heater", 1, 0, rated)
    problem.constrain(-np.inf, problem["all_heat"] - heater, problem.per_step(lambda data: data.capacity) - rated)
    problem["power"] += (1 - problem.per_step(lambda data: data.power_per_heat)) * heater


def given_power(problem: OptimalControlProblem) -> None:
    """The heat pump draws what has been planned for it elsewhere, and no heat is left to choose."""
    problem.variable("heat", problem.example.zones, 0, 0)
    problem["power"] = problem.per_step(lambda data: data.given_power)


def purchase(problem: OptimalControlProblem) -> None:
    """Without a site, all of the heat pump's power is bought at price[k]."""
    problem.add_cost(problem.per_step(lambda data: data.price, beyond=0) * problem["power"])


def terminal_value(problem: OptimalControlProblem) -> None:
    """What the building and the devices have stored at the horizon's end earns its value."""
    problem.cost -= problem["state"][-1, :] @ problem.parameter(lambda data: data.terminal.state)
    for name in problem.example.terminal.stores:
        problem.cost -= problem[name][-1] * problem.parameter(partial(_worth_of_store, name))


def _worth_of_store(name: str, data: ProblemData) -> float:
    assert data.terminal is not None
    return data.terminal.stores[name]


def blocks_for(data: ProblemData) -> list[Block]:
    """The blocks that this data needs. A block may use what those before it have named."""
    heated = [block for planner in data.planners if planner.takes_heat for block in planner.blocks()]
    electric = [block for planner in data.planners if not planner.takes_heat for block in planner.blocks()]
    heat_pump: list[Block | None] = [
        zone_heat,
        zones,
        comfort,
        move_penalty if data.move_penalty > 0 else None,
        part_load if data.load else None,
        supply_temperature if data.supply else None,
        *heated,
        running if data.running else None,
        capacity,
        backup_heater if data.heater is not None else None,
    ]
    blocks: list[Block | None] = [
        *(heat_pump if data.given_power is None else [given_power]),
        *electric,
        grid.grid if data.grid else purchase,
        grid.import_limit if data.grid and data.grid.most_bought is not None else None,
        terminal_value if data.terminal else None,
    ]
    return [block for block in blocks if block]
