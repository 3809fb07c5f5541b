"""Warns of rooms that the weather alone makes too warm, which no heating controller can prevent."""

import math

import numpy as np

from harness.core import time_zones
from harness.core.channels import ENERGY, REQUEST, TEMPERATURE
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.core.units import DAY, ZERO_CELSIUS
from harness.study.kpis import RUNNING_POWER, calendar_blocks

_NOTICEABLE = 1.0
"""A week is overheated if the rooms are above their band by more than this many K on average, without heating."""


def warnings(trace: Trace, conditions: Conditions, step: float, can_cool: bool) -> list[str]:
    """Only steps count before which the rooms had no heat for a day. The tank may be heated meanwhile."""
    is_heated = trace[REQUEST].any(axis=1) & (trace[ENERGY] > RUNNING_POWER * step)
    rows = np.arange(len(trace))
    last_heated = np.maximum.accumulate(np.where(is_heated, rows, -math.inf))
    is_left_alone = ((rows - last_heated) * step >= DAY) & ~conditions.cooling

    excess = np.maximum(trace[TEMPERATURE] - conditions.upper, 0).mean(axis=1) * is_left_alone
    weeks = [rows[slice(*week)] for week in calendar_blocks(conditions.clock, 7)]
    overheated = [week for week in weeks if excess[week].mean() > _NOTICEABLE]
    if not overheated:
        return []

    first = time_zones.as_date(int(conditions.clock[overheated[0][0]]) // DAY)
    last = time_zones.as_date(int(conditions.clock[overheated[-1][-1]]) // DAY)
    hottest = trace[TEMPERATURE][np.concatenate(overheated)].max() - ZERO_CELSIUS
    remedy = "Give these dates as calendar.cooling, or keep" if can_cool else "This building cannot cool, so keep"
    return [
        f"In weeks between {first} and {last}, the rooms reach {hottest:.0f} °C without any heating, which counts as "
        f"discomfort. {remedy} to the heating season with --start and --days."
    ]
