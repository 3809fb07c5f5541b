"""Compiles the C sources of an OpenModelica FMU with the CMake project that they come with.

`omc` can do this itself, but it starts a C compiler for every file at once, compiles its own runtime anew for every
model, and finds its solver library only with the C compiler that it was packaged with.
"""

import hashlib
import os
import re
import shutil
import zipfile
from pathlib import Path

from harness.core.errors import InputError
from harness.export import process
from harness.export.openmodelica import corrections
from harness.export.openmodelica.installation import home_of, tool_path
from harness.export.openmodelica.messages import cause_of_c_failure
from harness.system import files
from harness.system.processes import cores

_RELEASE_FLAGS = "-O2 -DNDEBUG"
_UNOPTIMISED_INITIALISATION = """
# These files are the largest, and run once.
file(GLOB RUN_ONCE *_init_fmu*.c *_06inz*.c *_08bnd*.c)
set_source_files_properties(${RUN_ONCE} PROPERTIES COMPILE_OPTIONS -O0)
"""
_LAPACK = """
find_library(FULL_LAPACK NAMES lapack liblapack.so.3 openblas NAMES_PER_DIR HINTS ${EXTERNAL_LIBDIRECTORIES})
if(FULL_LAPACK)
  target_link_libraries(${FMU_NAME_HASH} PRIVATE ${FULL_LAPACK})
endif()
"""


class CompilationError(Exception):
    """CMake or the C compiler failed. The text is the cause."""


def add_binary(fmu: Path, omc: Path, c_compiler: list[str]) -> None:
    """Turns an FMU that has only sources into one that runs on this machine."""
    root = fmu.with_suffix(".unpacked")
    with zipfile.ZipFile(fmu, metadata_encoding="utf-8") as archive:  # omc does not mark its names as UTF-8
        archive.extractall(root)
    sources = root / "sources"
    build = fmu.with_suffix(".build")
    corrections.correct(sources)
    _adapt_project(sources / "CMakeLists.txt", home_of(omc))

    def cmake(*arguments: str) -> None:
        path = tool_path(omc, fmu.parent)
        if not (program := shutil.which("cmake", path=path)):
            raise InputError("OpenModelica's FMUs are built with CMake, which was not found. Install it.")
        code, output = process.run([program, *arguments], fmu.parent, {"PATH": path, "MAKEFLAGS": ""})
        if code:
            raise CompilationError(cause_of_c_failure(output).replace(f"{sources}/", ""))

    options = {"CMAKE_C_COMPILER": ";".join(c_compiler), "CMAKE_C_FLAGS_RELEASE": _RELEASE_FLAGS}
    cmake("-G", "Unix Makefiles", "-S", str(sources), "-B", str(build), *(f"-D{k}={v}" for k, v in options.items()))
    objects = next((folder for folder in build.glob("CMakeFiles/*.dir") if (folder / "flags.make").is_file()), build)
    runtime = {objects / f"{name}.o": cached for name, cached in _runtime_objects(sources, omc, c_compiler).items()}
    for path, cached in runtime.items():
        if cached.is_file():  # the copy is newer than its source, so make leaves it alone
            path.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(cached, path)
    cmake("--build", str(build), "--parallel", str(cores()), "--target", "install")
    for path, cached in runtime.items():
        if path.is_file() and not cached.is_file():
            files.write_whole(cached, path.read_bytes())

    # A packed library comes as a file and a link, and is loaded by the link's name. An archive would hold it twice.
    for link in [path for path in root.glob("binaries/*/*") if path.is_symlink()]:
        if (target := link.parent / link.readlink()).parent == link.parent and not target.is_symlink():
            target.replace(link)
    with zipfile.ZipFile(fmu, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive:
        for path in sorted(root.rglob("*")):
            archive.write(path, path.relative_to(root))


def _adapt_project(project: Path, home: Path) -> None:
    """A conda installation keeps its libraries in `lib/omc`, but the project looks in `lib/ARCHITECTURE/omc`."""
    text = project.read_text("latin-1")
    if (home / "lib" / "omc" / "libsundials_cvode.a").is_file():
        text = text.replace("/lib/${CMAKE_LIBRARY_ARCHITECTURE}/omc", "/lib/omc")
    lapack = _LAPACK if _needs_lapack(project.parent) else ""
    project.write_text(text + _UNOPTIMISED_INITIALISATION + lapack, "latin-1")


def _needs_lapack(sources: Path) -> bool:
    """Whether the model calls a Fortran routine other than the few of LAPACK that OpenModelica's runtime has.

    The standard library's matrix functions do, and through them the pumps and fans of IBPSA and Buildings.
    """
    headers = b"".join(path.read_bytes() for path in sources.glob("*_functions.h"))
    routines = re.findall(rb"\bextern \w+ (\w+)_\(", headers)
    return any(not (sources / "external_solvers" / f"{name.decode()}.c").is_file() for name in routines)


def _runtime_objects(sources: Path, omc: Path, c_compiler: list[str]) -> dict[Path, Path]:
    """For each C file of OpenModelica's runtime, the place of its object file in the cache.

    The runtime is everything below `sources`, except the model's own files at the top and the FMI interface, which
    includes them. It is configured by the macros of one header. A file depends on the values of those that it names,
    and through the other headers on whether the model has each kind of equation system.
    """
    header = sources / "omc_simulation_settings.h"
    if not header.is_file():
        return {}
    macros = re.findall(rb"#define (\w+) (.*)", header.read_bytes())
    tools = [(str(path), path.stat().st_mtime_ns) for path in (omc.resolve(), Path(c_compiler[0]).resolve())]
    systems = [(name, value != b"0") for name, value in macros if name.startswith(b"OMC_NUM_")]
    common = (tools, c_compiler, _RELEASE_FLAGS, os.environ.get("CFLAGS"), systems)
    cache = files.cache("runtime")
    places = {}
    for path in sources.glob("*/**/*.c"):
        if (name := path.relative_to(sources)).parts[0] != "fmi-export":
            code = path.read_bytes()
            facts = repr((common, [macro for macro in macros if macro[0] in code]))
            places[name] = cache / f"{path.stem}-{hashlib.sha256(facts.encode() + code).hexdigest()[:24]}.o"
    return places
