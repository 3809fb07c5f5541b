"""A sweep's KPIs against each value that it varies."""

import math
from dataclasses import dataclass, replace
from functools import cached_property, partial
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, LogLocator, NullLocator

from harness.core.grouping import group_by
from harness.core.units import Floats
from harness.report import formatting
from harness.report.drawing import COLUMN, LETTER, Chart, Frame, Panel, marker
from harness.report.overview import MAX_GROUPS, Group, Overview, Run, mean
from harness.report.sweep import MAX_LEVELS, Scale, by_seed, spread
from harness.scenario.runs import file_name
from harness.study.sweep_points import SweepPoints, is_seed

MAX_PANELS = 16
_MAX_FACETS = 6
_WIDTH = 2.65
_PLOT = 0.9
_PITCH = 1.03
_AXIS_LETTERS = 44
_KEY_LINE = 0.125
_MAX_IN_KEY = 16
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
    group: Group
    scale: Scale
    runs: list[Run]
    points: SweepPoints

    def others(self, run: Run) -> str:
        """The label of a run's setting, apart from the value on the axis."""
        return self.points.setting(run["point"], without=self.scale.key)

    @cached_property
    def in_ranges(self) -> bool:
        """Whether several settings share a place on the axis, so that there is no one value to mark there."""
        return any(len(set(map(self.others, runs))) > 1 for runs in self.scale.runs_by_bin(self.runs))

    @cached_property
    def key(self) -> list[tuple[str, str]]:
        """The lines that explain the numbers on the axis, if the names of its levels do not fit there."""
        names = list(self.scale.places)
        if self.scale.numeric or max(map(formatting.columns, names)) <= _AXIS_LETTERS // len(names):
            return []

        lines = []
        for number, name in enumerate(names[:_MAX_IN_KEY], start=1):
            first, *rest = formatting.wrapped(name, int((COLUMN - 0.4) / LETTER), 5)
            lines += [(str(number), first), *(("", line) for line in rest)]
        if len(names) > _MAX_IN_KEY:
            lines.append(("", f"and {len(names) - _MAX_IN_KEY:,} more, in the scenario's order"))
        return lines

    @cached_property
    def by_controller(self) -> dict[str, list[Run]]:
        return group_by(self.runs, lambda run: run["controller"])

    def curve(self, controller: str, figure: str) -> Floats:
        """Four rows: the places along the axis, the means there, and the ends of their intervals.

        Where settings share a place, there is no mean, and the interval is the range of the settings.
        """
        bins = self.scale.runs_by_bin(self.by_controller[controller])
        return np.array([(fmean(map(self.scale.place, runs)), *self._spread(runs, figure)) for runs in bins]).T

    def _spread(self, runs: list[Run], figure: str) -> tuple[float, float, float]:
        if not self.in_ranges:
            return spread(by_seed(runs, figure))

        means = [mean(run[figure] for run in each) for each in group_by(runs, self.others).values()]
        known = list(filter(math.isfinite, means))
        return math.nan, min(known, default=math.nan), max(known, default=math.nan)


def keys(overview: Overview) -> list[str]:
    """The varied keys that get an axis. Seeds give the intervals, and get an axis only if nothing else varies."""
    return [key for key in overview.varied if not is_seed(key)] or overview.varied


def groups(overview: Overview) -> list[Group]:
    most = max(1, MAX_PANELS // max(1, len(keys(overview))))
    return [group for group in overview.groups if group.runs][: min(most, MAX_GROUPS)]


def charts(overview: Overview) -> dict[str, Chart]:
    """A chart for each varied key."""
    wholes = {key: [_whole(group, key, overview) for group in groups(overview)] for key in keys(overview)}
    slices = {key: [part for whole in each for part in _facets(whole)] for key, each in wholes.items()}
    if sum(map(len, slices.values())) > MAX_PANELS:
        slices = wholes
    left_out = "saving_percent" if overview.has_site else "saving_per_week"
    figures = [figure for figure in _LABELS if overview.has(figure) and figure != left_out]
    return {key: _chart(key, parts, figures, overview) for key, parts in slices.items() if parts}


def _whole(group: Group, key: str, overview: Overview) -> _Slice:
    """One panel for all of a group's runs."""
    points = overview.points
    scale = replace(Scale.of(key, group.runs, overview.record), makes_settings=key in points.keys)
    whole = _Slice(group.title, group, scale, group.runs, points)
    if not whole.in_ranges:
        return whole

    others = formatting.listing([points.name(other) for other in points.keys if other != key])
    return replace(whole, title=f"{group.title}, range over {others}")


def _facets(whole: _Slice) -> list[_Slice]:
    """Splits a group into a panel for each setting of the other varied values.

    If there are many settings, or one has too few points for a curve, the group keeps its single panel.
    """
    facets = group_by(whole.runs, whole.others)
    if 1 < len(facets) <= _MAX_FACETS and all(len(whole.scale.runs_by_bin(runs)) > 1 for runs in facets.values()):
        return [replace(whole, title=f"{whole.group.title}, {name}", runs=runs) for name, runs in facets.items()]
    return [whole]


def _chart(key: str, parts: list[_Slice], figures: list[str], overview: Overview) -> Chart:
    limits = {
        group.title: {figure: _limits([part for part in parts if part.group is group], figure) for figure in figures}
        for group in groups(overview)
    }
    height = _PITCH * len(figures) + 0.3
    panels = [
        Panel(part.title, height + _KEY_LINE * len(part.key), partial(_draw, part, limits[part.group.title]))
        for part in parts
    ]
    return Chart(f"sweep-{file_name(key)}", panels, overview.legend)


def _limits(parts: list[_Slice], figure: str) -> tuple[float, float]:
    """The range of the vertical axis, which all panels of a group share so that they can be compared."""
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
        axes.set(ylim=limits[figure], ylabel=_LABELS[figure].format(part.group.currency))
        axes.grid()
        _ticks(axes, part.scale, numbered=bool(part.key))
        axes.tick_params(labelbottom=place == len(limits) - 1)
    unit = f" ({part.scale.unit})" * bool(part.scale.unit)
    name = part.scale.key if formatting.columns(part.scale.key + unit) <= 46 else part.scale.key.rpartition(".")[2]
    axes.set_xlabel(formatting.shortened(name, 46 - len(unit)) + unit)

    for row, (number, line) in enumerate(part.key):
        top = _PITCH * len(limits) + 0.35 + _KEY_LINE * row
        frame.text(0.25, top, number, ha="right", size=7, weight="bold")
        frame.text(0.32, top, line, size=7)


def _curves(axes: Axes, part: _Slice, figure: str) -> None:
    scale = part.scale
    entries = [entry for entry in part.group.entries if entry.name in part.by_controller]
    for index, entry in enumerate(entries):
        runs = part.by_controller[entry.name]
        colour = entry.style.colour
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
            style = marker(entry.style, 4 if len(x) <= MAX_LEVELS else 0)
            for line in (low, high) if part.in_ranges else (y,):
                axes.plot(x, line, ls="--" if entry.is_optimum else "-", zorder=layer, **style)
        else:
            x = x + (0 if scale.numeric else 0.5 * ((index + 0.5) / len(entries) - 0.5))
            axes.vlines(x, low, high, color=colour)
            for ends in (low, high) if part.in_ranges else (y,):
                axes.plot(x, ends, ls="", zorder=layer, **marker(entry.style, 4.5))


def _ticks(axes: Axes, scale: Scale, numbered: bool) -> None:
    places = sorted(set(scale.places.values()))
    if not scale.numeric:
        names = [str(place + 1) for place in places] if numbered else list(scale.places)
        every = -(-len(places) // _MAX_IN_KEY)
        axes.set_xticks(places[::every], names[::every])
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
