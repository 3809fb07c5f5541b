"""The units that a building's signals may have."""

from typing import NamedTuple

from harness.units import HOUR, JOULES_PER_KWH, ZERO_CELSIUS

TEMPERATURE, POWER, ENERGY, IRRADIANCE, FRACTION = "temperature", "power", "energy", "irradiance", "fraction"


class Unit(NamedTuple):
    """A value in SI is `scale * value + offset`. The quantity is None for a unit that is of no use here."""

    name: str
    quantity: str | None
    scale: float = 1.0
    offset: float = 0.0

    def agrees(self, other: "Unit") -> bool:
        same_size = abs(self.scale / other.scale - 1) < 1e-4 and abs(self.offset - other.offset) < 1e-2
        return self.quantity == other.quantity and same_size


_SPELLINGS = {
    Unit("K", TEMPERATURE): "kelvin Kelvin degK",
    Unit("degC", TEMPERATURE, 1, ZERO_CELSIUS): "°C ℃ C Cel celsius Celsius deg_C",
    Unit("degF", TEMPERATURE, 5 / 9, ZERO_CELSIUS - 32 * 5 / 9): "°F ℉ F fahrenheit Fahrenheit deg_F",
    Unit("W", POWER): "watt Watt J/s",
    Unit("kW", POWER, 1e3): "",
    Unit("MW", POWER, 1e6): "",
    Unit("J", ENERGY): "Ws W.s joule Joule",
    Unit("kJ", ENERGY, 1e3): "",
    Unit("MJ", ENERGY, 1e6): "",
    Unit("Wh", ENERGY, HOUR): "W.h W*h",
    Unit("kWh", ENERGY, JOULES_PER_KWH): "kW.h kW*h",
    Unit("W/m2", IRRADIANCE): "W/m² W/m^2 W.m-2 W/(m2)",
    Unit("kW/m2", IRRADIANCE, 1e3): "kW/m² kW/m^2 kW.m-2",
    Unit("1", FRACTION): "-",
    Unit("%", FRACTION, 0.01): "percent",
}
_BY_NAME = {name: unit for unit, others in _SPELLINGS.items() for name in (unit.name, *others.split())}

BY_EXPONENTS = {(0, 0, 0, 1): TEMPERATURE, (1, 2, -3, 0): POWER, (1, 2, -2, 0): ENERGY, (1, 0, -3, 0): IRRADIANCE}
"""The quantity with these exponents of kg, m, s and K."""


def unit_named(name: str) -> Unit:
    return _BY_NAME.get(name.replace(" ", ""), Unit(name, None))


def units_of(quantity: str) -> list[Unit]:
    """SI first."""
    return [unit for unit in _SPELLINGS if unit.quantity == quantity]
