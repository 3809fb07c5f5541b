"""Finds settings of a home that are in the wrong unit, or that have no effect."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from harness.plant import Building
from harness.scenario.key_effects import Verdicts, beside, changed, without
from harness.scenario.runs import Run
from harness.scenario.size import KILOWATTS, PERCENT, WATTS, Size

_DESIGN_DIFFERENCE = 32.0
"""A home's heat load is its loss at this many K between indoors and outdoors."""
_LEAST_LOSS = 0.18
"""No home loses less heat than this many W/K for each m² of floor. A passive house is a little above it."""
_SMALLEST_HOME = 10.0
_LARGEST_ROOM = 300.0
_LARGEST_HOME = 800.0
"""These three are floor areas in m²."""
_SQUARE_FOOT = 0.0929

_TANK_PARAMETERS = ("VTan", "UATan", "GTan", "TAmb", "TCol", "TTap", "TTan_start", "TTanSupMax")
_REPLACED_BY = {
    "floor_areas": "A",
    "tank_litres": "VTan",
    "rated_heat_kw": "QRat_flow",
    "highest_supply_temperature": "TSupMax",
}
"""Keys of `home`, each with the parameter that takes precedence over it."""

SIZES = (
    Size("building.home.tank_litres", "litres", 0, 5000, {}),
    Size("building.home.rated_heat_kw", "kW", 0.1, 20, KILOWATTS, "load"),
    Size("building.home.data_sheet.*.heat_kw", "kW", 0.1, 20, KILOWATTS, "load"),
    Size("building.home.data_sheet.*.supply", "°C, and not in °F", 0, 80, {}, "fixed"),
    Size("building.parameters.VTan", "m³", 0.01, 5, {"litres": 1e-3}),
    Size("building.parameters.QRat_flow", "W", 100, 20_000, WATTS, "load"),
    Size("building.parameters.aSol", "m² for each m² of floor", 0, 0.5, PERCENT, "fixed"),
    Size("building.parameters.capTab.*", "shares of the rated heat", 0, 10, PERCENT, "fixed"),
)


def heat_loss(values: Mapping[str, Any]) -> float:
    """The home's heat loss in W/K for each m² of floor: from the air, and through the mass."""
    return float(values["uAir"] + values["uMas"] * values["hMas"] / (values["uMas"] + values["hMas"]))


def heat_load(values: Mapping[str, Any]) -> float:
    """The home's heat load in W."""
    return heat_loss(values) * float(np.sum(values["A"])) * _DESIGN_DIFFERENCE


def floor_area_warnings(run: Run, building: Building) -> Iterator[str]:
    """Judges a home's area by its stated heat load or demand, and without one by the size of houses."""
    home = run.building_settings.home
    areas = np.atleast_1d(building.values["A"])
    total = areas.sum()
    place = f"buildings.{run.building}"
    key = f"{place}.parameters.A" if "A" in run.building_settings.parameters else f"{place}.home.floor_areas"
    in_feet = f"If the areas are in square feet, multiply them by {_SQUARE_FOOT}"
    stated = next((name for name in ("design_heat_load_kw", "yearly_demand_kwh") if getattr(home, name, None)), None)

    if stated and heat_loss(building.values) < _LEAST_LOSS:
        yield (
            f"{place}.home.{stated} is far too small for {total:,.0f} m² of floor, even in a passive house. "
            f"Check its unit, and that of {key}, which is m². {in_feet}."
        )
    elif not stated and total > _LARGEST_HOME and areas.max() > _LARGEST_ROOM:
        yield (
            f"{key} adds up to {total:,.0f} m², which is far too large for a home. {in_feet}. "
            f"If they are right, give {place}.home.design_heat_load_kw."
        )
    elif total < _SMALLEST_HOME:
        yield f"{key} adds up to {total:g} m², which is far too small for a home. Give each zone's floor area in m²."


def key_effects(run: Run, building: Building) -> Verdicts:
    place = f"buildings.{run.building}"
    parameters = run.building_settings.parameters
    home = run.building_settings.home
    if home is None:
        return

    for name in _TANK_PARAMETERS:
        if name in parameters:
            yield bool(building.mapping.hot_water), beside(f"{place}.parameters.{name}", "home.tank_litres = 0")
    for key, name in _REPLACED_BY.items():
        if getattr(home, key):
            yield name not in parameters, beside(f"{place}.home.{key}", f"parameters.{name}")
    if changed(home, "design_outdoor_temperature"):
        computes_curve = home.control and home.control.curve_slope is None and "sloCur" not in parameters
        is_used = bool(home.design_heat_load_kw or home.design_supply_temperature or computes_curve)
        needed = "`design_heat_load_kw` or `design_supply_temperature`"
        yield is_used, without(f"{place}.home.design_outdoor_temperature", needed)
