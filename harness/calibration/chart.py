"""Draws the measured house beside the simulated one."""

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from harness.calibration.check import Comparison
from harness.calibration.hours import HOURS_A_DAY, hours_of
from harness.core.units import Floats
from harness.report.palette import BAND, INK, MUTED

_SIMULATED = "#d55e00"


def chart(comparison: Comparison) -> Figure:
    figure = Figure(figsize=(11, 6.5), layout="constrained")
    axes = figure.subplot_mosaic("LL;ES;RS", width_ratios=[2, 1], height_ratios=[2, 3, 2])
    energy, room = axes["E"], axes["R"]
    _whole_log(axes["L"], comparison)

    held = comparison.held_back
    hours = hours_of(held)
    days = np.arange(held.sum()) + 0.5
    _pair(energy, days, comparison.metered[held], comparison.simulated[held])
    energy.set(ylabel="Electricity, kWh a day", ylim=(0, None))
    energy.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))
    times = np.arange(hours.sum()) / HOURS_A_DAY
    _pair(room, times, comparison.logged_room[hours], comparison.simulated_room[hours])
    room.set(ylabel="Room, °C", xlabel="The held-back days, one after the other")
    room.sharex(energy)

    _scatter(axes["S"], comparison)
    for each in axes.values():
        each.spines[["top", "right"]].set_visible(False)
    return figure


def _whole_log(axes: Axes, comparison: Comparison) -> None:
    axes.plot(comparison.dates, comparison.metered, color=INK, linewidth=1, label="metered")
    held = comparison.held_back.astype(float)
    across = axes.get_xaxis_transform()
    axes.fill_between(comparison.dates, held, step="mid", color=BAND, lw=0, transform=across, label="held back")
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set(ylabel="kWh a day", ylim=(0, None))
    axes.legend(frameon=False, ncols=2, loc="lower left", bbox_to_anchor=(0, 1))


def _pair(axes: Axes, days: Floats, measured: Floats, simulated: Floats) -> None:
    axes.plot(days, measured, color=INK, linewidth=1, label="measured")
    axes.plot(days, simulated, color=_SIMULATED, linewidth=1, label="simulated")


def _scatter(axes: Axes, comparison: Comparison) -> None:
    metered, simulated = comparison.metered[comparison.held_back], comparison.simulated[comparison.held_back]
    top = 1.05 * np.max([metered, simulated])
    axes.plot([0, top], [0, top], color=MUTED, linewidth=0.8)
    axes.scatter(metered, simulated, s=16, color=_SIMULATED, lw=0)
    axes.set(xlim=(0, top), ylim=(0, top), xlabel="Metered, kWh a day", ylabel="Simulated, kWh a day")
    axes.set_title(f"Bias {comparison.bias:+.1f} %, daily CV(RMSE) {comparison.daily_cv_rmse:.0f} %", fontsize="medium")
