"""Installs OpenModelica, or a shared library, for the current user from conda-forge, with no conda and no root."""

import json
import platform
import sys
from collections.abc import Sequence
from pathlib import Path

from harness.core.errors import InputError
from harness.export import process
from harness.export.openmodelica.installation import COMPILER_PACKAGE, PINNED_VERSION, managed_prefix
from harness.system.processes import python_path
from harness.system.progress import Progress


def install_compiler(progress: Progress) -> Path:
    """Installs the pinned version, unless it is complete already, and returns the path of `omc`."""
    omc = managed_prefix() / "bin" / "omc"
    packages = [f"{COMPILER_PACKAGE}=={PINNED_VERSION}"]
    install_packages("OpenModelica", packages, omc, progress, "See https://openmodelica.org for other ways to get it.")
    return omc


def install_packages(title: str, packages: Sequence[str], product: Path, progress: Progress, other_way: str) -> None:
    """Installs conda packages, unless that was completed before.

    `product` is the program in `bin` or the shared library in `lib` that they are wanted for, and so gives the folder.
    `other_way` is the advice for a platform without such packages.
    """
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        raise InputError(
            f"{title} cannot be installed on {platform.system()} {platform.machine()}, since its package is for "
            f"Linux x86_64 only. {other_way}"
        )
    failure = "could not be installed: the installer ended without a message"
    command = [sys.executable, "-P", "-m", f"{__package__}.conda_worker", title, str(product), *packages]
    with process.started(command, python_path()) as child:
        for line in (line.decode(errors="replace") for line in child.stdout or ()):
            match json.loads(line) if line.startswith('["') else ["other", line]:
                case ["begin", *activity]:
                    progress.begin(*activity)
                case ["advance"]:
                    progress.advance()
                case ["end", None]:
                    return
                case ["end", failure]:
                    break
                case _:
                    failure = f"could not be installed: {line}"
    raise InputError(f"{title} {' '.join(failure.split())[:400].rstrip('.')}.")
