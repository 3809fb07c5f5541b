"""Converts a file's columns to series in the program's units, and describes how they were read."""

import logging
import re
from dataclasses import dataclass, replace

import numpy as np

from harness.core import time_zones
from harness.core.physical_units import IRRADIATION
from harness.core.units import HOUR, Ints
from harness.data import columns, typical_year
from harness.data.quantities import QUANTITIES
from harness.data.reader import OpenedTable
from harness.data.series import IntervalSeries, row_lengths
from harness.data.sheet import normalised
from harness.data.timeline import Timeline, to_timeline
from harness.data.times import Times
from harness.scenario import frames
from harness.scenario.base import format_duration
from harness.system.file_errors import FileOrigin, count, quoted

_log = logging.getLogger(__name__)
_COARSE = 6 * HOUR


@dataclass(frozen=True)
class QuantitySeries:
    """The series of one quantity or further column, with the facts about its source that messages need."""

    name: str
    series: IntervalSeries
    origin: FileOrigin
    note: str = ""
    lines: Ints | None = None
    """The file's line for each row of the series. It is None once series are joined or repeated over years."""
    currency: str | None = None
    typical: bool = False
    zone: str | None = None
    """The time zone of the timestamps. A typical year stays in local time until it is placed on real years."""
    extent: tuple[int, int] | None = None
    """The start and end of the file's rows, including rows without a value."""
    spread: tuple[tuple[int, int], ...] = ()
    """The long spans in which a counter has no readings, and over which their energy is spread evenly."""


def timeline_of(times: Times, clock: str | None) -> Timeline:
    """The intervals of a table's rows. `clock` is the building's time zone, which applies if they have none."""
    offsets = not np.isnan(times.stamps.offset).any()
    zone = times.clock if offsets else times.zone or clock
    if (times.typical or times.standard) and zone and not (offsets or times.zone):  # no summer time
        zone = time_zones.standard_time(zone, time_zones.RULES_YEAR)

    return to_timeline(times, zone)


def read_quantities(
    opened: OpenedTable, chosen: dict[str, list[int]], further: dict[str, int], clock: str | None
) -> tuple[list[QuantitySeries], list[QuantitySeries], list[str]]:
    """Read the `chosen` quantities and the `further` columns, and return both with lines for the summary.

    `clock` is the building's time zone, which applies to timestamps that have none.
    """
    times = opened.times
    if opened.publisher.readings and "irradiance" not in chosen and not (times.typical or opened.source.stamps):
        times = replace(times, marks_end=False)  # an instantaneous reading ends no interval
    offsets = not np.isnan(times.stamps.offset).any()
    timeline = timeline_of(times, clock)
    zone = timeline.zone
    quantities = [_quantity(opened, name, found, timeline) for name, found in chosen.items()]
    others = []
    for name, index in further.items():
        series, rows = opened.series(name, opened.bare_numbers(index), timeline)
        others.append(QuantitySeries(name, series, opened.origin, f"column {quoted(name)}", opened.sheet.lines[rows]))
    extent = None if times.typical else (int(timeline.start[0]), int(timeline.end[-1]))
    quantities, others = (
        [replace(track, typical=times.typical, zone=zone, extent=extent) for track in tracks]
        for tracks in (quantities, others)
    )

    lengths, counts = np.unique(np.rint((timeline.end - timeline.start) / 60).astype(int) * 60, return_counts=True)
    frequent = lengths[counts >= min(counts.max(), len(timeline.end) / 50)]
    usual = [format_duration(max(int(length), 1)) for length in frequent]
    instants = opened.publisher.instant == "." and not opened.source.stamps
    mark = "the end" if times.marks_end else "instants" if instants else "the start"
    where = "with their own offset" if offsets else f"in {zone}" if times.zone else "with no zone"
    where = "in standard time" if times.standard and not (offsets or times.zone) else where
    where += f", taken as {zone}" if zone and not (offsets or times.zone) else ""
    facts = [
        f"{count(len(timeline.stamp), 'row')} of {' and '.join(usual[::-1][:3])}" + ", a typical year" * times.typical,
        f"timestamps mark {mark}, {where}" + (f" ({times.stamps.note})" if times.stamps.note else ""),
        *times.notes,
        *opened.sheet.notes,
    ]
    if not times.typical:
        facts[0] += (
            f" from {time_zones.format_time(timeline.start[0], clock)}"
            f" to {time_zones.format_time(timeline.end[-1], clock)}"
        )
    on_the_clock = not (offsets or times.typical or times.marks_end)
    if on_the_clock and (once := time_zones.lacks_repeat(times.stamps.wall, zone)) is not None:
        standard = time_zones.standard_time(zone or "UTC", typical_year.year_of(once))
        facts.append(
            f"Warning: {time_zones.format_time(once, None)} comes twice on that clock, and once in the file. "
            f"If the timestamps ignore summer time, set the file's `timezone` to {standard}"
        )
    repeats = int((timeline.slot >= 0).sum()) - len(timeline.stamp)
    if repeats and quantities + others:
        facts.append(f"{repeats:,} repeated times count once")
    facts += [f"{track.name}: {track.note}" for track in quantities + others]
    _log.info("%s: %s", opened.origin.name, "; ".join(facts))
    heading = f"{frames.title(opened.source.file)}: {opened.publisher.title}"
    return quantities, others, [heading, *(f"  {fact}" for fact in facts)]


def _quantity(opened: OpenedTable, quantity: str, found: list[int], timeline: Timeline) -> QuantitySeries:
    sheet = opened.sheet
    publisher = opened.publisher
    numbers = [opened.numbers(index) for index in found]
    unit = columns.unit_of(opened, quantity, found[0], numbers[0][1])
    if quantity == "price":  # a second column is the same market under its former name
        column = sheet.names[found[0]]
        raw = np.where(np.isnan(numbers[0][0]), numbers[-1][0], numbers[0][0])
    else:
        column = " + ".join(sheet.names[i] for i in found)
        raw = np.sum([values for values, _ in numbers], axis=0)
    series, rows = opened.series(column, raw, timeline)
    summed = unit.quantity == IRRADIATION
    values = unit.to_si(series.values) / (series.end - series.start if summed else 1)
    columns.check(opened, quantity, column, unit, series.values, values, sheet.lines[rows])
    series = replace(series, values=values, shape=QUANTITIES[quantity].shape)

    note = f"column {quoted(column)} in {unit.name}"
    if quantity == "price" and len(found) > 1:
        note += f", and {quoted(sheet.names[found[1]])} where that is empty"
    if others := columns.other_markets(opened, quantity, found[0]):
        note += f"; the main one, and `column` picks another of {others + 1}"
    if quantity == "price" and not (unit.currency and unit.currency in unit.name):
        note += f" of {unit.currency}" if unit.currency else "; no currency is named, so EUR"
    if quantity == "temperature" and publisher.readings:
        series = replace(series, shape="readings")
    if quantity == "irradiance":
        if below := int((values < 0).sum()):
            note += f"; {below:,} values just below zero count as zero"
        series = replace(series, values=np.maximum(values, 0) + 0.0, at=(series.start + series.end) // 2)
    if publisher.instant and not opened.source.stamps:
        centred = quantity == "irradiance" and bool(re.search(publisher.instant, normalised(column)))
        series = from_instants(series, opened, centred)
    if not summed and not opened.times.marks_end:
        series = _coarser(series, timeline)
    if series.resolution > _COARSE and quantity in ("temperature", "irradiance"):
        note += "; its rows are too long to show day and night"
    return QuantitySeries(quantity, series, opened.origin, note, sheet.lines[rows], unit.currency)


def from_instants(series: IntervalSeries, opened: OpenedTable, centred: bool) -> IntervalSeries:
    """Place the rows of a publisher that gives instantaneous values.

    A row that is `centred` on its instant, as irradiance and PV power are, keeps the daily energy and the time of day.
    """
    ending = opened.times.marks_end
    early = 0 if ending else series.start % min(series.resolution, HOUR)  # PVGIS stamps its hours at 10 past or so
    start = series.start - early
    end = series.end - early
    if not centred:
        return replace(series, start=start, end=end)
    at = (series.end if ending else series.start) + opened.publisher.delay
    half = series.resolution // 2
    joined = start[1:] == end[:-1]
    between = np.clip(at[:-1] + half, start[:-1] + 1, end[1:] - 1)
    start[1:] = np.where(joined, between, start[1:])
    end[:-1] = np.where(joined, between, end[:-1])
    return replace(series, start=start, end=end, at=at)


def _coarser(series: IntervalSeries, timeline: Timeline) -> IntervalSeries:
    """Lengthen the rows of a column that is coarser than its file.

    For example, a column that has a value only on the hour in a file of quarter hours is hourly, and has no gaps.
    """
    if len(series.start) == len(timeline.start) or len(series.start) < 4:
        return series
    length = row_lengths(series.start)
    empty_rows = np.isin(series.end, timeline.start) & np.isin(series.start + length, timeline.end)
    longer = empty_rows & np.isin(length, (HOUR // 2, HOUR)) & (series.start % length == 0)
    return replace(series, end=np.where(longer, np.maximum(series.start + length, series.end), series.end))
