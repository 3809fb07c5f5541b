"""A Dask cluster as the place where tasks run. The FMU and the data travel with them."""

import contextlib
import threading
import time
import uuid
import warnings
from concurrent import futures
from pathlib import Path
from typing import Any

from harness.errors import InputError
from harness.study.process import Answer, Order, Worker
from harness.version import VERSION

CONNECT_SECONDS = 15
_spare: list[Worker] = []
"""On a Dask worker: its idle processes. An FMU never runs in Dask's own, which a crash would take down."""
_busy: dict[Worker, str] = {}
"""The others, each with its study, since several may share a cluster."""
_ended: set[str] = set()
_lock = threading.Lock()


class Cluster:
    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError("--scheduler needs Dask. Install the extra `dask`.") from None
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"--scheduler {address}: cannot reach a Dask scheduler there ({error}).") from None
        self._study = uuid.uuid4().hex
        self._fmus: dict[str, Any] = {}
        self._pending: set[Any] = set()
        self._width, self._counted = 1, -float("inf")

    def has_workers(self) -> bool:
        return bool(self._client.nthreads())

    def width(self) -> int:
        """Workers come and go, as a batch queue starts them."""
        if time.monotonic() - self._counted > 2:
            self._width, self._counted = max(4, sum(self._client.nthreads().values())), time.monotonic()
        return self._width

    def submit(self, order: Order, fmu: Path) -> "futures.Future[Answer]":
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            if order.sha256 not in self._fmus:
                # As a task and not scattered, so that the scheduler can hand it out again when a worker is lost.
                self._fmus[order.sha256] = self._client.submit(bytes, fmu.read_bytes(), key=f"fmu-{order.sha256}")
            key = f"run-{uuid.uuid4().hex}"
            remote = self._client.submit(_run, order, self._fmus[order.sha256], VERSION, self._study, key=key)
        local: futures.Future[Answer] = futures.Future()
        self._pending.add(remote)

        def settle(done: Any) -> None:
            try:
                answer = done.result()
            except BaseException as error:
                answer = Answer(error=f"the cluster could not run it: {type(error).__name__}: {error}")
            self._pending.discard(done)
            done.release()
            local.set_result(answer)

        remote.add_done_callback(settle)
        return local

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone, and idle processes end with their worker
            self._client.cancel(list(self._pending))
            self._client.run(_end, self._study, on_error="ignore")
        self._client.close()


def _run(order: Order, fmu: bytes, version: str, study: str) -> Answer:
    if version != VERSION:
        return Answer(error=f"a Dask worker has release {VERSION}, and the study needs {version}. Install that there.")
    with _lock:
        if study in _ended:
            return Answer(error="the study has ended.")
        worker = _spare.pop() if _spare else Worker()
        _busy[worker] = study
    try:
        return worker.run(order, fmu)
    finally:
        with _lock:
            del _busy[worker]
            if study in _ended:
                worker.stop()
            else:
                _spare.append(worker)


def _end(study: str) -> None:
    """Dask cannot cancel a task that has begun, so an interrupted study's processes are ended here."""
    with _lock:
        _ended.add(study)
        for worker in _busy:
            if _busy[worker] == study:
                worker.kill()
        while _spare:
            _spare.pop().stop()
