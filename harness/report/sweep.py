"""Arranges a sweep's KPIs as curves against one varied value, with intervals over seeds."""

import math
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from pydantic import TypeAdapter, ValidationError

from harness.core.grouping import group_by
from harness.core.units import HOUR
from harness.report.overview import Run, mean
from harness.scenario.base import Duration
from harness.study.sweep_points import seeds
from harness.study.value_labels import spelled

MAX_LEVELS = 24
"""A seed or a sampled value with more levels than this is grouped into bins."""
_BINS = 8
_UNITS = {
    "period.days": "d",
    "sensor.[nr]*": "K",
    "controllers.*.deadband": "K",
    "controllers.*.comfort_price": "{}/K",
    "tariff.*price": "{}/kWh",
    "tariff.*surcharge": "{}/kWh",
    "signal.carbon_price": "{}/t",
    "power_limits.*.kw": "kW",
    "buildings.*.parameters.*": "the model's unit",
    "comfort.*.gain_per_person": "W",
}


def level(run: Run, key: str) -> str:
    """The value that a varied key has in a run, as text."""
    return run["levels"][key] if "levels" in run else spelled(run["varied"][key])


def levels(runs: list[Run], key: str) -> list[str]:
    """The distinct values that a varied key takes in these runs, as text."""
    return list(dict.fromkeys(level(run, key) for run in runs))


@dataclass(frozen=True)
class Scale:
    """Where each level of a varied value lies along the axis."""

    key: str
    unit: str
    places: dict[str, float]
    numeric: bool
    makes_settings: bool = False
    """Whether each level is a setting of its own, which must not be averaged with its neighbours."""

    @classmethod
    def of(cls, key: str, runs: list[Run], record: dict[str, Any]) -> "Scale":
        values = {level(run, key): run["varied"][key] for run in runs}
        if all(type(value) in (int, float) for value in values.values()):
            known = (unit.format(runs[0]["currency"]) for each, unit in _UNITS.items() if fnmatchcase(key, each))
            unit = record.get("units", {}).get(key) or next(known, "")
            return cls(key, unit, {name: float(value) for name, value in values.items()}, True)
        try:
            seconds = TypeAdapter(list[Duration]).validate_python(list(values.values()))
        except ValidationError:
            written = record["scenario"].get("sweep", {}).get("values", {}).get(key, ())
            names = {spelled(value): name for name, value in values.items()}
            order = dict.fromkeys([*(names[text] for text in map(spelled, written) if text in names), *values])
            return cls(key, "", {name: place for place, name in enumerate(order)}, False)
        unit, size = ("h", HOUR) if max(seconds) > HOUR else ("min", 60)
        return cls(key, unit, {name: each / size for name, each in zip(values, seconds, strict=True)}, True)

    def place(self, run: Run) -> float:
        return self.places[level(run, self.key)]

    @property
    def binned(self) -> bool:
        return self.numeric and not self.makes_settings and len(self.places) > MAX_LEVELS

    @property
    def logarithmic(self) -> bool:
        """Whether the levels are spread more evenly by their ratios than by their differences."""
        places = np.sort(list(self.places.values()))
        if not self.numeric or places[0] <= 0 or places[-1] < 10 * places[0]:
            return False
        middle = float(np.median(places))
        return bool(middle < (math.sqrt(places[0] * places[-1]) + (places[0] + places[-1]) / 2) / 2)

    def runs_by_bin(self, runs: list[Run]) -> list[list[Run]]:
        """Groups runs in the order of the axis, either by level or into bins with equally many levels."""
        order = sorted(self.places, key=self.places.__getitem__)
        bins = {name: rank * _BINS // len(order) if self.binned else rank for rank, name in enumerate(order)}
        by_bin = group_by(runs, lambda run: bins[level(run, self.key)])
        return [by_bin[each] for each in sorted(by_bin)]


def by_seed(runs: list[Run], figure: str) -> list[float]:
    """The mean of a KPI for each seed. Runs with the same seed are not independent, so each seed counts once."""
    known = (run for run in runs if math.isfinite(run[figure]))
    by_seeds = group_by(known, lambda run: tuple(seeds(run["varied"])))
    return [mean(run[figure] for run in alike) for alike in by_seeds.values()]


def spread(means: list[float]) -> tuple[float, float, float]:
    """The mean, and the ends of the interval that holds 90 % of the seeds, or all of them if there are under twenty."""
    if len(means) < 2:
        return mean(means), math.nan, math.nan
    low, high = np.percentile(means, [5, 95], method="inverted_cdf").tolist()
    return mean(means), low, high


def margin(means: list[float]) -> float:
    """The half-width of the mean's 95 % confidence interval: t(0.975, n − 1) s / √n, with Student's t."""
    if len(means) < 2:
        return math.nan
    from scipy.special import stdtrit

    return float(stdtrit(len(means) - 1, 0.975) * np.std(means, ddof=1) / math.sqrt(len(means)))
