"""Interprets the lines above a table, which may describe its columns, its time zone and its missing values."""

import re
from collections.abc import Iterable

from harness.core import time_zones
from harness.data.numbers import is_number

_INTERVAL = r"(hour|interval|period|time.?step|minute|stunde|zeitraum|heure|période|hora|uur)"
_ABOUT_THE_FILE = r"(?i)export|creat|generat|download|updat|retriev|issued|printed|erstellt|abgerufen"
_MISSING = r"missing|no.?(?:data|value)|fill.?value|not available|invalid|\bnan\b|fehl(?:wert|kenn|end)|manquant"
_ZONE_KEY = r"(?i)(?:time.?zone|zeitzone|\btz|(?:utc|gmt).?offset|offset (?:from|to) (?:utc|gmt))"


def as_lines(rows: list[list[str]]) -> list[str]:
    """Join each row's cells with commas. A row of keys above rows of values becomes lines of `key: value`."""
    lines: list[str] = []
    keys: list[str] = []
    for row in rows:
        cells = [re.sub(r"^([^,]*\d),(\d+)$", r"\1.\2", cell) for cell in row]
        if keys and any(map(is_number, cells)) and sum(map(bool, cells)) > 1:
            lines += [f"{key}: {cell}" for key, cell in zip(keys, cells, strict=False) if key]
            continue
        names = sum(map(bool, cells)) > 2 and not any(map(is_number, cells))
        keys = cells if names and re.search(f"{_ZONE_KEY}|latitude", " ".join(cells)) else []
        lines.append(",".join(cells).rstrip(","))
    return lines


def _legend_pattern(column: str) -> str:
    name = f"(?i:{re.escape(column)})" if len(column) > 2 else re.escape(column)
    gap = r"  |\. | - |," if column.replace(" ", "").isalpha() else r"[ .,]"
    lead = rf"^[#%!\s]*(?:\d+\. )?{name}(?:{gap})|(?:^[#%!\s]*|[:,;.] ?){name}(?i:[ ._]units?)?(?: in | *[:=])"
    return rf"(?m)(?:{lead})(.+?)(?=$|[,;] ?\w+(?: in |: ))"


def legend(above: str, column: str) -> list[str]:
    """The texts that describe one column, as in "T2M  Temperature (C)" or "Units: time in UTC, ghi in W/m²"."""
    return [text.strip() for text in re.findall(_legend_pattern(column), re.sub('["{}]', "", above))] if column else []


def _without_legends(text: str, columns: Iterable[str]) -> str:
    for column in filter(None, columns if text else ()):
        text = re.sub(_legend_pattern(column), "", text)
    return text


def _statements(above: str) -> list[str]:
    return re.split(r"\n|[;|]|(?<!zone), | / |\. ", above)


def zone_statements(above: str, other_columns: Iterable[str]) -> list[str]:
    """The statements that give the time zone of the table.

    Statements about `other_columns`, or about a single moment such as the time of the export, are left out.
    """
    above = _without_legends(re.sub('["{}]', "", above), other_columns)
    found = []
    for text in _statements(above):
        keyed = re.search(rf"{_ZONE_KEY}(?:[ _]?\(?(?:h|hours|seconds)\)?)?\s*[:=,]\s*(\w|[+−-]\d|\().*", text)
        if keyed and (number := re.match(r"[+−-]?\d[\d.:]*(?= ?h|,|\s*$)", text[keyed.start(1) :])):
            key = "time offset" if "offset" in keyed[0].lower() else "time zone"
            text = f"{text[: keyed.start()]}{key}: {time_zones.zone_of_offset(number[0]) or number[0]}"
        moment = re.search(rf"{_ABOUT_THE_FILE}|(?<![-+\d])\d\d?:\d\d", text) and not re.search(r"(?i)\btimes\b", text)
        timely = re.search(r"(?i)time|zeit|tijd|stamp|date|hour|heure|\b(utc|gmt|ces?t|mes?z)\b|^\W*\w+/[\w/]+$", text)
        if keyed or (timely and not moment and (time_zones.zone_in(text) or time_zones.unknown_zone_in(text))):
            found.append(text.strip("#%! "))
    # A statement about the timestamps takes priority over one about the site's local time zone or its offset.
    return [text for text in found if not re.search(r"(?i)local|lokal|station|site|abbrev|offset", text)] or found


def stamp_position(above: str) -> str | None:
    """The instant of its interval that a timestamp marks ("start", "middle" or "end"), if the lines say so."""
    said = set()
    for text in _statements(above.lower()):
        for position, word in (
            ("start", "start|starting|begin|beginning|beginn|anfang|début|inicio|left"),
            ("middle", "middle|cent(?:re|er)|mid.?point|mitte"),
            ("end", "end|ending|ende|fin|final|einde|right"),
        ):
            # Followed by a date or a time, "End of period" gives the extent of the file.
            phrase = (
                rf"\b({word}) (of|des|der|de|del|van) (\S+ ){{0,3}}?\S*{_INTERVAL}\w*|{_INTERVAL}[sln]?[ _-]?({word})"
                rf"|(stamps?|stempel|label\w*|convention)( \w+){{0,3}}[ :=,]+({word})"
            )
            if re.search(rf"({phrase})\b(?![^\n]{{0,16}}\d{{4}}|\W*\d)", text):
                said.add(position)
        if re.search(
            rf"(preceding|(over|of|for|during) the (previous|past)|vorangegangenen?) (\S+ )?{_INTERVAL}", text
        ):
            said.add("end")
    return said.pop() if len(said) == 1 else None


def missing_values(above: str, other_columns: Iterable[str]) -> list[str]:
    """The codes that the lines declare for missing values. Numbers that could be a count of gaps are ignored."""
    text = "\n".join(line for line in above.splitlines() if re.search(f"(?i){_MISSING}", line))
    text = _without_legends(text, other_columns)
    numbers = re.findall(r"(?<![\w./-])-?\d+(?:\.\d+)?(?:[eE]\+?\d+)?(?![\w/-])", text)
    codes = [number for number in numbers if not -50 < float(number) < 6999 or re.match(r"99\.?9", number)]
    codes += re.findall(rf"(?i)(?:{_MISSING})[a-z_ ]{{0,16}}[ :=,]+(-\d+(?:\.\d+)?)", text)
    return codes + re.findall(r"""['"]([^\d\s'"]{1,12})['"]""", text)
