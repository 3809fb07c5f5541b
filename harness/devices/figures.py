"""How a device shows in the results: its KPIs, its plots, and its part in the balance of electricity."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

from harness.core.channels import Channel
from harness.core.trace import Trace
from harness.core.units import JOULES_PER_KWH, Floats


def kwh(watts: Floats, step: float) -> float:
    """The energy of a power over steps of so many seconds."""
    return float(watts.sum()) * step / JOULES_PER_KWH


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan


class Kpi(NamedTuple):
    """A column of `kpis.csv` and `summary.csv`, and a row of the report's table. A run has it if it has the channel."""

    name: str
    title: str
    unit: str
    channel: Channel
    formula: Callable[[Trace, float], float] | None = None
    """Gives it from a week's or a run's trace, and the step in s. By default it is the channel's energy in kWh."""
    digits: int = 1

    def of(self, trace: Trace, step: float) -> float:
        return float(self.formula(trace, step)) if self.formula else kwh(trace[self.channel], step)


class Plot(NamedTuple):
    """How the plot of a week shows a channel."""

    channel: Channel
    place: Literal["own row", "own row with band", "site's row", "nowhere"]
    """The site's row has the electric powers of all devices."""
    title: str = ""
    """By default it is the channel's."""
    colour: str = ""
    """That of its line in the site's row."""


class Flow(NamedTuple):
    """A source or a use of electricity."""

    title: str
    colour: str
    side: Literal["source", "use", "heat", "lost"]
    """With "heat", the KPIs are heat, and the device gets that share of the heat pump's electricity."""
    kpis: tuple[str, ...]
    """The KPIs in kWh that add up to it."""
    note: str = ""
    """What the report says about it."""
