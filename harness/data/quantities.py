"""The four quantities: what their columns are called, their units, and the values that they can take."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass

from harness.data.series import Shape
from harness.units import HOUR, ZERO_CELSIUS, Floats, Ints

CURRENCIES = {
    **dict.fromkeys(("EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD", "BGN", "BAM"), 1),
    **dict.fromkeys(("PLN", "RON", "BRL", "DKK", "NOK", "SEK", "HRK", "CNY", "ILS", "HKD", "MYR", "AED"), 10),
    **dict.fromkeys(("CZK", "UAH", "TRY", "ZAR", "MXN", "INR", "MKD", "MDL", "TWD", "THB", "PHP", "RUB"), 50),
    **dict.fromkeys(("HUF", "RSD", "JPY", "ISK", "KRW", "CLP", "KZT"), 1000),
    **dict.fromkeys(("IDR", "VND"), 20_000),
}
"""The order of magnitude of each to the euro. It serves to spot a wrong unit, and never to convert."""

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
_PRICE_WORDS = (
    r"price|preis|prix|prijs|precio|prezzo|\bpris|hinta|cena|tarif|\bspot|day.?ahead|\bcost|\brate\b|\b(lb?mp|rrp)\b"
)


@dataclass(frozen=True)
class ColumnUnit:
    """A value in the program's unit is (value × times / over + plus), and also over the row's seconds if `summed`."""

    name: str
    times: float = 1
    over: float = 1
    plus: float = 0
    summed: bool = False
    currency: str | None = None

    def convert(self, values: Floats, seconds: Ints) -> Floats:
        return values * self.times / (self.over * seconds if self.summed else self.over) + self.plus

    def same_size(self, other: "ColumnUnit") -> bool:
        return (self.times, self.over, self.plus, self.summed) == (other.times, other.over, other.plus, other.summed)


def words(text: str) -> list[str]:
    """ "SpotPrice_EUR/MWh" as spot, price, eur, mwh."""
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
    """The codes first, then the currencies whose signs are written."""
    found = words(text)
    codes = [word.upper() for word in found if word.upper() in CURRENCIES]
    return codes + [_SIGNS[word] for word in found if word in _SIGNS]


def currency_in(text: str) -> str | None:
    return next(iter(currencies_in(text)), None)


def _price_unit(text: str) -> ColumnUnit | None:
    found = words(text)
    place = next((index for index, word in enumerate(found) if word in ("kwh", "mwh")), 0)
    if not place:
        return None
    money, energy, currency = found[place - 1], {"kwh": "kWh", "mwh": "MWh"}[found[place]], currency_in(text)
    size = 1000 if energy == "MWh" else 1
    # Before a currency, a single letter is the quantity's symbol, as in "P (EUR/kWh)", unless it is written on: "c€".
    before = [word for word in found[: place - 1][-1:] if len(word) > 1 or re.search(r"\bc([€$]|EUR)", text)]
    if small := next((word for word in (*before, money) if word in _HUNDREDTHS), None):
        return ColumnUnit(f"{small}/{energy}", over=100 * size, currency=currency or _HUNDREDTHS[small])
    if currency_in(money) or money in ("kr", "currency") or re.search(_PRICE_WORDS, money):
        return ColumnUnit(f"{currency or ''}/{energy}", over=size, currency=currency)
    return None


def _temperature_unit(text: str) -> ColumnUnit | None:
    # In a legacy code page, the degree sign may have become any other character.
    spaced = " ".join(words(re.sub(r"(?<![A-Za-z])[^\x00-\x7f]+(?=[CF]\b)", "°", text)))
    for pattern, unit in (
        ("c|celsius|centigrade", ColumnUnit("°C", plus=ZERO_CELSIUS)),
        ("f|fahrenheit", ColumnUnit("°F", 5, 9, ZERO_CELSIUS - 32 * 5 / 9)),
        ("k|kelvin", ColumnUnit("K")),
    ):
        if re.search(rf"(°|\bdeg(rees?)?|\bgrad) ?({pattern})\b|\b({pattern})$", spaced):
            tenths = re.search(r"\b0 1 (°|deg|grad|[cfk]\b)|\b1 10\b|\btenths?\b", spaced)
            return ColumnUnit(f"0.1 {unit.name}", unit.times, unit.over * 10, unit.plus) if tenths else unit
    return None


def _irradiance_unit(text: str) -> ColumnUnit | None:
    spaced = " ".join(words(re.sub(r"(?<=/m)[^\x00-\x7f]", "2", text)))
    found = re.search(r"\b(k|m)? ?(wh|w|watts?|j) ?(c?m ?2|sqm|qm)\b(?! d)", spaced)
    if not found or (found[1] == "m" and not re.search(r"M[JW]|_mj", text)):
        return None
    prefix, size = {"k": ("k", 1e3), "m": ("M", 1e6), None: ("", 1)}[found[1]]
    kind, joules = {"wh": ("Wh", HOUR), "j": ("J", 1)}.get(found[2], ("W", 1))
    if kind == "Wh" and re.match(r" h(ou)?r?\b", spaced[found.end() :]):  # "Wh/m²/h"
        kind, joules = "W", 1
    area, count = ("cm²", 1e4) if found[3].startswith("c") else ("m²", 1)
    return ColumnUnit(f"{prefix}{kind}/{area}", size * joules * count, summed=kind != "W")


def _carbon_unit(text: str) -> ColumnUnit | None:
    found = re.search(r"\b(g|kg|t|lbs?) ?(?:co ?2? ?)?(?:eq?|äq)? ?(kwh|mwh)\b", " ".join(words(text)))
    if not found:
        return None
    grams = {"g": 1, "kg": 1e3, "t": 1e6}.get(found[1], 453.59237)
    return ColumnUnit(f"{found[1]}/{found[2][0].replace('m', 'M')}Wh", grams, 1000 if found[2] == "mwh" else 1)


@dataclass(frozen=True)
class Quantity:
    unit_in: Callable[[str], ColumnUnit | None]
    examples: tuple[str, ...]
    """Units to offer, the usual one first."""
    called: str
    preferred: str
    never: str
    """Patterns for the words of a column's name: that it is this quantity, the one wanted, or a different one."""
    shape: Shape
    least: float
    most: float
    """In the program's unit; for prices, in euros."""


_STATISTICS = r"uncert|\b(flag|qc|std|stdev|count|error|source)\b(?! \w)"
QUANTITIES = {
    "price": Quantity(
        _price_unit, ("EUR/MWh", "EUR/kWh", "ct/kWh"),
        _PRICE_WORDS, r"day ?ahead|\bspot|electricity|strom|\blb?mp\b|locational",
        r"\bgas|\boil\b|co2|carbon|feed|export|einspeis|congest|\bloss|component|system energy|volume|standing"
        r"|price (id|code|flag|area|zone|type|level)$",
        "held", -5, 20,
    ),
    "temperature": Quantity(
        _temperature_unit, ("degC", "K", "degF"),
        r"temp(?!o)|\b(t ?2 ?m|t ?(out|amb|air|ext|dry|a)|oat)\b|dry ?bul", r"out|amb|air|dry|aussen|luft|ext|2 ?m\b",
        r"dew|wet(?!ter)|indoor|inside|room|zone|soil|(?<!above )(?<!above the )ground|water|supply|return"
        r"|setpoint|set point|feel|apparent|sky"
        r"|module|outlet|inlet|exhaust|tank|abluft|zuluft|cell|(?<!near )surface|taupunkt|innen|raum|boden|vorlauf"
        r"|skin|\bsea\b(?! level)|\bsst\b|chill|heat index|humidex|perceived|gefühlt|ressenti"
        r"|dwpt|dauw|rosée|roc[ií]o|panel"
        rf"|battery|\bflow\b|rücklauf|wasser|potential|virtual|\b(td|twb|5 ?cm)\b|{_STATISTICS}"
        r"|(?<!\d )\bm(in|ax)|^(?!.*(outdoor|outside|aussen)).*(office|büro)",
        "rows", ZERO_CELSIUS - 90, ZERO_CELSIUS + 60,
    ),
    "irradiance": Quantity(
        _irradiance_unit, ("W/m2", "Wh/m2", "J/cm2"),
        r"irradia|radiation|strahlung|\bghi\b|insolation|glo ?hor|rayonnement|sw ?g?do?w?n", r"glo|ghi|horizontal",
        r"dif|direct|direkt|beam|normal|\bd[hn]i\b|tilt|\bpoa\b|plane of|long ?wave|infrared|thermal|terrestrial"
        r"|clear|clr|\b(cs|cs?ghi|ghi ?cs?)\b|cloudless|cloud free|klarer|wolkenlos|ciel clair|theoret|potential"
        r"|\b(net|etrn?|toa|swtdn|b[hn]i|gti|dir|pv)\b|^par\b|\buv|gain|top of|\blw|langwell|gegenstrahl|reflect|upw"
        r"|outgoing|sw ?up|albedo|inclin|geneigt|vertical|fa[cç]ade|photosyn|latent|sensible"
        rf"|(?<!\d )\bm(in|ax)|{_STATISTICS}",
        "energy", -50, 1800,
    ),
    "carbon": Quantity(
        _carbon_unit, ("g/kWh", "kg/MWh", "kg/kWh"),
        r"(carbon|co ?2) intens|emissions? ?fa[ck]tor", r"lca|life ?cycle", r"price|ppm",
        "held", 0, 2500,
    ),
}  # fmt: skip


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit and no more, as in a row of units."""
    if re.fullmatch(r"[(\[].*[)\]]|%|[kM]?Wh?|m/s|h?Pa|mm", cell):
        return True
    named = any(re.search(quantity.called, " ".join(words(cell))) for quantity in QUANTITIES.values())
    short = len(cell) <= 14 and not re.search(r"[(\[_]|\w{2} \w{2}", cell)
    return short and not named and any(quantity.unit_in(cell) for quantity in QUANTITIES.values())
