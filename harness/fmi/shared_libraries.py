"""Shared libraries that FMUs need and that Linux distributions no longer have, which `harness install` supplies."""

from pathlib import Path
from typing import NamedTuple


class SharedLibrary(NamedTuple):
    file: str
    packages: tuple[str, ...]
    """The conda-forge packages that hold it and the libraries that it needs itself."""


SUPPLIED = {"libgfortran4": SharedLibrary("libgfortran.so.4", ("libgfortran4", "libgcc"))}
"""By the name that `harness install` takes. JModelica's FMUs need this Fortran runtime."""


def prefix(name: str) -> Path:
    """The folder into which `harness install NAME` installs."""
    from platformdirs import user_data_path

    return user_data_path("heat-pump-harness") / name


def installed(file: str) -> list[Path]:
    """The installed copies of a shared library, such as "libgfortran.so.4"."""
    paths = (prefix(name) / "lib" / file for name, library in SUPPLIED.items() if library.file == file)
    return [path for path in paths if path.is_file()]


def how_to_get(file: str) -> str:
    commands = [f"Run `harness install {name}`." for name, library in SUPPLIED.items() if library.file == file]
    other = "Install it, add its folder to LD_LIBRARY_PATH, or export the FMU with its libraries included."
    return commands[0] if commands else other
