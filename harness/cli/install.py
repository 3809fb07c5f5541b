"""`install`: OpenModelica, Modelica libraries, and shared libraries that FMUs need."""

from pathlib import Path

from harness.cli.terminal import Terminal, tell
from harness.core.errors import InputError
from harness.export.openmodelica import find_omc
from harness.export.openmodelica.installer import install_compiler, install_packages
from harness.export.openmodelica.package_manager import install_library, parse_request
from harness.fmi import shared_libraries

COMPILER = "openmodelica"


def install(names: list[str], optional: bool) -> None:
    for name in names:
        if name.lower() in shared_libraries.SUPPLIED:
            _shared_library(name.lower())
    if others := [name for name in names if name.lower() not in shared_libraries.SUPPLIED]:
        _modelica(others, optional)


def _shared_library(name: str) -> None:
    file, packages = shared_libraries.SUPPLIED[name]
    path = shared_libraries.prefix(name) / "lib" / file
    with Terminal() as progress:
        install_packages(file, packages, path, progress, "Look for it among your system's packages.")
    print(f"Installed {path}")


def _modelica(names: list[str], optional: bool) -> None:
    """A library needs OpenModelica's package manager, so that is installed first whatever is asked for."""
    requests = [parse_request(name) for name in names if name.lower() != COMPILER]
    if any(name.lower() == COMPILER for name, _ in requests):
        raise InputError(f"The version of OpenModelica is fixed. Write `harness install {COMPILER}`.")
    try:
        omc = _compiler(announce=len(requests) < len(names))
    except InputError as error:
        if not optional or requests:
            raise
        tell(f"{error} The embedded compiler is used instead.", "note", "bold yellow")
        return
    for name, version in requests:
        with Terminal() as progress:
            progress.begin(f"Installing {name}")
            folders = install_library(omc, name, version)
        lines = [f"Installed {folder.name} in {folder.parent}" for folder in folders]
        print("\n".join(lines) or f"{name} {version}".strip() + " is installed already.")


def _compiler(announce: bool) -> Path:
    if omc := find_omc():
        if announce:
            print(f"OpenModelica is installed already: {omc}")
        return omc
    with Terminal() as progress:
        omc = install_compiler(progress)
    print(f"Installed OpenModelica: {omc}")
    return omc
