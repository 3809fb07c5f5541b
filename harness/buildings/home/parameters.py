"""Works out the parameters of `Harness.Buildings.Home` from a building's `home` table."""

from typing import Any, NamedTuple

import numpy as np

from harness.buildings.home.hplib_database import hplib_parameters
from harness.buildings.home.performance_map import performance_map
from harness.core.units import ZERO_CELSIUS, Floats
from harness.scenario.home import HomeSettings


class _Preset(NamedTuple):
    """A house with one kind of emitter. The fields are parameters of the Modelica model."""

    cEmi: float
    hEmi: float
    hWat: float
    uAir: float
    uMas: float
    TSupMax: float
    QRat_flow: float

    @property
    def loss(self) -> float:
        """The heat loss coefficient per floor area. [W/(m²·K)]"""
        return self.uAir + 1 / (1 / self.uMas + 1 / AIR_TO_MASS)

    @property
    def resistance(self) -> float:
        """From the supply water to the air. [m²·K/W]"""
        return 1 / self.hEmi + 1 / self.hWat


PRESETS = {
    "floor": _Preset(130e3, 6.0, 4.0, 0.55, 0.35, ZERO_CELSIUS + 45, 6000.0),
    "radiators": _Preset(6e3, 2.0, 12.0, 0.80, 0.70, ZERO_CELSIUS + 60, 9000.0),
}
_AREAS = (65.0, 55.0, 30.0)
"""The model's default floor area of each zone. [m²]"""
AIR_TO_MASS = 9.2
"""The model's default conductance between a zone's air and its mass, per floor area. [W/(m²·K)]"""
_TANK_LITRES = 250.0
"""The model's default volume of the tank."""
TANK_LOSS = 1.8
"""The heat loss coefficient of a tank of that volume. [W/K]"""
_INNER_CONDUCTANCE = 2.7
"""Two zones exchange this many W/(m²·K), times the product of their areas over the home's area."""
DESIGN_INDOORS = 20.0
_SUPPLY_RESERVE = 5.0
_PLAUSIBLE_LOSS = 0.1, 8.0
"""The range of a home's heat loss coefficient per floor area. [W/(m²·K)]"""


def home_parameters(home: HomeSettings, zones: int | None = None) -> dict[str, Any]:
    """The Modelica parameters that the table stands for, in SI. It raises ValueError if no such home can exist.

    Without `floor_areas`, a number of `zones` other than three gives each 50 m².
    """
    areas = home.floor_areas or (_AREAS if zones in (None, len(_AREAS)) else (50.0,) * (zones or 0))
    values = _envelope(home, np.array(areas))
    if home.heat_pump:
        values |= hplib_parameters(home.heat_pump, home.rated_heat_kw)
    elif home.data_sheet:
        values |= performance_map(home.data_sheet)
    if home.tank_litres:
        size = home.tank_litres / _TANK_LITRES
        values |= {"VTan": home.tank_litres / 1000, "UATan": TANK_LOSS * size ** (2 / 3)}
    return values


def _envelope(home: HomeSettings, areas: Floats) -> dict[str, Any]:
    """The preset's parameters, with its losses, emitters and heat pump scaled to what the table states."""
    preset = PRESETS[home.emitters]
    area = areas.sum()
    design_difference = DESIGN_INDOORS - home.design_outdoor_temperature
    usual = loss = preset.loss
    if home.design_heat_load_kw:
        loss = 1000 * home.design_heat_load_kw / design_difference / area
    elif home.yearly_demand_kwh:
        loss = 1000 * home.yearly_demand_kwh / (24 * home.degree_days) / area
    if not _PLAUSIBLE_LOSS[0] <= loss <= _PLAUSIBLE_LOSS[1]:
        raise ValueError(
            f"this gives a heat loss of {loss:.3g} W/K for each of its {area:g} m², and a house has between "
            f"{_PLAUSIBLE_LOSS[0]:g} and {_PLAUSIBLE_LOSS[1]:g}. Check `floor_areas`, and the heat load or demand"
        )
    values: dict[str, Any] = preset._asdict() | {"A": areas, "uAir": preset.uAir * loss / usual}
    values["uMas"] = 1 / (1 / (loss - values["uAir"]) - 1 / AIR_TO_MASS)
    if len(areas) > 1 and tuple(areas) != _AREAS:
        values["GZon"] = _INNER_CONDUCTANCE * np.triu(np.outer(areas, areas), 1) / area
    needed = loss * design_difference * preset.resistance
    if supply := home.design_supply_temperature:
        size = needed / (supply - DESIGN_INDOORS)
        values |= {"hEmi": preset.hEmi * size, "hWat": preset.hWat * size}
        values["TSupMax"] = max(preset.TSupMax, ZERO_CELSIUS + supply + _SUPPLY_RESERVE)
    if home.highest_supply_temperature:
        values["TSupMax"] = ZERO_CELSIUS + home.highest_supply_temperature
    elif not supply and ZERO_CELSIUS + DESIGN_INDOORS + needed > preset.TSupMax:
        raise ValueError(
            f"for this heat load in {area:g} m², the usual {home.emitters} emitters would need a supply of "
            f"{DESIGN_INDOORS + needed:.0f} °C, and the heat pump gives {preset.TSupMax - ZERO_CELSIUS:.0f} °C. Give "
            "the `design_supply_temperature` that your emitters need, or `highest_supply_temperature`"
        )
    scaled = preset.QRat_flow * loss * area / (usual * sum(_AREAS))
    return values | {"QRat_flow": 1000 * home.rated_heat_kw if home.rated_heat_kw else scaled}
