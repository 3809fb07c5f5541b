"""Warns of sizes that are far out of proportion to the building, and names the unit that was probably meant."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import BaseModel

from harness.physical_units import CURRENCIES
from harness.plant import Building
from harness.scenario.runs import Run

_HOUSE_LOAD = 10.0
"""The heat load in kW of a large house."""
_DESIGN_DIFFERENCE = 32.0
"""A home's heat load is its loss at this many K between indoors and outdoors."""
_LEAST_LOSS = 0.18
"""No home loses less heat than this many W/K for each m² of floor. A passive house is a little above it."""
_SMALLEST_HOME = 10.0
_LARGEST_ROOM = 300.0
_LARGEST_HOME = 800.0
"""These three are floor areas in m²."""
_SQUARE_FOOT = 0.0929


class Size(NamedTuple):
    """The plausible range of a key. Zero is always plausible, since it switches something off."""

    key: str
    """Its path in the settings. A `*` is each entry of a list, and `building`, `comfort` or `controller` the run's."""
    unit: str
    least: float
    most: float
    mistaken: Mapping[str, float]
    """The units that people use by mistake, each with the factor that converts it. The first that fits is named."""
    scale: Literal["house", "load", "money", "fixed"] = "house"
    """With "house", `most` grows with a building that is larger than a house. With "load", both limits are for each kW
    of the building's heat load, and with "money" they are in euros."""


_KILOWATTS = {"W": 1e-3, "MW": 1e3}
_WATTS = {"kW": 1e3}
_PEAK_WATTS = {"Wp": 1e-3, "MWp": 1e3}
_YEARLY = {"Wh": 1e-3, "MWh, or has a point between its thousands": 1e3, "kWh a month": 12}
_PRICES = {"cents": 0.01, "a price for each MWh": 1e-3, "a price for each Wh": 1e3}
_PERCENT = {"percent": 0.01}
_PER_KWH = "{currency}/kWh"
_DIFFERENCE = "K, as a difference of temperatures"

SIZES = (
    Size("site.pv.kwp", "kWp", 0.1, 200, _PEAK_WATTS),
    Size("site.pv.faces.*.kwp", "kWp", 0.1, 200, _PEAK_WATTS),
    Size("site.pv.inverter_kw", "kW", 0.1, 200, _KILOWATTS),
    Size("site.import_limit_kw", "kW", 0.05, 100, _KILOWATTS),
    Size("site.battery.capacity_kwh", "kWh", 0.2, 300, {"Wh": 1e-3, "MWh": 1e3}),
    Size("site.battery.power_kw", "kW", 0.1, 100, _KILOWATTS),
    Size("site.export_limit_kw", "kW", 0.05, 100, _KILOWATTS),
    Size("power_limits.*.kw", "kW", 0.05, 100, _KILOWATTS),
    Size("site.household.yearly_kwh", "kWh a year", 200, 100_000, _YEARLY),
    Size("site.hot_water.yearly_kwh", "kWh a year", 200, 30_000, _YEARLY),
    Size("site.pv.losses", "shares of 1 that are lost", 0, 0.6, {}, "fixed"),
    Size("site.battery.efficiency", "shares of 1 that are kept", 0.4, 1, {}, "fixed"),
    Size("tariff.price", _PER_KWH, 0.002, 1.5, _PRICES, "money"),
    Size("tariff.surcharge", _PER_KWH, 0, 1, _PRICES, "money"),
    Size("tariff.feed_in", _PER_KWH, 0.0005, 1, _PRICES, "money"),
    Size("tariff.periods.*.price", _PER_KWH, 0.002, 2, _PRICES, "money"),
    Size("tariff.periods.*.surcharge", _PER_KWH, 0, 1.5, _PRICES, "money"),
    Size("signal.carbon_price", "{currency}/t", 1, math.inf, {"a price for each kg": 1e3}, "money"),
    Size("comfort.gain_per_person", "W", 5, math.inf, _WATTS, "fixed"),
    Size("controller.margin", _DIFFERENCE, 0, 10, {}, "fixed"),
    Size("controller.deadband", _DIFFERENCE, 0, 10, {}, "fixed"),
    Size("controller.tank_margin", _DIFFERENCE, 0, 30, {}, "fixed"),
    Size("building.capacity", "W", 100, math.inf, _WATTS, "fixed"),
    Size("building.cooling_capacity", "W", 100, math.inf, _WATTS, "fixed"),
    Size("building.zone_capacity.*", "W", 30, math.inf, _WATTS, "fixed"),
    Size("building.cop", "W of heat for each W of electricity", 0, 20, _PERCENT, "fixed"),
    Size("building.cooling_cop", "W of heat for each W of electricity", 0, 40, _PERCENT, "fixed"),
    Size("building.home.tank_litres", "litres", 0, 5000, {}),
    Size("building.home.rated_heat_kw", "kW", 0.1, 20, _KILOWATTS, "load"),
    Size("building.home.data_sheet.*.heat_kw", "kW", 0.1, 20, _KILOWATTS, "load"),
    Size("building.home.data_sheet.*.supply", "°C, and not in °F", 0, 80, {}, "fixed"),
)

HOME_SIZES = (
    Size("building.parameters.VTan", "m³", 0.01, 5, {"litres": 1e-3}),
    Size("building.parameters.QRat_flow", "W", 100, 20_000, _WATTS, "load"),
    Size("building.parameters.aSol", "m² for each m² of floor", 0, 0.5, _PERCENT, "fixed"),
    Size("building.parameters.capTab.*", "shares of the rated heat", 0, 10, _PERCENT, "fixed"),
)
"""These parameters mean something else in another model."""


def warnings(run: Run, building: Building, currency: str, capacity: float | None) -> list[str]:
    """`capacity` is the heat pump's greatest in W, if the run has shown it. It stands for the size of any building
    but the bundled home, whose heat load is known.
    """
    is_home = building.settings.is_home
    load = _heat_load(building.values) if is_home else capacity and capacity / 1000

    found = list(_floor_area(run, building)) if is_home else []
    for size in SIZES + HOME_SIZES if is_home else SIZES:
        least, most = _limits(size, load, currency)
        unit = size.unit.format(currency=currency)
        values = _given(run, size.key)
        wrong = next(((key, value) for key, value in values if value and not least <= abs(value) <= most), None)
        if wrong:
            key, value = wrong
            found.append(_message(key, value, unit, least, most, size.mistaken))

    return found


def _limits(size: Size, load: float | None, currency: str) -> tuple[float, float]:
    """A limit that depends on an unknown load or currency is left open."""
    if size.scale == "house":
        return size.least, size.most * max(load / _HOUSE_LOAD, 1) if load else math.inf

    factor = {"load": load, "money": CURRENCIES.get(currency), "fixed": 1}[size.scale]
    return (size.least * factor, size.most * factor) if factor else (0, math.inf)


def _message(key: str, value: float, unit: str, least: float, most: float, mistaken: Mapping[str, float]) -> str:
    finding = f"{key} = {value:.10g} is far too {'large' if abs(value) > most else 'small'}. The key is in {unit}"
    for name, factor in mistaken.items():
        if least <= abs(value) * factor <= most:
            return f"{finding}, and this looks like {name}. If so, write {value * factor:.10g}."

    limit = f"at most {most:,.6g}" if abs(value) > most else f"at least {least:,.6g}"
    return f"{finding}, and {limit} is plausible for this building."


def _given(run: Run, key: str) -> Iterator[tuple[str, float]]:
    """The numbers that the scenario has at a `Size`'s key, each with its own dotted key."""
    own_tables = {
        "building": (f"buildings.{run.building}", run.building_settings),
        "comfort": (f"comfort.{run.comfort}", run.comfort_settings),
        "controller": (f"controllers.{run.controller}", run.controller_settings),
    }
    first, *rest = key.split(".")
    place, table = own_tables.get(first) or (first, getattr(run.settings, first))
    return _numbers(place, table, rest)


def _numbers(place: str, value: Any, path: Sequence[str]) -> Iterator[tuple[str, float]]:
    if isinstance(value, int | float) and not isinstance(value, bool):
        yield place, value
    elif isinstance(value, tuple) and not path:  # rows of outdoor temperature and value
        yield from ((f"{place}.{index}.1", row[1]) for index, row in enumerate(value) if isinstance(row, tuple))
    elif isinstance(value, tuple):
        for index, entry in enumerate(value):
            yield from _numbers(f"{place}.{index}", entry, path[1:])
    elif isinstance(value, dict) and path:
        yield from _numbers(f"{place}.{path[0]}", value.get(path[0]), path[1:])
    elif isinstance(value, BaseModel) and path:
        field = type(value).model_fields.get(path[0])
        entry = getattr(value, path[0], None)
        if field is None or entry != field.default:
            yield from _numbers(f"{place}.{path[0]}", entry, path[1:])


def _heat_loss(values: Mapping[str, Any]) -> float:
    """The bundled home's heat loss in W/K for each m² of floor: from the air, and through the mass."""
    return float(values["uAir"] + values["uMas"] * values["hMas"] / (values["uMas"] + values["hMas"]))


def _heat_load(values: Mapping[str, Any]) -> float:
    """The bundled home's heat load in kW."""
    return _heat_loss(values) * float(np.sum(values["A"])) * _DESIGN_DIFFERENCE / 1000


def _floor_area(run: Run, building: Building) -> Iterator[str]:
    """Judges a home's area by its stated heat load or demand, and without one by the size of houses."""
    home = run.building_settings.home
    areas = np.atleast_1d(building.values["A"])
    total = areas.sum()
    place = f"buildings.{run.building}"
    key = f"{place}.parameters.A" if "A" in run.building_settings.parameters else f"{place}.home.floor_areas"
    in_feet = f"If the areas are in square feet, multiply them by {_SQUARE_FOOT}"
    stated = next((name for name in ("design_heat_load_kw", "yearly_demand_kwh") if getattr(home, name, None)), None)

    if stated and _heat_loss(building.values) < _LEAST_LOSS:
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
