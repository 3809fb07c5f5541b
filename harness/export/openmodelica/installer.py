"""Installs OpenModelica for the current user from conda-forge's packages, with no conda and no root."""

import asyncio
import os
import platform
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.errors import InputError
from harness.export import process
from harness.export.openmodelica.installation import COMPLETION_MARKER, PINNED_VERSION, managed_prefix
from harness.progress import Progress

if TYPE_CHECKING:
    from rattler import RepoDataRecord

_PACKAGE = "omcompiler"
_NOT_NEEDED = {"openjdk", "gcc_linux-64", "gxx_linux-64", "sysroot_linux-64", "libboost"}
"""Dependencies that an FMU's build does without, since it uses the machine's C compiler. They are 1 GB of 1.4."""
_MEGABYTE = 10**6


def install_compiler(progress: Progress) -> Path:
    """Installs the pinned version, unless it is complete already, and returns the path of `omc`."""
    from filelock import FileLock, Timeout

    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        raise InputError(
            f"OpenModelica cannot be installed on {platform.system()} {platform.machine()}, since its package is for "
            "Linux x86_64 only. See https://openmodelica.org for other ways to get it."
        )
    prefix = managed_prefix()
    try:
        prefix.parent.mkdir(parents=True, exist_ok=True)
        lock = FileLock(prefix.parent / "install.lock")
        try:
            lock.acquire(blocking=False)
        except Timeout:
            progress.begin("Waiting for another installation")
            lock.acquire()
        try:
            if not (prefix / COMPLETION_MARKER).is_file() or not (prefix / "bin" / "omc").is_file():
                _install(prefix, progress)
        finally:
            lock.release()
    except OSError as error:
        raise InputError(
            f"OpenModelica cannot be installed in {prefix} ({error.strerror}). Set XDG_DATA_HOME to another folder."
        ) from None
    return prefix / "bin" / "omc"


def _install(prefix: Path, progress: Progress) -> None:
    """Packages record the folder that they are installed in, so they cannot be put together elsewhere and moved."""
    downloads = prefix.parent / "downloads"  # kept after an interrupt, so that the next try goes on from there
    shutil.rmtree(prefix, ignore_errors=True)
    progress.begin(f"Looking up OpenModelica {PINNED_VERSION}")
    try:
        asyncio.run(_download_and_link(prefix, downloads, progress))
    except Exception as error:  # py-rattler's exceptions have no common base class
        cause = " ".join(str(error).split())[:300].rstrip(".")
        raise InputError(f"OpenModelica could not be downloaded and unpacked: {cause}.") from None
    code, output = process.run([str(prefix / "bin" / "omc"), "--version"], prefix)
    if code:
        raise InputError(f"OpenModelica was downloaded, but does not start here: {' '.join(output.split())[:300]}")
    (prefix / COMPLETION_MARKER).touch()
    shutil.rmtree(downloads, ignore_errors=True)


async def _download_and_link(prefix: Path, downloads: Path, progress: Progress) -> None:
    import rattler

    solution = await rattler.solve(
        [os.environ.get("HARNESS_CONDA_CHANNEL") or "conda-forge"],
        [f"{_PACKAGE}=={PINNED_VERSION}"],
        gateway=rattler.Gateway(cache_dir=downloads / "index"),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    records = _needed(solution)
    megabytes = max(1, sum(record.size or 0 for record in records) // _MEGABYTE)
    progress.begin(f"Installing OpenModelica {PINNED_VERSION}, in MB", megabytes)
    reporter = _DownloadReporter(progress, megabytes)
    await rattler.install(records, prefix, cache_dir=downloads / "packages", show_progress=False, reporter=reporter)
    reporter.advance_to(megabytes)


def _needed(solution: "list[RepoDataRecord]") -> "list[RepoDataRecord]":
    """The compiler's package, and all that it depends on by another way than through `_NOT_NEEDED`."""
    from rattler import MatchSpec

    unvisited = {record.name.normalized: record for record in solution if record.name.normalized not in _NOT_NEEDED}
    needed = [unvisited.pop(_PACKAGE)]
    for record in needed:  # the list grows as it is walked
        names = [MatchSpec(dependency).name.normalized for dependency in record.depends]
        needed += [unvisited.pop(name) for name in names if name in unvisited]
    return needed


class _DownloadReporter:
    """Receives py-rattler's events, and advances the progress bar by the megabytes that have arrived."""

    def __init__(self, progress: Progress, megabytes: int) -> None:
        self._progress, self._megabytes, self._shown = progress, megabytes, 0
        self._received: dict[int, int] = {}

    def advance_to(self, megabytes: int) -> None:
        while self._shown < megabytes:
            self._shown += 1
            self._progress.advance()

    def on_populate_cache_start(self, operation: int, _package: str) -> int:
        return operation

    def on_download_start(self, operation: int) -> int:
        return operation

    def on_download_progress(self, operation: int, received: int, _total: int | None) -> None:
        self._received[operation] = received
        self.advance_to(min(sum(self._received.copy().values()) // _MEGABYTE, self._megabytes - 1))

    def __getattr__(self, _event: str) -> Callable[..., Any]:
        return lambda *_arguments: 0
