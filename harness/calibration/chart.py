"""Draws the measured house beside the simulated one."""

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.calibration.check import Comparison
from harness.calibration.hours import daily
from harness.report.palette import BAND, INK, MUTED

_SIMULATED = "#0072b2"


def chart(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(11, 5), layout="constrained")
    axes = figure.subplot_mosaic([["energy", "scatter"], ["room", "scatter"]], width_ratios=[2, 1], height_ratios=[2, 1])
    pairs = {
        "energy": ("Electricity, kWh a day", comparison.metered, comparison.simulated),
        "room": ("Room, °C", daily(comparison.logged_room), daily(comparison.simulated_room)),
    }
    for name, (label, measured, simulated) in pairs.items():
        each = axes[name]
        each.plot(comparison.dates, measured, color=INK, linewidth=1, label="measured")
        each.plot(comparison.dates, simulated + 0 * measured, color=_SIMULATED, linewidth=1, label="simulated")
        across = each.get_xaxis_transform()
        held = comparison.held_back.astype(float)
        each.fill_between(comparison.dates, held, step="mid", color=BAND, lw=0, transform=across, label="held back")
        each.set_ylabel(label)
        each.xaxis.set_major_formatter(dates.ConciseDateFormatter(each.xaxis.get_major_locator(), show_offset=False))
    axes["energy"].set_ylim(bottom=0)
    axes["energy"].legend(frameon=False, ncols=3, loc="lower left", bbox_to_anchor=(0, 1))

    _scatter(axes["scatter"], comparison)
    for each in axes.values():
        each.spines[["top", "right"]].set_visible(False)
    return figure


def _scatter(axes: Axes, comparison: Comparison) -> None:
    metered, simulated, judged = comparison.metered, comparison.simulated, comparison.held_back
    top = 1.05 * np.nanmax([metered, simulated])
    axes.plot([0, top], [0, top], color=MUTED, linewidth=0.8)
    axes.scatter(metered[~judged], simulated[~judged], s=8, color=MUTED, alpha=0.3, lw=0, label="other days")
    axes.scatter(metered[judged], simulated[judged], s=16, color=_SIMULATED, lw=0, label="held back")
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="Metered, kWh a day", ylabel="Simulated, kWh a day")
    title = f"Held back: bias {comparison.bias:+.1f} %, daily CV(RMSE) {comparison.daily_cv_rmse:.0f} %"
    axes.set_title(title, fontsize="medium")
    axes.legend(frameon=False, loc="upper left")
