"""One run, complete in itself, so that any process on any machine can do it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.control.factory import create_controller
from harness.control.protocol import Controller, Setup
from harness.control.sensor import SensorModel
from harness.control.user.controller import SerializedController
from harness.control.zone_sizes import ZoneSizes
from harness.core.channels import CAPACITY, CONTROLLER_TIME, ENERGY, IS_IDEAL, STARTS, STORED_VALUE
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.core.units import DAY
from harness.devices import Device, devices_of
from harness.devices.meter import import_limit_warnings
from harness.identification import step_test
from harness.master import Master
from harness.plant import Building, RunningBuilding
from harness.plant.building import Score
from harness.scenario.controllers import ControllerSettings, NativeSettings, NativeTunedSettings, ThermostatSettings
from harness.scenario.settings import ForecastSettings, Period, SensorSettings
from harness.scenario.site import SiteSettings
from harness.study import against_log, mapping_checks, series
from harness.study.checks import (
    control_inputs,
    free_heat,
    long_step,
    overheating,
    plausibility,
    trial_cache,
    zone_limits,
)
from harness.study.known_models import known_model
from harness.study.kpis import KpiCalculator, Kpis, calendar_blocks
from harness.study.step_tests import StepTests
from harness.study.stored_energy import stored_value
from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat

if TYPE_CHECKING:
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
    channels: list[dict[str, Any]] = field(default_factory=list)
    """The descriptions of the series' additional columns, for `run.json`."""
    score: dict[str, float | None] | None = None
    """The KPIs that the kind of building defines for itself, if it has any."""
    capacity: float | None = None
    """The heat pump's greatest capacity in the run. [W]"""
    tuned_settings: dict[str, float] | None = None
    """What `native-tuned` has chosen, under the keys of `home.control`."""
    is_ideal: bool = False
    """Whether the controller has set heat flows on a heat pump that really takes none."""
    daily: dict[str, Any] | None = None
    """Each day's metered and simulated electricity, for a run that stands for the house of a log."""


@dataclass(frozen=True)
class SimulationJob:
    """A building under one controller for one period. `execute` simulates it, and returns its KPIs and its series."""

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
    is_baseline: bool = False
    shows_outputs: bool = False
    """Whether observations have the plant's outputs by name, even if the controller is a built-in one."""
    measured: against_log.Measured | None = None
    misjudges: bool = False
    """Whether the controller plans on a model that is wrong on purpose, as one of a real house would be."""

    def episodes(self) -> list[tuple[int, int]]:
        """The row ranges that each start from a fresh building and controller."""
        if self.period.restart is None:
            return [(0, self.steps)]
        return calendar_blocks(self.conditions.clock[: self.steps], self.period.restart // DAY)

    @property
    def lead(self) -> int:
        """The number of steps in the warm-up, which each episode has."""
        return 0 if self.warm_up is None else len(self.warm_up)

    @property
    def total_steps(self) -> int:
        return self.steps + self.lead * len(self.episodes())

    def step_of_period(self, taken: int) -> int | None:
        """The step of the period that follows so many steps of the simulation, or None if it is in a warm-up."""
        for first, stop in self.episodes():
            if (taken := taken - self.lead) < first:
                return None
            if taken < stop:
                break
        return taken

    @cached_property
    def with_warm_up(self) -> Conditions:
        return self.conditions if self.warm_up is None else self.conditions.preceded_by(self.warm_up)

    def devices(self, warm_up: int = 0) -> list[Device]:
        """The site's devices in their initial states, for an episode that begins with so many steps of warm-up."""
        devices = devices_of(self.site, self.building.roles)
        for device in devices:
            device.warm_up = warm_up
        return devices

    def master(self, running: RunningBuilding, first: int, stop: int) -> Master:
        """The master for these rows of the period, with no warm-up."""
        return self._master(running, self.conditions, first, stop - first, self.devices())

    def _master(
        self, running: RunningBuilding, conditions: Conditions, first: int, steps: int, devices: Sequence[Device]
    ) -> Master:
        """The master for so many steps, from the row `first` of the conditions on."""
        sensor = SensorModel(self.sensor, first)
        return Master(
            running,
            conditions.freeze().rows(first),
            steps=steps,
            devices=devices,
            forecast=self.forecast,
            sensor=sensor,
            shows_whole_state=self.building.known_exactly and not sensor.deviation,
            shows_outputs=self.shows_outputs
            or self.controller.sets_inputs
            or self.controller.nudges
            or self.controller.needs_log,
        )

    def _time_at(self, row: int) -> float:
        """The time at which a plant starts that begins with this row of the period. [s]"""
        if not self.building.has_internal_boundary_conditions:
            return 0.0
        return self.building.start_time + row * self.period.step

    def _start_building(self, first: int, stop: int) -> RunningBuilding:
        step = self.period.step
        running = RunningBuilding(self.building, step, self._time_at(first), duration=(stop - first) * step)
        plausibility.watch(running, self.controller)
        return running

    @contextmanager
    def _open_cold(self) -> Iterator[Master]:
        with self._start_building(0, self.steps) as running:
            yield self.master(running, 0, self.steps)

    @contextmanager
    def open_warmed(self, first: int, stop: int, heartbeat: Heartbeat, score: Score | None = None) -> Iterator[Master]:
        """An episode's master, after a warm-up under the model's own control, or else under `thermostat`."""
        devices = self.devices()
        with self._start_building(first - self.lead, stop) as running:
            warm_up = self._warm_up(running, first, devices, heartbeat) if self.lead else None
            master = self._master(running, self.conditions, first, stop - first, devices)
            if warm_up:
                master.last_heat = warm_up.last_heat
                master.last_power = warm_up.last_power
            if score:
                running.score_from_now(score)
            yield master

    def _warm_up(self, running: RunningBuilding, first: int, devices: list[Device], heartbeat: Heartbeat) -> Master:
        rule = NativeSettings() if self.building.has_own_control else ThermostatSettings()
        sizes = self._sizes(rule, first, heartbeat)
        setup = Setup(running.zones, running.step, self.lead, self.building.least_modulation, sizes=sizes)
        master = self._master(running, self.with_warm_up, first, self.lead, devices)
        master.run(create_controller(rule, setup), heartbeat)
        return master

    @cached_property
    def _step_tests(self) -> StepTests:
        return StepTests(self.building, self.period.step, self.with_warm_up)

    def _sizes(self, controller: ControllerSettings, first: int, heartbeat: Heartbeat) -> ZoneSizes | None:
        """The result of an episode's step test, in the weather in which the episode or its warm-up starts."""
        start_time = self._time_at(first - self.lead)
        return self._step_tests.sizes(first, start_time, heartbeat) if controller.needs_step_test else None

    def billed(self, conditions: Conditions, trace: Trace, first: int = 0) -> Conditions:
        """The conditions by which a trace is billed that begins with the row `first` of the period."""
        return self.building.billed(conditions, trace, self.period.step, self._time_at(first))

    def check_control_inputs(self, heartbeat: Heartbeat) -> list[str]:
        """Raises RunError if the control input does nothing, and else returns the warnings from trying it."""
        building = self.building
        if building.is_trusted or building.why_no_heat_request or isinstance(self.controller, NativeSettings):
            return []

        def try_out() -> list[str]:
            return control_inputs.warnings(building, self._open_cold, heartbeat) + self.free_heat_warnings(heartbeat)

        heartbeat[OUTSIDE_PLANT] = 0
        return trial_cache.warnings(building, self.conditions, (self.period, self.steps, self.site), try_out)

    def free_heat_warnings(self, heartbeat: Heartbeat) -> list[str]:
        """Warns of zones that stay warm with no heat, from trials on spare instances."""
        heartbeat[OUTSIDE_PLANT] = 0
        return free_heat.warnings(self.building, self.conditions, self.period.step, self._time_at(0), heartbeat)

    def simulate(self, heartbeat: Heartbeat, stand_in: Controller | None = None, score: Score | None = None) -> Trace:
        """Runs every episode. If `stand_in` is given, it takes the place of the job's controller.

        The controller also runs the warm-up of a building that has no control of its own.
        """
        lead = 0 if self.building.has_own_control else self.lead
        parts = []
        for first, stop in self.episodes():
            steps = lead + stop - first
            if not stand_in:
                self._sizes(self.controller, first, heartbeat)  # here the time limit watches the step test
            heartbeat[OUTSIDE_PLANT] = 1
            controller = stand_in or self.create_controller(steps, lead, first)
            heartbeat[OUTSIDE_PLANT] = 0

            if lead:
                with self._start_building(first - lead, stop) as running:
                    master = self._master(running, self.with_warm_up, first, steps, self.devices(lead))
                    parts.append(master.run(controller, heartbeat).rows(lead))
            else:
                with self.open_warmed(first, stop, heartbeat, score) as master:
                    parts.append(master.run(controller, heartbeat))

        heartbeat[OUTSIDE_PLANT] = 1
        return Trace.joined(parts)

    def create_controller(
        self, steps: int, warm_up: int = 0, first: int = 0, heartbeat: Heartbeat | None = None
    ) -> Controller:
        """A fresh controller for an episode of so many steps, including any `warm_up`, at the row `first`."""
        building = self.building.misjudged() if self.misjudges else self.building
        setup = Setup(
            zones=building.zones,
            step=self.period.step,
            steps=steps,
            least_modulation=building.least_modulation,
            model=self.model or (known_model(building) if self.controller.needs_model else None),
            sensor_deviation=SensorModel(self.sensor).deviation,
            derive_model=partial(known_model, building) if building.known_exactly else None,
            devices=self.devices(warm_up),
            has_forecast_errors=self.forecast.weather != "perfect",
            building_horizon=building.horizon,
            is_model_exact=not self.misjudges,
            zone_limits=step_test.heat_flow_limits(building),
            sizes=self._sizes(self.controller, first, [0, 0] if heartbeat is None else heartbeat),
        )
        return create_controller(self.controller, setup, self.serialized)

    def execute(self, heartbeat: Heartbeat) -> RunOutcome:
        if not isinstance(self.controller, NativeTunedSettings):
            return self._outcome(heartbeat)

        from harness.study.tuned_control import shortfall_warnings, tuned

        job, settings = tuned(self, heartbeat)
        outcome = job._outcome(heartbeat)
        warnings = outcome.warnings + shortfall_warnings(outcome.total, self.building.zones)
        return replace(outcome, tuned_settings=settings, warnings=warnings)

    def _outcome(self, heartbeat: Heartbeat) -> RunOutcome:
        step = self.period.step
        warnings = self.check_control_inputs(heartbeat)

        score = self.building.new_score()
        trace = self.simulate(heartbeat, score=score)
        billed = self.billed(self.conditions, trace)
        if score:
            score.add_decision(float(trace[CONTROLLER_TIME].mean()), step)

        if not self.building.is_trusted:
            warnings += mapping_checks.check_flows(self.building, trace, self.conditions.rows(0, self.steps), step)
        elif self.building.zones <= _MAX_ZONES_VALUED:
            self._add_stored_value(trace, billed)

        if self.measured:
            self.measured.add_to(trace)
        kpis = KpiCalculator(trace, billed, step, self.devices())
        weeks = kpis.weeks()
        total = kpis.total() | against_log.kpis(trace, billed.clock, step)
        del kpis  # its arrays are as large as the series

        if self.controller.kind == "as-logged":
            warnings = against_log.warnings(total) + warnings
        warnings += self._warnings(trace)
        if self.is_baseline and (parts := long_step.parts_of_step(self.controller, step)):
            run_again = partial(self._total_at_shorter_step, parts, heartbeat)
            warnings += long_step.warnings(trace, total, step, parts, run_again)

        is_real_control = self.controller.kind in ("as-logged", "native")
        capacity = float(trace[CAPACITY].max())
        return RunOutcome(
            weeks,
            total,
            warnings,
            series=None if self.series == "none" else series.encode(trace, billed, step, self.series),
            channels=series.describe(trace),
            score=score.result() if score else None,
            capacity=None if math.isnan(capacity) else capacity,
            is_ideal=_is_ideal(trace),
            daily=against_log.daily_record(trace, billed.clock, step) if is_real_control else None,
        )

    def _add_stored_value(self, trace: Trace, billed: Conditions) -> None:
        model = known_model(self.building)
        devices = self.devices()
        value = trace.add(STORED_VALUE)
        for first, stop in self.episodes():
            given = billed.rows(first, stop)
            value[first:stop] = stored_value(trace.rows(first, stop), given, model, devices, self.period.step)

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
        return KpiCalculator(trace, shorter.billed(shorter.conditions, trace), step, self.devices()).total()

    def _warnings(self, trace: Trace) -> list[str]:
        step = self.period.step
        given = self.conditions.rows(0, self.steps)

        found = plausibility.findings(self.building, self.controller, trace, given, step)
        warnings = [warning for each in found.values() for warning in each]
        standby, for_a_start = self.building.power_beyond_limit
        power = (trace[ENERGY] - for_a_start * trace.channels.get(STARTS, 0)) / step - standby
        if over := np.count_nonzero(power > given.power_limit * _LIMIT_TOLERANCE + 1):
            warnings.append(f"The building drew more than the power limit in {over} steps: {self._why_over_limit}.")
        warnings += self._step_tests.warnings(self.controller)
        warnings += overheating.warnings(trace, given, step, self.building.can_cool)
        warnings += zone_limits.warnings(self.building, trace, given, step)

        if self.controller.sets_inputs and not self.controller.control_input and _is_ideal(trace):
            warnings.append(
                "The controller set heat flows, which no real heat pump takes, so it is an ideal for comparison. "
                "A `control_input` makes it one that can be installed."
            )
        if self.controller.sets_inputs:
            warnings += mapping_checks.check_stated_heat_pump(self.building, trace, given, step)
        if self.model:
            from harness.study.checks import model_error

            episodes = self.episodes()
            warnings += model_error.warnings(self.model, self.building, self.controller, trace, given, step, episodes)

        warnings += import_limit_warnings(trace, given.import_limit, step)
        for device in self.devices():
            warnings += device.warnings(trace, given, step)
        return warnings

    @property
    def _why_over_limit(self) -> str:
        if isinstance(self.controller, NativeSettings):
            return "its own control knows of no limit"
        if self.building.why_no_heat_request:
            return "a controller that sets inputs by name must keep to the limit by itself"
        return "its power lags its input" + ", or its inputs were set by name" * self.controller.sets_inputs


def _is_ideal(trace: Trace) -> bool:
    return IS_IDEAL in trace and bool(trace[IS_IDEAL].any())
