"""The blocks of the problem that MPC and the optimum solve. docs/mpc.md has the same formulas.

Heat and power are in kW, temperatures are in K, and costs are in multiples of the data's `unit`. A matrix has a row for
each stage k and a column for each zone z. The formulas are those for stages of one step.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import casadi
import numpy as np

from harness.control.mpc import device_blocks
from harness.control.mpc.device_blocks import soft_band
from harness.control.mpc.optimal_control import OptimalControlProblem, one_stage_before
from harness.control.mpc.part_load import BREAKPOINTS
from harness.control.mpc.problem_data import KILO, ProblemData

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
    soft_band(problem, "temperature", lambda data: data.bounds[:, :count], lambda data: -data.bounds[:, count:])


def move_penalty(problem: OptimalControlProblem) -> None:
    """A cost of R × (q[k,z] − q[k−1,z])², from Frahm et al. (2023)."""
    heat, reach = problem["signed_heat"], max(problem.example.capacity.max(), 1) / problem.example.zones
    moves = heat - one_stage_before(heat, problem.parameter(lambda data: data.last_heat))
    weight = problem.per_step(lambda data: np.full(len(data.cost), data.move_penalty / data.unit), beyond=0)
    problem.add_cost(weight / problem.lengths**2 * casadi.sum2(problem.square(moves, reach, is_signed=True)))


def part_load(problem: OptimalControlProblem) -> None:
    """load[k] = a × load[k−1] + (1 − a) × Σz q[k,z] adds a power in proportion to load[k]², taken as its chords."""
    assert problem.example.load is not None
    square, kept, now = problem.variable("load_squared"), problem.example.load.kept, lambda data: data.load.now
    problem.state("load", problem.parameter(now), kept, (1 - kept) * problem["room_heat"])
    load = problem["load"]
    reach = problem.parameter(lambda data: data.load.reach)
    for left, right in pairwise(BREAKPOINTS):
        problem.constrain(0, square - (left + right) * reach * load + left * right * reach**2, np.inf)
    problem["power"] += problem.per_step(lambda data: data.load.power) * square


def running(problem: OptimalControlProblem) -> None:
    """The heat pump runs for a share r[k] of the stage, at a load of Q[k] / r[k] between its least and its full load.

    That adds running power × r + steepness × Q² / r, which is the convex hull of being off and being on. The second
    term is taken as its chords. What both add at the full load is in 1/COP already, and so is taken off.
    """
    share, square = problem.variable("running", 1, 0, 1), problem.variable("running_load_squared")
    heat, full = problem["all_heat"], problem.per_step(lambda data: data.running.full)
    problem.constrain(0, full * share - heat, np.inf)
    problem.constrain(0, heat - problem.per_step(lambda data: data.running.least) * share, np.inf)
    for left, right in pairwise(_RUNNING_LOADS):
        problem.constrain(0, square - (left + right) * full * heat + left * right * full**2 * share, np.inf)
    problem["power"] += problem.per_step(lambda data: data.running.power) * share
    problem["power"] += problem.per_step(lambda data: data.running.steepness) * square
    problem["power"] -= problem.per_step(lambda data: data.running.per_heat) * problem["room_heat"]


def capacity(problem: OptimalControlProblem) -> None:
    """The heat for the zones and the tank together is at most capacity[k]."""
    total = problem.variable("total_heat", 1, 0, problem.per_step(lambda data: data.capacity))
    problem.equate(total, problem["all_heat"])


def purchase(problem: OptimalControlProblem) -> None:
    """Without a site, all of the heat pump's power is bought at price[k]."""
    problem.add_cost(problem.per_step(lambda data: data.price, beyond=0) * problem["power"])


def terminal_value(problem: OptimalControlProblem) -> None:
    """The stored heat and the battery's charge at the horizon's end earn their value."""
    problem.cost -= problem["state"][-1, :] @ problem.parameter(lambda data: data.terminal.state)
    if problem.example.tank:
        problem.cost -= problem["tank_temperature"][-1] * problem.parameter(lambda data: data.terminal.tank)
    if problem.example.battery:
        problem.cost -= problem["charge"][-1] * problem.parameter(lambda data: data.terminal.charge)


class Block(NamedTuple):
    add: Callable[[OptimalControlProblem], None]
    applies: Callable[[ProblemData], bool] = lambda _: True


BLOCKS = [
    Block(zone_heat),
    Block(zones),
    Block(comfort),
    Block(move_penalty, lambda data: data.move_penalty > 0),
    Block(part_load, lambda data: data.load is not None),
    Block(device_blocks.supply_temperature, lambda data: data.supply is not None),
    Block(device_blocks.tank, lambda data: data.tank is not None),
    Block(device_blocks.shared_power_limit, lambda data: data.tank is not None and data.tank.shares is not None),
    Block(running, lambda data: data.running is not None),
    Block(capacity),
    Block(device_blocks.battery, lambda data: data.battery is not None),
    Block(device_blocks.grid, lambda data: data.grid is not None),
    Block(device_blocks.import_limit, lambda data: data.grid is not None and data.grid.most_bought is not None),
    Block(purchase, lambda data: data.grid is None),
    Block(terminal_value, lambda data: data.terminal is not None),
]
"""A block may use what those before it have named."""
