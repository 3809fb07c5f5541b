"""Downloads and unpacks conda packages, in a process of its own.

py-rattler's threads go on after an error or an interrupt, and can crash Python as it exits. Here they end with the
process, which also holds the lock. It reports to its parent in lines of JSON.
"""

import asyncio
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import rattler
from filelock import FileLock, Timeout

from harness.export.openmodelica.installation import COMPLETION_MARKER

_NOT_NEEDED = {"openjdk", "gcc_linux-64", "gxx_linux-64", "sysroot_linux-64", "libboost"}
"""Dependencies that an FMU's build does without, since it uses the machine's C compiler. They are 1 GB of 1.4."""
_MEGABYTE = 10**6


def _tell(*event: object) -> None:
    os.write(sys.stdout.fileno(), json.dumps(event).encode() + b"\n")


def _install(title: str, product: Path, packages: list[str], lock: FileLock) -> str | None:
    """Installs the packages into the folder two above `product`. Returns the cause of a failure, or None.

    Packages record the folder that they are installed in, so they cannot be put together elsewhere and then moved.
    """
    prefix = product.parents[1]
    prefix.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        _tell("begin", "Waiting for another installation")
        lock.acquire()
    if (prefix / COMPLETION_MARKER).is_file() and product.is_file():
        return None
    downloads = prefix.parent / "downloads"  # kept after an interrupt, so that the next try goes on from there
    shutil.rmtree(prefix, ignore_errors=True)
    _tell("begin", f"Looking up {title}")
    try:
        asyncio.run(_download_and_link(title, packages, prefix, downloads))
    except Exception as error:  # py-rattler's exceptions have no common base class
        return f"could not be downloaded and unpacked: {error}"
    load = [sys.executable, "-I", "-c", "import ctypes, sys; ctypes.CDLL(sys.argv[1])", str(product)]
    trial = [str(product), "--version"] if product.parent.name == "bin" else load
    if (started := subprocess.run(trial, capture_output=True, text=True)).returncode:
        return f"was downloaded, but does not start here: {started.stderr}"
    (prefix / COMPLETION_MARKER).touch()
    shutil.rmtree(downloads, ignore_errors=True)
    return None


async def _download_and_link(title: str, packages: list[str], prefix: Path, downloads: Path) -> None:
    solution = await rattler.solve(
        [os.environ.get("HARNESS_CONDA_CHANNEL") or "conda-forge"],
        packages,
        gateway=rattler.Gateway(cache_dir=downloads / "index"),
        virtual_packages=rattler.VirtualPackage.detect(),
    )
    records = _needed(packages, solution)
    megabytes = max(1, sum(record.size or 0 for record in records) // _MEGABYTE)
    _tell("begin", f"Installing {title}, in MB", megabytes)
    reporter = _DownloadReporter(megabytes)
    await rattler.install(records, prefix, cache_dir=downloads / "packages", show_progress=False, reporter=reporter)
    reporter.advance_to(megabytes)


def _needed(packages: list[str], solution: list[rattler.RepoDataRecord]) -> list[rattler.RepoDataRecord]:
    """The packages and their dependencies, without `_NOT_NEEDED` and the packages that only those need."""
    unvisited = {record.name.normalized: record for record in solution if record.name.normalized not in _NOT_NEEDED}
    needed = [unvisited.pop(rattler.MatchSpec(package).name.normalized) for package in packages]
    for record in needed:  # the list grows as it is walked
        names = [rattler.MatchSpec(dependency).name.normalized for dependency in record.depends]
        needed += [unvisited.pop(name) for name in names if name in unvisited]
    return needed


class _DownloadReporter:
    """Receives py-rattler's events, and advances the progress bar by the megabytes that have arrived."""

    def __init__(self, megabytes: int) -> None:
        self._megabytes = megabytes
        self._shown = 0
        self._received: dict[int, int] = {}

    def advance_to(self, megabytes: int) -> None:
        while self._shown < megabytes:
            self._shown += 1
            _tell("advance")

    def on_populate_cache_start(self, operation: int, _package: str) -> int:
        return operation

    def on_download_start(self, operation: int) -> int:
        return operation

    def on_download_progress(self, operation: int, received: int, _total: int | None) -> None:
        self._received[operation] = received
        self.advance_to(min(sum(self._received.copy().values()) // _MEGABYTE, self._megabytes - 1))

    def __getattr__(self, _event: str) -> Callable[..., Any]:
        return lambda *_arguments: 0


def main(title: str, product: Path, packages: list[str]) -> None:
    prefix = product.parents[1]
    lock = FileLock(prefix.parent / "install.lock")
    try:
        failure = _install(title, product, packages, lock)
    except OSError as error:
        failure = f"cannot be installed in {prefix} ({error.strerror}). Set XDG_DATA_HOME to another folder"
    _tell("end", failure)
    os._exit(0)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), sys.argv[3:])
