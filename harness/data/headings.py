"""Recognises what a column holds from its heading.

Headings come from two kinds of file. A weather, price or carbon file may have dozens of columns with long names, so
`best_matches` searches them for key words. A log of a building has short names in which every word matters, so
`meaning_by_words` accepts a heading only if it knows all of its words.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from harness.core.physical_units import PRICE_WORDS, TEMPERATURE, Unit, unit_in, unit_named, words


class _HeadingPatterns(NamedTuple):
    """Regular expressions that are searched for in the words of a heading."""

    called: str
    """The heading names this quantity."""
    preferred: str
    """Among several columns of this quantity, this one is wanted."""
    never: str
    """The column only resembles the quantity, as the dew point resembles the air temperature."""


_STATISTICS = r"uncert|\b(flag|qc|std|stdev|count|error|source)\b(?! \w)"
_PATTERNS = {
    "price": _HeadingPatterns(
        PRICE_WORDS, r"day ?ahead|\bspot|electricity|strom|\blb?mp\b|locational",
        r"\bgas|\boil\b|co2|carbon|feed|export|einspeis|congest|\bloss|component|system energy|volume|standing"
        r"|price (id|code|flag|area|zone|type|level)$",
    ),
    "temperature": _HeadingPatterns(
        r"temp(?!o)|\b(t ?2 ?m|t ?(out|amb|air|ext|dry|a)|oat)\b|dry ?bul", r"out|amb|air|dry|aussen|luft|ext|2 ?m\b",
        r"dew|wet(?!ter)|indoor|inside|room|zone|soil|(?<!above )(?<!above the )ground|water|supply|return"
        r"|setpoint|set point|feel|apparent|sky"
        r"|module|outlet|inlet|exhaust|tank|abluft|zuluft|cell|(?<!near )surface|taupunkt|innen|raum|boden|vorlauf"
        r"|skin|\bsea\b(?! level)|\bsst\b|chill|heat index|humidex|perceived|gefühlt|ressenti"
        r"|dwpt|dauw|rosée|roc[ií]o|panel"
        rf"|battery|\bflow\b|rücklauf|wasser|potential|virtual|\b(td|twb|5 ?cm)\b|{_STATISTICS}"
        r"|(?<!\d )\bm(in|ax)|^(?!.*(outdoor|outside|aussen)).*(office|büro)",
    ),
    "irradiance": _HeadingPatterns(
        r"irradia|radiation|strahlung|\bghi\b|insolation|glo ?hor|rayonnement|sw ?g?do?w?n", r"glo|ghi|horizontal",
        r"dif|direct|direkt|beam|normal|\bd[hn]i\b|tilt|\bpoa\b|plane of|long ?wave|infrared|thermal|terrestrial"
        r"|clear|clr|\b(cs|cs?ghi|ghi ?cs?)\b|cloudless|cloud free|klarer|wolkenlos|ciel clair|theoret|potential"
        r"|\b(net|etrn?|toa|swtdn|b[hn]i|gti|dir|pv)\b|^par\b|\buv|gain|top of|\blw|langwell|gegenstrahl|reflect|upw"
        r"|outgoing|sw ?up|albedo|inclin|geneigt|vertical|fa[cç]ade|photosyn|latent|sensible"
        rf"|(?<!\d )\bm(in|ax)|{_STATISTICS}",
    ),
    "carbon": _HeadingPatterns(
        r"(carbon|co ?2) intens|emissions? ?fa[ck]tor", r"lca|life ?cycle", r"price|ppm",
    ),
}  # fmt: skip
_BOTH_PARTS = r"(?i)(direct|beam|diffuse) ?(and|plus|\+|&) ?(direct|beam|diffuse)"

_TEMPERATURE = {"t", "temp", "temperature", "temperatur", "tzon", "tair", "ti", "tin", "troom", "tzone"}
_HEAT = {"heat", "heating", "q", "qh", "qhea"}
_OUTDOOR = {"outdoor", "outdoors", "outside", "out", "ambient", "amb", "tout", "ta", "tamb"}
_FILLER = {"room", "zone", "zon", "air", "indoor", "in", "inside", "flow", "mean", "measured", "dry", "bulb"}
_RULES: tuple[tuple[str, set[str], set[str]], ...] = (
    # The role, the words of which a heading must have one, and the words that it may have besides.
    ("outdoor_temperature", _OUTDOOR, _TEMPERATURE),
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
_THERMISTOR = re.compile(r"\s*\(R\d+T\)|^R\d+T-")
"""Daikin's number of a sensor, which ESPAltherma's headings have, is neither a unit nor a zone."""
_SUFFIX = re.compile(r"[_ ](c|degc|°c|k|degf|°f|f|w|kw|j|wh|kwh|w_m2)$", re.IGNORECASE)
_SUFFIX_UNITS = {"KW": "kW", "WH": "Wh", "KWH": "kWh", "W_M2": "W/m2"}


@dataclass(frozen=True)
class HeadingMeaning:
    """The quantity of a building that a column holds. The roles are those of `plant.mapping.ROLES`."""

    role: str
    number: int | None
    """The zone's number as the file counts, which may be from 0 or from 1."""
    unit: Unit | None


def split_unit(heading: str) -> tuple[str, Unit | None]:
    """Split a heading such as `T [K]`, `T (°C)`, `T / K` or `temperature_1_c` into its name and its unit."""
    heading = _THERMISTOR.sub("", heading)
    heading = heading.strip()
    if found := _BRACKETED.search(heading):
        return heading[: found.start()], unit_named(found[1] or found[2])
    if found := _SUFFIX.search(heading):
        symbol = found[1].upper().removeprefix("DEG").removeprefix("°")
        return heading[: found.start()], unit_named(_SUFFIX_UNITS.get(symbol, symbol))
    return heading, None


def meaning_by_words(name: str, unit: Unit | None) -> HeadingMeaning | None:
    """The building's quantity that a name describes. One unknown word, as in "supply temperature", gives None."""
    said = set(re.findall(r"[^\W\d_]+", name.lower()))
    if said & {"indoor", "inside", "room"}:
        said -= {"ambient", "amb"}
    numbers = re.findall(r"\d+", name)
    roles = [role for role, needed, allowed in _RULES if said & needed and said <= needed | allowed | _FILLER]
    if unit and unit.quantity == TEMPERATURE and said & {"room", "zone"} and said <= _FILLER:
        roles.append("zone_temperature")
    return HeadingMeaning(roles[0], int(numbers[0]) if numbers else None, unit) if roles and len(numbers) < 2 else None


def meaning_of(heading: str, variables: Mapping[str, HeadingMeaning]) -> HeadingMeaning | None:
    """The quantity under a heading, which is either the name of one of the model's `variables` or plain words."""
    name, unit = split_unit(heading)
    if name in variables and heading not in variables:
        return replace(variables[name], unit=unit or variables[name].unit)
    return variables.get(heading) or meaning_by_words(name, unit)


def _says(pattern: str, text: str) -> bool:
    return bool(re.search(pattern, " ".join(words(text))))


def mentions(quantity: str, text: str) -> bool:
    """Whether a text has one of the names of a quantity, which is price, temperature, irradiance or carbon."""
    return _says(_PATTERNS[quantity].called, text)


def fits(quantity: str, text: str) -> bool:
    """Whether a text has one of the quantity's names, or one of its units set off by a bracket or another sign."""
    return mentions(quantity, text) or bool(re.search(r"[°(\[/_]|deg", text) and unit_in(text, quantity))


def best_matches(quantity: str, descriptions: Mapping[int, list[str]]) -> list[int]:
    """The columns that are most likely to hold a quantity. More than one means that the file is ambiguous.

    `descriptions` has, for each column, its heading and whatever the file's legend says about it. Columns that name
    the quantity rank first, then those with a preferred word such as "outdoor", then those with a unit.
    """
    called, preferred, never = _PATTERNS[quantity]
    ranks = {}
    for index, texts in descriptions.items():
        excluded = any(_says(never, re.sub(_BOTH_PARTS, "", text)) for text in texts)
        if not excluded and any(fits(quantity, text) for text in texts):
            whole = " ".join(texts)
            ranks[index] = _says(called, whole), _says(preferred, whole), bool(unit_in(whole, quantity))
    return [index for index, rank in ranks.items() if rank == max(ranks.values())]


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit and nothing else, as in a row of units below the column names."""
    if re.fullmatch(r"[(\[].*[)\]]|%|[kM]?Wh?|m/s|h?Pa|mm", cell):
        return True
    short = len(cell) <= 14 and not re.search(r"[(\[_]|\w{2} \w{2}", cell)
    named = any(mentions(quantity, cell) for quantity in _PATTERNS)
    return short and not named and any(unit_in(cell, quantity) for quantity in _PATTERNS)
