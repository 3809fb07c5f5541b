"""The embedded compiler: rumoca flattens the model, CasADi holds its equations, and a C compiler makes the binary.

The text goes through staging, safeguards, connections and rephrasing to rumoca, in frontend. The flat model goes
through lowering, `crosscheck/`, structure, solving and program to codegen, description and packing. `runtime/` has the
integrator and the FMI interface.

All of it runs in a worker process, which can be interrupted at any moment, takes its memory with it, and cannot crash
its caller.
"""

import shlex
from pathlib import Path

from harness.errors import InputError
from harness.export import process
from harness.export.c_compiler import c_compiler, find_c_compiler
from harness.export.job import BuildJob, BuildOutput

USE_OPENMODELICA = "Use OpenModelica, which `harness install openmodelica` installs."
IF_VALID = "If the model is valid Modelica, use OpenModelica, which `harness install openmodelica` installs."


def is_available() -> bool:
    return find_c_compiler() is not None


def fingerprint() -> str:
    """What decides the FMU besides the sources. The C compiler is left out, so that a cached FMU needs none."""
    return "embedded"


def compile_job(job: BuildJob, folder: Path) -> BuildOutput:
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
