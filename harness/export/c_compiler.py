"""Finds the C compiler, which both Modelica compilers need."""

import os
import shlex
import shutil
from pathlib import Path

from harness.core.errors import InputError


def find_c_compiler() -> list[str] | None:
    try:
        named = shlex.split(os.environ.get("CC", ""))
    except ValueError:  # a lone quote, which may be part of a path
        named = [os.environ["CC"]]
    for name, *options in [named] if named else [["cc"], ["gcc"], ["clang"]]:
        if path := shutil.which(name):
            return [str(Path(path).absolute()), *options]
    return None


def c_compiler() -> list[str]:
    if command := find_c_compiler():
        return command
    tried = (
        f"CC names '{os.environ['CC']}', which was not found"
        if os.environ.get("CC")
        else "no cc, gcc or clang is on PATH"
    )
    raise InputError(
        f"Building an FMU needs a C compiler, and {tried}. Install one (Debian or Ubuntu: apt install gcc; "
        "macOS: xcode-select --install), or name yours in CC."
    )
