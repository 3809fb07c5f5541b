"""The rows of the paper's stacked plot. The page's script and the figure for print both draw from this list."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.core.units import Floats
from harness.devices.figures import Plot
from harness.report.palette import MUTED
from harness.report.recordings import RunSeries, band_columns, device_plots, drawn_channels


@dataclass(frozen=True)
class Line:
    """One of several lines in a row."""

    column: str
    label: str
    colour: str


@dataclass(frozen=True)
class PlotRow:
    title: str
    unit: str
    line: str | None
    """The column that is drawn; `band` and `limit` name columns too."""
    scale: float = 1.0
    band: tuple[str, str] | None = None
    limit: str | None = None
    own: bool = False
    """Whether the row depends on the controller, and so is drawn in the controller's colour."""
    held: bool = True
    """True if each value holds for its whole step, and False if the values are samples to be joined by lines."""
    from_zero: bool = False
    lines: tuple[Line, ...] = ()
    """Several columns of one run, in the place of `line`. Their labels stand in the place of the title."""

    @property
    def columns(self) -> list[str]:
        named = self.line, self.limit, *(self.band or ()), *(each.column for each in self.lines)
        return [name for name in named if name]


_SUPPLY = PlotRow("Supply temperature", "°C", "supply_temperature_c", own=True)
_GRID = PlotRow("Grid power, buying > 0", "kW", "grid_w", 1e-3, own=True, from_zero=True)
_PRICES = Line("price_per_kwh", "Price for buying", MUTED), Line("feed_in_per_kwh", "Feed-in price", "#eebb33")


def rows(recording: RunSeries) -> list[PlotRow]:
    columns = recording.columns
    stack = []
    for zone in recording.zones:
        band = f"lower_{zone}_c", f"upper_{zone}_c"
        stack.append(PlotRow(f"Zone {zone}", "°C", f"temperature_{zone}_c", band=band, own=True, held=False))
    if "coldest_c" in columns:
        title = f"All {recording.run['zones']} zones, coldest to warmest"
        stack.insert(0, PlotRow(title, "°C", None, band=("coldest_c", "warmest_c"), own=True, held=False))

    plots = [plot for column, plot in device_plots().items() if column in columns]
    stack += [_device_row(plot) for plot in plots if plot.place == "own row with band"]
    stack += [_SUPPLY] if _SUPPLY.line in columns else []
    limit = "power_limit_w" if "power_limit_w" in columns else None
    title = ("Heat pump's electric power" if recording.has_site else "Electric power") + ", limit dashed" * bool(limit)
    stack.append(PlotRow(title, "kW", "power_w", 1e-3, limit=limit, own=True, from_zero=True))

    in_site_row = [plot for plot in plots if plot.place == "site's row"]
    if powers := tuple(Line(str(plot.channel.column), _title(plot), plot.colour) for plot in in_site_row):
        stack.append(PlotRow("Site", "kW", None, 1e-3, from_zero=True, lines=powers))
    stack += [_device_row(plot) for plot in plots if plot.place == "own row"]
    stack += [_GRID] if _GRID.line in columns else []

    sells = recording.has_site and "feed_in_per_kwh" in columns
    stack += [_channel_row(channel, columns[channel["column"]]) for channel in drawn_channels(recording.run)]
    stack += [
        PlotRow("Outdoor temperature", "°C", "outdoor_temperature_c", held=False),
        PlotRow("Solar radiation", "W/m²", "irradiance_w_m2", from_zero=True),
        PlotRow("Price", f"{recording.group.currency}/kWh", None if sells else "price_per_kwh", lines=_PRICES * sells),
    ]
    if "carbon_g_per_kwh" in columns:
        stack.append(PlotRow("Carbon intensity", "g/kWh", "carbon_g_per_kwh"))
    return stack


def _title(plot: Plot) -> str:
    return plot.title or plot.channel.title


def _device_row(plot: Plot) -> PlotRow:
    channel = plot.channel
    band = band_columns(plot) if plot.place == "own row with band" else None
    return PlotRow(
        _title(plot),
        channel.written_unit,
        channel.column,
        band=band,
        own=True,
        held=channel.is_mean,
        from_zero=not band,
    )


def _channel_row(channel: dict[str, Any], values: Floats) -> PlotRow:
    """The row of an additional column, such as a recorded FMU variable.

    Very large and very small values are scaled by a power of 1000, which is named with the unit, so that the axis
    labels fit. A variable that takes only whole numbers, such as a Boolean, is drawn as steps.
    """
    known = values[np.isfinite(values)]
    unit = "" if channel["unit"] == "1" else channel["unit"]
    largest = abs(known).max(initial=0)
    exponent = 0
    if largest >= 1e5 or 1e-300 < largest < 1e-2:
        exponent = 3 * math.floor(math.log10(largest) / 3)
        unit = f"1e{exponent} {unit}".strip()
    held = channel["is_mean"] or not (known % 1).any()
    return PlotRow(channel["title"], unit, channel["column"], 10.0**-exponent, own=True, held=held)


def most_expensive_week(series_set: list[RunSeries]) -> int:
    """The index of the whole week in which these runs cost most, which is where controllers have most to gain."""
    spent = [0.0] * max(1, len(series_set[0].days) // 7)
    for recording in series_set:
        cost = recording.columns["cost_eur"]
        for week in range(min(len(spent), len(recording.weeks))):
            spent[week] += float(cost[slice(*recording.rows(week))].sum())
    return spent.index(max(spent))
