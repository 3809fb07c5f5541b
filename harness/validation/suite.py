"""Runs every family of checks on every building. All native code runs in workers, so a crash fails only a check."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from importlib import import_module
from itertools import chain

from harness.core.check import FAIL, NOT_APPLICABLE, PASS, Check
from harness.core.grouping import group_by
from harness.core.units import Floats
from harness.plant.open_loop import Excitation
from harness.study.executor import Executor
from harness.study.identified_models import models_for
from harness.study.plan import StudyPlan
from harness.study.worker_process import TaskResult
from harness.system.progress import Progress
from harness.validation import bundled, conformance, instances, linear
from harness.validation.excitation import draft_excitation, safe_excitation
from harness.validation.subjects import BuildingUnderTest, shortened
from harness.validation.testbed import Experiment, PlannedChecks, Testbed, run_experiments

FAMILIES = [
    "harness.validation.conformance",
    "harness.validation.step_refinement",
    "harness.validation.energy",
    "harness.validation.causality",
    "harness.validation.plausibility",
    "harness.validation.instances",
    "harness.validation.parameters",
    "harness.validation.compilers",
    "harness.validation.bundled",
    "harness.validation.linear",
]
"""The modules that define checks, in the order of the table. Each has a function `plan(testbed) -> PlannedChecks`."""


class Suite:
    """Validates buildings in three stages: a trial run, the families of checks, and linear buildings' closed loops."""

    def __init__(self, plan: StudyPlan, workers: Executor, days: int, progress: Progress) -> None:
        self._plan = plan
        self._workers = workers
        self._days = days
        self._progress = progress

    def run(self, subjects: list[BuildingUnderTest]) -> None:
        """Adds the results to each subject's `checks`."""
        testbeds = [self._testbed(subject) for subject in subjects]
        self._progress.begin("Trying the FMUs", len(subjects))
        plans: list[PlannedChecks] = [iter(()) for _ in subjects]
        for index, answer in self._workers.map(enumerate(testbed.task(_trial_run) for testbed in testbeds)):
            _keep_log(subjects[index], answer)
            error = answer.error or ""
            subjects[index].checks.append(conformance.RUNS.measured(bool(error), error[:1].upper() + error[1:]))
            if error:  # no experiment is started, or a hang would take the whole time limit in each of them
                plans[index] = _given_up(_planned_checks(testbeds[index]), "the FMU does not run.")
            else:
                excitation, outputs = answer.result
                testbeds[index] = replace(testbeds[index], excitation=excitation, trial_outputs=outputs)
                plans[index] = _planned_checks(testbeds[index])
            self._progress.advance()
        self._carry_out("Checking", subjects, testbeds, plans)
        self._carry_out("Checking closed loops", subjects, testbeds, map(self._linear_loops, subjects, testbeds))
        for subject, testbed in zip(subjects, testbeds, strict=True):
            in_own_names = testbed.building.in_own_names
            subject.checks = [replace(each, note=in_own_names(each.note)) for each in _worst_of_each(subject.checks)]

    def _testbed(self, subject: BuildingUnderTest) -> Testbed:
        assert subject.built
        jobs = [
            (planned.run.controller, shortened(self._plan.job(planned), self._days)) for planned in subject.planned_runs
        ]
        building = subject.planned_runs[0].building
        job = jobs[0][1]
        excitation = draft_excitation(building, job.conditions, job.steps, job.period.step)
        return Testbed(building, excitation, job.period.step, compiler=subject.built.compiler, jobs=jobs)

    def _linear_loops(self, subject: BuildingUnderTest, testbed: Testbed) -> PlannedChecks:
        """The closed-loop checks wait until a building has proved linear, because MPC first has to identify it."""
        open_loop = next((check for check in subject.checks if check.criterion.id == linear.OPEN_LOOP.id), None)
        if open_loop is None or not bundled.why_unknown(testbed.building):  # a bundled model has its own such checks
            return
        if open_loop.value is None:
            yield replace(open_loop, criterion=linear.CLOSED_LOOP)
        elif reason := linear.why_no_loop(testbed):
            yield linear.CLOSED_LOOP.skipped(reason)
        else:
            identified = models_for(self._plan, subject.planned_runs, self._workers, self._progress)
            for planned, identification in zip(subject.planned_runs, identified, strict=True):
                name = planned.run.controller
                if identification.failure:
                    yield linear.loop_criterion(name).unmeasured(str(identification.failure.error))
                else:
                    yield linear.closed_loop_experiment(
                        name, shortened(self._plan.job(planned, identification.model), self._days)
                    )

    def _carry_out(
        self, activity: str, subjects: list[BuildingUnderTest], testbeds: list[Testbed], plans: Iterable[PlannedChecks]
    ) -> None:
        """Runs the planned experiments in the workers, and adds all checks to their subjects in the planned order."""
        listed = [list(plan) for plan in plans]
        batches = [(index, batch) for index, plan in enumerate(listed) for batch in _batches(plan)]
        if batches:
            self._progress.begin(activity, len(batches))
        tasks = (
            testbeds[index].task(partial(run_experiments, batch), sum(each.instances for each in batch))
            for index, batch in batches
        )
        done: dict[int, list[Check]] = {}
        for (index, batch), answer in self._workers.map(zip(batches, tasks, strict=True)):
            _keep_log(subjects[index], answer)
            for place, experiment in enumerate(batch):
                done[id(experiment)] = experiment.unmeasured(answer.error) if answer.error else answer.result[place]
            self._progress.advance()
        for subject, plan in zip(subjects, listed, strict=True):
            subject.checks += chain(*([each] if isinstance(each, Check) else done[id(each)] for each in plan))


def _trial_run(testbed: Testbed) -> tuple[Excitation, Floats]:
    """Returns the inputs that the checks will share, and the outputs of their first day."""
    excitation = safe_excitation(testbed)
    return excitation, instances.first_day(replace(testbed, excitation=excitation))


def _planned_checks(testbed: Testbed) -> PlannedChecks:
    return chain.from_iterable(import_module(family).plan(testbed) for family in FAMILIES)


def _keep_log(subject: BuildingUnderTest, answer: TaskResult) -> None:
    if answer.error and answer.log.strip():
        subject.log += f"{answer.error}\n{answer.log}\n"


def _batches(plan: list[Check | Experiment]) -> list[list[Experiment]]:
    """The experiments that share simulations form one task. Every other experiment is a task of its own."""
    experiments = [each for each in plan if isinstance(each, Experiment)]
    shared = [each for each in experiments if each.shares_simulations]
    return [shared] * bool(shared) + [[each] for each in experiments if not each.shares_simulations]


def _given_up(plan: PlannedChecks, cause: str) -> Iterator[Check]:
    for each in plan:
        yield from [each] if isinstance(each, Check) else each.unmeasured(cause)


def _worst_of_each(checks: list[Check]) -> list[Check]:
    """Keeps the worst result for each id. A controller is checked under every comfort schedule, but gets one row."""
    rank = {NOT_APPLICABLE: 0, PASS: 1, FAIL: 2}
    groups = group_by(checks, lambda check: check.criterion.id).values()
    return [max(group, key=lambda check: (rank[check.verdict], check.value or 0)) for group in groups]
