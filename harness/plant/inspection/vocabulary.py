"""The words by which building models name and describe their variables, in English and German.

Each pattern is a regular expression that is matched at the start of each word, after `words` has spelt the text in
lower case with spaces. So "amb" finds `T_ambient` and `TAmb`, and a pattern that ends in `\\b` needs the whole word.
"""

import re
from functools import lru_cache

from harness.core.physical_units import ENERGY, FRACTION, IRRADIANCE, POWER, TEMPERATURE

OUTDOOR = r"outd|outside|amb|ext(?:ern|erior|\b)|oat?\b|oda\b|odb\b|aussen|umgebung|wea(?:ther|\b)|wetter|site\b"
MAYBE_OUTDOOR = r"out\b|dry|db\b|env|t ?[aeo]\b"
"""These have other meanings too, such as outlet, envelope or evaporator."""
ROOM = r"zon|roo(?!f)|\w+room|indoor|inside|\w*raum|innen|\w*zimmer|zat\b|iat\b"
AIR = rf"{ROOM}|air|\w*luft"
WATER = (
    r"sup|ret(?!ail)|wat(?!t)|flow|tank|buffer|stor(?!ey)|dhw|boiler|brine|pipe|inlet|outlet|leaving"
    r"|entering|cond(?!it)|eva|source|sink|\w*(?:vorlauf|ruecklauf|wasser|speicher)|puffer|sole|vl\b|rl\b"
)
SUPPLY = r"sup|flow temp|leaving|lwt\b|\w*vorlauf|vl\b"
HEAT_PUMP = r"hp\b|compr|comp\b|verdichter"
"""`words` shortens every spelling of "heat pump" to "hp", so that it is taken neither for heat nor for a pump."""
NOT_AIR = (
    rf"{WATER}|{HEAT_PUMP}|flo(?:or|\b)|sla(?:b|\b)|screed|wall|roof|window|mas(?!ter)|rad|ground|gnd|soil|surf"
    r"|emit|coil|ahu|exhaust|sky|dew|wet(?!ter)|\w*wand|\w*boden|estrich|erd(?!gesch)|heizkoerper|[za][ub]luft"
)
MAYBE_NOT_AIR = r"env|core(?! z)|mean|avg|average|heater|t[aeomwh]\b"
NEIGHBOUR = r"adj|neighbo|nachbar|cellar|basement|keller"
SETPOINT = r"set|sp\b|stp\b|ref(?:erence|\b)|thermostat|target|desired|\w*soll"
ROOM_SETPOINT = r"t (?:zon|roo)\w* (?:hea\w* |coo\w* )?set"
HEATING = r"hea|htg|\w*heiz|\w*waerme"
COOLING = r"coo|clg|chill|\w*kuehl"
THERMAL = rf"{HEATING}|{COOLING}|therm|th\b|deliver|cond"
ELECTRIC = r"el\b|ele(?!m|v)|compr|grid|strom|verdichter"
GAINS = r"int\b|intern|gain|occ|people|person|plug|equip|light"
SOLAR = r"sol(?:ar|rad|\b)|sun|sonne|glo(?:b(?!e)|\b)"
GLOBAL = r"glo|ghi|tot"
NOT_GLOBAL = (
    r"dif|dir|beam|dni|dhi|ir\b|infrared|long ?wave|til(?:t|\b)|incl|poa\b|vertical|facade|north|south|east|west"
    r"|nord|sued|ost\b|clear|transmitted|absorbed|int\b|internal|occ|people"
)
MAXIMUM = r"max|cap|avail|nom|rated|nenn"
TOTAL = r"tot|sum\b|gesamt"
AUXILIARY = r"fan|\w*pum|ventilator"
BACKUP = (
    r"back ?up|bac\b|buh\b|rod\b|immersion|boost|resist|supplement|(?:aux\w*|el\w*|e) heater|heat\w* element"
    r"|\w*heizstab|zusatzheiz|nachheiz"
)
EMITTER = r"rad\b|radiator|emit|convector|floor|sla\b|slab|heizkoerper"
OTHER_DEVICE = r"pv|photovolt|prod|bat(?!h)|ev\b|light|plug|appl(?:iance|\b)|equip|household|gas\b|fuel|dhw"
VALVE = r"val(?:ve|\b)|\w*ventil\b"
SETTING = r"nominal|start|default|internal"
"""Marks a library's inner variables, which are no candidates for a role."""
OTHER_WEATHER = (
    r"wind(?!ow)|win (?:spe|dir)|cloud|sky|n (?:opa|tot)\b|ce[il] hei|dew|wet ?bul|atm|baromet|rain|precip|snow"
    r"|bewoelk|niederschlag|luftdruck|taupunkt|wea(?:ther|\b)|wetter"
)
HUMIDITY = r"hum(?!an)|rh\b|relhum|\w*feucht"
NOT_HEATING = (
    rf"{OTHER_DEVICE}|{OTHER_WEATHER}|{HUMIDITY}|window|shad|blind|vent(?!il(?!at))|fan|damper|occ|people|door|presence"
    r"|activate|price|efficiency|fenster|lueft|jalousie"
)

_OTHER_QUANTITY = (
    rf"{HUMIDITY}|co\b|ppm|press|atm\b|\w*druck|price|cost|bill|tariff|\w*preis|\w*kosten|cop\b|efficiency|angle|zen"
    r"|azi|sol (?:alt|dec|hou)|time?$|wind(?!ow)|win (?:spe|dir)|(?:m|mass|v|volume|air|water) ?flow(?! temp)"
    r"|\w*(?:massen|volumen)strom|cloud|cover|n (?:opa|tot)\b|ce[il] hei|d t\b|delta|difference|torque|voltage|number"
)
_NOUNS = {
    TEMPERATURE: r"tem(?:p|\b)|\w+temp|theta|[oiz]at\b|bulb?\b|drybulb|dew|bla sky|deg ?[cf]\b|celsius|kelvin",
    IRRADIANCE: r"irr(?!ig)|radiation|insol|solrad|ghi|dni|dhi|h ?(?:glo|dif|dir|hor)|\w*strahlung|w m\b",
    ENERGY: r"energ|\w+energie|k?wh\b|joule",
    POWER: r"pow|pwr?\b|\w*leistung|heat ?(?:flow|rate|input)|\w*waermestrom|gain|capacity|watt|kw\b",
    FRACTION: rf"{VALVE}|frac|modulat|opening|position|duty|part load|plr\b|\w*stellung",
}
"""Words that name a quantity outright."""
_HINTS = [
    (TEMPERATURE, r"t\b|(?<!\b[pqe] )t[aeiomwhz]\b", ""),
    (IRRADIANCE, r"^(?:g|[gih] [sgh])$", rf"{SOLAR}|(?:{OUTDOOR})\w* rad\b|rad (?:{OUTDOOR}|hor)"),
    (ENERGY, r"e\b", ""),
    (FRACTION, r"mod\b|pos\b|on\b", r"open|on ?off|control signal|speed"),
    (POWER, r"[qp]\b|phi?\b|cap\b", ""),
    (TEMPERATURE, "", rf"{SETPOINT}|(?:outdoor|outside|ambient)(?: air)?$"),
    (POWER, "", "heat|elec"),
]
"""A quantity, and the symbols and the topics that only suggest it. The most telling come first."""

_SUBSCRIPT = (
    r"(?:out|amb|ext|oa|oda|odb|db|dry|env|aussen|air|zon|roo|raum|in|int|indoor|inside|innen|set|sp|ref|soll|sup|ret"
    r"|wall|mass|floor|ground|sky|rad|tank|el|ele|elec|hp|wp|hvac|comp|tot|th|heat|grid|pv|fan|pump|max|sol)"
    r"(?:e|m|al|ar|ply|urn|door|side|ient|ing|point)?"
)
_SPELLINGS = {
    r"\b(?:heat? ?pump?|waermepumpe\w*|wp|[ag]shp)\b": "hp",
    r"\b(?:ground|first|second|third|upper|lower|top) floor\b": "storey",
    r"\b(?:direct|beam) (?:and |plus )?diffuse\b": "global",
    r"\bk (wh?)\b": r"k\1",
}
_PHRASE_END = r"[,;:(]|\s(?:of|for|at|in|to|from|by|with|per|on|that|which|der|des|für|im|bei)\s"


@lru_cache(maxsize=4096)
def words(text: str) -> str:
    """The text as lower-case words without digits: `reaPHeaPum_y` gives "rea p hp y", and `Tamb` "t amb"."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?<!H(?=P))(?=[A-Z][a-z])|(?<=HP)|[\W\d_]+", " ", text).casefold()
    text = " ".join(text.translate({ord("ä"): "ae", ord("ö"): "oe", ord("ü"): "ue"}).split())
    text = re.sub(rf"\b(q(?=[a-tv-z])|[tpe](?={_SUBSCRIPT}\b))", r"\1 ", text)
    for pattern, spelling in _SPELLINGS.items():
        text = re.sub(pattern, spelling, text)
    return text


def has_word(text: str, pattern: str, ignored: frozenset[str] = frozenset()) -> bool:
    spelt = " ".join(word for word in words(text).split() if word not in ignored) if ignored else words(text)
    return re.search(rf"\b(?:{pattern})", spelt) is not None


def quantity_named(name: str, description: str = "") -> str | None:
    """The quantity that the name states outright, or else the description; "other" for a price, a pressure and so on.

    A description is read phrase by phrase, and in a phrase the last noun counts. So "power at this temperature" is a
    power, and "valve temperature" a temperature.
    """
    for phrase in (name, *re.split(_PHRASE_END, description)):
        if has_word(phrase, _OTHER_QUANTITY):
            return "other"
        found = [
            (match.start(), quantity)
            for quantity, nouns in _NOUNS.items()
            for match in re.finditer(rf"\b(?:{nouns})", words(phrase))
        ]
        if found:
            return max(found)[1]
    return None


def quantity_hinted(name: str, description: str) -> str | None:
    """The quantity that the description's topic or the name suggests. Of symbols, only `T` outweighs a topic."""
    in_name = next((each for each, *hints in _HINTS if has_word(name, "|".join(filter(None, hints)))), None)
    described = next((each for each, _, topics in _HINTS if topics and has_word(description, topics)), None)
    is_symbol = len(words(name)) == 1 and in_name != TEMPERATURE
    return (described or in_name) if is_symbol else (in_name or described)
