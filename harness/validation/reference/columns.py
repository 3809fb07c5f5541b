"""What each column of a trajectory holds, told from its heading."""

from harness.data.headings import HeadingMeaning, meaning_by_words, split_unit
from harness.plant import Building

PER_ZONE = ("zone_temperature", "mass_temperature", "heat_flow", "delivered_heat", "gains", "fraction", "setpoint")
_ROLES = (*PER_ZONE, "outdoor_temperature", "irradiance", "power", "energy")


def meaning(heading: str, building: Building) -> HeadingMeaning | None:
    """The name of one of the building's signals, else plain words."""
    name, unit = split_unit(heading)
    for role, port in building.mapping.ports().items():
        for number, point in enumerate(port, start=1):
            if role in _ROLES and point.variable.name in (heading.strip(), name):
                stated = None if point.variable.name == heading.strip() else unit
                # Tools show temperatures in °C whatever the model declares, and the size of the numbers tells.
                assumed = None if point.unit.name in ("K", "degC") else point.unit
                return HeadingMeaning(role, number, stated or assumed)
    return meaning_by_words(name, unit)
