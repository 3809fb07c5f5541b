"""Opens a test case from its FMU or its `models` folder. No native code runs for this."""

import json
import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from harness.buildings.boptest.case import BoptestCase
from harness.buildings.boptest.signals import WRAPPER, Overwrite, overwrites_of_wrapper
from harness.buildings.boptest.tables import read_tables
from harness.core.errors import InputError, placed, suggest
from harness.export import modelica_text
from harness.fmi import archive
from harness.fmi.model_description import ModelDescription, read_description
from harness.system import text_encoding

_Files = Mapping[str, Callable[[], bytes]]
"""A function that reads each of a case's files, by the file's path within the case."""


def locate(path: Path) -> Path:
    """The FMU or the `models` folder that the path means. A folder with an FMU and no source means that FMU."""
    path = Path(path).absolute()
    if not path.exists():
        raise InputError(f"{path}: does not exist. Name a BOPTEST test case's FMU or its `models` folder.")
    if not path.is_dir():
        return path
    folder = path / "models" if (path / "models").is_dir() and not (path / "config.json").is_file() else path
    ready = folder / f"{WRAPPER}.fmu"
    return ready if ready.is_file() and not sources_in(folder) else folder


def sources_in(models: Path) -> list[Path]:
    """The Modelica files and packages of a `models` folder, without the wrapper that BOPTEST has generated."""
    return [path for path in modelica_text.children(models) if path.name != f"{WRAPPER}.mo"]


def open_test_case(path: Path) -> BoptestCase:
    """Reads a test case from its FMU, its `models` folder or the folder above that, or raises InputError.

    A folder's signals are those of its kpis.json and wrapped.mo. `build_test_case` derives them from the model instead.
    """
    path = locate(path)
    if path.is_dir():
        wrapper = path / f"{WRAPPER}.mo"
        text = modelica_text.read(wrapper) if wrapper.is_file() else ""
        with placed(wrapper):
            overwrites = overwrites_of_wrapper(text)
        return read_folder(path, overwrites)
    description = read_description(path, archive.digest(path))
    with archive.opened(path) as fmu:
        files = {name.replace("\\", "/"): partial(fmu.read, name) for name in fmu.namelist()}
        test_case = _test_case(path, files, "resources/", "resources/", overwrites_of(description))
    for name in (name for names in test_case.kpi_outputs.values() for name in names):
        if name not in description.variables:
            advice = suggest(name, description.names("output"))
            raise InputError(f"{path}/resources/kpis.json: names the output {name}, which the FMU lacks. {advice}")
    return test_case


def read_folder(
    models: Path, overwrites: dict[str, Overwrite], kpi_outputs: dict[str, tuple[str, ...]] | None = None
) -> BoptestCase:
    """Reads a `models` folder. Its kpis.json is needed only if `kpi_outputs` is not given."""
    paths = (path for path in (*models.glob("*.json"), *models.glob("Resources/**/*.csv")) if path.is_file())
    files = {path.relative_to(models).as_posix(): partial(text_encoding.read_bytes, path) for path in paths}
    return _test_case(models, files, "", "Resources/", overwrites, kpi_outputs)


def overwrites_of(description: ModelDescription) -> dict[str, Overwrite]:
    inputs = {name: each for name, each in description.variables.items() if each.causality == "input"}
    return {
        name: Overwrite(name, each.unit.name if each.unit else "", each.minimum, each.maximum, each.description)
        for name, each in inputs.items()
        if name.endswith("_u") and f"{name[:-2]}_activate" in inputs
    }


def _test_case(
    path: Path,
    files: _Files,
    json_folder: str,
    table_folder: str,
    overwrites: dict[str, Overwrite],
    kpi_outputs: dict[str, tuple[str, ...]] | None = None,
) -> BoptestCase:
    def settings(name: str) -> tuple[Path, dict[str, Any]]:
        if json_folder + name not in files:
            raise InputError(
                f"{path}: has no {json_folder}{name}, so it is not a complete BOPTEST test case. "
                "Name a test case's FMU or its `models` folder."
            )
        place = path / json_folder / name
        return place, _json_object(place, files[json_folder + name]())

    place, config = settings("config.json")
    if not _is_number(area := config.get("area", 0)) or area <= 0:
        raise InputError(f"{place}: `area` must be the floor area in m², a number above 0, not {json.dumps(area)}.")
    if not _is_names(excluded := config.get("resource_file_exclusion", [])):
        raise InputError(f"{place}: `resource_file_exclusion` must be a list of file names.")
    place, days = settings("days.json") if f"{json_folder}days.json" in files else (path, {})
    for name, day in days.items():
        if not _is_number(day):
            raise InputError(f"{place}: `{name}` must be the number of a day, not {json.dumps(day)}.")
    if kpi_outputs is None:
        place, kinds = settings("kpis.json")
        for kind, names in kinds.items():
            if not _is_names(names):
                raise InputError(f"{place}: `{kind}` must be a list of outputs' names, not {json.dumps(names)}.")
        kpi_outputs = {kind: tuple(names) for kind, names in kinds.items()}
    names = sorted(name for name in files if name.startswith(table_folder) and name.endswith(".csv"))
    contents = ((f"{path}/{name}", files[name]()) for name in names if name.rpartition("/")[2] not in excluded)
    tables = read_tables(str(path), contents)
    return BoptestCase(path, str(config.get("name", path.stem)), float(area), days, kpi_outputs, overwrites, tables)


def _json_object(place: Path, content: bytes) -> dict[str, Any]:
    try:
        value = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: is not valid JSON ({error}). Correct or restore the file.") from None
    if not isinstance(value, dict):
        raise InputError(f"{place}: must hold names with their values, in braces. Correct or restore the file.")
    return value


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < math.inf


def _is_names(value: Any) -> bool:
    return isinstance(value, list) and all(isinstance(each, str) for each in value)
