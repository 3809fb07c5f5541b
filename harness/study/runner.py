"""A study from start to finish: plan it, run what is not done yet, and keep the results folder whole throughout."""

import json
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.plant.instance import first_warning
from harness.progress import Progress
from harness.scenario.loading import Scenario
from harness.scenario.runs import expand
from harness.study import models, record, tables
from harness.study.engine import Engine, engine
from harness.study.folder import Folder, opened
from harness.study.job import Job
from harness.study.plan import Case, Plan, needs_identification
from harness.study.process import Answer
from harness.study.results import Results

REPORT_FILES = ("report.html", "kpis.png")
_TABLES = ("kpis.csv", "summary.csv", "run.json")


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
    if out is None:
        if resume:
            raise InputError("resume needs the folder of the study to go on with: give `out`.")
        scratch = Path(tempfile.mkdtemp(prefix="harness-"))
        try:
            results = run_study(scenario, scratch, progress, jobs=jobs, scheduler=scheduler, report=report)
        except BaseException:
            shutil.rmtree(scratch, ignore_errors=True)
            raise
        weakref.finalize(results, shutil.rmtree, scratch, ignore_errors=True)
        return results
    runs = expand(scenario)
    with engine(len(runs), scenario.settings.study.time_limit, jobs, scheduler) as workers:
        plan = Plan(scenario, runs, progress)
        with opened(out) as folder:
            study = _Study(plan, folder, progress)
            study.prepare(resume, report)
            try:
                study.run(workers)
            finally:
                study.write_tables()
    return Results(out)


class _Study:
    def __init__(self, plan: Plan, folder: Folder, progress: Progress) -> None:
        self._plan, self._folder, self._progress = plan, folder, progress
        self._failed: dict[str, dict[str, Any]] = {}
        self._series = plan.scenario.settings.study.series

    def prepare(self, resume: bool, report: bool) -> None:
        folder, fingerprint = self._folder, record.fingerprint(self._plan)
        if resume and folder.study is not None and folder.study != fingerprint:
            changed = next(key for key in fingerprint | folder.study if fingerprint.get(key) != folder.study.get(key))
            raise InputError(
                f"{folder.path}: cannot resume, because {changed} has changed since these results were made. "
                "Undo that, choose another --out, or leave out --resume to start again."
            )
        ids = [run.id for case in self._plan.cases for run in case.runs]
        series = [f"series/{run}.{self._series}" for run in ids if self._series != "none"]
        folder.claim([*_TABLES, *(REPORT_FILES if report else ()), *series, *(f"logs/{run}.log" for run in ids)])
        if not resume or folder.study is None:
            folder.begin(fingerprint)
        for run, entry in list(folder.finished.items()):
            if entry["series"] and not folder.owns(entry["series"]):
                del folder.finished[run]
        for name in REPORT_FILES:
            folder.remove(name)
        if resume:
            self._progress.say(f"Resuming: {len(folder.finished)} of {len(ids)} runs are done")

    def run(self, workers: Engine) -> None:
        self.write_tables()  # so that even a study that is killed says what it was
        if not workers.has_workers():
            self._progress.say("The cluster has no workers yet. The study waits for them.")
        left = [case for case in self._plan.cases if any(run.id not in self._folder.finished for run in case.runs)]
        unknown = [case for case in left if needs_identification(case)]
        learnt = dict(zip(map(id, unknown), models.learn(self._plan, unknown, workers, self._progress), strict=True))
        self._progress.begin("Running", len(left))

        def jobs() -> Iterator[tuple[Case, Job]]:
            for case in sorted(left, key=lambda case: -case.effort):
                knowledge = learnt.get(id(case), models.Learnt(None))
                if knowledge.failure:
                    self._end(case, knowledge.failure, knowledge)
                else:
                    yield case, self._plan.job(case, knowledge.model)

        for case, answer in workers.map(jobs()):
            self._end(case, answer, learnt.get(id(case), models.Learnt(None)))

    def _end(self, case: Case, answer: Answer, knowledge: models.Learnt) -> None:
        folder = self._folder
        for run in case.runs:
            entry: dict[str, Any] = {"run": run.id, "series": None, "log": None}
            folder.remove(f"logs/{run.id}.log")
            if answer.log.strip():
                entry["log"] = f"logs/{run.id}.log"
                folder.write(entry["log"], answer.log)
            if answer.error is not None:
                self._failed[run.id] = entry | {"error": self._placed(case, answer, knowledge)}
                continue
            outcome = answer.result
            if outcome.series is not None:
                entry["series"] = f"series/{run.id}.{self._series}"
                folder.write(entry["series"], outcome.series)
            warnings = [*knowledge.warnings, *outcome.warnings, *first_warning(answer.log)]
            folder.note(
                entry
                | {"weeks": outcome.weeks, "total": outcome.total, "warnings": warnings, "model": knowledge.record}
            )
        self._progress.advance()

    def _placed(self, case: Case, answer: Answer, knowledge: models.Learnt) -> str:
        if answer.step is None or knowledge.failure:
            return str(answer.error)
        clock = self._plan.table(case.run, case.building).clock[min(answer.step, case.steps - 1)]
        when = str(clock.astype("datetime64[s]").astype("datetime64[m]")).replace("T", " ")
        return f"at step {answer.step} ({when}), {answer.error}"

    def write_tables(self) -> None:
        finished = self._folder.finished
        runs = record.runs(self._plan, self._failed | finished)
        fits = {json.dumps(entry["model"]): entry["model"] for run in runs if (entry := finished.get(run["id"]))}
        document = record.document(self._plan, runs, [fit for fit in fits.values() if fit])
        summary = tables.summary(runs, finished, document["baseline"])
        self._folder.write("kpis.csv", tables.to_csv(tables.weekly(runs, finished), tables.KPI_HEAD))
        self._folder.write("summary.csv", tables.to_csv(summary, tables.KPI_HEAD[:3]))
        self._folder.write("run.json", json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
