"""Recognises time zones in text, and converts arrays of seconds since 1970 between UTC and local time.

Local time is also called wall time here. A zone is an IANA name or a fixed offset, and None is treated as UTC.
"""

import re
import zoneinfo
from collections import Counter
from datetime import date, datetime, timedelta, timezone, tzinfo
from functools import cache

import numpy as np

from harness.core.errors import suggest
from harness.core.units import DAY, HOUR, Bools, Ints

CENTRAL_EUROPE = "Europe/Berlin"
EPOCH = date(1970, 1, 1)

_FIXED = re.compile(r"(?:UTC|GMT|Z)?\s*(?:([+-])(\d{1,2})(?::?([0-5]\d))?)?", re.IGNORECASE)
# Publishers write "CET" for the wall clock of central Europe, summer time included.
_ABBREVIATIONS = {
    CENTRAL_EUROPE: "CET|CEST|MEZ|MESZ",
    "Europe/Helsinki": "EET|EEST",
    "Europe/Lisbon": "WET|WEST",
    "Europe/London": "BST",
    "America/New_York": "EST|EDT|EPT|ET",
    "America/Chicago": "CDT|CPT",
    "America/Denver": "MST|MDT|MPT",
    "America/Los_Angeles": "PST|PDT|PPT",
    "America/Halifax": "ADT",
    "Australia/Sydney": "AEDT",
    "Australia/Adelaide": "ACDT",
    "Pacific/Auckland": "NZST|NZDT",
}
_COMMON = tuple(_ABBREVIATIONS)
_STANDARD_ABBREVIATIONS = {
    "UTC+10:00": "AEST",
    "UTC+09:30": "ACST",
    "UTC+08:00": "AWST|SGT|HKT",
    "UTC+09:00": "JST|KST",
}
_REGIONS = {
    "central europe(an)?|mitteleuropäische": CENTRAL_EUROPE,
    "eastern europe(an)?": "Europe/Helsinki",
    "uk|british": "Europe/London",
    "australian eastern": "Australia/Sydney",
    "australian central": "Australia/Adelaide",
    "eastern": "America/New_York",
    "central": "America/Chicago",
    "mountain": "America/Denver",
    "pacific": "America/Los_Angeles",
}
_SUMMER = r"CEST|MESZ|EEST|WEST|BST|\w+DT"
_STANDARD_TIME = (
    r"\blst\b|(standard|winter|normal)[ -]?(time|zeit)|(normal|vinter|standard)-?tid|(winter|standaard)tijd"
    r"|(normaali|talvi)a(ika|ja)|heure (normale|standard|d.hiver)|ora (solare|standard|invernale)"
    r"|hor(a|[aá]rio) (est[aá]ndar|padr[aã]o|normal|de invi?erno)|czas\w* (zimow|standardow)"
    r"|(zimn|standardn|štandardn)\w+ čas|téli id|or[aă] de iarn|talveaeg|зимн\w+ врем|стандартн\w+ врем|標準時|标准时"
)
_SUMMER_TIME = (
    r"(\bdst\b|daylight.saving|summer.?time|s[ou]mm[ae]r-?(zeit|tid|/| und)|zomertijd|kesäai|heure d.été|ora legale"
    r"|de verano|de verão|czas\w* letni|letn\w+ čas)"
)
_WITHOUT = r"\b(no|not|without|ohne|keine?|uten|utan|uden|ikke|zonder|geen|sans|senza|sin|sem|bez|ilman) (\w+ ){0,2}"
RULES_YEAR = 2024
"""The year whose rules give a zone's standard time, where the data has no year of its own."""


@cache
def find_zone(name: str) -> tzinfo:
    """Look up an IANA name, or a fixed offset such as UTC+1. Anything else raises ValueError."""
    fixed = _FIXED.fullmatch(name.strip())
    if fixed and name.strip() and int(fixed[2] or 0) <= 14:
        size = timedelta(hours=int(fixed[2] or 0), minutes=int(fixed[3] or 0))
        return timezone(-size if fixed[1] == "-" else size)
    try:
        return zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        hint = suggest(name, ["UTC", "UTC+1", *_COMMON] if "/" not in name else sorted(zoneinfo.available_timezones()))
        raise ValueError(f"{name!r} is not a time zone. {hint}") from None


def fixed_zone(offset: int) -> str:
    """The name of the zone that is always `offset` seconds ahead of UTC."""
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"UTC{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else "UTC"


def standard_time(zone: str, year: int) -> str:
    """The fixed zone that has this zone's offset outside summer time."""
    seasons = np.array([day_number(date(year, month, 1)) for month in (1, 7)]) * DAY
    return fixed_zone(int(offsets(seasons, zone).min()))


def zone_of_offset(text: str) -> str | None:
    """The zone for an offset such as -5.0, +05:30, +0100 or 3600: in hours, in hours and minutes, or in seconds."""
    text = text.replace("−", "-")
    if clock := re.fullmatch(r"([+-]?)(\d\d?):(\d\d)|([+-])(0\d|1[0-4])([034][05])", text):
        sign, hours, minutes = clock.groups()[:3] if clock[2] else clock.groups()[3:]
        seconds = float(f"{sign}{int(hours) * HOUR + int(minutes) * 60}")
    elif re.fullmatch(r"[+-]?\d+(\.\d*)?", text):
        seconds = float(text) * (HOUR if abs(float(text)) < 100 else 1)
    else:
        return None
    return fixed_zone(int(seconds)) if abs(seconds) <= 14 * HOUR and seconds % 900 == 0 else None


@cache
def _iana_names() -> dict[str, str]:
    """The IANA names, keyed by their spelling in lower case with spaces, with the longest first."""
    names = sorted((name for name in zoneinfo.available_timezones() if "/" in name), key=len, reverse=True)
    return {name.lower().replace("_", " "): name for name in names}


def zone_in(text: str) -> str | None:
    """The zone that a header names, as in "MTU (CET/CEST)", "time (europe/berlin)" or "Date (GMT+1)"."""
    text = re.sub(r"(?i)\bfrom \S+ (?=to )", "", re.sub("[−–]", "-", text))
    # In "UTC (local time is Europe/London)", what follows is a remark.
    text = re.sub(r"(?is)(?<!from )(?<!not )(?<!not in )(\butc\b)(?! ?[+-]|.?offset).*", r"\1", text)
    lower = text.lower().replace("_", " ")
    for spelling, name in _iana_names().items() if "/" in text else ():
        if spelling in lower and re.search(rf"(?<![a-z]){re.escape(spelling)}(?![a-z\d])", lower):
            return name
    for region, zone in _REGIONS.items():
        if spelled := re.search(
            rf"\b(?:{region}) (?P<kind>standard |prevailing |daylight |summer |local )?(time|zeit)", lower
        ):
            return standard_time(zone, RULES_YEAR) if spelled["kind"] == "standard " else zone
    for zone, words in (_ABBREVIATIONS | _STANDARD_ABBREVIATIONS).items():
        # Some are also words, so in lower case they count only where a zone is expected.
        expected = rf"(?i:(^|[_(\[]|(zone|\btz)\W+|\bin |time )({words})(?=$|[_)\]/.,]))"
        if re.search(rf"(?<![A-Z])(?!WEST|ET)({words})(?![A-Za-z_])(?! ?[+-]\d)|{expected}", text):
            return zone
    text = re.sub(r"(?i:universal time|\bzulu\b)|(?:(?<=\()|(?<=in ))(UT|Z)\b|(?<=\()(?=[+-]\d\d:\d\d\))", "UTC", text)
    found = re.search(
        r"(?:(?<![A-Za-z])(?i:utc|gmt)|UTC)(?![a-z])(?:\s*([+-])\s*(0?\d|1[0-4])(?::?([0-5]\d)|\.(5|75)0?|\.(30|45))?\b)?",
        text,
    )
    denied = re.search(r"(?i)(\b(local|lokal|ortszeit).*\b(from|von|aus)|\b(not|nicht)( in)?) (utc|gmt)", text)
    if not found or denied:
        return None
    size = int(found[2] or 0) * HOUR + int(found[3] or found[5] or 0) * 60 + round(float(f"0.{found[4] or 0}") * HOUR)
    return fixed_zone(-size if found[1] == "-" else size)


def says_standard_time(text: str) -> bool:
    """Whether a line of the text says that times ignore summer time. One that names both times means the clock."""
    for line in text.casefold().replace("_", " ").splitlines():
        if re.search(_WITHOUT + _SUMMER_TIME, line):
            return True
        if re.search(_STANDARD_TIME, line) and not re.search(_SUMMER_TIME, line):
            return True

    return False


def unknown_zone_in(text: str) -> str | None:
    """Find something that looks like a zone but that `zone_in` rejects, such as the ambiguous CST or a misspelling."""
    found = re.search(
        r"(?:\(|\bin |_)((?i:[aci]st)|HST|NST|MSK|BRT|AK[SD]T|SAST)\b"
        r"|(?i:\b((?:europe|america|asia|australia|africa)/\w+))",
        text,
    )
    return found and (found[1] or found[2])


def zone_with(time: Ints, offset: Ints) -> str | None:
    """A fixed or common zone that has these offsets at these instants, or None."""
    if (offset == offset[0]).all():
        return fixed_zone(int(offset[0]))
    return next((zone for zone in _COMMON if (offsets(time, zone) == offset).all()), None)


def corrected_offsets(wall: Ints, offset: Ints) -> Ints:
    """Correct offsets that match a common zone except for an hour or two on a few days. Others stay unchanged."""
    for zone in _COMMON:
        earlier, later, skipped = to_utc(wall, zone)
        stray = (wall - offset != earlier) & (wall - offset != later)
        hours_a_day = np.unique(np.unique(wall[stray] // HOUR) // 24, return_counts=True)[1]
        if stray.mean() < 0.1 and (hours_a_day <= 2).all() and not skipped.any():
            return np.where(stray, wall - earlier, offset)
    return offset


def offsets(time: Ints, zone: str | None) -> Ints:
    """Seconds by which the wall clock is ahead of UTC. No zone means no offset."""
    rules = find_zone(zone or "UTC")

    def ask(instants: Ints) -> Ints:
        found = (datetime.fromtimestamp(each, rules).utcoffset() or timedelta() for each in instants.tolist())
        return np.array([each.total_seconds() for each in found], dtype=np.int64)

    # For speed, look up only the start and end of each day, and single instants only on days with a clock change.
    days, day = np.unique(time // DAY * DAY, return_inverse=True)
    morning = ask(days)
    night = ask(days + DAY)
    result = morning[day]
    changing = (morning != night)[day]
    result[changing] = ask(time[changing])
    return result


def to_utc(wall: Ints, zone: str | None) -> tuple[Ints, Ints, Bools]:
    """The earlier and the later UTC time that each local time can mean, and whether a clock change skips it.

    The two differ in the hour that is repeated when summer time ends.
    """
    before = wall - offsets(wall - DAY, zone)
    after = wall - offsets(wall + DAY, zone)
    before_fits, after_fits = (each + offsets(each, zone) == wall for each in (before, after))
    earlier = np.where(after_fits & ~before_fits, after, before)
    return earlier, np.where(after_fits, after, before), ~before_fits & ~after_fits


def resolve(wall: Ints, zone: str | None, labels: tuple[str, ...] = ()) -> tuple[Ints, Bools]:
    """Convert a file's local times to UTC, and say for each whether a clock change skips it.

    In the repeated hour, the first occurrence in time order is summer time, unless `labels` such as CEST say otherwise.
    """
    earlier, later, skipped = to_utc(wall, zone)
    instant = earlier.copy()
    twice = np.flatnonzero((earlier != later) & ~skipped).tolist()
    direction = -1 if np.sign(np.diff(wall)).sum() < 0 else 1
    labelled = len(set(labels) - {""}) > 1
    seen: Counter[int] = Counter()
    previous = None
    turned = False
    blocks = dict(zip(twice, np.cumsum(np.diff(twice, prepend=-2) > 1).tolist(), strict=True))
    copies = Counter((blocks[row], wall[row]) for row in twice)
    for row in twice[::direction]:
        turned = previous == row - direction and (turned or wall[row] < wall[previous])
        # If the file has several rows for every time, the first half of the copies belongs to the first hour.
        second = turned or seen[wall[row]] // max(copies[blocks[row], wall[row]] // 2, 1) % 2
        if labelled and labels[row]:
            second = not re.fullmatch(_SUMMER, labels[row])
        instant[row] = later[row] if second else earlier[row]
        seen[wall[row]] += 1
        previous = row
    return instant, skipped


def lacks_repeat(wall: Ints, zone: str | None) -> int | None:
    """A local time that occurs twice in this zone but only once in `wall`, or None if there is none."""
    earlier, later, skipped = to_utc(wall, zone)
    twice = wall[(earlier != later) & ~skipped]
    return int(twice[0]) if len(twice) and len(np.unique(twice)) == len(twice) else None


def midnights(first: int, days: int, zone: str | None) -> Ints:
    """The starts of `days` local days from the day numbered `first`, and the end of the last."""
    return to_utc(np.arange(first, first + days + 1) * DAY, zone)[0]


def day_of(time: int, zone: str | None) -> int:
    """The number of the local day since 1970."""
    return int(time + offsets(np.array([time]), zone)[0]) // DAY


def day_number(day: date) -> int:
    return (day - EPOCH).days


def as_date(day: int) -> date:
    return EPOCH + timedelta(days=int(day))


def format_time(time: int, zone: str | None) -> str:
    """Format a UTC time for messages, as the local time in a zone."""
    return f"{datetime.fromtimestamp(int(time), find_zone(zone or 'UTC')):%Y-%m-%d %H:%M}"
