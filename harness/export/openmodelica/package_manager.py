"""Installs Modelica libraries with OpenModelica's package manager. Only here may `omc` use the network."""

import os
import re
import shutil
import urllib.request
from pathlib import Path

from harness.errors import InputError
from harness.export import libraries, modelica_text
from harness.export.openmodelica import messages
from harness.export.openmodelica.installation import tool_path
from harness.export.openmodelica.script import Transcript, quoted, run_calls

_INDEX = "index.json"


def parse_request(request: str) -> tuple[str, str]:
    """The name and the version of `Buildings@11.0.0`. The version is empty where none is given."""
    if match := re.fullmatch(rf"({modelica_text.IDENTIFIER})(?:@([\w.+-]+))?", request, re.ASCII):
        return match[1], match[2] or ""
    raise InputError(
        f"{request!r} is not a library. Write openmodelica, or a name such as Buildings or Modelica@4.0.0."
    )


def install_library(omc: Path, name: str, version: str) -> list[Path]:
    """Installs a library and those that it uses. Returns the new folders, which are none if all were there.

    `omc` unpacks straight into the home folder, where an interrupt would leave half a library that passes for a whole
    one. So it gets a staging folder as its home, and each library is moved from there when all are complete.
    """
    from filelock import FileLock

    target = libraries.user_folder()
    target.mkdir(parents=True, exist_ok=True)
    staging = target.parent / "harness-staging"
    with FileLock(target.parent / "harness-install.lock"):
        shutil.rmtree(staging, ignore_errors=True)
        try:
            staged = _install_into(staging, target, omc, name, version)
            folders = [path for path in sorted(staged.iterdir()) if modelica_text.is_package(path)]
            for folder in folders:
                if (target / folder.name).exists():  # an earlier build of the same version
                    (target / folder.name).rename(staging / folder.name)
                folder.rename(target / folder.name)
            (staged / _INDEX).replace(target / _INDEX)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    return [target / folder.name for folder in folders]


def _install_into(staging: Path, target: Path, omc: Path, name: str, version: str) -> Path:
    """Tries the index that the user has, and a new one only if that lacks the library."""
    staged = staging / ".openmodelica" / "libraries"
    staged.mkdir(parents=True)
    environment = {"HOME": str(staging), "OPENMODELICALIBRARY": f"{staged}{os.pathsep}{target}", "PATH": tool_path(omc)}
    install = f"installPackage({name}, {quoted(version)}, exactMatch={str(bool(version)).lower()})"

    transcript: Transcript | None = None
    if (target / _INDEX).is_file():
        shutil.copyfile(target / _INDEX, staged / _INDEX)
        transcript = run_calls(omc, [install], staging, environment)
    if transcript is None or (transcript.failed_call and _INDEX in transcript.messages):
        if mirror := os.environ.get("HARNESS_LIBRARY_INDEX"):
            _download_index(mirror, staged / _INDEX)
        transcript = run_calls(omc, [install] if mirror else ["updatePackageIndex()", install], staging, environment)
    if transcript.failed_call:
        cause = messages.cause_of_failure(transcript.messages).replace(str(staged), str(target))
        raise InputError(f"{name} could not be installed. {cause or 'The package manager gave no cause.'}")
    return staged


def _download_index(address: str, path: Path) -> None:
    try:
        with urllib.request.urlopen(address, timeout=60) as response:
            path.write_bytes(response.read())
    except (OSError, ValueError) as error:
        raise InputError(f"HARNESS_LIBRARY_INDEX: {address} cannot be downloaded ({error}).") from None
