"""Gets the FMU of a scenario's building: compiled from Modelica, taken from the cache, or the user's own file."""

import contextlib
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from harness.core.errors import InputError
from harness.export import OFFICE, BuiltFmu, ModelicaSource, available_compilers, build, bundled_source, modelica_text
from harness.export.libraries import uses_fluids
from harness.export.source import resolve
from harness.export.wrapping import SignalError, wrap
from harness.fmi import archive
from harness.fmi.model_description import read_description
from harness.plant.inner_inputs import named_inputs
from harness.plant.wiring import place_of
from harness.scenario.building import BuildingSettings


def ready_fmu(fmu: Path, *warnings: str) -> BuiltFmu:
    """An FMU that the user has brought, as it is."""
    with archive.opened(fmu):
        sha256 = archive.digest(fmu)
    description = read_description(fmu, sha256)
    return BuiltFmu(fmu, description.tool, "", description.model, sha256, False, warnings)


def export_fmu(settings: BuildingSettings, compiler: str) -> BuiltFmu:
    if fmu := settings.ready_fmu:
        return ready_fmu(fmu)

    structure = tuple(sorted((settings.structure | ({"nZon": settings.zones} if settings.zones else {})).items()))
    if settings.file:
        source = ModelicaSource(settings.file, settings.model, structure, settings.libraries)
    else:
        model = settings.model or OFFICE
        source = bundled_source(model if "." in model else f"{OFFICE.rpartition('.')[0]}.{model}", structure)
    source = replace(source, tolerance=settings.build_tolerance or settings.tolerance)
    if settings.file and (wrapped := _wrapped(source, named_inputs(settings), compiler)):
        return wrapped

    built = build(source, compiler)
    if compiler == "auto" and built.compiler == "openmodelica" and (fixed := _fixed_parameters(settings, built)):
        # OpenModelica evaluates some parameters at compile time, which the embedded compiler leaves settable.
        with contextlib.suppress(InputError):
            if not _fixed_parameters(settings, other := build(source, "embedded")):
                warning = f"The embedded compiler was used, because {fixed[0]} cannot be set on OpenModelica's FMU."
                return replace(other, warnings=(warning, *other.warnings))
    return built


@contextlib.contextmanager
def naming_building(name: str, settings: BuildingSettings) -> Iterator[None]:
    """Puts the building and its key in front of the message about a name that a wrapper cannot take over."""
    try:
        yield
    except SignalError as error:
        place = ".".join(filter(None, [place_of(name, settings), error.key]))
        raise InputError(f"{place}: {error}") from None


def _wrapped(source: ModelicaSource, names: dict[str, str], compiler: str) -> BuiltFmu | None:
    """The FMU of a model in its generated wrapper, or None if the model is to be built as it is."""
    switches = [name for name, _ in source.structure if not name.isidentifier()]
    if compiler == "embedded" or "openmodelica" not in available_compilers():
        if element := next((name for name in switches if "[" in name), None):
            advice = (
                "Leave out `--compiler embedded`" if compiler == "embedded" else "Run `harness install openmodelica`"
            )
            raise SignalError(f"only OpenModelica can set an element of an array, '{element}'. {advice}.", "structure")
        return None
    if not switches and _declares_inputs(source, list(names)):
        return None

    try:
        wrapper = wrap(source, names)
    except SignalError:
        raise
    except InputError:
        # The embedded compiler may take a model that OpenModelica cannot read, if that needs no wrapper.
        if compiler == "auto" and not any("[" in name for name in switches) and _has_inputs(source, list(names)):
            return None
        raise
    return replace(build(wrapper.around(source), compiler), wrapper=wrapper) if wrapper else None


def _declares_inputs(source: ModelicaSource, names: list[str]) -> bool:
    """Whether the model's own text declares all these inputs, which saves asking OpenModelica."""
    if not names:
        return True
    job = resolve(source)
    code = modelica_text.read_code(job.file)
    spans = [each for each in modelica_text.classes(code) if each.end]
    own = [each for each in spans if f".{job.model}".endswith(f".{each.name}")]
    if len(own) != 1:
        return False
    inner = [(each.start, each.end or 0, ";") for each in spans if each.name.rpartition(".")[0] == own[0].name]
    body = modelica_text.edited(code[: own[0].end], inner)[own[0].body :]
    declared = re.findall(r"(?:\binput\s+[\w.]+|\b(?:Real|Boolean|Integer)Input)\s+(\w+)", body)
    return all(re.sub(r"\[.*?\]", "", name) in declared for name in names)


def _has_inputs(source: ModelicaSource, names: list[str]) -> bool:
    """Whether the embedded compiler builds the model, with all these inputs."""
    if uses_fluids(resolve(source)):  # it would take minutes to refuse such a library
        return False
    try:
        built = build(source, "embedded")
    except InputError:
        return False
    description = read_description(built.path, built.sha256)
    return all(any(each.causality == "input" for each in description.find(name)) for name in names)


def _fixed_parameters(settings: BuildingSettings, built: BuiltFmu) -> list[str]:
    """Returns the names of the scenario's parameters that cannot be set on this FMU."""
    found = {name: read_description(built.path, built.sha256).find(name) for name in settings.parameters}
    return [name for name, variables in found.items() if not variables or not all(each.settable for each in variables)]
