"""Starts and ends child processes, such as compilers and the workers of a study."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any


def cores() -> int:
    """The number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def python_path() -> dict[str, str]:
    """The environment variable with which a child Python finds this package, and the same other modules as we do."""
    folders = [*sys.path, str(Path(__file__).parents[2])]
    return {"PYTHONPATH": os.pathsep.join(str(Path(folder).absolute()) for folder in folders)}


def start_in_session(command: list[str], environment: Mapping[str, str], **options: Any) -> "subprocess.Popen[bytes]":
    """Starts a child in a session of its own, so that Ctrl+C does not reach it and `kill_group` ends its children too.

    `environment` is added to that of this process, and `options` are passed to `subprocess.Popen`.
    """
    return subprocess.Popen(command, env={**os.environ, **environment}, start_new_session=True, **options)


def kill_group(leader: int) -> None:
    """Kills the process with this id, which `start_in_session` has started, and all the processes below it."""
    with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS raises the second for a dead group
        os.killpg(leader, signal.SIGKILL)
