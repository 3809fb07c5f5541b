"""One session with `omc` through OMPython, in a process of its own."""

import logging
import os
import signal
import threading
from pathlib import Path

import OMPython

from harness.export import process
from harness.export.openmodelica.installation import home_of

START_LIMIT = 60  # s for omc to come up as a server


def _exit_with_omc() -> None:
    """Makes this process exit when `omc` dies, since OMPython would wait for it for ever.

    A signal handler alone is not enough: it does not run if the signal comes just before ZeroMQ begins to wait.
    """
    heard, told = os.pipe()

    def watch() -> None:
        os.read(heard, 1)
        os._exit(1)

    os.set_blocking(told, False)
    signal.set_wakeup_fd(told)
    signal.signal(signal.SIGCHLD, lambda *_: None)
    threading.Thread(target=watch, daemon=True).start()


def send(request: tuple[Path, list[str]], _folder: Path) -> str:
    """Sends the statements to a new `omc` server. Returns OMPython's error message, or an empty text."""
    omc, statements = request
    logging.getLogger("OMPython").setLevel(logging.CRITICAL + 1)  # it would log each error as well as raise it
    _exit_with_omc()
    session = OMPython.OMCSessionLocal(timeout=START_LIMIT, omhome=home_of(omc))
    try:
        for statement in statements:
            session.sendExpression(statement, parsed=False)
    except OMPython.OMSessionException as error:
        return f"Error: {error}"
    finally:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        session.sendExpression("quit()")
    return ""


if __name__ == "__main__":
    process.serve(send)
