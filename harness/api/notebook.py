"""What a Jupyter notebook shows: progress, tables and figures. It needs no widgets, and users' text stays text."""

import io
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from html import escape
from typing import TYPE_CHECKING

from harness.study.cautions import is_warning
from harness.system.progress import Progress, RunProgress

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_REDRAW_SECONDS = 0.25
_DPI = 130


def as_html(text: str) -> str:
    """The text for HTML. A dollar sign gets an element of its own, or a notebook would set a pair as a formula."""
    return escape(text).replace("$", "<span>$</span>").replace("\n", "<br>")


def displayable(figure: "Figure") -> "Figure":
    """Lets a notebook show a figure, which Matplotlib arranges only once pyplot has drawn one."""
    vars(figure)["_repr_png_"] = partial(_png, figure)
    return figure


def _png(figure: "Figure") -> tuple[bytes, dict[str, int]]:
    """The figure with twice the pixels that it is shown in, so that it is sharp on any screen."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=2 * _DPI)
    return file.getvalue(), {"width": round(figure.get_figwidth() * _DPI)}


@contextmanager
def shown_progress() -> Iterator[Progress]:
    """A progress bar in a notebook. Anywhere else, progress is only logged."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel"):
        yield Progress()
        return
    progress = NotebookProgress()
    try:
        yield progress
    finally:
        progress.end()


class NotebookProgress(Progress):
    """One output that is redrawn. The bar goes at the end, and the warnings and the folded notes stay."""

    def __init__(self) -> None:
        from IPython.display import display

        self._notes: list[str] = []
        self._warnings: list[str] = []
        self._activity = ""
        self._done = 0
        self._shares = 0.0
        self._drawn = 0.0
        self._total: int | None = None
        self._output = display({"text/plain": ""}, raw=True, display_id=True)

    def say(self, line: str) -> None:
        super().say(line)
        self._notes.append(line)
        if is_warning(line):
            self._warnings.append(line.strip())
        self._draw()

    def warn(self, line: str) -> None:
        super().warn(line)
        self._warnings.append(f"Warning: {line}")
        self._draw(at_once=True)

    def begin(self, activity: str, total: int | None = None) -> None:
        super().begin(activity, total)
        self._activity = activity
        self._total = total
        self._done = 0
        self._shares = 0.0
        self._draw(at_once=True)

    def under_way(self, runs: Sequence[RunProgress]) -> None:
        self._shares = sum(run.share for run in runs)
        self._draw()

    def advance(self) -> None:
        self._done = self._done + 1
        self._shares = max(self._shares - 1, 0)
        self._draw(at_once=self._done == self._total)

    def end(self) -> None:
        self._activity = ""
        self._draw(at_once=True)

    def _draw(self, at_once: bool = False) -> None:
        if not at_once and time.monotonic() - self._drawn < _REDRAW_SECONDS:
            return
        self._drawn = time.monotonic()
        html = ""
        status = self._activity
        if self._notes:
            notes = escape("\n".join(self._notes))
            html += (
                f'<details><summary>What was used</summary><pre style="white-space: pre-wrap">{notes}</pre></details>'
            )
        html += "".join(f"<p><strong>{as_html(line)}</strong></p>" for line in self._warnings)
        if status:
            status += f": {self._done}/{self._total}" if self._total else ""
            filled = f' value="{self._done + self._shares:.2f}" max="{self._total}"' if self._total else ""
            html += f"<p><progress{filled}></progress> {as_html(status)}</p>"
        text = "\n".join(filter(None, [*self._warnings, status]))
        self._output.update({"text/html": html, "text/plain": text}, raw=True)
