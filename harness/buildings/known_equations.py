"""What the checks need from a building whose equations are known, and the parts that all such buildings share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.buildings.run_log import RunLog
from harness.core.action import CheckedAction
from harness.core.check import Check, Criterion, percent
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.fmi.model_description import Port
from harness.model import PredictionModel
from harness.plant import Building
from harness.plant.open_loop import Excitation, OpenLoopResponse

if TYPE_CHECKING:
    import casadi

_ADVICE = "The FMU does not follow the bundled model's equations. If it was changed on purpose, write black_box = true."
CASADI_MODEL = Criterion("copy", "CasADi model:", "K", most=1e-4, advice=_ADVICE)
HEAT_PUMP = Criterion("copy.heat_pump", "CasADi heat pump:", "%", most=0.01, advice=_ADVICE)
EXACT = Criterion("exact", "Exact solution:", "K", most=1e-4, advice=_ADVICE)
BALANCE = Criterion("energy.balance", "Energy: heat in = stored + lost", "%", most=0.1, advice="Heat is not conserved.")
OPEN = "open_loop", "open loop"


@dataclass(frozen=True)
class RandomInputs:
    """A controller that follows a table of requests, with the conditions that belong to it."""

    conditions: Conditions
    shares: Floats
    """Each zone's request in each step, as a share of the capacity."""
    device_shares: Mapping[str, Floats] = field(default_factory=dict)
    """The same for each device that takes heat, by its name."""

    def decide(self, observation: Observation) -> CheckedAction:
        """The requests are passed on unchecked, so that the model's own limits have to act."""
        index = observation.index
        commands = {name: shares.item(index) * observation.capacity for name, shares in self.device_shares.items()}
        return CheckedAction(self.shares[index] * observation.capacity, commands)


@dataclass(frozen=True)
class KnownEquations:
    """A bundled model. A user's model or FMU counts as it if it has exactly its parameters and variables."""

    parameters: frozenset[str]
    roles: Callable[[Building], tuple[str, ...]]
    """The variables that must have their standard names, besides those that all bundled models have."""
    criteria: tuple[Criterion, ...]
    """What `compare` measures. The first is `CASADI_MODEL`, or that with another limit."""
    watch: Callable[[Building], list[Port]]
    """The variables that `compare` needs in its log."""
    random_inputs: Callable[[Building, np.random.Generator, int, int], RandomInputs]
    """Draws the inputs for so many steps of so many seconds. Within 96 steps, they reach every limit of the model."""
    perturbed: Callable[[Building, np.random.Generator], Building]
    """The building with each parameter changed by its own amount, which exposes ignored or swapped ones."""
    compare: Callable[[tuple[Criterion, ...], Building, RunLog], list[Check]]
    prediction_model: Callable[[Building], PredictionModel]
    balances: Callable[[Building], tuple[Criterion, ...]]
    check_balances: Callable[[Building, Excitation, OpenLoopResponse], list[Check]]
    has_steady_limit: bool
    """Whether a power limit lets the same share of the request through for a whole step."""
    idle_inputs: Mapping[str, float] = field(default_factory=dict)
    """The constants under `inputs` with which the equations still apply, if there are any."""


def integrate(
    model: Callable[["casadi.SX", "casadi.SX"], "casadi.SX"], size: int, rows: Floats, step: float
) -> tuple[Floats, Floats]:
    """Integrates a model from x = 0 with CVODES, and holds each row of its inputs for `step` seconds.

    `model(x, row)` gives the rates of the `size` states, followed by any outputs. The states are changes since the
    start, so that the relative tolerance applies to a few kelvin and not to 300.

    Returns the states at the start and at the end of each step, and the outputs' means over each step.
    """
    import casadi

    change = casadi.SX.sym("change", size)
    given = casadi.SX.sym("given", rows.shape[1])
    values = model(change, given)
    problem = {"x": change, "p": given, "ode": values[:size], "quad": values[size:] / step}
    options: dict[str, Any] = {"abstol": 1e-10, "reltol": 1e-10, "quad_err_con": True, "linear_solver": "qr"}
    advance = casadi.integrator("step", "cvodes", problem, 0, step, options | {"max_num_steps": 100_000})
    changes = [np.zeros(size)]
    means = []
    for row in rows:
        result = advance(x0=changes[-1], p=row)
        changes.append(result["xf"].full().ravel())
        means.append(result["qf"].full().ravel())
    return np.array(changes), np.array(means)


def heat_pump_check(
    criterion: Criterion, log: RunLog, capacity: Floats, asked: Floats, flows: dict[str, tuple[Floats, Floats]]
) -> Check:
    """Judges the heat pump's worst figure.

    `flows` has the FMU's and the CasADi model's values in each step, by name. The model's `capacity` is compared in
    the steps in which heat is `asked` for, because no other step tells it which mode's capacity is meant.
    """
    errors = {name: percent(abs(own - other).sum(), max(abs(other).sum(), 1.0)) for name, (own, other) in flows.items()}
    errors["capacity"] = 100 * abs(log.capacity / capacity - 1)[asked != 0].max(initial=0)
    worst = max(errors, key=lambda name: errors[name])
    if asked.any() or errors[worst]:
        return criterion.measured(errors[worst], f"The {worst} differs most.")
    return criterion.skipped("The controller never asks for heat in this period.")


def imbalance(entered: Floats, lost: Floats, held: Floats) -> Floats:
    """The largest imbalance of each column at any time, in % of all the heat that entered.

    `entered` and `lost` are the heat in J in each row of the inputs, and `held` is the stored heat at each sample.
    """
    missing = abs(np.cumsum(entered - lost, axis=0) - (held[:, -1] - held[0, 0])).max(axis=0)
    return np.array([percent(*each) for each in zip(missing, abs(entered).sum(axis=0), strict=True)])


def worst_zone(errors: Floats) -> Check:
    return BALANCE.measured(float(np.max(errors)), f"Largest in zone {np.argmax(errors) + 1}.")
