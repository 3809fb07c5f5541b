"""Resamples a scenario's data onto the time steps of a run."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date

import numpy as np

from harness.core import time_zones
from harness.core.errors import InputError
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.data import period
from harness.data.power_request import PowerRequest
from harness.data.quantity_series import QuantitySeries
from harness.data.sources import AHEAD, CollectedData, collect_data
from harness.data.table import DataTable
from harness.data.timestamps import YEARS
from harness.scenario.data import DataSettings
from harness.system.file_errors import count

MAX_STEPS = 10_000_000


def load(
    settings: DataSettings,
    *,
    step: int,
    start: date | None = None,
    days: int | None = None,
    need: Collection[str] = ("price",),
    weather: bool = True,
    columns: Collection[str | PowerRequest] = (),
    optional_columns: Collection[PowerRequest] = (),
    named_elsewhere: Collection[str] = (),
) -> DataTable:
    """Read the data of a run, as the mean of each quantity over each time step.

    Parameters
    ----------
    settings : DataSettings
        The files and how to read them. Without files, a synthetic season is generated.
    step : int
        The length of a time step in s.
    start : date, optional
        The first day, on the building's clock. By default, it is the first whole day that all the data covers.
    days : int, optional
        The length of the period. By default, it ends with the last whole day that all the data covers.
    need : collection of str
        The quantities that must be present besides the weather.
    weather : bool
        Whether outdoor temperature and irradiance must be present. If not, they are NaN where the data lacks them.
    columns : collection of str or PowerRequest
        Further columns to read by name, without converting their units, and powers of the site to read in W.
    optional_columns : collection of PowerRequest
        Powers that name no column, and are read if the data has their standard one.
    named_elsewhere : collection of str
        The columns that the scenario names for any of its runs. A file of `data.extra` that gives this run nothing is
        refused, unless it has one of these.

    Returns
    -------
    DataTable
        The period, followed by up to a week of data for forecasts.
    """
    check_start(start)
    names = {*("temperature", "irradiance") * weather, *(name.removeprefix("outdoor_") for name in need)}
    data = collect_data(settings, names, [*columns, *optional_columns], start, days, named_elsewhere)
    if not data.tracks:  # the files have nothing that this run uses
        data = collect_data(DataSettings(timezone=settings.timezone), names, (), start, days)
    return resampled(data, step, start, days, settings.longest_gap)


def resampled(data: CollectedData, step: int, start: date | None, days: int | None, longest: int) -> DataTable:
    """The table of `load`, in which gaps of up to `longest` seconds are filled."""
    first, days = period.choose_days(data, longest, start, days)
    begin, end = time_zones.midnights(first, days, data.clock)[[0, -1]].tolist()
    edges = _edges(begin, end + AHEAD, step)
    means, further = (
        {name: _means(track, edges, (begin, end), longest) for name, track in tracks.items()}
        for tracks in (data.quantities, data.columns)
    )
    known = ~np.isnan(sum([*means.values(), *further.values()], np.zeros(1)))
    rows = int(np.append(known, False).argmin())
    if not rows:
        raise InputError("The data ends before the first step does. Shorten period.step.")
    means, further = ({name: values[:rows] for name, values in each.items()} for each in (means, further))
    time = edges[:rows]
    clock = time + time_zones.offsets(time, data.clock)
    summary = data.summary if data.synthetic else [*data.summary, *period.gap_notes(data, (begin, end), longest)]
    return DataTable(
        step=step,
        time=time,
        clock=clock,
        steps=min(round((end - begin) / step), rows),
        days=days,
        price=means.get("price"),
        outdoor_temperature=means.get("temperature", np.full(rows, np.nan)),
        irradiance=means.get("irradiance", np.full(rows, np.nan)),
        carbon=means.get("carbon"),
        columns=further,
        currency=_currency(data),
        timezone=data.clock,
        synthetic=data.synthetic,
        summary=(*summary, _period_note(data, first, days), *_noon_warning(data)),
        hashes=data.hashes,
        readings={name: track.note for name, track in data.columns.items()},
    )


@dataclass(frozen=True)
class Preview:
    """The quantities that the files have, at the time steps at which all of them have a value."""

    time: Ints
    values: dict[str, Floats]
    summary: tuple[str, ...]
    table: DataTable
    """The same rows with the site's powers, as a table that has no period. Weather that the files lack is NaN."""


def preview(
    settings: DataSettings,
    *,
    step: int,
    start: date | None = None,
    days: int | None = None,
    powers: Collection[PowerRequest] = (),
    named_elsewhere: Collection[str] = (),
) -> Preview:
    """Read data for the `data` command.

    Unlike `load`, this requires no particular quantity, includes partial days at both ends, and skips long gaps.
    """
    check_start(start)
    data = collect_data(settings, None, powers, start, days, named_elsewhere)
    longest = settings.longest_gap
    if not data.tracks:
        raise InputError("The files have no weather, prices or powers of the site to show. Add --data FILE.")

    spans = period.common_spans(data, longest, widened="price" in data.quantities)
    if any(track.typical for track in data.tracks):  # drop the few hours that spill into adjacent years
        spans = [span for span in spans if span[1] - span[0] > 15 * HOUR] or spans
    begin = spans[0][0]
    end = spans[-1][1]
    covered = period.whole_days(period.common_spans(data, longest, widened=True), data.clock)
    first = time_zones.day_number(start) if start else covered[0][0] if days and covered else None
    if first is not None:
        begin, last = time_zones.midnights(first, days or 1, data.clock)[[0, -1]].tolist()
        end = last if days or last > end else end
    elif "price" in data.quantities:  # weather is held beyond its ends only to complete a day
        real = period.common_spans(data, longest, widened=False)
        whole_days = np.array([covered[0][0], covered[-1][1]] if covered else [], int)
        whole = time_zones.to_utc(whole_days * DAY, data.clock)[0]
        begin = max(begin, min([real[0][0], *whole]))
        end = min(end, max([real[-1][1], *whole]))
    midnight = int(time_zones.midnights(time_zones.day_of(begin, data.clock), 0, data.clock)[0])
    edges = _edges(midnight, max(end, midnight + step), step)
    means = {name: _means(track, edges, (begin, end), longest) for name, track in data.quantities.items()}
    further = {name: _means(track, edges, (begin, end), longest) for name, track in data.columns.items()}
    known = ~np.isnan(sum([*means.values(), *further.values()], np.zeros(1))) & (edges[:-1] >= begin)
    try:
        verdict = [_period_note(data, *period.choose_days(data, longest, start, days))]
    except InputError as error:
        if not known.any():
            raise
        verdict = [f"Time: {_clock_note(data)}", f"A run would stop: {error}"]
    summary = [*data.summary, *period.gap_notes(data, (begin, end), longest), *verdict]
    if "price" in means:
        summary.append(f"Prices are in {_currency(data)} per kWh")
    values = {name: each[known] for name, each in means.items()}
    time = edges[:-1][known]
    table = DataTable(
        step=step,
        time=time,
        clock=time + time_zones.offsets(time, data.clock),
        steps=len(time),
        days=-(-len(time) * step // DAY),
        price=values.get("price"),
        outdoor_temperature=values.get("temperature", np.full(len(time), np.nan)),
        irradiance=values.get("irradiance", np.full(len(time), np.nan)),
        carbon=values.get("carbon"),
        columns={name: each[known] for name, each in further.items()},
        currency=_currency(data),
        timezone=data.clock,
        synthetic=data.synthetic,
        summary=(*summary, *_noon_warning(data)),
        hashes=data.hashes,
        readings={name: track.note for name, track in data.columns.items()},
    )
    return Preview(time, values, table.summary, table)


def check_start(start: date | None) -> None:
    if start and start.year not in YEARS:
        raise InputError(f"The period cannot start on {start}. Choose a day from {YEARS[0]} to {YEARS[-1]}.")


def _edges(begin: int, end: int, step: int) -> Ints:
    """The boundaries of the time steps from `begin` to `end`, in UTC seconds."""
    if (steps := (end - begin) // step) > MAX_STEPS:
        cause = f"The period has {steps:,} steps, and the limit is {MAX_STEPS:,}"
        raise InputError(f"{cause}. Shorten it with --start and --days, or lengthen period.step.")
    return np.arange(begin, end + 1, step)


def _means(track: QuantitySeries, edges: Ints, span: period.Span, longest_gap: int) -> Floats:
    """The mean over each step, after extending a series that falls a little short of the period `span`."""
    series = track.series
    extra = period.max_extension(track, longest_gap)
    first = int(series.start[0])
    last = int(series.end[-1])
    begin = span[0] if first - span[0] <= extra else first
    end = span[1] if span[1] - last <= extra else last
    return series.stretched(begin, end).means(edges, longest_gap)


def _currency(data: CollectedData) -> str:
    return ("price" in data.quantities and data.quantities["price"].currency) or "EUR"


def _clock_note(data: CollectedData) -> str:
    if data.clock is None:
        return "no time zone is given, so times are taken as they stand, with no clock change"
    other = "" if data.clock_from == "the scenario" else "; data.timezone sets another"
    return f"the building's clock is {data.clock}, from {data.clock_from}{other}"


def _period_note(data: CollectedData, first: int, days: int) -> str:
    note = f"Period: {count(days, 'day')}, {time_zones.as_date(first)} to {time_zones.as_date(first + days - 1)}"
    return note if data.synthetic and data.clock is None else f"{note}; {_clock_note(data)}"


def _noon_warning(data: CollectedData) -> list[str]:
    """Warn if the irradiance is implausible, or peaks far from noon, which suggests a wrong time zone.

    The time of the peak is the circular mean of the time of day, weighted by the solar energy of each row.
    """
    if "irradiance" not in data.quantities:
        return []
    series = data.quantities["irradiance"].series
    middle = (series.start + series.end) // 2
    energy = series.values * (series.end - series.start)
    turn = (energy * np.exp(2j * np.pi * (middle + time_zones.offsets(middle, data.clock)) / DAY)).sum()
    hour = np.angle(turn) / (2 * np.pi) * 24 % 24
    if 0 < series.values.max() < 2 and series.end[-1] - series.start[0] >= DAY:
        return ["Warning: the irradiance never reaches 2 W/m². Check whether it is in kW/m²."]
    if series.resolution <= 3 * HOUR and abs(turn) < 0.02 * energy.sum():
        return ["Warning: the irradiance is as high by night as by day. Check that its column is the right one."]
    if series.resolution > 3 * HOUR or abs(turn) <= 0.3 * energy.sum() or 10 <= hour <= 15:
        return []
    return [f"Warning: the sun is highest at about {hour:.0f}:00 on the building's clock. Check the time zones."]
