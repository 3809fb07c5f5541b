"""Parses a column of text into local times, with the offset from UTC or the zone if the cells give one."""

import re
import unicodedata
from dataclasses import dataclass
from datetime import date

import numpy as np

from harness.core.time_zones import day_number, zone_in
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.system.file_errors import FileOrigin, quoted

_MONTHS = (
    "jan|jän|ene|gen", "feb|fév|fev", "mar|mär|mrz|mrt|maa", "apr|avr|abr", "may|mai|mei|maj|mag", "jun|juin|giu",
    "jul|juil|lug", "aug|aoû|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|déc|des|dic",
)  # fmt: skip
_MONTH = rf"(?:{'|'.join(_MONTHS)})[^\W\d_]{{0,7}}\.?"
_WEEKDAY = r"(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)(?:[a-z]{0,2}\.?|[a-z]*(?:day|tag|woch))"
_YEAR = r"(?:\d{4}|\d\d)(?!\d)"
_DATE = (
    r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?(?!\d)[.日]?"
    rf"|\d\d?[-/.] ?\d\d?[-/.] ?{_YEAR}\.?"
    rf"|\d\d?(?:\.|st|nd|rd|th)?[ /-]?{_MONTH}[ ,/-]*{_YEAR}"
    rf"|{_MONTH}[ -]\d\d?(?:st|nd|rd|th)?[ ,-]+\d{{4}}"
    r"|(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"
)
_TIME = r"\d\d?(?:[:.h]?\d\d(?:[:.]?\d\d(?:[.,]\d+)?)?)?(?: ?(?:[ap]\.?m\.?|uhr|h)(?![a-z]))?"
_ZONE = (
    r"z|(?: ?(?:utc|gmt) ?| )?[+-]\d\d?(?::?\d\d)?| ?\(?(?-i:[A-Z]{3,4})\)?| ?[(\[]?[a-z]+/[a-z_/]+[)\]]?"
    r"| ?(?-i:[A-Z]{3,5}) ?[+-]\d\d:?\d\d"  # a zone's name and its offset, in either order
    r"|(?: ?(?:utc|gmt) ?| )?[+-]\d\d:?\d\d (?:(?-i:[A-Z]{3,5})|\([^\W\d_][^\d()]*\))"
)
_UNTIL = r" ?[–—] ?| (?:-|to|bis) |[-/](?=\d+[-/.]\d+[-/.])"
_STAMP = re.compile(
    rf"(?:{_WEEKDAY},? )?({_DATE})(?:(?:[T_:]|,? +|(?<=\d{{8}}))({_TIME}))?({_ZONE})?(?:\[[\w/]+\])?"
    rf"(?:(?:{_UNTIL})(?:({_DATE})[T ]*)?({_TIME})?({_ZONE})?)?",
    re.IGNORECASE,
)
_TIME_OF_DAY = re.compile(rf"(?=.*[:apu–—-]){_TIME}(?:{_ZONE})?(?:(?:{_UNTIL}|-){_TIME})?", re.IGNORECASE)
_SPREADSHEET_EPOCH = day_number(date(1899, 12, 30))
YEARS = range(1900, 2200)


@dataclass(frozen=True)
class Timestamps:
    wall: Ints
    """Seconds since 1970 on the clock that the file uses."""
    offset: Floats
    """The seconds by which each time is ahead of UTC, or NaN if its cell does not say."""
    length: Floats
    """The length of each interval in s on that clock, or NaN if its cell gives no end."""
    zone: str | None = None
    """The zone whose abbreviation stands in the cells."""
    labels: tuple[str, ...] = ()
    """Those abbreviations, one for each row, if any row has one."""
    note: str = ""
    closing: bool = False
    """Whether the days run to 24:00 and never begin at 00:00, so that each timestamp ends its interval."""
    elapsed: Ints | None = None
    """The seconds since midnight, if the rows are numbered within each day and so ignore clock changes."""


def _clean(cell: str) -> str:
    if cell.isascii() and "  " not in cell:
        return cell
    return " ".join(unicodedata.normalize("NFKC", cell).replace("−", "-").split())


def is_stamp(cell: str) -> bool:
    return len(cell) < 120 and bool(_STAMP.fullmatch(_clean(cell)))


def is_serial_time(cell: str) -> bool:
    """Whether a number has the size of a spreadsheet's day number, or of a Unix time in s, ms, µs or ns."""
    return bool(re.fullmatch(r"[2-7]\d{4}([.,]\d+)?|\d{8,19}([.,]\d*)?|\d[.,]\d+[eE]\+?(0?[49]|1\d)", cell))


def is_time_of_day(cell: str) -> bool:
    return len(cell) < 40 and bool(_TIME_OF_DAY.fullmatch(_clean(cell)))


def date_part(cell: str) -> str:
    found = _STAMP.fullmatch(_clean(cell))
    return found[1] if found else cell


def bare(wall: Ints, offset: float = np.nan, note: str = "") -> Timestamps:
    """Timestamps that state no ends and no zone, and share one offset from UTC or have none."""
    return Timestamps(wall, np.full(len(wall), offset), np.full(len(wall), np.nan), note=note)


def read_stamps(
    cells: list[str], lines: Ints, origin: FileOrigin, day_first: bool | None, habit: str = ""
) -> Timestamps:
    """Parse a column of timestamps, and refuse dates whose order of day and month is ambiguous.

    `day_first` is the order that the user gave, if any. `habit` is a pattern for the dates that the publisher is known
    to write with the day first. `lines` and `origin` serve for messages.
    """

    def fault(row: int, cause: str, advice: str = "Write it like 2024-01-31 13:00", setting: str = "") -> Exception:
        return origin.fault(f"{quoted(cells[row])} {cause}", advice, setting, int(lines[row]))

    if not all(map(is_stamp, cells[:50])) and (count := _numbers(cells)) is not None:
        whole = [f"{number:.0f}" for number in count]
        if 2 * sum(map(is_stamp, whole)) > len(whole) and not (count % 1).any():  # 2024013113.0, as pandas writes it
            cells = whole
        elif counted := _counted(count):
            return counted
    found = []
    for row, cell in enumerate(cells):
        match = _STAMP.fullmatch(_clean(cell)) if len(cell) < 120 else None
        if match is None:
            raise fault(row, "is not a date and time")
        found.append(match.groups(""))
    dates, times, zones, end_dates, end_times, _ = ([parts[index] for parts in found] for index in range(6))
    del found

    spelled = dict.fromkeys(dates)
    order, note = (day_first, "") if day_first is not None else _order(list(spelled), habit)
    if order is None:
        cause = "may have the day or the month first, and no date in the file shows which"
        setting = "day_first=true (or false for the month first)"
        raise fault(dates.index(note), cause, "Write dates like 2024-01-31", setting)

    def looked_up(texts: list[str], known: dict[str, float]) -> Floats:
        return np.array([known[text] for text in texts], float)

    days = {text: _day(text, order) for text in {*spelled, *end_dates}}
    seconds = {text: _seconds(text) for text in {*times, *end_times}}
    wall = looked_up(dates, days) * DAY + looked_up(times, seconds)
    if np.isnan(wall).any():
        raise fault(int(np.isnan(wall).argmax()), f"is not a date and time between {YEARS[0]} and {YEARS[-1]}")

    offsets = {text: _offset(text) for text in set(zones)}
    offset = looked_up(zones, offsets)
    end = np.where([bool(text) for text in end_times], looked_up(end_times, seconds), np.nan)
    minus = [text for text in offsets if text.lstrip().startswith("-")]
    if len(minus) > 2 and len(minus) == len(offsets):  # "13:00-14:00" is an interval, not an offset from UTC
        end = -offset
        offset = np.full(len(cells), np.nan)
    elif (np.abs(offset) > 14 * HOUR).any():
        raise fault(int((np.abs(offset) > 14 * HOUR).argmax()), "has an offset from UTC that no place has")
    end_day = looked_up(end_dates, days)
    length = np.where(np.isnan(end_day), (end - wall) % DAY, end_day * DAY + np.nan_to_num(end) - wall)

    labels = {text: text.strip(" ()[]") for text in offsets if text and np.isnan(offsets[text])}
    zone = zone_in("/".join(labels.values()))
    for text, label in labels.items():
        # CST and AEST are accepted only if the file also has their summer time, CDT or AEDT.
        if zone is None or (zone_in(label) != zone and zone_in(label.replace("ST", "DT")) != zone):
            raise fault(zones.index(text), "names a zone that is unknown or not the file's", "Write offsets, as +01:00")
    named = tuple(labels.get(text, "") for text in zones) if labels else ()
    of_day = {seconds[text] for text in set(times)}
    return Timestamps(wall.astype(np.int64), offset, length, zone, named, note, DAY in of_day and 0 not in of_day)


def _numbers(cells: list[str]) -> Floats | None:
    try:
        numbers = np.array([float(cell.replace(",", ".")) for cell in cells])
    except ValueError:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _counted(count: Floats) -> Timestamps | None:
    """Interpret numbers as a spreadsheet's day numbers or as Unix times, according to their size."""
    if count.min() > 20_000 and count.max() < 80_000:
        minutes = np.rint((count + _SPREADSHEET_EPOCH) * (DAY / 60)).astype(np.int64)
        return bare(minutes * 60, note="a spreadsheet's day numbers")
    for size, word in ((1, "seconds"), (1e3, "milliseconds"), (1e6, "microseconds"), (1e9, "nanoseconds")):
        if count.min() > 3e8 * size and count.max() < 4e9 * size:
            return bare(np.rint(count / size).astype(np.int64), 0, f"{word} since 1970")
    return None


def _order(dates: list[str], habit: str) -> tuple[bool | None, str]:
    """Whether the day comes before the month, with a note for the summary; or None, with an ambiguous date."""
    pairs = {text: found for text in dates if (found := re.match(r"(\d\d?)[-/.] ?(\d\d?)[-/.]", text))}
    if not pairs:
        return True, ""
    if year_first := next((text for text in pairs if re.fullmatch(r"\d\d-\d\d-\d\d", text)), None):
        return None, year_first
    firsts, seconds = (sum(int(found[place]) > 12 for found in pairs.values()) for place in (1, 2))
    if firsts or seconds:
        return (True, "day first") if firsts >= seconds else (False, "month first")
    if all("." in text or re.fullmatch(habit, text) for text in pairs):
        return True, "day first"
    differing = next((text for text, found in pairs.items() if int(found[1]) != int(found[2])), None)
    return (None, differing) if differing else (True, "")


def _day(text: str, day_first: bool) -> float:
    """The days since 1970, or NaN if the text is not a valid date."""
    figures = re.findall(r"\d+", text)
    if not figures:
        return np.nan
    if len(figures) == 1:
        figures = [text[:4], text[4:6], text[6:]]
    if len(figures) == 2:
        named = next(number for number, names in enumerate(_MONTHS, 1) if re.search(names, text, re.IGNORECASE))
        figures = [figures[1], str(named), figures[0]]
    elif len(figures[0]) < 4:
        figures = figures[::-1] if day_first else [figures[2], figures[0], figures[1]]
    year, month, day = map(int, figures)
    if len(figures[0]) == 2:
        year += 2000 if year < 70 else 1900
    try:
        return day_number(date(year, month, day)) if year in YEARS else np.nan
    except ValueError:
        return np.nan


def _seconds(text: str) -> float:
    """The seconds since midnight, or NaN if the text is not a valid time of day."""
    found = re.match(r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d(?:[.,]\d+)?))?)?(?!\d) ?([ap]?)", text.lower())
    if not found:
        return np.nan if text else 0
    hour = int(found[1])
    minute = int(found[2] or 0)
    second = float((found[3] or "0").replace(",", "."))
    if found[4]:
        hour = hour % 12 + 12 * (found[4] == "p") if hour <= 12 else 99
    total = hour * HOUR + minute * 60 + round(second)
    return total if minute < 60 and second < 60 and total <= DAY else np.nan


def _offset(text: str) -> float:
    if found := re.search(r"([+-])(\d\d?)(?::?(\d\d))?(?: \D+)?$", text):
        return (int(found[2]) * HOUR + int(found[3] or 0) * 60) * (-1 if found[1] == "-" else 1)
    return 0 if text.strip(" ()").upper() in ("Z", "UTC", "GMT") else np.nan
