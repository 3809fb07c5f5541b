"""Installs Modelica libraries with OpenModelica's package manager. Only here may `omc` use the network."""

import json
import os
import re
import shutil
import urllib.request
from pathlib import Path

from harness.core.errors import InputError
from harness.export import libraries, modelica_text
from harness.export.build_folder import build_folder, plain_link
from harness.export.openmodelica import messages
from harness.export.openmodelica.installation import tool_path
from harness.export.openmodelica.script import Transcript, quoted, run_calls

_INDEX = "index.json"
_INDEX_ENTRY = "openmodelica.metadata.json"
"""The file in which `omc` keeps an installed library's entry of the index."""
_ALL_AT_ONCE = 'setCommandLineOptions("--numProcs=1000")'
"""`omc` starts as many downloads as it has processors, and can return before those that had to wait are complete."""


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
            with build_folder() as scratch:
                staged = _install_into(staging, target, scratch, omc, name, version)
            folders = [path for path in sorted(staged.iterdir()) if modelica_text.is_package(path)]
            _check_complete(name, folders, target)
            for folder in folders:
                if (target / folder.name).exists():  # an earlier build of the same version
                    (target / folder.name).rename(staging / folder.name)
                folder.rename(target / folder.name)
            (staged / _INDEX).replace(target / _INDEX)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    return [target / folder.name for folder in folders]


def _install_into(staging: Path, target: Path, scratch: Path, omc: Path, name: str, version: str) -> Path:
    """Tries the index that the user has, and a new one only if that lacks the library.

    If the new one lacks the exact version too, a version is taken that the index gives as its equal, such as
    4.0.0-master for 4.0.0, or a later one that needs no conversion.
    """
    home = plain_link(staging, scratch / "home")
    staged = staging / ".openmodelica" / "libraries"
    staged.mkdir(parents=True)
    folders = [home / staged.relative_to(staging), plain_link(target, scratch / "installed")]
    library_path = os.pathsep.join(map(str, folders))
    environment = {"HOME": str(home), "OPENMODELICALIBRARY": library_path, "PATH": tool_path(omc, scratch)}

    def install(*first: str, exactly: bool = bool(version)) -> Transcript:
        call = f"installPackage({name}, {quoted(version)}, exactMatch={str(exactly).lower()})"
        return run_calls(omc, [_ALL_AT_ONCE, *first, call], scratch, environment)

    transcript: Transcript | None = None
    if (target / _INDEX).is_file():
        shutil.copyfile(target / _INDEX, staged / _INDEX)
        transcript = install()
    if transcript is None or _index_lacks_it(transcript):
        if mirror := os.environ.get("HARNESS_LIBRARY_INDEX"):
            _download_index(mirror, staged / _INDEX)
        transcript = install() if mirror else install("updatePackageIndex()")
    if version and _index_lacks_it(transcript) and (transcript.failed_call or "").startswith("installPackage"):
        transcript = install(exactly=False)

    if transcript.failed_call:
        cause = messages.cause_of_failure(transcript.messages).replace(str(folders[0]), str(target))
        raise InputError(f"{name} could not be installed. {cause or 'The package manager gave no cause.'}")
    return staged


def _index_lacks_it(transcript: Transcript) -> bool:
    return bool(transcript.failed_call) and _INDEX in transcript.messages


def _check_complete(name: str, new: list[Path], target: Path) -> None:
    """Checks that the library and all that the new ones use are there, whatever `omc` has reported."""
    present = {modelica_text.library_name(path) for path in (*new, *modelica_text.children(target))}
    expected = {name}
    for folder in new:
        expected.add(folder.name.partition(" ")[0])
        if (folder / _INDEX_ENTRY).is_file():
            expected.update(json.loads((folder / _INDEX_ENTRY).read_bytes()).get("uses", {}))

    if missing := sorted(expected - present):
        raise InputError(
            f"{name} could not be installed, because the download did not bring {', '.join(missing)}. Download "
            "that yourself, and name the folder that holds it in the building's `libraries`."
        )


def _download_index(address: str, path: Path) -> None:
    try:
        with urllib.request.urlopen(address, timeout=60) as response:
            path.write_bytes(response.read())
    except (OSError, ValueError) as error:
        raise InputError(f"HARNESS_LIBRARY_INDEX: {address} cannot be downloaded ({error}).") from None
