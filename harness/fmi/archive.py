"""Handles an FMU as a ZIP file: checks that it is safe and has a binary for this machine, and unpacks it."""

import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from harness.core.errors import InputError, RunError
from harness.system import files

MAX_BYTES = 2**30
MAX_FILES = 50_000
MAX_DESCRIPTION_BYTES = 2**27
DESCRIPTION = "modelDescription.xml"
_MARKED_AS_UTF8 = 0x800

_unpacked: dict[tuple[str, bool], Path] = {}


@contextmanager
def opened(fmu: Path) -> Iterator[zipfile.ZipFile]:
    """Opens the archive, after checking from its listing that it is safe to unpack."""
    if not fmu.is_file():
        raise InputError(f"{fmu}: there is no such file. Give the path of an .fmu file.")
    try:
        with zipfile.ZipFile(fmu) as archive:
            _check_listing(fmu, archive.infolist())
            yield archive
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, UnicodeDecodeError) as error:
        raise InputError(f"{fmu}: not an FMU, or a damaged one ({error}). Export or copy it again.") from None
    except OSError as error:
        raise InputError(f"{fmu}: cannot be read or unpacked ({error}).") from None


def _check_listing(fmu: Path, entries: list[zipfile.ZipInfo]) -> None:
    # Declared sizes can be trusted: zipfile stops reading an entry at its declared size.
    size = sum(entry.file_size for entry in entries)
    if size > MAX_BYTES or len(entries) > MAX_FILES:
        raise InputError(
            f"{fmu}: refused, as it unpacks to {size / 2**20:,.0f} MiB in {len(entries):,} files. The limits are "
            f"{MAX_BYTES // 2**20:,} MiB and {MAX_FILES:,} files. Export it with fewer resources."
        )
    for entry in entries:
        name = entry.filename.replace("\\", "/")
        if re.match(r"/|[A-Za-z]:", name) or ".." in name.split("/"):
            raise InputError(f"{fmu}: refused, as {entry.filename!r} would unpack outside its folder. Export it again.")
        if entry.flag_bits & 1:
            raise InputError(f"{fmu}: {entry.filename!r} is encrypted, which FMI does not allow. Export it again.")
        if name == DESCRIPTION and entry.file_size > MAX_DESCRIPTION_BYTES:
            raise InputError(
                f"{fmu}: refused, as its {DESCRIPTION} is over {MAX_DESCRIPTION_BYTES // 2**20} MiB. "
                "Export it without its internal variables."
            )
    if not any(entry.filename == DESCRIPTION for entry in entries):
        raise InputError(f"{fmu}: not an FMU, as it has no {DESCRIPTION} at its top. Export it again.")


def binary_names(version: int, identifier: str) -> list[str]:
    """The places in an FMU where its binary for this machine may be, with the preferred one first.

    FMI 3.0 names the folder by a platform tuple, such as `aarch64-darwin`. FMI 2.0.5 has names such as `darwin64` for
    x86 processors, and the tuples for all others. Tools use either kind of name for either kind of processor.
    """
    import fmpy

    if version != 2:
        folders = [fmpy.platform_tuple]
    elif fmpy.platform_tuple.startswith("x86"):
        folders = [fmpy.platform, fmpy.platform_tuple]
    else:
        folders = [fmpy.platform_tuple, fmpy.platform]
    return [f"binaries/{folder}/{identifier}{fmpy.sharedLibraryExtension}" for folder in folders]


def platform_problem(archive: zipfile.ZipFile, version: int, identifier: str) -> str | None:
    """Returns the reason why this machine cannot load the FMU's binary, or None if it can."""
    import fmpy

    binaries = binary_names(version, identifier)
    names = {name.replace("\\", "/"): name for name in archive.namelist()}  # some Windows tools write backslashes
    advice = "Export it again on this kind of machine"
    if any(name.startswith("sources/") and name.endswith(".c") for name in names):
        advice += ", or build its C sources with `fmpy compile`"
    if binary := next((name for name in binaries if name in names), None):
        with archive.open(names[binary]) as file:
            fits = _same_processor(file.read(20))
        return None if fits else f"{binary} was not built for this machine, {fmpy.platform_tuple}. {advice}."
    platforms = sorted({match[1] for name in names if (match := re.match(r"binaries/([^/]+)/.", name))})
    own_platforms = {name.split("/")[1]: name for name in binaries}
    if missing := [name for platform, name in own_platforms.items() if platform in platforms]:
        return f"its shared library {missing[0]} is missing. {advice}."
    has = f"binaries for {', '.join(platforms)} only" if platforms else "no binary"
    return f"it has {has}, and this machine is {' or '.join(own_platforms)}. {advice}."


def _same_processor(header: bytes) -> bool:
    """Whether this ELF header is for Python's own processor.

    FMI 2.0 uses one folder name for ARM and x86, and the loader reports the wrong one misleadingly as "no such file".
    """
    if sys.platform != "linux":
        return True
    with Path("/proc/self/exe").open("rb") as python:
        own = python.read(20)
    return header[:6] == own[:6] and header[18:] == own[18:]


def _name_of(entry: zipfile.ZipInfo) -> str:
    """Some Windows tools write backslashes, and OpenModelica writes UTF-8 without marking it as such."""
    name = entry.filename.replace("\\", "/")
    if not entry.flag_bits & _MARKED_AS_UTF8:
        with suppress(UnicodeError):
            return name.encode("cp437").decode()
    return name


def unpack(fmu: Path) -> Path:
    """Unpacks the FMU into a new temporary folder, which the caller removes."""
    folder = Path(tempfile.mkdtemp(prefix="harness-fmu-")).absolute()
    try:
        with opened(fmu) as archive:
            for entry in archive.infolist():
                entry.filename = _name_of(entry)
                path = Path(archive.extract(entry, folder))
                if entry.external_attr >> 16 & 0o100:  # some FMUs start a program of their own
                    path.chmod(0o700)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return folder


def unpacked(fmu: Path, sha256: str, for_trials: bool = False) -> Path:
    """Returns the unpacked folder that the instances in this process share. It is removed when the process ends.

    Instances for trials share a second folder. Each copy of the library has its own global variables, so a trial cannot
    disturb the instance that gives the results.
    """
    # Unlike atexit, this also runs in a multiprocessing child, and only in the process that asked for it.
    from multiprocessing.util import Finalize

    key = sha256, for_trials
    if key not in _unpacked or not _unpacked[key].is_dir():
        _unpacked[key] = unpack(fmu)
        Finalize(None, shutil.rmtree, (_unpacked[key], True), exitpriority=0)
    return _unpacked[key]


def digest(fmu: Path) -> str:
    """Returns the file's SHA-256 hash, which is computed again only if the file has changed."""
    status = fmu.stat()
    return _digest(fmu, status.st_ino, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=256)
def _digest(fmu: Path, *_identity: int) -> str:
    return files.sha256(fmu)


def check_unchanged(fmu: Path, sha256: str) -> None:
    if not fmu.is_file() or digest(fmu) != sha256:
        raise RunError(f"{fmu} was changed or removed after the study began. Run it again.")
