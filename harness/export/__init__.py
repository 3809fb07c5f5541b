"""Modelica to an FMI 2.0 co-simulation FMU, by OpenModelica or the embedded compiler, through a cache."""

import hashlib
import json
import platform
import shutil
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

from harness import files
from harness.errors import InputError, suggest
from harness.export import embedded, openmodelica, text
from harness.export.job import Job
from harness.export.source import Source, resolve

__all__ = ["OFFICE", "Built", "Source", "available_compilers", "build", "bundled_source"]

OFFICE = "Harness.Buildings.Office"
_COMPILERS = {"openmodelica": openmodelica, "embedded": embedded}  # in order of preference
_RECORD_FORMAT = 1


@dataclass(frozen=True)
class Built:
    path: Path
    compiler: str  # "embedded" or "openmodelica"
    compiler_version: str
    model: str
    sha256: str
    cached: bool
    warnings: tuple[str, ...]


def available_compilers() -> list[str]:
    """Those that can run here, the preferred one first."""
    return [name for name, compiler in _COMPILERS.items() if compiler.is_available()]


def bundled_source(model: str = OFFICE, structure: tuple[tuple[str, int | bool], ...] = ()) -> Source:
    return Source(files.bundled("modelica") / "Harness" / "package.mo", model, tuple(structure))


def build(source: Source, compiler: str = "auto") -> Built:
    """The FMU of a model, from the cache if nothing that decides it has changed."""
    if compiler == "auto":
        compiler = "openmodelica" if openmodelica.is_available() else "embedded"
    if compiler not in _COMPILERS:
        raise InputError(f"There is no compiler '{compiler}'. {suggest(compiler, ['auto', *_COMPILERS])}")
    job = resolve(source)
    path = files.cache("fmus") / f"{job.identifier[:100]}-{_key(job, compiler)}.fmu"
    if built := _recall(path, job, compiler):
        return built

    from filelock import FileLock

    try:
        with FileLock(path.with_suffix(".lock")):
            # Another process may have built it while this one waited.
            return _recall(path, job, compiler) or _compile(path, job, compiler)
    except OSError as error:
        raise InputError(
            f"{error.filename or path}: cannot be written ({error.strerror}). "
            "Make room, or set HARNESS_CACHE to another folder."
        ) from None


def _key(job: Job, compiler: str) -> str:
    """A digest of the sources, the libraries, this package's own code, the compiler and the platform."""
    facts = (job.model, job.structure, compiler, _COMPILERS[compiler].fingerprint(), sys.platform, platform.machine())
    digest = hashlib.sha256(repr(facts).encode())
    here = Path(__file__).parent
    groups = [(here, sorted(path for path in here.rglob("*") if path.suffix in (".py", ".c", ".h", ".mo")))]
    groups += [(root, text.files_of(root)) for root in (job.root, *job.libraries)]
    for root, paths in groups:
        for path in paths:
            try:
                content = path.read_bytes()
            except OSError as error:
                raise InputError(f"{path}: cannot be read ({error.strerror}). Check its permissions.") from None
            digest.update(f"{str(path).removeprefix(str(root))}\0{len(content)}\0".encode(errors="replace") + content)
    return digest.hexdigest()[:24]


def _recall(path: Path, job: Job, compiler: str) -> Built | None:
    """The cached FMU, unless it or its record is missing or damaged."""
    try:
        record = json.loads(path.with_suffix(".json").read_bytes())
        if record["format"] != _RECORD_FORMAT or record["sha256"] != files.sha256(path):
            return None
        return Built(path, compiler, record["version"], job.model, record["sha256"], True, tuple(record["warnings"]))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _compile(path: Path, job: Job, compiler: str) -> Built:
    with tempfile.TemporaryDirectory(prefix="harness-build-") as folder:
        product = _COMPILERS[compiler].compile_job(job, Path(folder).resolve())
        if not path.name.endswith(f"{_key(job, compiler)}.fmu"):
            raise InputError(f"{job.file}: the sources changed during the build. Start it again.")
        with files.whole(path) as partial:
            shutil.copyfile(product.path, partial)
    built = Built(path, compiler, product.compiler_version, job.model, files.sha256(path), False, product.warnings)
    record = {
        "format": _RECORD_FORMAT,
        "version": built.compiler_version,
        "sha256": built.sha256,
        "warnings": built.warnings,
    }
    files.write_whole(path.with_suffix(".json"), json.dumps(record))
    return built
