"""A house's log as regular series: its weather, its room temperature, and what its heat pump did."""

from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from datetime import date
from typing import Any

import numpy as np

from harness.core import time_zones
from harness.core.errors import InputError
from harness.core.units import DAY, HOUR, Bools, Floats, Ints
from harness.data import sensor_faults
from harness.data.building_log import BuildingLog
from harness.data.log_headings import LogColumn
from harness.data.log_series import LogSeries
from harness.data.log_sun import house_irradiance
from harness.data.series import IntervalSeries
from harness.scenario.log import LOG_ROLES, LogSettings
from harness.scenario.site import SiteSettings
from harness.system.file_errors import quoted

TEMPERATURES = ("outdoor_temperature", "room_temperature")
_LONGEST_GAP = HOUR
_LONGEST_ROW = 3 * HOUR
_MAX_DAYS = 3660
_MINUTE = 60
_USUALLY = 0.25
"""A room that keeps one value for whole days in this share of the log may have a coarse sensor, not a stuck one."""
_TANK_HEAT = "tank_heat_w"
"""The column of a run's series with the heat for hot water, which the rooms' heat does not include."""


@dataclass(frozen=True)
class HouseLog:
    """The mean of each quantity over each step of whole local days, in K, W and W/m².

    A gap of more than an hour is NaN, and so is what a failed sensor gave. A quantity that the log lacks is None.
    """

    step: int
    time: Ints
    """The start of each step, in UTC seconds."""
    clock: Ints
    """The same instant on the house's wall clock."""
    timezone: str | None
    outdoor_temperature: Floats
    room_temperature: Floats
    irradiance: Floats
    """It has no gaps. It is zero if nothing tells of the sun."""
    sun: str
    """Where the irradiance is from: "log", "weather", "clear sky" or "none"."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    doubts: tuple[str, ...]
    """Further warnings, about units that are a guess. They hold for all that is worked out from the log."""
    first_row: int
    """The time of the file's first row, whatever it holds."""
    hashes: dict[str, str]
    """The SHA-256 hash of each file that was read, by its path."""
    electricity: Floats | None = None
    heat: Floats | None = None
    """All the heat, with that for hot water. It is negative while the heat pump defrosts."""
    supply_temperature: Floats | None = None
    return_temperature: Floats | None = None
    hot_water: Floats | None = None
    """The share of each step's heat, or else of its electricity, that was for the tank."""
    tank_temperature: Floats | None = None

    def rows(self, which: slice | Bools) -> "HouseLog":
        arrays = {each.name: getattr(self, each.name) for each in fields(self)}
        parts: dict[str, Any] = {name: each[which] for name, each in arrays.items() if isinstance(each, np.ndarray)}
        return replace(self, **parts)


def read_house_log(
    settings: LogSettings,
    site: SiteSettings | None = None,
    *,
    step: int = HOUR,
    start: date | None = None,
    days: int | None = None,
    ahead: int = 0,
    quantities: Collection[str] = tuple(LOG_ROLES),
    needed: Collection[str] = ("electricity",),
) -> HouseLog:
    """Reads a house's log.

    Parameters
    ----------
    settings : LogSettings
    site : SiteSettings, optional
        Its location gives the clear sky, where neither the log nor a weather file has the sun.
    step : int
        The length of a step in s.
    start : date, optional
        The first day. By default, it is the first with both the outdoor and the room temperature.
    days : int, optional
        By default, the series end with the last such day.
    ahead : int
        So many days are added after those, as far as the log goes.
    quantities : collection of str
        Those of `LOG_ROLES` that are read, besides the two temperatures and the sun. The heat also checks the meter.
    needed : collection of str
        Those among them without which the log is refused.
    """
    assert settings.file
    wanted = {*TEMPERATURES, "irradiance", *quantities}
    named = settings.columns  # A column that is named and not read must still not be taken for another quantity.
    log = BuildingLog(settings.file, zone=settings.timezone, named_rooms=True, named=named, optional={*named} - wanted)
    assert log.opened
    zone = settings.timezone or log.opened.times.clock
    reader = _Reader(LogSeries(log, guesses_units=True))

    parts = {key: reader.parts(key, is_needed=True) for key in TEMPERATURES}
    edges = _edges(log, parts, zone, step, start, days, ahead)
    for key in LOG_ROLES:
        if key in wanted and key not in parts and key != "flow_rate":
            parts[key] = reader.parts(key, is_needed=key in needed)
    means = {key: _combined(key, each, edges) for key, each in parts.items() if each}
    if "hot_water" in means and (load := parts.get("heat") or parts.get("electricity")):
        means["hot_water"] = _tank_share(parts["hot_water"][0], load, reader.tank_heat, edges)
    heat = means.get("heat") if "heat" in wanted or "electricity" not in means else _heat_if_readable(log, edges)
    faults = _remove_faults(means, heat, step)
    if np.isnan(means["outdoor_temperature"] + means["room_temperature"])[: days and days * DAY // step].all():
        cause = f"it has no outdoor and room temperature in the days from {time_zones.format_time(edges[0], zone)[:10]}"
        raise log.origin.fault(cause, f"It covers {_extent(parts, zone)}. Choose --start and --days within that")

    sun = house_irradiance(edges, means.pop("irradiance", None), settings.weather, zone, site)
    readings = list(dict.fromkeys(reader.series.readings))
    lines = [f"Read {', '.join(readings)}."] if readings else []
    lines += [*log.opened.sheet.notes, *log.opened.times.notes, *dict.fromkeys(reader.series.skipped)]
    lines += [*reader.notes, *faults, *sun.notes]
    return HouseLog(
        step=step,
        time=edges[:-1],
        clock=edges[:-1] + time_zones.offsets(edges[:-1], zone),
        timezone=zone,
        irradiance=sun.irradiance,
        sun=sun.source,
        notes=tuple(line for line in lines if not line.startswith("Warning: ")),
        warnings=tuple(line.removeprefix("Warning: ") for line in lines if line.startswith("Warning: ")),
        doubts=tuple(dict.fromkeys(reader.series.doubts)),
        first_row=int(log.time[0]),
        hashes={str(settings.file): log.opened.sha256} | sun.hashes,
        **means,
    )


class _Reader:
    def __init__(self, series: LogSeries) -> None:
        self.series = series
        self.notes: list[str] = []
        self.tank_heat: IntervalSeries | None = None
        """The part of the heat that is for the tank, if the log has it apart."""

    def parts(self, key: str, is_needed: bool) -> list[IntervalSeries]:
        """The series that make up a quantity. There are several for the temperatures and the heat of several rooms."""
        try:
            parts = [part for part in self._parts(key) if len(part.start)]
        except InputError as error:
            if is_needed or key == "heat" or LOG_ROLES[key] in self.series.log.named:
                raise
            self.notes.append(f"Warning: the {key.replace('_', ' ')} is left out. {error}")
            return []

        if is_needed and not parts:
            if found := self.series.log.candidates(LOG_ROLES[key]):
                raise self.series.log.origin.fault(f"the column {quoted(found[0].heading)} is empty", "Export it again")
            raise self.series.missing(key)
        return parts

    def _parts(self, key: str) -> list[IntervalSeries]:
        series = self.series
        log = series.log
        role = LOG_ROLES[key]
        tank = [
            LogColumn(at, name, role, None, None, True) for at, name in enumerate(log.headings) if name == _TANK_HEAT
        ]
        if key == "room_temperature":
            rooms = log.numbered(role) or dict(enumerate(log.candidates(role), start=1))
            if len(rooms) > 1:
                self.notes.append(f"The room temperature is the mean of {len(rooms)} rooms.")
            return [series.of_column(column, zone) for zone, column in rooms.items()]

        if key == "heat" and (zones := log.numbered(role)) and (tank or not log.candidates(role)):
            rooms_heat = [series.of_column(each, zone) for zone, each in zones.items()]
            self.tank_heat = series.of_column(tank[0]) if tank else None
            return [*rooms_heat, self.tank_heat] if self.tank_heat else rooms_heat
        if key == "hot_water" and tank and role not in {*log.named, *log.left_out}:
            return [series.of_column(tank[0])]
        return [series.of_role(role)] if series.has(role) else []


def _heat_if_readable(log: BuildingLog, edges: Ints) -> Floats | None:
    """The heat where it only serves to check the electricity meter, so that its own faults do not matter."""
    try:
        parts = _Reader(LogSeries(log, guesses_units=True)).parts("heat", is_needed=False)
    except InputError:
        return None
    return _combined("heat", parts, edges) if parts else None


def _combined(key: str, parts: list[IntervalSeries], edges: Ints) -> Floats:
    """The sum of the heat flows, or the mean of the rooms. A room's gap is filled by its usual offset from the rest."""
    means = np.array([part.means(edges, _LONGEST_GAP) for part in parts])
    is_whole = ~np.isnan(means).any(axis=0)
    if key == "heat":
        return means.sum(axis=0)

    offsets = means[:, is_whole].mean(axis=1) - means[:, is_whole].mean() if is_whole.any() else np.zeros(len(means))
    return np.ma.masked_invalid(means - offsets[:, None]).mean(axis=0).filled(np.nan)


def _tank_share(
    switch: IntervalSeries, load: list[IntervalSeries], tank_heat: IntervalSeries | None, edges: Ints
) -> Floats:
    """The share of the load in each step that is for the tank. In summer it is far above the share of the time."""
    minutes = np.arange(edges[0], edges[-1] + 1, _MINUTE)
    total = np.maximum(_combined("heat", load, minutes), 0)
    if tank_heat and len(tank_heat.start):
        tank = tank_heat.means(minutes, _LONGEST_GAP)
    else:
        tank = total * switch.means(minutes, _LONGEST_GAP)
    tank, total = (each.reshape(len(edges) - 1, -1).sum(axis=1) for each in (tank, total))
    return np.clip(tank / np.maximum(total, 1e-9), 0, 1)


def _span(parts: dict[str, list[IntervalSeries]]) -> tuple[int, int]:
    """The time from when the log has both temperatures until it no longer has."""
    begin = max(min(int(part.start[0]) for part in parts[key]) for key in TEMPERATURES)
    end = min(max(int(part.end[-1]) for part in parts[key]) for key in TEMPERATURES)
    return begin, end


def _extent(parts: dict[str, list[IntervalSeries]], zone: str | None) -> str:
    return " to ".join(time_zones.format_time(time, zone) for time in _span(parts))


def _edges(
    log: BuildingLog,
    parts: dict[str, list[IntervalSeries]],
    zone: str | None,
    step: int,
    start: date | None,
    days: int | None,
    ahead: int,
) -> Ints:
    spacing = np.median(np.diff(log.time)) if len(log.time) > 1 else HOUR
    if spacing > _LONGEST_ROW:
        raise log.origin.fault(f"the rows are {spacing / HOUR:g} hours apart", "Export it with a row for each hour")

    begin, end = _span(parts)
    first = time_zones.day_number(start) if start else time_zones.day_of(begin, zone)
    covered = max(time_zones.day_of(end - 1, zone) + 1 - first, 1)
    days = max(days, min(days + ahead, covered)) if days else covered
    if days > _MAX_DAYS:
        raise log.origin.fault("the period spans more than ten years", "Check the first and last dates")
    midnights = time_zones.midnights(first, days, zone)
    return np.arange(midnights[0], midnights[-1] + step, step)


def _is_coarse(room: Floats, is_stuck: Bools) -> bool:
    """A coarse sensor also repeats most of its values between the days on which it stands still."""
    changes = np.abs(np.diff(room[~is_stuck & np.isfinite(room)]))
    mostly_repeats = np.count_nonzero(changes < 1e-9) >= len(changes) / 2
    return bool(mostly_repeats and is_stuck.sum() >= _USUALLY * np.isfinite(room).sum())


def _remove_faults(means: dict[str, Floats], heat: Floats | None, step: int) -> list[str]:
    """Puts NaN in place of what failed sensors gave, and returns a note for each kind of fault."""
    room = means["room_temperature"]
    faults: list[tuple[tuple[str, ...], str, Bools]] = []
    faults.append((("room_temperature",), "jumps", sensor_faults.spike_rows(room, step)))
    for key in TEMPERATURES:
        is_stuck = sensor_faults.stuck_rows(means[key], step)
        if key == "outdoor_temperature" or not _is_coarse(room, is_stuck):
            faults.append(((key,), "is stuck", is_stuck))
        faults.append(((key,), "drops to 0 °C", sensor_faults.dropout_rows(means[key])))

    meters = tuple(key for key in ("electricity", "heat") if key in means)
    if len(meters) == 2:
        rows = sensor_faults.meter_fault_rows(means["heat"], means["electricity"], step)
        faults.append((meters, "has a stuck or failed meter", rows))
    elif meters:
        values = means[meters[0]]
        is_working = np.abs(values) > sensor_faults.IDLE * sensor_faults.peak_of(values)
        faults.append((meters, "is stuck", sensor_faults.stuck_rows(values, step) & is_working))
    if heat is not None and "electricity" in means:
        rows = sensor_faults.dead_meter_rows(heat, means["electricity"], step)
        faults.append((("electricity",), "reads 0 while there is heat", rows))

    notes = []
    for keys, fault, rows in faults:
        if seconds := step * np.count_nonzero(rows & ~np.isnan(means[keys[0]])):
            length = f"{seconds / DAY:.0f} days" if seconds >= 2 * DAY else f"{seconds / HOUR:.3g} h"
            notes.append(f"Left out {length} in which the {' or the '.join(keys).replace('_', ' ')} {fault}.")
        for key in keys:
            means[key] = np.where(rows, np.nan, means[key])
    return notes
