"""Finds the files besides Modelica text that a build can pack into an FMU, so that the cache notices an edit."""

import os
import re
from pathlib import Path
from urllib.parse import unquote

from harness.export import modelica_text

# A link in a documentation string has an escaped quote in front, and is left out.
_URI = re.compile(rb'(?<!\\)"(?i:modelica)://([\w.]+)/([^"\n]*)"')
_ABSOLUTE_PATH = re.compile(rb'loadResource\s*\(\s*"(?:file://)?(/[^"\n]*)"')
_FOLDERS_OF_EXTERNAL_FUNCTIONS = ("Resources/Include", "Resources/Library")


def resource_files(code: bytes, roots: dict[str, Path]) -> dict[str, Path]:
    """The existing files that this Modelica text refers to, each under a name that stays the same if it is moved.

    `roots` has the file or folder of each loaded library. A URI may name a folder to which the model appends a file's
    name. Then all its files count; but of the folder that holds the model itself, only those that the text mentions.
    """
    references = {(os.fsdecode(owner), unquote(os.fsdecode(path))) for owner, path in set(_URI.findall(code))}
    references |= {(name, folder) for name in roots for folder in _FOLDERS_OF_EXTERNAL_FUNCTIONS if b"external" in code}
    found = {os.fsdecode(path): Path(os.fsdecode(path)) for path in _ABSOLUTE_PATH.findall(code)}
    for owner, relative in references:
        library, *packages = owner.split(".")
        if library not in roots:
            continue
        base = roots[library] if roots[library].is_dir() else roots[library].parent
        for package in packages:
            base = base / package if modelica_text.is_package(base / package) else base
        path = base / relative
        if not os.path.isdir(path):  # noqa: PTH112 (unlike pathlib, this does not raise for a name that is too long)
            members = [path]
        elif relative.strip("./"):
            members = list(path.rglob("*"))
        else:
            members = [each for each in path.iterdir() if each.suffix != ".mo" and os.fsencode(each.stem) in code]
        found |= {f"{owner}/{os.path.relpath(member, base)}": member for member in members}
    return {name: path for name, path in sorted(found.items()) if os.path.isfile(path)}  # noqa: PTH113
