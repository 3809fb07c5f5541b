"""Starts and supervises a worker process, so that a crash or a hang in an FMU fails only one task."""

import logging
import os
import pickle
import re
import shutil
import signal
import struct
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from harness.control.user.module_scope import DiskImports
from harness.scenario.portable import FolderFilter, python_folders
from harness.system import files
from harness.system.pace import Pace
from harness.system.processes import kill_group, python_path, start_in_session
from harness.system.progress import RunProgress

MAX_INSTANCES = 500
"""OpenModelica's FMUs kill their process at about its 1,020th instance, so a worker retires well before."""
LOG_BYTES = 64_000
_logger = logging.getLogger(__name__)
_SOLVER_LOG = re.compile(r"(?m)^LOG_SOLVER +\| info +\|.*\n")
"""Each instance of an OpenModelica FMU lists its solver's settings, which would bury the cause of a failure."""
_HEARTBEAT = struct.Struct("qq")
_SENT_FROM_OUTSIDE = {signal.SIGKILL, signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGQUIT, signal.SIGXCPU}
_SENT_FROM_OUTSIDE |= {signal.SIGUSR1, signal.SIGUSR2}  # batch queues warn with these
_UNPACKED = re.compile(r"temporary:harness-fmu-\w+")
_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
"""Each worker gets one BLAS thread, because by default there is already a worker for each core."""


@dataclass(frozen=True)
class TaskRequest:
    """A pickled task: a dataclass with a `building` and a method `execute(heartbeat)`."""

    task: bytes
    sha256: str
    """The hash of the task's FMU."""
    time_limit: float
    instances: int = 1
    steps: int | None = None
    """The number of steps that the task will take, if it is known."""


@dataclass(frozen=True)
class TaskResult:
    result: Any = None
    error: str | None = None
    step: int | None = None
    """The step, counted from 0, at which it failed."""
    log: str = ""
    external: bool = False
    """The failure was the machine's or the cluster's, so the same task may well succeed another time."""
    imports: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each module of the user's that a controller imported from the disk."""


def _no_room() -> TaskResult:
    folder = tempfile.tempdir or os.environ.get("TMPDIR", "/tmp")
    error = f"the disk of the temporary folder {folder} is full. Make room, or set TMPDIR to a folder on another disk."
    return TaskResult(error=error, external=True)


class WorkerProcess:
    """Runs one task at a time in a child process. After a failure, the next task gets a new process."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._closed = False
        self._lock = threading.Lock()
        self.progress: RunProgress | None = None
        """How far the task that is running has come. Any thread may read it."""

    def start(self) -> None:
        with self._lock:
            if self._closed:
                raise EOFError
            if self._process is not None:
                return
            self._folder = Path(tempfile.mkdtemp(prefix="harness-"))
            self._instances = 0
            try:
                self._launch()
            except BaseException:
                shutil.rmtree(self._folder, ignore_errors=True)
                raise

    def _launch(self) -> None:
        (self._folder / "heartbeat").write_bytes(_HEARTBEAT.pack(0, 1))
        # The worker must find this very package, and the modules that a user's pickled controller refers to.
        environment = _ONE_THREAD | python_path() | {"TMPDIR": str(self._folder)}
        with (self._folder / "log").open("ab") as log:
            their_input, ours_to_write = os.pipe()
            ours_to_read, their_output = os.pipe()
            self._orders = Connection(ours_to_write, readable=False)
            self._answers = Connection(ours_to_read, writable=False)
            command = [sys.executable, "-P", "-u", "-m", "harness.study.worker", str(self._folder)]
            self._process = start_in_session(command, environment, stdin=their_input, stdout=their_output, stderr=log)
        _logger.info("Started worker process %d", self._process.pid)
        os.close(their_input)
        os.close(their_output)
        self._filter = FolderFilter(python_folders() | {str(self._folder): "temporary:"})

    def run(self, order: TaskRequest, fmu: Path | bytes) -> TaskResult:
        if self._process and (self._instances + order.instances > MAX_INSTANCES or self._process.poll() is not None):
            self.stop()
        try:
            self._prepare(order, fmu)
        except OSError as error:
            if not files.is_disk_full(error) and "No usable temporary directory" not in str(error):
                raise
            self.stop()
            return _no_room()
        try:
            self._orders.send_bytes(order.task)
            status, content, imports = self._wait(order.time_limit, order.steps)
        except (EOFError, OSError, pickle.UnpicklingError):
            answer = self._death()
        else:
            if status == "done":
                answer = TaskResult(content, log=self._log(), imports=imports.hashes)
                if not imports.compiled:
                    return answer
            else:
                answer = self._failure(content)
        finally:
            self.progress = None
        self.stop()
        return answer

    def _prepare(self, order: TaskRequest, fmu: Path | bytes) -> None:
        self.start()
        self._instances += order.instances
        if not (place := self._folder / f"{order.sha256}.fmu").exists():
            if isinstance(fmu, bytes):
                place.write_bytes(fmu)
            else:
                place.symlink_to(fmu.absolute())
        with (self._folder / "heartbeat").open("r+b") as heartbeat:
            heartbeat.write(_HEARTBEAT.pack(0, 1))
        os.truncate(self._folder / "log", 0)

    def _wait(self, limit: float, steps: int | None) -> tuple[str, Any, DiskImports]:
        """Waits for the result. The task fails if it stays inside one call of the FMU for more than `limit` seconds."""
        seen = (0, 1)
        pace = Pace(steps)
        since = time.monotonic()
        while not self._answers.poll(min(0.25, limit / 4)):
            if (heartbeat := self._heartbeat()) != seen or heartbeat[1]:
                seen = heartbeat
                since = time.monotonic()
                pace.note(since, heartbeat[0])
                self.progress = RunProgress(heartbeat[0], steps, pace.seconds_left())
            elif time.monotonic() - since > limit:
                cause = f"the FMU hung: no answer in {limit:g} s. If it is only slow, raise study.time_limit."
                return "failed", cause, DiskImports()
            if self._process is None or (self._process.poll() is not None and not self._answers.poll()):
                raise EOFError  # a child of the FMU may hold the pipe open
        with open(self._answers.fileno(), "rb", closefd=False) as stream:
            return pickle.load(stream)

    def _heartbeat(self) -> tuple[int, int]:
        return _HEARTBEAT.unpack((self._folder / "heartbeat").read_bytes())

    def _death(self) -> TaskResult:
        assert self._process is not None
        code = self._process.wait()
        cause = f"{signal.strsignal(-code)}, signal {-code}" if code < 0 else f"it exited with code {code}"
        if -code not in _SENT_FROM_OUTSIDE:
            return self._failure(f"{'the process died' if self._heartbeat()[1] else 'the FMU crashed'} ({cause}).")
        error = f"the worker process was killed from outside ({cause})."
        if code == -signal.SIGKILL:
            error += " If nobody did that, memory probably ran out: use fewer --jobs, or give it more memory."
        return TaskResult(error=error, step=self._heartbeat()[0], log=self._log(), external=True)

    def _failure(self, error: str) -> TaskResult:
        # An FMU that could not be unpacked has been removed again, so the disk may have some room by now.
        if (files.mentions_full_disk(error) and str(self._folder) in error) or not self._has_room():
            return _no_room()
        return TaskResult(error=self._portable(error), step=self._heartbeat()[0], log=self._log())

    def _has_room(self) -> bool:
        try:
            (self._folder / "probe").write_bytes(bytes(LOG_BYTES))
        except OSError as error:
            return not files.is_disk_full(error)
        return True

    def _portable(self, text: str) -> str:
        """Removes this machine's folders from a text, so that the same failure reads the same from every worker."""
        return _UNPACKED.sub("temporary:fmu", self._filter(text))

    def _log(self) -> str:
        with (self._folder / "log").open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - LOG_BYTES))
            return self._portable(_SOLVER_LOG.sub("", log.read().decode(errors="replace")))

    def kill(self) -> None:
        """Ends the running task and refuses further ones. Any thread may call it; `stop` must still clean up."""
        with self._lock:
            self._closed = True
            if self._process is not None:
                kill_group(self._process.pid)

    def stop(self) -> None:
        with self._lock:
            if self._process is None:
                return
            kill_group(self._process.pid)
            self._process.wait()
            _logger.info("Retired worker process %d after %d FMU instances", self._process.pid, self._instances)
            self._process = None
            self._orders.close()
            self._answers.close()
            shutil.rmtree(self._folder, ignore_errors=True)
