"""Puts a building's log on a regular grid, as the dataset that a fit needs."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from harness.core.errors import suggest
from harness.core.physical_units import POWER, unit_named
from harness.core.units import DAY, HOUR, Floats
from harness.data.building_log import BuildingLog
from harness.data.log_headings import LogColumn
from harness.data.series import IntervalSeries
from harness.identification.dataset import Dataset
from harness.identification.log_faults import cooling_rows
from harness.plant.mapping import ROLES
from harness.system.file_errors import count, quoted

_FINEST_STEP = 900
_LONGEST_GAP = HOUR
_MAX_DAYS = 3660
_MIN_WATTS = 50
"""A power with no unit that stays below this is more likely in kW."""
_RARE = 0.01
"""Values out of range are a sensor's error codes up to this share of a column, and beyond it a wrong unit."""


class _StandardColumn(NamedTuple):
    """A column's name in a run's series, with a place for the zone's number, and the values that it can have."""

    name: str
    unit: str = "W"
    lowest: float = -1e10
    highest: float = 1e10


_STANDARD = {
    "zone_temperature": _StandardColumn("temperature{}_c", "degC", -30, 60),
    "delivered_heat": _StandardColumn("heat{}_w"),
    "heat_flow": _StandardColumn("request{}_w"),
    "gains": _StandardColumn("gains{}_w"),
    "outdoor_temperature": _StandardColumn("outdoor_temperature_c", "degC", -90, 70),
    "irradiance": _StandardColumn("irradiance_w_m2", "W/m2", -50, 2000),
    "power": _StandardColumn("power_w"),
    "capacity": _StandardColumn("capacity_w"),
}
_PER_ZONE = ("zone_temperature", "delivered_heat", "heat_flow", "gains")


class GriddedLog:
    """A log on a regular grid, in SI units. Gaps of up to an hour are filled, and longer ones are NaN."""

    def __init__(self, path: Path) -> None:
        self._log = BuildingLog(path, named_rooms=True)
        self._guesses: list[str] = []
        self._skipped: list[str] = []

        timeline = self._log.timeline
        spacing = int(np.median(timeline.end - timeline.start))
        if spacing > HOUR:
            raise self._log.origin.fault(f"the rows are {spacing / HOUR:g} hours apart", "A fit needs one row an hour")
        if timeline.end[-1] - timeline.start[0] > _MAX_DAYS * DAY:
            raise self._log.origin.fault("the rows span more than ten years", "Check the first and last dates")

        self._step = max(1, _FINEST_STEP // spacing) * spacing
        end = max(timeline.end[-1], timeline.start[0] + self._step)
        self.edges = np.arange(timeline.start[0], end + 1, self._step)
        """The boundaries of the steps, in UTC seconds."""

    def has(self, role: str) -> bool:
        """Whether the log has a column of this role for the whole building."""
        return self._log.column(role) is not None

    def means(self, role: str, zone: int | None = None) -> Floats:
        """A column's mean over each step. Zones count from 1."""
        return self._series(role, zone).means(self.edges, _LONGEST_GAP)

    def dataset(self, irradiance: Floats) -> Dataset:
        """The log's series, with this irradiance in W/m² for each step."""
        numbers = [number for role in _PER_ZONE for number in self._log.numbered(role)]
        if 0 in numbers:
            raise self._log.origin.fault("a column is for zone 0", "Number the zones from 1")
        zones = max(numbers, default=1)
        temperature = np.column_stack([self._air_temperature(zone + 1) for zone in range(zones)])

        delivered = self._by_zone("delivered_heat", zones)
        request = self._by_zone("heat_flow", zones)
        gains = self._by_zone("gains", zones)
        shared = delivered is None and request is None
        if shared:
            if not self.has("delivered_heat"):
                advice = "Add heat_1_w and so on for each zone, or heat_w for all together"
                raise self._log.origin.fault("no column gives the heat", advice)
            delivered = np.repeat(self.means("delivered_heat")[:, None] / zones, zones, axis=1)
        request = delivered if request is None else request
        assert request is not None

        return Dataset(
            step=self._step,
            temperature=temperature,
            request=request,
            outdoor_temperature=self.means("outdoor_temperature"),
            irradiance=irradiance,
            power=self.means("power") if self.has("power") else np.full(len(request), np.nan),
            cooling=cooling_rows(request.sum(axis=1), self._step),
            delivered=delivered,
            gains=gains,
            shared=shared and zones > 1,
        )

    def column_summary(self) -> str:
        """Sentences that say how the columns were read. There are none for sound columns with standard names."""
        sentences = []
        if self._guesses:
            sentences.append(f"Read {', '.join(self._guesses)}.")
            if ignored := self._log.unread():
                sentences.append(f"Ignored {', '.join(map(quoted, ignored))}.")
        return " ".join([*sentences, *self._skipped])

    def _by_zone(self, role: str, zones: int) -> Floats | None:
        if not self._log.numbered(role):
            return None
        return np.column_stack([self.means(role, zone + 1) for zone in range(zones)])

    def _air_temperature(self, zone: int) -> Floats:
        """A zone's temperature at the start of each step, interpolated linearly between rows."""
        series = self._series("zone_temperature", zone)
        starts = self.edges[:-1]
        before = np.searchsorted(series.at, starts, side="right") - 1
        apart = np.diff(series.at, append=np.inf)[before]
        known = (before >= 0) & ((series.at[before] == starts) | (apart <= _LONGEST_GAP + self._step))
        return np.where(known, np.interp(starts, series.at, series.values), np.nan)

    def _series(self, role: str, zone: int | None) -> IntervalSeries:
        log = self._log
        name = _STANDARD[role].name.format(f"_{zone}" if zone else "")
        is_only_room = role == "zone_temperature" and zone == 1 and not log.numbered(role)
        column = log.column(role, None if is_only_room else zone)
        if column is None:
            advice = f"{suggest(name, log.headings)} docs/identification.md lists the columns"
            raise log.origin.fault(f"there is no column {quoted(name)}", advice.replace("Did you mean", "Is that"))

        values = self._checked_values(column, name)
        known = ~np.isnan(values)
        if not known.any():
            raise log.origin.fault(f"the column {quoted(column.heading)} is empty", "Fill it in")

        timeline = log.timeline
        return IntervalSeries(timeline.start, timeline.end, timeline.stamp, values, "energy").take(known)

    def _checked_values(self, column: LogColumn, name: str) -> Floats:
        """A column's values, without the few that are impossible. `name` is the column's standard name."""
        standard = _STANDARD[column.role]
        standard_unit = unit_named(standard.unit)
        heading = quoted(column.heading)
        quantity = ROLES[column.role].quantity
        logged = self._log.read(column, quantity)

        largest = np.nanmax(np.abs(logged.values), initial=0)
        if quantity == POWER and not logged.has_stated_unit and 0 < largest < _MIN_WATTS:
            cause = f"{heading} has no unit, and its numbers are too small for W"
            raise self._log.origin.fault(cause, f"Name the unit, as in {quoted(column.heading + ' [kW]')}")
        if column.heading != name or logged.unit != standard_unit:
            self._guesses.append(f"{heading} in {logged.unit.name} as {name}")

        shown = logged.values - standard_unit.offset
        wrong = (shown < standard.lowest) | (shown > standard.highest)
        if wrong.sum() > _RARE * np.isfinite(shown).sum():
            cause = f"{shown[wrong][0]:g} under {heading} is not between {standard.lowest:g} and {standard.highest:g}"
            cause += "" if column.heading == name else f" {standard.unit}"
            advice = "Check the unit, or empty the cell if it marks a missing value"
            raise self._log.origin.fault(cause, advice, line=self._log.line(logged.rows[wrong][0]))
        if wrong.any():
            self._skipped.append(f"Skipped {count(int(wrong.sum()), 'impossible value')} under {heading}.")
        return np.where(wrong, np.nan, logged.values)
