"""What was measured on a building, in an experiment or in use."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from harness.units import Bools, Floats


@dataclass(frozen=True, eq=False)
class Dataset:
    """A row for each step, in SI units. Temperatures are those at the step's start, and all else is its mean.

    A row that was not measured is NaN.
    """

    step: float
    temperature: Floats
    """(zones)"""
    request: Floats
    """Heat asked for, negative when cooling (zones)."""
    outdoor_temperature: Floats
    irradiance: Floats
    power: Floats
    """Electric."""
    cooling: Bools
    delivered: Floats | None = None
    """Heat as the building reports it (zones)."""
    gains: Floats | None = None
    """(zones)"""
    shared: bool = False
    """True if one input serves all zones, so that only the sum of their heat counts."""
    sensor_deviation: float = 0.0

    def __len__(self) -> int:
        return len(self.temperature)

    @property
    def zones(self) -> int:
        return self.temperature.shape[1]

    def rows(self, start: int, stop: int | None = None) -> Self:
        arrays: dict[str, Any] = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        return replace(self, **{name: each[start:stop] for name, each in arrays.items()})

    @property
    def measured(self) -> Bools:
        columns = [self.temperature, self.request, self.outdoor_temperature, self.irradiance]
        columns += [each for each in (self.delivered, self.gains) if each is not None]
        return np.isfinite(np.column_stack(columns).sum(axis=1))

    def stretches(self, shortest: float) -> list[Self]:
        """The parts between gaps that last at least this many seconds."""
        edges = np.flatnonzero(np.diff(np.r_[False, self.measured, False])).reshape(-1, 2)
        return [self.rows(start, stop) for start, stop in edges if (stop - start) * self.step >= shortest]

    @property
    def heat(self) -> Floats:
        """What drives the model."""
        return self.request if self.delivered is None else self.delivered
