"""Finds zone temperatures that no room has."""

import itertools

import numpy as np

from harness.core.channels import END_TEMPERATURE, REQUEST, TEMPERATURE
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.core.units import ZERO_CELSIUS, Bools
from harness.plant import Building
from harness.plant.wiring import names_of

_HOTTEST_HEATED = 40
"""No zone is heated beyond this, unless its band asks for it. [°C]"""
_HOTTEST = 60
"""The sun alone can take a closed room far, but not beyond this. [°C]"""
_ABOVE_BAND = 10.0
_COLDEST_COOLED = 5
"""No zone is cooled below this, unless its band or the weather is colder. [°C]"""
_BELOW_WEATHER = 10.0
"""A clear night can cool a zone below the outdoor air, but by less than this. [K]"""


def warnings(building: Building, trace: Trace, conditions: Conditions) -> list[str]:
    temperature = trace[END_TEMPERATURE]
    hottest, coldest = temperature.max(axis=0), temperature.min(axis=0)
    if hottest.max() < ZERO_CELSIUS + _HOTTEST_HEATED and coldest.min() > ZERO_CELSIUS + _COLDEST_COOLED:
        return []

    def names(zones: Bools) -> str:
        return names_of(tuple(itertools.compress(building.mapping.zone_temperature, zones)))

    is_heated = (trace[REQUEST] > 0) & (temperature > trace[TEMPERATURE])
    wanted = conditions.lower.max(axis=0) + _ABOVE_BAND
    overheated = (temperature * is_heated).max(axis=0) > np.maximum(ZERO_CELSIUS + _HOTTEST_HEATED, wanted)
    hot = ~overheated & (hottest > np.maximum(ZERO_CELSIUS + _HOTTEST, wanted))
    possible = np.minimum(conditions.outdoor_temperature.min(), conditions.upper.min(axis=0)) - _BELOW_WEATHER
    cold = coldest < np.minimum(possible, ZERO_CELSIUS + _COLDEST_COOLED)

    found = []
    if overheated.any():
        found.append(
            f"Heating takes {names(overheated)} above {_HOTTEST_HEATED} °C, which is absurd for a room. "
            f"{_cure_for_overheating(building)}"
        )
    if hot.any():
        found.append(
            f"The temperature rises above {_HOTTEST} °C in {names(hot)}, which is absurd for a room. Check that "
            "`zone_temperature` names the air. Check the units of the weather and the gains, and the model's losses."
        )
    if cold.any():
        found.append(
            f"It is far colder than outdoors in {names(cold)}, which is absurd for a room. Check the units of "
            "`outdoor_temperature` and `zone_temperature`, the sign of the heat, and any `cooling_capacity`."
        )
    return found


def _cure_for_overheating(building: Building) -> str:
    """Only with a heat flow for each zone do all rules share the heat by `zone_capacity`."""
    key = "zone_capacity" if building.zone_capacity else "capacity"
    usual = f"`{key}`, the unit of the control input and the controller's settings, or shorten period.step."
    if building.zone_capacity or building.mapping.kind != "heat_flow" or len(building.mapping.control) == 1:
        return f"Check {usual}"
    return (
        "Most rules give a small zone as much heat as a large one, so give each zone's most heat in W as "
        f"`zone_capacity`. If the zones are alike, check {usual}"
    )
