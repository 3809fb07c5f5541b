"""Runs every family of checks on every building. All native code runs in workers, so a crash fails only a check."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from harness.progress import Progress
from harness.study.executor import Executor
from harness.study.identified_models import models_for
from harness.study.job import SimulationJob
from harness.study.plan import StudyPlan
from harness.study.worker_process import TaskResult
from harness.units import Floats
from harness.validation import (
    causality,
    compilers,
    conformance,
    energy,
    excitation,
    instances,
    linear,
    office,
    parameters,
    step_refinement,
)
from harness.validation.check import FAIL, NOT_APPLICABLE, PASS, Check
from harness.validation.open_loop import ExcitationSignal
from harness.validation.subjects import BuildingUnderTest, shortened
from harness.validation.testbed import Experiment, PlannedChecks, Testbed, ValidationTask, Work, run_experiments

_CLOSED_LOOPS = "closed_loop", "closed loop"


class Suite:
    def __init__(self, plan: StudyPlan, workers: Executor, days: int, progress: Progress) -> None:
        self._plan, self._workers, self._days, self._progress = plan, workers, days, progress

    def run(self, subjects: list[BuildingUnderTest]) -> None:
        """Adds to each subject's checks."""
        benches = [self._draft(subject) for subject in subjects]
        self._progress.begin("Trying the FMUs", len(subjects))
        pilots = ((index, _task(testbed, _pilot)) for index, testbed in enumerate(benches))
        broken, witnesses = set(), [np.empty(0)] * len(subjects)
        for index, answer in self._workers.map(pilots):
            _keep_log(subjects[index], answer)
            subjects[index].checks.append(conformance.RUNS.measured(bool(answer.error), _sentence(answer.error)))
            if answer.error:
                broken.add(index)
            else:
                script, witnesses[index] = answer.result
                benches[index] = replace(benches[index], script=script)
            self._progress.advance()
        plans = [list(self._families(*each)) for each in zip(subjects, benches, witnesses, strict=True)]
        for index in broken:  # or a hang would cost its time limit once for each probe
            plans[index] = list(_given_up(plans[index], "the FMU does not run."))
        self._carry_out("Checking", subjects, benches, plans)
        plans = [list(self._linear_loops(subject)) for subject in subjects]
        self._carry_out("Checking closed loops", subjects, benches, plans)
        for subject in subjects:
            subject.checks = _worst_of_each(subject.checks)

    def _draft(self, subject: BuildingUnderTest) -> Testbed:
        case = subject.cases[0]
        job = shortened(self._plan.job(case), self._days)
        script = excitation.draft_excitation(case.building, job.conditions, job.steps, job.period.step)
        return Testbed(case.building, script, job.period.step)

    def _families(self, subject: BuildingUnderTest, testbed: Testbed, witness: Floats) -> PlannedChecks:
        assert subject.built
        yield Experiment((conformance.MASTER,), conformance.under_the_master)
        yield conformance.declared_units(testbed.building)
        for family in (conformance, step_refinement, energy, causality):
            yield from family.plan(testbed)
        yield from instances.plan(testbed, witness)
        yield from parameters.plan(testbed)
        yield from compilers.plan(testbed, subject.built)
        if reason := office.why_not_the_office(testbed.building):
            yield office.COPY.named("any", "open and closed loop").skipped(reason)
            yield from linear.plan(testbed)
        else:
            yield from office.plan(testbed, self._jobs(subject))

    def _jobs(self, subject: BuildingUnderTest) -> dict[str, list[SimulationJob]]:
        jobs: dict[str, list[SimulationJob]] = {}
        for case in subject.cases:
            jobs.setdefault(case.run.controller, []).append(shortened(self._plan.job(case), self._days))
        return jobs

    def _linear_loops(self, subject: BuildingUnderTest) -> PlannedChecks:
        """These wait until a building has proved linear, since MPC first has to identify it."""
        building, criterion = subject.cases[0].building, linear.EXACT.named(*_CLOSED_LOOPS)
        open_loop = next((check for check in subject.checks if check.criterion == linear.OPEN_LOOP), None)
        if open_loop is None:
            return
        if open_loop.value is None:
            yield replace(open_loop, criterion=criterion)
            return
        if reason := linear.why_no_loop(building, list(chain(*self._jobs(subject).values()))):
            yield criterion.skipped(reason)
            return
        identified = models_for(self._plan, subject.cases, self._workers, self._progress)
        for case, identification in zip(subject.cases, identified, strict=True):
            name = case.run.controller
            if identification.failure:
                yield linear.loop_criterion(name).unmeasured(str(identification.failure.error))
            else:
                yield linear.loop_probe(name, shortened(self._plan.job(case, identification.model), self._days))

    def _carry_out(
        self,
        activity: str,
        subjects: list[BuildingUnderTest],
        benches: list[Testbed],
        plans: list[list[Check | Experiment]],
    ) -> None:
        batches = [(index, batch) for index, plan in enumerate(plans) for batch in _batches(plan)]
        if batches:
            self._progress.begin(activity, len(batches))
        tasks = (
            (
                (index, batch),
                _task(benches[index], partial(run_experiments, batch), sum(each.instances for each in batch)),
            )
            for index, batch in batches
        )
        done: dict[int, list[Check]] = {}
        for (index, batch), answer in self._workers.map(tasks):
            _keep_log(subjects[index], answer)
            for place, probe in enumerate(batch):
                done[id(probe)] = list(_given_up([probe], answer.error)) if answer.error else answer.result[place]
            self._progress.advance()
        for subject, plan in zip(subjects, plans, strict=True):
            subject.checks += chain(*([each] if isinstance(each, Check) else done[id(each)] for each in plan))


def _pilot(testbed: Testbed) -> tuple[ExcitationSignal, Floats]:
    script = excitation.safe_excitation(testbed)
    return script, instances.first_day(replace(testbed, script=script))


def _task(testbed: Testbed, work: Work, instances: int = 1) -> ValidationTask:
    return ValidationTask(testbed.building, testbed.script, testbed.step, work, instances)


def _sentence(error: str | None) -> str:
    return error[0].upper() + error[1:] if error else ""


def _keep_log(subject: BuildingUnderTest, answer: TaskResult) -> None:
    if answer.error and answer.log.strip():
        subject.log += f"{answer.error}\n{answer.log}\n"


def _batches(plan: list[Check | Experiment]) -> list[list[Experiment]]:
    probes = [each for each in plan if isinstance(each, Experiment)]
    shared = [probe for probe in probes if probe.shares_records]
    return [shared] * bool(shared) + [[probe] for probe in probes if not probe.shares_records]


def _given_up(plan: Iterable[Check | Experiment], cause: str) -> Iterator[Check]:
    for each in plan:
        yield from [each] if isinstance(each, Check) else (criterion.unmeasured(cause) for criterion in each.criteria)


def _worst_of_each(checks: list[Check]) -> list[Check]:
    """A controller is checked under each comfort schedule, and has one row."""
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(check.criterion.id, []).append(check)
    rank = {NOT_APPLICABLE: 0, PASS: 1, FAIL: 2}
    return [max(group, key=lambda check: (rank[check.verdict], check.value or 0)) for group in groups.values()]
