"""Installs OpenModelica for the current user from conda-forge's packages, with no conda and no root."""

import json
import platform
import sys
from pathlib import Path

from harness.errors import InputError
from harness.export import process
from harness.export.openmodelica.installation import managed_prefix
from harness.processes import python_path
from harness.progress import Progress


def install_compiler(progress: Progress) -> Path:
    """Installs the pinned version, unless it is complete already, and returns the path of `omc`."""
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        raise InputError(
            f"OpenModelica cannot be installed on {platform.system()} {platform.machine()}, since its package is for "
            "Linux x86_64 only. See https://openmodelica.org for other ways to get it."
        )
    prefix, failure = managed_prefix(), "could not be installed: the installer ended without a message"
    command = [sys.executable, "-P", "-m", f"{__package__}.conda_worker", str(prefix)]
    with process.started(command, python_path()) as child:
        for line in (line.decode(errors="replace") for line in child.stdout or ()):
            match json.loads(line) if line.startswith('["') else ["other", line]:
                case ["begin", *activity]:
                    progress.begin(*activity)
                case ["advance"]:
                    progress.advance()
                case ["end", None]:
                    return prefix / "bin" / "omc"
                case ["end", failure]:
                    break
                case _:
                    failure = f"could not be installed: {line}"
    raise InputError(f"OpenModelica {' '.join(failure.split())[:400].rstrip('.')}.")
