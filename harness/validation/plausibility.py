"""Plausibility checks: whatever a run would warn of fails here, in the same words."""

from dataclasses import replace
from functools import partial

from harness.core.check import Check, Criterion
from harness.scenario.controllers import ThermostatSettings
from harness.study.checks import free_heat, plausibility
from harness.study.checks.plausibility import FREE_HEAT, OF_A_RUN, OSCILLATION
from harness.study.job import SimulationJob
from harness.validation.testbed import Experiment, PlannedChecks, Testbed


def plan(testbed: Testbed) -> PlannedChecks:
    """Each controller that needs no model runs once. If the scenario has none of those, `thermostat` does."""
    _, first = testbed.jobs[0]
    reason = free_heat.why_not_tried(first.building, first.conditions, first.period.step)
    yield FREE_HEAT.skipped(reason) if reason else Experiment((FREE_HEAT,), partial(_unheated, first))

    jobs: dict[str, SimulationJob] = {}
    for name, job in testbed.jobs:
        if not job.controller.needs_model:
            jobs.setdefault(name, job)
    jobs = jobs or {"thermostat": replace(first, controller=ThermostatSettings(), serialized=None)}
    for name, job in jobs.items():
        yield Experiment(OF_A_RUN, partial(_closed_loop, name, job), len(job.episodes()))


def _unheated(job: SimulationJob, testbed: Testbed) -> list[Check]:
    return [_check(FREE_HEAT, job.free_heat_warnings(testbed.heartbeat))]


def _closed_loop(name: str, job: SimulationJob, testbed: Testbed) -> list[Check]:
    trace = job.simulate(testbed.heartbeat)
    given = job.conditions.rows(0, job.steps)
    found = plausibility.findings(job.building, job.controller, trace, given, job.period.step)
    found[OSCILLATION] = [f"controllers.{name}: {warning}" for warning in found[OSCILLATION]]
    return [_check(criterion, found[criterion]) for criterion in OF_A_RUN]


def _check(criterion: Criterion, warnings: list[str]) -> Check:
    return criterion.measured(len(warnings), " ".join(warnings))
