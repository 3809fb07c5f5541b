"""Finds fonts for users' names, in whatever script they are written."""

from collections.abc import Iterable

from matplotlib import font_manager

FAMILY = "DejaVu Sans"
"""This font comes with Matplotlib, so figures look alike on every machine."""


def covering(texts: Iterable[str]) -> tuple[list[str], set[str]]:
    """The font families that together have the letters of these texts, and the letters that no installed font has."""
    missing = _lacking(font_manager.findfont(FAMILY), {letter for text in texts for letter in text if letter > "~"})
    families = [FAMILY]
    seen = {FAMILY}
    plain = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400]
    for font in sorted(plain, key=lambda font: ("Sans" not in font.name, "Mono" in font.name, font.name)):
        # Matplotlib's font of last resort claims every letter, and draws a box for it.
        if not missing or font.name in seen or font.name.startswith("Last Resort"):
            continue
        seen.add(font.name)
        try:
            left = _lacking(font_manager.findfont(font_manager.FontProperties(family=[font.name])), missing)
        except (OSError, RuntimeError):
            continue  # removed since Matplotlib listed it, or made of bitmaps
        if left != missing:
            families.append(font.name)
            missing = left
    return families, missing


def _lacking(file: str, letters: set[str]) -> set[str]:
    font = font_manager.get_font(file)
    return {letter for letter in letters if not font.get_char_index(ord(letter))}
