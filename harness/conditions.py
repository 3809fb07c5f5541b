"""What surrounds a building over time: weather, prices, comfort bands and limits, a row for each step."""

from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.units import Bools, Floats, Ints


class Level(IntEnum):
    """The comfort level behind a band. The published rules treat standby and eco apart."""

    STANDBY = 0
    COMFORT = 1
    MEDIUM = 2
    ECO = 3
    OTHER = 4


@dataclass(slots=True)
class Conditions:
    """Read-only arrays with a row for each step. Those with a column for each zone are marked (zones)."""

    time: Ints
    """Start of the step, in seconds since 1970, UTC."""
    clock: Ints
    """The same instant on the building's wall clock, so that `clock // 86400` numbers its calendar days."""
    outdoor_temperature: Floats
    """K."""
    irradiance: Floats
    """Global horizontal, W/m²."""
    price: Floats
    """What a kWh of electricity costs, in the data's currency."""
    signal: Floats
    """What controllers minimise, on the price's scale: the price, carbon intensity, or a mix."""
    lower: Floats
    """K (zones)."""
    upper: Floats
    """K (zones)."""
    level: NDArray[np.int8]
    """A `Level` (zones)."""
    cooling: Bools
    """True where the heat pump cools, and so cannot heat."""
    power_limit: Floats
    """Electric W; infinite where there is no limit."""
    carbon: Floats | None = None
    """g CO₂eq per kWh."""
    gains: Floats | None = None
    """Heat from occupants, W (zones)."""
    columns: dict[str, Floats] = field(default_factory=dict)
    """Further columns of the data, which feed inputs of the building."""
    feed_in_price: Floats | None = None
    """What a kWh earns when it is sold. Without it, a kWh sold earns `price`."""

    def __len__(self) -> int:
        return len(self.time)

    def rows(self, start: int, stop: int | None = None) -> "Conditions":
        """A view of some rows; shorter than asked where the data ends."""
        part = slice(start, stop)
        return Conditions(
            self.time[part],
            self.clock[part],
            self.outdoor_temperature[part],
            self.irradiance[part],
            self.price[part],
            self.signal[part],
            self.lower[part],
            self.upper[part],
            self.level[part],
            self.cooling[part],
            self.power_limit[part],
            None if self.carbon is None else self.carbon[part],
            None if self.gains is None else self.gains[part],
            {name: column[part] for name, column in self.columns.items()},
            None if self.feed_in_price is None else self.feed_in_price[part],
        )

    def freeze(self) -> "Conditions":
        """Stops a controller from changing the truth through a view of it."""
        values: list[Any] = [getattr(self, each.name) for each in fields(self)]
        for array in [*values, *self.columns.values()]:
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        return self
