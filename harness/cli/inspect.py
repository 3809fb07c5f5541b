"""`harness inspect`: a model's variables and parameters, and a scenario to start from."""

import json
import os
import re
import shlex
import tomllib
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.core.errors import InputError

if TYPE_CHECKING:
    from rich.console import Console

    from harness.export import BuiltFmu, ModelicaSource
    from harness.fmi.model_description import ModelDescription, Variable
    from harness.plant.inspection.candidates import Candidate
    from harness.plant.inspection.inner_controls import InnerControl
    from harness.plant.inspection.mapping_guess import MappingGuess
    from harness.scenario.building import BuildingSettings

_MAX_ROWS = 200
_MAX_VALUES = 8
_FEW_ROWS = 15
_LARGE_MODEL = 500
"""A model with more names than this has only `_FEW_ROWS` of its inner variables and parameters listed."""
_MOST_CONTROLS = 8
_MOST_TRIED = 3


def show(file: Path, model: str | None, compiler: str, out: Path | None, libraries: Sequence[Path] = ()) -> None:
    """Prints the scenario, and saves it too if `out` is given. It runs no code of a ready FMU."""
    from rich.console import Console

    from harness.buildings import export, prepare
    from harness.export import ModelicaSource
    from harness.fmi.model_description import read_description
    from harness.plant.inspection.candidates import with_initial_outputs
    from harness.plant.inspection.mapping_guess import guess_mapping, with_inner_control
    from harness.plant.inspection.scenario_template import scenario_template
    from harness.plant.inspection.trial import refine_by_trial
    from harness.scenario.boptest import is_test_case
    from harness.scenario.building import BuildingSettings

    if out and os.path.lexists(out):
        raise _in_the_way(out)
    is_ready = file.suffix.lower() == ".fmu"
    if is_ready and (model or libraries):
        raise InputError(f"{file}: an FMU is compiled already, so it takes no model name and no libraries.")
    folder = out.parent if out else Path()
    console = Console(markup=False, highlight=False, emoji=False)
    if is_test_case(file):
        return _show_test_case(console, file, model, compiler, out, libraries)
    built = plain = export(BuildingSettings(file=file, model=model, libraries=tuple(libraries)), compiler)
    description = read_description(built.path, built.sha256)
    if not is_ready:
        description = with_initial_outputs(description, built.path)
    guessed = guess_mapping(description)
    name = re.sub(r"[^\w-]+", "_", built.model.rpartition(".")[2] if model or file.stem == "package" else file.stem)
    write = partial(scenario_template, name or "building", _source(file, model, libraries, folder), description)

    controls: list[InnerControl] = []
    notes = []
    if not is_ready and not guessed.kind:
        try:
            controls = _inner_controls(ModelicaSource(file, model, (), tuple(libraries)), compiler, guessed)
        except InputError as error:
            notes.append(f"No control input was looked for inside the model. {error}")
    tried = controls[:_MOST_TRIED] if guessed.zones else []
    if tried and tried[0].supply:  # the valves may do alone if the supply temperature cannot be taken over
        tried.insert(1, tried[0]._replace(supply=()))
    for control in tried:
        attempt = with_inner_control(guessed, control, description)
        try:
            built = export(_settings(write(attempt), folder)[1], compiler)
        except InputError as error:
            names = " with ".join(each.name for each in (control.signals[0], *control.supply))
            notes.append(f"{names} cannot be taken over. {error}")
        else:
            guessed = attempt
            break
    if not is_ready and guessed.kind:
        with suppress(InputError):  # `_check` reports it
            refine_by_trial(guessed, prepare(*_settings(write(guessed), folder), built))
    scenario = write(guessed)

    _print_model(console, plain, description, guessed)
    _print_controls(console, controls)
    runs, remarks = _check(scenario, folder, built)
    return _offer(console, scenario, out, runs, [*(f"Warning: {each}" for each in guessed.warnings + notes), *remarks])


def _inner_controls(source: "ModelicaSource", compiler: str, guessed: "MappingGuess") -> list["InnerControl"]:
    from harness.export import available_compilers, inner_signals
    from harness.plant.inspection.inner_controls import ranked_controls

    if compiler == "embedded":
        raise InputError("That needs OpenModelica, so leave out `--compiler embedded`.")
    if "openmodelica" not in available_compilers():
        raise InputError("That needs OpenModelica: run `harness install openmodelica`.")
    return ranked_controls(inner_signals(source), guessed.roles.get("zone_temperature", []))


def _show_test_case(
    console: "Console", path: Path, model: str | None, compiler: str, out: Path | None, libraries: Sequence[Path]
) -> None:
    """A `models` folder is not built if it has the files in which BOPTEST lists its variables."""
    from harness.buildings import export
    from harness.buildings.boptest import BuiltTestCase, open_test_case
    from harness.buildings.boptest.opening import locate
    from harness.buildings.boptest.signals import outputs_of_wrapper
    from harness.buildings.boptest.template import declared_variables, guess_mapping_of, scenario_for_test_case
    from harness.export import modelica_text
    from harness.fmi.model_description import read_description
    from harness.scenario.boptest import name_of_test_case
    from harness.scenario.building import BuildingSettings

    found = locate(path)
    folder = out.parent if out else Path()
    built = None
    if not model and (found / "kpis.json").is_file() and (found / "wrapped.mo").is_file():
        test_case = open_test_case(found)
        description = declared_variables(test_case, outputs_of_wrapper(modelica_text.read(found / "wrapped.mo")))
    else:
        built = export(BuildingSettings(boptest=path, model=model, libraries=tuple(libraries)), compiler)
        assert isinstance(built, BuiltTestCase)
        test_case = built.test_case
        description = read_description(built.path, built.sha256)
    guessed = guess_mapping_of(test_case, description)
    zones = ", ".join(zone.name for zone in test_case.zone_outputs.values())
    console.print(_printable(f"{test_case.name}: a BOPTEST test case of {test_case.area:g} m², with the zones {zones}"))
    roles = dict.fromkeys(test_case.zone_outputs, "zone_temperature")
    roles |= {name: "power" for names in test_case.meters.values() for name in names}
    roles |= {each.name: f"{key}?" for key, chosen in guessed.roles.items() for each in chosen}
    for title, names in (("Overwrite inputs", test_case.overwrites), ("Outputs", description.names("output"))):
        rows = [(*_cells(name, description.find(name)), roles.get(name, "")) for name in names]
        _print_table(console, title, rows, "role")
    source = _source(path, model, libraries, folder, "boptest")
    scenario = scenario_for_test_case(
        re.sub(r"[^\w-]+", "_", name_of_test_case(path)), source, test_case, description, guessed
    )
    runs, remarks = _check(scenario, folder, built) if built else (bool(guessed.kind), [])
    _offer(console, scenario, out, runs, [*(f"Warning: {doubt}" for doubt in guessed.warnings), *remarks])


def _offer(console: "Console", scenario: str, out: Path | None, runs: bool, remarks: list[str]) -> None:
    from harness.plant.inspection.scenario_template import GUESS

    console.print(
        "\nA scenario to start from" + (f"; check each line marked {GUESS[2:-1]}:" if GUESS in scenario else ":")
    )
    console.print(f"\n{scenario}", soft_wrap=True)
    for remark in remarks:
        console.print(_printable(remark), soft_wrap=True)
    if out:
        _save(out, scenario)
        advice = f"Saved. {'Next' if runs else 'Fix it, and then'}: harness run {shlex.quote(str(out))}"
    console.print(advice if out else "Save it with --out FILE.toml.", soft_wrap=True)


def _source(file: Path, model: str | None, libraries: Sequence[Path], folder: Path, key: str = "") -> dict[str, Any]:
    def relative(path: Path) -> str:
        full = path.parent.resolve() / path.name
        base = folder.resolve()
        is_elsewhere = path.is_absolute() and not full.is_relative_to(base.parent)
        return (path if is_elsewhere else Path(os.path.relpath(full, base))).as_posix()

    key = key or ("fmu" if file.suffix.lower() == ".fmu" else "file")
    source = {key: relative(file), "model": model, "libraries": [relative(each) for each in libraries]}
    return {key: value for key, value in source.items() if value}


def _settings(scenario: str, folder: Path) -> tuple[str, "BuildingSettings"]:
    from harness.scenario.building import BuildingSettings

    ((name, table),) = tomllib.loads(scenario)["buildings"].items()
    return name, BuildingSettings.model_validate(table, context={"folder": folder})


def _check(scenario: str, folder: Path, built: "BuiltFmu") -> tuple[bool, list[str]]:
    """Whether `run` would take the scenario as it stands, and what it would say."""
    from harness.buildings import prepare
    from harness.plant.mapping import INSPECT

    build_warnings = [f"Warning: {warning}" for warning in built.warnings]
    try:
        building = prepare(*_settings(scenario, folder), built)
    except InputError as error:
        return False, [*build_warnings, f"It does not run yet. {str(error).removesuffix(INSPECT)}"]
    return True, [*build_warnings, *(f"Warning: {warning}" for warning in building.warnings)]


def _in_the_way(out: Path) -> InputError:
    return InputError(f"{out}: it exists already, and is never overwritten. Remove it, or give --out another name.")


def _save(out: Path, scenario: str) -> None:
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        file = out.open("x", encoding="utf-8")
        try:
            with file:
                file.write(scenario)
        except BaseException:
            out.unlink()
            raise
    except OSError as error:
        if os.path.lexists(out):
            raise _in_the_way(out) from None
        raise InputError(f"{out}: cannot be written ({error.strerror}). Give --out another place.") from None


def _printable(text: str) -> str:
    """Removes control characters, so that a model's descriptions cannot send commands to the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def _print_model(
    console: "Console", built: "BuiltFmu", description: "ModelDescription", guessed: "MappingGuess"
) -> None:
    from harness.plant.inspection.candidates import candidates

    kinds = " and ".join(description.interfaces)
    console.print(_printable(f"{built.model}: FMI {description.version}.0 {kinds}, built by {description.tool}"))
    roles = {
        each.name: key if key in guessed.standard else f"{key}?"
        for key, chosen in guessed.roles.items()
        for each in chosen
    }
    for causality in ("input", "output"):
        variables = candidates(description, causality)
        rows = [(*_cells(each.name, each.variables), roles.get(each.name, "")) for each in variables]
        _print_table(console, f"{causality.title()}s", rows, "role")
    inner = [each for each in candidates(description, "local") if each.name in roles or _is_worth_mapping(each)]
    most = _FEW_ROWS if len(description.groups) > _LARGE_MODEL else _MAX_ROWS
    is_guessed = any(roles.get(each.name, "").endswith("?") for each in inner)
    if is_guessed or not {"zone_temperature", "power"} <= guessed.roles.keys():
        inner.sort(key=lambda each: (each.name not in roles, _depth(each)))
        rows = [(*_cells(each.name, each.variables), roles.get(each.name, "")) for each in inner]
        if rows:
            _print_table(
                console, "Inner temperatures and powers, which can be mapped like outputs", rows, "role", most=most
            )
    parameters = sorted(candidates(description, "parameter"), key=_depth)
    _print_table(console, "Parameters", [_cells(each.name, each.variables) for each in parameters], most=most)


def _print_controls(console: "Console", controls: list["InnerControl"]) -> None:
    if controls:
        rows = [
            (each.key, ", ".join(signal.name for signal in each.signals), each.meaning, each.driven_by[:60])
            for each in controls
        ]
        title = "Signals inside the model that can be the control input, with the likeliest first"
        _print_table(console, title, rows, headings=("key", "name", "what it is", "now set by"), most=_MOST_CONTROLS)


def _is_worth_mapping(candidate: "Candidate") -> bool:
    from harness.plant.inspection.vocabulary import SETTING

    unit = candidate.variables[0].unit
    has_unit = unit is not None and unit.quantity in ("temperature", "power")
    return has_unit and candidate.depth <= 1 and not candidate.named(SETTING)


def _depth(candidate: "Candidate") -> tuple[bool, int]:
    """Top-level names come first, and a tool's own options, which begin with an underscore, last."""
    return candidate.name.startswith("_"), candidate.depth


def _cells(name: str, variables: tuple["Variable", ...]) -> tuple[str, ...]:
    from harness.fmi.model_description import shape_of

    first = variables[0]
    if name != first.name:
        name += f"[{','.join(map(str, shape_of(variables)))}]"
    starts = [f"{each.start:.10g}" if isinstance(each.start, float) else json.dumps(each.start) for each in variables]
    if len(set(starts)) == 1:
        starts = [] if first.start is None else starts[:1]
    start = ", ".join(starts[:_MAX_VALUES]) + (", …" if len(starts) > _MAX_VALUES else "")
    unit = first.unit.name if first.unit else "none" if first.is_real else first.type
    return name, unit, start, first.description


def _print_table(
    console: "Console",
    title: str,
    rows: Sequence[tuple[str, ...]],
    *more: str,
    headings: tuple[str, ...] = ("name", "unit", "start", "description"),
    most: int = _MAX_ROWS,
) -> None:
    from rich import box
    from rich.table import Table
    from rich.text import Text

    console.print(f"\n{title}{'' if rows else ': none'}", style="bold")
    table = Table(box=box.SIMPLE_HEAD, show_edge=False)
    for heading in (*headings, *more):
        table.add_column(heading, overflow="fold", no_wrap=heading in ("unit", "role", "key"))
    for row in rows[:most]:
        table.add_row(*(Text(_printable(cell)) for cell in row))
    if rows:
        console.print(table)
    if len(rows) > most:
        console.print(f"… and {len(rows) - most} more.")
