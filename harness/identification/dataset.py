"""What was measured on a building, in an experiment or in use."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from harness.core.units import Bools, Floats


@dataclass(frozen=True, eq=False)
class Dataset:
    """Time series in SI units, with a row for each step. A row that was not measured is NaN.

    Air temperatures are samples at the step's start, and all other values are means over the step.
    """

    step: float
    temperature: Floats
    """The air temperature, with a column for each zone."""
    request: Floats
    """The requested heat, with a column for each zone. It is negative when cooling."""
    outdoor_temperature: Floats
    irradiance: Floats
    power: Floats
    """The heat pump's electric power."""
    cooling: Bools
    delivered: Floats | None = None
    """The heat that the building reports, with a column for each zone."""
    gains: Floats | None = None
    """The internal gains, with a column for each zone."""
    shared: bool = False
    """True if one input serves all zones, so that only the sum of their heat counts."""
    sensor_deviation: float = 0.0
    columns: Mapping[str, Floats] = field(default_factory=dict)
    """Further measured disturbances, by name."""
    supply_temperature: Floats | None = None
    supply_setpoint: Floats | None = None
    """The supply set-point, if the building has one beside the zones' valves."""
    capacity: Floats | None = None
    """The capacity that the building states, at the step's start."""

    def __len__(self) -> int:
        return len(self.temperature)

    @property
    def zones(self) -> int:
        return self.temperature.shape[1]

    def rows(self, start: int, stop: int | None = None) -> Self:
        arrays: dict[str, Any] = {name: each for name, each in vars(self).items() if isinstance(each, np.ndarray)}
        columns = {name: each[start:stop] for name, each in self.columns.items()}
        return replace(self, columns=columns, **{name: each[start:stop] for name, each in arrays.items()})

    @property
    def measured(self) -> Bools:
        columns = [self.temperature, self.request, self.outdoor_temperature, self.irradiance, *self.columns.values()]
        columns += [each for each in (self.delivered, self.gains) if each is not None]
        return np.isfinite(np.column_stack(columns).sum(axis=1))

    def segments(self, shortest: float) -> list[Self]:
        """Returns the parts between gaps that last at least this many seconds."""
        edges = np.flatnonzero(np.diff(np.r_[False, self.measured, False])).reshape(-1, 2)
        return [self.rows(start, stop) for start, stop in edges if (stop - start) * self.step >= shortest]

    @property
    def heat(self) -> Floats:
        """The model's heat input in W: the delivered heat if it is reported, and else the request."""
        return self.request if self.delivered is None else self.delivered
