"""Recognises what the columns of a building's log hold, as monitoring systems, simulation tools and runs name them."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from harness.core.physical_units import POWER, TEMPERATURE, Unit
from harness.data.headings import HeadingMeaning, meaning_by_words, meaning_of, split_unit

_STANDARD = re.compile(
    r"(outdoor_temperature|temperature_\d+)_c|irradiance_w_m2|((heat|request|gains)_\d+|heat|power|capacity)_w"
)
_HEAT = ("delivered_heat", "heat_flow")
_DEVICE = re.compile(r"^(sensor\.)?(heat[ _]?pump|hp|ashp)[ _:.]+|^sensor\.", re.IGNORECASE)
_JOINED = re.compile(r"^(room|inside|indoor|outside|outdoor|flow)(t|temp|temperature)$", re.IGNORECASE)
_TEMPERATURE = {"t", "temp", "temperature"}
_ELECTRIC = {"elec", "electric", "electrical", "electricity"}
_RULES: tuple[tuple[str, set[str], set[str]], ...] = (
    # The role, the words of which a heading must have one, and the words that it may have besides.
    ("power", _ELECTRIC, {"power", "input", "in"}),
    ("delivered_heat", {"heat", "thermal"}, {"power", "output", "out"}),
    ("capacity", {"capacity"}, set()),
)


class LogColumn(NamedTuple):
    """A column of a log, and what its heading says about it."""

    place: int
    heading: str
    role: str
    number: int | None
    """The zone's number as the file counts, which may be from 0 or from 1."""
    unit: Unit | None
    is_plain: bool

    @property
    def certainty(self) -> int:
        """2 for a heading of a run's series, 1 for a variable or the usual words, and 0 for a looser match."""
        return 2 if _STANDARD.fullmatch(self.heading) else int(self.is_plain)


def recognise_columns(
    headings: Mapping[int, str], variables: Mapping[str, HeadingMeaning], named_rooms: bool
) -> list[LogColumn]:
    """Returns the columns whose headings are known, given the heading at each place. See `BuildingLog`."""
    meanings = {place: log_meaning(heading, variables) for place, heading in headings.items()}
    has_numbered_rooms = any(each and each.role == "zone_temperature" and each.number for each in meanings.values())
    if named_rooms and not has_numbered_rooms:
        meanings |= _named_rooms({place: headings[place] for place, each in meanings.items() if each is None})

    columns = []
    for place, meant in meanings.items():
        if meant:
            is_plain = meaning_of(headings[place], variables) is not None
            columns.append(LogColumn(place, headings[place], meant.role, meant.number, meant.unit, is_plain))
    return columns


def log_meaning(heading: str, variables: Mapping[str, HeadingMeaning]) -> HeadingMeaning | None:
    """The quantity under a heading: one of the `variables`, or words such as `T_out [°F]` or `heatpump_roomT`."""
    name, unit = split_unit(heading)
    if heading in variables or name in variables:
        return meaning_of(heading, variables)

    without_device = _DEVICE.sub("", name)
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_device)
    spaced = _JOINED.sub(r"\1 \2", spaced)
    said = set(re.findall(r"[^\W_]+", spaced.lower()))

    is_temperature = said & _TEMPERATURE or (unit and unit.quantity == TEMPERATURE)
    if is_temperature and said & {"flow", "supply"}:
        is_water = said <= {"flow", "supply", "water", *_TEMPERATURE}
        return HeadingMeaning("measured_supply_temperature", None, unit) if is_water else None

    if meant := meaning_by_words(name, unit):
        return meant

    for role, needed, allowed in _RULES:
        is_power = unit.quantity == POWER if unit else role != "capacity"  # A bare capacity may be a battery's.
        if is_power and said & needed and said <= needed | allowed:
            return HeadingMeaning(role, None, unit)

    meant = meaning_by_words(spaced, unit)
    names_a_room = said & {"room", "zone", "indoor", "inside"}
    if meant and meant.role == "zone_temperature" and without_device != name and not names_a_room:
        return None  # A heat pump's own temperature is not that of a room.
    return meant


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
