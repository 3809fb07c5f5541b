"""What happened in a run, a row for each step."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields

import numpy as np

from harness.units import Floats


@dataclass(slots=True)
class Trace:
    temperature: Floats
    """True air temperature at the step's start, K (zones)."""
    end_temperature: Floats
    """The same at its end."""
    request: Floats
    """Heat flow that the controller asked for, W (zones)."""
    delivered: Floats
    """Heat flow that arrived, W (zones); NaN where the building does not report it."""
    capacity: Floats
    energy: Floats
    """Electric, J."""
    controller_time: Floats
    """Seconds that the controller took."""
    total_heat: Floats = field(default_factory=lambda: np.empty(0))
    """The heat flow that arrived in all zones together, W. Some buildings report only this."""

    @classmethod
    def empty(cls, steps: int, zones: int) -> "Trace":
        temperature = np.full((steps + 1, zones), np.nan)
        request, delivered = np.zeros((steps, zones)), np.full((steps, zones), np.nan)
        capacity, energy, controller_time = np.zeros((3, steps))
        return cls(
            temperature[:-1],
            temperature[1:],
            request,
            delivered,
            capacity,
            energy,
            controller_time,
            delivered[:, 0] + 0,
        )

    @classmethod
    def joined(cls, parts: Sequence["Trace"]) -> "Trace":
        if len(parts) == 1:
            return parts[0]
        return cls(*(np.concatenate([getattr(part, each.name) for part in parts]) for each in fields(cls)))

    def __len__(self) -> int:
        return len(self.energy)
