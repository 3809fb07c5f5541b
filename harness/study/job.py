"""One run, complete in itself, so that any process on any machine can do it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.conditions import Conditions
from harness.control.factory import create_controller
from harness.control.protocol import Controller, Setup
from harness.control.user.controller import SerializedController
from harness.forecast import Forecaster
from harness.heartbeat import OUTSIDE_PLANT, Heartbeat
from harness.master import Master
from harness.plant import Building, Plant
from harness.scenario.controllers import ControllerSettings
from harness.scenario.settings import ForecastSettings, Period, SensorSettings
from harness.scenario.site import SiteSettings
from harness.sensor import SensorModel
from harness.study import mapping_checks, series
from harness.study.kpis import KpiCalculator, Kpis, calendar_blocks
from harness.trace import ENERGY, Trace
from harness.units import DAY

if TYPE_CHECKING:
    from harness.model import PredictionModel

_LIMIT_TOLERANCE = 1.01


@dataclass(frozen=True)
class RunOutcome:
    weeks: list[Kpis]
    total: Kpis
    warnings: list[str]
    series: bytes | None = None
    signals: list[dict[str, Any]] = field(default_factory=list)
    """The descriptions of the series' additional columns, for `run.json`."""


@dataclass(frozen=True)
class SimulationJob:
    building: Building
    conditions: Conditions
    """The boundary conditions. They have rows past the period's end, for forecasts."""
    steps: int
    period: Period
    controller: ControllerSettings
    forecast: ForecastSettings = field(default_factory=ForecastSettings)
    sensor: SensorSettings = field(default_factory=SensorSettings)
    serialized: SerializedController | None = None
    model: "PredictionModel | None" = None
    """The identified model, if any. The model of a building that is known exactly is derived in the worker."""
    series: str = "none"
    site: SiteSettings = field(default_factory=SiteSettings)

    def episodes(self) -> list[tuple[int, int]]:
        """The row ranges that each start from a fresh building and controller."""
        if self.period.restart is None:
            return [(0, self.steps)]
        return calendar_blocks(self.conditions.clock[: self.steps], self.period.restart // DAY)

    def master(self, plant: Plant, first: int, stop: int) -> Master:
        sensor = SensorModel(self.sensor, first)
        forecaster = Forecaster(self.conditions.freeze().rows(first), self.forecast)
        whole_state = self.building.known_exactly and not sensor.deviation
        return Master(plant, self.site, forecaster, stop - first, sensor, whole_state)

    @contextmanager
    def _open_master(self, first: int, stop: int) -> Iterator[Master]:
        with Plant(self.building, self.period.step, duration=(stop - first) * self.period.step) as plant:
            yield self.master(plant, first, stop)

    def check_control_inputs(self, heartbeat: Heartbeat) -> list[str]:
        """Raises RunError if the control input does nothing, and else returns any warnings."""
        if self.building.settings.is_bundled:
            return []
        heartbeat[OUTSIDE_PLANT] = 0
        return mapping_checks.check_control_inputs(self.building, partial(self._open_master, 0, self.steps), heartbeat)

    def simulate(self, heartbeat: Heartbeat, stand_in: Controller | None = None) -> Trace:
        """Runs every episode. If `stand_in` is given, it takes the place of the job's controller."""
        parts = []
        for first, stop in self.episodes():
            heartbeat[OUTSIDE_PLANT] = 1
            controller = stand_in or self.create_controller(stop - first)
            heartbeat[OUTSIDE_PLANT] = 0
            with self._open_master(first, stop) as master:
                parts.append(master.run(controller, heartbeat))
        heartbeat[OUTSIDE_PLANT] = 1
        return Trace.joined(parts)

    def create_controller(self, steps: int) -> Controller:
        """A fresh controller for an episode of so many steps."""
        building, deviation = self.building, SensorModel(self.sensor).deviation
        derive = (lambda: self._exact_model) if building.known_exactly else None
        model = self.model or (self._exact_model if self.controller.needs_model else None)
        sizes, is_uncertain = (building.zones, self.period.step, steps), self.forecast.weather != "perfect"
        setup = Setup(*sizes, building.least_modulation, model, deviation, derive, self.site, is_uncertain)
        return create_controller(self.controller, setup, self.serialized)

    @cached_property
    def _exact_model(self) -> "PredictionModel":
        from harness.model import home_model, office_model

        if self.building.settings.is_home:
            return home_model(self.building.values, has_tank=bool(self.building.mapping.tank_heat_flow))
        return office_model(self.building.values, self.building.zones)

    def execute(self, heartbeat: Heartbeat) -> RunOutcome:
        warnings = self.check_control_inputs(heartbeat)
        trace, step = self.simulate(heartbeat), self.period.step
        if not self.building.settings.is_bundled:
            warnings += mapping_checks.check_flows(self.building, trace, self.conditions.rows(0, self.steps), step)
        kpis = KpiCalculator(trace, self.conditions, step)
        weeks, total = kpis.weeks(), kpis.total()
        del kpis  # its arrays are as large as the series
        encoded = None if self.series == "none" else series.encode(trace, self.conditions, step, self.series)
        signals = list(map(series.describe, trace.additional))
        return RunOutcome(weeks, total, warnings + self._warnings(trace, weeks), encoded, signals)

    def _warnings(self, trace: Trace, weeks: list[Kpis]) -> list[str]:
        warnings = []
        allowed = self.conditions.power_limit[: self.steps] * _LIMIT_TOLERANCE + 1
        if over := np.count_nonzero(trace[ENERGY] / self.period.step > allowed):
            warnings.append(f"The building drew more than the power limit in {over} steps: its power lags its input.")
        summer = (week["too_warm_kh"] > 24 * week["days"] and not week["starts_per_day"] for week in weeks)
        if any(summer) and not self.conditions.cooling.any():
            warnings.append(
                "In some weeks the rooms are too warm with the heat pump off, which counts as discomfort. "
                "Give calendar.cooling, or keep to the heating season with --start and --days."
            )
        return warnings
