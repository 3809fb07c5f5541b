"""`run`, `build` and `report`."""

from pathlib import Path

from harness.cli import table
from harness.cli.terminal import Terminal, tell
from harness.core.errors import InputError
from harness.report.publish import write_figures, write_report
from harness.scenario.loading import Scenario
from harness.scenario.runs import file_name
from harness.study.fmu_export import export_fmus
from harness.study.results import Results, failure_messages, warning_messages
from harness.study.runner import run_study
from harness.system import files


def run(
    scenario: Scenario, out: Path | None, jobs: int | None, scheduler: str | None, resume: bool, report: bool
) -> int:
    out = out.expanduser() if out else Path("results") / file_name(scenario.name)
    try:
        with Terminal() as progress:
            results = run_study(scenario, out, progress, jobs=jobs, scheduler=scheduler, resume=resume, report=report)
    except KeyboardInterrupt:
        tell(f"Interrupted. Any finished runs are kept in {out}; the same command with --resume does the rest.")
        raise
    with files.advising(f"The results are complete, and are in {out}."), files.writing("standard output"):
        table.show(results)
    for message in warning_messages(results):
        tell(message, "warning", "bold yellow")
    for message in failure_messages(results):
        tell(message, "error", "bold red")
    if report:
        try:
            with Terminal() as progress:
                progress.begin("Drawing the report")
                write_report(results)
        except KeyboardInterrupt:
            tell(f"Interrupted. The results are in {out}, and `harness report` on that folder draws the page.")
            raise
    print(f"Results are in {out}" + (f"; open {out / 'report.html'}" if report else ""))
    return 1 if results.failures else 0


def build(scenario: Scenario, out: Path) -> None:
    with Terminal() as progress:
        paths = export_fmus(scenario, out, progress)
    print(*paths, sep="\n")


def report(folder: Path | None, figures: Path | None, kinds: list[str]) -> None:
    """`report --figures DIR` alone takes DIR for the results, and puts the figures into DIR/figures."""
    if folder is None:
        if figures is None:
            raise InputError("name the results folder, as in: harness report results/office")
        folder = figures
        figures = figures / "figures"
    results = Results(folder)
    if figures is None:
        print(write_report(results))
    else:
        print(*write_figures(results, figures, kinds), sep="\n")
