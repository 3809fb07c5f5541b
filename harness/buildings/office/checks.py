"""Compares the office's FMU with the CasADi model, with the exact solution of its rooms, and with its heat balance."""

from dataclasses import replace
from typing import Any

import numpy as np

from harness.buildings import known_equations as known
from harness.buildings.office.model import office_equations, office_model
from harness.buildings.run_log import RunLog
from harness.core.check import Check, Criterion, largest
from harness.core.conditions import Conditions
from harness.core.units import ZERO_CELSIUS, Floats
from harness.plant import Building
from harness.plant.open_loop import Excitation, OpenLoopResponse

_ROOMS = ("CAir", "CMas", "ROut", "RMas", "ASol", "fac", "T_start")
_PUMP = ("siz", "yMin", "TTab", "COPTab", "PTab", "COPCur", "PCur", "TCooTab", "EERTab", "PCooTab")


def _random_inputs(building: Building, random: np.random.Generator, steps: int, step: int) -> known.RandomInputs:
    """Heats and cools in turn.

    The weather goes past both ends of the heat pump's tables. The requests go below the minimum part load, exactly to
    it, and above the capacity.
    """
    zones = building.zones
    cooling = np.arange(steps) % 2 == 1
    outdoor, irradiance = np.empty((2, steps))
    gains, shares = np.empty((2, steps, zones))
    for row in range(steps):
        outdoor[row] = ZERO_CELSIUS + (random.uniform(10, 50) if cooling[row] else random.uniform(-20, 25))
        irradiance[row] = random.uniform(0, 500)
        gains[row] = random.uniform(0, 200, zones)
        modulation = float(building.values["yMin"]) if row % 7 == 0 else random.uniform(0, 1.3)
        shares[row] = (-1 if cooling[row] else 1) * modulation * random.dirichlet(np.ones(zones))

    conditions = Conditions.of_weather(step, zones, outdoor, irradiance, cooling=cooling, gains=gains)
    return known.RandomInputs(conditions, shares)


def _perturbed(building: Building, random: np.random.Generator) -> Building:
    values = building.values
    moved: dict[str, Any]
    moved = {name: values[name] * random.uniform(0.8, 0.95, np.shape(values[name])) for name in _ROOMS + _PUMP}
    moved |= {name: values[name] + random.uniform(0.5, 2) for name in ("T_start", "TTab", "TCooTab")}
    moved |= {"yMin": 0.3, "COPCur": values["COPCur"] + 1e-3, "PCur": values["PCur"] + 2}
    linear = building.settings.model_copy(update={"interpolation": "linear"})
    return replace(building, settings=linear).with_parameters(**moved)


def _compare(criteria: tuple[Criterion, ...], building: Building, log: RunLog) -> list[Check]:
    zones = building.zones
    equations = office_equations(building.values, building.zones)
    states = np.vstack([log.start[0], log.watched[0]])
    start = np.full(2 * zones, building.values["T_start"])

    def rate(change: Any, given: Any) -> Any:
        return equations(start + change, given[:zones], given[zones], given[zones + 1], given[zones + 2 :])[0]

    rows = np.column_stack([log.request, log.conditions.outdoor_temperature, log.conditions.irradiance, log.gains])
    copied = start + known.integrate(rate, 2 * zones, rows, log.step)[0]
    inputs = log.request.T, log.conditions.outdoor_temperature[None], log.conditions.irradiance[None], log.gains.T
    _, heat, power, capacity = (each.full().T for each in equations.map(len(rows))(start, *inputs))
    flows = {"energy": (log.energy, power.ravel() * log.step), "delivered heat": (log.heat, heat)}
    errors = [abs(states - each) for each in (copied, _exact(building, log, start))]
    by_copy, by_exact = (largest(np.maximum(*np.hsplit(each, 2)), log.step) for each in errors)
    return [
        criteria[0].measured(*by_copy),
        known.heat_pump_check(criteria[1], log, capacity.ravel(), abs(log.request).sum(axis=1), flows),
        criteria[2].measured(*by_exact),
    ]


def _exact(building: Building, log: RunLog, start: Floats) -> Floats:
    """The states in K by the matrix exponential, driven by the heat that the FMU reports as delivered."""
    system = office_model(building.values, building.zones).dynamics.discretise(log.step)
    states = [start]
    disturbances = system.disturbance(log.conditions.outdoor_temperature, log.conditions.irradiance, log.gains)
    for disturbance in disturbances + log.heat @ system.heat.T:
        states.append(system.state @ states[-1] + disturbance)
    return np.array(states)


def _balance(building: Building, given: Excitation, record: OpenLoopResponse) -> list[Check]:
    """Checks each room's heat balance, from the office's parameters and its simulated temperatures.

    CAir ΔTAir + CMas ΔTMas = ∫ (heat + ASol × irradiance + gains − (TAir − TOut) / ROut) dt
    """
    values = building.values
    air, mass, resistance, aperture = (values[name] * values["fac"] for name in ("CAir", "CMas", "ROut", "ASol"))
    entered = record.integral(record.heat) + (aperture * given.irradiance[:, None] + given.gains) * given.hold
    lost = record.integral(record.temperature - given.outdoor_temperature[:, None, None]) / resistance
    return [known.worst_zone(known.imbalance(entered, lost, air * record.temperature + mass * record.mass))]


EQUATIONS = known.KnownEquations(
    parameters=frozenset(_ROOMS + _PUMP),
    roles=lambda _: ("cooling_capacity",),
    criteria=(known.CASADI_MODEL, known.HEAT_PUMP, known.EXACT),
    watch=lambda building: [building.mapping.zone_temperature + building.mapping.mass_temperature],
    random_inputs=_random_inputs,
    perturbed=_perturbed,
    compare=_compare,
    prediction_model=lambda building: office_model(building.values, building.zones),
    balances=lambda _: (known.BALANCE,),
    check_balances=_balance,
    has_steady_limit=True,
)
