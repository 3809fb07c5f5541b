"""The key under which the cache keeps what is made from a model, and the cache of texts about models."""

import gzip
import hashlib
import platform
import shutil
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from harness.core.errors import InputError
from harness.export import embedded, modelica_text, openmodelica
from harness.export.build_folder import build_folder, parent_folder
from harness.export.job import BuildJob
from harness.export.libraries import LARGE_PACKAGE
from harness.export.resources import resource_files
from harness.system import files

COMPILERS = {"openmodelica": openmodelica, "embedded": embedded}  # in order of preference


def cached_text(job: BuildJob, produce: Callable[[BuildJob, Path], str], subject: str = "") -> str:
    """A text about a model from the cache, or else from `produce`, which gets the job and an empty folder.

    `subject` tells apart the texts about one model.
    """
    job = replace(job, tolerance=None)
    suffix = f"-{hashlib.sha256(subject.encode(errors='replace')).hexdigest()[:16]}.json" if subject else ".mo"
    path = files.cache("flat") / f"{job.identifier[:100]}-{cache_key(job, 'openmodelica')}{suffix}.gz"
    with suppress(OSError, EOFError, zlib.error):
        return gzip.decompress(path.read_bytes()).decode()
    with writing_cache(path), build_folder() as folder:
        text = produce(job, folder)
        check_sources_unchanged(path, job, "openmodelica")
        files.write_whole(path, gzip.compress(text.encode(), compresslevel=1))
    return text


@contextmanager
def naming_versions(job: BuildJob) -> Iterator[None]:
    """Adds the warnings about the libraries' versions to a compiler's error, as they are its likely cause."""
    try:
        yield
    except InputError as error:
        if not job.warnings or type(error) is not InputError:
            raise
        raise InputError("\n".join([str(error), *job.warnings])) from None


@contextmanager
def writing_cache(path: Path) -> Iterator[None]:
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


def cache_key(job: BuildJob, compiler: str) -> str:
    """A digest of the sources, any wrapper, the libraries, their resources, this package, the compiler and platform."""
    machine = (compiler, COMPILERS[compiler].fingerprint(), sys.platform, platform.machine())
    wrapper = (job.outer_model, [each.text for each in job.edited_classes])
    digest = hashlib.sha256(repr((job.model, job.structure, job.tolerance, wrapper, machine)).encode())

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


def check_sources_unchanged(path: Path, job: BuildJob, compiler: str) -> None:
    if cache_key(job, compiler) not in path.name:
        raise InputError(f"{job.file}: the sources changed during the build. Start it again.")
