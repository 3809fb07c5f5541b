"""Lays out charts as panels that are one journal column wide. On the page they flow; in a file they form a grid.

Sizes are in inches and fixed, because Matplotlib's automatic layout would draw everything twice.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from harness.report import GENERATOR, fonts, formatting
from harness.report.palette import INK, MUTED, RULE, ControllerStyle

COLUMN = 3.5
LETTER = 0.063
"""The mean width of a letter. [in]"""
_HEAD = 0.28
_LINE = 0.17
_TITLE_LINE = 0.14
_MOST_TITLE_LINES = 6
_NON_ASCII_LETTER = re.compile(r"[^\W\x00-\x7f²₂]")
_STYLE: dict[Any, Any] = {
    "font.family": [fonts.FAMILY],
    "font.size": 7.5,
    "text.parse_math": False,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-7, 9),
    "axes.titley": 1.0,
    "grid.color": RULE,
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.1,
    "hatch.linewidth": 0.6,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
} | {
    f"{axis}tick.{key}": value
    for axis in "xy"
    for key, value in {"color": MUTED, "labelsize": 7, "major.size": 2.5, "major.width": 0.6, "major.pad": 2}.items()
}
_METADATA: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {"Software": GENERATOR}}


@dataclass(frozen=True)
class Frame:
    """The place of a panel: its upper left corner, in inches from the upper left corner of the figure."""

    figure: Figure
    left: float
    top: float

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        x, y = self._place(left, top + height)
        across, down = self.figure.get_size_inches()
        axes = self.figure.add_axes((x, y, width / across, height / down))
        axes.xaxis.set_major_locator(MaxNLocator(max(3, round(width * 2)), steps=[1, 2, 5, 10]))
        axes.yaxis.set_major_locator(MaxNLocator(max(3, round(height * 4)), steps=[1, 2, 5, 10]))
        # The labels get fixed positions, so that they line up from panel to panel.
        axes.xaxis.set_label_coords(0.5, -0.2 / height)
        axes.yaxis.set_label_coords(-0.42 / width, 0.5)
        return axes

    def text(self, left: float, top: float, text: str, **style: Any) -> None:
        self.figure.text(*self._place(left, top), text, va="center", **style)

    def _place(self, left: float, top: float) -> tuple[float, float]:
        across, down = self.figure.get_size_inches()
        return (self.left + left) / across, 1 - (self.top + top) / down


@dataclass(frozen=True)
class Panel:
    title: str
    height: float
    draw: Callable[[Frame], None]
    width: float = COLUMN


@dataclass(frozen=True)
class Chart:
    name: str
    """The name of its file, without the suffix."""
    panels: Sequence[Panel]
    legend: Mapping[str, ControllerStyle] = field(default_factory=dict)


def marker(style: ControllerStyle, size: float = 5.5) -> dict[str, Any]:
    """The keyword arguments of `Axes.plot` that draw a controller's marker."""
    scale = {"*": 1.7, "D": 0.85, "s": 0.9, "o": 1.0}.get(style.marker, 1.15)
    return {"color": style.colour, "marker": style.marker, "ms": size * scale, "mec": "white", "mew": 0.4}


def as_file(chart: Chart, kind: str, synthetic: bool, dpi: int = 300) -> bytes:
    with _styled(chart.name):
        return _saved(_whole(chart, synthetic, spell_missing=kind != "svg"), kind, dpi)


def as_figure(chart: Chart, synthetic: bool) -> Figure:
    with _styled(chart.name):
        figure = _whole(chart, synthetic, spell_missing=True)
        figure.draw_without_rendering()  # ticks are made when first drawn, and would else take the caller's style
        return figure


def _whole(chart: Chart, synthetic: bool, spell_missing: bool) -> Figure:
    figure = _compose(chart.panels, chart.legend, synthetic, titled=True)
    names = [text for text in figure.findobj(Text) if _NON_ASCII_LETTER.search(text.get_text())]
    _choose_fonts(figure, spell_missing)
    _shrink_overflowing_text(figure, names)
    return figure


def inline(chart: Chart, synthetic: bool) -> list[tuple[str, str]]:
    """Each panel's title and its SVG element for the page, where the browser chooses the fonts."""
    drawn = []
    for index, panel in enumerate(chart.panels):
        with _styled(f"{chart.name}-{index}"):
            svg = _saved(_compose([panel], {}, synthetic, titled=False), "svg", 200).decode()
        svg = re.sub(r"<metadata>.*?</metadata>|<style.*?</style>", "", svg[svg.index("<svg") :], flags=re.S)
        drawn.append((panel.title, re.sub(r'<g id="[^"]*"', "<g", svg)))
    return drawn


@contextmanager
def _styled(salt: str) -> Iterator[None]:
    """Applies the report's style in place of the user's. The salt makes SVG ids repeatable and unique in the page."""
    with matplotlib.style.context(["default", _STYLE | {"svg.hashsalt": salt}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def _title(panel: Panel) -> list[str]:
    return formatting.wrapped(panel.title, int(panel.width / LETTER / 1.3), _MOST_TITLE_LINES)


def _compose(panels: Sequence[Panel], legend: Mapping[str, ControllerStyle], synthetic: bool, titled: bool) -> Figure:
    across = min(len(panels), 2)
    rows = [panels[first : first + across] for first in range(0, len(panels), across)]
    heads = [(_HEAD + _TITLE_LINE * (max(len(_title(panel)) for panel in row) - 1)) * titled for row in rows]
    heights = [head + max(panel.height for panel in row) for head, row in zip(heads, rows, strict=True)]
    width = panels[0].width * across
    labels = [formatting.shortened(label, 30) for label in legend]
    widths = [0.4 + LETTER * formatting.columns(label) for label in labels]
    per_line = len(labels) if sum(widths) <= width else max(1, int(width / max(widths)))
    foot = _LINE * synthetic
    figure = Figure((width, sum(heights) + foot + (_LINE * -(-len(labels) // per_line) + 0.08 if labels else 0)))
    for number, row in enumerate(rows):
        for place, panel in enumerate(row):
            frame = Frame(figure, place * panel.width, sum(heights[:number]) + heads[number])
            for rise, line in enumerate(reversed(_title(panel)) if titled else ()):
                frame.text(0.08, -0.12 - rise * _TITLE_LINE, line, weight="bold", size=8)
            panel.draw(frame)
    bottom = figure.get_figheight()
    if labels:
        handles = [Line2D([], [], ls="", **marker(style)) for style in legend.values()]
        spacing = {"handletextpad": 0.2, "columnspacing": 1.2, "borderaxespad": 0, "frameon": False}
        anchor = (0.5, foot / bottom)
        box = figure.legend(
            handles, ["-"] * len(labels), loc="lower center", bbox_to_anchor=anchor, ncols=per_line, **spacing
        )
        for text, label in zip(box.get_texts(), labels, strict=True):
            text.set_text(label)  # given directly, a name that begins with "_" would be dropped
    if synthetic:
        Frame(figure, 0, 0).text(width - 0.08, bottom - 0.09, formatting.SYNTHETIC, ha="right", size=6.5, color=MUTED)
    return figure


def _choose_fonts(figure: Figure, spell_missing: bool) -> None:
    """Sets fonts that have the letters of every text.

    With `spell_missing`, letters that no font has are replaced by the code of the first of them. Empty boxes would make
    all such names look alike.
    """
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    families, missing = fonts.covering(text.get_text() for text in texts)
    for text in texts:
        text.set_fontfamily(families)
        if missing and spell_missing:
            text.set_text(re.sub(f"[{''.join(missing)}]+", _spelled, text.get_text()))
    if len(families) > 1:
        # Many East Asian fonts are not TrueType. Embedding them as if they were would make a faulty PDF.
        matplotlib.rcParams["pdf.fonttype"] = 3


def _shrink_overflowing_text(figure: Figure, texts: Sequence[Text]) -> None:
    """Sets these texts smaller where they cross the figure's edge. The layout's estimates suit only English letters."""
    margin = 0.02 * figure.dpi
    if texts:
        figure.draw_without_rendering()  # places the tick labels
    for text in texts:
        for size in np.linspace(1, 0.4, 16) * float(text.get_fontsize()):
            text.set_fontsize(size)
            box = text.get_window_extent()
            if box.x0 >= margin and box.x1 <= figure.bbox.x1 - margin:
                break


def _spelled(letters: re.Match[str]) -> str:
    return f"[U+{ord(letters[0][0]):04X}{'…' * (len(letters[0]) > 1)}]"


def _saved(figure: Figure, kind: str, dpi: int) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=kind, dpi=dpi, metadata=_METADATA[kind])
    if kind != "svg":
        return file.getvalue()
    # Viewers that lack the font would fall back on one with serifs.
    return re.sub(rb'(<text style="[^"]*font-family: [^;"]*)', rb"\1, Verdana, sans-serif", file.getvalue())
