"""The values that a scenario gives to parameters and constant inputs, checked against the FMU's description."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from harness.core.errors import InputError, suggest
from harness.core.units import Floats
from harness.fmi.model_description import ModelDescription, Value, Variable, shape_of

Assignments = dict[Variable, Value]


def assign(place: str, variables: tuple[Variable, ...], value: Any) -> Assignments:
    """Checks a value and assigns it.

    One value fills an array, and a list or nested list must have the array's shape.
    """
    given = np.array(value, dtype=object)
    shape = shape_of(variables)
    if given.ndim and given.shape != shape and not given.size == len(variables) == 1:
        takes = " × ".join(map(str, shape)) + " values, or one for all" if len(variables) > 1 else "one value"
        raise InputError(f"{place}: it takes {takes}, not {' × '.join(map(str, given.shape))}.")
    values = given.ravel().tolist() if given.ndim else [given.item()] * len(variables)
    return {variable: _checked(place, variable, each) for variable, each in zip(variables, values, strict=True)}


def _checked(place: str, variable: Variable, value: Any) -> Value:
    if not variable.is_value:
        raise InputError(f"{place}: a variable of type {variable.type} cannot be set. Remove it.")
    if variable.type in ("Boolean", "String"):
        kind, wanted = (bool, "true or false") if variable.type == "Boolean" else (str, "a text")
        if not isinstance(value, kind):
            raise InputError(f"{place}: it takes {wanted}, not {value!r}.")
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | np.number) or not np.isfinite(float(value)):
        raise InputError(f"{place}: it takes a number, not {value!r}.")
    lowest = variable.minimum
    highest = variable.maximum
    if not variable.is_real:
        if value != int(value):
            raise InputError(f"{place}: it takes a whole number, not {value}.")
        limits = np.iinfo(variable.type.lower() if "Int" in variable.type and variable.type != "Integer" else "int32")
        lowest = max(lowest, limits.min)
        highest = min(highest, limits.max)
    if not lowest <= value <= highest:
        unit = f" {variable.unit.name}" if variable.unit and variable.unit.name != "1" else ""
        bound = f"at least {lowest:g}" if value < lowest else f"at most {highest:g}"
        raise InputError(f"{place}: the model wants {variable.name} to be {bound}{unit}, not {value:g}.")
    return float(value) if variable.is_real else int(value)


def resolve(place: str, description: ModelDescription, parameters: Mapping[str, Any]) -> Assignments:
    """Checks and assigns the scenario's parameters. An element such as `fac[2]` overrides a value for its array."""
    assignments: Assignments = {}
    for name in sorted(parameters, key=lambda name: name.count("[")):
        here = f"{place}.parameters.{name}"
        variables = description.find(name)
        if not variables:
            raise InputError(f"{here}: the model has no such parameter. {_nearest(name, description)}")
        for variable in variables:
            _check_settable(here, variable)
        assignments |= assign(here, variables, parameters[name])
    return assignments


def _nearest(name: str, description: ModelDescription) -> str:
    if group := description.find(name.partition("[")[0]):
        return f"It has {group[0].name}" + (f" to {group[-1].name}." if len(group) > 1 else ".")
    return suggest(name, description.names("parameter"))


def _check_settable(place: str, variable: Variable) -> None:
    if variable.causality == "input":
        raise InputError(f"{place}: this is an input, not a parameter. Hold it constant under `inputs`.")
    if variable.settable and variable.causality != "structuralParameter":
        return
    if not variable.is_real:
        advice = "For a Modelica model, set it with `zones` or under `structure`, which compile it again."
        raise InputError(f"{place}: this cannot be set, as it was fixed when the model was compiled. {advice}")
    raise InputError(
        f"{place}: this cannot be set, as it is a constant or the model works it out, and the FMU would ignore the "
        "value. Set the top-level parameter that it follows from; `harness inspect` lists them."
    )


def effective_values(description: ModelDescription, assignments: Assignments) -> dict[str, float | Floats]:
    """Returns every top-level real parameter whose value is known before the FMU runs."""
    values: dict[str, float | Floats] = {}
    for name, group in description.groups.items():
        if "." in name or not group[0].is_real or group[0].causality != "parameter":
            continue
        numbers = [assignments.get(variable, variable.start) for variable in group]
        if None not in numbers:
            array = np.array(numbers, dtype=float).reshape(shape_of(group))
            values[name] = array if array.ndim else array.item()
    return values
