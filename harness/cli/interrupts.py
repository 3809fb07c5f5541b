"""Ctrl-C, `kill` and a closed terminal all unwind the program, so that files and workers are tidied up."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

EXIT_CODE = 130
_RETRY_SECONDS = 0.01


@contextmanager
def handled() -> Iterator[None]:
    """Wraps the whole program. An interrupt ends it without a traceback, however a library passes that on."""
    numbers = [signal.SIGINT, signal.SIGTERM, signal.SIGALRM]  # the alarm repeats an interrupt that was lost
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # under nohup, a closed terminal must not stop it
        numbers.append(signal.SIGHUP)
    received = False

    def interrupt(number: int, frame: FrameType | None) -> None:
        nonlocal received
        received = True
        if _is_in_hook(frame):
            _retry_every(_RETRY_SECONDS)
            return
        _retry_every(0)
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
        _retry_every(0)


def _is_unwinding() -> bool:
    error = sys.exception()
    while error is not None and not isinstance(error, KeyboardInterrupt):
        error = error.__context__
    return error is not None


def _is_in_hook(frame: FrameType | None) -> bool:
    """An exception inside `sys.unraisablehook` is dropped for good, so an interrupt has to wait until that returns."""
    while frame is not None and frame.f_code is not _raise_again.__code__:
        frame = frame.f_back
    return frame is not None


def _retry_every(seconds: float) -> None:
    """Starts the alarm, or stops it with 0. It repeats, since a signal just before a blocking call does not end it."""
    signal.setitimer(signal.ITIMER_REAL, seconds, seconds)


def _raise_again(lost: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception in a finaliser, and the study would run on."""
    if lost.exc_type is KeyboardInterrupt:
        _retry_every(_RETRY_SECONDS)
    else:
        sys.__unraisablehook__(lost)
