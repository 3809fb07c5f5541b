"""Where the electricity came from and where it went, from the KPIs alone."""

import math
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb

from harness.devices import device_classes
from harness.devices.figures import Flow
from harness.report import formatting
from harness.report.drawing import COLUMN, LETTER, Chart, Frame, Panel
from harness.report.overview import MAX_GROUPS, ControllerResult, Group, Overview, Run, mean
from harness.report.palette import INK, MUTED, ControllerStyle

Flows = dict[str, float]
_LEFT = 0.36
_ROW = 0.46
_BAR = 0.29
_ROUNDING = 1e-6
_DARK = 0.45
"""A number is written in white on a colour whose luminance is below this."""
_ROOMS = "#bb4455"
_OTHER = "#bbcc66"


def _flows(side: str) -> list[Flow]:
    return [flow for device in device_classes().values() for flow in device.flows if flow.side == side]


def _colours() -> tuple[dict[str, str], dict[str, str]]:
    """The colour of each source and of each use, in the order in which they are stacked."""

    def of(side: str) -> dict[str, str]:
        return {flow.title: flow.colour for flow in _flows(side)}

    sources = of("source") | {"Grid": "#556070", "Other": _OTHER}
    uses = {"Rooms": _ROOMS, "Heat pump": _ROOMS} | of("heat") | of("use") | {"Export": "#c5cad1"} | of("lost")
    return sources, uses | {"Other": _OTHER}


def notes(chart: Chart) -> list[str]:
    """What the devices say about those of their flows that the chart shows."""
    flows = (flow for device in device_classes().values() for flow in device.flows)
    return [flow.note for flow in flows if flow.note and flow.title in chart.legend]


def balance(run: Run) -> tuple[Flows, Flows]:
    """A run's sources and uses of electricity, in kWh a week. Both have the same sum.

    The heat pump has one meter, so its electricity is divided between the rooms and the devices in proportion to their
    heat. What the KPIs leave unexplained belongs to a device that has none.
    """

    def kwh(name: str, otherwise: float = 0.0) -> float:
        value = run.get(name, math.nan)
        return value * 7 / run["days"] if math.isfinite(value) else otherwise

    def of(side: str) -> Flows:
        return {flow.title: sum(map(kwh, flow.kpis)) for flow in _flows(side)}

    pump = kwh("energy_kwh")
    heat = kwh("heat_kwh")
    heated = of("heat")
    if heat and any(heated.values()):
        heated["Rooms"] = heat - sum(heated.values())
        uses = {name: pump * share / heat for name, share in heated.items()}
    else:
        uses = {"Heat pump": pump}

    sources = of("source") | {"Grid": kwh("import_kwh", pump)}
    uses |= of("use") | {"Export": kwh("export_kwh")} | of("lost")
    rest = sum(sources.values()) - sum(uses.values())
    (uses if rest > 0 else sources)["Other"] = abs(rest)
    least = _ROUNDING * sum(sources.values())
    sources, uses = ({name: value for name, value in side.items() if value > least} for side in (sources, uses))
    return sources, uses


def _means(entry: ControllerResult) -> list[Flows]:
    """The sources and the uses, as means over a controller's runs."""
    return [
        {name: mean(run.get(name, 0.0) for run in side) for name in order if any(name in run for run in side)}
        for side, order in zip(zip(*map(balance, entry.runs), strict=True), _colours(), strict=True)
    ]


def chart(overview: Overview) -> Chart:
    """A panel for each group that has a site or a tank. Other groups have only one source and one use.

    A stack cannot show a range, so each setting of a sweep has a panel of its own.
    """
    groups = [group for group in overview.settings if any(each.has_site or each.has_tank for each in group.finished)]
    groups = groups[:MAX_GROUPS]
    sides = [side for group in groups for entry in group.finished for side in _means(entry)]
    most = max((sum(side.values()) for side in sides), default=0) or 1
    panels = [Panel(group.title, _ROW * len(group.finished) + 0.47, partial(_draw, group, most)) for group in groups]
    sources, uses = _colours()
    shown = {name for side in sides for name in side}
    legend = {name: ControllerStyle(colour, "s") for name, colour in (sources | uses).items() if name in shown}
    return Chart("energy-balance", panels, legend)


def _draw(group: Group, most: float, frame: Frame) -> None:
    width = COLUMN - _LEFT - 0.12
    count = len(group.finished)
    axes = frame.axes(_LEFT, 0.04, width, _ROW * count)
    for row, entry in enumerate(group.finished):
        frame.text(_LEFT, 0.04 + _ROW * (row + 0.18), formatting.shortened(entry.label, 40))
        for side, word, shift in zip(_means(entry), ("from", "to"), (-0.02, 0.28), strict=True):
            _stack(axes, side, row + shift, most / width)
            frame.text(_LEFT - 0.04, 0.04 + _ROW * (row + 0.5 + shift), word, ha="right", size=6.5, color=MUTED)
    axes.set(xlim=(0, most), ylim=(count - 0.5, -0.5), yticks=[], xlabel="Electricity (kWh/week)")
    axes.spines["left"].set_visible(False)


def _stack(axes: Axes, flows: Flows, place: float, kwh_per_inch: float) -> None:
    sources, uses = _colours()
    start = 0.0
    for name, value in flows.items():
        colour = (sources | uses)[name]
        axes.barh(place, value, _BAR, start, fc=colour, ec="white", lw=0.3)
        text = formatting.number(value, 0)
        if value / kwh_per_inch > LETTER * len(text) + 0.02:
            ink = "white" if np.dot(to_rgb(colour), (0.3, 0.59, 0.11)) < _DARK else INK
            axes.text(start + value / 2, place + 0.01, text, ha="center", va="center", size=6.5, color=ink)
        start += value
