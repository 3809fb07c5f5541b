"""The embedded compiler: rumoca flattens the model, CasADi holds its equations, and a C compiler makes the binary.

A build has these steps:

1. `class_collection` gathers the classes that the model uses into one text.
2. `frontend` has rumoca flatten it, after the edits of `rumoca_workarounds`, `connections` and `rephrasing`.
3. `lowering` turns the flat model into scalar equations, and `crosscheck` compares those with the text.
4. `structure` matches equations to unknowns, `solving` sorts and solves them, and `program` lists the operations.
5. `codegen` writes C code, `description` writes modelDescription.xml, and `packing` compiles and packs the FMU.

The folder `runtime` has the integrator and the FMI interface, in C. The build runs in a worker process, so it can be
interrupted at any moment, frees all its memory, and cannot crash its caller.
"""

import shlex
from pathlib import Path

from harness.core.errors import InputError
from harness.export import process
from harness.export.c_compiler import c_compiler, find_c_compiler
from harness.export.job import BuildJob, BuildOutput

USE_OPENMODELICA = "Use OpenModelica, which `harness install openmodelica` installs."
IF_VALID = "If the model is valid Modelica, use OpenModelica, which `harness install openmodelica` installs."


def is_available() -> bool:
    return find_c_compiler() is not None


def fingerprint() -> str:
    """The compiler's part of the cache key. The C compiler is left out, so that a cached FMU needs none."""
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
    except process.WorkerCrashError as error:
        raise InputError(
            f"{job.file}: the embedded compiler broke down on {job.model} ({error}). {USE_OPENMODELICA}"
        ) from None
