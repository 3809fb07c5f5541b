"""Runs tasks on a Dask cluster. The FMU and the data are sent along with the tasks."""

import asyncio
import contextlib
import logging
import sys
import threading
import time
import uuid
import warnings
from collections.abc import Iterator
from concurrent import futures
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.core.errors import InputError
from harness.study.scheduler_error import SchedulerLostError
from harness.study.worker_process import TaskRequest, TaskResult, WorkerProcess
from harness.system.progress import RunProgress
from harness.version import VERSION

CONNECT_SECONDS = 15
SILENT_SECONDS = 60
"""A scheduler that does not answer for this long counts as lost."""
_PROGRESS_SECONDS = 1
"""How long the workers get to say how far their runs have come."""
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
"""Pickled code runs only in the Python version that made it."""
_spare: list[WorkerProcess] = []
"""On a Dask worker: its idle processes. An FMU never runs in Dask's own, which a crash would take down."""
_busy: dict[WorkerProcess, str] = {}
"""The busy processes, each with its study, since several studies may share a cluster."""
_ended: set[str] = set()
_lock = threading.Lock()


class DaskBackend:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install the extra `dask`.") from None
        self._address = address
        self._study = uuid.uuid4().hex
        self._fmus: dict[str, Any] = {}
        self._pending: set[Any] = set()
        self._width = 1
        self._counted = -float("inf")
        self._lost = False
        try:
            with warnings.catch_warnings(record=True) as mismatches:
                self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler there ({error}).") from None
        try:
            self._check_python()
        except BaseException:
            self._disconnect()
            raise
        for each in mismatches:  # Dask's own table of versions would have buried the message of the check
            warnings.warn(each.message, stacklevel=2)

    def _check_python(self) -> None:
        with self._connected():
            versions: Any = self._client.get_versions()
        for address, found in versions["workers"].items():
            python = ".".join(found.get("host", {}).get("python", PYTHON).split(".")[:2])
            if python != PYTHON:
                raise InputError(f"--scheduler {self._address}: the Dask worker {address} {_mismatch(python, PYTHON)}")

    @contextlib.contextmanager
    def _connected(self) -> Iterator[None]:
        """Wraps each use of the client, and turns its many errors after a lost connection into SchedulerLostError."""
        try:
            if not self._is_lost():
                yield
                return
        except Exception as error:
            if not (self._is_lost() or isinstance(error, OSError)):
                raise
        self._lost = True
        raise SchedulerLostError(self._address)

    def _is_lost(self) -> bool:
        return self._lost or self._client.status != "running"

    def _threads(self) -> int:
        with self._connected():
            return sum(self._client.nthreads(callback_timeout=SILENT_SECONDS).values())

    def has_workers(self) -> bool:
        return self._threads() > 0

    def capacity(self) -> int:
        """The number of tasks that can run at once. It is counted repeatedly, since workers may join and leave."""
        if time.monotonic() - self._counted > 2:
            self._width = max(4, self._threads())
            self._counted = time.monotonic()
        return self._width

    def submit(self, order: TaskRequest, fmu: Path) -> "futures.Future[TaskResult]":
        content = None if order.sha256 in self._fmus else fmu.read_bytes()
        with self._connected(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if content is not None:
                # As a task and not scattered, so that the scheduler can hand it out again when a worker is lost.
                self._fmus[order.sha256] = self._client.submit(bytes, content, key=f"fmu-{order.sha256}")
            key = f"run-{uuid.uuid4().hex}"
            remote = self._client.submit(_run, order, self._fmus[order.sha256], VERSION, self._study, PYTHON, key=key)
        local: futures.Future[TaskResult] = futures.Future()
        self._pending.add(remote)

        def settle(done: Any) -> None:
            try:
                answer = done.result()
            except BaseException as error:
                if self._is_lost() or getattr(error, "reason", None) == "scheduler-connection-lost":
                    self._lost = True
                    local.set_exception(SchedulerLostError(self._address))
                    return
                answer = TaskResult(error=_explained(error), external=True)
            self._pending.discard(done)
            done.release()
            local.set_result(answer)

        remote.add_done_callback(settle)
        return local

    def under_way(self) -> list[RunProgress]:
        """It is empty if a worker does not answer in time, which is no reason to end the study."""
        with contextlib.suppress(Exception):
            found = self._client.run(_under_way, self._study, on_error="ignore", callback_timeout=_PROGRESS_SECONDS)
            return [run for runs in found.values() for run in runs]
        return []

    def close(self) -> None:
        # Without a scheduler, the workers close, and their processes end with them.
        with contextlib.suppress(Exception), self._connected():
            self._client.cancel(list(self._pending))
            self._client.run(_end, self._study, on_error="ignore")
        self._disconnect()

    def _disconnect(self) -> None:
        if self._is_lost():
            logging.getLogger("distributed.client").addFilter(_is_not_cancellation)
        with contextlib.suppress(OSError):
            self._client.close(timeout=2 if self._is_lost() else CONNECT_SECONDS)


def _is_not_cancellation(record: logging.LogRecord) -> bool:
    """A log filter that drops the traceback which Dask writes when closing a client cancels its reconnection."""
    return not (record.exc_info and isinstance(record.exc_info[1], asyncio.CancelledError))


def _explained(error: BaseException) -> str:
    from distributed import KilledWorker

    if isinstance(error, KilledWorker):
        return (
            "each Dask worker that took this run was killed from outside or lost. "
            "Their logs say why; check their limits on memory and time."
        )
    return f"the cluster could not run it ({type(error).__name__}: {error})."


def _mismatch(theirs: str, ours: str) -> str:
    return f"runs Python {theirs}, and this study Python {ours}. Start the workers and the study with the same version."


def _run(order: TaskRequest, fmu: bytes, version: str, study: str, python: str = PYTHON) -> TaskResult:
    if python != PYTHON:  # it joined after the study had checked the workers
        return TaskResult(error=f"a Dask worker {_mismatch(PYTHON, python)}", external=True)
    if version != VERSION:
        error = f"a Dask worker has release {VERSION}, and the study needs {version}. Install that there."
        return TaskResult(error=error, external=True)
    with _lock:
        if study in _ended:
            return TaskResult(error="the study has ended.")
        worker = _spare.pop() if _spare else WorkerProcess()
        _busy[worker] = study
    try:
        answer = worker.run(order, fmu)
        return replace(answer, error=f"on a Dask worker, {answer.error}") if answer.external else answer
    finally:
        with _lock:
            del _busy[worker]
            if study in _ended:
                worker.stop()
            else:
                _spare.append(worker)


def _under_way(study: str) -> list[RunProgress]:
    with _lock:
        return [progress for worker in _busy if _busy[worker] == study and (progress := worker.progress)]


def _end(study: str) -> None:
    """Dask cannot cancel a task that has begun, so an interrupted study's processes are ended here."""
    with _lock:
        _ended.add(study)
        for worker in _busy:
            if _busy[worker] == study:
                worker.kill()
        while _spare:
            _spare.pop().stop()
