"""Which columns of a sheet hold the time, what they say, and on which clock."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from harness.data import titles, typical, zones
from harness.data.numbers import ABSENT, is_number, read_numbers
from harness.data.origin import count, quoted
from harness.data.publishers import PLAIN, Publisher
from harness.data.sheet import CLOCK_NAME, ELAPSED_NAME, HOUR_NAME, TIME_NAME, Sheet, calendar_in, folded
from harness.data.stamps import YEARS, Stamps, bare, date_part, is_count, is_stamp, is_time_of_day, read_stamps
from harness.scenario.data import Source
from harness.units import DAY, HOUR, Floats, Ints

_END = (
    r"(?<![a-z])(end|ende|ending|bis|to|till|until|stop|fin|slut|slutt|einde)(?![a-z])"
    r"|(delivery|perioden|period|intervall?|stunden|hour|time)end|^end(time|date|zeit|datum)"
)
_START = r"(?<![a-z])(start|starting|begin|beginning|beginn|anfang|from|von)(?![a-z])"
_PERIOD_NAME = r"^(settlement.?|trading.?)?(period|periode|periodo|interval|quarter.?hour|viertelstunde)$"
_OFFSET_NAME = r"^(utc|gmt|tz|time.?zone).?offset"
_NOT_THE_TIME = r"updat|creat|publish|issued|woz"


@dataclass(frozen=True)
class Times:
    """The time of each row as the file writes it."""

    stamps: Stamps
    columns: list[int]
    marks_end: bool
    typical: bool
    zone: str | None
    """Of stamps without an offset."""
    clock: str | None
    """The zone that the file suggests for the building."""
    standard: bool = False
    """The stamps are in local standard time, and the file does not say of which zone."""
    unclear_zone: str | None = None
    """What the file says of its zone, where that does not settle it."""
    notes: tuple[str, ...] = ()


def read_times(sheet: Sheet, publisher: Publisher, source: Source) -> Times:
    calendar = calendar_in(sheet.names)
    dated = [index for index in range(len(sheet.names)) if _holds(sheet, index, is_stamp)]
    if calendar and not re.search(HOUR_NAME, folded(sheet.names[calendar[-1]])):
        calendar = calendar if _holds(sheet, calendar[-1], is_time_of_day) else []
    yearless = False
    if calendar and not (source.time_column or publisher.counts_seconds) and (publisher.names or not dated):
        (stamps, columns, ending), yearless = _from_calendar(sheet, calendar, publisher), len(calendar) == 3
    elif (seconds := _elapsed(sheet, publisher)) is not None:
        yearless = not publisher.counts_seconds
        if yearless and not source.typical and np.ptp(seconds) < 364 * DAY:
            cause = f"{quoted(sheet.names[0])} counts the time from a start that the file does not give"
            mend, setting = "Write dates like 2024-01-31 13:00", "typical=true if it counts from New Year"
            raise sheet.origin.fault(cause, mend, setting)
        stamps, columns, ending = _from_seconds(seconds, publisher), [0], False
    else:
        stamps, columns, ending = _from_text(sheet, dated, publisher, source)
    stamps, columns = _with_offsets(sheet, stamps, columns, publisher)
    name, notes = _spaced(sheet.names[columns[0]]), ()
    stated = source.stamps or publisher.stamps
    if not source.stamps and (re.search(_START, name) or not np.isnan(stamps.length).all()) and not publisher.zone:
        stated = "end" if ending else "start"  # the columns say more than a title does
    if not (stated or ending or stamps.closing) and publisher.title == PLAIN.title:
        stamps, ending, notes = _closing_at_midnight(stamps)
    marks_end = (stated or ("end" if ending or stamps.closing else "start")) == "end"
    if marks_end:
        short = -stamps.wall % 300
        short *= not publisher.stamps and bool(((short > 0) & (short <= 60)).all())  # ends such as 00:59
        stamps = replace(stamps, wall=stamps.wall + short, length=np.full(len(stamps.wall), np.nan))
    inside = stamps.wall - int(marks_end)
    is_typical = source.typical
    if is_typical is None:
        is_typical = yearless or typical.is_patchwork(inside) or (publisher.typical and typical.fits_a_year(inside))

    # Another column of whole stamps, unless it gives the ends, is likely to be on another clock.
    parts = [index for index in columns[1:2] if index not in dated or _names_end(folded(sheet.names[index]))]
    parts = [columns[0], *parts]
    named = next(filter(None, (_zone_of(sheet, index, not publisher.zone) for index in parts)), None)
    first = zones.fixed_zone(int(zones.offsets(stamps.wall[:1], publisher.clock)[0]))
    if publisher.clock and named in ("UTC+01:00", first):  # Energy-Charts labels a column by its first row's offset
        named = publisher.clock
    zone = source.timezone or stamps.zone or named or publisher.zone
    own = ~np.isnan(stamps.offset)
    said = " ".join(text for index in parts for text in (sheet.names[index], *sheet.legend(index)))
    unclear = None if zone else zones.unknown_zone_in(said)
    if not (zone or unclear):
        zone, unclear = _zone_beside(sheet, [index for index in dated if index not in parts])
    standard = not zone and bool(re.search(r"(?i)\blst\b|standard time|normalzeit|winterzeit", said + sheet.above))
    if publisher.pvlib_reader and not zone:
        unclear = unclear or sheet.above.strip().split("\n")[0]
    if not (source.timezone or own.all()) and publisher.clock and (named or "").startswith("UTC+"):
        cause = f"the stamps have lost their offsets, and {quoted(sheet.names[columns[0]])} gives only one of them"
        raise sheet.origin.fault(cause, "Use the file as downloaded", f"timezone={publisher.clock} or the like")
    if own.any() and not own.all() and zone is None:
        line = int(sheet.lines[np.argmax(own != own[0])])
        cause = "some stamps have an offset from UTC, and some have none"
        raise sheet.origin.fault(cause, "Write them alike", "timezone=Europe/Berlin or the like", line)
    clock = source.timezone if zone != "UTC" and not publisher.clock else None
    if own.all() and (stamps.offset.any() or not (publisher.clock or publisher.zone)):
        offset = stamps.offset.astype(np.int64)
        fitting = [name for name in (publisher.clock, zone) if name]
        fitting = [name for name in fitting if (zones.offsets(stamps.wall - offset, name) == offset).all()]
        own_zone = zones.zone_with(stamps.wall - offset, offset) or zones.fixed_zone(int(offset[0]))
        clock = clock or next(iter(fitting), own_zone)
    elif not own.all() and named and named != "UTC":
        clock = clock or named
    # Beside times in UTC, a column of local times shows where the building is.
    others = (_zone_of(sheet, index) for index in dated if zone == "UTC" and not source.timezone)
    clock = clock or publisher.clock or next((each for each in others if each and "/" in each), zone)
    return Times(stamps, columns, marks_end, is_typical, zone, clock, standard, None if own.all() else unclear, notes)


def _spaced(name: str) -> str:
    return folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def _zone_of(sheet: Sheet, index: int, legend: bool = True) -> str | None:
    """The zone that is stated for one column: in its name, or in a line above the table that is about it."""
    texts = [text for text in sheet.legend(index) if legend and not re.search(r"(?<![-+\d])\d\d?:\d\d", text)]
    return next(filter(None, map(zones.zone_in, [sheet.names[index], *texts])), None)


def _zone_beside(sheet: Sheet, other_times: list[int]) -> tuple[str | None, str | None]:
    """The zone in a column of its own or in the lines above the table; or else what they say that is unclear."""
    texts = titles.zone_statements(sheet.above, [sheet.names[index] for index in other_times])
    for index in sheet.matching(r"time.?zone|zeitzone|^tz$")[:1]:
        cells = [cell for cell in dict.fromkeys(sheet.column(index)) if cell]
        texts = cells or texts
    found = {zones.zone_in(text) or zones.zone_of_offset(text) for text in texts} - {None}
    if len(found) == 1:
        return found.pop(), None
    texts = [text for text in texts if not re.search(r"(?i)\W(local|lokal|lst|none|null)\b[\w ]*$", f" {text}")]
    return None, "; ".join(texts[:3]) or None


def _closing_at_midnight(stamps: Stamps) -> tuple[Stamps, bool, tuple[str, ...]]:
    """Whether the days run from one step after midnight to the next midnight, and so the stamps end their rows."""
    wall, before = stamps.wall, np.append(stamps.wall[0], stamps.wall[:-1])
    midnight = wall % DAY == 0
    if midnight.any() and ((before - wall >= 20 * HOUR) & (before - wall < DAY))[midnight].all():
        wall = wall + DAY * midnight  # 00:00 is written for 24:00, with the date of the day that it ends
    times = np.unique(wall)
    step = int(np.median(np.diff(times))) if len(times) > 3 else DAY
    if step > 6 * HOUR or times[0] % DAY != step or times[-1] % DAY:
        return stamps, False, ()
    span = f"the days run from {zones.spell(times[0], None)[-5:]} to the next 00:00"
    if stamps.offset[wall.argmin()] == step and wall is stamps.wall:  # as do whole days of UTC, shown on this clock
        return stamps, False, (f'Warning: {span}. If the stamps end their rows, set the file\'s `stamps` to "end"',)
    return replace(stamps, wall=wall), True, (f'{span}, so the stamps are ends; `stamps = "start"` overrides that',)


def _names_end(name: str) -> bool:
    """Not so "from - to"."""
    return bool(re.search(_END, name)) and not re.search(_START, name)


def _with_offsets(sheet: Sheet, stamps: Stamps, columns: list[int], publisher: Publisher) -> tuple[Stamps, list[int]]:
    """With those of a column of their own, and without a publisher's wrong ones."""
    if np.isnan(stamps.offset).all() and "utc" not in folded(sheet.names[columns[0]]):
        for index in sheet.matching(_OFFSET_NAME)[:1]:
            return replace(stamps, offset=_offsets(sheet, index)), [*columns, index]
    if publisher.stray_offsets and not np.isnan(stamps.offset).any() and stamps.offset.any():
        offset = zones.without_strays(stamps.wall, stamps.offset.astype(np.int64))
        if wrong := int((offset != stamps.offset).sum()):
            note = f"mended in {count(wrong, 'row')}, where it is not the zone's"
            stamps = replace(stamps, offset=offset.astype(float), note=note)
    return stamps, columns


def _offsets(sheet: Sheet, index: int) -> Floats:
    cells, known = sheet.column(index), {}
    for cell in dict.fromkeys(cells):
        zone = zones.zone_of_offset(cell.replace(",", ".")) or zones.zone_in(f"({cell})")
        if not zone or "/" in zone:
            line = int(sheet.lines[cells.index(cell)])
            raise sheet.origin.fault(f"{quoted(cell)} is not an offset from UTC", "Write it like +01:00", line=line)
        known[cell] = zones.offsets(np.zeros(1, np.int64), zone)[0]
    return np.array([known[cell] for cell in cells], float)


def _holds(sheet: Sheet, index: int, test: Callable[[str], bool]) -> bool:
    cells = sheet.first_cells(index)[:9]
    return 2 * sum(map(test, cells)) > len(cells)


def _from_text(sheet: Sheet, dated: list[int], publisher: Publisher, source: Source) -> tuple[Stamps, list[int], bool]:
    names = list(map(_spaced, sheet.names))
    timely = [index for index, name in enumerate(names) if TIME_NAME.search(name)]
    dated = [index for index in dated if index in timely or not _holds(sheet, index, is_number)] or dated
    counted = [index for index in timely if _holds(sheet, index, is_count)]
    found = sorted({*dated, *counted})
    stated = {index: _zone_of(sheet, index) for index in found or timely}
    general = _zone_beside(sheet, [])[0] if len(found) > 1 else None
    day_first = False if publisher.month_first and source.day_first is None else source.day_first

    def rank(index: int) -> tuple[bool, ...]:
        cells = sheet.first_cells(index)
        with_offset = bool(cells and re.search(r":\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)$", cells[0]))
        unwanted, ending = (bool(re.search(pattern, names[index])) for pattern in (_NOT_THE_TIME, _END))
        # An end with a zone of its own is better than a column that says neither its zone nor that it is the start.
        ending &= not stated[index] or any(
            other != index and (stated[other] or re.search(_START, names[other])) for other in stated
        )
        # A place's zone in a title belongs to the local times, and "UTC" to the others.
        fits_title = ("local" in names[index]) == ("/" in (general or "/"))
        repeats = len(set(cells)) < len(cells) / 2
        return unwanted, ending, repeats, not with_offset, stated[index] != "UTC", not stated[index], not fits_title

    if source.time_column:
        main = sheet.named(source.time_column)
    elif found or timely:
        main = min(found or timely, key=rank)
    else:
        raise sheet.origin.unsuitable("no column holds times", setting="time_column=NAME")
    cells, columns = sheet.column(main), [main]
    ends = [index for index in found if index != main and re.search(_END, names[index])]
    end_cells = sheet.column(ends[0]) if ends else None
    ending = _names_end(names[main])

    if _only_days(cells):
        of_day = [index for index in range(len(names)) if index not in found and _holds(sheet, index, is_time_of_day)]
        of_day.sort(key=lambda index: bool(re.search(_END, names[index])))
        hours = [index for index in sheet.matching(f"{HOUR_NAME}|{CLOCK_NAME}") if index not in (main, *found)]
        for index in [] if of_day else hours[:1] or sheet.matching(_PERIOD_NAME)[:1]:
            if numbered := _numbered(sheet, cells, index, not hours, publisher, day_first):
                return numbered, [main, index], True
        if of_day or hours:
            part = (of_day or hours)[0]
            times = _times_of_day(sheet.column(part))
            day = ""
            cells = [f"{(day := _day_text(cell) or day)} {time}" for cell, time in zip(cells, times, strict=True)]
            columns += [part, *of_day[1:]]
            ending, end_cells = _names_end(names[part]), None
    stamps = read_stamps(cells, sheet.lines, sheet.origin, day_first, publisher.day_first)
    if end_cells and not ending and all(cell and cell != ABSENT for cell in end_cells):
        order = day_first if day_first is not None else stamps.note != "month first"
        end = read_stamps(end_cells, sheet.lines, sheet.origin, order)
        stamps = replace(stamps, length=(end.wall - stamps.wall).astype(float))
    return stamps, columns + [index for index in found if index != main], ending


def _numbered(
    sheet: Sheet, days: list[str], index: int, periods: bool, publisher: Publisher, day_first: bool | None
) -> Stamps | None:
    """The ends of rows that count from 1 each day: hours up to 23 or 25 at a clock change, or shorter periods."""
    cells = sheet.column(index)
    if not all(cell.isdecimal() and len(cell) < 4 for cell in cells):
        return None
    number = np.array(list(map(int, cells)))
    restarts = number[1:] == 1
    totals = [*number[:-1][restarts].tolist(), int(number[-1])]
    a_day = next((size for size in (24, 48, 96) if abs(max(totals) - size) <= size // 24), None)
    if not a_day or number.min() < 1 or not (restarts | (np.diff(number) == 1)).all():
        return None
    if a_day == 24 and not (periods or 25 in totals or 23 in totals[:-1]):
        return None  # hours on the clock
    day = ""
    dates = [(day := _day_text(cell) or day) for cell in days]
    stamps = read_stamps(dates, sheet.lines, sheet.origin, day_first, publisher.day_first)
    elapsed = number * (DAY // a_day)
    return replace(stamps, wall=stamps.wall + elapsed, elapsed=elapsed)


def _times_of_day(cells: list[str]) -> list[str]:
    fractions = all(re.fullmatch(r"0([.,]\d+(e0)?)?|1", cell) for cell in cells)
    if fractions and any(len(cell) > 4 for cell in cells):  # a spreadsheet's times that have lost their format
        return ["{}:{:02}".format(*divmod(round(float(cell.replace(",", ".")) * DAY / 60), 60)) for cell in cells]
    return [re.sub(r"^(\d\d?)\s*[-–]\s*(\d\d?)$", r"\1:00 - \2:00", cell) for cell in cells]


def _day_text(cell: str) -> str:
    if re.fullmatch(r"[2-7]\d{4}([.,]0*)?", cell):  # a spreadsheet's day number
        return str(np.datetime64("1899-12-30") + int(cell[:5]))
    return date_part(cell)


def _only_days(cells: list[str]) -> bool:
    """Whether a column gives days without the time of day."""
    rest = (cell.replace(date_part(cell), "") if is_stamp(cell) else cell[5:] for cell in cells[:200])
    return not any(re.search("[1-9]", text) for text in rest)


def _figures(sheet: Sheet, index: int, least: int, most: int) -> Floats:
    name, cells = sheet.names[index], sheet.column(index)
    values = read_numbers(cells, name, sheet.lines, sheet.origin, None, None)[0]
    wrong = ~((values >= least) & (values <= most) & (values == np.rint(values)))
    if wrong.any():
        cause = f"{quoted(cells[wrong.argmax()])} cannot be the {name}, which runs from {least} to {most}"
        raise sheet.origin.fault(cause, "Correct or delete the row", line=int(sheet.lines[wrong.argmax()]))
    return values


def _elapsed(sheet: Sheet, publisher: Publisher) -> Ints | None:
    """The seconds since New Year, if the first column counts those, or the hours."""
    if publisher.counts_seconds:
        return _figures(sheet, 0, 0, 100 * 366 * DAY).astype(np.int64)
    name = folded(sheet.names[0])
    if not re.search(ELAPSED_NAME, name) or not _holds(sheet, 0, is_number):
        return None
    if any(_holds(sheet, index, is_stamp) for index in range(len(sheet.names))):
        return None
    values = read_numbers(sheet.column(0), sheet.names[0], sheet.lines, sheet.origin, None, sheet.decimal)[0]
    in_hours = re.search(r"(?<![a-z])(h|hours?|hoy)\b", " ".join([name, *sheet.legend(0)]).replace("_", " "))
    seconds = np.rint(values * (HOUR if in_hours else 1))
    # Without a unit, whole minutes tell seconds from row numbers and from a spreadsheet's day numbers.
    if not ((seconds >= 0) & (seconds <= 366 * DAY) & (seconds % 60 == 0)).all():
        return None
    return seconds.astype(np.int64)


def without_closing_row(sheet: Sheet, publisher: Publisher) -> Sheet:
    """A table that runs from second 0 to the year's last has that instant twice, and one of the rows is no interval."""
    seconds = _elapsed(sheet, publisher)
    if seconds is None or seconds.min() or seconds.max() not in (365 * DAY, 366 * DAY):
        return sheet
    return sheet.only(seconds != (0 if publisher.counts_seconds or publisher.stamps == "end" else seconds.max()))


def _from_seconds(seconds: Ints, publisher: Publisher) -> Stamps:
    if publisher.counts_seconds and publisher.stamps == "start":  # the rows are still numbered by their ends
        seconds = (seconds - HOUR) % max(int(seconds.max()) + HOUR, 365 * DAY)
    year = typical.LEAP_YEAR if 365.5 * DAY < seconds.max() <= 366 * DAY else typical.YEAR
    return bare(seconds + typical.new_year(year))


def _from_calendar(sheet: Sheet, columns: list[int], publisher: Publisher) -> tuple[Stamps, list[int], bool]:
    if _holds(sheet, columns[-1], is_time_of_day):
        form = "{}-{}-{} {}" if len(columns) == 4 else f"{typical.LEAP_YEAR}-{{}}-{{}} {{}}"
        cells = [form.format(*parts) for parts in zip(*map(sheet.column, columns), strict=True)]
        return read_stamps(cells, sheet.lines, sheet.origin, None), columns[::-1], False
    limits = ((0, 9999), (1, 12), (1, 31), (0, 24))[-len(columns) :]
    *years, month, day, hour = (
        _figures(sheet, index, *limit).astype(np.int64) for index, limit in zip(columns, limits, strict=True)
    )
    year = years[0] if years else np.full(len(month), typical.LEAP_YEAR)
    if publisher.typical:
        year = np.where((year < YEARS[0]) | (year > YEARS[-1]), typical.LEAP_YEAR, year)
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    wrong = (days.astype("datetime64[M]") != months) | (year < YEARS[0]) | (year > YEARS[-1])
    if wrong.any():
        row = wrong.argmax()
        cause = f"there is no day {day[row]} in month {month[row]} of {year[row]}"
        raise sheet.origin.fault(cause, "Correct or delete the row", line=int(sheet.lines[row]))
    minutes = sheet.matching(r"^(minutes?|min|mi)$")[:1]
    minute = _figures(sheet, minutes[0], 0, 60).astype(np.int64) if minutes else 0 * hour
    if publisher.names:  # hour 1 is the day's first, and its minutes run up to 60
        within = np.where(minute > 0, minute, 60) * 60 if len(np.unique(minute % 60)) > 1 else HOUR
        seconds = (hour - 1) * HOUR + (0 if publisher.stamps == "start" else within)
    else:
        seconds = hour * HOUR + minute * 60
    return bare(days.astype(np.int64) * DAY + seconds), columns[::-1] + minutes, hour.min() > 0 and hour.max() == 24
