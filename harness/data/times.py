"""Decides what a sheet's timestamps mean: their time zone, and whether they start or end their intervals."""

from dataclasses import dataclass, replace

import numpy as np

from harness.core import time_zones
from harness.core.units import DAY, HOUR, Floats
from harness.data import preamble, typical_year
from harness.data.data_format import DataFormat
from harness.data.sheet import Sheet, normalised
from harness.data.time_columns import dated_columns, names_end, names_start, read_time_columns, zone_beside, zone_of
from harness.data.timestamps import Timestamps
from harness.scenario.data import DataSource
from harness.system.file_errors import count, quoted

_OFFSET_NAME = r"^(utc|gmt|tz|time.?zone).?offset"


@dataclass(frozen=True)
class Times:
    """The time of each row as the file writes it, and how to interpret it."""

    stamps: Timestamps
    columns: list[int]
    marks_end: bool
    typical: bool
    zone: str | None = None
    """The time zone of timestamps without an offset."""
    clock: str | None = None
    """The zone that the file suggests for the building."""
    standard: bool = False
    """Whether the timestamps are in the local standard time of a zone that the file does not name."""
    unclear_zone: str | None = None
    """What the file says about its time zone, if that is ambiguous."""
    notes: tuple[str, ...] = ()


def read_times(sheet: Sheet, publisher: DataFormat, source: DataSource) -> Times:
    found = read_time_columns(sheet, publisher, source)
    stamps, columns = _with_offsets(sheet, found.stamps, found.columns, publisher)
    starts = publisher.instant or names_start(sheet.names[columns[0]]) or not np.isnan(stamps.length).all()
    position = "start" if starts else preamble.stamp_position(sheet.above)
    ending = found.ending or stamps.closing or position == "end"
    stated = source.stamps or publisher.stamps
    notes: tuple[str, ...] = ()
    # This is an inference, so it is made only for files that have a summary to show it and a key to override it.
    if not (stated or ending or position) and publisher.is_plain and sheet.origin.key:
        stamps, ending, notes = _closing_at_midnight(stamps)
    marks_end = stated == "end" if stated else ending
    if marks_end:
        short = -stamps.wall % 300
        short *= not publisher.stamps and bool(((short > 0) & (short <= 60)).all())  # ends such as 00:59
        stamps = replace(stamps, wall=stamps.wall + short, length=np.full(len(stamps.wall), np.nan))
    inside = stamps.wall - int(marks_end)
    is_typical = source.typical
    if is_typical is None:
        is_typical = (
            found.yearless
            or typical_year.mixes_years(inside)
            or (publisher.typical and typical_year.fits_a_year(inside))
        )
    return _with_zone(Times(stamps, columns, marks_end, is_typical, notes=notes), sheet, publisher, source)


def _with_zone(times: Times, sheet: Sheet, publisher: DataFormat, source: DataSource) -> Times:
    """Add the time zone. The scenario's takes priority, then that in the cells, the column's name, and the header."""
    stamps = times.stamps
    columns = times.columns
    dated = dated_columns(sheet)
    notes = times.notes
    # Another column of whole stamps, unless it gives the ends, is likely to be on another clock.
    parts = [index for index in columns[1:2] if index not in dated or names_end(normalised(sheet.names[index]))]
    parts = [columns[0], *parts]
    named = next(filter(None, (zone_of(sheet, index, not publisher.zone) for index in parts)), None)
    first = time_zones.fixed_zone(int(time_zones.offsets(stamps.wall[:1], publisher.clock)[0]))
    if publisher.clock and named in ("UTC+01:00", first):  # Energy-Charts labels a column by its first row's offset
        named = publisher.clock
    # Where a table has times in UTC and local times too, the scenario's zone is that of the local ones.
    both = named == "UTC" and any(index not in parts for index in dated)
    zone = "UTC" if both else source.timezone or stamps.zone or named or publisher.zone
    own = ~np.isnan(stamps.offset)
    said = " ".join(text for index in parts for text in (sheet.names[index], *sheet.legend(index)))
    unclear = None if zone else time_zones.unknown_zone_in(said)
    if not (zone or unclear):
        zone, unclear = zone_beside(sheet, [index for index in dated if index not in parts])
    standard = not zone and time_zones.says_standard_time(f"{said}\n{sheet.above}")
    if zone and zone == named != source.timezone and time_zones.says_standard_time(said):
        zone = time_zones.standard_time(zone, time_zones.RULES_YEAR)
    if publisher.pvlib_reader and not zone:
        unclear = unclear or sheet.above.strip().split("\n")[0]
    if not (source.timezone or own.all()) and publisher.clock and (named or "").startswith("UTC+"):
        cause = f"the timestamps have lost their offsets, and {quoted(sheet.names[columns[0]])} gives only one of them"
        raise sheet.origin.fault(cause, "Use the file as downloaded", f"timezone={publisher.clock} or the like")
    if own.any() and not own.all() and zone is None:
        line = int(sheet.lines[np.argmax(own != own[0])])
        cause = "some timestamps have an offset from UTC, and some have none"
        raise sheet.origin.fault(cause, "Write them all in the same way", "timezone=Europe/Berlin or the like", line)
    clock = source.timezone if source.timezone != "UTC" and not publisher.clock else None
    if own.all() and (stamps.offset.any() or not (publisher.clock or publisher.zone)):
        offset = stamps.offset.astype(np.int64)
        fitting = [name for name in (publisher.clock, zone) if name]
        fitting = [name for name in fitting if (time_zones.offsets(stamps.wall - offset, name) == offset).all()]
        own_zone = time_zones.zone_with(stamps.wall - offset, offset) or time_zones.fixed_zone(int(offset[0]))
        clock = clock or next(iter(fitting), own_zone)
    elif not own.all() and named and named != "UTC":
        clock = clock or named
    # Beside times in UTC, a column of local times shows where the building is.
    others = (zone_of(sheet, index) for index in dated if zone == "UTC" and not source.timezone)
    clock = clock or publisher.clock or next((each for each in others if each and "/" in each), zone)
    if unclear := None if own.all() else unclear:
        notes += (f"Warning: {quoted(unclear)} names no clear zone. If it is not the building's, set `timezone`",)
    return replace(times, zone=zone, clock=clock, standard=standard, unclear_zone=unclear, notes=notes)


def _closing_at_midnight(stamps: Timestamps) -> tuple[Timestamps, bool, tuple[str, ...]]:
    """Detect days that run from one step after midnight to the next midnight, whose timestamps must be ends.

    Returns the timestamps, corrected if need be, whether they are ends, and notes for the summary.
    """
    wall = stamps.wall
    before = np.append(stamps.wall[0], stamps.wall[:-1])
    midnight = wall % DAY == 0
    if midnight.any() and ((before - wall >= 20 * HOUR) & (before - wall < DAY))[midnight].all():
        wall = wall + DAY * midnight  # 00:00 is written for 24:00, with the date of the day that it ends
    times = np.unique(wall)
    step = int(np.median(np.diff(times))) if len(times) > 3 else DAY
    if step > 6 * HOUR or times[0] % DAY != step or times[-1] % DAY:
        return stamps, False, ()
    span = f"the days run from {time_zones.format_time(times[0], None)[-5:]} to the next 00:00"
    if stamps.offset[wall.argmin()] == step and wall is stamps.wall:  # whole UTC days in local time look the same
        return stamps, False, (f'Warning: {span}. If these are end times, set the file\'s `stamps` to "end"',)
    return replace(stamps, wall=wall), True, (f'{span}, so these are end times; `stamps = "start"` overrides that',)


def _with_offsets(
    sheet: Sheet, stamps: Timestamps, columns: list[int], publisher: DataFormat
) -> tuple[Timestamps, list[int]]:
    """Add the offsets from a separate column of UTC offsets, or correct a publisher's stray offsets."""
    if np.isnan(stamps.offset).all() and "utc" not in normalised(sheet.names[columns[0]]):
        for index in sheet.matching(_OFFSET_NAME)[:1]:
            return replace(stamps, offset=_offsets(sheet, index)), [*columns, index]
    if publisher.stray_offsets and not np.isnan(stamps.offset).any() and stamps.offset.any():
        offset = time_zones.corrected_offsets(stamps.wall, stamps.offset.astype(np.int64))
        if wrong := int((offset != stamps.offset).sum()):
            note = f"corrected in {count(wrong, 'row')}, where it is not the zone's"
            stamps = replace(stamps, offset=offset.astype(float), note=note)
    return stamps, columns


def _offsets(sheet: Sheet, index: int) -> Floats:
    cells = sheet.column(index)
    known = {}
    for cell in dict.fromkeys(cells):
        zone = time_zones.zone_of_offset(cell.replace(",", ".")) or time_zones.zone_in(f"({cell})")
        if not zone or "/" in zone:
            line = int(sheet.lines[cells.index(cell)])
            raise sheet.origin.fault(f"{quoted(cell)} is not an offset from UTC", "Write it like +01:00", line=line)
        known[cell] = time_zones.offsets(np.zeros(1, np.int64), zone)[0]
    return np.array([known[cell] for cell in cells], float)
