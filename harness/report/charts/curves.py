"""A sweep's KPIs against each value that it varies."""

import math
from dataclasses import dataclass
from functools import cached_property, partial
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from harness.grouping import group_by
from harness.report import formatting
from harness.report.drawing import Chart, Frame, Panel, marker
from harness.report.overview import Case, Overview, Run
from harness.report.sweep import Scale, by_seed, is_seed, level, spread
from harness.scenario.runs import file_name
from harness.units import Floats

MAX_PANELS = 16
_MAX_FACETS = 6
_WIDTH, _PLOT, _PITCH = 2.65, 0.9, 1.03
_LABELS = {
    "cost_per_week": "Cost\n({}/week)",
    "saving_percent": "Saving (%)",
    "saving_per_week": "Saving\n({}/week)",
    "discomfort_k": "Discomfort (K)",
    "tank_discomfort_k": "Tank's\ndiscomfort (K)",
    "emissions_kg": "Emissions\n(kg CO₂eq)",
}


@dataclass(frozen=True)
class _Slice:
    """The runs that one panel shows."""

    title: str
    case: Case
    scale: Scale
    runs: list[Run]

    @cached_property
    def by_controller(self) -> dict[str, list[Run]]:
        return group_by(self.runs, lambda run: run["controller"])

    def curve(self, controller: str, figure: str) -> Floats:
        """Four rows: the places along the axis, the means there, and the ends of their intervals."""
        groups = self.scale.groups(self.by_controller[controller])
        return np.array([(fmean(map(self.scale.place, runs)), *spread(by_seed(runs, figure))) for runs in groups]).T


def keys(overview: Overview) -> list[str]:
    """The varied keys that get an axis. Seeds give the intervals, and get an axis only if nothing else varies."""
    return [key for key in overview.varied if not is_seed(key)] or overview.varied


def cases(overview: Overview) -> list[Case]:
    return overview.charted[: max(1, MAX_PANELS // max(1, len(keys(overview))))]


def charts(overview: Overview) -> dict[str, Chart]:
    """A chart for each varied key."""
    varied, shown = keys(overview), cases(overview)
    scales = {key: [(case, Scale.of(key, case.runs, overview.record)) for case in shown] for key in varied}
    slices = {key: [part for each in scales[key] for part in _facets(*each, varied)] for key in varied}
    if sum(map(len, slices.values())) > MAX_PANELS:
        slices = {key: [part for each in scales[key] for part in _facets(*each, [])] for key in varied}
    left_out = "saving_percent" if overview.has_site else "saving_per_week"
    figures = [figure for figure in _LABELS if overview.has(figure) and figure != left_out]
    return {key: _chart(key, parts, figures, overview) for key, parts in slices.items() if parts}


def _facets(case: Case, scale: Scale, varied: list[str]) -> list[_Slice]:
    """Splits a case into a panel for each combination of the other varied values.

    If there are many combinations, or one has too few points for a curve, the case gets a single panel.
    """
    others = [other for other in varied if other != scale.key and not is_seed(other)]
    groups = group_by(case.runs, lambda run: ", ".join(f"{k.rpartition('.')[2]} = {level(run, k)}" for k in others))
    if others and len(groups) <= _MAX_FACETS and all(len(scale.groups(runs)) > 1 for runs in groups.values()):
        return [_Slice(f"{case.title}, {name}", case, scale, runs) for name, runs in groups.items()]
    return [_Slice(case.title, case, scale, case.runs)]


def _chart(key: str, parts: list[_Slice], figures: list[str], overview: Overview) -> Chart:
    limits = {
        case.title: {figure: _limits([part for part in parts if part.case is case], figure) for figure in figures}
        for case in cases(overview)
    }
    height = _PITCH * len(figures) + 0.3
    panels = [Panel(part.title, height, partial(_draw, part, limits[part.case.title])) for part in parts]
    return Chart(f"sweep-{file_name(key)}", panels, overview.legend)


def _limits(parts: list[_Slice], figure: str) -> tuple[float, float]:
    """The range of the vertical axis, which all panels of a case share so that they can be compared."""
    drawn = [part.curve(name, figure)[1:].ravel() for part in parts for name in part.by_controller]
    drawn += [np.array([run[figure] for run in part.runs]) for part in parts if part.scale.binned]
    values = np.concatenate([*drawn, np.array([0, 0.1] if figure.endswith("discomfort_k") else [])])
    values = values[np.isfinite(values)]
    low, high = (values.min(), values.max()) if len(values) else (0, 1)
    room = 0.08 * (high - low) or 0.1 * abs(high) or 1
    return low - room, high + room


def _draw(part: _Slice, limits: dict[str, tuple[float, float]], frame: Frame) -> None:
    for place, figure in enumerate(limits):
        axes = frame.axes(0.72, 0.07 + place * _PITCH, _WIDTH, _PLOT)
        _curves(axes, part, figure)
        axes.set(ylim=limits[figure], ylabel=_LABELS[figure].format(part.case.currency))
        axes.grid()
        _ticks(axes, part.scale)
        axes.tick_params(labelbottom=place == len(limits) - 1)
    unit = f" ({part.scale.unit})" * bool(part.scale.unit)
    name = part.scale.key if formatting.columns(part.scale.key + unit) <= 46 else part.scale.key.rpartition(".")[2]
    axes.set_xlabel(formatting.shortened(name, 46 - len(unit)) + unit)


def _curves(axes: Axes, part: _Slice, figure: str) -> None:
    scale, entries = part.scale, [entry for entry in part.case.entries if entry.name in part.by_controller]
    for index, entry in enumerate(entries):
        runs, colour = part.by_controller[entry.name], entry.style.colour
        x, y, low, high = part.curve(entry.name, figure)
        layer = 4 - entry.is_optimum
        if scale.binned:
            cloud = list(map(scale.place, runs)), [run[figure] for run in runs]
            axes.plot(*cloud, ".", color=colour, ms=2.5, mew=0, alpha=0.3, rasterized=True)
        if is_seed(scale.key):
            middle, least, most = spread(by_seed(runs, figure))
            if math.isfinite(least):
                axes.axhspan(least, most, color=colour, alpha=0.12, lw=0)
                axes.axhline(middle, color=colour)
            if not scale.binned:
                axes.plot(x, y, ls="", zorder=layer, **marker(entry.style, 4.5))
        elif scale.numeric and len(x) > 1:
            axes.fill_between(x, low, high, color=colour, alpha=0.18, lw=0)
            axes.plot(x, y, ls="--" if entry.is_optimum else "-", zorder=layer, **marker(entry.style, 4))
        else:
            x = x + (0 if scale.numeric else 0.5 * ((index + 0.5) / len(entries) - 0.5))
            axes.vlines(x, low, high, color=colour)
            axes.plot(x, y, ls="", zorder=layer, **marker(entry.style, 4.5))


def _ticks(axes: Axes, scale: Scale) -> None:
    places = sorted(set(scale.places.values()))
    if not scale.numeric:
        names = list(scale.places)[:: -(-len(places) // 4)]
        axes.set_xticks(
            [scale.places[name] for name in names], [formatting.shortened(n, 44 // len(names)) for n in names]
        )
        axes.set_xlim(-0.5, len(places) - 0.5)
        return
    if scale.logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if places[-1] < 200 * places[0] else (1,)))
        axes.xaxis.set_minor_locator(NullLocator())
    spread = np.log(places) if scale.logarithmic else np.array(places)
    if len(places) == 1 or np.diff(spread).min() > np.ptp(spread) / 9:
        axes.set_xticks(places)
    large = max(map(abs, places)) >= 1e5
    with_prefix = EngFormatter(sep="")
    axes.xaxis.set_major_formatter(lambda value, _: with_prefix(float(f"{value:.3g}")) if large else f"{value:.4g}")
