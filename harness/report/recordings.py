"""Reads the runs' time series and keeps what is drawn. Limits bound the time and memory that a large study takes."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from harness.core.errors import InputError
from harness.core.grouping import group_by
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.devices import device_classes
from harness.devices.figures import Plot
from harness.report.overview import Group, Overview, Run
from harness.report.site_of_run import site_with
from harness.study.kpis import calendar_blocks

MAX_ZONES = 6
MAX_RUNS = 120
MAX_STEPS = 360_000
"""The most steps that are drawn of one run: ten years of quarter hours."""
_MAX_READ = 40_000_000
"""The most cells that are read from the series' files."""
_MAX_KEPT = 5_000_000
"""The most values that are kept of the columns that differ from run to run, such as temperatures and power."""
MAX_CHANNELS = 12
"""The most additional columns, such as recorded FMU variables, that are drawn of one run."""
_ALWAYS = ("power_w", "cost_eur", "outdoor_temperature_c", "irradiance_w_m2", "price_per_kwh")
_SOMETIMES = ("power_limit_w", "carbon_g_per_kwh", "signal_per_kwh", "feed_in_per_kwh")
_OWN_ROWS = ("supply_temperature_c", "grid_w")


@dataclass(frozen=True)
class RunSeries:
    run: Run
    group: Group
    step: int
    clock: Ints
    """The local time at each step's start, in s. The steps are evenly spaced even where the clock changes."""
    zones: list[int]
    """The numbers of the zones that are drawn, counted from 1."""
    columns: dict[str, Floats]
    """The columns, by their names in the file. If zones are left out, `coldest_c` and `warmest_c` span all zones."""
    cooling: Ints
    """The steps in which cooling was asked for."""

    @cached_property
    def days(self) -> list[tuple[int, int]]:
        """The first row of each calendar day, and the row after its last."""
        return calendar_blocks(np.maximum.accumulate(self.clock), 1)

    @cached_property
    def weeks(self) -> list[list[tuple[int, int]]]:
        return [self.days[first : first + 7] for first in range(0, len(self.days), 7)]

    def date(self, row: int) -> str:
        return str(np.datetime64(int(self.clock[row] // DAY), "D"))

    def rows(self, week: int) -> tuple[int, int]:
        return self.weeks[week][0][0], self.weeks[week][-1][1]

    def cools(self, week: int) -> bool:
        return bool(np.diff(self.cooling.searchsorted(self.rows(week)))[0])

    @property
    def label(self) -> str:
        role = self.run["role"]
        return next(
            entry.title for entry in self.group.entries if entry.name == self.run["controller"]
        ) + f" ({role})" * (role != "controller")

    @property
    def has_site(self) -> bool:
        return "grid_w" in self.columns

    @property
    def where(self) -> str:
        return ", ".join(filter(None, [self.group.name, self.run["point_label"]]))

    def by_hour_and_day(self, column: str) -> Floats:
        """A column's means by local hour (rows) and day (columns).

        When the clocks change, a skipped hour is NaN and a repeated hour is averaged.
        """
        length = max(self.step, HOUR)
        cell = self.clock // length - self.clock[0] // DAY * (DAY // length)
        size = len(self.days) * (DAY // length)
        sums = np.bincount(cell, self.columns[column], size)
        counts = np.bincount(cell, minlength=size)
        means = np.divide(sums, counts, out=np.full(len(sums), np.nan), where=counts > 0)
        return means[:size].reshape(-1, DAY // length).T


@dataclass(frozen=True)
class StudySeries:
    series_sets: list[list[RunSeries]]
    """Each set holds the runs of one group at one point of the sweep."""
    notes: list[str]

    @property
    def some_zones(self) -> bool:
        return any("coldest_c" in series_set[0].columns for series_set in self.series_sets)

    def first_of_each_group(self) -> list[list[RunSeries]]:
        return [
            series_sets[0]
            for series_sets in group_by(self.series_sets, lambda series_set: series_set[0].group.title).values()
        ]


def device_plots() -> dict[str, Plot]:
    """The plots of all kinds of device, by their columns. Generators come first, and what balances the meter last."""
    devices = sorted(device_classes().values(), key=lambda device: (device.balances_meter, device.is_load))
    return {str(plot.channel.column): plot for device in devices for plot in device.plots}


def _other_channels(run: Run) -> list[dict[str, Any]]:
    placed = {*_OWN_ROWS, *device_plots()}
    return [channel for channel in run.get("signals", []) if channel["column"] not in placed]


def drawn_channels(run: Run) -> list[dict[str, Any]]:
    """The entries of `run.json` for the additional columns that get a generic row each. Older folders have none."""
    return _other_channels(run)[:MAX_CHANNELS]


def _additional_columns(run: Run) -> list[str]:
    drawn = {*_OWN_ROWS, *(column for column, plot in device_plots().items() if plot.place != "nowhere")}
    devices = [channel for channel in run.get("signals", []) if channel["column"] in drawn]
    return [channel["column"] for channel in (*devices, *drawn_channels(run))]


def read(overview: Overview) -> StudySeries:
    series_sets: dict[tuple[int, int], list[RunSeries]] = {}
    notes: dict[str, str] = {}
    cells = kept = tried = 0
    wanted = list(_wanted(overview))
    for index, run, zones in wanted:
        data = overview.record["data"][run["data"]]
        steps = data["days"] * DAY // data["step_s"]
        cells += steps * (5 * run["zones"] + 8 + len(run.get("signals", [])))
        kept += min(steps, MAX_STEPS) * (len(zones) + 1 + len(_additional_columns(run)))
        if tried == MAX_RUNS or (series_sets and (cells > _MAX_READ or kept > _MAX_KEPT)):
            notes["runs"] = (
                f"To stay small, the report draws the series of {tried} of {len(wanted):,} runs; series/ has all."
            )
            break
        tried += 1
        try:
            recording = _recording(overview, overview.groups[index], run, zones, data["step_s"])
        except InputError as error:
            notes.setdefault("unreadable", f"Series that cannot be read are left out. {error}")
            continue
        series_sets.setdefault((run["point"], index), []).append(recording)
        if len(_other_channels(run)) > MAX_CHANNELS:
            notes["channels"] = f"The first {MAX_CHANNELS} recorded variables are drawn; series/ has all."
        if len(recording.days) < data["days"]:
            notes["days"] = f"The series are drawn for their first {len(recording.days):,} days."
    if overview.runs and not wanted:
        notes["off"] = 'This study kept no series. Run it with --set study.series="csv" to see its weeks and days.'
    return StudySeries([series_sets[key] for key in sorted(series_sets)], list(notes.values()))


def _wanted(overview: Overview) -> Iterator[tuple[int, Run, list[int]]]:
    """Yields the index of the group, the run and the zones to draw, in the order in which runs should be read.

    The ends of a sweep come first, then its middle, then its quarters, and so on. So the runs span the sweep wherever
    the list is cut off.
    """
    points: dict[int, dict[int, list[Run]]] = {}
    for index, group in enumerate(overview.groups):
        for run in group.runs:
            if run["series"]:
                points.setdefault(run["point"], {}).setdefault(index, []).append(run)
    numbers = sorted(points)
    order = sorted(range(len(numbers)), key=lambda i: (i not in (0, len(numbers) - 1), -(i & -i) if i else -math.inf))
    for place in order:
        for index, runs in points[numbers[place]].items():
            zones = _zones(runs)
            for run in runs:
                yield index, run, [zone for zone in zones if zone <= run["zones"]]


def _zones(runs: list[Run]) -> list[int]:
    """The zones to draw.

    If there are many, they are each run's least comfortable zone and then the first few zones of the building.
    """
    total = max(run["zones"] for run in runs)
    if total <= MAX_ZONES:
        return list(range(1, total + 1))
    least_comfortable_first = sorted(runs, key=lambda run: -run["worst_zone_kh"])
    worst = [int(run["worst_zone"]) for run in least_comfortable_first if run["worst_zone"] > 0]
    return sorted(list(dict.fromkeys([*worst, *range(1, MAX_ZONES)]))[: MAX_ZONES - 1])


def _recording(overview: Overview, group: Group, run: Run, zones: list[int], step: int) -> RunSeries:
    table = overview.results.series(run["id"])
    clock = table["local_time"].to_numpy("datetime64[s]").astype(np.int64)
    gaps = np.diff(table.index.to_numpy("datetime64[s]").astype(np.int64))
    if (gaps != step).any() or len(np.unique(clock // DAY)) != run["days"]:
        raise InputError(f"{run['series']}: rows are missing or out of order. Restore it, or run the study again.")
    if len(clock) > MAX_STEPS:
        whole_days = int(np.argmax(clock // DAY == clock[MAX_STEPS] // DAY))
        table = table.iloc[:whole_days]
        clock = clock[:whole_days]
    every = range(1, run["zones"] + 1)
    names = [f"{kind}_{zone}_c" for zone in zones for kind in ("temperature", "lower", "upper")]
    names += _additional_columns(run)
    names += [*_ALWAYS, *(name for name in _SOMETIMES if name in table)]
    try:
        columns = {name: table[name].to_numpy(float, copy=True) for name in names}
        if len(zones) < run["zones"]:
            temperatures = table[[f"temperature_{zone}_c" for zone in every]].to_numpy(float)
            columns |= {"coldest_c": temperatures.min(axis=1), "warmest_c": temperatures.max(axis=1)}
        cooling = np.flatnonzero(table[[f"request_{zone}_w" for zone in every]].to_numpy(float).sum(axis=1) < 0)
    except (KeyError, ValueError) as error:
        raise InputError(f"{run['series']}: not as this program wrote it ({error}).") from None
    for name, device in device_classes().items():
        for plot in device.plots:
            if plot.place == "own row with band" and plot.channel.column in columns:
                band = device(name, site_with(overview.record["scenario"], run, name), roles=()).band() or ()
                for column, bound in zip(band_columns(plot), band, strict=True):
                    columns[column] = np.broadcast_to(float(bound), len(clock))
    return RunSeries(run, group, step, clock, zones, columns, cooling)


def band_columns(plot: Plot) -> tuple[str, str]:
    """The names under which a run's columns hold the lower and the upper bound of a device's plot."""
    return f"lower bound of {plot.channel.column}", f"upper bound of {plot.channel.column}"
