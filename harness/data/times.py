"""Which columns of a sheet hold the time, what they say, and on which clock."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from harness.data import typical, zones
from harness.data.numbers import ABSENT, is_number, read_numbers
from harness.data.origin import count, quoted
from harness.data.publishers import Publisher
from harness.data.sheet import CLOCK_NAME, HOUR_NAME, TIME_NAME, Sheet, calendar_in, folded
from harness.data.stamps import (
    YEARS,
    Stamps,
    bare,
    date_part,
    is_count,
    is_stamp,
    is_time_of_day,
    read_offsets,
    read_stamps,
)
from harness.scenario.data import Source
from harness.units import DAY, HOUR, Floats

_END = (
    r"(?<![a-z])(end|ende|ending|bis|to|till|until|stop|fin|slut|slutt|einde)(?![a-z])"
    r"|(delivery|perioden|period|intervall?|stunden)end|^end(time|date|zeit|datum)"
)
_START = r"(?<![a-z])(start|starting|begin|beginning|beginn|anfang|from|von)(?![a-z])"
_PERIOD_NAME = r"^(settlement |trading )?(period|periode|periodo|interval|quarter.?hour|viertelstunde)$"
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


def read_times(sheet: Sheet, publisher: Publisher, source: Source) -> Times:
    calendar = calendar_in(sheet.names)
    dated = [index for index in range(len(sheet.names)) if _holds(sheet, index, is_stamp)]
    if calendar and not re.search(HOUR_NAME, folded(sheet.names[calendar[3]])):
        calendar = calendar if _holds(sheet, calendar[3], is_time_of_day) else []
    if publisher.counts_seconds:
        stamps, columns, ending = _from_seconds(sheet, publisher), [0], False
    elif calendar and not source.time_column and (publisher.names or not dated):
        stamps, columns, ending = _from_calendar(sheet, calendar, publisher)
    else:
        stamps, columns, ending = _from_text(sheet, dated, publisher, source)
    stamps, columns = _with_offsets(sheet, stamps, columns, publisher)
    ending = ending or (bool(np.isnan(stamps.length).all()) and any(map(_says_end, _about_time(sheet))))
    marks_end = (source.stamps or publisher.stamps or ("end" if ending or stamps.closing else "start")) == "end"
    if marks_end:
        short = -stamps.wall % 300
        short *= not publisher.stamps and bool(((short > 0) & (short <= 60)).all())  # ends such as 00:59
        stamps = replace(stamps, wall=stamps.wall + short, length=np.full(len(stamps.wall), np.nan))
    inside = stamps.wall - int(marks_end)
    is_typical = source.typical
    if is_typical is None:
        is_typical = typical.is_patchwork(inside) or (publisher.typical and typical.fits_a_year(inside))

    # Another column of whole stamps, unless it gives the ends, is likely to be on another clock.
    parts = [index for index in columns[1:2] if index not in dated or _names_end(folded(sheet.names[index]))]
    named = next(filter(None, (zones.zone_in(sheet.names[index]) for index in (columns[0], *parts))), None)
    first = zones.fixed_zone(int(zones.offsets(stamps.wall[:1], publisher.clock)[0]))
    if publisher.clock and named in ("UTC+01:00", first):  # Energy-Charts labels a column by its first row's offset
        named = publisher.clock
    zone = source.timezone or stamps.zone or named or publisher.zone or _zone_beside(sheet)
    own = ~np.isnan(stamps.offset)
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
    return Times(stamps, columns, marks_end, is_typical, zone, clock or publisher.clock or zone)


def _zone_beside(sheet: Sheet) -> str | None:
    """The zone in a column of its own, or in a line above the table that is not about one moment."""
    for index in sheet.matching(r"time.?zone|zeitzone|^tz$")[:1]:
        if len(found := {zones.zone_in(cell) for cell in set(sheet.column(index))}) > 1:
            cause = f"{quoted(sheet.names[index])} names several zones"
            raise sheet.origin.fault(cause, "Write each offset in its stamp, as in 2024-01-31 13:00+01:00")
        return found.pop()
    return next(filter(None, map(zones.zone_in, _about_time(sheet))), None)


def _about_time(sheet: Sheet) -> list[str]:
    lines = (line for line in sheet.above.splitlines() if not re.search(r"\d{4}|(?<![-+\d])\d\d?:\d\d", line))
    return [line for line in lines if re.search(r"(?i)time|zeit|stamp|\b(utc|gmt|ces?t|mes?z)\b", line)]


def _says_end(line: str) -> bool:
    """Whether a line above the table says that its stamps end their rows."""
    said = re.search(
        r"(?i)end of (the |each )?(hour|interval|period)|(hour|interval|period).ending|intervallende", line
    )
    return bool(said) and not re.search(_START, line.lower())


def _names_end(name: str) -> bool:
    """Not so "from - to"."""
    return bool(re.search(_END, name)) and not re.search(_START, name)


def _with_offsets(sheet: Sheet, stamps: Stamps, columns: list[int], publisher: Publisher) -> tuple[Stamps, list[int]]:
    """With those of a column of their own, and without a publisher's wrong ones."""
    if np.isnan(stamps.offset).all() and "utc" not in folded(sheet.names[columns[0]]):
        for index in sheet.matching(_OFFSET_NAME)[:1]:
            return replace(stamps, offset=read_offsets(sheet.column(index), sheet.lines, sheet.origin)), [
                *columns,
                index,
            ]
    if publisher.stray_offsets and not np.isnan(stamps.offset).any() and stamps.offset.any():
        offset = zones.without_strays(stamps.wall, stamps.offset.astype(np.int64))
        if wrong := int((offset != stamps.offset).sum()):
            note = f"mended in {count(wrong, 'row')}, where it is not the zone's"
            stamps = replace(stamps, offset=offset.astype(float), note=note)
    return stamps, columns


def _holds(sheet: Sheet, index: int, test: Callable[[str], bool]) -> bool:
    cells = sheet.first_cells(index)[:9]
    return 2 * sum(map(test, cells)) > len(cells)


def _from_text(sheet: Sheet, dated: list[int], publisher: Publisher, source: Source) -> tuple[Stamps, list[int], bool]:
    names = [folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)) for name in sheet.names]
    timely = [index for index, name in enumerate(names) if TIME_NAME.search(name)]
    dated = [index for index in dated if index in timely or not _holds(sheet, index, is_number)] or dated
    counted = [index for index in timely if _holds(sheet, index, is_count)]
    found = sorted({*dated, *counted})

    def rank(index: int) -> tuple[bool, ...]:
        cells = sheet.first_cells(index)
        with_offset = bool(cells and re.search(r":\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)$", cells[0]))
        unwanted, ending = (bool(re.search(pattern, names[index])) for pattern in (_NOT_THE_TIME, _END))
        return unwanted, ending, len(set(cells)) < len(cells) / 2, not with_offset, "utc" not in names[index]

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
            if numbered := _numbered(sheet, cells, index, not hours, publisher, source):
                return numbered, [main, index], True
        if of_day or hours:
            part = (of_day or hours)[0]
            times = _times_of_day(sheet.column(part))
            day = ""
            cells = [f"{(day := _day_text(cell) or day)} {time}" for cell, time in zip(cells, times, strict=True)]
            columns += [part, *of_day[1:]]
            ending, end_cells = _names_end(names[part]), None
    stamps = read_stamps(cells, sheet.lines, sheet.origin, source.day_first, publisher.day_first)
    if end_cells and not ending and all(cell and cell != ABSENT for cell in end_cells):
        order = source.day_first if source.day_first is not None else stamps.note != "month first"
        end = read_stamps(end_cells, sheet.lines, sheet.origin, order)
        stamps = replace(stamps, length=(end.wall - stamps.wall).astype(float))
    return stamps, columns + [index for index in found if index != main], ending


def _numbered(
    sheet: Sheet, days: list[str], index: int, periods: bool, publisher: Publisher, source: Source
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
    stamps = read_stamps(dates, sheet.lines, sheet.origin, source.day_first, publisher.day_first)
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


def _from_seconds(sheet: Sheet, publisher: Publisher) -> Stamps:
    seconds = _figures(sheet, 0, 0, 100 * 366 * DAY).astype(np.int64)
    if publisher.stamps == "start":  # the rows are still numbered by their ends
        seconds = (seconds - HOUR) % max(int(seconds.max()) + HOUR, 365 * DAY)
    year = typical.LEAP_YEAR if 365.5 * DAY < seconds.max() <= 366 * DAY else typical.YEAR
    return bare(seconds + typical.new_year(year))


def _from_calendar(sheet: Sheet, columns: list[int], publisher: Publisher) -> tuple[Stamps, list[int], bool]:
    if _holds(sheet, columns[3], is_time_of_day):
        cells = ["{}-{}-{} {}".format(*parts) for parts in zip(*map(sheet.column, columns), strict=True)]
        return read_stamps(cells, sheet.lines, sheet.origin, None), columns[::-1], False
    limits = ((0, 9999), (1, 12), (1, 31), (0, 24))
    year, month, day, hour = (
        _figures(sheet, index, *limit).astype(np.int64) for index, limit in zip(columns, limits, strict=True)
    )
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
