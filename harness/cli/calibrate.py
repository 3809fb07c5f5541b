"""`calibrate`: fits the home to a house's log, and tells how good it is."""

import shlex
from pathlib import Path

from rich import box
from rich.table import Table

from harness.calibration import procedure
from harness.calibration.request import Request
from harness.cli.terminal import Terminal, console, tell


def calibrate(request: Request, out: Path, overwrite: bool) -> None:
    procedure.check_out(out, overwrite)
    with Terminal() as progress:
        house = procedure.calibrate(request, progress)
    picture = house.save(out, overwrite)

    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False, collapse_padding=True)
    table.add_column("figure")
    table.add_column("value", justify="right")
    table.add_column("unit")
    table.add_column("95 % interval")
    for figure in house.figures.values():
        table.add_row(figure.title, figure.text(figure.value), figure.unit, figure.certainty)

    terminal = console()
    emitters = "floor heating" if house.fit.house.emitters == "floor" else "radiators"
    terminal.print()
    tell(f"A house with {emitters}, fitted to {house.fitted_days} days of its log", style="bold", on=terminal)
    terminal.print()
    terminal.print(table)
    terminal.print()
    tell(house.verdict, on=terminal)
    for warning in house.warnings:
        tell(warning, "warning", "bold yellow")
    print(f"The scenario is in {out}, and {picture} shows it against the meter.")
    print(f"To compare controllers in it: harness run {shlex.quote(str(out))} --prices FILE")
