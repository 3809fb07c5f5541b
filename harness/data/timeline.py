"""Which columns of a sheet hold the time, and the interval in UTC that each row stands for."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from harness.data import typical, zones
from harness.data.numbers import ABSENT, is_number, read_numbers
from harness.data.origin import quoted
from harness.data.publishers import Publisher
from harness.data.series import row_lengths
from harness.data.sheet import HOUR_NAME, TIME_NAME, Sheet, calendar_in, folded
from harness.data.stamps import YEARS, Stamps, bare, date_part, is_count, is_stamp, is_time_of_day, read_stamps
from harness.scenario.data import Source
from harness.units import DAY, HOUR, Floats, Ints

_END = r"(?<![a-z])(end|ende|ending|bis|to|till|until|stop)(?![a-z])|(delivery|period|interval)end|^end(time|date)"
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
    if publisher.counts_seconds:
        stamps, columns, ending = _from_seconds(sheet, publisher), [0], False
    elif calendar and not source.time_column and (publisher.names or not dated):
        stamps, columns, ending = _from_calendar(sheet, calendar, publisher)
    else:
        stamps, columns, ending = _from_text(sheet, dated, publisher, source)
    marks_end = (source.stamps or publisher.stamps or ("end" if ending or stamps.closing else "start")) == "end"
    if marks_end:
        stamps = replace(stamps, length=np.full(len(stamps.wall), np.nan))
    inside = stamps.wall - int(marks_end)
    is_typical = source.typical
    if is_typical is None:
        is_typical = typical.is_patchwork(inside) or (publisher.typical and typical.fits_a_year(inside))

    named = zones.zone_in(" ".join(sheet.names[index] for index in columns[:2]))
    if publisher.clock and named == "UTC+01:00":  # Energy-Charts labels a column by the offset of its first row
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
    about_time = [line for line in sheet.above.splitlines() if re.search(r"(?i)time|zeit|stamp", line)]
    return next(filter(None, (zones.zone_in(line) for line in about_time if not re.search(r"\d{4}", line))), None)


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
    ending = bool(re.search(_END, names[main]))

    if _only_days(cells):
        of_day = [index for index in range(len(names)) if index not in found and _holds(sheet, index, is_time_of_day)]
        of_day.sort(key=lambda index: bool(re.search(_END, names[index])))
        hours = [index for index in sheet.matching(HOUR_NAME + "|^(time|zeit|uhrzeit)$") if index not in (main, *found)]
        if of_day or hours:
            part = (of_day or hours)[0]
            times = [re.sub(r"^(\d\d?)\s*[-–]\s*(\d\d?)$", r"\1:00 - \2:00", cell) for cell in sheet.column(part)]
            day = ""
            cells = [f"{(day := _day_text(cell) or day)} {time}" for cell, time in zip(cells, times, strict=True)]
            columns += [part, *of_day[1:]]
            ending, end_cells = bool(re.search(_END, names[part])), None
    stamps = read_stamps(cells, sheet.lines, sheet.origin, source.day_first, publisher.day_first)
    if end_cells and not ending and all(cell and cell != ABSENT for cell in end_cells):
        order = source.day_first if source.day_first is not None else stamps.note != "month first"
        end = read_stamps(end_cells, sheet.lines, sheet.origin, order)
        stamps = replace(stamps, length=(end.wall - stamps.wall).astype(float))
    return stamps, columns + [index for index in found if index != main], ending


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
    return bare(days.astype(np.int64) * DAY + seconds), columns + minutes, hour.min() > 0 and hour.max() == 24


@dataclass(frozen=True)
class Timeline:
    """The file's instants in order. A typical year stays on its own clock, in a leap year, until it is laid."""

    stamp: Ints
    start: Ints
    end: Ints
    slot: Ints
    """For each row of the sheet, its place here; -1 if the clock skips its time."""


def lay_out(times: Times, zone: str | None) -> Timeline:
    """`zone` is that of stamps without an offset."""
    stamps = times.stamps
    if times.typical:
        instant, skipped = typical.in_leap_year(stamps.wall, times.marks_end), np.zeros(len(stamps.wall), bool)
    else:
        # The end of the hour before a clock change is written on the old clock by some, and on the new by others.
        tried = [zones.resolve(stamps.wall - shift, zone, stamps.labels) for shift in range(1 + times.marks_end)]
        shift = int(np.argmax([len(np.unique(found[~lost])) for found, lost in tried]))
        own = ~np.isnan(stamps.offset)
        instant = np.where(own, stamps.wall - np.nan_to_num(stamps.offset).astype(np.int64), tried[shift][0] + shift)
        skipped = tried[shift][1] & ~own
    stamp, first, places = np.unique(instant[~skipped], return_index=True, return_inverse=True)
    slot = np.full(len(instant), -1)
    slot[~skipped] = places
    if times.marks_end:
        return Timeline(stamp, stamp - row_lengths(-stamp[::-1])[::-1], stamp, slot)
    end = stamp + row_lengths(stamp)
    stated = np.nan_to_num(stamps.length[~skipped][first]).astype(np.int64)
    if stated.any():
        following = np.append(stamp[1:], np.iinfo(np.int64).max)
        change = 0 if times.typical else zones.offsets(stamp + stated, zone) - zones.offsets(stamp, zone)
        stated = (stated - change) * (stated > 0)
        stated += np.where(stated > 300, -stated % 300 * (-stated % 300 <= 60), 0)  # ends such as 00:59
        # An end that lies before its start, as SMARD writes one each March, counts for nothing.
        end = np.where(stated > 0, np.minimum(stamp + stated, following), end)
    return Timeline(stamp, stamp, end, slot)
