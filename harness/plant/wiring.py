"""What follows from a building's settings and its mapping: its parameters, its limits, and any doubts about them."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from harness.core.errors import InputError
from harness.core.physical_units import IRRADIANCE
from harness.core.units import ZERO_CELSIUS, Floats
from harness.fmi import parameters
from harness.fmi.model_description import MappedVariable, ModelDescription, Port, Variable
from harness.plant.actuator import supply_range
from harness.plant.heat_pump import StatedHeatPump, spline_curvatures
from harness.plant.inspection.vocabulary import SOLAR, has_word
from harness.plant.mapping import VariableMapping
from harness.scenario.building import BuildingSettings


def place_of(name: str, settings: BuildingSettings) -> str:
    """How a message names a building."""
    return f"{settings.source.name}, buildings.{name}" if settings.source else f"buildings.{name}"


def names_of(port: Port) -> str:
    """How a message names the variables of a port."""
    return ", ".join(point.variable.name for point in port[:5]) + (", …" if len(port) > 5 else "")


def sun_warnings(
    place: str, settings: BuildingSettings, mapping: VariableMapping, description: ModelDescription
) -> Iterator[str]:
    """Warns of a model with its own weather that seems to have a sun, unless the scenario maps it or declines to."""
    if "outdoor_temperature" not in mapping.own or settings.irradiance is False:
        return
    if mapping.irradiance or "irradiance" in mapping.own:
        return
    varying = (each for each in description.variables.values() if each.causality in ("output", "local"))
    if sun := next(filter(_is_of_the_sun, varying), None):
        yield (
            f"{place}: controllers are told of no sun, but {sun.name} suggests that the model has one. Name its "
            "global irradiance as `irradiance`, or write irradiance = false."
        )


def _is_of_the_sun(variable: Variable) -> bool:
    is_irradiance = variable.unit is not None and variable.unit.quantity == IRRADIANCE
    return is_irradiance or has_word(f"{variable.name} {variable.description}", f"{SOLAR}|irrad")


def mapping_warnings(place: str, mapping: VariableMapping, tabulated: Collection[str]) -> Iterator[str]:
    """Yields a warning for each part of the mapping that is allowed but probably a mistake."""
    if not (mapping.outdoor_temperature or "outdoor_temperature" in mapping.own or tabulated):
        yield (
            f"{place}: no input takes the outdoor temperature, so the building does not feel the data's. If it has "
            "its own weather, name that variable as `outdoor_temperature`."
        )
    for variable, unit in mapping.supply_input:
        (lowest,), (highest,) = supply_range((MappedVariable(variable, unit),))
        if highest <= lowest:
            raise InputError(f"{place}.supply_temperature: {variable.name} cannot rise above 20 °C. Check its unit.")
        if highest != max(unit.scale * variable.minimum, unit.scale * variable.maximum) + unit.offset:
            yield f"{place}: {variable.name} declares no usable `max`, so it is kept to {highest - ZERO_CELSIUS:g} °C."
    for variable, unit in mapping.outdoor_temperature + (mapping.control[:1] if mapping.kind == "setpoint" else ()):
        start = variable.start
        if not variable.unit and start and abs(unit.scale * float(start) + unit.offset - ZERO_CELSIUS) > 90:
            yield f"{place}: {variable.name} is taken to be in {unit.name}, but starts at {start:g}. Check its unit."


def assignments(place: str, settings: BuildingSettings, description: ModelDescription) -> parameters.Assignments:
    """The values of the scenario's parameters, with the curvatures of any spline."""
    given = parameters.resolve(place, description, settings.parameters)
    if settings.interpolation == "linear":
        return given

    values = parameters.effective_values(description, given)
    check_table_order(place, values)
    curvatures = parameters.resolve(place, description, spline_curvatures(place, values))
    if both := [variable.name for variable in curvatures if variable in given]:
        raise InputError(f'{place}.parameters: interpolation = "spline" sets {both[0]} already. Remove one of them.')
    return given | curvatures


def check_table_order(place: str, values: Mapping[str, float | Floats]) -> None:
    """Refuses a table of the bundled heat pump whose outdoor temperatures do not rise."""
    for knots in ("TTab", "TCooTab"):
        if np.any(np.diff(np.atleast_1d(values.get(knots, ()))) <= 0):
            raise InputError(f"{place}.parameters.{knots}: the temperatures must rise from each to the next.")


def why_no_heat_request(mapping: VariableMapping, heat_pump: StatedHeatPump) -> str:
    """The reason why the building cannot be asked for heat, or an empty text if it can."""
    if not mapping.control:
        return (
            "the building has no control input. Name it with `heat_flow`, `fraction`, `setpoint` or "
            "`supply_temperature`, and give `capacity`."
        )
    if not mapping.capacity and not heat_pump.capacity:
        return "the building's capacity is not known. Give `capacity` in W."
    return ""


def least_modulation(place: str, settings: BuildingSettings, values: Mapping[str, float | Floats]) -> float:
    """Returns the minimum part load as a share of the capacity, from the scenario or the model's `yMin`."""
    own = values.get("yMin")
    if not isinstance(own, float) or not 0 <= own <= 1:
        return settings.least_modulation or 0.0
    if settings.least_modulation is not None and settings.least_modulation < own:
        raise InputError(
            f"{place}.least_modulation: the model's own yMin of {own:g} would still hold. "
            f"Write parameters.yMin = {settings.least_modulation:g} instead."
        )
    return settings.least_modulation or own


def can_cool(mapping: VariableMapping, heat_pump: StatedHeatPump) -> bool:
    has_capacity = mapping.cooling_capacity or heat_pump.cooling_capacity
    has_efficiency = heat_pump.cooling_cop or not heat_pump.cop
    signed = mapping.kind == "setpoint" or all(
        each.is_real and min(unit.scale * each.minimum, unit.scale * each.maximum) < 0 for each, unit in mapping.control
    )
    signed = signed and not mapping.supply_input
    return bool(has_capacity and has_efficiency and (mapping.cooling_input or signed))
