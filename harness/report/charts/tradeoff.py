"""Cost against discomfort, with the optimum marked."""

from collections.abc import Sequence
from functools import partial

from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D, Bbox

from harness.report import formatting
from harness.report.charts.bars import label, title
from harness.report.drawing import LETTER, Chart, Frame, Panel, marker
from harness.report.overview import ControllerResult, Group, Overview, Run

_WIDTH = 2.75
_HEIGHT = 1.7
_TEXT = 0.12
_GAP = 0.07


def chart(overview: Overview) -> Chart:
    panels = [Panel(title(group), _HEIGHT + 0.5, partial(_draw, group)) for group in overview.charted]
    return Chart("cost-against-discomfort", panels, overview.legend)


def _draw(group: Group, frame: Frame) -> None:
    axes = frame.axes(0.62, 0.07, _WIDTH, _HEIGHT)
    for entry in group.finished:
        if group.parts:
            _cloud(axes, entry, list(entry.settings.values()), opacity=0.7)
            continue

        if len(entry.runs) > 1:
            _cloud(axes, entry, entry.runs, opacity=0.4)
        if entry.is_optimum:
            axes.axhline(entry["cost_per_week"], color=entry.style.colour, lw=0.6, ls=(0, (4, 3)))
        axes.plot(
            entry["total_discomfort_k"], entry["cost_per_week"], zorder=4 - entry.is_optimum, **marker(entry.style, 7)
        )
    axes.margins(y=0.17)
    # The axis spans at least 0.1 K, so that differences which nobody can feel do not look large.
    widest = max(0.1, axes.dataLim.x1)
    cost = "Site cost" if any(entry.has_site for entry in group.finished) else "Cost"
    whose = " of rooms + tank" * any(entry.has_tank for entry in group.finished)
    axes.set(
        xlim=(-0.05 * widest, 1.1 * widest), xlabel=f"Discomfort{whose} (K)", ylabel=f"{cost} ({group.currency}/week)"
    )
    axes.grid()
    axes.autoscale_view(scalex=False)  # the names are placed from the final limits
    if not group.parts:
        _name_points(axes, group.finished)


def _cloud(axes: Axes, entry: ControllerResult, results: Sequence[Run | ControllerResult], opacity: float) -> None:
    many = len(results) > 100
    cloud = [[each[key] for each in results] for key in ("total_discomfort_k", "cost_per_week")]
    axes.plot(*cloud, ".", color=entry.style.colour, ms=3.5 if many else 6, mew=0, alpha=opacity, rasterized=many)


def _name_points(axes: Axes, entries: list[ControllerResult]) -> None:
    """Puts each controller's name in the first free place beside its point.

    If none is free, only the legend names it.
    """
    to_inches = axes.transLimits + Affine2D().scale(_WIDTH, _HEIGHT)
    points = to_inches.transform([(entry["total_discomfort_k"], entry["cost_per_week"]) for entry in entries])
    taken = [Bbox.from_bounds(x - 0.05, y - 0.05, 0.1, 0.1) for x, y in points]
    for entry, (x, y) in reversed(list(zip(entries, points, strict=True))):
        width = LETTER * formatting.columns(label(entry))
        rises = (-0.13, 0.08) if entry.is_optimum else (0, 0.12, -0.12)
        for rise, start in ((rise, start) for rise in rises for start in (x + _GAP, x - _GAP - width)):
            box = Bbox.from_bounds(start, y + rise - _TEXT / 2, width, _TEXT)
            if box.x0 > 0 and box.x1 < _WIDTH + 0.1 and not box.count_overlaps(taken):
                taken.append(box)
                end, align = (box.x0, "left") if start > x else (box.x1, "right")
                place = end / _WIDTH, (y + rise) / _HEIGHT
                text = axes.text(*place, label(entry), transform=axes.transAxes, ha=align, va="center", size=7)
                text.set_bbox({"fc": "white", "lw": 0, "pad": 0.3})  # the optimum's line may pass behind it
                break
