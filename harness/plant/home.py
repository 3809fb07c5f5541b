"""Works out the parameters of `Harness.Buildings.Home` from a building's `home` table, and checks them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from harness.errors import InputError
from harness.plant.performance_map import hplib_points, performance_map
from harness.scenario.building import HOME_NAMES, BuildingSettings
from harness.scenario.home import HomeSettings
from harness.units import ZERO_CELSIUS, Floats


class _Preset(NamedTuple):
    """A house with one kind of emitter. The fields are parameters of the Modelica model."""

    cEmi: float
    hEmi: float
    hWat: float
    uAir: float
    uMas: float
    TSupMax: float
    QRat_flow: float


_PRESETS = {
    "floor": _Preset(130e3, 6.0, 4.0, 0.55, 0.35, ZERO_CELSIUS + 45, 6000.0),
    "radiators": _Preset(6e3, 2.0, 12.0, 0.80, 0.70, ZERO_CELSIUS + 60, 9000.0),
}
_AREAS, _AIR_TO_MASS, _TANK_LITRES, _TANK_LOSS = (65.0, 55.0, 30.0), 9.2, 250.0, 1.8
"""The model's defaults, in m², W/(m²·K), litres and W/K."""
_INNER_CONDUCTANCE = 2.7
"""Two zones exchange this many W/(m²·K), times the product of their areas over the home's area."""
_DESIGN_INDOORS, _SUPPLY_RESERVE = 20.0, 5.0
_PLAUSIBLE_LOSS = 0.1, 8.0
"""The range of a home's heat loss coefficient per floor area. [W/(m²·K)]"""
_MAY_BE_ZERO = {"GZon", "aSol", "uMas", "UATan", "yMin"}


def expanded(settings: BuildingSettings) -> BuildingSettings:
    """The same building with `home` replaced by what it stands for. The building's own `parameters` take precedence."""
    if not (home := settings.home):
        return settings
    areas = home.floor_areas or (_AREAS if settings.zones in (None, 3) else (50.0,) * (settings.zones or 0))
    values = _envelope(home, np.array(areas))
    if points := hplib_points(home.heat_pump, home.rated_heat_kw) if home.heat_pump else home.data_sheet:
        values |= performance_map(points)
    if home.tank_litres:
        size = home.tank_litres / _TANK_LITRES
        values |= {"VTan": home.tank_litres / 1000, "UATan": _TANK_LOSS * size ** (2 / 3)}
    sizes = {"nZon": len(areas)} if len(areas) != 3 else {}
    sizes |= {"nTab": len(values["TTab"])} if len(values.get("TTab", range(7))) != 7 else {}
    changes: dict[str, Any] = {
        "home": None,
        "model": HOME_NAMES[-1],
        "zones": None,
        "structure": sizes | settings.structure,
        "parameters": {name: np.asarray(value).tolist() for name, value in values.items()} | settings.parameters,
    }
    if home.tank_litres == 0:
        changes |= {"inputs": {"QTanReq_flow": 0, "QHotWat_flow": 0} | settings.inputs}
        changes |= {"tank_temperature": False, "tank_energy": False}
    return settings.model_copy(update=changes)


def _envelope(home: HomeSettings, areas: Floats) -> dict[str, Any]:
    """The preset's parameters, with its losses, emitters and heat pump scaled to what the table states."""
    preset, area = _PRESETS[home.emitters], areas.sum()
    design_difference = _DESIGN_INDOORS - home.design_outdoor_temperature
    usual = loss = preset.uAir + 1 / (1 / preset.uMas + 1 / _AIR_TO_MASS)
    if home.design_heat_load_kw:
        loss = 1000 * home.design_heat_load_kw / design_difference / area
    elif home.yearly_demand_kwh:
        loss = 1000 * home.yearly_demand_kwh / (24 * home.degree_days) / area
    if not _PLAUSIBLE_LOSS[0] <= loss <= _PLAUSIBLE_LOSS[1]:
        raise InputError(
            f"home: this gives a heat loss of {loss:.3g} W/K for each of its {area:g} m², and a house has between "
            f"{_PLAUSIBLE_LOSS[0]:g} and {_PLAUSIBLE_LOSS[1]:g}. Check `floor_areas`, and the heat load or demand."
        )
    values: dict[str, Any] = preset._asdict() | {"A": areas, "uAir": preset.uAir * loss / usual}
    values["uMas"] = 1 / (1 / (loss - values["uAir"]) - 1 / _AIR_TO_MASS)
    if tuple(areas) != _AREAS:
        values["GZon"] = _INNER_CONDUCTANCE * np.triu(np.outer(areas, areas), 1) / area
    needed = loss * design_difference * (1 / preset.hEmi + 1 / preset.hWat)
    if supply := home.design_supply_temperature:
        size = needed / (supply - _DESIGN_INDOORS)
        values |= {"hEmi": preset.hEmi * size, "hWat": preset.hWat * size}
        values["TSupMax"] = max(preset.TSupMax, ZERO_CELSIUS + supply + _SUPPLY_RESERVE)
    if home.highest_supply_temperature:
        values["TSupMax"] = ZERO_CELSIUS + home.highest_supply_temperature
    elif not supply and ZERO_CELSIUS + _DESIGN_INDOORS + needed > preset.TSupMax:
        raise InputError(
            f"home: for this heat load, the usual {home.emitters} emitters would need a supply of "
            f"{_DESIGN_INDOORS + needed:.0f} °C, and the heat pump gives {preset.TSupMax - ZERO_CELSIUS:.0f} °C. Give "
            "the `design_supply_temperature` that your emitters need, or `highest_supply_temperature`."
        )
    scaled = preset.QRat_flow * loss * area / (usual * sum(_AREAS))
    return values | {"QRat_flow": 1000 * home.rated_heat_kw if home.rated_heat_kw else scaled}


def check_values(place: str, values: Mapping[str, Any]) -> None:
    """Refuses parameters with which the home's equations have no meaning."""

    def fault(name: str, cause: str) -> InputError:
        return InputError(f"{place}.parameters.{name}: {cause}.")

    for name, value in values.items():
        if name not in _MAY_BE_ZERO and np.min(value) <= 0:
            raise fault(name, "it must be above zero")
        if name.startswith("T") and not ZERO_CELSIUS - 70 < np.min(value) <= np.max(value) < ZERO_CELSIUS + 100:
            raise fault(name, "temperatures are in K here, such as 293.15 for 20 °C")
    for lower, higher in (("TSupLow", "TSupHig"), ("TCol", "TTap"), ("TSupMin", "TSupMax")):
        if values[lower] >= values[higher]:
            raise fault(higher, f"it must be above {lower}")
    if np.any(np.diff(values["TTab"]) <= 0):
        raise fault("TTab", "the temperatures must rise from each to the next")
    low, high = 1 / values["COPLowTab"], 1 / values["COPHigTab"]
    if np.any(high < low):
        outdoor = values["TTab"][np.argmax(high < low)] - ZERO_CELSIUS
        raise fault("COPHigTab", f"at {outdoor:g} °C outdoors the COP rises with the supply temperature, as none does")
    if np.any(
        low + (high - low) * (values["TSupMin"] - values["TSupLow"]) / (values["TSupHig"] - values["TSupLow"]) <= 0
    ):
        raise fault("COPHigTab", "the COP falls so steeply that it would be infinite at the lowest supply temperature")
