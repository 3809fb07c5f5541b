"""Gets the FMU of a scenario's building: compiled from Modelica, taken from the cache, or the user's own file."""

import contextlib
from dataclasses import replace
from pathlib import Path

from harness.core.errors import InputError
from harness.export import OFFICE, BuiltFmu, ModelicaSource, build, bundled_source
from harness.fmi import archive
from harness.fmi.model_description import read_description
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
    built = build(source, compiler)
    if compiler == "auto" and built.compiler == "openmodelica" and (fixed := _fixed_parameters(settings, built)):
        # OpenModelica evaluates some parameters at compile time, which the embedded compiler leaves settable.
        with contextlib.suppress(InputError):
            if not _fixed_parameters(settings, other := build(source, "embedded")):
                warning = f"The embedded compiler was used, because {fixed[0]} cannot be set on OpenModelica's FMU."
                return replace(other, warnings=(warning, *other.warnings))
    return built


def _fixed_parameters(settings: BuildingSettings, built: BuiltFmu) -> list[str]:
    """Returns the names of the scenario's parameters that cannot be set on this FMU."""
    found = {name: read_description(built.path, built.sha256).find(name) for name in settings.parameters}
    return [name for name, variables in found.items() if not variables or not all(each.settable for each in variables)]
