"""Numbers and names as people read them."""

import json
import math
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

SYNTHETIC = "Synthetic weather and prices"
MISSING = "–"


def number(value: float, digits: int = 2) -> str:
    if not math.isfinite(value):
        return MISSING
    return f"{value:z,.{digits}f}".replace("-", "−")


def money(value: float) -> str:
    return number(value, 0 if abs(value) >= 1000 else 2)


def kelvin(value: float) -> str:
    return number(value, 3 if value < 1 else 2 if value < 10 else 1)


def percent(value: float) -> str:
    return number(value, 1 if abs(value) < 9.95 else 0)


def span(ends: Iterable[str]) -> str:
    """The two ends of a range, or one where they read alike."""
    return " to ".join(dict.fromkeys(ends))


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def listing(names: Sequence[str], most: int = 4) -> str:
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def setting(value: Any) -> str:
    """A value of the scenario, much as its author wrote it."""
    if isinstance(value, float):
        return f"{value:,.10g}".replace(",", "\u202f" if abs(value) >= 1e4 else "")
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def columns(text: str) -> int:
    """Its width in letters of the usual size."""
    return math.ceil(sum(map(_width, text)))


def _width(letter: str) -> float:
    if letter in "MWmw@%…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.7
    return 1.25 if letter.isupper() else 1


def shortened(text: str, most: int) -> str:
    """Names that are alike mostly differ at one end, so the middle goes."""
    keep = most // 2
    short = text
    while columns(short) > most:
        short, keep = f"{text[:keep]}…{text[-keep:]}", keep - 1
    return short
