"""Finds the columns of a sheet that hold the time, and combines them into timestamps."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np

from harness.core import time_zones
from harness.core.physical_units import SECONDS_IN, words
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.data import preamble, typical_year
from harness.data.data_format import DataFormat
from harness.data.numbers import ABSENT, is_number, read_numbers
from harness.data.sheet import CLOCK_NAME, HOUR_NAME, TIME_NAME, Sheet, calendar_in, elapsed_in, normalised
from harness.data.timestamps import (
    YEARS,
    Timestamps,
    bare,
    date_part,
    is_serial_time,
    is_stamp,
    is_time_of_day,
    read_stamps,
)
from harness.scenario.data import DataSource
from harness.system.file_errors import quoted

_END = (
    r"(?<![a-z])(end|ende|ending|bis|to|till|until|stop|fin|slut|slutt|einde)(?![a-z])"
    r"|(delivery|perioden|period|intervall?|stunden|hour|time)end|^end(time|date|zeit|datum)"
)
_START = r"(?<![a-z])(start|starting|begin|beginning|beginn|anfang|from|von)(?![a-z])"
_PERIOD_NAME = r"^(settlement.?|trading.?)?(period|periode|periodo|interval|quarter.?hour|viertelstunde)$"
_NOT_THE_TIME = r"updat|creat|publish|issued|woz"


@dataclass(frozen=True)
class TimeColumns:
    stamps: Timestamps
    columns: list[int]
    """The indices of all columns that hold a time or a part of one, with the main one first."""
    ending: bool
    """Whether the columns themselves show that each timestamp marks the end of its interval."""
    yearless: bool = False


def read_time_columns(sheet: Sheet, publisher: DataFormat, source: DataSource) -> TimeColumns:
    """Read the time from calendar columns (year, month, day, hour), from elapsed time, or from dates as text."""
    calendar = calendar_in(sheet.names)
    dated = dated_columns(sheet)
    if calendar and not re.search(HOUR_NAME, normalised(sheet.names[calendar[-1]])):
        calendar = calendar if _holds(sheet, calendar[-1], is_time_of_day) else []
    if len(calendar) == 3 and source.typical is False:
        calendar = []
    if calendar and not source.time_column and (publisher.names or not dated):
        return replace(_from_calendar(sheet, calendar, publisher), yearless=len(calendar) == 3)
    if (seconds := _elapsed(sheet, publisher)) is None:
        return _from_text(sheet, dated, publisher, source)
    columns = elapsed_in(sheet.names)
    whole_year = source.typical is None and np.ptp(seconds) >= 364 * DAY
    if not (publisher.counts_seconds or source.typical or whole_year):
        cause = f"{quoted(sheet.names[columns[0]])} counts the time from a start that the file does not give"
        raise sheet.origin.fault(cause, "Write dates like 2024-01-31 13:00", "typical=true if it counts from New Year")
    return TimeColumns(_from_seconds(seconds, publisher), columns, False, yearless=not publisher.counts_seconds)


def dated_columns(sheet: Sheet) -> list[int]:
    return [index for index in range(len(sheet.names)) if _holds(sheet, index, is_stamp)]


def names_start(name: str) -> bool:
    return bool(re.search(_START, _spaced(name)))


def _spaced(name: str) -> str:
    return normalised(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def zone_of(sheet: Sheet, index: int, legend: bool = True) -> str | None:
    """The zone that is stated for one column: in its name, or in a line above the table that is about it."""
    texts = [text for text in sheet.legend(index) if legend and not re.search(r"(?<![-+\d])\d\d?:\d\d", text)]
    return next(filter(None, map(time_zones.zone_in, [sheet.names[index], *texts])), None)


def zone_beside(sheet: Sheet, other_times: list[int]) -> tuple[str | None, str | None]:
    """The time zone that a column of zones or the lines above the table give.

    The result is (zone, None) if they agree on one zone, and otherwise (None, any unclear statement).
    """
    texts = preamble.zone_statements(sheet.above, [sheet.names[index] for index in other_times])
    for index in sheet.matching(r"time.?zone|zeitzone|^tz$")[:1]:
        cells = [cell for cell in dict.fromkeys(sheet.column(index)) if cell]
        texts = cells or texts
    found = {time_zones.zone_in(text) or time_zones.zone_of_offset(text) for text in texts} - {None}
    if len(found) == 1:
        return found.pop(), None
    texts = [text for text in texts if not re.search(r"(?i)\W(local|lokal|lst|none|null)\b[\w ]*$", f" {text}")]
    return None, "; ".join(texts[:3]) or None


def names_end(name: str) -> bool:
    """Whether a column's name says that it holds the ends of intervals. A name such as "from - to" does not."""
    return bool(re.search(_END, name)) and not re.search(_START, name)


def _holds(sheet: Sheet, index: int, test: Callable[[str], bool]) -> bool:
    """Whether most of a column's first cells pass a test."""
    cells = sheet.first_cells(index)[:9]
    return 2 * sum(map(test, cells)) > len(cells)


def _from_text(sheet: Sheet, dated: list[int], publisher: DataFormat, source: DataSource) -> TimeColumns:
    """Read the best column of dates, and add any separate column with the time of day or the interval's end."""
    names = list(map(_spaced, sheet.names))
    timely = [index for index, name in enumerate(names) if TIME_NAME.search(name)]
    dated = [index for index in dated if index in timely or not _holds(sheet, index, is_number)] or dated
    counted = [index for index in timely if _holds(sheet, index, is_serial_time)]
    found = sorted({*dated, *counted})
    stated = {index: zone_of(sheet, index) for index in found or timely}
    general = zone_beside(sheet, [])[0] if len(found) > 1 else None
    day_first = False if publisher.month_first and source.day_first is None else source.day_first

    def rank(index: int) -> tuple[bool, ...]:
        """Sort key for candidate columns. The smallest is the best."""
        cells = sheet.first_cells(index)
        with_offset = bool(cells and re.search(r":\d\d(\.\d+)?(Z|[+-]\d\d:?\d\d)$", cells[0]))
        unwanted, ending = (bool(re.search(pattern, names[index])) for pattern in (_NOT_THE_TIME, _END))
        # An end with a zone of its own is better than a column that says neither its zone nor that it is the start.
        ending &= not stated[index] or any(
            other != index and (stated[other] or re.search(_START, names[other])) for other in stated
        )
        # If the title names a place's zone, prefer a column of local times. If it names UTC, prefer another.
        fits_title = ("local" in names[index]) == ("/" in (general or "/"))
        repeats = len(set(cells)) < len(cells) / 2
        return unwanted, ending, repeats, not with_offset, stated[index] != "UTC", not stated[index], not fits_title

    if source.time_column:
        main = sheet.named(source.time_column)
    elif found or timely:
        main = min(found or timely, key=rank)
    else:
        raise sheet.origin.unsuitable("no column holds times", setting="time_column=NAME")
    cells = sheet.column(main)
    columns = [main]
    ends = [index for index in found if index != main and re.search(_END, names[index])]
    end_cells = sheet.column(ends[0]) if ends else None
    ending = names_end(names[main])

    if _only_days(cells):
        of_day = [index for index in range(len(names)) if index not in found and _holds(sheet, index, is_time_of_day)]
        of_day.sort(key=lambda index: bool(re.search(_END, names[index])))
        hours = [index for index in sheet.matching(f"{HOUR_NAME}|{CLOCK_NAME}") if index not in (main, *found)]
        hours.sort(key=lambda index: not sheet.is_numeric(index))
        for index in [] if of_day else hours[:1] or sheet.matching(_PERIOD_NAME)[:1]:
            if numbered := _numbered(sheet, cells, index, not hours, publisher, day_first):
                return TimeColumns(numbered, [main, index], ending=True)
        if of_day or hours:
            part = (of_day or hours)[0]
            quarters = _quarter_hour_ends(sheet, part)
            times = quarters or _times_of_day(sheet.column(part))
            cells = [f"{day} {time}" for day, time in zip(_days(cells), times, strict=True)]
            columns += [part, *of_day[1:]]
            ending = bool(quarters) or names_end(names[part])
            end_cells = None
    stamps = read_stamps(cells, sheet.lines, sheet.origin, day_first, publisher.day_first)
    if end_cells and not ending and all(cell and cell != ABSENT for cell in end_cells):
        order = day_first if day_first is not None else stamps.note != "month first"
        end = read_stamps(end_cells, sheet.lines, sheet.origin, order)
        stamps = replace(stamps, length=(end.wall - stamps.wall).astype(float))
    return TimeColumns(stamps, columns + [index for index in found if index != main], ending)


def _numbered(
    sheet: Sheet, days: list[str], index: int, periods: bool, publisher: DataFormat, day_first: bool | None
) -> Timestamps | None:
    """The end times of rows that are numbered from 1 each day, or None if the column does not count like that.

    The numbers are hours, which run to 23 or 25 on the day of a clock change, or half hours or quarter hours.
    """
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
    stamps = read_stamps(_days(days), sheet.lines, sheet.origin, day_first, publisher.day_first)
    elapsed = number * (DAY // a_day)
    return replace(stamps, wall=stamps.wall + elapsed, elapsed=elapsed)


def _quarter_hour_ends(sheet: Sheet, hours: int) -> list[str]:
    """The times at which rows end, if they are numbered by hours from 1 to 24 and by intervals from 1 to 4."""
    for index in sheet.matching(r"interval$|quarter")[:1]:
        pairs = list(zip(sheet.column(hours), sheet.column(index), strict=True))
        if {part for _, part in pairs} == set("1234") and all(hour.isdecimal() and int(hour) for hour, _ in pairs):
            return ["{}:{:02}".format(*divmod(60 * int(hour) - 60 + 15 * int(part), 60)) for hour, part in pairs]
    return []


def _times_of_day(cells: list[str]) -> list[str]:
    fractions = all(re.fullmatch(r"0([.,]\d+(e0)?)?|1", cell) for cell in cells)
    if fractions and any(len(cell) > 4 for cell in cells):  # a spreadsheet's times that have lost their format
        return ["{}:{:02}".format(*divmod(round(float(cell.replace(",", ".")) * DAY / 60), 60)) for cell in cells]
    return [re.sub(r"^(\d\d?)\s*[-–]\s*(\d\d?)$", r"\1:00 - \2:00", cell) for cell in cells]


def _days(cells: list[str]) -> list[str]:
    """The date of each row. An empty cell repeats the date above it, and a spreadsheet's day number is decoded."""
    day_number = re.compile(r"[2-7]\d{4}([.,]0*)?")
    epoch = np.datetime64("1899-12-30")
    days = [str(epoch + int(cell[:5])) if day_number.fullmatch(cell) else date_part(cell) for cell in cells]
    return list(accumulate(days, lambda above, day: day or above, initial=""))[1:]


def _only_days(cells: list[str]) -> bool:
    """Whether a column gives days without the time of day."""
    rest = (cell.replace(date_part(cell), "") if is_stamp(cell) else cell[5:] for cell in cells[:200])
    return not any(re.search("[1-9]", text) for text in rest)


def _figures(sheet: Sheet, index: int, least: int, most: int) -> Floats:
    """Read a column of whole numbers, which must lie between `least` and `most`."""
    name = sheet.names[index]
    cells = sheet.column(index)
    values = read_numbers(cells, name, sheet.lines, sheet.origin, None, None)[0]
    wrong = ~((values >= least) & (values <= most) & (values == np.rint(values)))
    if wrong.any():
        cause = f"{quoted(cells[wrong.argmax()])} cannot be the {name}, which runs from {least} to {most}"
        raise sheet.origin.fault(cause, "Correct or delete the row", line=int(sheet.lines[wrong.argmax()]))
    return values


def _elapsed(sheet: Sheet, publisher: DataFormat) -> Ints | None:
    """The seconds since New Year, if a column counts seconds, minutes or hours from then."""
    if publisher.counts_seconds:
        return _figures(sheet, 0, 0, 100 * 366 * DAY).astype(np.int64)
    found = [index for index in elapsed_in(sheet.names) if _holds(sheet, index, is_number)]
    if not found or dated_columns(sheet):
        return None
    index = found[0]
    name = sheet.names[found[0]]
    values = read_numbers(sheet.column(index), name, sheet.lines, sheet.origin, None, sheet.decimal)[0]
    said = words(" ".join([name, *sheet.legend(index)]))
    sizes = (size for unit, size in SECONDS_IN.items() if unit in said and size < DAY)
    seconds = np.rint(values * next(sizes, 1))
    # Requiring whole minutes keeps row numbers and a spreadsheet's day numbers from being read as seconds.
    if not ((seconds >= 0) & (seconds <= 366 * DAY) & (seconds % 60 == 0)).all():
        return None
    return seconds.astype(np.int64)


def without_closing_row(sheet: Sheet, publisher: DataFormat) -> Sheet:
    """Drop the surplus row of a table that includes both the first and the last instant of a year."""
    seconds = _elapsed(sheet, publisher)
    if seconds is None or seconds.min() or seconds.max() not in (365 * DAY, 366 * DAY):
        return sheet
    return sheet.only(seconds != (0 if publisher.counts_seconds or publisher.stamps == "end" else seconds.max()))


def _from_seconds(seconds: Ints, publisher: DataFormat) -> Timestamps:
    if publisher.counts_seconds and publisher.stamps == "start":  # the rows are still numbered by their ends
        seconds = (seconds - HOUR) % max(int(seconds.max()) + HOUR, 365 * DAY)
    year = typical_year.LEAP_YEAR if 365.5 * DAY < seconds.max() <= 366 * DAY else typical_year.YEAR
    return bare(seconds + typical_year.new_year(year))


def _from_calendar(sheet: Sheet, columns: list[int], publisher: DataFormat) -> TimeColumns:
    if _holds(sheet, columns[-1], is_time_of_day):
        form = "{}-{}-{} {}" if len(columns) == 4 else f"{typical_year.LEAP_YEAR}-{{}}-{{}} {{}}"
        cells = [form.format(*parts) for parts in zip(*map(sheet.column, columns), strict=True)]
        return TimeColumns(read_stamps(cells, sheet.lines, sheet.origin, None), columns[::-1], ending=False)
    limits = ((0, 9999), (1, 12), (1, 31), (0, 24))[-len(columns) :]
    *years, month, day, hour = (
        _figures(sheet, index, *limit).astype(np.int64) for index, limit in zip(columns, limits, strict=True)
    )
    year = years[0] if years else np.full(len(month), typical_year.LEAP_YEAR)
    if publisher.typical:
        year = np.where((year < YEARS[0]) | (year > YEARS[-1]), typical_year.LEAP_YEAR, year)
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
    stamps = bare(days.astype(np.int64) * DAY + seconds)
    return TimeColumns(stamps, columns[::-1] + minutes, ending=hour.min() > 0 and hour.max() == 24)
