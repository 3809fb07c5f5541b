"""Which of a building's signals a column of a user's table holds, told from the words and the unit in its heading."""

import re
from dataclasses import dataclass

from harness.physical_units import TEMPERATURE, Unit, unit_named

_TEMPERATURE = {"t", "temp", "temperature", "temperatur", "tzon", "tair", "ti", "tin", "troom", "tzone"}
_HEAT = {"heat", "heating", "q", "qh", "qhea"}
_FILLER = {"room", "zone", "zon", "air", "indoor", "in", "inside", "flow", "mean", "measured", "dry", "bulb"}
_RULES: tuple[tuple[str, set[str], set[str]], ...] = (
    # role; words of which one must be there; words that may be there too
    (
        "outdoor_temperature",
        {"outdoor", "outdoors", "outside", "out", "ambient", "amb", "tout", "ta", "tamb"},
        _TEMPERATURE,
    ),
    ("irradiance", {"irradiance", "radiation", "ghi", "hglohor", "solar"}, {"global", "horizontal"}),
    ("mass_temperature", {"mass", "internal", "tmas", "tm"}, _TEMPERATURE),
    ("gains", {"gains", "gain", "qint"}, {"internal"}),
    ("heat_flow", {"request", "requested", "qreq"}, _HEAT),
    ("delivered_heat", _HEAT, {"delivered", "power"}),
    ("power", {"power", "pele", "pel", "p"}, {"heat", "pump", "hp", "electric", "electrical", "el"}),
    ("energy", {"energy", "eele"}, {"heat", "pump", "hp", "electric", "electrical", "el"}),
    ("zone_temperature", _TEMPERATURE, set()),
)
_BRACKETED = re.compile(r"\s*(?:[\[(]\s*([^\[\]()]*[^\d\s,\[\]()][^\[\]()]*?)\s*[\])]|\s(?:/|in)\s+(\S+))$")
_SUFFIX = re.compile(r"[_ ](c|degc|°c|k|degf|°f|f|w|kw|j|wh|kwh|w_m2)$", re.IGNORECASE)
_SUFFIX_UNITS = {"c": "degC", "k": "K", "f": "degF", "w": "W", "kw": "kW", "j": "J", "wh": "Wh", "kwh": "kWh"}


@dataclass(frozen=True)
class HeadingMeaning:
    role: str
    number: int | None
    """The zone's, as the file counts."""
    unit: Unit | None


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """As in `T [K]`, `T (°C)`, `T / K` or `temperature_1_c`."""
    heading = heading.strip()
    if found := _BRACKETED.search(heading):
        return heading[: found.start()], unit_named(found[1] or found[2])
    if found := _SUFFIX.search(heading):
        key = found[1].lower().removeprefix("deg").removeprefix("°")
        return heading[: found.start()], unit_named(_SUFFIX_UNITS.get(key, "W/m2"))
    return heading, None


def meaning_by_words(name: str, unit: Unit | None) -> HeadingMeaning | None:
    """One unknown word makes it another quantity."""
    words, numbers = set(re.findall(r"[^\W\d_]+", name.lower())), re.findall(r"\d+", name)
    if len(numbers) > 1:
        return None
    for role, needed, allowed in _RULES:
        if words & needed and words <= needed | allowed | _FILLER:
            return HeadingMeaning(role, int(numbers[0]) if numbers else None, unit)
    is_temperature = unit and unit.quantity == TEMPERATURE and words & {"room", "zone"} and words <= _FILLER
    return HeadingMeaning("zone_temperature", int(numbers[0]) if numbers else None, unit) if is_temperature else None
