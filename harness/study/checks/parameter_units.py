"""Warns of values for a model's parameters and inputs that are in another unit than the model declares.

Nothing is known of a model but its own default values, so those stand for the size of the building.
"""

from typing import Any

import numpy as np

from harness.core.units import ZERO_CELSIUS
from harness.fmi.model_description import Variable
from harness.plant import Building
from harness.scenario.runs import Run

_MISTAKEN: dict[str, dict[str, float]] = {
    "W": {"kW": 1e3},
    "kW": {"W": 1e-3},
    "J": {"kJ": 1e3, "kWh": 3.6e6},
    "J/K": {"kJ/K": 1e3, "MJ/K or kWh/K": 1e6},
    "J/(m2.K)": {"kJ/(m²·K) or Wh/(m²·K)": 1e3},
    "J/(kg.K)": {"kJ/(kg·K)": 1e3},
    "W/K": {"kW/K": 1e3},
    "W/(m2.K)": {"kW/(m²·K)": 1e3},
    "K/W": {"K/kW": 1e-3},
    "m": {"cm or mm": 3e-3},
    "m3": {"litres": 1e-3},
    "m3/s": {"m³/h or litres a second": 1 / 3600},
    "kg/s": {"kg/h": 1 / 3600},
    "Pa": {"kPa": 1e3, "bar": 1e5},
    "s": {"hours": 3600},
}
"""For a declared unit, the units that people write by mistake, each with roughly the factor that converts it."""
_FAR = 50.0
_NEAR = 20.0
"""A value is suspect if it is `_FAR` times off the model's default, and would be within `_NEAR` times in that unit."""
_ABSOLUTE = 170.0
"""A temperature in a building is above this number in K, and below it in °C."""


def warnings(run: Run, building: Building) -> list[str]:
    settings = run.building_settings
    if not settings.parameters and not settings.inputs:
        return []

    judged_by_size = {size.key.split(".")[2] for size in building.sizes}
    description = building.description

    found = []
    for table, values in (("parameters", settings.parameters), ("inputs", settings.inputs)):
        for name, value in values.items():
            if name not in judged_by_size and (fault := _fault(description.find(name), value)):
                found.append(f"buildings.{run.building}.{table}.{name}{fault}")

    return found


def _fault(variables: tuple[Variable, ...], given: Any) -> str | None:
    """The end of the warning for the first suspect element, if there is one."""
    numbers = np.ravel(given)
    if numbers.dtype.kind not in "if":
        return None

    for variable, value in zip(variables, np.resize(numbers, len(variables)).tolist(), strict=True):
        if not variable.is_real or not variable.unit or not variable.start:
            continue

        default = float(variable.start)
        if advice := _advice(value, default, variable.unit.name):
            return f" = {value:.10g} is far from the model's own {default:.10g} {variable.unit.name}. {advice}"

    return None


def _advice(value: float, default: float, unit: str) -> str | None:
    if unit == "K" and value < _ABSOLUTE < default:
        return f"It looks like °C. If so, write {value + ZERO_CELSIUS:.10g}."
    if unit in ("degC", "°C") and default < _ABSOLUTE < value:
        return f"It looks like K. If so, write {value - ZERO_CELSIUS:.10g}."

    ratio = value / default
    if 1 / _FAR < ratio < _FAR:
        return None

    fitting = (name for name, factor in _MISTAKEN.get(unit, {}).items() if 1 / _NEAR <= ratio * factor <= _NEAR)
    name = next(fitting, None)
    return name and f"It looks like {name}. If so, convert it to {unit}."
