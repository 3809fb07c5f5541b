"""Finds a house's quantities under the long names that sensors have, in which only some of the words matter."""

import re

from harness.core.physical_units import ENERGY, POWER, TEMPERATURE, Unit
from harness.data.headings import split_unit

_TEMPERATURE = r"\b(temp|temperature|temperatur|t|lwt|rwt)\b"
_NOT_MEASURED = (
    r"\b(set|setpoint|target|desired|soll|min|max|limit|offset|delta|dt|cost|price|cop|factor|forecast|dew|feels"
    r"|apparent|humidity|battery|voltage|current(?! temp| power)|mode|status|capacity|rated)\b"
)
_PUMP = r"\b(hp|ashp|gshp|wp|altherma|espaltherma|ecodan|arotherm|daikin|vaillant|nibe|aquarea|heishamon)\b"
_HEAT = r"\b(heat|thermal|produced|production|generated|delivered|output|yield)\b"
_ELECTRIC = r"\b(elec|electric|electrical|electricity|consumed|consumption|input)\b"
_AMOUNT = r"\b(power|energy|w|kw|wh|kwh)\b"
_PART = r"\b(dhw|tank|water|immersion|backup|buh|booster|heater|cooling|standby|pump|fan|solar|pv|grid|house|home)\b"
_TANK = r"\b(dhw|hot water|tank|cylinder|warmwasser)\b"
_OUTDOOR = r"\b(outdoor|outdoors|outside|ambient|external|exterior|aussen|außen)\b"
_ROOM = r"\b(room|indoor|inside|living|livingroom|lounge|bedroom|kitchen|hall|hallway|thermostat|climate|raum|innen)\b"
_MACHINE = r"\b(water|refrig\w*|exchanger|coil|pipe|discharge|suction|compressor|fridge|freezer|cpu|device|floor)\b"
_TEMPERATURES = (
    # The role, the words that name it, and those that rule it out. The first that fits is taken.
    ("tank_temperature", _TANK, r"\b(flow|supply|return|buffer)\b"),
    ("return_temperature", r"\b(return|inlet|entering|rwt|r[uü]e?cklauf)\b", r"\b(air|brine)\b"),
    ("measured_supply_temperature", r"\b(flow|supply|leaving|outlet|lwt|vorlauf)\b", r"\b(air|brine|before)\b"),
    ("outdoor_temperature", _OUTDOOR, f"{_MACHINE}|{_ROOM}"),
    ("zone_temperature", _ROOM, f"{_MACHINE}|{_OUTDOOR}"),
)


def spaced_words(heading: str) -> str:
    """A heading's words in lower case, without its unit, and with "heat pump" as the one word "hp"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(heading)[0]).lower()
    text = " ".join(re.findall(r"[^\W_]+", text))
    text = re.sub(r"\b(indoor|room) ambient\b", "indoor", text)
    text = re.sub(r"\b(heat ?pump|w(ä|ae|a)rmepumpe)\b", "hp", text)
    return re.sub(r"(?<=[a-z]{3})(?=temp(eratur|erature)?\b)|(?<=\bflow)(?=t\b)|(?<=\breturn)(?=t\b)", " ", text)


def names_heat_pump(heading: str) -> bool:
    return bool(re.search(_PUMP, spaced_words(heading)))


def role_by_keywords(heading: str) -> tuple[str, Unit | None] | None:
    """The role that a heading such as `sensor.living_room_temperature` or `Flow Rate` suggests, and its unit."""
    text = spaced_words(heading)
    unit = split_unit(heading)[1]
    quantity = unit.quantity if unit else None

    def says(pattern: str) -> bool:
        return bool(re.search(pattern, text))

    if says(_NOT_MEASURED):
        return None
    if says(_TEMPERATURE) or quantity == TEMPERATURE or text.startswith("climate "):
        fitting = (role for role, named, never in _TEMPERATURES if says(named) and not says(never))
        return next(((role, unit) for role in fitting), None)
    if says(r"\b(flow ?rate|flow sensor|water flow|volume flow|durchfluss)\b"):
        return "flow_rate", unit
    if says(r"\b(irradiance|solar radiation|ghi)\b"):
        return "irradiance", unit
    if not (quantity in (POWER, ENERGY) or says(_AMOUNT)):
        if says(r"\b((three|3) ?way valve|diverter)\b|\b(dhw|hot water)( (on|active|flag|running))?$"):
            return "heats_tank", unit
        if not says(r"\b(elec|heat|heat output|electricity|consumption)$"):
            return None

    other_words = re.sub(rf"{_HEAT}|{_ELECTRIC}|{_AMOUNT}|\b(sensor|meter|total|daily|today)\b", "", text)
    if says(_PART) or (other_words.strip() and not says(_PUMP)):
        return None
    return ("delivered_heat" if says(_HEAT) and not says(_ELECTRIC) else "power"), unit
