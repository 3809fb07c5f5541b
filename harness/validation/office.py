"""Compares the office's FMU with the CasADi model, and with the exact solution of its linear rooms."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from harness.fmi.model_description import Port
from harness.heartbeat import OUTSIDE_PLANT, STEP
from harness.plant import Building
from harness.plant.signal_mapping import ROLES
from harness.study.job import SimulationJob
from harness.units import ZERO_CELSIUS, Floats
from harness.validation.check import FAIL, PASS, Check, Criterion, largest, percent
from harness.validation.recording_plant import PlantLog, RecordingPlant, closed_loop
from harness.validation.testbed import Experiment, PlannedChecks, Testbed

_ADVICE = "The FMU does not follow the office's equations. If the model was changed on purpose, write black_box = true."
CASADI_MODEL = Criterion("copy", "CasADi model:", "K", most=1e-4, advice=_ADVICE)
HEAT_PUMP = Criterion("copy.heat_pump", "CasADi heat pump:", "%", most=0.01, advice=_ADVICE)
EXACT = Criterion("exact", "Exact solution:", "K", most=1e-4, advice=_ADVICE)
OPEN = "open_loop", "open loop"
PERTURBED = CASADI_MODEL.named("parameters", "every parameter changed")

_ROOMS = ("CAir", "CMas", "ROut", "RMas", "ASol", "fac", "T_start")
_PUMP = ("siz", "yMin", "TTab", "COPTab", "PTab", "COPCur", "PCur", "TCooTab", "EERTab", "PCooTab")
_SIGNALS = (
    *("outdoor_temperature", "irradiance", "gains", "heat_flow"),
    *("zone_temperature", "mass_temperature", "delivered_heat", "capacity", "cooling_capacity"),
)


def why_not_the_office(building: Building) -> str | None:
    """The reason why the office's equations do not apply to a building, or None if they do.

    A user's model or FMU counts as the office if it has exactly the office's parameters and signals.
    """
    settings, ports = building.settings, building.mapping.ports()
    if not settings.is_office and set(building.values) != {*_ROOMS, *_PUMP}:
        return "Only the bundled office has a CasADi model, and this model's parameters are not the office's."
    if settings.black_box and not settings.is_office:
        return "The scenario declares this building a black box."
    names = {key: port[0].variable.name.partition("[")[0] for key, port in ports.items()}
    if any(names.get(key) != ROLES[key].standard for key in _SIGNALS) or building.heat_pump.cop or settings.inputs:
        return "The CasADi model has the office's own signals and heat pump, and this building is mapped otherwise."
    return None


def _criteria(suffix: str, words: str) -> tuple[Criterion, ...]:
    return tuple(each.named(suffix, words) for each in (CASADI_MODEL, HEAT_PUMP, EXACT))


def plan(testbed: Testbed) -> PlannedChecks:
    if reason := why_not_the_office(testbed.building):
        yield CASADI_MODEL.named("any", "open and closed loop").skipped(reason)
        return
    yield Experiment(_criteria(*OPEN), _open_loop)
    yield Experiment((PERTURBED,), _perturbed)
    for controller, job in testbed.jobs:
        criteria = _criteria(f"closed_loop.{controller}", f"with {controller}")
        yield Experiment(criteria, partial(_closed_loop, criteria, job))


def _random_run(testbed: Testbed, building: Building, steps: int) -> PlantLog:
    """Simulates random heating and cooling.

    The weather goes past both ends of the heat pump's tables. The requests go below the minimum part load, exactly to
    it, and above the capacity.
    """
    random, zones = np.random.default_rng(2), building.zones
    testbed.heartbeat[OUTSIDE_PLANT] = 0
    with RecordingPlant(building, testbed.step, steps, _watch(building)) as plant:
        for row in range(steps):
            cooling = row % 2 == 1
            outdoor = ZERO_CELSIUS + (random.uniform(10, 50) if cooling else random.uniform(-20, 25))
            _, capacity = plant.sense(outdoor, random.uniform(0, 500), cooling, random.uniform(0, 200, zones))
            modulation = float(building.values["yMin"]) if row % 7 == 0 else random.uniform(0, 1.3)
            plant.advance((-1 if cooling else 1) * modulation * capacity * random.dirichlet(np.ones(zones)))
            testbed.heartbeat[STEP] += 1
        log = plant.log()
    testbed.heartbeat[OUTSIDE_PLANT] = 1
    return log


def _watch(building: Building) -> list[Port]:
    return [building.mapping.zone_temperature + building.mapping.mass_temperature]


def _open_loop(testbed: Testbed) -> list[Check]:
    steps = round(len(testbed.test_signal) * testbed.test_signal.hold / testbed.step)
    return _compare(_criteria(*OPEN), testbed.building, _random_run(testbed, testbed.building, steps))


def _perturbed(testbed: Testbed) -> list[Check]:
    """Repeats the comparison with each parameter changed by its own amount, to expose ignored or swapped ones."""
    random, values = np.random.default_rng(3), testbed.building.values
    moved: dict[str, Any]
    moved = {name: values[name] * random.uniform(0.8, 0.95, np.shape(values[name])) for name in _ROOMS + _PUMP}
    moved |= {name: values[name] + random.uniform(0.5, 2) for name in ("T_start", "TTab", "TCooTab")}
    moved |= {"yMin": 0.3, "COPCur": values["COPCur"] + 1e-3, "PCur": values["PCur"] + 2}
    linear = testbed.building.settings.model_copy(update={"interpolation": "linear"})
    building = replace(testbed.building, settings=linear).with_parameters(**moved)
    copy, pump, _ = _compare((PERTURBED, HEAT_PUMP, EXACT), building, _random_run(testbed, building, 200))
    return [PERTURBED.violated(copy.value, pump.note) if (copy.verdict, pump.verdict) == (PASS, FAIL) else copy]


def _closed_loop(criteria: tuple[Criterion, ...], job: SimulationJob, testbed: Testbed) -> list[Check]:
    """Runs a controller on the FMU, and gives the same requests to the CasADi model.

    In two separate loops, a tie that the controller broke differently would make the results diverge.
    """
    from harness.model import office_model

    if job.controller.needs_model:
        job = replace(job, model=office_model(job.building.values, job.building.zones))
    return _compare(criteria, job.building, closed_loop(testbed, job, _watch(job.building)))


def _compare(criteria: tuple[Criterion, ...], building: Building, log: PlantLog) -> list[Check]:
    states = np.vstack([log.start[0], log.watched[0]])
    start = np.full(2 * building.zones, building.values["T_start"])
    copied, heat, energy, capacity = _simulate_casadi(building, log, start)
    # A step with no request does not tell the CasADi model which mode's capacity is meant.
    asked = log.request.any(axis=1)
    pump = {
        "energy": percent(abs(log.energy - energy).sum(), max(energy.sum(), 1.0)),
        "delivered heat": percent(abs(log.heat - heat).sum(), max(abs(heat).sum(), 1.0)),
        "capacity": 100 * abs(log.capacity / capacity - 1)[asked].max(initial=0),
    }
    worst = max(pump, key=lambda name: pump[name])
    errors = [abs(states - each) for each in (copied, _exact(building, log, start))]
    by_copy, by_exact = (largest(np.maximum(*np.hsplit(each, 2)), log.step) for each in errors)
    return [
        criteria[0].measured(*by_copy),
        criteria[1].measured(pump[worst], f"The {worst} differs most.")
        if asked.any() or pump[worst]
        else criteria[1].skipped("The controller never asks for heat in this period."),
        criteria[2].measured(*by_exact),
    ]


def _simulate_casadi(building: Building, log: PlantLog, start: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Integrates the CasADi model with CVODES.

    Returns the states in K, including the start, and each step's heat in W, electricity in J and capacity in W.
    """
    import casadi

    from harness.model import office_equations

    zones, steps = building.zones, len(log.energy)
    equations = office_equations(building.values, zones)
    # The states are changes since the start, so that the relative tolerance applies to a few kelvin and not to 300.
    change, given = casadi.SX.sym("change", 2 * zones), casadi.SX.sym("given", 2 * zones + 2)
    rate = equations(start + change, given[:zones], given[zones], given[zones + 1], given[zones + 2 :])[0]
    options: dict[str, Any] = {"abstol": 1e-10, "reltol": 1e-10, "linear_solver": "qr"}
    advance = casadi.integrator("step", "cvodes", {"x": change, "p": given, "ode": rate}, 0, log.step, options)
    changes = [np.zeros(2 * zones)]
    for row in np.column_stack([log.request, log.outdoor_temperature, log.irradiance, log.gains]):
        changes.append(advance(x0=changes[-1], p=row)["xf"].full().ravel())
    inputs = log.request.T, log.outdoor_temperature[None], log.irradiance[None], log.gains.T
    _, heat, power, capacity = (each.full().T for each in equations.map(steps)(start, *inputs))
    return start + np.array(changes), heat, power.ravel() * log.step, capacity.ravel()


def _exact(building: Building, log: PlantLog, start: Floats) -> Floats:
    """The states in K by the matrix exponential, driven by the heat that the FMU reports as delivered."""
    from harness.model import office_model

    system = office_model(building.values, building.zones).dynamics.discretise(log.step)
    states = [start]
    disturbances = system.disturbance(log.outdoor_temperature, log.irradiance, log.gains)
    for disturbance in disturbances + log.heat @ system.heat.T:
        states.append(system.state @ states[-1] + disturbance)
    return np.array(states)
