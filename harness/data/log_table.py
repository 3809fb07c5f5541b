"""The data of a run on a house's log: its weather without gaps, its room temperature and meter, and the prices."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

import numpy as np

from harness.core import time_zones
from harness.core.errors import InputError
from harness.core.units import DAY, HOUR, Bools, Floats
from harness.data import period
from harness.data.bridging import bridged
from harness.data.house_log import HouseLog, read_house_log
from harness.data.loading import check_start, resampled
from harness.data.power_request import PowerRequest
from harness.data.quantity_series import QuantitySeries
from harness.data.series import IntervalSeries, Shape
from harness.data.sources import CollectedData, collect_data
from harness.data.table import DataTable
from harness.scenario.log import LogSettings
from harness.scenario.settings import Settings
from harness.system.file_errors import FileOrigin, count

ROOM_TEMPERATURE = "log:room temperature"
MEASURED_TEMPERATURE = "log:measured temperature"
METERED_POWER = "log:electricity"
"""The table's further columns. The last two are NaN where the log has a gap, and the last may be absent."""
FLAT_PRICE = 0.30
_DAYS_AHEAD = 2
_LISTED = 3


def load(
    settings: Settings,
    start: date | None,
    days: int | None,
    need: Collection[str],
    further: Collection[str | PowerRequest],
    named_elsewhere: Collection[str],
) -> DataTable:
    """The arguments are those of `harness.data.load`. By default, the period is what the log and the prices share."""
    check_start(start)
    files = settings.data.model_copy(update={"weather": (), "timezone": _zone(settings)})
    is_flat = "price" in need and not (files.prices or files.file or files.download)
    others = CollectedData({}, {}, files.timezone, "the scenario", [])
    need = set(need) - {"price"} if is_flat else need
    if files.has_files or need or any(isinstance(each, str) or each.columns for each in further):
        if need and not files.has_files:
            raise InputError("A log has no carbon intensity. Add --carbon FILE.")
        others = collect_data(files, need, further, start, days, named_elsewhere)

    sun = settings.data.weather or settings.log.weather
    reading = settings.log.model_copy(update={"timezone": settings.log.timezone or others.clock, "weather": sun})
    late: list[str] = []
    if not (start and days):
        whole = read_house_log(reading.model_copy(update={"weather": ()}), start=start, quantities=(), needed=())
        known = np.flatnonzero(~np.isnan(whole.outdoor_temperature + whole.room_temperature))
        whole = whole.rows(slice(0 if start else known[0], known[-1] + 1))
        first, days = period.choose_days(_with_log(others, whole, reading), files.longest_gap, start, days)
        late = [] if start else _late_start_warnings(whole, first)
        start = time_zones.as_date(first)

    log, notes = _read(reading, settings, start, days)
    table = resampled(_with_log(others, log, reading), settings.period.step, start, days, files.longest_gap)
    is_gap = np.isnan(log.outdoor_temperature + log.room_temperature)
    columns = {MEASURED_TEMPERATURE: _on_steps(log.room_temperature, log, table)}
    if log.electricity is not None:
        columns[METERED_POWER] = _on_steps(np.where(is_gap, np.nan, log.electricity), log, table)

    assert reading.file
    summary = [f"Data: {reading.file}: the house's log", *(f"  {line}" for line in log.notes)]
    if log.electricity is not None:
        summary.append("  The electricity only serves to compare the simulation with the meter.")
    in_period = log.time < table.time[0] + table.steps * table.step
    gaps = [*late, *_gap_warnings(log, is_gap & in_period), *_meter_gap_warnings(log, ~is_gap & in_period)]
    doubts = [each for each in log.doubts if each not in settings.calibration.warnings]
    warnings = [*doubts, *log.warnings, *notes, *gaps]
    summary += [f"  Warning: {line}" for line in warnings]
    if is_flat:
        table = replace(table, price=np.full(len(table.time), FLAT_PRICE))
        summary.append(
            f"Warning: no prices are given, so each kWh costs {FLAT_PRICE:.2f}, and nothing is gained by shifting it. "
            "Add --prices FILE, or give the scenario a tariff.price."
        )
    summary += [line for line in table.summary if line != "Gaps: none" or not (gaps or is_gap.any())]
    return replace(table, columns=table.columns | columns, summary=tuple(summary))


def _zone(settings: Settings) -> str | None:
    return settings.data.timezone or settings.log.timezone


def _read(reading: LogSettings, settings: Settings, start: date, days: int) -> tuple[HouseLog, list[str]]:
    """The log, and a warning if its meter cannot be read. The run itself does not depend on that."""

    def read(*quantities: str) -> HouseLog:
        return read_house_log(
            reading, settings.site, start=start, days=days, ahead=_DAYS_AHEAD, quantities=quantities, needed=()
        )

    try:
        return read("electricity"), []
    except InputError as error:
        return read(), [f"nothing is compared with the meter. {error}"]


def _with_log(others: CollectedData, log: HouseLog, reading: LogSettings) -> CollectedData:
    def track(name: str, values: Floats, shape: Shape) -> QuantitySeries:
        series = IntervalSeries(log.time, log.time + log.step, log.time + log.step // 2, values, shape)
        return QuantitySeries(name, series, FileOrigin(str(reading.file)))

    weather = {
        "temperature": track("temperature", bridged(log.outdoor_temperature, log.step), "rows"),
        "irradiance": track("irradiance", log.irradiance, "energy"),
    }
    room = track("room temperature", bridged(log.room_temperature, log.step), "rows")
    return replace(
        others,
        quantities=others.quantities | weather,
        columns=others.columns | {ROOM_TEMPERATURE: room},
        clock=others.clock or log.timezone,
        clock_from=others.clock_from if others.clock else "the log",
        hashes=log.hashes | others.hashes,
        bounds=None,
    )


def _on_steps(values: Floats, log: HouseLog, table: DataTable) -> Floats:
    series = IntervalSeries(log.time, log.time + log.step, log.time, values, "held")
    return series.means(np.append(table.time, table.time[-1] + table.step), 0)


def _late_start_warnings(log: HouseLog, first_day: int) -> list[str]:
    """Warns if the default period begins later than the file, because `log`, its part with temperatures, does."""
    begin, zone = int(log.time[0]), log.timezone
    own_day = time_zones.day_of(log.first_row, zone)
    if begin - log.first_row <= HOUR or not own_day < first_day <= time_zones.day_of(begin, zone) + 1:
        return []
    return [
        f"the outdoor or the room temperature is missing until {time_zones.format_time(begin, zone)}, so the period "
        f"begins on {time_zones.as_date(first_day)}. To bridge that gap, pass --start {time_zones.as_date(own_day)}."
    ]


def _gap_warnings(log: HouseLog, is_gap: Bools) -> list[str]:
    if not is_gap.any():
        return []
    return [
        f"the outdoor or the room temperature has gaps on {_spelled(log, is_gap)}. They are filled in from the days "
        "around them, and those days are not compared with the meter."
    ]


def _meter_gap_warnings(log: HouseLog, among: Bools) -> list[str]:
    if log.electricity is None:
        return []
    day = np.unique(log.clock // DAY, return_inverse=True)[1]
    is_gap = among & (np.isnan(log.electricity) | (np.bincount(day, log.electricity) <= 0)[day])
    if not is_gap.any():
        return []
    return [f"the electricity has gaps on {_spelled(log, is_gap)}. Those days are not compared with the meter."]


def _spelled(log: HouseLog, is_gap: Bools) -> str:
    """The number of days with a gap, and the longest gaps."""
    rows = np.flatnonzero(np.diff(np.r_[False, is_gap, False])).reshape(-1, 2)
    gaps = sorted((log.time[0] + HOUR * rows).tolist(), key=lambda gap: gap[0] - gap[1])
    places = "; ".join(period.spell_gap(gap, log.timezone) for gap in sorted(gaps[:_LISTED]))
    more = f"; and {count(len(gaps) - _LISTED, 'shorter one')}" * (len(gaps) > _LISTED)
    days = count(len(np.unique(log.clock[is_gap] // DAY)), "day")
    return f"{days}: {places}{more}"
