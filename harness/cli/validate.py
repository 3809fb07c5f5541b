"""`validate`: a table of checks for each building."""

from collections import Counter
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from harness.cli.terminal import Terminal, console, tell
from harness.core.check import FAIL, NOT_APPLICABLE, PASS, Criterion
from harness.scenario.loading import Scenario
from harness.scenario.runs import file_name
from harness.validation.runner import LOG, PLOT, RECORD, run_validation
from harness.validation.subjects import BuildingUnderTest

_VERDICTS = {PASS: ("pass", "green"), FAIL: ("FAIL", "bold red"), NOT_APPLICABLE: ("n/a", "dim")}


def run(
    scenario: Scenario, out: Path | None, jobs: int | None, days: int | None, reference: Path | None, limits: list[str]
) -> int:
    out = out or Path("results") / f"{file_name(scenario.name)}-validation"
    with Terminal() as progress:
        validation = run_validation(scenario, out, progress, jobs, days=days, reference=reference, limits=limits)
    terminal = console()
    for subject in validation.subjects:
        _show(terminal, subject)
    terminal.print()
    for note in validation.notes:
        tell(note, on=terminal)
    count = Counter(check.verdict for check in validation.checks)
    summary = f"{count[PASS]} checks pass, {count[FAIL]} fail, {count[NOT_APPLICABLE]} do not apply."
    terminal.print(summary, style="bold green" if validation.passed else "bold red")
    written = {RECORD: True, PLOT: validation.plot, LOG: validation.log}
    tell(f"See {', '.join(str(out / name) for name, content in written.items() if content)}", on=terminal)
    return 0 if validation.passed else 1


def _show(terminal: Console, subject: BuildingUnderTest) -> None:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.add_column("check", overflow="fold")
    for heading, justify in (("measured", "right"), ("limit", "right"), ("verdict", "left")):
        table.add_column(heading, justify=justify, no_wrap=True)  # type: ignore[arg-type]
    notes = list(dict.fromkeys(check.note for check in subject.checks if check.note))
    for check in subject.checks:
        criterion = check.criterion
        value = "" if check.value is None else f"{check.value:.3g} {criterion.unit}".strip()
        verdict = Text.assemble(_VERDICTS[check.verdict], f" [{notes.index(check.note) + 1}]" if check.note else "")
        table.add_row(criterion.title, value, _limit(criterion), verdict)
    terminal.print(f"\n{subject.label}\n", style="bold", soft_wrap=True)
    terminal.print(table)
    if notes:
        terminal.print()
    for number, note in enumerate(notes, start=1):
        tell(f"[{number}] {note}", on=terminal)


def _limit(criterion: Criterion) -> str:
    least = criterion.least
    most = criterion.most
    if least is None:
        bound = "" if most is None else "0" if most == 0 else f"≤ {most:g}"
    else:
        bound = f"≥ {least:g}" if most is None else f"{least:g} to {most:g}"
    return f"{bound} {criterion.unit}".strip()
