"""Units of measurement: one table of them, and the parser that finds them in text.

`unit_named` looks up a unit that stands alone, as in an FMU or a scenario. `unit_in` finds one in free text, such as
a column heading.
"""

import re
import unicodedata
from typing import NamedTuple

from harness.core.units import DAY, HOUR, JOULES_PER_KWH, ZERO_CELSIUS, Floats

TEMPERATURE = "temperature"
POWER = "power"
ENERGY = "energy"
IRRADIANCE = "irradiance"
FRACTION = "fraction"
TIME = "time"
IRRADIATION = "irradiation"
"""Irradiance summed over time. [J/m²]"""
PRICE = "price"
"""[currency/kWh]"""
CARBON = "carbon"
"""[g/kWh]"""


class Unit(NamedTuple):
    """A unit and its conversion to SI. The quantity is None for a unit that the program does not know."""

    name: str
    quantity: str | None
    scale: float = 1.0
    offset: float = 0.0
    divisor: int = 1
    """Used by `unit_in` only. Dividing by 1000 keeps a price's decimal digits, and multiplying by 0.001 would not."""
    currency: str | None = None

    def to_si(self, values: Floats) -> Floats:
        return values * self.scale / self.divisor + self.offset

    def agrees(self, other: "Unit") -> bool:
        """Whether both units convert alike, allowing for the rounded factors that some FMUs declare."""
        ratio = self.scale * other.divisor / (other.scale * self.divisor)
        return self.quantity == other.quantity and abs(ratio - 1) < 1e-4 and abs(self.offset - other.offset) < 1e-2


_SPELLINGS = {
    Unit("K", TEMPERATURE): "kelvin Kelvin degK",
    Unit("degC", TEMPERATURE, 1, ZERO_CELSIUS): "°C ℃ C Cel celsius Celsius deg_C",
    Unit("degF", TEMPERATURE, 5 / 9, ZERO_CELSIUS - 32 * 5 / 9): "°F ℉ F fahrenheit Fahrenheit deg_F",
    Unit("W", POWER): "watt Watt J/s",
    Unit("kW", POWER, 1e3): "",
    Unit("MW", POWER, 1e6): "",
    Unit("J", ENERGY): "Ws W.s joule Joule",
    Unit("kJ", ENERGY, 1e3): "",
    Unit("MJ", ENERGY, 1e6): "",
    Unit("Wh", ENERGY, HOUR): "W.h W*h",
    Unit("kWh", ENERGY, JOULES_PER_KWH): "kW.h kW*h",
    Unit("W/m2", IRRADIANCE): "W/m² W/m^2 W.m-2 W/(m2)",
    Unit("kW/m2", IRRADIANCE, 1e3): "kW/m² kW/m^2 kW.m-2",
    Unit("1", FRACTION): "-",
    Unit("%", FRACTION, 0.01): "percent",
    Unit("s", TIME): "",
}
_BY_NAME = {name: unit for unit, others in _SPELLINGS.items() for name in (unit.name, *others.split())}

BY_EXPONENTS = {(0, 0, 0, 1): TEMPERATURE, (1, 2, -3, 0): POWER, (1, 2, -2, 0): ENERGY, (1, 0, -3, 0): IRRADIANCE}
"""The quantity with these exponents of kg, m, s and K."""

SECONDS_IN = {
    **dict.fromkeys(("s", "sec", "second", "seconds"), 1),
    **{"min": 60, "minutes": 60, "h": HOUR, "hour": HOUR, "hours": HOUR, "hoy": HOUR, "d": DAY, "days": DAY},
}
"""The units of elapsed time, from the shortest. "hoy" is the hour of the year."""

CURRENCIES = {
    **dict.fromkeys(("EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "BGN", "BAM"), 1),
    **dict.fromkeys(("PLN", "RON", "BRL", "DKK", "NOK", "SEK", "HRK", "CNY", "ILS", "HKD", "MYR", "AED"), 10),
    **dict.fromkeys(("CZK", "UAH", "TRY", "ZAR", "MXN", "INR", "MKD", "MDL", "TWD", "THB", "PHP", "RUB"), 50),
    **dict.fromkeys(("HUF", "RSD", "JPY", "ISK", "KRW", "CLP", "KZT"), 1000),
    **dict.fromkeys(("IDR", "VND"), 20_000),
}
"""Roughly how many of each currency make a euro. This serves to spot a wrong unit, and never to convert prices."""

_SIGNS = {
    **{"€": "EUR", "euro": "EUR", "euros": "EUR", "$": "USD", "£": "GBP", "zł": "PLN", "kč": "CZK", "ft": "HUF"},
    **{"₹": "INR", "₺": "TRY", "₴": "UAH", "₩": "KRW", "₪": "ILS", "lei": "RON"},
}
_DOLLARS = {
    **{"US": "USD", "C": "CAD", "CA": "CAD", "A": "AUD", "AU": "AUD", "NZ": "NZD", "S": "SGD", "HK": "HKD"},
    **{"R": "BRL", "NT": "TWD", "MX": "MXN"},
}
_HUNDREDTHS = {
    **dict.fromkeys(("ct", "cts", "c", "cent", "cents", "¢", "snt", "øre", "ore")),
    **{"eurocent": "EUR", "eurocents": "EUR", "p": "GBP", "pence": "GBP", "rp": "CHF", "rappen": "CHF", "öre": "SEK"},
}
_BILLED_ENERGY = {"kwh": ("kWh", 1), "mwh": ("MWh", 1000)}
_SCALED = r"(?:x ?)?(0[.,]0*1|10+) ?[a-zA-Z]+"
_DIVIDED = "÷"
"""Stands in for a denominator, so that the unit before it is known to be part of a ratio."""
PRICE_WORDS = (
    r"price|preis|prix|prijs|precio|prezzo|\bpris|hinta|cena|tarif|\bspot|day.?ahead|\bcost|\brate\b|\b(lb?mp|rrp)\b"
)


def unit_named(name: str) -> Unit:
    """The unit with this name or spelling. An unknown name gives a unit whose quantity is None."""
    return _BY_NAME.get(name.replace(" ", ""), Unit(name, None))


def units_of(quantity: str) -> list[Unit]:
    """The units of a quantity, with the SI unit first."""
    return [unit for unit in _SPELLINGS if unit.quantity == quantity]


def unit_in(text: str, quantity: str) -> Unit | None:
    """Find a unit of a given quantity in free text, such as "SpotPrice_EUR/MWh" or "Air temperature (0.1 °C)".

    Parameters
    ----------
    text : str
        A column heading, a line of a legend, or a unit alone.
    quantity : str
        PRICE, TEMPERATURE, IRRADIANCE or CARBON. For IRRADIANCE, the result may also be a unit of IRRADIATION.

    Returns
    -------
    Unit or None
        The unit, named as summaries show it, or None if the text has no unit of this quantity.
    """
    parsers = {PRICE: _price_unit, TEMPERATURE: _temperature_unit, IRRADIANCE: _irradiance_unit, CARBON: _carbon_unit}
    return parsers[quantity](text)


def power_unit_in(text: str) -> Unit | None:
    """The unit that `power_units_in` finds, or None if it finds none or several."""
    found = power_units_in(text)
    return found[0] if len(found) == 1 else None


def power_units_in(text: str) -> list[Unit]:
    """Find the unit of power or energy in free text, such as "Active energy Wh (A)", "load_kw" or "TotWh".

    The list has several units if the text leaves open which one holds. One in brackets comes first, unless it follows
    a number, as a rating does. Units that are a ratio, such as EUR/kWh or W/m², are not found.
    """
    text = _without_denominators(_with_power_symbols(text))
    text = re.sub(r"(?<![^\W\d_])(?:w/|W/(?=[oO]\b| ))", " ", text)  # "with" and "without"
    without_word_w = re.sub(r"(?<![^\W\d_])w(?=[ _.-]+[^\W_])", " ", text)

    for reading in (without_word_w, text):
        brackets = re.findall(r"[(\[]([^()\[\]]*)[)\]]", reading)
        bracketed = [unit for part in brackets if not re.search(r"\d ?[kKM]?[wW]", part) for unit in _symbols_in(part)]
        scaled = [unit for part in brackets for unit in _scaled_symbols_in(part)]
        others = _symbols_in(re.sub(rf"[(\[]{_SCALED}[)\]]", " ", reading))
        others = [unit for unit in others if not any(each.name.endswith(f" {unit.name}") for each in scaled)]
        if found := bracketed or scaled + others or _written_on(reading):
            return list(dict.fromkeys(found))

    joules = re.search(r"[(\[_ ]([kM]?J|j)[)\]]?$", text)
    return [unit_named(joules[1].replace("j", "J"))] if joules else []


def _with_power_symbols(text: str) -> str:
    """The text with W, kWh and the like in place of their other spellings."""
    text = unicodedata.normalize("NFKC", text)
    cyrillic = r"(?i)(?<![^\W\d_])([км]?)вт( ?[·⋅∙•*×./_-]? ?(?:час(?:ов|а|ы)?|ч|год))?(?![^\W\d_])"
    prefixes = str.maketrans("кКмМ", "kkmM")
    text = re.sub(cyrillic, lambda found: found[1].translate(prefixes) + ("Wh" if found[2] else "W"), text)

    text = re.sub(r"(?i)(k|m)(?:ilo|ega)[ _-]?(?=watt)", lambda found: found[1].upper(), text)
    text = re.sub(r"(?i)(?<![a-z])k[ _](?=wh?(?![a-z]))", "k", text)
    text = re.sub(r"(?i)(?<![a-z])(k?w)[ _-]h(?![a-z])", r"\1h", text)
    text = re.sub(r"(?i)watts?[ _-]?(?:hours?|stunden?)|(?<![a-jln-z])w[.·*]h(?![a-z])", "Wh", text)
    text = re.sub(r"(?i)watts?(?![a-z])|wh ?/ ?h(?![a-z])", "W", text)

    return re.sub(r"(?<=[a-z]{2})(?=[kKM]?Wh?(?![a-z]))(?<![^A-Za-z][km])(?<!k)", " ", text)


def _without_denominators(text: str) -> str:
    """The text without the units by which something is divided. In "P / kW", the slash only sets the unit apart."""

    def kept(found: re.Match[str]) -> str:
        last_word = "".join(words(text[: found.start()])[-1:])
        is_money = (
            currency_in(last_word) or last_word in _HUNDREDTHS.keys() - {"p"} or re.search(PRICE_WORDS, last_word)
        )
        is_ratio = is_money or re.fullmatch(r"kr|руб|коп|грн|k?g|t|lbs?|.*co2.*|eq", last_word)
        is_pence = text[: found.start()].endswith("p") and last_word == "p" and found[0].lower().endswith("h")
        is_denominator = is_ratio or is_pence or not found[1] or _symbols_in(last_word)
        return _DIVIDED if is_denominator else found[0]

    text = re.sub(r"(?i)(?<![^\W_])(?:per|pro|je|par|por|за)[ _-]*[km]?wh?(?![a-z])", _DIVIDED, text)
    text = re.sub(r"(?i)(?<![^\W_])per[ _](?=m[2^]|sq|k[wv])", _DIVIDED, text)

    return re.sub(r"(?i)( */ +| +/)[km]?wh?(?![a-z])|(?<=\S)/[km]?wh?(?![a-z])", kept, text)


def _symbols_in(text: str) -> list[Unit]:
    symbol = r"(?<![^\W\d_])(?!(?-i:mW))([km]?)(wh?)(?![^\W\d_]|\d|[ _]?÷| ?/ ?(?:[mм]|k[wv]))"
    return [_power_unit(prefix, base) for prefix, base in re.findall(symbol, text, re.IGNORECASE)]


def _scaled_symbols_in(text: str) -> list[Unit]:
    """The unit of a text such as "0.1 kWh"."""
    factor = re.fullmatch(_SCALED, text)
    if not factor:
        return []

    size = float(factor[1].replace(",", "."))
    return [unit._replace(name=f"{factor[1]} {unit.name}", scale=size * unit.scale) for unit in _symbols_in(text)]


def _written_on(text: str) -> list[Unit]:
    """The units that the end of a word such as "energykwh" may stand for."""
    word = re.search(r"([a-z]{2,})wh[\W_]*$", text.lower())
    if not word:
        return []

    stem = word[1]
    if stem in ("hp", "er", "dh"):  # These are also short for kinds of water heater.
        return [unit_named("W"), unit_named("Wh")]
    if re.search(r"(m|peak|week|tank|work|bank|block|verbruik|bruk)$", stem):  # The last letter may be a prefix.
        return [unit_named("Wh"), _power_unit(stem[-1], "wh")]

    return [unit_named("kWh" if stem.endswith("k") else "Wh")]


def _power_unit(prefix: str, symbol: str) -> Unit:
    name, size = {"": ("", 1), "k": ("k", 1e3), "m": ("M", 1e6)}[prefix.lower()]
    base = unit_named(symbol.capitalize())

    return Unit(name + base.name, base.quantity, size * base.scale)


def words(text: str) -> list[str]:
    """Split a text into lower-case words, so that "SpotPrice_EUR/MWh" gives spot, price, eur and mwh."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°"))
    text = re.sub(r"\bGB[pX]\b", "pence", text)
    text = re.sub(r"\b([A-Z]{1,2})\$", lambda found: _DOLLARS.get(found[1], found[0]), text)
    text = re.sub(r"(?i)(k|m)(?:ilo|ega)watt[ _-]?(?:hours?|stunden?)", lambda found: f"{found[1]}Wh", text)
    text = re.sub(r"(?i)(?<=[km])wh(rs?)?(?![a-z])", "Wh", text)
    text = re.sub(r"([kKMmG]Wh)", r" \1 ", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text))
    return [
        word for word in re.findall(r"[^\W_]+|[€$£¢°₹₺₴₩₪]", text.casefold()) if word not in ("per", "pro", "je", "in")
    ]


def currencies_in(text: str) -> list[str]:
    """The ISO codes of the currencies in a text. Those written as codes come before those written as signs."""
    found = words(text)
    codes = [word.upper() for word in found if word.upper() in CURRENCIES]
    return codes + [_SIGNS[word] for word in found if word in _SIGNS]


def currency_in(text: str) -> str | None:
    return next(iter(currencies_in(text)), None)


def _price_unit(text: str) -> Unit | None:
    found = words(text)
    place = next((index for index, word in enumerate(found) if word in _BILLED_ENERGY), 0)
    if not place:
        return None
    money = found[place - 1]
    energy, size = _BILLED_ENERGY[found[place]]
    currency = currency_in(text)
    # Before a currency, a single letter is the quantity's symbol, as in "P (EUR/kWh)", unless it is written on: "c€".
    before = [word for word in found[: place - 1][-1:] if len(word) > 1 or re.search(r"\bc([€$]|EUR)", text)]
    if small := next((word for word in (*before, money) if word in _HUNDREDTHS), None):
        return Unit(f"{small}/{energy}", PRICE, divisor=100 * size, currency=currency or _HUNDREDTHS[small])
    if currency_in(money) or money in ("kr", "currency") or re.search(PRICE_WORDS, money):
        return Unit(f"{currency or ''}/{energy}", PRICE, divisor=size, currency=currency)
    return None


def _temperature_unit(text: str) -> Unit | None:
    # In a legacy code page, the degree sign may have become any other character.
    spaced = " ".join(words(re.sub(r"(?<![A-Za-z])[^\x00-\x7f]+(?=[CF]\b)", "°", text)))
    for name, pattern in (("°C", "c|celsius|centigrade"), ("°F", "f|fahrenheit"), ("K", "k|kelvin")):
        if re.search(rf"(°|\bdeg(rees?)?|\bgrad) ?({pattern})\b|\b({pattern})$", spaced):
            tenths = re.search(r"\b0 1 (°|deg|grad|[cfk]\b)|\b1 10\b|\btenths?\b", spaced)
            return unit_named(name)._replace(name=f"0.1 {name}" if tenths else name, divisor=10 if tenths else 1)
    return None


def _irradiance_unit(text: str) -> Unit | None:
    spaced = " ".join(words(re.sub(r"(?<=/m)[^\x00-\x7f]", "2", text)))
    found = re.search(r"\b(k|m)? ?(wh|w|watts?|j) ?(c?m ?2|sqm|qm)\b(?! d)", spaced)
    if not found or (found[1] == "m" and not re.search(r"M[JW]|_mj", text)):
        return None
    prefix, size = {"k": ("k", 1e3), "m": ("M", 1e6), None: ("", 1)}[found[1]]
    per_hour = re.match(r" h(ou)?r?\b", spaced[found.end() :])  # as in "Wh/m²/h"
    base = unit_named({"wh": "W" if per_hour else "Wh", "j": "J"}.get(found[2], "W"))
    area, per_square_metre = ("cm²", 1e4) if found[3].startswith("c") else ("m²", 1)
    quantity = IRRADIANCE if base.quantity == POWER else IRRADIATION
    return Unit(f"{prefix}{base.name}/{area}", quantity, size * base.scale * per_square_metre)


def _carbon_unit(text: str) -> Unit | None:
    found = re.search(r"\b(g|kg|t|lbs?) ?(?:co ?2? ?)?(?:eq?|äq)? ?(kwh|mwh)\b", " ".join(words(text)))
    if not found:
        return None
    grams = {"g": 1, "kg": 1e3, "t": 1e6}.get(found[1], 453.59237)
    energy, size = _BILLED_ENERGY[found[2]]
    return Unit(f"{found[1]}/{energy}", CARBON, grams, divisor=size)
