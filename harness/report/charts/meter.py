"""A real house's metered electricity beside the simulated, day by day."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter

from harness.report import formatting
from harness.report.drawing import Chart, Frame, Panel
from harness.report.overview import Overview, Run
from harness.report.palette import INK, MUTED


@dataclass(frozen=True)
class MeterCheck:
    """The run of one case that stands for the real house."""

    case: str
    controller: str
    colour: str
    run: Run
    first_day: str

    @property
    def cells(self) -> list[str]:
        run = self.run
        amounts = [formatting.number(run[key], 0) for key in ("metered_kwh", "simulated_kwh")]
        errors = [formatting.number(run[key], 1) for key in ("meter_bias_percent", "meter_cv_rmse_percent")]
        days = f"{run['metered_days']:.0f} of {run['days']:.0f}"
        return [days, *amounts, *errors, formatting.number(run["room_error_k"], 2)]


def checks(overview: Overview) -> list[MeterCheck]:
    """For each case with a meter, the run of `as-logged`, or else of `native`."""
    found = []
    for group in overview.charted:
        runs = [run for run in group.runs if run.get("daily") and math.isfinite(run.get("metered_kwh", math.nan))]
        if run := min(runs, key=lambda run: run["kind"] != "as-logged", default=None):
            name = run["controller"]
            first_day = overview.record["data"][run["data"]]["start"]
            found.append(MeterCheck(group.title, overview.titles[name], overview.styles[name].colour, run, first_day))
    return found


def chart(overview: Overview) -> Chart:
    panels = []
    for check in checks(overview):
        panels.append(Panel(f"{check.case}: each day", 2.3, partial(_over_time, check)))
        panels.append(Panel(f"{check.case}: simulated against metered", 2.3, partial(_against, check)))
    return Chart("meter", panels)


def _days(check: MeterCheck) -> list[np.ndarray]:
    return [np.array(check.run["daily"][key], float) for key in ("metered_kwh", "simulated_kwh")]


def _over_time(check: MeterCheck, frame: Frame) -> None:
    metered, simulated = _days(check)
    edges = np.datetime64(check.first_day) + np.arange(len(metered) + 1)
    axes = frame.axes(0.62, 0.07, 2.75, 1.8)
    axes.bar(edges[:-1], metered, 1, align="edge", color=MUTED, alpha=0.35, lw=0, label="metered")
    axes.step(edges, np.append(simulated, simulated[-1]), where="post", color=check.colour, lw=0.9, label="simulated")
    axes.set(ylabel="Electricity (kWh a day)", ylim=(0, 1.2 * np.nanmax([metered, simulated])))

    locator = AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    axes.legend(loc="upper left", ncols=2, frameon=False, fontsize=7, handlelength=1.2)


def _against(check: MeterCheck, frame: Frame) -> None:
    metered, simulated = _days(check)
    most = 1.05 * np.nanmax([metered, simulated])
    axes = frame.axes(0.62, 0.07, 2.75, 1.8)
    axes.plot([0, most], [0, most], color=INK, lw=0.6)
    axes.plot(metered, simulated, ".", color=check.colour, ms=4, mew=0, alpha=0.7)
    axes.set(xlabel="Metered (kWh a day)", ylabel="Simulated (kWh a day)", xlim=(0, most), ylim=(0, most))
    axes.grid()
