"""One build through OMPython, in a process of its own."""

import logging
import os
import signal
import threading
from pathlib import Path

import OMPython

from harness.export import process
from harness.export.job import Job, Product
from harness.export.openmodelica import Reply, converse

START_LIMIT = 60  # s for omc to come up as a server


def _exit_with_omc() -> None:
    """OMPython would wait for ever on an omc that has died.

    A handler alone is not enough: it does not run if the signal comes just before ZeroMQ begins to wait.
    """
    heard, told = os.pipe()

    def watch() -> None:
        os.read(heard, 1)
        os._exit(1)

    os.set_blocking(told, False)
    signal.set_wakeup_fd(told)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    threading.Thread(target=watch, daemon=True).start()


def compile_job(job: Job, folder: Path) -> Product:
    def send(calls: list[str]) -> tuple[list[Reply], str]:
        replies: list[Reply] = []
        for call in calls:
            try:
                replies.append(session.sendExpression(call))
            except OMPython.OMSessionException as error:
                if call.startswith("buildModelFMU") and (fmu := folder / f"{job.identifier}.fmu").is_file():
                    return [*replies, str(fmu)], ""  # OMPython also raises for errors that omc recovers from
                first, _, rest = str(error).partition("\n")  # the first line repeats the call
                return replies, rest or first
            if not replies[-1]:
                break
        return replies, ""

    logging.getLogger("OMPython").setLevel(logging.CRITICAL + 1)  # it would log each error as well as raise it
    _exit_with_omc()
    session = OMPython.OMCSessionLocal(timeout=START_LIMIT)
    try:
        return converse(job, folder, send)
    finally:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        session.sendExpression("quit()")


if __name__ == "__main__":
    process.serve(compile_job)
