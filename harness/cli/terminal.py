"""Progress and messages on standard error. Users' text is never read as markup."""

import logging
import math
import re
import time
from collections.abc import Sequence
from types import TracebackType
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TaskID, TextColumn, TimeElapsedColumn
from rich.progress import Progress as Bars
from rich.table import Column
from rich.text import Text

from harness.system.progress import Progress, RunProgress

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
            BarColumn(bar_width=10),
            TextColumn("{task.fields[count]}", table_column=Column()),  # unlike the default column, it wraps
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
        self._completed = 0.0
        self._total = total
        self._began = self._told = time.monotonic()
        self._task = self._bars.add_task(activity, total=total, count=f"0/{total}" if total else "")
        if total and not self._console.is_terminal:
            self.say(f"{activity}: 0/{total}")

    def under_way(self, runs: Sequence[RunProgress]) -> None:
        if self._task is not None and runs:
            self._show(runs, is_due=time.monotonic() - self._told > 2 * _QUIET_SECONDS)

    def advance(self) -> None:
        self._done += 1
        self._show((), is_due=self._done == self._total or time.monotonic() - self._told > _QUIET_SECONDS)

    def _show(self, runs: Sequence[RunProgress], is_due: bool) -> None:
        """Updates the bar, or else writes a line if one `is_due`. The runs that will take longest come first."""
        assert self._task is not None
        runs = sorted(runs, key=lambda run: -(run.seconds_left or 0))
        parts = [f"{self._done}/{self._total}"] if self._total else []
        if runs:
            parts.append("at step " + "; ".join(map(_position, runs[:_RUNS_SHOWN])))
        # When a part ends, how far the others have come is known only from before.
        completed = self._completed = max(self._completed, self._done + sum(run.share for run in runs))
        if seconds := self._seconds_for_all(runs, completed):
            parts.append(f"about {_duration(seconds)} left for all at this pace")

        count = ", ".join(parts)
        self._bars.update(self._task, completed=completed, count=count)
        if is_due and not self._console.is_terminal:
            self._told = time.monotonic()
            self.say(f"{self._activity}: {count}")

    def _seconds_for_all(self, runs: Sequence[RunProgress], completed: float) -> float | None:
        """The time left if the parts that are still waiting take as long as the others, or None if none waits."""
        elapsed = time.monotonic() - self._began
        if not self._total or self._done + len(runs) >= self._total or not completed or elapsed < _QUIET_SECONDS:
            return None
        return max([elapsed * (self._total - completed) / completed, *(run.seconds_left or 0 for run in runs)])


def _position(run: RunProgress) -> str:
    place = f"{min(run.step, run.total):,} of {run.total:,}" if run.total else f"{run.step:,}"
    return place if run.seconds_left is None else f"{place} ({_duration(run.seconds_left)} left)"


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{math.ceil(seconds)} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes} min" if hours else f"{minutes} min"
