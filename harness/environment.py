"""A scenario as a Gymnasium environment, on the same loop and the same KPIs as every other controller."""

import secrets
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from harness.control.action import Action, checked_heat
from harness.control.protocol import Observation
from harness.errors import InputError, RunError
from harness.master import Master
from harness.progress import Progress
from harness.scenario.loading import Scenario
from harness.scenario.runs import expand
from harness.site import cost_of_steps
from harness.study.kpis import KpiCalculator, band_violation
from harness.study.plan import StudyPlan
from harness.trace import END_TEMPERATURE, ENERGY
from harness.units import DAY, HOUR, JOULES_PER_KWH, ZERO_CELSIUS

Vector = NDArray[np.float32]
_FORECAST_POWERS = ("hot_water", "household_power", "pv_power")
_BOUND = 1e6
"""Gymnasium wants finite bounds; no observation in these units comes near this one."""
_ASSIGNED_GENERATOR = -1
"""Gymnasium's `np_random_seed` after a generator was assigned to `np_random`."""


class BuildingEnv(gymnasium.Env[Vector, Vector]):
    """docs/python.md lists the entries of an observation, an action and `info`."""

    def __init__(self, scenario: Scenario, forecast_steps: int, comfort_price: float) -> None:
        if forecast_steps < 0 or not comfort_price >= 0:
            raise InputError("make_env: forecast_steps and comfort_price cannot be negative.")
        runs = expand(scenario)
        run = next((each for each in runs if each.controller_settings.kind not in ("optimum", "native")), runs[0])
        plan = StudyPlan(scenario, [run], Progress())
        self._job = plan.job(plan.cases[0])
        self._forecast_steps, self._comfort_price = forecast_steps, comfort_price
        self._open = ExitStack()
        self._master: Master | None = None
        self._next_episode = 0
        self._is_seeded = False
        if "seed" in self._job.sensor.model_fields_set | self._job.forecast.model_fields_set:
            self.np_random = np.random.default_rng([self._job.sensor.seed, self._job.forecast.seed])
        building, given = self._job.building, self._job.conditions
        zones, self._battery = building.zones, self._job.site.battery
        self._has_tank = bool(building.mapping.tank_heat_flow)
        lowest = np.array([0] * (zones + self._has_tank) + [-1] * bool(self._battery), np.float32)
        self.action_space = gymnasium.spaces.Box(lowest, np.ones_like(lowest), dtype=np.float32)
        self._powers = [name for name in _FORECAST_POWERS if getattr(given, name) is not None]
        sensors = len(building.mapping.tank_temperature + building.mapping.emitter_temperature) + bool(self._battery)
        sensors += len(building.mapping.measured_supply_temperature)
        size = 3 * zones + 8 + forecast_steps * (2 * zones + 3) + sensors + (forecast_steps + 1) * len(self._powers)
        self.observation_space = gymnasium.spaces.Box(-_BOUND, _BOUND, (size,), np.float32)

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Vector, dict[str, Any]]:
        """A seed replaces the scenario's for sensors and forecasts, and goes back to the first episode.

        Without one, the random stream goes on, so no episode repeats the noise or forecast errors of an earlier one.
        An environment that was never seeded takes each episode's seed from the operating system, so that its copies
        differ however and whenever they were made.
        """
        self.close()
        episodes = self._job.episodes()
        has_period_ended = self._next_episode == len(episodes)
        self._is_seeded |= seed is not None or self.np_random_seed == _ASSIGNED_GENERATOR
        if seed is not None or has_period_ended:
            self._next_episode = 0

        if not self._is_seeded:
            seed = secrets.randbits(63)
        super().reset(seed=seed)
        if seed is not None:
            self._seed_errors(seed)
        elif has_period_ended:  # within the period, each episode has errors of its own already
            self._seed_errors(int(self.np_random.integers(2**63)))

        first, stop = episodes[self._next_episode]
        self._next_episode += 1
        self._first, self._score = first, self._job.new_score()
        self._master = self._open.enter_context(self._job.open_warmed(first, stop, [0, 0], self._score))
        self.observation = self._master.observe()
        """What a controller's `decide` would be given now."""
        return self._vector(self.observation), {}

    def _seed_errors(self, seed: int) -> None:
        seeded = {name: getattr(self._job, name).model_copy(update={"seed": seed}) for name in ("sensor", "forecast")}
        self._job = replace(self._job, **seeded)

    def __getstate__(self) -> dict[str, Any]:
        """A running FMU cannot be copied, so a copy has no episode until its own `reset`."""
        return vars(self) | {"_open": ExitStack(), "_master": None, "_score": None}

    def step(self, action: Vector) -> tuple[Vector, float, bool, bool, dict[str, Any]]:
        master = self._master
        if master is None or master.index == master.steps:
            raise RunError("the episode has ended or not begun. Call reset().")
        k, before, trace, truth = master.index, self.observation, master.trace, master.truth
        master.apply(self._as_action(action, before))
        self.observation = master.observe()
        kwh = trace[ENERGY].item(k) / JOULES_PER_KWH
        # The action shapes the temperature at the step's end, which counts against the next step's band.
        band = min(k + 1, len(truth) - 1)
        missed = float(band_violation(trace[END_TEMPERATURE][k], truth.lower[band], truth.upper[band]).sum())
        if truth.tank_band and (tank := self.observation.tank_temperature) is not None:
            missed += max(truth.tank_band[0] - tank, tank - truth.tank_band[1], 0)
        billed = self._job.billed(truth, trace, self._first)
        signal = (
            truth.signal if billed is truth else truth.signal[: len(billed)] + billed.price - truth.price[: len(billed)]
        )
        paid = cost_of_steps(trace, replace(billed, price=signal), master.step, slice(k, k + 1)).item()
        reward = -(paid + self._comfort_price * missed * master.step / HOUR)
        info: dict[str, Any] = {
            "cost": cost_of_steps(trace, billed, master.step, slice(k, k + 1)).item(),
            "energy_kwh": kwh,
        }
        ended = master.index == master.steps
        if ended:
            info["kpis"] = KpiCalculator(trace, billed, master.step).total()
            del info["kpis"]["controller_time_ms"]
            if self._score:
                info["boptest"] = self._score.result()
        return self._vector(self.observation), reward, False, ended, info

    def _as_action(self, action: Vector, seen: Observation) -> Action:
        """An action that has only the zones' entries leaves the tank and the battery to their default rules."""
        zones, devices = len(seen.temperature), self._has_tank + bool(self._battery)
        is_whole = np.size(action) == zones + devices
        shares = np.clip(checked_heat(action, zones + devices * is_whole), -1.0, 1.0)
        heat = np.maximum(shares[:zones], 0) * (-seen.capacity if seen.cooling else seen.capacity)
        tank = max(shares.item(zones), 0) * seen.capacity if is_whole and self._has_tank else None
        return Action(
            heat, tank, shares.item(-1) * 1000 * self._battery.power_kw if is_whole and self._battery else None
        )

    def _vector(self, seen: Observation) -> Vector:
        rows = seen.forecast(self._forecast_steps + 1)
        ahead = np.minimum(np.arange(1, self._forecast_steps + 1), len(rows) - 1)
        parts = [
            np.concatenate([seen.temperature, seen.lower, seen.upper, [seen.outdoor_temperature]]) - ZERO_CELSIUS,
            [seen.irradiance / 1000, seen.signal, seen.capacity / 1000, seen.cooling],
            [min(seen.power_limit / 1000, _BOUND), rows.clock[0] % DAY / HOUR, seen.time.weekday()],
            rows.outdoor_temperature[ahead] - ZERO_CELSIUS,
            rows.irradiance[ahead] / 1000,
            rows.signal[ahead],
            rows.lower[ahead].ravel() - ZERO_CELSIUS,
            rows.upper[ahead].ravel() - ZERO_CELSIUS,
        ]
        water = seen.tank_temperature, seen.emitter_temperature, seen.readings.get("supply_temperature")
        parts += [np.atleast_1d(each) - ZERO_CELSIUS for each in water if each is not None]
        parts += [] if seen.battery_charge is None else [[seen.battery_charge / JOULES_PER_KWH]]
        for name in self._powers:
            forecast = getattr(rows, name)
            parts.append(np.r_[seen.readings.get(name, forecast[0]), forecast[ahead]] / 1000)
        return np.concatenate(parts).astype(np.float32)

    def close(self) -> None:
        self._open.close()
        self._master = None
