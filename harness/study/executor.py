"""Runs tasks in local worker processes or on a Dask cluster. Both give the same results."""

import pickle
import queue
import time
from collections.abc import Iterable, Iterator
from concurrent import futures
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol, TypeVar

from harness.core.errors import InputError
from harness.study.worker_process import TaskRequest, TaskResult, WorkerProcess
from harness.system.processes import cores
from harness.system.progress import Progress, RunProgress

Key = TypeVar("Key")
_CHECK_SECONDS = 2


class Backend(Protocol):
    def has_workers(self) -> bool: ...

    def capacity(self) -> int:
        """The number of tasks that can run at once. Raises SchedulerLostError if the scheduler is gone."""

    def submit(self, order: TaskRequest, fmu: Path) -> "futures.Future[TaskResult]": ...

    def under_way(self) -> list[RunProgress]:
        """How far the tasks that are running have come."""

    def close(self) -> None: ...


class LocalBackend:
    """Runs tasks on this machine. Workers start and stop in threads, so that Ctrl+C cannot interrupt that halfway."""

    def __init__(self, jobs: int) -> None:
        self._workers = [WorkerProcess() for _ in range(jobs)]
        self._idle: queue.SimpleQueue[WorkerProcess] = queue.SimpleQueue()
        self._threads = futures.ThreadPoolExecutor(jobs)

    def start(self) -> None:
        for worker in self._workers:
            self._threads.submit(worker.start)  # if this fails, the first task tries again and reports it
            self._idle.put(worker)

    def has_workers(self) -> bool:
        return True

    def capacity(self) -> int:
        return len(self._workers)

    def submit(self, order: TaskRequest, fmu: Path) -> "futures.Future[TaskResult]":
        return self._threads.submit(self._run, order, fmu)

    def under_way(self) -> list[RunProgress]:
        return [progress for worker in self._workers if (progress := worker.progress)]

    def _run(self, order: TaskRequest, fmu: Path) -> TaskResult:
        worker = self._idle.get()
        try:
            return worker.run(order, fmu)
        finally:
            self._idle.put(worker)

    def close(self) -> None:
        with futures.ThreadPoolExecutor(1) as closer:
            closer.submit(self._close).result()

    def _close(self) -> None:
        for worker in self._workers:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers:
            worker.stop()


class Executor:
    def __init__(self, backend: Backend, time_limit: float) -> None:
        self._backend = backend
        self._time_limit = time_limit

    def has_workers(self) -> bool:
        return self._backend.has_workers()

    def map(
        self, tasks: Iterable[tuple[Key, Any]], progress: Progress | None = None
    ) -> Iterator[tuple[Key, TaskResult]]:
        """Runs the tasks, and yields the key and the result of each as it finishes.

        A task is taken from `tasks` only shortly before it can run, so memory does not grow with their number. It is a
        dataclass with a field `building`, a method `execute(heartbeat)`, and optionally a method `episodes()`
        and a number `total_steps`. `progress` is told every few seconds how far the running tasks have come.
        """
        under_way: dict[futures.Future[TaskResult], Key] = {}
        told = time.monotonic()

        def finished(keep: int) -> Iterator[tuple[Key, TaskResult]]:
            nonlocal told
            while len(under_way) > keep:
                done = futures.wait(under_way, _CHECK_SECONDS, futures.FIRST_COMPLETED).done
                if not done:
                    self._backend.capacity()  # a scheduler can fall silent without failing its tasks
                for future in sorted(done, key=lambda future: future.exception() is not None):
                    yield under_way.pop(future), future.result()
                if progress and under_way and time.monotonic() - told >= _CHECK_SECONDS:
                    progress.under_way(self._backend.under_way())
                    told = time.monotonic()

        for key, task in tasks:
            instances = len(task.episodes()) if hasattr(task, "episodes") else 1
            content = pickle.dumps(task, pickle.HIGHEST_PROTOCOL)
            steps = getattr(task, "total_steps", None)
            order = TaskRequest(content, task.building.sha256, self._time_limit, instances, steps)
            under_way[self._backend.submit(order, task.building.fmu)] = key
            yield from finished(keep=2 * self._backend.capacity() - 1)
        yield from finished(keep=0)


@contextmanager
def open_executor(
    tasks: int, time_limit: float, jobs: int | None = None, scheduler: str | None = None
) -> Iterator[Executor]:
    """Opens an executor. Local workers start at once, and import their modules while the caller prepares its tasks.

    Parameters
    ----------
    tasks : int
        The number of tasks. No more local workers than this are started.
    time_limit : float
        How long an FMU may take to answer one call. [s]
    jobs : int, optional
        The number of local workers. The default is the number of cores.
    scheduler : str, optional
        The address of a Dask scheduler, to use in place of local workers.
    """
    if jobs is not None and jobs < 1:
        raise InputError(f"--jobs {jobs}: give at least 1.")
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs counts local processes, and --scheduler uses a cluster's. Give one of them.")
    backend: LocalBackend | Backend
    if scheduler is None:
        backend = LocalBackend(max(1, min(jobs or cores(), tasks)))
    else:
        from harness.study.dask_backend import DaskBackend

        backend = DaskBackend(scheduler)
    try:
        if isinstance(backend, LocalBackend):
            backend.start()
        yield Executor(backend, time_limit)
    finally:
        backend.close()
