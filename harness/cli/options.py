"""The options that several commands share."""

import logging
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from harness.core.errors import InputError

if TYPE_CHECKING:
    from harness.scenario import loading


class CompilerName(StrEnum):
    auto = "auto"
    openmodelica = "openmodelica"
    embedded = "embedded"


def _option(name: str, metavar: str, text: str) -> Any:
    return Option(name, metavar=metavar, help=text, show_default=False)


def _show_log(asked: bool) -> None:
    if asked:
        from harness.cli.terminal import LogHandler

        logger = logging.getLogger("harness")
        logger.handlers = [LogHandler()]
        logger.propagate = False
        logger.setLevel(logging.INFO)


Verbose = Annotated[bool, Option("--verbose", "-v", callback=_show_log, help="Log each step on standard error.")]
Scenario = Annotated[str, Argument(metavar="[SCENARIO]", help="A scenario file, or a bundled name such as paper.")]
Data = Annotated[list[Path] | None, _option("--data", "FILE", "Weather and prices in one table, or another log.")]
Weather = Annotated[list[Path] | None, _option("--weather", "FILE", "Weather as its publisher gives it; repeatable.")]
Prices = Annotated[list[Path] | None, _option("--prices", "FILE", "Prices as their publisher gives them.")]
Carbon = Annotated[list[Path] | None, _option("--carbon", "FILE", "Carbon intensity of the grid.")]
Building = Annotated[
    list[str] | None,
    _option("--building", "NAME|FILE", "Only this building, or your own .mo, .fmu or test case; repeatable."),
]
Comfort = Annotated[list[str] | None, _option("--comfort", "NAME", "Only this comfort schedule; repeatable.")]
Controller = Annotated[
    list[str] | None, _option("--controller", "NAME", "Only this controller, or your own file.py:Class; repeatable.")
]
Start = Annotated[str | None, _option("--start", "DATE", "The first day, such as 2024-01-31.")]
Days = Annotated[int | None, _option("--days", "N", "Length of the period; by default all that the data covers.")]
Set = Annotated[list[str] | None, _option("--set", "KEY=VALUE", "Any scenario value, by its dotted key; repeatable.")]
Compiler = Annotated[
    CompilerName | None, Option("--compiler", help="By default OpenModelica where omc is found.", show_default=False)
]
Jobs = Annotated[int | None, _option("--jobs", "N", "Local processes; by default one a core.")]
Scheduler = Annotated[str | None, _option("--scheduler", "ADDRESS", "Run on this Dask cluster.")]


def load(
    scenario: str, assignments: list[str] | None, compiler: CompilerName | None = None, /, **choices: Any
) -> "loading.Scenario":
    """Loads the scenario with the command line's options. `choices` are keywords of `harness.load`."""
    from harness.scenario import loading

    # These options are lists only so that a second file is refused, instead of silently replacing the first.
    for key in ("data", "prices", "carbon"):
        if len(given := choices.get(key) or [None]) > 1:
            raise InputError(f"--{key} takes one file, and was given {len(given)}. Join them into one table.")
        choices[key] = given[0]
    changes = loading.parse_assignments(assignments or ()) | ({"study.compiler": compiler.value} if compiler else {})
    return loading.load(scenario, set=changes, **{key: value for key, value in choices.items() if value is not None})
