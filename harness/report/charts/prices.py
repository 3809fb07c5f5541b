"""The distribution of a day's prices, which gives the rule controllers their price factor 1 − F(price)."""

from dataclasses import dataclass
from functools import partial

import numpy as np
from matplotlib.collections import LineCollection

from harness.core.units import HOUR, Floats
from harness.report.drawing import Chart, Frame, Panel
from harness.report.palette import INK, MUTED
from harness.report.recordings import RunSeries

_MAX_DAYS = 70


@dataclass(frozen=True)
class Days:
    """Each calendar day's prices, and the typical day, whose range of prices is the median."""

    prices: list[Floats]
    typical: int
    date: str
    hours: Floats
    """The local time at each step of the typical day. [h]"""
    quantity: str
    unit: str


def days_of(recording: RunSeries) -> Days:
    price = recording.columns["price_per_kwh"]
    signal = recording.columns.get("signal_per_kwh", price)
    prices = [signal[first:stop] for first, stop in recording.days]
    typical = int(np.argsort([np.ptp(day) for day in prices], kind="stable")[len(prices) // 2])
    first, stop = recording.days[typical]
    hours = recording.clock[first:stop] / HOUR % 24
    quantity = "Price" if np.allclose(signal, price) else "Signal"
    return Days(prices, typical, recording.date(first), hours, quantity, f"{recording.group.currency}/kWh")


def factor(prices: Floats) -> Floats:
    """For each of a day's prices, the fraction of the day that is more expensive."""
    return 1 - np.sort(prices).searchsorted(prices, side="right") / len(prices)


def chart(recording: RunSeries) -> Chart:
    days = days_of(recording)
    panels = [
        Panel(f"Distribution of each day's {days.quantity.lower()}s", 2.3, partial(_distribution, days)),
        Panel(f"{days.quantity} and price factor on {days.date}", 2.3, partial(_day, days)),
    ]
    return Chart("price-distribution", panels)


def _staircase(prices: Floats) -> Floats:
    levels, counts = np.unique(prices, return_counts=True)
    shares = np.concatenate([[0], counts.cumsum() / len(prices)])
    return np.column_stack([levels.repeat(2), shares.repeat(2)[1:-1]])


def _distribution(days: Days, frame: Frame) -> None:
    axes = frame.axes(0.62, 0.07, 2.75, 1.8)
    others = days.prices[:: -(-len(days.prices) // _MAX_DAYS)]
    axes.add_collection(
        LineCollection(list(map(_staircase, others)), colors=MUTED, lw=0.4, alpha=0.25, label="other days")
    )
    axes.plot(*_staircase(days.prices[days.typical]).T, color=INK, lw=1.5, label=days.date)
    axes.set(xlabel=f"{days.quantity} ({days.unit})", ylabel="F, share of the day (0 to 1)", ylim=(0, 1.02))
    axes.legend(loc="lower right", edgecolor="none", fontsize=7, handlelength=1.2)


def _day(days: Days, frame: Frame) -> None:
    prices = days.prices[days.typical]
    rows = [(prices, f"{days.quantity}\n({days.unit})"), (factor(prices), "Factor 1 − F\n(0 to 1)")]
    # Steps are spaced by the time that passes, and labelled by the clock, which may jump.
    ticks = [step for step, hour in enumerate(days.hours) if hour % 6 == 0]
    for place, (values, label) in enumerate(rows):
        axes = frame.axes(0.72, 0.07 + place * 0.97, 2.65, 0.83)
        axes.stairs(values, baseline=None, color=INK, lw=1.1)
        axes.set(xlim=(0, len(prices)), ylabel=label)
        axes.set_xticks([*ticks, len(prices)], [f"{hour:.0f}" * place for hour in [*days.hours[ticks], 24]])
        axes.grid()
    axes.stairs(values, fill=True, color=MUTED, alpha=0.2, lw=0)
    axes.set(ylim=(0, 1.05), xlabel="Local time of day (h)")
