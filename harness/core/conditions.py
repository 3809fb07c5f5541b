"""A building's boundary conditions over time: weather, prices, comfort bands and limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness.core.entries import Entry, takes_entries
from harness.core.units import Bools, Floats, Ints

LOGGED_TEMPERATURE = "logged_temperature"
"""In a run on a house's log, this one of `Conditions.columns` has its room temperature, without gaps. [K]"""


class Level(IntEnum):
    """The comfort level behind a band. The published rules treat standby and eco apart."""

    STANDBY = 0
    COMFORT = 1
    MEDIUM = 2
    ECO = 3
    OTHER = 4


def band_violation(temperature: Floats | float, lower: Floats | float, upper: Floats | float) -> Floats:
    """The distance in K by which a temperature is outside its band, or 0 inside it."""
    return np.maximum(np.maximum(lower - temperature, temperature - upper), 0.0)


@takes_entries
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
    loads: dict[str, Floats] = field(default_factory=dict)
    """The devices' demands by name. A forecast with errors takes them to repeat the day before. [W]"""
    generation: dict[str, Floats] = field(default_factory=dict)
    """What the devices can generate, by name. A forecast of it has the error of the sun's. [W]"""
    limits: dict[str, tuple[float, float]] = field(default_factory=dict)
    """The lower and the upper bound in every step of a device's series or reading, by its name."""
    export_limit: float = math.inf
    """The most power that may be fed into the grid, in every step. [W]"""
    import_limit: float = math.inf
    """The most power that may be drawn from the grid, in every step. [W]"""
    curtails: bool = False
    """Whether nothing may be fed into the grid while the feed-in price is negative."""

    household_power = Entry[Floats]("loads", "household_power")
    """The household's electric load, or None without one. [W]"""
    hot_water = Entry[Floats]("loads", "hot_water")
    """The demand for hot water, or None without a tank. [W]"""
    pv_power = Entry[Floats]("generation", "pv_power")
    """What the PV array can give, or None without one. [W]"""
    tank_band = Entry[tuple[float, float]]("limits", "tank_temperature")
    """The tank's lower and upper bound, or None without a tank. [K]"""

    @classmethod
    def of_weather(
        cls, step: float, zones: int, outdoor_temperature: Floats, irradiance: Floats, **others: Any
    ) -> "Conditions":
        """The conditions of an experiment, with steps of so many seconds. `others` are further fields.

        By default the building is heated, and has no prices, no comfort band and no limits.
        """
        rows = len(irradiance)
        time = (step * np.arange(rows)).astype(np.int64)
        plain = cls(
            time=time,
            clock=time,
            outdoor_temperature=outdoor_temperature,
            irradiance=irradiance,
            price=np.zeros(rows),
            signal=np.zeros(rows),
            lower=np.broadcast_to(-np.inf, (rows, zones)),
            upper=np.broadcast_to(np.inf, (rows, zones)),
            level=np.broadcast_to(np.int8(Level.OTHER), (rows, zones)),
            cooling=np.zeros(rows, bool),
            power_limit=np.full(rows, np.inf),
        )
        return replace(plain, **others)

    def __len__(self) -> int:
        return len(self.time)

    def series(self, name: str) -> Floats:
        """One of the `loads`, or of the `generation`."""
        return self.loads[name] if name in self.loads else self.generation[name]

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
            self.columns and {name: column[part] for name, column in self.columns.items()},
            None if self.feed_in_price is None else self.feed_in_price[part],
            self.loads and {name: series[part] for name, series in self.loads.items()},
            self.generation and {name: series[part] for name, series in self.generation.items()},
            self.limits,
            self.export_limit,
            self.import_limit,
            self.curtails,
        )

    def transformed(self, change: Callable[..., NDArray[Any]], *others: "Conditions") -> "Conditions":
        """A copy in which `change` has been applied to each array, together with the same array of any others."""
        changed: dict[str, Any] = {}
        for name in (each.name for each in fields(self) if each.name != "limits"):
            own, *theirs = (getattr(each, name) for each in (self, *others))
            if isinstance(own, np.ndarray):
                changed[name] = change(own, *theirs)
            elif isinstance(own, dict):
                changed[name] = {key: change(array, *(each[key] for each in theirs)) for key, array in own.items()}
        return replace(self, **changed)

    def preceded_by(self, earlier: "Conditions") -> "Conditions":
        """A copy with the rows of `earlier` in front."""
        return self.transformed(lambda own, before: np.concatenate([before, own]), earlier)

    def freeze(self) -> "Conditions":
        """Makes the arrays read-only, so that a controller cannot change the simulation's inputs through a forecast."""

        def frozen(array: NDArray[Any]) -> NDArray[Any]:
            array.flags.writeable = False
            return array

        return self.transformed(frozen)
