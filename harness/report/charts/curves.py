"""A sweep's KPIs against each value that it varies."""

import itertools
from dataclasses import dataclass
from functools import partial
from statistics import fmean

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, NullLocator

from harness.report import words
from harness.report.drawing import Chart, Frame, Panel, marker
from harness.report.overview import Case, Overview, Run
from harness.report.sweep import Scale, estimate, is_seed, level

MOST_PANELS = 16
_MOST_FACETS = 6
_WIDTH, _PLOT, _PITCH = 2.65, 0.9, 1.03


@dataclass(frozen=True)
class _Slice:
    title: str
    case: Case
    scale: Scale
    runs: list[Run]


def keys(overview: Overview) -> list[str]:
    """Seeds give the intervals, and get an axis only where nothing else varies."""
    return [key for key in overview.varied if not is_seed(key)] or overview.varied


def cases(overview: Overview) -> list[Case]:
    return overview.charted[: max(1, MOST_PANELS // max(1, len(keys(overview))))]


def charts(overview: Overview) -> dict[str, Chart]:
    """By varied key."""
    varied, shown = keys(overview), cases(overview)
    slices = {key: [each for case in shown for each in _facets(case, key, varied)] for key in varied}
    if sum(map(len, slices.values())) > MOST_PANELS:
        slices = {key: [each for case in shown for each in _facets(case, key, [])] for key in varied}
    figures = ["cost_per_week", "saving_percent", "discomfort_k", "emissions_kg"]
    figures = [figure for figure in figures if overview.has(figure)]
    return {
        key: Chart(
            f"sweep-{number}",
            [Panel(each.title, _PITCH * len(figures) + 0.4, partial(_draw, each, figures)) for each in group],
            overview.legend,
        )
        for number, (key, group) in enumerate(slices.items(), start=1)
        if group
    }


def _facets(case: Case, key: str, varied: list[str]) -> list[_Slice]:
    """A panel for each of the few combinations of the other values, where a curve can be drawn at each."""
    scale, others = Scale.of(key, case.runs), [other for other in varied if other != key and not is_seed(other)]
    groups: dict[str, list[Run]] = {}
    for run in case.runs:
        name = ", ".join(f"{other.rpartition('.')[2]} = {level(run, other)}" for other in others)
        groups.setdefault(name, []).append(run)
    crossed = all(len(scale.groups(runs)) > 1 for runs in itertools.islice(groups.values(), _MOST_FACETS))
    if others and len(groups) <= _MOST_FACETS and crossed:
        return [_Slice(f"{case.title}, {name}", case, scale, runs) for name, runs in groups.items()]
    return [_Slice(case.title, case, scale, case.runs)]


def _draw(part: _Slice, figures: list[str], frame: Frame) -> None:
    labels = {
        "cost_per_week": f"Cost\n({part.case.currency}/week)",
        "saving_percent": "Saving (%)",
        "discomfort_k": "Discomfort (K)",
        "emissions_kg": "Emissions\n(kg CO₂eq)",
    }
    for place, figure in enumerate(figures):
        axes = frame.axes(0.72, 0.07 + place * _PITCH, _WIDTH, _PLOT)
        _curves(axes, part, figure)
        if figure == "discomfort_k":
            top = max(0.1, axes.get_ylim()[1])
            axes.set_ylim(-0.05 * top, top)
        axes.set_ylabel(labels[figure])
        axes.grid()
        _ticks(axes, part.scale)
        axes.tick_params(labelbottom=figure == figures[-1])
    axes.set_xlabel(words.shortened(part.scale.key, 38) + f" ({part.scale.unit})" * bool(part.scale.unit))


def _curves(axes: Axes, part: _Slice, figure: str) -> None:
    scale, entries = part.scale, part.case.entries
    for index, entry in enumerate(entries):
        if not (runs := [run for run in part.runs if run["controller"] == entry.name]):
            continue
        groups, colour = scale.groups(runs), entry.look.colour
        x = np.array([fmean(map(scale.place, group)) for group in groups])
        y, half = np.array([estimate(group, figure) for group in groups]).T
        if scale.binned:
            cloud = list(map(scale.place, runs)), [run[figure] for run in runs]
            axes.plot(*cloud, ".", color=colour, ms=2.5, mew=0, alpha=0.3, rasterized=True)
        if scale.numeric and len(groups) > 1 and not is_seed(scale.key):
            axes.fill_between(x, y - half, y + half, color=colour, alpha=0.2, lw=0)
            axes.plot(x, y, ls="--" if entry.is_optimum else "-", zorder=3, **marker(entry.look, 4))
        else:
            x = x + (0 if scale.numeric else 0.5 * ((index + 0.5) / len(entries) - 0.5))
            axes.vlines(x, y - half, y + half, color=colour)
            axes.plot(x, y, ls="", zorder=3, **marker(entry.look, 4.5))
    axes.margins(y=0.1)


def _ticks(axes: Axes, scale: Scale) -> None:
    places = sorted(set(scale.places.values()))
    if not scale.numeric:
        names = list(scale.places)[:: -(-len(places) // 4)]
        axes.set_xticks([scale.places[name] for name in names], [words.shortened(n, 44 // len(names)) for n in names])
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
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: _short(value) if large else f"{value:.4g}"))


def _short(value: float) -> str:
    return EngFormatter(sep="")(float(f"{value:.3g}"))
