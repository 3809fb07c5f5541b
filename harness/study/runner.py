"""A study from start to finish: plan it, run what is not done yet, and keep the results folder whole throughout."""

import json
import logging
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness.core.errors import InputError
from harness.fmi.instance import first_warning
from harness.scenario import frames
from harness.scenario.loading import Scenario
from harness.scenario.portable import PortablePaths
from harness.scenario.runs import expand
from harness.study import resume as resuming
from harness.study import run_record, tables
from harness.study.executor import Executor, open_executor
from harness.study.identified_models import IdentificationResult, models_for
from harness.study.job import SimulationJob
from harness.study.output_folder import OutputFolder, open_output_folder
from harness.study.plan import PlannedRun, StudyPlan
from harness.study.results import Results, just_written
from harness.study.scheduler_error import SchedulerLostError
from harness.study.start_failures import StartFailureDetector, start_key
from harness.study.worker_process import TaskResult
from harness.system import files
from harness.system.progress import Progress

_logger = logging.getLogger(__name__)
REPORT_FILES = ("report.html", "kpis.png")
_TABLES = ("kpis.csv", "summary.csv", "run.json")
_OUTDATED = "Runs that an earlier release may have computed in another way are done again"


def run_study(
    scenario: Scenario,
    out: Path | None,
    progress: Progress,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    report: bool = False,
) -> Results:
    """Without `out`, the results lie in a temporary folder for as long as they are referred to."""
    if out is not None:
        try:
            return _run_into(out, scenario, progress, jobs, scheduler, resume, report)
        except (files.DiskFullError, SchedulerLostError) as error:
            error.advice += f" Any finished runs are kept in {out}; the same command with --resume does the rest."
            raise
    if resume:
        raise InputError("resume needs the folder of the study to go on with: give `out`.")
    with files.writing(tempfile.gettempdir()):
        scratch = Path(tempfile.mkdtemp(prefix="harness-"))
    try:
        with files.advising("Make room, set TMPDIR to a folder on another disk, or give `out`."):
            results = _run_into(scratch, scenario, progress, jobs, scheduler, resume, report)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(results, shutil.rmtree, scratch, ignore_errors=True)
    return results


def _run_into(
    out: Path,
    scenario: Scenario,
    progress: Progress,
    jobs: int | None,
    scheduler: str | None,
    resume: bool,
    report: bool,
) -> Results:
    runs = expand(scenario)
    with open_executor(len(runs), scenario.settings.study.time_limit, jobs, scheduler) as workers:
        plan = StudyPlan(scenario, runs, progress)
        with open_output_folder(out) as folder:
            study = _Study(plan, folder, progress)
            study.prepare(resume, report)
            try:
                study.run(workers)
            except BaseException:
                with suppress(files.DiskFullError):  # what stopped the study is the thing to report
                    study.write_tables()
                raise
            study.write_tables()
    return just_written(out, {run: entry["error"] for run, entry in study.failed.items()})


class _Study:
    def __init__(self, plan: StudyPlan, folder: OutputFolder, progress: Progress) -> None:
        self._plan = plan
        self._folder = folder
        self._progress = progress
        self.failed: dict[str, dict[str, Any]] = {}
        self._series = plan.scenario.settings.study.series
        buildings = (planned.building for planned in plan.planned_runs)
        self._scores = {each.score_name: each.score_columns for each in buildings if each.score_name}
        self._portable = PortablePaths(folder.path)
        paths = [str(plan.scenario.folder), *plan.scenario.paths.values(), *plan.hashes, *plan.helper_hashes]
        self._filtered = self._portable.text_filter(path for path in paths if Path(path).is_absolute())

    def prepare(self, resume: bool, report: bool) -> None:
        folder = self._folder
        fingerprint = resuming.fingerprint(self._plan, self._portable)
        if resume and folder.study is not None:
            resuming.refuse_changes(self._plan, folder)
        ids = [run.id for planned in self._plan.planned_runs for run in planned.runs]
        series = [f"series/{run}.{self._series}" for run in ids if self._series != "none"]
        folder.claim([f"{name}.csv" for name in self._scores])
        folder.claim([*_TABLES, *(REPORT_FILES if report else ()), *series, *(f"logs/{run}.log" for run in ids)])
        # They are read first, because a study that is repeated from its own run.json has them in this very folder.
        inputs = frames.copies_for_results(self._plan.scenario.paths.values())
        folder.claim(inputs)
        if not resume or folder.study is None:
            folder.begin(fingerprint)
        elif folder.study != fingerprint:  # the folder has moved, or an earlier release wrote it
            folder.note({"study": fingerprint})
        for name, content in inputs.items():
            folder.write(name, content)
        self._drop_doubtful_runs()
        for name in REPORT_FILES:
            folder.remove(name)
        if resume:
            self._progress.say(f"Resuming: {len(folder.finished)} of {len(ids)} runs are done")

    def _drop_doubtful_runs(self) -> None:
        finished = self._folder.finished
        changed = set()
        for planned in self._plan.planned_runs:
            for run in (run for run in planned.runs if run.id in finished):
                entry = finished[run.id]
                if not resuming.is_same_controller(planned, entry, self._portable):
                    cause = f"The controller '{run.controller}' may have changed, so its runs are done again"
                    changed.add(_OUTDATED if entry.get("outdated") else cause)
                    del finished[run.id]
                    self._folder.remove(entry["series"] or "")
                elif entry["series"] and not self._folder.owns(entry["series"]):
                    del finished[run.id]
        for message in sorted(changed):
            self._progress.say(message)

    def run(self, workers: Executor) -> None:
        """Simulates the unfinished runs, starting with those that are expected to take longest."""
        self.write_tables()  # so that even a study that is killed says what it was
        if not workers.has_workers():
            self._progress.say("The cluster has no workers yet. The study waits for them.")
        left = [
            planned
            for planned in self._plan.planned_runs
            if any(run.id not in self._folder.finished for run in planned.runs)
        ]
        identified = list(zip(left, models_for(self._plan, left, workers, self._progress), strict=True))
        self._progress.begin("Running", len(left))
        triage = StartFailureDetector(workers)

        def jobs(without_model: bool) -> Iterator[tuple[tuple[PlannedRun, str, IdentificationResult], SimulationJob]]:
            for planned, identification in sorted(identified, key=lambda each: -each[0].effort):
                if bool(identification.failure) != without_model:
                    continue
                job = self._plan.job(planned, identification.model)
                start = start_key(job)
                if failure := triage.certain_failure(start, job):
                    self._end(planned, failure, IdentificationResult(None), skipped=True)
                elif identification.failure:
                    self._end(planned, identification.failure, identification)
                else:
                    yield (planned, start, identification), job

        # Runs without a model come last: by then it is known if their building fails for every controller.
        for without_model in (False, True):
            for (planned, start, identification), answer in workers.map(jobs(without_model), self._progress):
                triage.note(start, answer)
                self._end(planned, answer, identification)

    def _end(
        self,
        planned: PlannedRun,
        answer: TaskResult,
        identification: IdentificationResult,
        skipped: bool = False,
    ) -> None:
        folder = self._folder
        for run in planned.runs:
            _logger.info("The run %s has %s.", run.id, "finished" if answer.error is None else "failed")
            entry: dict[str, Any] = {"run": run.id, "series": None, "log": None}
            folder.remove(f"logs/{run.id}.log")
            if answer.log.strip():
                entry["log"] = f"logs/{run.id}.log"
                folder.write(entry["log"], self._filtered(answer.log))
            if answer.error is not None:
                advice = " The same command with --resume tries again." * answer.external
                error = self._placed(planned, answer, identification) + advice
                self.failed[run.id] = entry | {"error": error, "skipped": skipped}
                continue
            outcome = answer.result
            if outcome.series is not None:
                entry["series"] = f"series/{run.id}.{self._series}"
                folder.write(entry["series"], outcome.series)
            if planned.serialized:
                entry["controller"] = planned.serialized.sha256
                entry["imports"] = {self._portable.store(path): sha256 for path, sha256 in answer.imports.items()}
            warnings = list(
                map(self._filtered, [*identification.warnings, *outcome.warnings, *first_warning(answer.log)])
            )
            folder.note(
                entry
                | {"weeks": outcome.weeks, "total": outcome.total, "warnings": warnings, "model": identification.record}
                | {"capacity": outcome.capacity}
                | ({"tuned_settings": outcome.tuned_settings} if outcome.tuned_settings else {})
                | ({"is_ideal": True} if outcome.is_ideal else {})
                | ({"daily": outcome.daily} if outcome.daily else {})
                | ({"signals": outcome.channels} if outcome.channels else {})
                | ({planned.building.score_name: outcome.score} if outcome.score else {})
            )
        self._progress.advance()

    def _placed(self, planned: PlannedRun, answer: TaskResult, identification: IdentificationResult) -> str:
        if answer.step is None or identification.failure:
            return str(answer.error)
        step = self._plan.job(planned).step_of_period(answer.step)
        if step is None:
            return f"in the warm-up, {answer.error}"
        clock = self._plan.boundary.table(planned.run, planned.building).clock[min(step, planned.steps - 1)]
        when = str(clock.astype("datetime64[s]").astype("datetime64[m]")).replace("T", " ")
        return f"at step {step} ({when}), {answer.error}"

    def write_tables(self) -> None:
        finished = self._folder.finished
        runs = run_record.runs(self._plan, self.failed | finished, self._portable, self._filtered)
        fits = {json.dumps(entry["model"]): entry["model"] for run in runs if (entry := finished.get(run["id"]))}
        document = run_record.document(
            self._plan, runs, [fit for fit in fits.values() if fit], self._portable, self._filtered
        )
        summary = tables.summary(runs, finished, document["baseline"])
        self._folder.write("kpis.csv", tables.to_csv(tables.weekly(runs, finished), tables.KPI_HEAD))
        self._folder.write("summary.csv", tables.to_csv(summary, tables.KPI_HEAD[:3]))
        for name, columns in self._scores.items():
            self._folder.write(f"{name}.csv", tables.scores(runs, finished, name, columns))
        self._folder.write("run.json", json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
