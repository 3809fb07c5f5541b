"""The paper's KPI bars: cost a week and mean discomfort, for each building and schedule."""

from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.axes import Axes

from harness.report import formatting
from harness.report.drawing import COLUMN, LETTER, Chart, Frame, Panel
from harness.report.overview import ControllerResult, Group, Overview
from harness.report.palette import INK, MUTED

_ROW = 0.21


def chart(overview: Overview) -> Chart:
    groups = overview.charted
    panels = [Panel(title(group), _height(group) + 0.47, partial(_draw, group, groups)) for group in groups]
    return Chart("kpis", panels)


def title(group: Group) -> str:
    return f"{group.title}, over {len(group.parts):,} settings" if group.parts else group.title


def _height(group: Group) -> float:
    """A range takes two lines of text."""
    return _ROW * len(group.entries) * (1.4 if group.parts else 1)


def label(entry: ControllerResult) -> str:
    if entry.is_optimum:
        return f"{formatting.shortened(entry.title, 10)} ({entry.role})"
    return formatting.shortened(entry.title, 20)


def _draw(group: Group, groups: list[Group], frame: Frame) -> None:
    left = 0.15 + LETTER * max(formatting.columns(label(entry)) for each in groups for entry in each.entries)
    width = (COLUMN - left - 0.25) / 2
    height = _height(group)
    cost, discomfort = (frame.axes(left + place * (width + 0.15), 0.04, width, height) for place in range(2))
    # Panels share their scales, so that bars can be compared across them.
    peers = [entry for each in groups if each.currency == group.currency for entry in each.finished]
    peers = [own for entry in peers for own in entry.settings.values()]
    _bars(cost, group, peers, "cost_per_week", formatting.money, width)
    _bars(discomfort, group, peers, "total_discomfort_k", formatting.kelvin, width)
    # A tick at the very end of the cost's axis would run into the first one of the discomfort's.
    low, high = cost.get_xlim()
    cost.set_xticks([tick for tick in cost.get_xticks() if low <= tick <= high - 0.1 * (high - low)])
    cost.set_xlabel(f"Cost ({group.currency}/week)")
    discomfort.set_xlabel("Rooms + tank (K)" if any(entry.has_tank for entry in peers) else "Discomfort (K)")
    cost.set_yticks(range(len(group.entries)), map(label, group.entries), color=INK, size=7.5)
    discomfort.set_yticks([])


def _bars(
    axes: Axes, group: Group, peers: list[ControllerResult], figure: str, spell: Callable[[float], str], width: float
) -> None:
    values = [entry[figure] for entry in peers]
    low = min(0, *values)
    high = max(0.05, *values)
    for row, entry in enumerate(group.entries):
        colour = entry.style.colour
        own = [each[figure] for each in entry.settings.values()] or [0.0]
        least = min(own)
        most = max(own)
        if entry.runs:
            # The full colour reaches as far as all settings do, and the pale one as far as any does.
            fill = {"fc": "white", "ec": colour, "hatch": "//////", "lw": 0.6} if entry.is_optimum else {"fc": colour}
            axes.barh(row, min(max(least, 0), most), 0.68, **fill)
        if least < most:
            axes.barh(row, most - least, 0.68, least, fc=colour, alpha=0.35)

        text = entry.between(figure, spell).replace(" to ", " to\n") if entry.runs else entry.absence
        style: dict[str, Any] = {"va": "center", "size": 7, "color": INK if entry.runs else MUTED, "linespacing": 1.0}
        axes.annotate(text, (max(most, 0), row), (2.5, 0), textcoords="offset points", **style)
    room = min(0.6, (0.04 + LETTER * (max(len(spell(value)) for value in values) + 2 * bool(group.parts))) / width)
    axes.set(xlim=(low, low + (high - low) / (1 - room)), ylim=(len(group.entries) - 0.45, -0.55))
    axes.tick_params(axis="y", length=0, pad=4)
    if low:
        axes.spines["left"].set_visible(False)
        axes.axvline(0, color=MUTED, lw=0.6)
