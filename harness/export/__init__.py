"""Compiles a Modelica model to an FMI 2.0 FMU, with OpenModelica or the embedded compiler, and caches the result."""

import gzip
import hashlib
import json
import logging
import platform
import shutil
import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from harness.core.errors import InputError, suggest
from harness.export import embedded, modelica_text, openmodelica
from harness.export.build_folder import build_folder, parent_folder
from harness.export.job import BuildJob
from harness.export.libraries import LARGE_PACKAGE
from harness.export.resources import resource_files
from harness.export.source import OFFICE, ModelicaSource, resolve
from harness.system import files

__all__ = ["OFFICE", "BuiltFmu", "ModelicaSource", "available_compilers", "build", "bundled_source", "flat_model"]

_COMPILERS = {"openmodelica": openmodelica, "embedded": embedded}  # in order of preference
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


def available_compilers() -> list[str]:
    """The names of the compilers that can run on this machine, with the preferred one first."""
    return [name for name, compiler in _COMPILERS.items() if compiler.is_available()]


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
    if compiler not in ("auto", *_COMPILERS):
        raise InputError(f"There is no compiler '{compiler}'. {suggest(compiler, ['auto', *_COMPILERS])}")
    job = resolve(source)
    with _naming_versions(job):
        built = _build_job(job, compiler)
    # These warnings are not cached, since they depend on where the libraries were found.
    return replace(built, warnings=(*job.warnings, *built.warnings))


@contextmanager
def _naming_versions(job: BuildJob) -> Iterator[None]:
    """Adds the warnings about the libraries' versions to a compiler's error, as they are its likely cause."""
    try:
        yield
    except InputError as error:
        if not job.warnings:
            raise
        raise InputError("\n".join([str(error), *job.warnings])) from None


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


def flat_model(source: ModelicaSource) -> str:
    """Returns OpenModelica's flat form of a model, which declares each variable under its full name. It is cached."""
    job = replace(resolve(source), tolerance=None)
    path = files.cache("flat") / f"{job.identifier[:100]}-{_key(job, 'openmodelica')}.mo.gz"
    with suppress(OSError, EOFError, zlib.error):
        return gzip.decompress(path.read_bytes()).decode()
    with _naming_versions(job), _writing_cache(path), build_folder() as folder:
        text = openmodelica.flatten(job, folder)
        _check_sources_unchanged(path, job, "openmodelica")
        files.write_whole(path, gzip.compress(text.encode(), compresslevel=1))
    return text


def _cached_build(job: BuildJob, compiler: str) -> BuiltFmu:
    if compiler == "embedded":
        job = replace(job, tolerance=None)  # its solver takes the tolerance when it runs
    path = files.cache("fmus") / f"{job.identifier[:100]}-{_key(job, compiler)}.fmu"
    if built := _load_cached(path, job, compiler):
        _logger.info("Found %s in the cache, built by %s (%s): %s", job.model, compiler, built.compiler_version, path)
        return built
    _logger.info("%s is not in the cache, so the compiler '%s' builds %s", job.model, compiler, path)

    from filelock import FileLock

    with _writing_cache(path), FileLock(path.with_suffix(".lock")):
        # Another process may have built it while this one waited.
        return _load_cached(path, job, compiler) or _compile(path, job, compiler)


@contextmanager
def _writing_cache(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, InputError) as error:
        if files.mentions_full_disk(str(error)):
            raise _full_disk(str(error)) from None
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"{error.filename or path}: cannot be written ({error.strerror}). Set HARNESS_CACHE to another folder."
        ) from None


def _full_disk(message: str) -> files.DiskFullError:
    """The error for a full disk, which a compiler would otherwise report as a fault of the model."""
    cache = files.cache_root()
    temporary = parent_folder()
    is_cache = str(cache) in message or shutil.disk_usage(cache).free < shutil.disk_usage(temporary).free
    folder, variable = (cache, "HARNESS_CACHE") if is_cache else (temporary, "TMPDIR")
    advice = f"The FMU could not be built. Make room, or set {variable} to a folder on another disk."
    return files.DiskFullError(folder, advice=advice)


def _key(job: BuildJob, compiler: str) -> str:
    """A digest of the sources, the libraries, their resources, this package's code, the compiler and the platform."""
    machine = (compiler, _COMPILERS[compiler].fingerprint(), sys.platform, platform.machine())
    digest = hashlib.sha256(repr((job.model, job.structure, job.tolerance, job.outer_model, machine)).encode())

    def add(name: str, path: Path) -> bytes:
        try:
            content = path.read_bytes()
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
        digest.update(f"{name}\0{len(content)}\0".encode(errors="replace") + content)
        return content

    here = Path(__file__).parent
    for path in sorted(path for path in here.rglob("*") if path.suffix in (".py", ".c", ".h", ".mo")):
        add(str(path.relative_to(here)), path)
    roots = {modelica_text.library_name(root): root for root in (*job.libraries, job.root)}
    for root in roots.values():
        paths = modelica_text.files_of(root)
        code = b"\n".join(add(str(path.relative_to(root)), path) for path in paths)
        for name, path in resource_files(code, roots).items():
            if len(paths) <= LARGE_PACKAGE:
                add(name, path)
            else:  # a large library refers to hundreds of megabytes, which would take too long to read at every start
                digest.update(repr((name, path.stat().st_size, path.stat().st_mtime_ns)).encode(errors="replace"))
    return digest.hexdigest()[:24]


def _load_cached(path: Path, job: BuildJob, compiler: str) -> BuiltFmu | None:
    """The FMU from the cache, or None if it or its record is missing or damaged."""
    try:
        record = json.loads(path.with_suffix(".json").read_bytes())
        if record["format"] != _RECORD_FORMAT or record["sha256"] != files.sha256(path):
            return None
        return BuiltFmu(path, compiler, record["version"], job.model, record["sha256"], True, tuple(record["warnings"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _check_sources_unchanged(path: Path, job: BuildJob, compiler: str) -> None:
    if _key(job, compiler) not in path.name:
        raise InputError(f"{job.file}: the sources changed during the build. Start it again.")


def _compile(path: Path, job: BuildJob, compiler: str) -> BuiltFmu:
    with build_folder() as folder:
        product = _COMPILERS[compiler].compile_job(job, folder)
        _check_sources_unchanged(path, job, compiler)
        with files.whole(path) as partial:
            shutil.copyfile(product.path, partial)
    built = BuiltFmu(path, compiler, product.compiler_version, job.model, files.sha256(path), False, product.warnings)
    _logger.info("Built %s with %s (%s)", job.model, compiler, built.compiler_version)
    record = {"version": built.compiler_version, "sha256": built.sha256, "warnings": built.warnings}
    files.write_whole(path.with_suffix(".json"), json.dumps({"format": _RECORD_FORMAT, **record}))
    return built
