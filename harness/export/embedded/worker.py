"""Runs one build of the embedded compiler, in a process of its own."""

import hashlib
import sys
import threading
import uuid
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from harness.core.errors import InputError
from harness.export import process
from harness.export.c_compiler import c_compiler
from harness.export.embedded import IF_VALID, USE_OPENMODELICA
from harness.export.embedded.codegen import model_source
from harness.export.embedded.crosscheck import MismatchError, checked_lowering
from harness.export.embedded.description import model_description
from harness.export.embedded.frontend import RUMOCA_VERSION, Frontend
from harness.export.embedded.packing import compile_library, pack
from harness.export.embedded.program import Program
from harness.export.embedded.values import ModelError, UnsupportedError
from harness.export.job import BuildJob, BuildOutput

_NO_GUID = str(uuid.UUID(int=0))


def analyze(job: BuildJob, folder: Path) -> tuple[Program, str, tuple[str, ...]]:
    """The sorted equations, their C source and the warnings. Every refusal of a model comes from here."""
    frontend = Frontend(job, folder)
    try:
        program = Program(checked_lowering(frontend, job.wrapper_name))
        frontend.refuse_hazards()  # last, since any other reason to refuse is the more useful one
        return program, model_source(program, _NO_GUID), (*frontend.warnings(), *program.dae.warnings)
    except MismatchError as error:
        frontend.refuse_hazards()  # which would name the cause of the mismatch
        place = frontend.place_of(error.line)
        raise InputError(f"{place}: the embedded compiler cannot translate {error}. {USE_OPENMODELICA}") from None
    except ModelError as error:
        raise InputError(f"{frontend.place(error.span)}: in {job.model}, {error}. {IF_VALID}") from None
    except UnsupportedError as error:
        place = frontend.place(error.span)
        raise InputError(f"{place}: the embedded compiler cannot translate {error}. {USE_OPENMODELICA}") from None


def translate(job: BuildJob, folder: Path) -> BuildOutput:
    program, source, warnings = analyze(job, folder)
    version = f"rumoca {RUMOCA_VERSION}"
    guid = str(uuid.UUID(bytes=hashlib.sha256(source.encode()).digest()[:16]))
    description = model_description(program, job.model, job.identifier, guid, f"harness embedded compiler ({version})")
    library = compile_library(source.replace(_NO_GUID, guid), c_compiler(), folder / "c")
    path = folder / f"{job.identifier}.fmu"
    pack(path, job.identifier, description, library)
    return BuildOutput(path, version, warnings)


def _with_a_deep_stack(job: BuildJob, folder: Path) -> BuildOutput:
    """Translates in a thread with a large stack, since a sum over many components is a deeply nested expression."""
    sys.setrecursionlimit(200_000)
    threading.stack_size(256 * 2**20)
    with ThreadPoolExecutor(1) as roomy_thread:
        return roomy_thread.submit(translate, job, folder).result()


if __name__ == "__main__":
    process.serve(_with_a_deep_stack)
