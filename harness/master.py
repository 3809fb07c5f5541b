"""The co-simulation loop: read the building, ask the controller, advance the building and the site, and record.

Every simulation goes through it. A study, an identification experiment, the recording of a model's own weather, a
replay and Gymnasium differ only in who chooses the inputs.
"""

import math
from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from harness.control.forecast import Forecaster
from harness.control.sensor import SensorModel
from harness.core import channels
from harness.core.action import OWN_CONTROL, CheckedAction, checked_action
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.trace import Trace
from harness.core.units import DAY, Floats
from harness.devices import Device, Episode, Site
from harness.plant import RunningBuilding
from harness.scenario.settings import ForecastSettings, SensorSettings
from harness.system.heartbeat import OUTSIDE_PLANT, STEP, Heartbeat

_IDLE = 0.01
"""Where no heat is requested, less than this share of the capacity is taken to be what is left from before."""


class Rule(NamedTuple):
    """A function as a controller."""

    decide: Callable[[Observation], Any]


class Master:
    """Runs one episode. `run` takes all its steps, or a caller takes each with `observe` and `apply`.

    Parameters
    ----------
    building : RunningBuilding
        It may have run before, in a warm-up.
    conditions : Conditions
        The true boundary conditions from the episode's first step on. Further rows serve for forecasts.
    steps : int, optional
        The length of the episode. By default it has a step for each row of `conditions`.
    devices : sequence of Device
        The site's devices. They keep any state from a warm-up.
    forecast : ForecastSettings, optional
        The errors of the forecasts. By default there are none.
    sensor : SensorModel, optional
        The errors of the zones' temperature sensors. By default there are none.
    shows_whole_state : bool
        Whether observations have the zones' mass temperatures.
    shows_outputs : bool
        Whether observations have the plant's outputs by name, which takes one more reading in each step.
    """

    def __init__(
        self,
        building: RunningBuilding,
        conditions: Conditions,
        *,
        steps: int | None = None,
        devices: Sequence[Device] = (),
        forecast: ForecastSettings | None = None,
        sensor: SensorModel | None = None,
        shows_whole_state: bool = False,
        shows_outputs: bool = False,
    ) -> None:
        self.building = building
        self.conditions = conditions
        self.step = building.step
        self.steps = len(conditions) if steps is None else steps
        self._forecaster = Forecaster(conditions, forecast or ForecastSettings())
        self._sensor = sensor or SensorModel(SensorSettings())
        self._shows_whole_state = shows_whole_state
        self._shows_outputs = shows_outputs

        self._sets_clock = bool(building.building.mapping.time_of_day)

        self.index = 0
        self.last_heat = np.zeros(building.zones)
        self.last_power = 0.0

        self.trace = Trace(self.steps)
        self.site = Site(devices, Episode(building, conditions, self.step, self.trace))
        self._add_channels()

    def _add_channels(self) -> None:
        trace = self.trace
        zones = self.building.zones
        self._temperature = np.full((self.steps + 1, zones), np.nan)
        trace.channels[channels.TEMPERATURE] = self._temperature[:-1]
        trace.channels[channels.END_TEMPERATURE] = self._temperature[1:]
        self._request = trace.add(channels.REQUEST, zones)
        self._delivered = trace.add(channels.DELIVERED, zones, np.nan)
        self._capacity = trace.add(channels.CAPACITY)
        self._energy = trace.add(channels.ENERGY)

        recorders = self.building.recorders
        self._recorders = [(trace.add(channel, width), read) for channel, (read, width) in recorders.items()]
        trace.channels = {channel: trace[channel] for channel in recorders} | trace.channels  # the columns' order

    def run(self, controller: Any, heartbeat: Heartbeat, until: Callable[[Observation], bool] | None = None) -> Trace:
        """Runs the controller to the episode's end, or `until` an observation meets that condition."""
        controller_time = self.trace.add(channels.CONTROLLER_TIME)
        for index in range(self.steps):
            observation = self.observe()
            if until and until(observation):
                return self.trace.rows(0, index)

            heartbeat[OUTSIDE_PLANT] = 1
            began = perf_counter()
            answer = controller.decide(observation)
            controller_time[index] = perf_counter() - began
            heartbeat[OUTSIDE_PLANT] = 0

            self.apply(answer)
            heartbeat[STEP] += 1

        self.observe()
        return self.trace

    def observe(self) -> Observation:
        """Sets this step's weather and reads the building. After the last step, it reads the final temperatures."""
        building = self.building
        given = self.conditions
        row = self.index if self.index < self.steps else self.steps - 1
        cooling = given.cooling.item(row)
        temperature, capacity = building.sense(
            given.outdoor_temperature.item(row),
            given.irradiance.item(row),
            cooling,
            None if given.gains is None else given.gains[row],
            {name: column.item(row) for name, column in given.columns.items()} if given.columns else None,
        )
        self._temperature[self.index] = temperature
        if self.index < self.steps:
            self._capacity[row] = capacity

        measured = self._sensor(temperature)
        mass = building.mass_temperature() if self._shows_whole_state else None
        observation = Observation(
            row, self.step, measured, capacity, cooling, self.last_heat, self.last_power, mass, self._forecaster
        )
        if self.site.devices or building.has_further_sensors:
            observation.readings = self.site.readings(row) | building.readings()
            observation.emitter_temperature = building.emitter_temperature()
        if self._shows_outputs:
            observation.outputs = building.outputs(measured if self._sensor.deviation else None)
        return observation

    def apply(self, answer: object) -> None:
        """Takes one step with what a controller's `decide` returned."""
        index = self.index
        building = self.building
        site = self.site
        action = answer if isinstance(answer, CheckedAction) else self._checked(answer)
        if action is OWN_CONTROL:
            building.hand_back()
        elif action.inputs:
            building.inputs.write(action.inputs)

        if self._sets_clock:
            building.write("time_of_day", self.conditions.clock.item(index) % DAY)
        power_limit = self.conditions.power_limit.item(index)
        if site.devices or action.commands:
            site.begin_step(index, action, self._capacity.item(index))
            power_limit = min(power_limit, site.import_headroom(index))

        energy, delivered = building.advance(action.heat, power_limit)
        self._record(action, energy, delivered)

        if site.devices:
            site.advance(index, action.commands, self.last_power)
        self.index = index + 1

    def _checked(self, answer: object) -> CheckedAction:
        action = checked_action(answer, self.building.zones, self.conditions.cooling.item(self.index))
        inputs = self.building.inputs
        if action.heat is None or action.inputs or not inputs.is_ready_for_heat:
            action.inputs = inputs.checked(action.inputs, asks_for_heat=action.heat is not None)
        return action

    def _record(self, action: CheckedAction, energy: float, delivered: Floats | None) -> None:
        index = self.index
        self._energy[index] = energy
        self.last_power = energy / self.step
        if delivered is not None:
            self._delivered[index] = delivered
        for values, read in self._recorders:
            values[index] = read()

        if action.heat is None:
            self._record_heat_as_request(delivered)
            if action.request is not None:
                self._request[index] = action.request
        else:
            self._request[index] = action.heat if action.request is None else action.request
            self.last_heat = action.heat if delivered is None else delivered

    def _record_heat_as_request(self, delivered: Floats | None) -> None:
        """Under the model's own control or named inputs there is no request, so the delivered heat is recorded as one.

        It is NaN if the building reports none.
        """
        index = self.index
        total = self.building.total_heat
        heat = np.full(self.building.zones, total / self.building.zones) if delivered is None else delivered
        moved = -total if self.conditions.cooling.item(index) else total
        self._request[index] = 0.0 if moved < _IDLE * self._capacity.item(index) else heat
        self.last_heat = heat if math.isfinite(total) else np.nan_to_num(heat)
