"""The table that `run` ends with."""

from rich import box
from rich.table import Table

from harness.cli.terminal import console, tell
from harness.study.results import Results
from harness.study.summary_table import NAMES, Section, summary_table


def _table(headings: list[str], sections: list[Section]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in NAMES:
        table.add_column(heading, overflow="fold")
    for heading in headings[len(NAMES) :]:
        table.add_column(heading, justify="right", no_wrap=True)

    for section in sections:
        table.add_section()
        for row in section:
            table.add_row(*row)
    return table


def show(results: Results) -> None:
    summary = summary_table(results)
    if not summary.settings:
        return

    terminal = console()
    terminal.print(f"\n{summary.title}", style="bold", soft_wrap=True)
    for setting, sections in summary.settings.items():
        terminal.print()
        if setting:
            tell(setting, on=terminal)
        terminal.print(_table(summary.headings, sections))

    terminal.print()
    for line in summary.legend:
        terminal.print(line, soft_wrap=True)
