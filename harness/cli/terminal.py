"""Progress and messages on standard error. Users' text is never read as markup."""

import logging
import re
import time
from collections.abc import Sequence
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.text import Text

from harness.system.progress import Progress

_QUIET_SECONDS = 5
_RUNS_SHOWN = 3
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    """A console without markup. Output that goes to a file or a pipe has no width limit, so tables stay whole."""
    plain = {"stderr": stderr, "markup": False, "highlight": False, "emoji": False}
    fitted = Console(**plain)  # type: ignore[arg-type]
    return fitted if fitted.is_terminal else Console(**plain, width=1000)  # type: ignore[arg-type]


def tell(message: str, label: str = "", style: str = "", on: Console | None = None) -> None:
    text = Text.assemble((f"{label}: " if label else "", style), _CONTROL.sub("?", message))
    (on or console(stderr=True)).print(text, soft_wrap=True)


class LogHandler(logging.Handler):
    """Shows the log that `--verbose` asks for, with the seconds since the program started."""

    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage(), f"{record.relativeCreated / 1000:6.1f} s {record.name}", "dim")


class Terminal(Progress):
    """Draws a progress bar on a terminal. If the output goes to a file, it writes a line every few seconds instead."""

    def __init__(self) -> None:
        self._console = console(stderr=True)
        self._bars = Bars(
            SpinnerColumn(),
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TextColumn("{task.fields[count]}"),
            TimeElapsedColumn(),
            console=self._console,
            transient=True,
            refresh_per_second=4,
            disable=not self._console.is_terminal,
        )
        self._task: TaskID | None = None

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._bars.start()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._console.is_terminal:
            self._bars.stop()

    def say(self, line: str) -> None:
        tell(line, on=self._console)

    def warn(self, line: str) -> None:
        tell(line, "warning", "bold yellow", self._console)

    def begin(self, activity: str, total: int | None = None) -> None:
        if self._task is not None:
            self._bars.remove_task(self._task)
        self._activity = activity
        self._done = 0
        self._total = total
        self._told = time.monotonic()
        self._task = self._bars.add_task(activity, total=total, count=f"0/{total}" if total else "")
        if total and not self._console.is_terminal:
            self.say(f"{activity}: 0/{total}")

    def under_way(self, steps: Sequence[tuple[int, int | None]]) -> None:
        if self._task is None or not steps:
            return
        shown = [
            f"{min(step, total or step):,}" + (f" of {total:,}" if total else "") for step, total in steps[:_RUNS_SHOWN]
        ]
        count = f"{self._done}/{self._total}, " * bool(self._total) + f"at step {'; '.join(shown)}"
        shares = sum(min(step / total, 1) for step, total in steps if total)
        self._bars.update(self._task, completed=self._done + shares, count=count)
        if time.monotonic() - self._told > 2 * _QUIET_SECONDS and not self._console.is_terminal:
            self._told = time.monotonic()
            self.say(f"{self._activity}: {count}")

    def advance(self) -> None:
        assert self._task is not None
        self._done += 1
        count = f"{self._done}/{self._total}"
        self._bars.update(self._task, completed=self._done, count=count)
        due = self._done == self._total or time.monotonic() - self._told > _QUIET_SECONDS
        if due and not self._console.is_terminal:
            self._told = time.monotonic()
            self.say(f"{self._activity}: {count}")
