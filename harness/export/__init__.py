"""Compiles a Modelica model to an FMI 2.0 FMU, with OpenModelica or the embedded compiler, and caches the result."""

import json
import logging
import shutil
from dataclasses import dataclass, field, replace
from pathlib import Path

from harness.core.errors import InputError, suggest
from harness.export import openmodelica
from harness.export.build_folder import build_folder
from harness.export.cache import COMPILERS, cache_key, check_sources_unchanged, naming_versions, writing_cache
from harness.export.job import BuildJob
from harness.export.source import OFFICE, ModelicaSource, resolve
from harness.export.wrapping import InnerSignal, Wrapper, flat_model, inner_signals, wrap
from harness.system import files

__all__ = [
    "OFFICE",
    "BuiltFmu",
    "InnerSignal",
    "ModelicaSource",
    "Wrapper",
    "available_compilers",
    "build",
    "bundled_source",
    "flat_model",
    "inner_signals",
    "wrap",
]

_RECORD_FORMAT = 1
_logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class BuiltFmu:
    path: Path
    compiler: str  # "embedded" or "openmodelica"
    compiler_version: str
    model: str
    sha256: str
    cached: bool
    warnings: tuple[str, ...]
    wrapper: Wrapper | None = field(default=None, kw_only=True)  # the generated model that was built in its place


def available_compilers() -> list[str]:
    """The names of the compilers that can run on this machine, with the preferred one first."""
    return [name for name, compiler in COMPILERS.items() if compiler.is_available()]


def bundled_source(model: str = OFFICE, structure: tuple[tuple[str, int | bool], ...] = ()) -> ModelicaSource:
    return ModelicaSource(files.bundled("modelica") / "Harness" / "package.mo", model, tuple(structure))


def build(source: ModelicaSource, compiler: str = "auto") -> BuiltFmu:
    """Returns the FMU of a model, and compiles it only if the cache does not have it.

    The cache is addressed by content: the FMU's file name holds a SHA-256 hash of the model, its libraries, their
    resource files, the structural parameters, the tolerance, the code of this package, the compiler and the platform. A
    record beside the FMU holds the hash of the FMU itself, so a damaged file is built again. A file lock makes
    simultaneous builds of the same FMU wait for each other.

    Parameters
    ----------
    source : ModelicaSource
        The model, with its structural parameters and libraries.
    compiler : {"auto", "openmodelica", "embedded"}
        "auto" uses OpenModelica if it is installed. If OpenModelica rejects the model, the embedded compiler is tried.

    Returns
    -------
    BuiltFmu
        The path of the FMU in the cache, the compiler that built it, and the warnings of the build.

    Raises
    ------
    InputError
        If the model cannot be found or compiled, or the cache cannot be written.
    """
    if compiler not in ("auto", *COMPILERS):
        raise InputError(f"There is no compiler '{compiler}'. {suggest(compiler, ['auto', *COMPILERS])}")
    job = resolve(source)
    with naming_versions(job):
        built = _build_job(job, compiler)
    # These warnings are not cached, since they depend on where the libraries were found.
    return replace(built, warnings=(*job.warnings, *built.warnings))


def _build_job(job: BuildJob, compiler: str) -> BuiltFmu:
    if job.outer_model:
        if compiler == "embedded":
            raise InputError(f"{job.file}: only OpenModelica builds this model. Leave out `--compiler embedded`.")
        compiler = "openmodelica"
    if compiler != "auto":
        return _cached_build(job, compiler)
    if not openmodelica.is_available():
        return _cached_build(job, "embedded")
    try:
        return _cached_build(job, "openmodelica")
    except InputError as rejection:
        try:
            built = _cached_build(job, "embedded")
        except InputError:
            raise rejection from None
        warning = f"The embedded compiler was used, because OpenModelica failed. {rejection}"
        return replace(built, warnings=(warning, *built.warnings))


def _cached_build(job: BuildJob, compiler: str) -> BuiltFmu:
    if compiler == "embedded":
        job = replace(job, tolerance=None)  # its solver takes the tolerance when it runs
    path = files.cache("fmus") / f"{job.identifier[:100]}-{cache_key(job, compiler)}.fmu"
    if built := _load_cached(path, job, compiler):
        _logger.info("Found %s in the cache, built by %s (%s): %s", job.model, compiler, built.compiler_version, path)
        return built
    _logger.info("%s is not in the cache, so the compiler '%s' builds %s", job.model, compiler, path)

    from filelock import FileLock

    with writing_cache(path), FileLock(path.with_suffix(".lock")):
        # Another process may have built it while this one waited.
        return _load_cached(path, job, compiler) or _compile(path, job, compiler)


def _load_cached(path: Path, job: BuildJob, compiler: str) -> BuiltFmu | None:
    """The FMU from the cache, or None if it or its record is missing or damaged."""
    try:
        record = json.loads(path.with_suffix(".json").read_bytes())
        if record["format"] != _RECORD_FORMAT or record["sha256"] != files.sha256(path):
            return None
        return BuiltFmu(path, compiler, record["version"], job.model, record["sha256"], True, tuple(record["warnings"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _compile(path: Path, job: BuildJob, compiler: str) -> BuiltFmu:
    with build_folder() as folder:
        product = COMPILERS[compiler].compile_job(job, folder)
        check_sources_unchanged(path, job, compiler)
        with files.whole(path) as partial:
            shutil.copyfile(product.path, partial)
    built = BuiltFmu(path, compiler, product.compiler_version, job.model, files.sha256(path), False, product.warnings)
    _logger.info("Built %s with %s (%s)", job.model, compiler, built.compiler_version)
    record = {"version": built.compiler_version, "sha256": built.sha256, "warnings": built.warnings}
    files.write_whole(path.with_suffix(".json"), json.dumps({"format": _RECORD_FORMAT, **record}))
    return built
