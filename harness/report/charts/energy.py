"""Where the electricity came from and where it went, from the KPIs alone."""

import math
from functools import partial

from matplotlib.axes import Axes

from harness.report import formatting
from harness.report.drawing import COLUMN, LETTER, Chart, Frame, Panel
from harness.report.overview import MAX_CASES, Case, ControllerResult, Overview, Run, mean
from harness.report.palette import FLOWS, INK, MUTED, ControllerStyle

Flows = dict[str, float]
_LEFT, _ROW, _BAR = 0.36, 0.46, 0.29
_ROUNDING = 1e-6
_ORDERS = (
    ("PV", "Battery", "Grid", "Other"),
    ("Rooms", "Heat pump", "Hot water", "Household", "Battery", "Export", "Curtailed", "Other"),
)
_DARK = ("Grid", "Battery", "Rooms", "Heat pump")


def balance(run: Run) -> tuple[Flows, Flows]:
    """A run's sources and uses of electricity, in kWh a week. Both have the same sum.

    PV counts before curtailment. The heat pump has one meter, so its electricity is divided between the rooms and the
    hot water in proportion to their heat. What the KPIs leave unexplained belongs to a device that has none.
    """

    def kwh(name: str, otherwise: float = 0.0) -> float:
        value = run.get(f"{name}_kwh", math.nan)
        return value * 7 / run["days"] if math.isfinite(value) else otherwise

    pump, heat, tank = kwh("energy"), kwh("heat"), kwh("tank_heat")
    sources = {"PV": kwh("pv") + kwh("curtailed"), "Battery": kwh("battery_discharged"), "Grid": kwh("import", pump)}
    uses = (
        {"Rooms": pump * (1 - tank / heat), "Hot water": pump * tank / heat} if heat and tank else {"Heat pump": pump}
    )
    uses |= {
        "Household": kwh("household"),
        "Battery": kwh("battery_charged"),
        "Export": kwh("export"),
        "Curtailed": kwh("curtailed"),
    }
    rest = sum(sources.values()) - sum(uses.values())
    (uses if rest > 0 else sources)["Other"] = abs(rest)
    least = _ROUNDING * sum(sources.values())
    sources, uses = ({name: value for name, value in side.items() if value > least} for side in (sources, uses))
    return sources, uses


def _means(entry: ControllerResult) -> list[Flows]:
    """The sources and the uses, as means over a controller's runs."""
    return [
        {name: mean(run.get(name, 0.0) for run in side) for name in order if any(name in run for run in side)}
        for side, order in zip(zip(*map(balance, entry.runs), strict=True), _ORDERS, strict=True)
    ]


def chart(overview: Overview) -> Chart:
    """A panel for each case that has a site or a tank. Other cases have only one source and one use.

    A stack cannot show a range, so each setting of a sweep has a panel of its own.
    """
    cases = [case for case in overview.settings if any(each.has_site or each.has_tank for each in case.finished)]
    cases = cases[:MAX_CASES]
    sides = [side for case in cases for entry in case.finished for side in _means(entry)]
    most = max((sum(side.values()) for side in sides), default=0) or 1
    panels = [Panel(case.title, _ROW * len(case.finished) + 0.47, partial(_draw, case, most)) for case in cases]
    legend = {name: ControllerStyle(colour, "s") for name, colour in FLOWS.items() if any(name in s for s in sides)}
    return Chart("energy-balance", panels, legend)


def _draw(case: Case, most: float, frame: Frame) -> None:
    width, count = COLUMN - _LEFT - 0.12, len(case.finished)
    axes = frame.axes(_LEFT, 0.04, width, _ROW * count)
    for row, entry in enumerate(case.finished):
        frame.text(_LEFT, 0.04 + _ROW * (row + 0.18), formatting.shortened(entry.label, 40))
        for side, word, shift in zip(_means(entry), ("from", "to"), (-0.02, 0.28), strict=True):
            _stack(axes, side, row + shift, most / width)
            frame.text(_LEFT - 0.04, 0.04 + _ROW * (row + 0.5 + shift), word, ha="right", size=6.5, color=MUTED)
    axes.set(xlim=(0, most), ylim=(count - 0.5, -0.5), yticks=[], xlabel="Electricity (kWh/week)")
    axes.spines["left"].set_visible(False)


def _stack(axes: Axes, flows: Flows, place: float, kwh_per_inch: float) -> None:
    start = 0.0
    for name, value in flows.items():
        axes.barh(place, value, _BAR, start, fc=FLOWS[name], ec="white", lw=0.3)
        text = formatting.number(value, 0)
        if value / kwh_per_inch > LETTER * len(text) + 0.02:
            ink = "white" if name in _DARK else INK
            axes.text(start + value / 2, place + 0.01, text, ha="center", va="center", size=6.5, color=ink)
        start += value
