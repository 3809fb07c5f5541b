"""A BOPTEST test case as a building: the keys that the case supplies by itself."""

from typing import Any

from harness.buildings.boptest.case import BoptestCase
from harness.core.errors import InputError
from harness.fmi.model_description import ModelDescription, Value, Variable
from harness.scenario.building import CONTROL_KEYS, BuildingSettings, VariableReference

WEATHER_COLUMNS = {"outdoor_temperature": "TDryBul", "irradiance": "HGloHor"}
_DIRECT_SUN = "HDirNor"
"""A low sun shines into windows and hardly on the horizontal, so a model needs the direct normal irradiance too."""


def expanded(
    place: str, settings: BuildingSettings, test_case: BoptestCase, description: ModelDescription
) -> BuildingSettings:
    """The same building with the case's zones, meters, weather and flags. The scenario's own keys take precedence.

    An overwrite input that the scenario feeds is activated with the override, and all others stay inactive.
    """
    if not test_case.zone_outputs or not test_case.meters:
        lacking = "power" if test_case.zone_outputs else "air or operative temperature"
        raise InputError(f"{place}: the test case's kpis.json names no {lacking}, so there is nothing to score.")
    meters = tuple(name for names in test_case.meters.values() for name in names)
    supplied: dict[str, Any] = {
        "zone_temperature": VariableReference(name=tuple(test_case.zone_outputs), unit="K"),
        "power": VariableReference(name=meters, unit="W"),
    }
    for (key, column), unit in zip(WEATHER_COLUMNS.items(), ("K", "W/m2"), strict=True):
        if column not in test_case.tables and (station := _station_output(description, column)):
            supplied[key] = VariableReference(name=station, unit=unit)
    changes = {key: value for key, value in supplied.items() if getattr(settings, key) is None}
    if "disturbances" not in settings.model_fields_set:
        is_tabulated = _DIRECT_SUN in test_case.tables
        changes["disturbances"] = (_DIRECT_SUN,) if is_tabulated else _station_output(description, _DIRECT_SUN)
    references = (getattr(settings, key) for key in (*CONTROL_KEYS, "cooling_input"))
    fed = {name for reference in references if reference for name in reference.name} | settings.inputs.keys()
    idle: dict[str, Value] = {}
    flags = []
    for name, overwrite in test_case.overwrites.items():
        if name in fed:
            flags.append(overwrite.activate)
        else:
            idle |= {each: _idle_value(description.variables[each]) for each in (name, overwrite.activate)}
    if stray := [each.activate for each in test_case.overwrites.values() if each.activate in settings.inputs]:
        raise InputError(
            f"{place}.inputs.{stray[0]}: a test case's flags follow their inputs by themselves. Remove it."
        )
    return settings.model_copy(update=changes | {"activate": tuple(flags), "inputs": idle | settings.inputs})


def _station_output(description: ModelDescription, column: str) -> tuple[str, ...]:
    """The name of the weather station's output for this column, or nothing."""
    return tuple(name for name in description.names("output") if name.endswith(f"reaWea{column}_y"))[:1]


def _idle_value(variable: Variable) -> Value:
    if variable.type == "Boolean":
        return False
    return min(max(0.0, variable.minimum), variable.maximum) if variable.is_real else 0
