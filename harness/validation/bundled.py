"""Compares a bundled building's FMU with its CasADi model: in open loop, with other parameters, and in closed loop.

The open loop goes beyond both ends of the heat pump's tables, below its minimum part load and above its capacity. The
office is both heated and cooled. The home reaches the highest and the lowest supply temperature for the rooms and for
the tank, and its tank is emptied.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from harness.heartbeat import OUTSIDE_PLANT, STEP
from harness.plant import Building
from harness.plant.signal_mapping import ROLES
from harness.study.job import SimulationJob
from harness.validation.check import FAIL, PASS, Check, Criterion
from harness.validation.home import HOME
from harness.validation.known_equations import CASADI_MODEL, OPEN, KnownEquations
from harness.validation.office import OFFICE
from harness.validation.recording_plant import RecordingPlant, closed_loop
from harness.validation.testbed import Experiment, PlannedChecks, Testbed

PERTURBED = CASADI_MODEL.named("parameters", "every parameter changed")
_ROLES = (
    *("outdoor_temperature", "irradiance", "gains", "heat_flow"),
    *("zone_temperature", "mass_temperature", "delivered_heat", "capacity"),
)
_NO_TANK = {"QTanReq_flow": 0, "QHotWat_flow": 0}
_FEWEST_STEPS, _PERTURBED_STEPS = 96, 200


def _candidate(building: Building) -> KnownEquations | None:
    if building.settings.is_bundled:
        return HOME if building.settings.is_home else OFFICE
    return next((each for each in (OFFICE, HOME) if each.parameters == set(building.values)), None)


def why_unknown(building: Building) -> str | None:
    """The reason why no bundled model's equations apply to a building, or None if some do."""
    settings, ports = building.settings, building.mapping.ports()
    if not (equations := _candidate(building)):
        return "Only the bundled office and home have a CasADi model, and this model's parameters are not theirs."
    if settings.black_box and not settings.is_bundled:
        return "The scenario declares this building a black box."
    names = {key: port[0].variable.name.partition("[")[0] for key, port in ports.items()}
    is_standard = all(names.get(key) == ROLES[key].standard for key in _ROLES + equations.roles(building))
    if not is_standard or building.heat_pump.cop or settings.inputs not in ({}, _NO_TANK):
        return "The CasADi model has the bundled model's signals and heat pump, and this building is mapped otherwise."
    return None


def equations_of(building: Building) -> KnownEquations:
    """The equations of a building for which `why_unknown` gives no reason."""
    equations = _candidate(building)
    assert equations
    return equations


def plan(testbed: Testbed) -> PlannedChecks:
    if reason := why_unknown(testbed.building):
        yield CASADI_MODEL.named("any", "open and closed loop").skipped(reason)
        return

    def criteria(suffix: str, words: str) -> tuple[Criterion, ...]:
        return tuple(each.named(suffix, words) for each in equations_of(testbed.building).criteria)

    yield Experiment(criteria(*OPEN), partial(_open_loop, criteria(*OPEN)))
    yield Experiment((PERTURBED,), _perturbed)
    for controller, job in testbed.jobs:
        named = criteria(f"closed_loop.{controller}", f"with {controller}")
        yield Experiment(named, partial(_closed_loop, named, job))


def _random_run(criteria: tuple[Criterion, ...], testbed: Testbed, building: Building, steps: int) -> list[Check]:
    equations, random = equations_of(building), np.random.default_rng(2)
    testbed.heartbeat[OUTSIDE_PLANT] = 0
    with RecordingPlant(building, testbed.step, steps, equations.watch(building)) as plant:
        for row in range(steps):
            equations.random_step(plant, random, row)
            testbed.heartbeat[STEP] += 1
        log = plant.log()
    testbed.heartbeat[OUTSIDE_PLANT] = 1
    return equations.compare(criteria, building, log)


def _open_loop(criteria: tuple[Criterion, ...], testbed: Testbed) -> list[Check]:
    steps = round(len(testbed.test_signal) * testbed.test_signal.hold / testbed.step)
    return _random_run(criteria, testbed, testbed.building, max(steps, _FEWEST_STEPS))


def _perturbed(testbed: Testbed) -> list[Check]:
    equations = equations_of(testbed.building)
    building = equations.perturbed(testbed.building, np.random.default_rng(3))
    copy, pump, *_ = _random_run((PERTURBED, *equations.criteria[1:]), testbed, building, _PERTURBED_STEPS)
    return [PERTURBED.violated(copy.value, pump.note) if (copy.verdict, pump.verdict) == (PASS, FAIL) else copy]


def _closed_loop(criteria: tuple[Criterion, ...], job: SimulationJob, testbed: Testbed) -> list[Check]:
    """Runs a controller on the FMU, and gives the same requests to the CasADi model.

    In two separate loops, a tie that the controller broke differently would make the results diverge.
    """
    equations, remark = equations_of(job.building), ""
    if job.controller.needs_model:
        job = replace(job, model=equations.prediction_model(job.building))
    if not equations.has_steady_limit and job.conditions.limits_heat_pump:
        unlimited = replace(job.conditions, power_limit=np.full(len(job.conditions), np.inf), import_limit=np.inf)
        job = replace(job, conditions=unlimited)
        remark = "The power limits were lifted, because they change the request within a step."
    checks = equations.compare(criteria, job.building, closed_loop(testbed, job, equations.watch(job.building)))
    return [replace(each, note=f"{each.note} {remark}".strip()) for each in checks]
