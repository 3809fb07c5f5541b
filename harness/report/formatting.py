"""Formats numbers and names for reading."""

import math
import unicodedata
from collections.abc import Callable, Iterable, Sequence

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
    """A range as "a to b", or as one value if both ends are written alike."""
    return " to ".join(dict.fromkeys(ends))


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'s' * (amount != 1)}"


def listing(names: Sequence[str], most: int = 4) -> str:
    """Names as "a, b and c". Those after the first `most` are only counted."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def between(values: Iterable[float], spell: Callable[[float], str]) -> str:
    """The range of the finite values."""
    known = [value for value in values if math.isfinite(value)]
    return span(map(spell, (min(known), max(known)))) if known else MISSING


def columns(text: str) -> int:
    """The estimated width of a text, in letters of average width."""
    return math.ceil(sum(map(_width, text)))


def _width(letter: str) -> float:
    if letter in "MWmw@%…" or unicodedata.east_asian_width(letter) in "WF":
        return 1.7
    return 1.25 if letter.isupper() else 1


def shortened(text: str, most: int) -> str:
    """Cuts a text to a width of `most` letters.

    The middle is removed, because similar names mostly differ at one end.
    """
    keep = most // 2
    short = text
    while columns(short) > most:
        short = f"{text[:keep]}…{text[-keep:]}"
        keep = keep - 1
    return short


def wrapped(text: str, most: int, lines: int) -> list[str]:
    """Breaks a text into at most so many lines that are `most` letters wide. What is too long is shortened."""
    first, *words = text.split(" ")
    rows = [first]
    for word in words:
        if len(rows) == lines or columns(f"{rows[-1]} {word}") <= most:
            rows[-1] += f" {word}"
        else:
            rows.append(word)
    return [shortened(row, most) for row in rows]
