"""Builds a test case's `models` folder into an FMU with BOPTEST's inputs and outputs."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from harness.buildings.boptest.case import BoptestCase
from harness.buildings.boptest.opening import locate, open_test_case, overwrites_of, read_folder, sources_in
from harness.buildings.boptest.signals import WRAPPER, SignalExchange
from harness.core.errors import InputError, placed
from harness.export import BuiltFmu, ModelicaSource, available_compilers, build, flat_model, modelica_text
from harness.export.source import resolve
from harness.fmi.model_description import read_description
from harness.plant.exporting import ready_fmu

TOLERANCE = 1e-6
"""The solver's tolerance, at which BOPTEST exports its test cases."""
_NAMED_IN = {
    "compile_fmu.py": rf"""^\s*model_?path\s*=\s*['"]({modelica_text.NAME})['"]""",
    f"{WRAPPER}.mo": rf"^\s*({modelica_text.NAME})\s+mod\s*\(",
}
"""Where a `models` folder names its model. The files are only read."""


@dataclass(frozen=True)
class BuiltTestCase(BuiltFmu):
    """An FMU with the test case that it belongs to."""

    test_case: BoptestCase


def build_test_case(
    path: Path,
    libraries: Iterable[Path] = (),
    model: str | None = None,
    tolerance: float | None = None,
    compiler: str = "auto",
) -> tuple[BuiltFmu, BoptestCase]:
    """Returns a test case's FMU and its description, and compiles only what the cache does not have.

    The model is flattened to find its signal-exchange blocks, and then compiled once, inside a generated wrapper.

    Parameters
    ----------
    path : Path
        A `models` folder, the folder above it, or a ready FMU, which is taken as it is. A folder's own wrapped.fmu is
        taken, with a warning, if OpenModelica or a library is missing and no other argument asks for a build.
    libraries : iterable of Path
        Searched before MODELICAPATH and the installed libraries.
    model : str, optional
        By default the model that the folder's compile_fmu.py or wrapped.mo names, or else the obvious one.
    tolerance : float, optional
        Of the solver that is compiled in. The default is BOPTEST's, 1e-6.
    compiler : {"auto", "openmodelica"}
        The embedded compiler cannot build a test case.

    Raises
    ------
    InputError
        If the test case is incomplete or damaged, or cannot be compiled.
    """
    path = locate(path)
    libraries = tuple(libraries)
    if not path.is_dir():
        return _ready(path)
    ready = path / f"{WRAPPER}.fmu"
    try:
        source = _source(path, libraries, model, compiler)
    except InputError as obstacle:
        if libraries or model or tolerance or not ready.is_file():
            raise
        return _ready(ready, f"The ready FMU {ready} was used, because its source cannot be built here. {obstacle}")
    test_case = read_folder(path, {}, {})  # before the build, which may take minutes
    try:
        flat = flat_model(source)
        with placed(source.file):
            blocks = SignalExchange(flat)
            kpi_outputs = blocks.kpi_outputs()
        wrapper = blocks.wrapper(str(source.model))
        built = build(replace(source, tolerance=tolerance or TOLERANCE, outer_model=wrapper), compiler)
    except InputError as error:
        if type(error) is InputError and ready.is_file():
            raise InputError(f"{error}\nTo run the test case without a build, name its ready FMU, {ready}.") from None
        raise
    overwrites = overwrites_of(read_description(built.path, built.sha256))
    return built, replace(test_case, kpi_outputs=kpi_outputs, overwrites=overwrites)


def _ready(fmu: Path, *warnings: str) -> tuple[BuiltFmu, BoptestCase]:
    test_case = open_test_case(fmu)
    return ready_fmu(fmu, *warnings), test_case


def _source(models: Path, libraries: tuple[Path, ...], model: str | None, compiler: str) -> ModelicaSource:
    """Finds the model, and checks that its libraries and OpenModelica are there."""
    roots = {modelica_text.library_name(root): root for root in sources_in(models)}
    if not roots:
        raise InputError(f"{models}: holds no Modelica model. Name a BOPTEST test case's FMU or its `models` folder.")
    model = model or _named_model(models)
    root = roots.get((model or "").partition(".")[0])
    if not root and len(roots) > 1:
        raise InputError(
            f"{models}: holds {', '.join(roots)}. Give the test case's full name as the building's `model`."
        )
    if compiler == "embedded" or "openmodelica" not in available_compilers():
        fix = "Leave out `--compiler embedded`" if compiler == "embedded" else "Run `harness install openmodelica`"
        raise InputError(f"{models}: only OpenModelica builds a BOPTEST test case. {fix}, or name a ready FMU.")
    source = ModelicaSource(root or next(iter(roots.values())), model, libraries=libraries)
    return replace(source, model=resolve(source).model)


def _named_model(models: Path) -> str | None:
    for name, pattern in _NAMED_IN.items():
        if (models / name).is_file() and (found := re.search(pattern, modelica_text.read(models / name), re.MULTILINE)):
            return found[1]
    return None
