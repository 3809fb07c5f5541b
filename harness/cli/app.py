"""The commands and their arguments. Each imports its work when it is called, so that `--help` answers at once."""

import os
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, NoReturn

import typer
from typer import Argument, Option

from harness.cli import options as o
from harness.core.errors import InputError, RunError
from harness.version import VERSION

DEFAULT = "office"
app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)


class FigureFormat(StrEnum):
    svg = "svg"
    pdf = "pdf"
    png = "png"


def _version(asked: bool) -> None:
    if asked:
        print(VERSION)
        raise typer.Exit


@app.callback()
def harness(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Show the release.")] = False,
    verbose: o.Verbose = False,
) -> None:
    """Which heat pump controller saves money and keeps people comfortable?"""


@app.command()
def run(
    scenario: o.Scenario = DEFAULT,
    data: o.Data = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    carbon: o.Carbon = None,
    building: o.Building = None,
    comfort: o.Comfort = None,
    controller: o.Controller = None,
    start: o.Start = None,
    days: o.Days = None,
    assignments: o.Set = None,
    compiler: o.Compiler = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="The results folder; by default results/SCENARIO.")] = None,
    jobs: o.Jobs = None,
    scheduler: o.Scheduler = None,
    resume: Annotated[bool, Option("--resume", help="Keep the finished runs in --out, and do the rest.")] = False,
    no_report: Annotated[bool, Option("--no-report", help="Draw neither the page nor the KPI chart.")] = False,
    verbose: o.Verbose = False,
) -> None:
    """Run a study, building what is missing."""
    files = {"data": data, "weather": weather, "prices": prices, "carbon": carbon}
    choices = {"buildings": building, "comfort": comfort, "controllers": controller, "start": start, "days": days}
    loaded = o.load(scenario, assignments, compiler, **files, **choices)
    from harness.cli import run as command

    raise typer.Exit(command.run(loaded, out, jobs, scheduler, resume, not no_report))


@app.command()
def build(
    scenario: o.Scenario = DEFAULT,
    building: o.Building = None,
    assignments: o.Set = None,
    compiler: o.Compiler = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where the FMUs go.")] = Path("fmus"),
    verbose: o.Verbose = False,
) -> None:
    """Export the scenario's buildings as FMUs, with any generated wrappers."""
    from harness.cli import run as command

    command.build(o.load(scenario, assignments, compiler, buildings=building), out)


@app.command()
def install(
    names: Annotated[
        list[str],
        Argument(
            metavar="NAME...",
            help="openmodelica; a Modelica library such as Buildings or Modelica@4.0.0; "
            "or libgfortran4, which JModelica's FMUs need.",
        ),
    ],
    optional: Annotated[
        bool, Option("--optional", help="If OpenModelica cannot be installed, say so and exit 0.")
    ] = False,
    verbose: o.Verbose = False,
) -> None:
    """Install OpenModelica, a Modelica library or libgfortran4 for this user."""
    from harness.cli import install as command

    command.install(names, optional)


@app.command()
def validate(
    scenario: o.Scenario = DEFAULT,
    data: o.Data = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    carbon: o.Carbon = None,
    building: o.Building = None,
    comfort: o.Comfort = None,
    controller: o.Controller = None,
    start: o.Start = None,
    days: Annotated[int | None, Option(metavar="N", help="How long the checks run; by default a week.")] = None,
    assignments: o.Set = None,
    compiler: o.Compiler = None,
    reference: Annotated[Path | None, Option(metavar="FILE", help="A trajectory to compare with, as CSV.")] = None,
    tolerance: Annotated[
        list[str] | None,
        Option(metavar="LIMIT", help="The allowed difference from the reference; by default 0.01K and 1%."),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="By default results/SCENARIO-validation.")] = None,
    jobs: o.Jobs = None,
    verbose: o.Verbose = False,
) -> None:
    """Check the co-simulation; exit 1 if a check fails."""
    files = {"data": data, "weather": weather, "prices": prices, "carbon": carbon}
    choices = {"buildings": building, "comfort": comfort, "controllers": controller, "start": start, "days": days}
    loaded = o.load(scenario, assignments, compiler, **files, **choices)
    from harness.cli import validate as command

    raise typer.Exit(command.run(loaded, out, jobs, days, reference, tolerance or []))


@app.command()
def report(
    folder: Annotated[Path | None, Argument(metavar="DIR", help="A results folder.", show_default=False)] = None,
    figures: Annotated[Path | None, Option(metavar="DIR", help="Write the figures as files into this folder.")] = None,
    kinds: Annotated[list[FigureFormat] | None, Option("--format", help="The figures' format; svg by default.")] = None,
    verbose: o.Verbose = False,
) -> None:
    """Draw the report again from a results folder."""
    from harness.cli import run as command

    if kinds and figures is None:
        raise InputError("--format sets the format of the figures. Add --figures DIR.")
    command.report(folder, figures, [kind.value for kind in kinds or [FigureFormat.svg]])


@app.command()
def inspect(
    file: Annotated[Path, Argument(help="A .mo file, a Modelica package, an FMU or a BOPTEST test case.")],
    model: Annotated[str | None, Option(metavar="NAME", help="The model, where the file holds several.")] = None,
    library: Annotated[list[Path] | None, Option(metavar="DIR", help="A Modelica library; repeatable.")] = None,
    compiler: o.Compiler = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the scenario to this new file.")] = None,
    verbose: o.Verbose = False,
) -> None:
    """Show a model's signals and parameters, and a scenario to start from."""
    from harness.cli import inspect as command

    command.show(file, model, (compiler or o.CompilerName.auto).value, out, library or ())


@app.command()
def identify(
    scenario: o.Scenario = DEFAULT,
    data: o.Data = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    building: o.Building = None,
    start: o.Start = None,
    days: o.Days = None,
    assignments: o.Set = None,
    compiler: o.Compiler = None,
    measurements: Annotated[Path | None, Option(metavar="FILE", help="Fit to this CSV, not to the FMU.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Save the model as this JSON file.")] = None,
    jobs: o.Jobs = None,
    verbose: o.Verbose = False,
) -> None:
    """Fit MPC's model to a building, and report the fit."""
    files = {"data": data, "weather": weather, "prices": prices}
    loaded = o.load(scenario, assignments, compiler, **files, buildings=building, start=start, days=days)
    from harness.cli import identify as command

    raise typer.Exit(command.identify(loaded, measurements, out, jobs))


@app.command()
def calibrate(
    log: Annotated[Path, Argument(metavar="LOG", help="The outdoor and room temperature and the electricity.")],
    weather: Annotated[list[Path] | None, Option(metavar="FILE", help="Weather for the sun; repeatable.")] = None,
    location: Annotated[
        str | None, Option(metavar="LAT,LON", help="Degrees north and east, for the clear sky's sun.")
    ] = None,
    start: o.Start = None,
    days: o.Days = None,
    assignments: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="KEY=VALUE",
            help="What you know, as in home.floor_areas=110, or a column, as in log.columns.heat=HEADING; repeatable.",
        ),
    ] = None,
    out: Annotated[Path, Option(metavar="FILE", help="The scenario to write.")] = Path("house.toml"),
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the scenario and its chart if they exist.")] = False,
    verbose: o.Verbose = False,
) -> None:
    """Fit the home to your house's log, and check it against the meter."""
    from harness.calibration.request import Request
    from harness.scenario.loading import parse_assignments

    changes = parse_assignments(assignments or ())
    request = Request.of(log, weather=weather or (), location=location, start=start, days=days, changes=changes)
    from harness.cli import calibrate as command

    command.calibrate(request, out.expanduser(), overwrite)


@app.command(name="data")
def show_data(
    scenario: o.Scenario = DEFAULT,
    data: o.Data = None,
    weather: o.Weather = None,
    prices: o.Prices = None,
    carbon: o.Carbon = None,
    start: o.Start = None,
    days: o.Days = None,
    assignments: o.Set = None,
    verbose: o.Verbose = False,
) -> None:
    """Print the table that a run would use, as CSV."""
    from harness.cli import data as command

    files = {"data": data, "weather": weather, "prices": prices, "carbon": carbon}
    settings = o.load(scenario, assignments, **files, start=start, days=days).settings
    if all(settings.buildings[name].kind.has_own_data for name in settings.chosen("buildings")):
        raise InputError(f"{scenario}: a BOPTEST test case brings its own data. A run's series has what it used.")
    command.show(settings)


def _stop(message: str, code: int) -> NoReturn:
    from harness.cli.terminal import tell

    tell(message, "error", "bold red")
    sys.exit(code)


def main() -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # this process only plans and writes
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="harness")
    except InputError as error:
        _stop(str(error), 2)
    except RunError as error:
        _stop(str(error), 1)
    except OSError as error:
        _stop(f"{error.filename}: {error.strerror}." if error.filename else str(error), 1)
