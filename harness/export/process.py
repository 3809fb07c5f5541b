"""Runs a compiler so that neither it nor its children outlive an interrupt."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Mapping
from pathlib import Path

from harness.errors import InputError

TIME_LIMIT = 1800  # s


def run(command: list[str], folder: Path, environment: Mapping[str, str] | None = None) -> tuple[int, str]:
    """The exit code and all the output. Temporary files go into `folder`, and vanish with it."""
    try:
        child = subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "TMPDIR": str(folder), **(environment or {})},
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,
        )
    except OSError as error:
        raise InputError(f"{command[0]}: cannot be started ({error.strerror}). Check its installation.") from None
    with child:
        try:
            output, _ = child.communicate(timeout=TIME_LIMIT)
        except subprocess.TimeoutExpired:
            raise InputError(f"{command[0]}: the build did not end within {TIME_LIMIT // 60} minutes.") from None
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):  # macOS raises the second for a dead group
                os.killpg(child.pid, signal.SIGKILL)
            child.wait()
    return child.returncode, output.decode(errors="replace")
