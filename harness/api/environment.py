"""A scenario as a Gymnasium environment, on the same loop and the same KPIs as every other controller."""

import secrets
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from numpy.typing import NDArray

from harness.api.agent_actions import AgentActions
from harness.core.channels import END_TEMPERATURE, ENERGY
from harness.core.conditions import band_violation
from harness.core.errors import InputError, RunError
from harness.core.observation import Observation
from harness.core.units import DAY, HOUR, JOULES_PER_KWH, ZERO_CELSIUS
from harness.devices import cost_of_steps
from harness.devices.measured import MeasuredDevice
from harness.master import Master
from harness.scenario.loading import Scenario
from harness.scenario.runs import expand
from harness.study.job import SimulationJob
from harness.study.kpis import KpiCalculator
from harness.study.plan import StudyPlan
from harness.system.progress import Progress

Vector = NDArray[np.float32]
_BOUND = 1e6
"""Gymnasium wants finite bounds; no observation in these units comes near this one."""
_ASSIGNED_GENERATOR = -1
"""Gymnasium's `np_random_seed` after a generator was assigned to `np_random`."""


def _first_job(scenario: Scenario, sets_inputs: bool) -> SimulationJob:
    """The job of the scenario's first building and comfort schedule. The agent takes the place of its controller."""
    runs = expand(scenario)
    run = next((each for each in runs if each.controller_settings.kind not in ("optimum", "native")), runs[0])
    plan = StudyPlan(scenario, [run], Progress(), driven_by_name=sets_inputs)
    job = plan.job(plan.planned_runs[0])

    building = job.building
    needs_agent = building.why_no_heat_request or building.mapping.left_to_controller
    if job.warm_up and needs_agent and not building.has_own_control:
        raise InputError(
            "make_env: a thermostat runs period.warm_up, so the building needs a control input, a capacity, and a "
            "constant for each other input under `inputs`. Give those, or remove the warm-up."
        )
    return replace(job, shows_outputs=True)


class BuildingEnv(gymnasium.Env[Vector, Vector]):
    """docs/python.md lists the entries of an observation, an action and `info`."""

    def __init__(
        self, scenario: Scenario, forecast_steps: int, comfort_price: float, input_names: Sequence[str] | None = None
    ) -> None:
        if forecast_steps < 0 or not comfort_price >= 0:
            raise InputError("make_env: forecast_steps and comfort_price cannot be negative.")
        self._forecast_steps = forecast_steps
        self._comfort_price = comfort_price

        self._job = _first_job(scenario, sets_inputs=input_names is not None)
        self._open = ExitStack()
        self._master: Master | None = None
        self._next_episode = 0
        self._is_seeded = False
        if "seed" in self._job.sensor.model_fields_set | self._job.forecast.model_fields_set:
            self.np_random = np.random.default_rng([self._job.sensor.seed, self._job.forecast.seed])

        self._devices = self._job.devices()
        self._actions = AgentActions(self._job.building, self._devices, input_names)
        self.action_space = self._actions.space
        self.observation_space = gymnasium.spaces.Box(-_BOUND, _BOUND, (self._observation_size(),), np.float32)

    def _observation_size(self) -> int:
        building = self._job.building
        zones = building.zones
        present = 3 * zones + 8
        ahead = self._forecast_steps * (2 * zones + 3)
        sensors = len(building.mapping.emitter_temperature + building.mapping.measured_supply_temperature)
        sensors += sum(len(device.agent_readings) for device in self._devices)
        return present + ahead + sensors + (self._forecast_steps + 1) * len(self._series_names)

    @property
    def _series_names(self) -> list[str]:
        return [each.series_name for each in self._devices if isinstance(each, MeasuredDevice) and each.has_series]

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
        self._first = first
        self._score = self._job.building.new_score()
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

        index = master.index
        master.apply(self._actions.action(action, self.observation))
        self.observation = master.observe()

        cost, signal_cost = self._costs(master, index)
        reward = -(signal_cost + self._comfort_price * self._discomfort(master, index) * master.step / HOUR)
        info: dict[str, Any] = {"cost": cost, "energy_kwh": master.trace[ENERGY].item(index) / JOULES_PER_KWH}

        has_ended = master.index == master.steps
        if has_ended:
            billed = self._job.billed(master.conditions, master.trace, self._first)
            info["kpis"] = KpiCalculator(master.trace, billed, master.step, self._devices).total()
            del info["kpis"]["controller_time_ms"]
            if self._score:
                info[self._job.building.score_name] = self._score.result()
        return self._vector(self.observation), reward, False, has_ended, info

    def _costs(self, master: Master, index: int) -> tuple[float, float]:
        """What a step cost at its price, and at the signal that controllers are asked to follow."""
        given = master.conditions.rows(index, index + 1)
        trace = master.trace.rows(index, index + 1)
        billed = self._job.billed(given, trace, self._first + index)
        at_signal = replace(billed, price=given.signal + (billed.price - given.price))
        return cost_of_steps(trace, billed, master.step).item(), cost_of_steps(trace, at_signal, master.step).item()

    def _discomfort(self, master: Master, index: int) -> float:
        """The action shapes the temperatures at the step's end, which count against the next step's band. [K]"""
        given = master.conditions
        row = min(index + 1, len(given) - 1)
        of_zones = band_violation(master.trace[END_TEMPERATURE][index], given.lower[row], given.upper[row])
        return float(of_zones.sum()) + sum(device.discomfort(self.observation) for device in self._devices)

    def _vector(self, seen: Observation) -> Vector:
        rows = seen.forecast(self._forecast_steps + 1)
        ahead = np.minimum(np.arange(1, self._forecast_steps + 1), len(rows) - 1)
        capacity = 0.0 if np.isnan(seen.capacity) else seen.capacity
        parts = [
            np.concatenate([seen.temperature, seen.lower, seen.upper, [seen.outdoor_temperature]]) - ZERO_CELSIUS,
            [seen.irradiance / 1000, seen.signal, capacity / 1000, seen.cooling],
            [min(seen.power_limit / 1000, _BOUND), rows.clock[0] % DAY / HOUR, seen.time.weekday()],
            rows.outdoor_temperature[ahead] - ZERO_CELSIUS,
            rows.irradiance[ahead] / 1000,
            rows.signal[ahead],
            rows.lower[ahead].ravel() - ZERO_CELSIUS,
            rows.upper[ahead].ravel() - ZERO_CELSIUS,
        ]

        water = (seen.emitter_temperature, seen.readings.get("supply_temperature"))
        parts += [self._readings(seen, are_electric=False)]
        parts += [np.atleast_1d(each) - ZERO_CELSIUS for each in water if each is not None]
        parts += [self._readings(seen, are_electric=True)]

        for name in self._series_names:
            forecast = rows.series(name)
            parts.append(np.r_[seen.readings.get(name, forecast[0]), forecast[ahead]] / 1000)
        return np.concatenate(parts).astype(np.float32)

    def _readings(self, seen: Observation, are_electric: bool) -> list[float]:
        devices = (device for device in self._devices if device.is_electric == are_electric)
        channels = (channel for device in devices for channel in device.agent_readings)
        return [channel.as_written(seen.readings[channel.name]) for channel in channels]

    def close(self) -> None:
        self._open.close()
        self._master = None
