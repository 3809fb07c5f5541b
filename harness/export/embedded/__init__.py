"""The embedded compiler: rumoca flattens the model, CasADi holds its equations, and a C compiler makes the binary.

The text goes through staging, safeguards, connections and rephrasing to rumoca, in frontend. The flat model goes
through lowering, `crosscheck/`, structure, solving and program to codegen, description and packing. `runtime/` has the
integrator and the FMI interface.

All of it runs in a worker process, which can be interrupted at any moment, takes its memory with it, and cannot crash
its caller.
"""

import os
import shlex
import shutil
from pathlib import Path

from harness.errors import InputError
from harness.export import process
from harness.export.job import Job, Product

USE_OPENMODELICA = "Use OpenModelica, which `harness install openmodelica` installs."
IF_VALID = "If the model is valid Modelica, use OpenModelica, which `harness install openmodelica` installs."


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


def is_available() -> bool:
    return find_c_compiler() is not None


def fingerprint() -> str:
    """What decides the FMU besides the sources. The C compiler is left out, so that a cached FMU needs none."""
    return "embedded"


def compile_job(job: Job, folder: Path) -> Product:
    environment = {
        "CC": shlex.join(c_compiler()),
        "XDG_CACHE_HOME": str(folder),  # rumoca would keep a copy of everything that it parses
        "OPENBLAS_NUM_THREADS": "1",
        "RUST_BACKTRACE": "0",  # writing one takes rumoca many seconds
    }
    try:
        return process.in_worker(f"{__name__}.worker", job, folder, environment)
    except process.BreakdownError as error:
        raise InputError(
            f"{job.file}: the embedded compiler broke down on {job.model} ({error}). {USE_OPENMODELICA}"
        ) from None
