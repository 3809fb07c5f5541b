"""Plots the simulated temperatures and power against the reference, with the error between them."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgb

from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Floats
from harness.report.drawing import COLUMN, Chart, Frame, Panel, as_file
from harness.report.palette import INK
from harness.validation.reference.trajectory import Trajectory

_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9")
"""Okabe and Ito's palette for colour-blind readers. No more zones are drawn than there are colours."""
_LEFT = 0.65
_HEIGHT = 1.45
_GAP = 0.35


def draw(
    title: str, wanted: Trajectory, ours: Floats, powers: tuple[Floats, Floats] | None, start: str, synthetic: bool
) -> bytes:
    errors = ours - wanted.quantities["zone_temperature"]
    worst = np.where(np.isnan(errors), -1, abs(errors)).max(axis=0)
    shown = sorted(zone for zone in np.argsort(-worst)[: len(_COLOURS)] if worst[zone] >= 0)
    elapsed = wanted.time - wanted.time[0]
    unit, time = ("days", elapsed / DAY) if elapsed[-1] > 2 * DAY else ("hours", elapsed / HOUR)
    theirs = wanted.quantities["zone_temperature"] - ZERO_CELSIUS
    rows = 2 if powers is None else 3
    legend: dict[str, Any] = {
        "loc": "lower left",
        "bbox_to_anchor": (0, 0.98),
        "frameon": False,
        "borderpad": 0,
        "columnspacing": 1.2,
    }
    reference: dict[str, Any] = {"color": INK, "lw": 0.7, "ls": (0, (2, 2))}

    def stack(frame: Frame) -> None:
        width = 2 * COLUMN - _LEFT - 0.15
        axes = [frame.axes(_LEFT, 0.25 + row * (_HEIGHT + _GAP), width, _HEIGHT) for row in range(rows)]
        for zone, colour in zip(shown, _COLOURS, strict=False):
            dark = 0.45 * np.array(to_rgb(colour))
            # A line would not show a value that has gaps on both sides.
            dots: dict[str, Any] = {"marker": ".", "ms": 1.5} if np.isnan(theirs[:, zone]).any() else {}
            axes[0].plot(time, ours[:, zone] - ZERO_CELSIUS, color=colour, label=f"zone {zone + 1}")
            axes[0].plot(time, theirs[:, zone], **reference | dots | {"color": dark})
            axes[1].plot(time, errors[:, zone], color=colour, **dots)
        axes[0].plot([], [], **reference, label="reference")
        axes[0].legend(ncols=len(shown) + 1, **legend)
        summary = f"largest error {np.nanmax(abs(errors)):.3g} K, RMSE {np.sqrt(np.nanmean(errors**2)):.3g} K"
        left_out = f"; the {len(shown)} worst zones are drawn" * bool((worst >= 0).sum() > len(shown))
        axes[1].text(0, 1.04, summary + left_out, transform=axes[1].transAxes)
        if powers is not None:
            axes[2].stairs(powers[0] / 1e3, time, baseline=None, color=_COLOURS[0], lw=1.1, label="simulated")
            axes[2].stairs(powers[1] / 1e3, time, baseline=None, **reference, label="reference")
            axes[2].legend(ncols=2, **legend)
        labels = "air temperature (°C)", "simulated − reference (K)", "electric power (kW)"
        for each, label in zip(axes, labels, strict=False):
            each.set(ylabel=label, xlim=(0, time[-1]))
            each.yaxis.set_label_coords(-0.52 / width, 0.5)
            each.grid(axis="y")
        axes[-1].set_xlabel(f"{unit} from {start}")

    panel = Panel(title, rows * (_HEIGHT + _GAP) + 0.3, stack, 2 * COLUMN)
    return as_file(Chart("reference", [panel]), "png", synthetic, dpi=200)
