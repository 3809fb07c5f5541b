"""Compiles the C sources of an OpenModelica FMU with the CMake project that they come with.

`omc` can do this itself, but it starts a C compiler for every file at once, compiles its own runtime anew for every
model, and finds its solver library only with the C compiler that it was packaged with.
"""

import contextlib
import hashlib
import os
import re
import shutil
import tempfile
import zipfile
from pathlib import Path

from harness import files
from harness.errors import InputError
from harness.export import process
from harness.export.openmodelica import corrections
from harness.export.openmodelica.installation import home_of, tool_path
from harness.export.openmodelica.messages import cause_of_c_failure

_RELEASE_FLAGS = "-O2 -DNDEBUG"
_UNOPTIMISED_INITIALISATION = """
# These files are the largest, and run once.
file(GLOB RUN_ONCE *_init_fmu*.c *_06inz*.c *_08bnd*.c)
set_source_files_properties(${RUN_ONCE} PROPERTIES COMPILE_OPTIONS -O0)
"""
_SETTINGS_HEADER = "omc_simulation_settings.h"


class CompilationError(Exception):
    """CMake or the C compiler failed. The text is the cause."""


def add_binary(fmu: Path, omc: Path, c_compiler: list[str]) -> None:
    """Turns an FMU that has only sources into one that runs on this machine."""
    root = fmu.with_suffix(".unpacked")
    with zipfile.ZipFile(fmu) as archive:
        archive.extractall(root)
    sources, build = root / "sources", fmu.with_suffix(".build")
    corrections.correct(sources)
    _adapt_project(sources / "CMakeLists.txt", home_of(omc))

    def cmake(*arguments: str) -> None:
        path = tool_path(omc)
        if not (program := shutil.which("cmake", path=path)):
            raise InputError("OpenModelica's FMUs are built with CMake, which was not found. Install it.")
        code, output = process.run([program, *arguments], fmu.parent, {"PATH": path, "MAKEFLAGS": ""})
        if code:
            raise CompilationError(cause_of_c_failure(output).replace(f"{sources}/", ""))

    options = {"CMAKE_C_COMPILER": ";".join(c_compiler), "CMAKE_C_FLAGS_RELEASE": _RELEASE_FLAGS}
    cmake("-G", "Unix Makefiles", "-S", str(sources), "-B", str(build), *(f"-D{k}={v}" for k, v in options.items()))
    objects = next((folder for folder in build.glob("CMakeFiles/*.dir") if (folder / "flags.make").is_file()), build)
    cached_runtime = files.cache("runtime") / _runtime_key(sources, c_compiler)
    if cached_runtime.is_dir():  # the copies are newer than their sources, so make leaves them alone
        shutil.copytree(cached_runtime, objects, dirs_exist_ok=True, copy_function=shutil.copyfile)
    cmake("--build", str(build), "--parallel", str(usable_cores()), "--target", "install")
    if not cached_runtime.is_dir():
        _keep_runtime(objects, sources, cached_runtime)

    with zipfile.ZipFile(fmu, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for path in sorted(root.rglob("*")):
            archive.write(path, path.relative_to(root))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _adapt_project(project: Path, home: Path) -> None:
    """A conda installation keeps its libraries in `lib/omc`, but the project looks in `lib/ARCHITECTURE/omc`."""
    text = project.read_text("latin-1")
    if (home / "lib" / "omc" / "libsundials_cvode.a").is_file():
        text = text.replace("/lib/${CMAKE_LIBRARY_ARCHITECTURE}/omc", "/lib/omc")
    project.write_text(text + _UNOPTIMISED_INITIALISATION, "latin-1")


def _runtime_key(sources: Path, c_compiler: list[str]) -> str:
    """A digest of all that the runtime's object files depend on.

    The runtime is everything below `sources` but the model's own files at its top, and the FMI interface, which
    includes them. It is configured by one header, whose line with the model's name has no effect on it.
    """
    program = Path(c_compiler[0]).resolve().stat()
    digest = hashlib.sha256(repr((c_compiler, program.st_mtime_ns, _RELEASE_FLAGS, os.environ.get("CFLAGS"))).encode())
    for path in sorted(sources.rglob("*")):
        name = path.relative_to(sources)
        if str(name) == _SETTINGS_HEADER:
            digest.update(re.sub(rb".*OMC_MODEL_PREFIX.*", b"", path.read_bytes()))
        elif path.is_file() and len(name.parts) > 1 and not name.match("fmi-export/*.c"):
            digest.update(f"{name} {files.sha256(path)}".encode())
    return digest.hexdigest()[:24]


def _keep_runtime(objects: Path, sources: Path, cached_runtime: Path) -> None:
    """Stores the runtime's object files in the cache, all or none of them."""
    with tempfile.TemporaryDirectory(dir=cached_runtime.parent) as scratch:
        for path in objects.glob("*/**/*.o"):
            name = path.relative_to(objects)
            if name.parts[0] != "fmi-export" and (sources / name.with_suffix("")).is_file():
                copy = Path(scratch, "runtime", name)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(path, copy)
        with contextlib.suppress(OSError):  # another build has stored the same files meanwhile
            Path(scratch, "runtime").rename(cached_runtime)
