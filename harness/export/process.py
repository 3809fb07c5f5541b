"""Runs a compiler so that neither it nor its children outlive an interrupt."""

import contextlib
import logging
import pickle
import shlex
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from harness.core.errors import InputError
from harness.system.processes import kill_group, python_path, start_in_session

_logger = logging.getLogger(__name__)
TIME_LIMIT = 1800  # s
_JOB_FILE = "job.pickle"
_RESULT_FILE = "result.pickle"


class WorkerCrashError(Exception):
    """A worker process ended without a result. The message is the last line of its output."""


@contextlib.contextmanager
def started(
    command: list[str], environment: Mapping[str, str], folder: Path | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """Starts a child with all its output in one pipe, and kills it and its own children when the block ends."""
    _logger.info("Running %s", shlex.join(command))
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    try:
        child = start_in_session(command, environment, cwd=folder, **streams)
    except OSError as error:
        raise InputError(f"{command[0]}: cannot be started ({error.strerror}). Check its installation.") from None
    with child:
        try:
            yield child
        finally:
            kill_group(child.pid)
            child.wait()


def run(command: list[str], folder: Path, environment: Mapping[str, str] | None = None) -> tuple[int, str]:
    """Runs a command in `folder`, which also takes its temporary files. Returns its exit code and all its output."""
    with started(command, {"TMPDIR": str(folder), **(environment or {})}, folder) as child:
        try:
            output, _ = child.communicate(timeout=TIME_LIMIT)
        except subprocess.TimeoutExpired:
            raise InputError(f"{command[0]}: the build did not end within {TIME_LIMIT // 60} minutes.") from None
    return child.returncode, output.decode(errors="replace")


def in_worker(module: str, job: object, folder: Path, environment: Mapping[str, str] | None = None) -> Any:
    """Runs a job in a new Python process and returns the result. `module` must call `serve` when it is run."""
    (folder / _JOB_FILE).write_bytes(pickle.dumps(job))
    (folder / _RESULT_FILE).unlink(missing_ok=True)
    code, output = run([sys.executable, "-m", module], folder, {**python_path(), **(environment or {})})
    if not (folder / _RESULT_FILE).exists():
        raise WorkerCrashError(output.strip().rpartition("\n")[2] or f"exit code {code}")
    result = pickle.loads((folder / _RESULT_FILE).read_bytes())
    if isinstance(result, InputError):
        raise result
    return result


def serve(work: Callable[[Any, Path], object]) -> None:
    """The worker's side of `in_worker`: reads the job, calls `work` with it and the folder, and stores the result."""
    folder = Path.cwd()
    try:
        result = work(pickle.loads((folder / _JOB_FILE).read_bytes()), folder)
    except InputError as error:
        result = error
    (folder / _RESULT_FILE).write_bytes(pickle.dumps(result))
