"""Ctrl-C, `kill` and a closed terminal all unwind the program, so that files and workers are tidied up."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

EXIT_CODE = 130


@contextmanager
def handled() -> Iterator[None]:
    """For the whole life of the program. However a library passes an interrupt on, it ends without a traceback."""
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup means it
        numbers.append(signal.SIGHUP)
    received = False

    def interrupt(number: int, frame: object) -> None:
        nonlocal received
        received = True
        if not _is_unwinding():  # a second signal must not cut the tidying short
            raise KeyboardInterrupt

    sys.unraisablehook = _raise_again
    try:
        for number in numbers:
            signal.signal(number, interrupt)
        yield
    except BaseException:
        if not received:
            raise
        sys.exit(EXIT_CODE)  # extension modules turn an interrupt into an ImportError, among others
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_IGN)


def _is_unwinding() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _raise_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception in a finaliser, and the study would run on."""
    if lost.exc_type is KeyboardInterrupt:
        threading.Timer(0.01, os.kill, (os.getpid(), signal.SIGINT)).start()
    else:
        sys.__unraisablehook__(lost)
