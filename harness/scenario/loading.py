"""Loads a scenario file and applies the choices from the command line or from Python to it."""

import copy
import tomllib
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from harness.core.errors import InputError, suggest
from harness.scenario import keys
from harness.scenario.base import listed
from harness.scenario.boptest import is_test_case, name_of_test_case
from harness.scenario.building import names_inner_input
from harness.scenario.controllers import OBJECT, file_and_class
from harness.scenario.document import locate, read, validate
from harness.scenario.frames import SavedFrames
from harness.scenario.keys import NAMED_TABLES, STUDY_WIDE, Document
from harness.scenario.kinds import HOME, INSTALLED_HOME, kind_of
from harness.scenario.portable import Place, absolute_paths, leaves
from harness.scenario.settings import Settings
from harness.system import files

if TYPE_CHECKING:
    from pandas import DataFrame, Series

DEFAULT = "office"
_ONLY_WHEN_LISTED = ("price-setpoint", "mpc-terminal")
"""The default study has these controllers too, but a user's own scenario or building gets them only by naming them."""
_ON_A_LOG: Document = {
    "comfort": {"lived": {"description": "no colder than the log's room temperature", "logged": True}},
    "controllers": {
        "as-logged": {},
        "native": {},
        "native-tuned": {},
        "mpc-supply": {"kind": "mpc", "control_input": "supply_temperature"},
    },
}
"""What a scenario with a log gets for a section that it leaves out."""
File = str | Path
Table: TypeAlias = "File | DataFrame | Series"


@dataclass(frozen=True)
class Scenario:
    """A validated study that is ready to run.

    Get one from `harness.load`, and pass it to `run`, `build`, `validate`, `identify` or `make_env`. Its fields are not
    part of the public interface.
    """

    name: str
    path: Path
    folder: Path
    settings: Settings
    objects: Mapping[str, Any]
    """Controllers passed from Python, by name."""
    frames: SavedFrames | None = field(default=None, compare=False)
    """Keeps the files of the DataFrames that were passed from Python."""

    def __repr__(self) -> str:
        chosen = (
            f"{table} {', '.join(self.settings.chosen(table))}" for table in ("buildings", "comfort", "controllers")
        )
        return f"<Scenario {self.name}: {'; '.join(chosen)}>"

    @cached_property
    def paths(self) -> dict[Place, str]:
        """The absolute paths in `settings.document(whole=True)`."""
        declared = (value for _, value in leaves(self.settings.model_dump()) if isinstance(value, Path))
        return absolute_paths(self.settings.document(whole=True), declared)


def load(
    scenario: File = DEFAULT,
    *,
    data: "Table | None" = None,
    weather: "Table | Sequence[Table]" = (),
    prices: "Table | None" = None,
    carbon: "Table | None" = None,
    buildings: File | Sequence[File] = (),
    comfort: str | Sequence[str] = (),
    controllers: Any = (),
    start: date | str | None = None,
    days: int | None = None,
    set: Mapping[str, Any] | None = None,
) -> Scenario:
    """Reads a scenario and applies the given choices to it. The keywords are the options of `harness run`.

    Paths in the arguments are relative to the working folder.

    A pandas DataFrame or Series can take the place of a data file, and is read by the same rules. It needs a
    DatetimeIndex or a column of times, and each column needs its unit in its name, as in "price [EUR/MWh]". pvlib's
    `temp_air` is taken to be in °C, and its `ghi` in W/m². Times without a zone are on the building's clock.

    Parameters
    ----------
    scenario : str or Path, default "office"
        A TOML file, the name of a bundled scenario, or the `run.json` of a results folder.
    data : str, Path or DataFrame, optional
        One table with both weather and prices. It replaces the scenario's weather and price files. In a scenario with
        a `[log]`, it is another log of that house.
    weather : str, Path, DataFrame, Series or a list of them, optional
        Tables of outdoor temperature and global horizontal irradiance.
    prices, carbon : str, Path, DataFrame or Series, optional
        A table of electricity prices, and one of the grid's carbon intensity.
    buildings : str, Path or a list of them, optional
        Names of the scenario's buildings, Modelica files or FMUs. By default, the scenario's choice runs.
    comfort : str or list of str, optional
        Names of comfort schedules, from this scenario or the default one.
    controllers : optional
        One controller, a list of them, or a dict of them by name. Each is a name, a text `file.py:Class`, or a class or
        object with a `decide` method.
    start : date or str, optional
        The first day in the building's local time, such as "2024-01-31".
    days : int, optional
        The length of the period. [d]
    set : dict, optional
        Values by dotted key, such as `{"controllers.mpc.horizon": "8h"}`. They take precedence over the scenario's
        overrides and its sweep.

    Returns
    -------
    Scenario
        The study, for `harness.run`. Nothing has been compiled or simulated yet.

    Raises
    ------
    InputError
        If the file or an argument has a mistake. The message says where it is.
    """
    path = locate(scenario)
    written, folder = read(path)
    defaults = _bundled(DEFAULT)
    document = validate(_completed(written, defaults), folder, str(path)).document()

    frames = _choose_data(document, data, [] if weather is None else listed(weather), prices, carbon)
    chosen = {
        "buildings": [_add_building(document, each) for each in listed(buildings)],
        "comfort": [_add_comfort(document, defaults, name) for name in listed(comfort)],
    }
    if chosen["buildings"]:
        left_out = NAMED_TABLES if written == defaults else NAMED_TABLES - written.keys()
        _add_what_buildings_bring(document, [document["buildings"][name] for name in chosen["buildings"]], left_out)
    objects: dict[str, Any] = {}
    pairs = controllers.items() if isinstance(controllers, Mapping) else [(None, c) for c in listed(controllers)]
    chosen["controllers"] = [_add_controller(document, objects, name, each) for name, each in pairs]
    title = path.absolute().parent.name if path.suffix == ".json" else path.stem
    if written == defaults and chosen["buildings"] and defaults["buildings"].keys().isdisjoint(chosen["buildings"]):
        title = "-".join(chosen["buildings"])
        document["description"] = ""  # it is no longer the office's study
        if not chosen["controllers"]:
            document["controllers"] = _usual(document["controllers"])
    document.setdefault("study", {}).update({table: names for table, names in chosen.items() if names})
    document = validate(document, folder, "the options").document()

    changes = {key: value for key, value in {"period.start": start, "period.days": days}.items() if value is not None}
    changes |= {key: _from_here(value) for key, value in (set or {}).items()}
    _change(document, changes)
    settings = validate(document, folder, f"{path} with the options given")
    return Scenario(title, path, folder, settings, objects, frames)


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """Parses each `KEY=VALUE` as it is typed after `--set`. The value is TOML, except that text needs no quotes."""
    changes = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: write KEY=VALUE, as in --set controllers.mpc.horizon=8h")
        try:
            changes[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            changes[key.strip()] = text.strip()
    return changes


def _absolute(file: File) -> str:
    return str(Path(file).expanduser().absolute())


def _from_here(value: Any) -> Any:
    """Makes a path absolute from the working folder, since it was not written in the scenario. Arrays become lists."""
    if isinstance(value, Path):
        return _absolute(value)
    if isinstance(value, str) and (own := file_and_class(value)):
        return f"{_absolute(own[0])}:{own[1]}"
    if isinstance(value, str) and len(value) < 256 and Path(value).suffix and Path(value).is_file():
        return _absolute(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _bundled(name: str) -> Document:
    return read(files.bundled("scenarios") / f"{name}.toml")[0]


def _usual(tables: Document) -> Document:
    return {name: table for name, table in tables.items() if name not in _ONLY_WHEN_LISTED}


def _lender(buildings: Any) -> str:
    """The bundled scenario from which missing sections come. The model's name alone decides, wherever its file is."""
    tables = buildings.values() if isinstance(buildings, dict) else ()
    named = ({key: each.get(key) for key in ("model", "home")} if isinstance(each, dict) else {} for each in tables)
    lenders = {kind_of(each).defaults for each in named}
    if HOME.defaults in lenders:  # Its controllers run on both kinds of home.
        lenders.discard(INSTALLED_HOME.defaults)
    return lenders.pop() if len(lenders) == 1 else DEFAULT


def _has_log(document: Document) -> bool:
    return isinstance(log := document.get("log"), dict) and bool(log.get("file"))


def _completed(written: Document, defaults: Document) -> Document:
    """Fills in what is left out from the default scenario.

    That is a missing section of buildings, schedules or controllers, or an empty table with a known name. If all
    the buildings are of one kind, a missing section is that of the bundled scenario for that kind.
    """
    document = copy.deepcopy(written)
    name = _lender(written.get("buildings"))
    lender = defaults if name == DEFAULT else _bundled(name)
    if _has_log(written):
        lender = lender | (_ON_A_LOG if name == INSTALLED_HOME.defaults else {"comfort": _ON_A_LOG["comfort"]})
    for table in NAMED_TABLES:
        entries = document.setdefault(table, copy.deepcopy(_usual(lender[table])))
        if isinstance(entries, dict):
            entries.update({name: defaults[table].get(name, {}) for name, entry in entries.items() if entry == {}})
    if isinstance(document["buildings"], dict):
        buildings = [each for each in document["buildings"].values() if isinstance(each, dict)]
        _add_what_buildings_bring(document, buildings, NAMED_TABLES - written.keys())
    return document


def _add_what_buildings_bring(document: Document, buildings: list[Document], left_out: Collection[str]) -> None:
    """Adds a test case's own comfort schedule, and a model's own control, to the sections that were left out."""
    has_control = [
        kind_of(each).has_own_control or bool(each.get("activate")) or names_inner_input(each) for each in buildings
    ]
    if "comfort" in left_out and any(kind_of(each).has_own_data for each in buildings):
        document["comfort"] = {"boptest": {"boptest": True}} | document["comfort"]
    if "controllers" in left_out and any(has_control):
        own: Document = {} if "native" in document["controllers"] and _has_log(document) else {"native": {}}
        document["controllers"] = own | document["controllers"]
        if all(has_control):  # the optimum needs a model that is known exactly
            document["controllers"].pop("optimum", None)


def _choose_data(
    document: Document, data: "Table | None", weather: "Sequence[Table]", prices: "Table | None", carbon: "Table | None"
) -> SavedFrames:
    section = document.setdefault("data", {})
    frames = SavedFrames()
    if data is not None and _has_log(document):
        document["log"]["file"] = frames.source("data", data)["file"]
        data = None
    if data is not None:
        section.pop("weather", None)
        section.pop("prices", None)
    for key, name, given in (("file", "data", data), ("prices", "prices", prices), ("carbon", "carbon", carbon)):
        if given is not None:
            section[key] = frames.source(name, given)
    if weather:
        names = [f"weather.{index}" for index in range(len(weather))] if len(weather) > 1 else ["weather"]
        section["weather"] = list(map(frames.source, names, weather))
    return frames


def _free_name(wanted: str, tables: Document, table: Document) -> str:
    """The wanted name, with a number added if a different table already has it."""
    name = wanted
    number = 1
    while tables.get(name, table) != table:
        number += 1
        name = f"{wanted}_{number}"
    return name


def _add_building(document: Document, building: File) -> str:
    tables = document["buildings"]
    if isinstance(building, str) and building in tables:
        return building
    path = Path(_absolute(building))
    if not path.exists():
        hint = "Check the path." if path.suffix else suggest(str(building), tables)
        raise InputError(f"--building {building}: neither a file nor a building of the scenario. {hint}")
    table = {"fmu" if path.suffix.lower() == ".fmu" else "file": str(path)}
    wanted = path.parent.name if path.name == "package.mo" else path.stem
    if is_test_case(path):
        table = {"boptest": str(path)}
        wanted = name_of_test_case(path)
    name = _free_name(wanted, tables, table)
    tables[name] = table
    return name


def _add_comfort(document: Document, defaults: Document, name: str) -> str:
    known = defaults["comfort"] | document["comfort"]
    if name not in known:
        raise InputError(f"--comfort {name}: the scenario has no such schedule. {suggest(name, known)}")
    document["comfort"][name] = known[name]
    return name


def _add_controller(document: Document, objects: dict[str, Any], name: str | None, controller: Any) -> str:
    tables = document["controllers"]
    if not isinstance(controller, str | Path):
        kind = controller if isinstance(controller, type) else type(controller)
        if not callable(getattr(controller, "decide", None)):
            raise InputError(f"controllers: {kind.__name__} has no method decide(observation).")
        name = name or _free_name(kind.__name__, tables, {"kind": None})
        tables[name] = {"kind": OBJECT}
        objects[name] = controller
        return name
    spelt = str(controller)
    table = tables.get(spelt) or {"kind": _from_here(spelt)}
    own = None if spelt in tables else file_and_class(spelt)
    name = name or (_free_name(own[1], tables, table) if own else spelt)
    tables[name] = table
    return name


def _change(document: Document, changes: Document) -> None:
    """Applies `--set` to every run. Its values replace those of the overrides, and its keys leave the sweep."""
    for key in changes:
        with keys.blamed_on(f"--set {key}"):
            keys.split(key)
    for key in sorted(changes, key=lambda key: not keys.defines(key)):
        with keys.blamed_on(f"--set {key}"):
            keys.assign(document, key, changes[key], may_add=True)
    for_runs = {k: v for k, v in changes.items() if keys.split(k)[0] not in STUDY_WIDE}
    if for_runs and isinstance(document.get("overrides"), list) and document["overrides"]:
        document["overrides"].append({"set": for_runs})
    sweep = document.get("sweep")
    if isinstance(sweep, dict) and isinstance(sweep.get("values"), dict):
        for key in for_runs:
            with keys.blamed_on(f"--set {key}"):
                sweep["values"] = _without(sweep["values"], key)


def _without(varied: Document, key: str) -> Document:
    kept = {other: values for other, values in varied.items() if not keys.covers(key, other)}
    if shared := [other for other in kept if keys.overlap(key, other)]:
        raise ValueError(f"the sweep varies {shared[0]}, which would undo this. Set that key, or change the sweep.")
    return kept
