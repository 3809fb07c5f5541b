"""Runs a compiler so that neither it nor its children outlive an interrupt."""

import contextlib
import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from harness.errors import InputError

TIME_LIMIT = 1800  # s
_JOB_FILE, _RESULT_FILE = "job.pickle", "result.pickle"


class BreakdownError(Exception):
    """A worker ended without an answer. The text is its last words."""


@contextlib.contextmanager
def started(
    command: list[str], environment: Mapping[str, str], folder: Path | None = None
) -> Iterator["subprocess.Popen[bytes]"]:
    """A child with all its output in one pipe. It and its own children are killed when the block ends."""
    try:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, **environment},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    except OSError as error:
        raise InputError(f"{command[0]}: cannot be started ({error.strerror}). Check its installation.") from None
    with child:
        try:
            yield child
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS raises the second for a dead group
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()


def python_path() -> dict[str, str]:
    """The environment in which a child Python finds this very package."""
    paths = [Path(__file__).resolve().parents[2], *(Path(entry).absolute() for entry in sys.path if entry)]
    return {"PYTHONPATH": os.pathsep.join(map(str, paths))}


def run(command: list[str], folder: Path, environment: Mapping[str, str] | None = None) -> tuple[int, str]:
    """The exit code and all the output. Temporary files go into `folder`, and vanish with it."""
    with started(command, {"TMPDIR": str(folder), **(environment or {})}, folder) as child:
        try:
            output, _ = child.communicate(timeout=TIME_LIMIT)
        except subprocess.TimeoutExpired:
            raise InputError(f"{command[0]}: the build did not end within {TIME_LIMIT // 60} minutes.") from None
    return child.returncode, output.decode(errors="replace")


def in_worker(module: str, job: object, folder: Path, environment: Mapping[str, str] | None = None) -> Any:
    """Does the job in a Python process of its own, whose main module calls `serve`."""
    (folder / _JOB_FILE).write_bytes(pickle.dumps(job))
    (folder / _RESULT_FILE).unlink(missing_ok=True)
    code, output = run([sys.executable, "-m", module], folder, {**python_path(), **(environment or {})})
    if not (folder / _RESULT_FILE).exists():
        raise BreakdownError(output.strip().rpartition("\n")[2] or f"exit code {code}")
    result = pickle.loads((folder / _RESULT_FILE).read_bytes())
    if isinstance(result, InputError):
        raise result
    return result


def serve(work: Callable[[Any, Path], object]) -> None:
    folder = Path.cwd()
    try:
        result = work(pickle.loads((folder / _JOB_FILE).read_bytes()), folder)
    except InputError as error:
        result = error
    (folder / _RESULT_FILE).write_bytes(pickle.dumps(result))
