"""Runs every family of checks on every building. All native code runs in workers, so a crash fails only a check."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from harness.progress import Progress
from harness.study import models
from harness.study.engine import Engine
from harness.study.job import Job
from harness.study.plan import Plan, needs_identification
from harness.study.process import Answer
from harness.units import Floats
from harness.validate import (
    causality,
    compilers,
    conformance,
    energy,
    excitation,
    instances,
    linear,
    office,
    parameters,
    refinement,
)
from harness.validate.bench import Bench, Plans, Probe, Task, Work, run_probes
from harness.validate.check import FAIL, NOT_APPLICABLE, PASS, Check
from harness.validate.rig import Script
from harness.validate.subjects import Subject, shortened

_CLOSED_LOOPS = "closed_loop", "closed loop"


class Suite:
    def __init__(self, plan: Plan, workers: Engine, days: int, progress: Progress) -> None:
        self._plan, self._workers, self._days, self._progress = plan, workers, days, progress

    def run(self, subjects: list[Subject]) -> None:
        """Adds to each subject's checks."""
        benches = [self._draft(subject) for subject in subjects]
        self._progress.begin("Trying the FMUs", len(subjects))
        pilots = ((index, _task(bench, _pilot)) for index, bench in enumerate(benches))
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

    def _draft(self, subject: Subject) -> Bench:
        case = subject.cases[0]
        job = shortened(self._plan.job(case), self._days)
        script = excitation.draft(case.building, job.conditions, job.steps, job.period.step)
        return Bench(case.building, script, job.period.step)

    def _families(self, subject: Subject, bench: Bench, witness: Floats) -> Plans:
        assert subject.built
        yield Probe((conformance.MASTER,), conformance.under_the_master)
        yield conformance.declared_units(bench.building)
        for family in (conformance, refinement, energy, causality):
            yield from family.plan(bench)
        yield from instances.plan(bench, witness)
        yield from parameters.plan(bench)
        yield from compilers.plan(bench, subject.built)
        if reason := office.why_not_the_office(bench.building):
            yield office.COPY.named("any", "open and closed loop").skipped(reason)
            yield from linear.plan(bench)
        else:
            yield from office.plan(bench, self._jobs(subject))

    def _jobs(self, subject: Subject) -> dict[str, list[Job]]:
        jobs: dict[str, list[Job]] = {}
        for case in subject.cases:
            jobs.setdefault(case.run.controller, []).append(shortened(self._plan.job(case), self._days))
        return jobs

    def _linear_loops(self, subject: Subject) -> Plans:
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
        unknown = [case for case in subject.cases if needs_identification(case)]
        learnt = dict(
            zip(map(id, unknown), models.learn(self._plan, unknown, self._workers, self._progress), strict=True)
        )
        for case in subject.cases:
            knowledge, name = learnt.get(id(case), models.Learnt(None)), case.run.controller
            if knowledge.failure:
                yield linear.loop_criterion(name).unmeasured(str(knowledge.failure.error))
            else:
                yield linear.loop_probe(name, shortened(self._plan.job(case, knowledge.model), self._days))

    def _carry_out(
        self, activity: str, subjects: list[Subject], benches: list[Bench], plans: list[list[Check | Probe]]
    ) -> None:
        batches = [(index, batch) for index, plan in enumerate(plans) for batch in _batches(plan)]
        if batches:
            self._progress.begin(activity, len(batches))
        tasks = (
            ((index, batch), _task(benches[index], partial(run_probes, batch), sum(each.instances for each in batch)))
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


def _pilot(bench: Bench) -> tuple[Script, Floats]:
    script = excitation.pilot(bench)
    return script, instances.first_day(replace(bench, script=script))


def _task(bench: Bench, work: Work, instances: int = 1) -> Task:
    return Task(bench.building, bench.script, bench.step, work, instances)


def _sentence(error: str | None) -> str:
    return error[0].upper() + error[1:] if error else ""


def _keep_log(subject: Subject, answer: Answer) -> None:
    if answer.error and answer.log.strip():
        subject.log += f"{answer.error}\n{answer.log}\n"


def _batches(plan: list[Check | Probe]) -> list[list[Probe]]:
    probes = [each for each in plan if isinstance(each, Probe)]
    shared = [probe for probe in probes if probe.shares_records]
    return [shared] * bool(shared) + [[probe] for probe in probes if not probe.shares_records]


def _given_up(plan: Iterable[Check | Probe], cause: str) -> Iterator[Check]:
    for each in plan:
        yield from [each] if isinstance(each, Check) else (criterion.unmeasured(cause) for criterion in each.criteria)


def _worst_of_each(checks: list[Check]) -> list[Check]:
    """A controller is checked under each comfort schedule, and has one row."""
    groups: dict[str, list[Check]] = {}
    for check in checks:
        groups.setdefault(check.criterion.id, []).append(check)
    rank = {NOT_APPLICABLE: 0, PASS: 1, FAIL: 2}
    return [max(group, key=lambda check: (rank[check.verdict], check.value or 0)) for group in groups.values()]
