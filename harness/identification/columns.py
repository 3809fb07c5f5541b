"""Recognises the columns of a table of measurements, and gives them the names that they have in a run's series."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from harness.data.headings import HeadingMeaning, meaning_by_words, split_unit
from harness.data.log_headings import log_meaning
from harness.file_errors import FileOrigin, quoted
from harness.physical_units import Unit, unit_named, units_of
from harness.plant.signal_mapping import ROLES

_STANDARD = re.compile(
    r"(outdoor_temperature|temperature_\d+)_c|irradiance_w_m2|((heat|request|gains)_\d+|heat|power|capacity)_w"
)
_SUFFIX_UNITS = {"c": "degC", "w": "W", "m2": "W/m2"}
_HEAT = ("delivered_heat", "heat_flow")
_NAMES = {
    # role: its name for a zone, and for the whole building
    "zone_temperature": ("temperature_{}_c", "temperature_1_c"),
    "delivered_heat": ("heat_{}_w", "heat_w"),
    "heat_flow": ("request_{}_w", None),
    "gains": ("gains_{}_w", None),
    "outdoor_temperature": (None, "outdoor_temperature_c"),
    "irradiance": (None, "irradiance_w_m2"),
    "power": (None, "power_w"),
    "capacity": (None, "capacity_w"),
}


class MeasuredColumn(NamedTuple):
    place: int
    heading: str
    unit: Unit | None
    """The unit that the heading states, or None."""


def standard_unit(name: str) -> Unit:
    return unit_named(_SUFFIX_UNITS[name.rpartition("_")[2]])


def recognise(headings: Sequence[str], origin: FileOrigin) -> dict[str, MeasuredColumn]:
    """Returns the recognised columns by their standard names.

    A standard heading wins over one with the same meaning.
    """
    exact: dict[str, MeasuredColumn] = {}
    guessed: dict[str, MeasuredColumn] = {}
    for place, heading in enumerate(headings):
        if _STANDARD.fullmatch(heading):
            if heading in exact:
                raise origin.fault(f"the column {quoted(heading)} comes twice", "Keep one")
            exact[heading] = MeasuredColumn(place, heading, standard_unit(heading))
    meanings = {place: log_meaning(heading) for place, heading in enumerate(headings)}
    if not any(each and each.role == "zone_temperature" and each.number for each in meanings.values()):
        meanings |= _named_rooms({place: headings[place] for place, each in meanings.items() if each is None})
    numbered = {each.role for each in meanings.values() if each and each.number is not None}
    for place, meant in meanings.items():
        if meant is None or meant.role not in _NAMES or _STANDARD.fullmatch(heading := headings[place]):
            continue
        for_zone, for_all = _NAMES[meant.role]
        name = for_all if meant.number is None else for_zone and for_zone.format(meant.number)
        if name is None or name in exact or (meant.number is None and for_zone and meant.role in numbered):
            continue
        if name in guessed:
            cause = f"{quoted(guessed[name].heading)} and {quoted(heading)} both seem to be {name}"
            raise origin.fault(cause, "Give the right one that name")
        if meant.unit and meant.unit.quantity != (quantity := ROLES[meant.role].quantity):
            cause = f"{quoted(heading)} seems to be {name}, and {meant.unit.name} is not a unit for that"
            raise origin.fault(cause, f"Use one of {', '.join(each.name for each in units_of(quantity))}")
        guessed[name] = MeasuredColumn(place, heading, meant.unit)
    return exact | guessed


def _named_rooms(headings: dict[int, str]) -> dict[int, HeadingMeaning]:
    """Numbers the rooms of headings such as `T kitchen` and `Q kitchen`.

    A name counts as a room only if it has both a temperature and a heat flow, which rules out `T supply`.
    """
    rooms: dict[str, dict[int, HeadingMeaning]] = {}
    temperatures = []
    for place, heading in headings.items():
        if found := _room_and_meaning(heading):
            room, meant = found
            rooms.setdefault(room, {})[place] = meant
            temperatures += [room] * (meant.role == "zone_temperature")
    heated = {room for room, columns in rooms.items() if {each.role for each in columns.values()} & set(_HEAT)}
    return {
        place: HeadingMeaning(each.role, number, each.unit)
        for number, room in enumerate((room for room in dict.fromkeys(temperatures) if room in heated), start=1)
        for place, each in rooms[room].items()
    }


def _room_and_meaning(heading: str) -> tuple[str, HeadingMeaning] | None:
    """Splits a heading into the longest start or end that names a role, and the rest, which is the room's name."""
    name, unit = split_unit(heading)
    words = re.findall(r"[^\W\d_]+|\d+", name.lower())
    for size in range(len(words) - 1, 0, -1):
        for known, room in ((words[:size], words[size:]), (words[-size:], words[:-size])):
            meant = meaning_by_words(" ".join(known), unit)
            if meant and meant.number is None and meant.role in ("zone_temperature", "gains", *_HEAT):
                return " ".join(word for word in room if word != "room"), meant
    return None
