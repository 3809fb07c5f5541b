"""The confidence interval of the difference between two controllers' costs, and the reason where there is none."""

import math

import numpy as np

from harness.report import formatting
from harness.report.overview import ControllerResult, Overview
from harness.study.bootstrap import LEAST_WEEKS, saving_interval


def saving(entry: ControllerResult, other: ControllerResult | None) -> tuple[float, float]:
    """The 95 % interval of what `entry` saves a week against `other`, or NaN.

    Both must be of one setting. Each week's saving is first averaged over the seeds or samples, which needs periods of
    the same length.
    """
    theirs = {run["point"]: run for run in other.runs} if other else {}
    pairs = [(run, theirs[run["point"]]) for run in entry.runs if run["point"] in theirs]
    lengths = {tuple(run["week_days"]) for pair in pairs for run in pair}
    if len(lengths) != 1:
        return math.nan, math.nan
    savings = np.mean([np.subtract(their["week_costs"], own["week_costs"]) for own, their in pairs], axis=0)
    return saving_interval(savings.tolist(), lengths.pop())


def cannot_be_told_apart(entry: ControllerResult, other: ControllerResult) -> bool:
    low, high = saving(entry, other)
    return low <= 0 <= high


def absence(overview: Overview) -> str:
    """A sentence on why savings have no interval, or nothing if they have one."""
    days = {run["days"] for run in overview.runs.values()}
    if not any(len(group.finished) > 1 for group in overview.groups):
        return ""
    if max(days) < 7 * LEAST_WEEKS:
        return (
            f"A period of {formatting.count(int(max(days)), 'day')} is too short for a confidence interval over the "
            f"weeks, which needs {LEAST_WEEKS} whole weeks. A small difference in cost may be chance."
        )
    if not all(run["week_days"] for run in overview.runs.values()):
        return "Confidence intervals are missing, because kpis.csv is absent or damaged."
    if overview.in_ranges:
        return "summary.csv has the confidence interval of each run's saving."
    return "Where the periods differ in length or are too short, there is no confidence interval." * (len(days) > 1)
