"""The table that `run` ends with."""

from rich import box
from rich.table import Table

from harness.cli.terminal import console
from harness.study.results import Results
from harness.study.summary_table import NAMES, summary_table


def show(results: Results) -> None:
    summary = summary_table(results)
    if not summary.sections:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    for heading in NAMES:
        table.add_column(heading, overflow="fold")
    for heading in summary.headings[len(NAMES) :]:
        table.add_column(heading, justify="right", no_wrap=True)
    for section in summary.sections:
        table.add_section()
        for row in section:
            table.add_row(*row)
    terminal = console()
    terminal.print(f"\n{summary.title}\n", style="bold", soft_wrap=True)
    terminal.print(table)
    terminal.print()
    for line in summary.legend:
        terminal.print(line, soft_wrap=True)
