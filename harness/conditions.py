"""A building's boundary conditions over time: weather, prices, comfort bands and limits."""

import math
from dataclasses import dataclass, field, fields, replace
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
    """The outdoor air temperature. [K]"""
    irradiance: Floats
    """The global horizontal irradiance. [W/m²]"""
    price: Floats
    """What a kWh of electricity costs, in the data's currency."""
    signal: Floats
    """What controllers minimise, on the price's scale: the price, carbon intensity, or a mix."""
    lower: Floats
    """The lower comfort bound (zones). [K]"""
    upper: Floats
    """The upper comfort bound (zones). [K]"""
    level: NDArray[np.int8]
    """The comfort `Level` (zones)."""
    cooling: Bools
    """True where the heat pump cools, and so cannot heat."""
    power_limit: Floats
    """The most electric power that may be drawn. It is infinite where there is no limit. [W]"""
    carbon: Floats | None = None
    """The grid's carbon intensity. [g CO₂eq/kWh]"""
    gains: Floats | None = None
    """The known internal gains, such as the heat from occupants (zones). [W]"""
    columns: dict[str, Floats] = field(default_factory=dict)
    """The columns of the data that feed inputs of the building, and the building's `disturbances`."""
    feed_in_price: Floats | None = None
    """What a kWh earns when it is sold. Without it, a kWh sold earns `price`."""
    household_power: Floats | None = None
    """The electric load of everything but the heat pump and the battery. [W]"""
    pv_power: Floats | None = None
    """What the PV array can give, before any curtailment. [W]"""
    hot_water: Floats | None = None
    """The demand for hot water, as the heat that it draws from the tank. [W]"""
    export_limit: float = math.inf
    """The most power that may be fed into the grid, in every step. [W]"""
    tank_band: tuple[float, float] | None = None
    """The tank's lower and upper bound, in every step. [K]"""
    import_limit: float = math.inf
    """The most power that may be drawn from the grid, in every step. [W]"""
    inverter_limit: float = math.inf
    """The most power that the PV inverter gives. `pv_power` is within it. [W]"""
    curtails: bool = False
    """Whether nothing may be fed into the grid while the feed-in price is negative."""

    def __len__(self) -> int:
        return len(self.time)

    @property
    def limits_heat_pump(self) -> bool:
        """Whether a power limit or the import limit may cut the heat pump's power in any step."""
        return self.import_limit < math.inf or bool(np.isfinite(self.power_limit).any())

    def allowed_export(self) -> Floats:
        """The most power that may be fed into the grid in each step. [W]"""
        allowed = np.full(len(self), self.export_limit, dtype=float)
        if self.curtails and self.feed_in_price is not None:
            allowed[self.feed_in_price < 0] = 0.0
        return allowed

    def rows(self, start: int, stop: int | None = None) -> "Conditions":
        """A view of the rows from `start` up to `stop`. It is shorter where the data ends before that."""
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
            None if self.household_power is None else self.household_power[part],
            None if self.pv_power is None else self.pv_power[part],
            None if self.hot_water is None else self.hot_water[part],
            self.export_limit,
            self.tank_band,
            self.import_limit,
            self.inverter_limit,
            self.curtails,
        )

    def preceded_by(self, earlier: "Conditions") -> "Conditions":
        """A copy with the rows of `earlier` in front."""
        pairs = {each.name: (getattr(earlier, each.name), getattr(self, each.name)) for each in fields(self)}
        arrays: dict[str, Any] = {
            name: np.concatenate(pair) for name, pair in pairs.items() if isinstance(pair[0], np.ndarray)
        }
        columns = {name: np.concatenate([earlier.columns[name], column]) for name, column in self.columns.items()}
        return replace(self, **arrays, columns=columns)

    def freeze(self) -> "Conditions":
        """Makes the arrays read-only, so that a controller cannot change the simulation's inputs through a forecast."""
        values: list[Any] = [getattr(self, each.name) for each in fields(self)]
        for array in [*values, *self.columns.values()]:
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        return self
