"""Recognises the headings that monitoring systems give to the columns of a building's log."""

import re

from harness.data.headings import HeadingMeaning, meaning_by_words, split_unit
from harness.physical_units import ENERGY, POWER, TEMPERATURE, Unit

SUPPLY = "measured_supply_temperature"
_DEVICE = re.compile(r"^(sensor\.)?(heat[ _]?pump|hp|ashp)[ _:.]+|^sensor\.", re.IGNORECASE)
_TEMPERATURE = {"t", "temp", "temperature"}
_ELECTRIC = {"elec", "electric", "electrical", "electricity"}
_RULES: tuple[tuple[str, set[str], set[str]], ...] = (
    # The role, the words of which a heading must have one, and the words that it may have besides.
    ("power", _ELECTRIC, {"power", "input", "in"}),
    ("delivered_heat", {"heat", "thermal"}, {"power", "output", "out"}),
    ("capacity", {"capacity"}, set()),
)


def log_meaning(heading: str) -> HeadingMeaning | None:
    """The signal under a heading such as `T_out [°F]`, `heatpump_elec` or `heatpump_roomT`, if it is known."""
    return name_meaning(*split_unit(heading))


def name_meaning(name: str, unit: Unit | None) -> HeadingMeaning | None:
    """The signal that a heading names, once its unit has been split off."""
    without_device = _DEVICE.sub("", name)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_device)
    said = set(re.findall(r"[^\W_]+", spaced.lower()))

    is_temperature = said & _TEMPERATURE or (unit and unit.quantity == TEMPERATURE)
    if is_temperature and said & {"flow", "supply"}:
        is_water = said <= {"flow", "supply", "water", *_TEMPERATURE}
        return HeadingMeaning(SUPPLY, None, unit) if is_water else None

    if meant := meaning_by_words(name, unit):
        return meant

    for role, needed, allowed in _RULES:
        if said & needed and said <= needed | allowed:
            if role == "power" and unit and unit.quantity == ENERGY:
                return HeadingMeaning("energy", None, unit)
            if unit is None or unit.quantity == POWER:
                return HeadingMeaning(role, None, unit)

    meant = meaning_by_words(spaced, unit)
    names_a_room = said & {"room", "zone", "indoor", "inside"}
    if meant and meant.role == "zone_temperature" and without_device != name and not names_a_room:
        return None  # A heat pump's own temperature is not that of a room.
    return meant
