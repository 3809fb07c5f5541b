"""Puts a building's log on a regular grid, as the dataset that a fit needs."""

from pathlib import Path

import numpy as np

from harness.core.errors import suggest
from harness.core.units import DAY, HOUR, Floats
from harness.data.building_log import BuildingLog
from harness.data.log_series import STANDARD, LogSeries
from harness.data.series import IntervalSeries
from harness.identification.dataset import Dataset
from harness.identification.log_faults import cooling_rows
from harness.scenario.log import LogSettings
from harness.system.file_errors import quoted

_FINEST_STEP = 900
_LONGEST_GAP = HOUR
_MAX_DAYS = 3660
_PER_ZONE = ("zone_temperature", "delivered_heat", "heat_flow", "gains")


class GriddedLog:
    """A log on a regular grid, in SI units. Gaps of up to an hour are filled, and longer ones are NaN."""

    def __init__(self, path: Path, settings: LogSettings | None = None) -> None:
        settings = settings or LogSettings()
        named, optional = settings.columns_for(path)
        self._log = BuildingLog(path, zone=settings.timezone, named_rooms=True, named=named, optional=optional)
        self._columns = LogSeries(self._log)

        timeline = self._log.timeline
        spacing = int(np.median(timeline.end - timeline.start))
        if spacing > HOUR:
            raise self._log.origin.fault(f"the rows are {spacing / HOUR:g} hours apart", "A fit needs one row an hour")
        if timeline.end[-1] - timeline.start[0] > _MAX_DAYS * DAY:
            raise self._log.origin.fault("the rows span more than ten years", "Check the first and last dates")

        is_regular = not (self._log.entities and self._log.entities.are_changes)
        self._step = max(1, _FINEST_STEP // spacing) * spacing if is_regular else _FINEST_STEP
        end = max(timeline.end[-1], timeline.start[0] + self._step)
        self.edges = np.arange(timeline.start[0], end + 1, self._step)
        """The boundaries of the steps, in UTC seconds."""

    def has(self, role: str) -> bool:
        """Whether the log has a column of this role for the whole building."""
        return self._columns.has(role)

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
        if self._columns.readings:
            sentences.append(f"Read {', '.join(self._columns.readings)}.")
            if ignored := self._log.unread():
                sentences.append(f"Ignored {', '.join(map(quoted, ignored))}.")
        return " ".join([*sentences, *self._columns.skipped])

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
        is_whole = zone is None or (role == "zone_temperature" and zone == 1 and not log.numbered(role))
        column = self._columns.column(role) if is_whole else log.column(role, zone)
        if column is None and not (is_whole and self.has(role)):
            name = STANDARD[role].named(zone)
            advice = f"{suggest(name, log.headings)} docs/identification.md lists the columns"
            raise log.origin.fault(f"there is no column {quoted(name)}", advice.replace("Did you mean", "Is that"))

        series = self._columns.of_column(column, zone) if column and zone else self._columns.of_role(role)
        if not len(series.start):
            what = f"the column {quoted(column.heading)}" if column else "the flow rate or a water temperature"
            raise log.origin.fault(f"{what} is empty", "Fill it in")
        return series
