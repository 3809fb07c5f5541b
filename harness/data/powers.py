"""Reads columns of power, of energy per row or of a counter's readings as one power in W."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from harness.core.physical_units import Unit, unit_named
from harness.core.units import DAY, HOUR, Ints
from harness.data import counters, error_codes, power_doubts, power_rows, standstills
from harness.data.power_columns import PowerColumn
from harness.data.power_request import PowerRequest
from harness.data.power_units import is_power, refusal, stated_unit, unit_of
from harness.data.quantity_series import QuantitySeries, from_instants, timeline_of
from harness.data.series import IntervalSeries
from harness.data.sheet import normalised
from harness.data.time_columns import names_start
from harness.data.timeline import Timeline
from harness.system.file_errors import count, quoted

_LOWEST_PEAK = 50.0
"""A column whose peak is below this many W is probably in kW."""
_HIGH_POWER = 5e4
"""Any counter may reach this many W, as a home's does while two cars charge."""
_DAILY_IN_KWH = (0.2, 200)
_DAILY_IN_WH = (1000, 200_000)
"""A counter without a unit is in kWh or in Wh if it rises by this much a day."""
_COUNTER_WORDS = r"counter|cumul|kumul|lifetime|today|daily|heute|tagesertrag|z(ä|ae)hlerstand|meterstand|meter.reading"
_COARSE = 6 * HOUR


@dataclass(frozen=True)
class _Register:
    """A column's values at their times, still in the file's unit."""

    column: PowerColumn
    unit: Unit | None
    series: IntervalSeries
    lines: Ints
    timeline: Timeline

    def place(self, row: int) -> str:
        return f"{self.column.opened.origin.counts} {self.lines[row]}"


def read_power(
    request: PowerRequest, columns: Sequence[PowerColumn], clock: str | None, longest_gap: int
) -> tuple[QuantitySeries, list[str]]:
    """The sum of some columns as a power in W, and lines for the summary that say how they were read.

    `clock` is the building's time zone. `longest_gap` is the longest time in s over which a row may be held.
    """
    registers = [_register(request, column, clock, longest_gap) for column in columns]
    counting = _counting(request, registers, clock)
    if not any(counting):
        shared = power_rows.on_shared_rows([register.series for register in registers])
        registers = [replace(register, series=series) for register, series in zip(registers, shared, strict=True)]

    facts = []
    if unnamed := [each for each, counts in zip(registers, counting, strict=True) if counts and not each.unit]:
        assumed = _counter_unit(request, unnamed, clock)
        facts.append(_assumption(request, assumed))
        registers = [replace(each, unit=assumed) if any(each is it for it in unnamed) else each for each in registers]

    parts = [
        _from_counter(request, register, clock, longest_gap) if counts else (_from_rows(request, register), [])
        for register, counts in zip(registers, counting, strict=True)
    ]
    facts += [fact for _, own in parts for fact in own]
    track = _total(request, [part for part, _ in parts], clock)
    _check_peak(request, registers[0], track.series)
    if all(counting):
        track, frozen = standstills.without_frozen_ends(request, track, clock, longest_gap)
        facts += frozen

    for register, counts, (part, _) in zip(registers, counting, parts, strict=True):
        facts += power_doubts.about_spikes(request, part, clock)
        if not counts:
            facts += _doubts_about_rows(request, register, part, clock, longest_gap)

    facts += power_doubts.about_size(request, track.series, clock)
    facts += power_doubts.about_zeros(request, track.series, clock, longest_gap)
    if track.series.resolution > _COARSE and np.diff(registers[0].timeline.stamp).min(initial=DAY) > _COARSE:
        facts.append(f"Warning: the rows of the {request.key} are too long to show day and night. Export shorter ones")

    return track, [f"{request.table}: {track.note}", *facts]


def _register(request: PowerRequest, column: PowerColumn, clock: str | None, longest_gap: int) -> _Register:
    opened = column.opened
    values, beside = opened.numbers(column.index)
    unit = unit_of(request, column, beside)
    timeline = timeline_of(opened.times, clock)

    logs_changes = bool(re.search(r"last.(changed|updated)", normalised(opened.sheet.names[opened.times.columns[0]])))
    states_ends = not np.isnan(opened.times.stamps.length).all()
    if logs_changes or (power_rows.is_irregular(timeline) and not states_ends):
        longest = max(longest_gap, DAY if logs_changes else 0)
        timeline = power_rows.back_to_back(timeline, opened.times.marks_end, longest)
    if logs_changes:  # of several changes within a second, the last one stays
        values = np.where(np.append(np.diff(timeline.slot) == 0, False), np.nan, values)

    series, rows = opened.series(column.heading, values, timeline)
    return _Register(column, unit, series, opened.sheet.lines[rows], timeline)


def _counting(request: PowerRequest, registers: list[_Register], clock: str | None) -> list[bool]:
    """Whether each register is a counter. One that never moves is of the same kind as the others."""
    moving = [place for place, register in enumerate(registers) if np.ptp(register.series.values)]
    kinds = {place: _counts(request, registers[place], clock) for place in moving}
    has_counter = any(kinds.values())

    return [
        kinds[place] if place in kinds else has_counter or _counts(request, register, clock)
        for place, register in enumerate(registers)
    ]


def _counts(request: PowerRequest, register: _Register, clock: str | None) -> bool:
    """Whether a register holds a counter's readings. One that can be read both ways is refused."""
    column = register.column
    if is_power(register.unit):
        if request.counter:
            raise refusal(request, column, "is a power, and a counter has energy", "Remove `counter`, or set `unit`")
        return False
    if request.counter is not None:
        return request.counter

    series = register.series
    verdict = counters.is_counter(series.at, series.values, clock)
    called_counter = re.search(_COUNTER_WORDS, normalised(" ".join([column.heading, *column.labels])))
    if verdict is None and called_counter:
        return True

    # Readings that hardly move, or that a net meter turns back, would be an enormous and nearly steady load.
    low, high = np.quantile(series.values[series.values != 0], [0.25, 0.75]) if series.values.any() else (0, 0)
    watts = low * register.unit.scale / series.resolution if register.unit else 0
    is_enormous = watts > 2 * _HIGH_POWER or (not register.unit and high > low > 2000 and _creeps(series))
    is_level = high - low < 0.05 * low and is_enormous and _drifts(series)
    too_few_rows = called_counter and 3 * HOUR <= series.resolution < 20 * HOUR
    if verdict is None or (not verdict and (is_level or too_few_rows)):
        advice = f"Write {request.table}.counter = true for readings, or false for values per row"
        raise refusal(request, column, "may be a counter's readings or each row's own value", advice)

    return verdict


def _creeps(series: IntervalSeries) -> bool:
    """Whether nearly all values are on one level, which rules out a device that switches a fixed power."""
    return bool(np.quantile(series.values, 0.1) > 0.9 * np.median(series.values) > 0)


def _drifts(series: IntervalSeries) -> bool:
    """Whether neighbouring values have a correlation of 0.8 or more, as readings do and a load's scatter does not.

    The mean square of the steps is 2 (1 - correlation) times the variance. Zeros and outliers are not counted.
    """
    values = series.values[series.values != 0]
    low, high = np.quantile(values, [0.05, 0.95])
    usual = values[(values >= low) & (values <= high)]

    return len(usual) < 12 or bool(np.mean(np.diff(usual) ** 2) <= 2 * (1 - 0.8) * usual.var())


def _doubts_about_rows(
    request: PowerRequest, register: _Register, part: QuantitySeries, clock: str | None, longest_gap: int
) -> Iterator[str]:
    """The warnings about a register that is not read as a counter. `part` is its power."""
    column = register.column
    if not register.unit:
        name = normalised(" ".join([column.heading, *column.labels]))
        yield from power_doubts.about_missing_unit(request, name, register.series)
    if is_power(register.unit):
        yield from power_doubts.about_rising_power(request, register.series, clock)

    yield from power_doubts.about_held_values(request, part, clock, longest_gap)


def _from_rows(request: PowerRequest, register: _Register) -> QuantitySeries:
    """The power from a column of power, or of the energy in each row."""
    column = register.column
    opened = column.opened
    series = register.series
    name = normalised(" ".join([column.heading, *column.labels]))
    if not register.unit and re.search(r"energ", name) and "power" not in name and series.resolution != HOUR:
        raise refusal(request, column, "names an energy, but no unit", 'Write unit = "kWh", "Wh", "kW" or "W"')

    unit = register.unit or unit_named("W")
    watts = unit.to_si(series.values) / (1 if is_power(unit) else series.end - series.start)
    if (codes := error_codes.among_powers(series.values, watts)).any():
        row = int(codes.argmax())
        cause = f"{series.values[row]:.15g} {unit.name} under {quoted(column.heading)} cannot be right"
        setting = f"missing={series.values[row]:.15g} if that stands for no value"
        raise opened.origin.fault(cause, "Correct or empty the cell", setting, int(register.lines[row]))

    series = replace(series, values=watts)
    if opened.publisher.instant == "." and not opened.source.stamps:
        series = from_instants(series, opened, centred=is_power(unit))

    note = f"the column {column.title} in {unit.name}" + ("" if is_power(unit) else " per row")
    return QuantitySeries(request.key, series, opened.origin, note, register.lines)


def _reading_times(register: _Register) -> Ints:
    """The instant of each reading. That of a row which stands for an interval is the interval's end."""
    opened = register.column.opened
    starts = opened.source.stamps == "start" or any(
        names_start(opened.sheet.names[index]) for index in opened.times.columns[:1]
    )
    is_interval = starts or not np.isnan(opened.times.stamps.length).all()

    return register.series.end if is_interval and not opened.times.marks_end else register.series.at


def _counted(request: PowerRequest, register: _Register, unit: Unit, clock: str | None) -> counters.CountedRate:
    time = _reading_times(register)
    zone = clock or register.timeline.zone
    counted = counters.counted_rate(time, register.series.values, zone, _HIGH_POWER / unit.scale, request.pattern)
    if not len(counted.series.start):
        raise refusal(request, register.column, "has too few readings for a counter", "Export a longer time")

    if len(counted.swaps) > 2 + (time[-1] - time[0]) / (30 * DAY):
        first = register.place(counted.swaps[0])
        cause = f"falls or jumps {len(counted.swaps)} times without restarting at zero, first at {first}"
        advice = "Use a counter of one sensor and one direction, or write counter = false for values per row"
        raise refusal(request, register.column, cause, advice)

    return counted


def _counter_unit(request: PowerRequest, registers: list[_Register], clock: str | None) -> Unit:
    """The unit of counters that name none. Wh and kWh are far enough apart for a home's use to tell them apart."""
    kwh = unit_named("kWh")
    cause = "is a counter with no unit"
    advice = f'Write {request.table}.unit = "kWh" or "Wh"'
    daily = 0.0
    for register in registers:
        series = _counted(request, register, kwh, clock).series
        daily += DAY * float(np.average(series.values, weights=series.end - series.start))

    for unit, (least, most) in ((kwh, _DAILY_IN_KWH), (unit_named("Wh"), _DAILY_IN_WH)):
        if least <= daily <= most:
            return unit

    raise refusal(request, registers[0].column, f"{cause}, and rises by {daily:,.4g} a day", advice)


def _assumption(request: PowerRequest, unit: Unit) -> str:
    """The note on a unit that was not given. Only Wh is in doubt, since a large building could count as many kWh."""
    if unit.name == "kWh":
        return "the counter names no unit, and rises too slowly for Wh"

    return f"Warning: the counter names no unit, and is taken to be in Wh. Set {request.table}.unit to say which it is"


def _from_counter(
    request: PowerRequest, register: _Register, clock: str | None, longest_gap: int
) -> tuple[QuantitySeries, list[str]]:
    """The power from a counter, with notes on its faults.

    Energy whose timing is unknown is spread over up to a day, or over `longest_gap`. A longer time is a gap.
    """
    assert register.unit is not None
    counted = _counted(request, register, register.unit, clock)
    series = replace(counted.series, values=register.unit.to_si(counted.series.values))
    length = series.end - series.start
    kept = ~counted.spread | (length <= max(longest_gap, DAY))
    spread = series.take(kept & counted.spread & (length > longest_gap))

    facts = []
    if len(counted.resets):
        facts.append(
            f"it restarts at zero {count(len(counted.resets), 'time')}, first at {register.place(counted.resets[0])}"
        )
    if len(counted.ignored):
        first = f"{register.series.values[counted.ignored[0]]:.15g} at {register.place(counted.ignored[0])}"
        facts.append(f"ignored {count(len(counted.ignored), 'reading')} off the counter's course, first {first}")
    for row in counted.swaps:
        reading = f"{register.series.values[row]:.15g} at {register.place(row)}"
        facts.append(f"it goes on from {reading}, as a new meter would, and that step is not counted")
        if power_doubts.is_unit_change(register.series.values, row):
            facts.append(
                f"Warning: the counter for {request.table} changes by a factor of 1,000 at {register.place(row)}. "
                "If its unit changes there, convert all readings to one unit"
            )

    note = f"the column {register.column.title} as a counter in {register.unit.name}"
    lines = register.lines[counted.readings[kept]]
    spans = tuple(zip(spread.start.tolist(), spread.end.tolist(), strict=True))
    return QuantitySeries(
        request.key, series.take(kept), register.column.opened.origin, note, lines, spread=spans
    ), facts


def _total(request: PowerRequest, parts: list[QuantitySeries], clock: str | None) -> QuantitySeries:
    series = [part.series for part in parts]
    if request.pattern == "daylight":
        series = [power_rows.with_dark_nights(each, clock) for each in series]

    total = power_rows.added(series)
    if not len(total.start):
        raise parts[0].origin.fault(f"the columns of {request.table} have no time in common", "Check their dates")

    return replace(
        parts[0],
        series=total,
        note=" plus ".join(part.note for part in parts),
        lines=parts[0].lines if len(parts) == 1 and len(total.start) == len(parts[0].series.start) else None,
        spread=tuple(sorted({span for part in parts for span in part.spread})),
    )


def _check_peak(request: PowerRequest, register: _Register, watts: IntervalSeries) -> None:
    """Refuse a column that is taken to be in W, and whose size suggests kW."""
    peak = float(np.abs(watts.values).max())
    in_watts = register.unit is None or register.unit.name == "W"
    if in_watts and not stated_unit(request, register.column) and 0 < peak < _LOWEST_PEAK:
        advice = 'Write unit = "kW", or "kWh" for the energy in each row, or "W"'
        raise refusal(request, register.column, f"peaks at {peak:g}, which is very little in W", advice)
