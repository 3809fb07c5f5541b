"""Least squares that starts from what is usual, and tells how far the data has narrowed each unknown."""

from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np
from scipy.optimize import least_squares

from harness.core.units import Floats

Source = Literal["fitted", "given", "not determined"]
_ROUNDS = 3
_OUTLIER = 2.5
"""A residual beyond this many standard deviations counts less than its square."""
_LEAST_NARROWING = 0.6
"""An unknown is determined if its standard error is at most this share of the spread that it had without the data."""


class Estimate(NamedTuple):
    value: float
    source: Source
    error: float = float("nan")
    """The standard error, in the value's unit."""

    def times(self, factor: float) -> "Estimate":
        return Estimate(self.value * factor, self.source, self.error * factor)


class Unknown(NamedTuple):
    """A figure's usual value, the standard deviation of houses about it, and its limits."""

    usual: float
    spread: float
    lowest: float
    highest: float


class Misfit(NamedTuple):
    """Residuals of one kind, in the order of time."""

    residuals: Floats
    least_noise: float
    """Their standard deviation counts as no less than this, since the model is not exact."""
    least_run: float = 1.0
    """At least this many in a row count as one independent value."""

    @property
    def noise(self) -> float:
        deviation = 1.2533 * np.mean(np.abs(self.residuals)) if len(self.residuals) else 0.0
        return max(float(deviation), self.least_noise)

    @property
    def run(self) -> float:
        """How many residuals in a row count as one, from the correlation of neighbours."""
        each = self.residuals
        correlation = np.clip(each[1:] @ each[:-1] / max(float(each @ each), 1e-12), 0, 0.95)
        return max(float((1 + correlation) / (1 - correlation)), self.least_run)


class Solution(NamedTuple):
    estimates: dict[str, Estimate]
    misfits: Sequence[Misfit]

    @property
    def values(self) -> dict[str, float]:
        return {name: each.value for name, each in self.estimates.items()}

    @property
    def noise(self) -> float:
        """The product of the misfits' noises, by which two solutions for the same data can be compared."""
        return float(np.prod([each.noise for each in self.misfits]))


def estimate(
    misfits: Callable[[dict[str, float]], Sequence[Misfit]], unknowns: Mapping[str, Unknown], given: Mapping[str, float]
) -> Solution:
    """The likeliest values of the unknowns that are not `given`. Each kind of residual is weighted by its own noise."""
    free = [name for name in unknowns if name not in given]
    estimates = {name: Estimate(value, "given") for name, value in given.items()}
    if not free:
        return Solution(estimates, misfits(dict(given)))
    usual, spread, lowest, highest = np.array([unknowns[name] for name in free]).T

    def at(distances: Floats) -> Sequence[Misfit]:
        return misfits({**given, **dict(zip(free, usual + spread * distances, strict=True))})

    def weighted(distances: Floats, scales: list[tuple[float, float]]) -> Floats:
        pairs = zip(at(distances), scales, strict=True)
        parts = [_softened(each.residuals / noise) / np.sqrt(run) for each, (noise, run) in pairs]
        return np.concatenate([*parts, distances])

    bounds = (lowest - usual) / spread, (highest - usual) / spread
    distances = np.clip(0, *bounds)
    for _ in range(_ROUNDS):
        scales = [(each.noise, each.run) for each in at(distances)]
        found = least_squares(weighted, distances, bounds=bounds, args=(scales,), ftol=1e-5, max_nfev=30)
        distances = found.x

    narrowing = np.sqrt(np.linalg.inv(found.jac.T @ found.jac).diagonal())
    for index, name in enumerate(free):
        source: Source = "fitted" if narrowing[index] <= _LEAST_NARROWING else "not determined"
        value = usual[index] + spread[index] * distances[index]
        estimates[name] = Estimate(float(value), source, float(spread[index] * narrowing[index]))
    return Solution(estimates, at(distances))


def mean_of(values: Floats) -> Estimate:
    """The mean of values in the order of time, with a standard error that allows for their correlation."""
    run = Misfit(values - values.mean(), 0).run
    return Estimate(float(values.mean()), "fitted", float(values.std() * np.sqrt(run / len(values))))


def _softened(residuals: Floats) -> Floats:
    """Values whose squares are Huber's loss."""
    size = np.abs(residuals)
    inner = np.minimum(size, _OUTLIER)
    return np.sign(residuals) * np.sqrt(inner * (2 * size - inner))
