"""A carpet plot of the electric power by hour and day, below the same plot of the price."""

from datetime import date, timedelta
from functools import partial

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from harness.core.units import Floats
from harness.report import formatting
from harness.report.drawing import Chart, Frame, Panel
from harness.report.palette import MUTED
from harness.report.recordings import RunSeries, StudySeries

MAX_GROUPS = 6
_MAX_CONTROLLERS = 8
_LEFT = 0.45
_WIDTH = 2.4
_PLOT = 0.46
_PITCH = 0.65


def chart(recordings: StudySeries) -> Chart:
    series_sets = [series_set[:_MAX_CONTROLLERS] for series_set in recordings.first_of_each_group()[:MAX_GROUPS]]
    panels = [
        Panel(series_set[0].where, _PITCH * (len(series_set) + 1) + 0.38, partial(_draw, series_set))
        for series_set in series_sets
    ]
    return Chart("power-by-hour-and-day", panels)


def _draw(series_set: list[RunSeries], frame: Frame) -> None:
    first = series_set[0]
    price = first.by_hour_and_day("price_per_kwh")
    powers = [each.by_hour_and_day("power_w") / 1000 for each in series_set]
    # A few spikes would leave every other price the same shade.
    low, high = np.nanpercentile(price, [1, 99]).tolist()
    scales = [("Greys", low, max(high, low + 0.01)), ("YlGnBu", 0.0, max(0.1, *map(np.nanmax, powers)))]
    start = date.fromisoformat(first.date(0))
    days = len(first.days)
    rows = [("Price for buying" if first.has_site else "Price", price, 0)]
    for each, cells in zip(series_set, powers, strict=True):
        rows.append((each.label, cells, (date.fromisoformat(each.date(0)) - start).days))
    for place, (title, cells, shift) in enumerate(rows):
        top = 0.17 + place * _PITCH
        axes = frame.axes(_LEFT, top, _WIDTH, _PLOT)
        frame.text(_LEFT, top - 0.075, formatting.shortened(title, 38), size=7)
        _image(axes, cells, scales[place > 0], (shift, shift + cells.shape[1], 0, 24))
        axes.set(xlim=(0, days), xticks=[], yticks=[0, 12, 24])
    ticks = sorted({0, days // 2, days - 1})
    axes.set_xticks([tick + 0.5 for tick in ticks], [str(start + timedelta(tick)) for tick in ticks])
    axes.set_xlabel("Day")
    height = _PITCH * len(series_set) + _PLOT
    frame.text(0.12, 0.17 + height / 2, "Local time of day (h)", rotation=90, ha="center")
    _key(frame, 0.17, _PLOT, scales[0], f"{formatting.shortened(first.group.currency, 6)}/kWh")
    power = "Heat pump's electric power" if first.has_site and len(series_set) > 2 else "Electric power"
    _key(frame, 0.17 + _PITCH, height - _PITCH, scales[1], f"{power} (kW)" if len(series_set) > 1 else "kW")


def _image(
    axes: Axes, cells: Floats, scale: tuple[str, float, float], extent: tuple[float, float, float, float]
) -> None:
    name, low, high = scale
    colours = colormaps[name].with_extremes(bad="white")
    # Unsmoothed cells make a tiny image; with more days than pixels, they would drop out unless smoothed.
    smoothing = "none" if cells.shape[1] <= 400 else "antialiased"
    axes.imshow(
        cells, colours, vmin=low, vmax=high, extent=extent, origin="lower", aspect="auto", interpolation=smoothing
    )
    axes.spines[:].set(visible=True, color=MUTED, linewidth=0.4)


def _key(frame: Frame, top: float, height: float, scale: tuple[str, float, float], unit: str) -> None:
    axes = frame.axes(_LEFT + _WIDTH + 0.06, top, 0.07, height)
    _, low, high = scale
    _image(axes, np.linspace(low, high, 64)[:, None], scale, (0, 1, low, high))
    axes.set_xticks([])
    axes.yaxis.tick_right()
    axes.locator_params(axis="y", nbins=3 if height < 1 else 5)
    frame.text(3.41, top + height / 2, unit, rotation=90, ha="center", size=7)
