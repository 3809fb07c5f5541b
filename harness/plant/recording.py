"""The FMU's variables that a building's `record` adds to the series."""

import re

from harness.core.channels import Channel
from harness.core.errors import InputError, suggest
from harness.fmi.model_description import ModelDescription, Variable

_MAX_VARIABLES = 1000
_STANDARD_COLUMN = re.compile(
    r"(local_)?time|(price|signal|carbon_g)_per_kwh|outdoor_temperature_c|irradiance_w_m2|cost_eur|(cold|warm)est_c"
    r"|(power|capacity|power_limit|grid)_w|(temperature|lower|upper)_\d+_c|(request|heat|gains)_\d+_w"
    r"|supply_(temperature|setpoint)_c|feed_in_per_kwh|(gas|district_heating|biomass|electric|solar_thermal)_power_w"
)


def recorded_variables(place: str, names: tuple[str, ...], description: ModelDescription) -> dict[Channel, Variable]:
    """Returns a channel for each variable or array element, under the variable's name and in the FMU's own unit."""
    found: dict[Channel, Variable] = {}
    for name in names:
        if not (variables := description.find(name)):
            advice = suggest(name, description.variables)
            raise InputError(f"{place}.record: the model has no variable '{name}'. {advice}")
        for variable in variables:
            if not variable.is_numeric:
                raise InputError(f"{place}.record: '{variable.name}' is of type {variable.type}, and not a number.")
            column = f"fmu.{variable.name}" if _STANDARD_COLUMN.fullmatch(variable.name) else variable.name
            unit = variable.unit.name if variable.unit else ""
            found[Channel(column, unit, column, variable.name, is_mean=False, is_si=False)] = variable
    if len(found) > _MAX_VARIABLES:
        raise InputError(f"{place}.record: it names {len(found):,} variables, and the limit is {_MAX_VARIABLES:,}.")
    return found
