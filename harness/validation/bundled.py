"""Compares a bundled building's FMU with its CasADi model: in open loop, with other parameters, and in closed loop.

The open loop goes beyond both ends of the heat pump's tables, below its minimum part load and above its capacity. The
office is both heated and cooled. The home reaches the highest and the lowest supply temperature for the rooms and for
the tank, and its tank is emptied.
"""

from dataclasses import replace
from functools import partial
from pkgutil import resolve_name

import numpy as np

from harness.buildings.known_equations import CASADI_MODEL, OPEN, KnownEquations
from harness.buildings.run_log import logged_run
from harness.core.check import FAIL, PASS, Check, Criterion
from harness.devices import devices_of
from harness.master import Master, Rule
from harness.plant import Building
from harness.plant.mapping import ROLES
from harness.scenario.kinds import KINDS
from harness.scenario.site import SiteSettings
from harness.study.job import SimulationJob
from harness.validation.testbed import Experiment, PlannedChecks, Testbed

_PERTURBED = "parameters", "every parameter changed"
_ROLES = (
    *("outdoor_temperature", "irradiance", "gains", "heat_flow"),
    *("zone_temperature", "mass_temperature", "delivered_heat", "capacity"),
)
_FEWEST_STEPS = 96
_PERTURBED_STEPS = 200


def _candidate(building: Building) -> KnownEquations | None:
    if own := building.settings.kind.equations:
        return resolve_name(own)
    known = (resolve_name(kind.equations) for kind in KINDS if kind.equations)
    return next((each for each in known if each.parameters == set(building.values)), None)


def why_unknown(building: Building) -> str | None:
    """The reason why no bundled model's equations apply to a building, or None if some do."""
    settings = building.settings
    ports = building.mapping.ports()
    if not (equations := _candidate(building)):
        return "Only the bundled office and home have a CasADi model, and this model's parameters are not theirs."
    if settings.black_box and not building.is_trusted:
        return "The scenario declares this building a black box."
    names = {key: port[0].variable.name.partition("[")[0] for key, port in ports.items()}
    is_standard = all(names.get(key) == ROLES[key].standard for key in _ROLES + equations.roles(building))
    if not is_standard or building.heat_pump.cop or not settings.inputs.items() <= equations.idle_inputs.items():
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
    yield Experiment(criteria(*_PERTURBED)[:1], _perturbed)
    for controller, job in testbed.jobs:
        named = criteria(f"closed_loop.{controller}", f"with {controller}")
        yield Experiment(named, partial(_closed_loop, named, job))


def _random_run(criteria: tuple[Criterion, ...], testbed: Testbed, building: Building, steps: int) -> list[Check]:
    equations = equations_of(building)
    inputs = equations.random_inputs(building, np.random.default_rng(2), steps, testbed.step)
    create_master = partial(Master, conditions=inputs.conditions, devices=devices_of(SiteSettings(), building.roles))
    log = logged_run(
        building, testbed.step, steps, create_master, Rule(inputs.decide), equations.watch(building), testbed.heartbeat
    )
    return equations.compare(criteria, building, log)


def _open_loop(criteria: tuple[Criterion, ...], testbed: Testbed) -> list[Check]:
    steps = round(len(testbed.excitation) * testbed.excitation.hold / testbed.step)
    return _random_run(criteria, testbed, testbed.building, max(steps, _FEWEST_STEPS))


def _perturbed(testbed: Testbed) -> list[Check]:
    equations = equations_of(testbed.building)
    building = equations.perturbed(testbed.building, np.random.default_rng(3))
    criterion = equations.criteria[0].named(*_PERTURBED)
    copy, pump, *_ = _random_run((criterion, *equations.criteria[1:]), testbed, building, _PERTURBED_STEPS)
    return [criterion.violated(copy.value, pump.note) if (copy.verdict, pump.verdict) == (PASS, FAIL) else copy]


def _closed_loop(criteria: tuple[Criterion, ...], job: SimulationJob, testbed: Testbed) -> list[Check]:
    """Runs a controller on the FMU, and gives the same requests to the CasADi model.

    In two separate loops, a tie that the controller broke differently would make the results diverge.
    """
    equations = equations_of(job.building)
    remark = ""
    if job.controller.needs_model:
        job = replace(job, model=equations.prediction_model(job.building))
    if not equations.has_steady_limit and job.conditions.limits_heat_pump:
        unlimited = replace(job.conditions, power_limit=np.full(len(job.conditions), np.inf), import_limit=np.inf)
        job = replace(job, conditions=unlimited)
        remark = "The power limits were lifted, because they change the request within a step."
    checks = equations.compare(criteria, job.building, testbed.closed_loop(job, equations.watch(job.building)))
    return [replace(each, note=f"{each.note} {remark}".strip()) for each in checks]
