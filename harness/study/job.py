"""One run, complete in itself, so that any process on any machine can do it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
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
from harness.scenario.controllers import ControllerSettings, NativeSettings, ThermostatSettings
from harness.scenario.settings import ForecastSettings, Period, SensorSettings
from harness.scenario.site import SiteSettings
from harness.sensor import SensorModel
from harness.site import import_limit_warnings
from harness.study import fuels, mapping_checks, series
from harness.study.checks import long_step, overheating
from harness.study.kpis import KpiCalculator, Kpis, calendar_blocks
from harness.study.stored_energy import stored_value
from harness.trace import CAPACITY, CONTROLLER_TIME, ENERGY, STORED_VALUE, Trace
from harness.units import DAY, JOULES_PER_KWH

if TYPE_CHECKING:
    from harness.boptest import KpiAccumulator
    from harness.model import PredictionModel

_LIMIT_TOLERANCE = 1.01
_MAX_ZONES_VALUED = 200
"""The model of a larger building would take longer to derive than a rule takes to run on it."""


@dataclass(frozen=True)
class RunOutcome:
    weeks: list[Kpis]
    total: Kpis
    warnings: list[str]
    series: bytes | None = None
    signals: list[dict[str, Any]] = field(default_factory=list)
    """The descriptions of the series' additional columns, for `run.json`."""
    boptest: dict[str, float | None] | None = None
    """BOPTEST's KPIs, if the building is a test case."""
    capacity: float | None = None
    """The heat pump's greatest capacity in the run. [W]"""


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
    warm_up: Conditions | None = None
    """The rows before the period."""
    boptest_price: str = "highly_dynamic"
    is_baseline: bool = False

    def episodes(self) -> list[tuple[int, int]]:
        """The row ranges that each start from a fresh building and controller."""
        if self.period.restart is None:
            return [(0, self.steps)]
        return calendar_blocks(self.conditions.clock[: self.steps], self.period.restart // DAY)

    @property
    def _lead(self) -> int:
        """The number of steps in the warm-up, which each episode has."""
        return 0 if self.warm_up is None else len(self.warm_up)

    @property
    def total_steps(self) -> int:
        return self.steps + self._lead * len(self.episodes())

    def step_of_period(self, taken: int) -> int | None:
        """The step of the period that follows so many steps of the simulation, or None if it is in a warm-up."""
        for first, stop in self.episodes():
            if (taken := taken - self._lead) < first:
                return None
            if taken < stop:
                break
        return taken

    @cached_property
    def _with_warm_up(self) -> Conditions:
        return self.conditions if self.warm_up is None else self.conditions.preceded_by(self.warm_up)

    def master(self, plant: Plant, first: int, stop: int) -> Master:
        return self._master(plant, self.conditions, first, stop - first)

    def _master(self, plant: Plant, conditions: Conditions, first: int, steps: int) -> Master:
        sensor = SensorModel(self.sensor, first)
        forecaster = Forecaster(conditions.freeze().rows(first), self.forecast)
        whole_state = self.building.known_exactly and not sensor.deviation
        return Master(plant, self.site, forecaster, steps, sensor, whole_state)

    def _time_at(self, row: int) -> float:
        """The FMU's time at which a plant starts that begins with this row of the period."""
        return self.building.start_time + row * self.period.step if self.building.has_own_world else 0.0

    def _plant(self, first: int, stop: int) -> Plant:
        return Plant(self.building, self.period.step, self._time_at(first), (stop - first) * self.period.step)

    @contextmanager
    def _open_cold(self) -> Iterator[Master]:
        with self._plant(0, self.steps) as plant:
            yield self.master(plant, 0, self.steps)

    @contextmanager
    def open_warmed(
        self, first: int, stop: int, heartbeat: Heartbeat, score: "KpiAccumulator | None" = None
    ) -> Iterator[Master]:
        """An episode's master, after a warm-up under the model's own control, or else under `thermostat`."""
        with self._plant(first - self._lead, stop) as plant:
            if self._lead:
                keeper = NativeSettings() if self.building.has_own_control else ThermostatSettings()
                setup = Setup(plant.zones, plant.step, self._lead, self.building.least_modulation)
                before = self._master(plant, self._with_warm_up, first, self._lead)
                before.run(create_controller(keeper, setup), heartbeat)
                site = _as_left(self.site, before.site.readings(self._lead - 1))
                master = replace(self, site=site).master(plant, first, stop)
                master.last_heat = before.last_heat
                master.last_power = before.last_power
            else:
                master = self.master(plant, first, stop)
            if score:
                from harness.plant.scoring import score_from_now

                score_from_now(plant, score)
            yield master

    def new_score(self) -> "KpiAccumulator | None":
        """An empty accumulator of BOPTEST's KPIs, if the building is a test case."""
        if self.building.case is None:
            return None
        from harness.boptest import KpiAccumulator

        return KpiAccumulator(self.building.case, self.boptest_price)

    def billed(self, conditions: Conditions, trace: Trace, first: int = 0) -> Conditions:
        """The conditions by which a trace is billed that begins with the row `first` of the period."""
        return fuels.billed(
            conditions, trace, self.building, self._time_at(first), self.period.step, self.boptest_price
        )

    def check_control_inputs(self, heartbeat: Heartbeat) -> list[str]:
        """Raises RunError if the control input does nothing, and else returns any warnings."""
        if self.building.settings.is_bundled or isinstance(self.controller, NativeSettings):
            return []
        heartbeat[OUTSIDE_PLANT] = 0
        return mapping_checks.check_control_inputs(self.building, self._open_cold, heartbeat)

    def simulate(
        self, heartbeat: Heartbeat, stand_in: Controller | None = None, score: "KpiAccumulator | None" = None
    ) -> Trace:
        """Runs every episode. If `stand_in` is given, it takes the place of the job's controller.

        The controller also runs the warm-up of a building that has no control of its own.
        """
        parts, lead = [], 0 if self.building.has_own_control else self._lead
        for first, stop in self.episodes():
            heartbeat[OUTSIDE_PLANT] = 1
            controller = stand_in or self.create_controller(lead + stop - first)
            heartbeat[OUTSIDE_PLANT] = 0
            if lead:
                with self._plant(first - lead, stop) as plant:
                    master = self._master(plant, self._with_warm_up, first, lead + stop - first)
                    parts.append(master.run(controller, heartbeat).after(lead))
            else:
                with self.open_warmed(first, stop, heartbeat, score) as master:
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
        setup = replace(setup, is_home=building.settings.is_home)
        return create_controller(self.controller, setup, self.serialized)

    @cached_property
    def _exact_model(self) -> "PredictionModel":
        from harness.model import home_model, office_model

        if self.building.settings.is_home:
            return home_model(self.building.values, has_tank=bool(self.building.mapping.tank_heat_flow))
        return office_model(self.building.values, self.building.zones)

    def execute(self, heartbeat: Heartbeat) -> RunOutcome:
        warnings = self.check_control_inputs(heartbeat)
        score = self.new_score()
        trace, step = self.simulate(heartbeat, score=score), self.period.step
        billed = self.billed(self.conditions, trace)
        if score:
            score.add_decision(float(trace[CONTROLLER_TIME].mean()), step)
        if not self.building.settings.is_bundled:
            warnings += mapping_checks.check_flows(self.building, trace, self.conditions.rows(0, self.steps), step)
        elif self.building.zones <= _MAX_ZONES_VALUED:
            value = trace.add(STORED_VALUE)
            for first, stop in self.episodes():
                value[first:stop] = stored_value(trace, slice(first, stop), billed, self._exact_model, self.site, step)
        kpis = KpiCalculator(trace, billed, step)
        weeks, total = kpis.weeks(), kpis.total()
        del kpis  # its arrays are as large as the series
        encoded = None if self.series == "none" else series.encode(trace, billed, step, self.series)
        signals = list(map(series.describe, trace.additional))
        warnings += self._warnings(trace)
        warnings += import_limit_warnings(trace, self.conditions.import_limit, step)
        if self.is_baseline and (parts := long_step.parts_of_step(self.controller, step)):
            run_again = partial(self._total_at_shorter_step, parts, heartbeat)
            warnings += long_step.warnings(trace, total, step, parts, run_again)
        capacity = float(trace[CAPACITY].max())
        return RunOutcome(weeks, total, warnings, encoded, signals, score.result() if score else None, capacity)

    def _total_at_shorter_step(self, parts: int, heartbeat: Heartbeat) -> Kpis:
        """The KPIs of the same run on the same data, with each step divided into so many parts."""
        step = self.period.step // parts
        shorter = replace(
            self,
            period=self.period.model_copy(update={"step": step}),
            steps=self.steps * parts,
            conditions=long_step.divided(self.conditions, parts, step),
            warm_up=self.warm_up and long_step.divided(self.warm_up, parts, step),
        )
        trace = shorter.simulate(heartbeat)
        return KpiCalculator(trace, shorter.billed(shorter.conditions, trace), step).total()

    def _warnings(self, trace: Trace) -> list[str]:
        warnings = []
        allowed = self.conditions.power_limit[: self.steps] * _LIMIT_TOLERANCE + 1
        if over := np.count_nonzero(trace[ENERGY] / self.period.step > allowed):
            is_native = isinstance(self.controller, NativeSettings)
            cause = "its own control knows of no limit" if is_native else "its power lags its input"
            warnings.append(f"The building drew more than the power limit in {over} steps: {cause}.")
        given = self.conditions.rows(0, self.steps)
        warnings += overheating.warnings(trace, given, self.period.step, self.building.can_cool)
        if self.model:
            from harness.study.checks import model_error

            run = trace, given, self.period.step, self.episodes()
            warnings += model_error.warnings(self.model, self.building, self.controller, *run)
        return warnings


def _as_left(site: SiteSettings, readings: Mapping[str, float]) -> SiteSettings:
    """The same site, with a battery that starts at the charge that these readings show."""
    if not site.battery:
        return site

    share = readings["battery_charge"] / (site.battery.capacity_kwh * JOULES_PER_KWH)
    return site.model_copy(update={"battery": site.battery.model_copy(update={"initial_charge": share})})
