"""Compares the office's FMU with the CasADi model, with the exact solution of its rooms, and with its heat balance."""

from dataclasses import replace
from typing import Any

import numpy as np

from harness.model import office_equations, office_model
from harness.plant import Building, Plant
from harness.units import ZERO_CELSIUS, Floats
from harness.validation import known_equations as known
from harness.validation.check import Check, Criterion, largest
from harness.validation.recording_plant import PlantLog
from harness.validation.testbed import Testbed

_ROOMS = ("CAir", "CMas", "ROut", "RMas", "ASol", "fac", "T_start")
_PUMP = ("siz", "yMin", "TTab", "COPTab", "PTab", "COPCur", "PCur", "TCooTab", "EERTab", "PCooTab")


def _random_step(plant: Plant, random: np.random.Generator, row: int) -> None:
    """Heats and cools in turn.

    The weather goes past both ends of the heat pump's tables. The requests go below the minimum part load, exactly to
    it, and above the capacity.
    """
    cooling = row % 2 == 1
    outdoor = ZERO_CELSIUS + (random.uniform(10, 50) if cooling else random.uniform(-20, 25))
    _, capacity = plant.sense(outdoor, random.uniform(0, 500), cooling, random.uniform(0, 200, plant.zones))
    modulation = float(plant.building.values["yMin"]) if row % 7 == 0 else random.uniform(0, 1.3)
    plant.advance((-1 if cooling else 1) * modulation * capacity * random.dirichlet(np.ones(plant.zones)))


def _perturbed(building: Building, random: np.random.Generator) -> Building:
    values = building.values
    moved: dict[str, Any]
    moved = {name: values[name] * random.uniform(0.8, 0.95, np.shape(values[name])) for name in _ROOMS + _PUMP}
    moved |= {name: values[name] + random.uniform(0.5, 2) for name in ("T_start", "TTab", "TCooTab")}
    moved |= {"yMin": 0.3, "COPCur": values["COPCur"] + 1e-3, "PCur": values["PCur"] + 2}
    linear = building.settings.model_copy(update={"interpolation": "linear"})
    return replace(building, settings=linear).with_parameters(**moved)


def _compare(criteria: tuple[Criterion, ...], building: Building, log: PlantLog) -> list[Check]:
    zones, equations = building.zones, office_equations(building.values, building.zones)
    states, start = np.vstack([log.start[0], log.watched[0]]), np.full(2 * zones, building.values["T_start"])

    def rate(change: Any, given: Any) -> Any:
        return equations(start + change, given[:zones], given[zones], given[zones + 1], given[zones + 2 :])[0]

    rows = np.column_stack([log.request, log.outdoor_temperature, log.irradiance, log.gains])
    copied = start + known.integrate(rate, 2 * zones, rows, log.step)[0]
    inputs = log.request.T, log.outdoor_temperature[None], log.irradiance[None], log.gains.T
    _, heat, power, capacity = (each.full().T for each in equations.map(len(rows))(start, *inputs))
    flows = {"energy": (log.energy, power.ravel() * log.step), "delivered heat": (log.heat, heat)}
    errors = [abs(states - each) for each in (copied, _exact(building, log, start))]
    by_copy, by_exact = (largest(np.maximum(*np.hsplit(each, 2)), log.step) for each in errors)
    return [
        criteria[0].measured(*by_copy),
        known.heat_pump_check(criteria[1], log, capacity.ravel(), abs(log.request).sum(axis=1), flows),
        criteria[2].measured(*by_exact),
    ]


def _exact(building: Building, log: PlantLog, start: Floats) -> Floats:
    """The states in K by the matrix exponential, driven by the heat that the FMU reports as delivered."""
    system = office_model(building.values, building.zones).dynamics.discretise(log.step)
    states = [start]
    disturbances = system.disturbance(log.outdoor_temperature, log.irradiance, log.gains)
    for disturbance in disturbances + log.heat @ system.heat.T:
        states.append(system.state @ states[-1] + disturbance)
    return np.array(states)


def _balance(testbed: Testbed) -> list[Check]:
    """Checks each room's heat balance, from the office's parameters and its simulated temperatures.

    CAir ΔTAir + CMas ΔTMas = ∫ (heat + ASol × irradiance + gains − (TAir − TOut) / ROut) dt
    """
    record, given, values = testbed.fine, testbed.test_signal, testbed.building.values
    air, mass, resistance, aperture = (values[name] * values["fac"] for name in ("CAir", "CMas", "ROut", "ASol"))
    entered = record.integral(record.heat) + (aperture * given.irradiance[:, None] + given.gains) * given.hold
    lost = record.integral(record.temperature - given.outdoor_temperature[:, None, None]) / resistance
    return [known.worst_zone(known.imbalance(entered, lost, air * record.temperature + mass * record.mass))]


OFFICE = known.KnownEquations(
    parameters=frozenset(_ROOMS + _PUMP),
    roles=lambda _: ("cooling_capacity",),
    criteria=(known.CASADI_MODEL, known.HEAT_PUMP, known.EXACT),
    watch=lambda building: [building.mapping.zone_temperature + building.mapping.mass_temperature],
    random_step=_random_step,
    perturbed=_perturbed,
    compare=_compare,
    prediction_model=lambda building: office_model(building.values, building.zones),
    balances=lambda _: (known.BALANCE,),
    check_balances=_balance,
    has_steady_limit=True,
)
