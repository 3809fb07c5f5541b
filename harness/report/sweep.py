"""A sweep's figures as curves against one varied value, with intervals over seeds."""

import math
from dataclasses import dataclass

import numpy as np
from pydantic import TypeAdapter, ValidationError

from harness.report import words
from harness.report.overview import Run
from harness.scenario.base import Duration
from harness.units import HOUR

MOST_LEVELS = 24
"""A value with more than these, as in a Latin hypercube, is grouped into bins."""
_BINS = 8
_UNITS = {"period.days": "d", "sensor.noise": "K", "sensor.resolution": "K"}


def is_seed(key: str) -> bool:
    return key.rpartition(".")[2].rpartition("_")[2] == "seed"


def level(run: Run, key: str) -> str:
    return words.setting(run["varied"][key])


@dataclass(frozen=True)
class Scale:
    """Where each level of a varied value lies along the axis."""

    key: str
    unit: str
    places: dict[str, float]
    numeric: bool

    @classmethod
    def of(cls, key: str, runs: list[Run]) -> "Scale":
        values = {level(run, key): run["varied"][key] for run in runs}
        if all(type(value) in (int, float) for value in values.values()):
            return cls(key, _UNITS.get(key, ""), {name: float(value) for name, value in values.items()}, True)
        try:
            seconds = TypeAdapter(list[Duration]).validate_python(list(values.values()))
        except ValidationError:
            return cls(key, "", {name: place for place, name in enumerate(values)}, False)
        unit, size = ("h", HOUR) if max(seconds) > HOUR else ("min", 60)
        return cls(key, unit, {name: each / size for name, each in zip(values, seconds, strict=True)}, True)

    def place(self, run: Run) -> float:
        return self.places[level(run, self.key)]

    @property
    def binned(self) -> bool:
        return self.numeric and len(self.places) > MOST_LEVELS

    @property
    def logarithmic(self) -> bool:
        """Where the levels are spread more evenly by their ratios than by their differences."""
        places = np.sort(list(self.places.values()))
        if not self.numeric or places[0] <= 0 or places[-1] < 10 * places[0]:
            return False
        middle = float(np.median(places))
        return bool(middle < (math.sqrt(places[0] * places[-1]) + (places[0] + places[-1]) / 2) / 2)

    def groups(self, runs: list[Run]) -> list[list[Run]]:
        """In the order of the axis: by level, or in bins that hold equally many levels."""
        order = sorted(self.places, key=self.places.__getitem__)
        bins = {name: rank * _BINS // len(order) if self.binned else rank for rank, name in enumerate(order)}
        groups: dict[int, list[Run]] = {}
        for run in runs:
            groups.setdefault(bins[level(run, self.key)], []).append(run)
        return [groups[each] for each in sorted(groups)]


def estimate(runs: list[Run], figure: str) -> tuple[float, float]:
    """The mean, and half the width of its 95 % interval (Student's t), which is NaN without two seeds.

    Runs with the same seed are not independent, so each seed counts once, with the mean of its runs.
    """
    by_seed: dict[tuple[str, ...], list[float]] = {}
    for run in runs:
        if math.isfinite(run[figure]):
            by_seed.setdefault(tuple(level(run, key) for key in run["varied"] if is_seed(key)), []).append(run[figure])
    means = [sum(values) / len(values) for values in by_seed.values()]
    if len(means) < 2:
        return (means[0] if means else math.nan), math.nan
    from scipy.special import stdtrit

    error = np.std(means, ddof=1) / math.sqrt(len(means))
    return float(np.mean(means)), float(stdtrit(len(means) - 1, 0.975) * error)
