"""What a controller is told at the start of a step."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any, Protocol

from harness.core.conditions import Conditions
from harness.core.entries import Entry, takes_entries
from harness.core.units import Floats


class ForecastProvider(Protocol):
    """What is known of the future at each step."""

    known: Conditions
    """The true conditions. A controller may see the present row, and gets later rows only through `ahead`."""

    def ahead(self, index: int, steps: int) -> Conditions: ...

    def day_signal(self, index: int) -> Floats: ...


@takes_entries
@dataclass(slots=True)
class Observation:
    """What a controller knows at the start of a step. Temperatures are in K, heat and power in W."""

    index: int
    """Steps since the run began."""
    step: float
    """Length of a step in seconds."""
    temperature: Floats
    """Air temperature of each zone, as its sensor gives it."""
    capacity: float
    """The most heat that the heat pump can move now, for all zones together. Positive when cooling, too.

    It is NaN for a building that is driven by named inputs and states no capacity.
    """
    cooling: bool
    """True in a cooling season, when heat flows must be negative."""
    last_heat: Floats
    """Heat flow into each zone over the last step: as delivered where the building reports it, else as passed to it."""
    last_power: float
    """Mean electric power over the last step."""
    mass_temperature: Floats | None
    """Temperature of each zone's mass, where the scenario lets controllers know the whole state."""
    _forecaster: ForecastProvider
    readings: Mapping[str, float] = field(default_factory=dict)
    """What the sensors of the site's devices show, by name and in SI."""
    emitter_temperature: Floats | None = None
    """Temperature of each zone's radiator or heated floor, if the building reports it."""
    outputs: Mapping[str, Any] = field(default_factory=dict)
    """The FMU's outputs by name, in the FMU's own units. The name of an array gives all its elements."""

    tank_temperature = Entry[float]("readings", "tank_temperature")
    """Temperature of the hot-water tank, if the building has one. [K]"""
    battery_charge = Entry[float]("readings", "battery_charge")
    """The usable energy in the battery, if the site has one. [J]"""
    pv_power = Entry[float]("readings", "pv_power")
    """What the PV array can give in this step, if the site has one. [W]"""
    household_power = Entry[float]("readings", "household_power")
    """The household's electric load in this step, if the site has one. [W]"""

    @property
    def time(self) -> datetime:
        """The building's wall clock."""
        return datetime(1970, 1, 1) + timedelta(seconds=int(self._forecaster.known.clock[self.index]))

    @property
    def lower(self) -> Floats:
        """The lower comfort bound of each zone. [K]"""
        return self._forecaster.known.lower[self.index]

    @property
    def upper(self) -> Floats:
        """The upper comfort bound of each zone. [K]"""
        return self._forecaster.known.upper[self.index]

    @property
    def outdoor_temperature(self) -> float:
        """The outdoor air temperature. [K]"""
        return self._forecaster.known.outdoor_temperature.item(self.index)

    @property
    def irradiance(self) -> float:
        """The global horizontal irradiance. [W/m²]"""
        return self._forecaster.known.irradiance.item(self.index)

    @property
    def price(self) -> float:
        """The price of electricity under the scenario's tariff. [currency/kWh]"""
        return self._forecaster.known.price.item(self.index)

    @property
    def signal(self) -> float:
        """What the scenario asks controllers to follow: the price, unless it mixes in carbon intensity."""
        return self._forecaster.known.signal.item(self.index)

    @property
    def day_signal(self) -> Floats:
        """The signal over the current calendar day, sorted from low to high."""
        return self._forecaster.day_signal(self.index)

    @property
    def power_limit(self) -> float:
        """The electric power that the heat pump may draw now. A request that needs more is scaled down. [W]"""
        own_limit = self._forecaster.known.power_limit.item(self.index)
        return min(own_limit, self.readings.get("import_headroom", own_limit))

    def forecast(self, steps: int) -> Conditions:
        """The forecast of weather, prices, comfort bounds, limits, PV and loads, with the scenario's forecast errors.

        Parameters
        ----------
        steps : int
            The number of steps, starting with the present one.

        Returns
        -------
        Conditions
            Read-only arrays with a row for each step. They are shorter where the data ends.
        """
        return self._forecaster.ahead(self.index, steps)
