"""Finds OpenModelica on this machine, and gives the environment in which its compiler `omc` runs."""

import os
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from harness.core.errors import InputError
from harness.export.build_folder import plain_link

COMPILER_PACKAGE = "omcompiler"
PINNED_VERSION = "1.26.3"
"""The version that `harness install openmodelica` installs."""
COMPLETION_MARKER = ".complete"
"""This file is written last, so an installation without it was interrupted and is never used."""


def managed_prefix() -> Path:
    """The folder into which `harness install openmodelica` installs."""
    from platformdirs import user_data_path

    return user_data_path("heat-pump-harness") / f"openmodelica-{PINNED_VERSION}"


def find_omc() -> Path | None:
    """The user's own `omc` if there is one, else the one that `harness install` has installed."""
    found = (shutil.which(program) for program in _possible_programs())
    return next((Path(omc).absolute() for omc in found if omc), None)


def _possible_programs() -> Iterator[str]:
    if home := os.environ.get("OPENMODELICAHOME"):
        yield str(Path(home) / "bin" / "omc")
    yield "omc"  # on PATH
    for prefix in (sys.prefix, sys.base_prefix, *_conda_environments()):
        yield str(Path(prefix) / "bin" / "omc")
    if (managed_prefix() / COMPLETION_MARKER).is_file():
        yield str(managed_prefix() / "bin" / "omc")


def _conda_environments() -> list[str]:
    """conda, mamba and micromamba all list the environments that they create in one file."""
    try:
        lines = (Path.home() / ".conda" / "environments.txt").read_text(errors="replace").splitlines()
    except (OSError, RuntimeError):
        return []
    return [line for line in map(str.strip, lines) if line.startswith("/")]


def require_omc() -> Path:
    if omc := find_omc():
        return omc
    raise InputError("OpenModelica was not found. Run `harness install openmodelica`, or use --compiler embedded.")


def home_of(omc: Path) -> Path:
    """The folder that holds the installation's `bin` and `lib`, also where `omc` is reached through a link."""
    return omc.resolve().parents[1]


def plain_home(omc: Path, folder: Path) -> Path:
    """The installation's folder, or a link to it in the build's `folder` if build tools would misread its path."""
    return plain_link(home_of(omc), folder / "openmodelica-home")


def tool_path(omc: Path, folder: Path) -> str:
    """A PATH with the programs that a build needs, since a conda environment that is not active keeps its own.

    Python's own folder comes last. It has the CMake that FMPy depends on.
    """
    folders = [str(plain_home(omc, folder) / "bin"), os.environ.get("PATH", ""), str(Path(sys.executable).parent)]
    return os.pathsep.join(filter(None, folders))


def offline_environment(omc: Path, folder: Path) -> dict[str, str]:
    """Environment variables under which `omc` has no reason to use the network, whatever a model names.

    `omc` downloads its package index whenever it looks for a library by itself, but only if its library path includes
    the library folder in the user's home. It also refreshes the index when it finds that folder empty. So it gets a
    home of its own whose library folder is not empty, and a library path that points elsewhere.
    """
    unused = folder / "home" / ".openmodelica" / "libraries" / "unused"
    unused.mkdir(parents=True, exist_ok=True)
    return {"HOME": str(folder / "home"), "OPENMODELICALIBRARY": str(unused), "PATH": tool_path(omc, folder)}
