"""Warns of sizes that are far out of proportion to the building, and names the unit that was probably meant."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from harness.core.physical_units import CURRENCIES
from harness.plant import Building
from harness.scenario.runs import Run
from harness.scenario.size import KILOWATTS, PERCENT, WATTS, Size

_HOUSE_LOAD = 10.0
"""The heat load in kW of a large house."""


_PEAK_WATTS = {"Wp": 1e-3, "MWp": 1e3}
_YEARLY = {"Wh": 1e-3, "MWh, or has a point between its thousands": 1e3, "kWh a month": 12}
_PRICES = {"cents": 0.01, "a price for each MWh": 1e-3, "a price for each Wh": 1e3}
_PER_KWH = "{currency}/kWh"
_DIFFERENCE = "K, as a difference of temperatures"

SIZES = (
    Size("site.pv.kwp", "kWp", 0.1, 200, _PEAK_WATTS),
    Size("site.pv.faces.*.kwp", "kWp", 0.1, 200, _PEAK_WATTS),
    Size("site.pv.inverter_kw", "kW", 0.1, 200, KILOWATTS),
    Size("site.import_limit_kw", "kW", 0.05, 100, KILOWATTS),
    Size("site.battery.capacity_kwh", "kWh", 0.2, 300, {"Wh": 1e-3, "MWh": 1e3}),
    Size("site.battery.power_kw", "kW", 0.1, 100, KILOWATTS),
    Size("site.export_limit_kw", "kW", 0.05, 100, KILOWATTS),
    Size("power_limits.*.kw", "kW", 0.05, 100, KILOWATTS),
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
    Size("comfort.gain_per_person", "W", 5, math.inf, WATTS, "fixed"),
    Size("controller.margin", _DIFFERENCE, 0, 10, {}, "fixed"),
    Size("controller.deadband", _DIFFERENCE, 0, 10, {}, "fixed"),
    Size("controller.tank_margin", _DIFFERENCE, 0, 30, {}, "fixed"),
    Size("building.capacity", "W", 100, math.inf, WATTS, "fixed"),
    Size("building.cooling_capacity", "W", 100, math.inf, WATTS, "fixed"),
    Size("building.zone_capacity.*", "W", 30, math.inf, WATTS, "fixed"),
    Size("building.cop", "W of heat for each W of electricity", 0, 20, PERCENT, "fixed"),
    Size("building.cooling_cop", "W of heat for each W of electricity", 0, 40, PERCENT, "fixed"),
)


def warnings(run: Run, building: Building, currency: str, capacity: float | None) -> list[str]:
    """`capacity` is the heat pump's greatest in W, if the run has shown it. It stands for the size of a building
    whose heat load is not known.
    """
    watts = building.heat_load or capacity
    load = watts / 1000 if watts else None

    found = building.setting_warnings(run)
    for size in SIZES + building.sizes:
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
