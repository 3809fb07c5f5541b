"""Finds the days that the data covers, and describes the gaps in it."""

from datetime import date

import numpy as np

from harness.core import time_zones
from harness.core.errors import InputError
from harness.core.units import DAY, HOUR
from harness.data.quantity_series import QuantitySeries
from harness.data.sources import CollectedData
from harness.scenario.base import format_duration
from harness.system.file_errors import LEFT_OUT, count

Span = tuple[int, int]
"""A start and an exclusive end, in UTC seconds or in day numbers."""
_MAX_HELD = 12 * HOUR
"""The longest extension of a series, so that no whole day is invented however large `longest_gap` is."""
_LISTED = 3
_LONG_LISTED = 30


def max_extension(track: QuantitySeries, longest_gap: int) -> int:
    """The seconds by which a series may be extended at each end by holding its value.

    Files in different time zones seldom end at the same instant. Prices are never extended.
    """
    return 0 if track.name == "price" else min(longest_gap, _MAX_HELD)


def common_spans(data: CollectedData, longest_gap: int, widened: bool) -> list[Span]:
    """The spans that all series cover without a long gap. If `widened`, each gets its `max_extension`."""
    common = [data.bounds or (-(2**62), 2**62)]
    for track in data.tracks:
        spans = track.series.spans(longest_gap)
        extra = max_extension(track, longest_gap) * widened
        spans[0] = (spans[0][0] - extra, spans[0][1])
        spans[-1] = (spans[-1][0], spans[-1][1] + extra)
        common = _both(common, spans)
    if not common:
        raise InputError(f"The periods of the data do not overlap: {_extents(data)}. Use files for the same days.")
    return common


def _both(first: list[Span], second: list[Span]) -> list[Span]:
    """The intersection of two sorted lists of spans."""
    found = []
    one = 0
    two = 0
    while one < len(first) and two < len(second):
        begin = max(first[one][0], second[two][0])
        end = min(first[one][1], second[two][1])
        if begin < end:
            found.append((begin, end))
        one, two = (one + 1, two) if first[one][1] < second[two][1] else (one, two + 1)
    return found


def whole_days(spans: list[Span], clock: str | None) -> list[Span]:
    """For each span that contains a whole local day, the numbers of its first day and of the day after its last."""
    begin, end = np.array(spans).T
    first = (begin - 1 + time_zones.offsets(begin - 1, clock)) // DAY + 1
    last = (end + time_zones.offsets(end, clock)) // DAY
    return list(zip(first[first < last].tolist(), last[first < last].tolist(), strict=True))


def choose_days(data: CollectedData, longest_gap: int, start: date | None, days: int | None) -> Span:
    """The number of a run's first day, and its length in days.

    If the data does not cover that period, the InputError names the cause and the longest period that would work.
    """
    covered = whole_days(common_spans(data, longest_gap, widened=True), data.clock)
    if not covered:
        if all(whole_days(track.series.spans(longest_gap), data.clock) for track in data.tracks):
            cause = f"The periods of the data do not overlap by a whole day: {_extents(data)}"
            raise InputError(f"{cause}. Use files for the same days.")
        cause = f"The data is too short, with no whole day from midnight to midnight: {_extents(data)}"
        raise InputError(f"{cause}. Use files that cover one, with no gap over data.longest_gap.")
    first = time_zones.day_number(start) if start else covered[0][0]
    last = first + days if days else max(covered[-1][1], first + 1)
    if any(begin <= first and last <= end for begin, end in covered):
        return first, last - first
    inside = _both(covered, [(first, last)])
    begin, end = max(inside or covered, key=lambda span: span[1] - span[0])
    options = f"--start {time_zones.as_date(begin)} --days {end - begin}"
    advice = f"The longest period {'within it ' * bool(inside)}is {options}"
    period = tuple(time_zones.to_utc(np.array([first, last]) * DAY, data.clock)[0].tolist())
    asked = f"the period of {count(last - first, 'day')} from {time_zones.as_date(first)}"
    for track in data.tracks:
        series = track.series
        extra = max_extension(track, longest_gap)
        if not track.typical and (series.start[0] - extra > period[0] or series.end[-1] + extra < period[1]):
            cause = f"the {track.name} covers {_extent(track, data.clock)}, too little for {asked}"
            raise track.origin.fault(cause, advice)
    for track in data.tracks:
        for gap in gaps_in(track, period):
            if gap[1] - gap[0] > longest_gap:
                line = None if track.lines is None else int(track.lines[np.searchsorted(track.series.end, gap[0])])
                cause = f"{'after this row, ' * bool(line)}a gap in the {track.name} {spell_gap(gap, data.clock)}"
                limit = f"Gaps up to {format_duration(longest_gap) if longest_gap else '0h'} are filled"
                raise track.origin.fault(f"{cause} lies in {asked}", f"{limit} (data.longest_gap). {advice}", line=line)
    raise InputError(f"The data does not cover {asked}: {_extents(data)}. {advice}.")


def gaps_in(track: QuantitySeries, period: tuple[int, ...]) -> list[Span]:
    gaps = track.series.gaps()
    return [(begin, end) for begin, end in gaps[(gaps[:, 1] > period[0]) & (gaps[:, 0] < period[1])].tolist()]


def gap_notes(data: CollectedData, period: Span, longest_gap: int) -> list[str]:
    """Lines for the summary that list the long gaps in the period, and the first few of the filled ones."""
    notes = []
    for track in data.tracks:
        gaps = gaps_in(track, period)
        extra = max_extension(track, longest_gap)
        first = int(track.series.start[0])
        last = int(track.series.end[-1])
        ends = [gap for gap in ((period[0], first), (last, period[1])) if gap[0] < gap[1]]
        short = [gap for gap in gaps if gap[1] - gap[0] <= longest_gap]
        short = sorted(short + [gap for gap in ends if gap[1] - gap[0] <= extra])
        if short:
            places = "; ".join(spell_gap(gap, data.clock) for gap in short[:_LISTED])
            more = f"; and {len(short) - _LISTED:,} more" * (len(short) > _LISTED)
            notes.append(f"Filled {count(len(short), 'short gap')} in the {track.name}: {places}{more}")
        long = sorted(set(gaps + ends) - set(short))
        for gap in long[:_LONG_LISTED]:
            notes.append(f"Left out a gap in the {track.name} {spell_gap(gap, data.clock)}, which a run cannot cross")
        if len(long) > _LONG_LISTED:
            notes.append(f"Left out {count(len(long) - _LONG_LISTED, 'more gap')} in the {track.name}")
        if spread := [span for span in track.spread if span[1] > period[0] and span[0] < period[1]]:
            more = f" and {count(len(spread) - 1, 'more time')}" * (len(spread) > 1)
            notes.append(
                f"Warning: the counter for the {track.name} has no readings {spell_gap(spread[0], data.clock)}{more}, "
                "so that energy is spread evenly. Choose another period, or accept it with a longer data.longest_gap"
            )
        # Rows without a value at either end of the file shorten the data, whatever the period is.
        begin, end = track.extent or (first, last)
        for gap in ((begin, first), (last, end)):
            if gap[1] - gap[0] >= track.series.resolution and not any(gap[0] <= at < gap[1] for at, _ in ends):
                notes.append(f"Left out the rows {spell_gap(gap, data.clock)}, which have no {track.name}")
    return notes or ([] if any(LEFT_OUT in line for line in data.summary) else ["Gaps: none"])


def spell_gap(gap: Span, clock: str | None) -> str:
    length = gap[1] - gap[0]
    size = f"{length / DAY:.1f} days" if length > 2 * DAY else f"{length / HOUR:.3g} h"
    return f"from {time_zones.format_time(gap[0], clock)} to {time_zones.format_time(gap[1], clock)} ({size})"


def _extent(track: QuantitySeries, clock: str | None) -> str:
    return " to ".join(time_zones.format_time(each, clock) for each in (track.series.start[0], track.series.end[-1]))


def _extents(data: CollectedData) -> str:
    extents: dict[tuple[str, str], list[str]] = {}
    for track in data.tracks:
        whole_year = track.typical and any(end - begin >= 365 * DAY for begin, end in track.series.spans(DAY))
        extent = "for any year" if whole_year else f"from {_extent(track, data.clock)}"
        extents.setdefault((track.origin.name, extent), []).append(track.name)
    return "; ".join(f"{file} has {' and '.join(names)} {extent}" for (file, extent), names in extents.items())
