"""The co-simulation loop: read the plant, ask the controller, advance the plant and the site, and record."""

from collections.abc import Mapping
from time import perf_counter

import numpy as np

from harness import trace as signals
from harness.control.action import checked_action
from harness.control.native import OWN_CONTROL
from harness.control.protocol import Controller, ForecastProvider, Observation
from harness.heartbeat import OUTSIDE_PLANT, STEP, Heartbeat
from harness.plant import Plant
from harness.scenario.site import SiteSettings
from harness.sensor import SensorModel
from harness.site import Site, TankThermostat
from harness.trace import Trace
from harness.units import Floats

_IDLE = 0.01
"""Under a model's own control, less heat than this share of the capacity is taken to be what is left from before."""


class Master:
    """Runs one episode of `steps` steps. With `whole_state`, controllers also see the zones' mass temperatures."""

    def __init__(
        self,
        plant: Plant,
        site: SiteSettings,
        forecaster: ForecastProvider,
        steps: int,
        sensor: SensorModel,
        whole_state: bool,
    ) -> None:
        self.plant, self.forecaster, self.truth, self.sensor = plant, forecaster, forecaster.known, sensor
        self.step, self.steps, self.whole_state = plant.step, steps, whole_state
        self.index, self.last_heat, self.last_power = 0, np.zeros(plant.zones), 0.0
        self.trace = trace = Trace(steps)
        self._temperature = np.full((steps + 1, plant.zones), np.nan)
        trace.signals[signals.TEMPERATURE] = self._temperature[:-1]
        trace.signals[signals.END_TEMPERATURE] = self._temperature[1:]
        self._request = trace.add(signals.REQUEST, plant.zones)
        self._delivered = trace.add(signals.DELIVERED, plant.zones, np.nan)
        self._capacity, self._energy = trace.add(signals.CAPACITY), trace.add(signals.ENERGY)
        self._further_outputs = [(trace.add(signal), read) for signal, read in plant.further_outputs.items()]
        self.site = Site(site, self.truth, self.step, trace)
        mapping = plant.building.mapping
        if mapping.tank_temperature:
            trace.add(signals.TANK_TEMPERATURE)
        if self.truth.hot_water is not None:
            trace.signals[signals.HOT_WATER] = self.truth.hot_water[:steps]
        self._tank_request = trace.add(signals.TANK_REQUEST) if mapping.tank_heat_flow else None
        self._thermostat = TankThermostat(site.hot_water, plant.building.least_modulation, self.step)

    def run(self, controller: Controller, heartbeat: Heartbeat) -> Trace:
        controller_time = self.trace.add(signals.CONTROLLER_TIME)
        for k in range(self.steps):
            observation = self.observe()
            heartbeat[OUTSIDE_PLANT], began = 1, perf_counter()
            answer = controller.decide(observation)
            controller_time[k], heartbeat[OUTSIDE_PLANT] = perf_counter() - began, 0
            self.apply(answer)
            heartbeat[STEP] += 1
        self.observe()
        return self.trace

    def observe(self) -> Observation:
        """Sets this step's weather and reads the plant. After the last step, it reads the final temperatures."""
        k, truth = min(self.index, self.steps - 1), self.truth
        cooling = truth.cooling.item(k)
        gains = None if truth.gains is None else truth.gains[k]
        columns = {name: column.item(k) for name, column in truth.columns.items()} if truth.columns else None
        weather = truth.outdoor_temperature.item(k), truth.irradiance.item(k)
        temperature, capacity = self.plant.sense(*weather, cooling, gains, columns)
        self._temperature[self.index] = temperature
        if self.index < self.steps:
            self._capacity[k] = capacity
        mass = self.plant.mass_temperature() if self.whole_state else None
        measured, last_heat, last_power = self.sensor(temperature), self.last_heat, self.last_power
        seen = Observation(k, self.step, measured, capacity, cooling, last_heat, last_power, mass, self.forecaster)
        if self.site.devices:
            seen.readings = self.site.readings(k)
        if self.plant.water.is_present:
            seen.tank_temperature, seen.emitter_temperature = self.plant.water.sense()
            if seen.tank_temperature is not None and self.index < self.steps:
                self.trace[signals.TANK_TEMPERATURE][k] = seen.tank_temperature
            if (supply := self.plant.water.supply_temperature()) is not None:
                seen.readings = {**seen.readings, "supply_temperature": supply}
        return seen

    def apply(self, answer: object) -> None:
        """Takes one step with what a controller's `decide` returned."""
        k = self.index
        self.plant.follows_own_control = is_native = answer is OWN_CONTROL
        asked, commands = checked_action(np.zeros(self.plant.zones) if is_native else answer, self.plant.zones)
        self._request[k] = asked
        heat: Floats = np.minimum(asked, 0.0) if self.truth.cooling.item(k) else np.maximum(asked, 0.0)
        if self.truth.hot_water is not None:
            commands = self._set_tank(k, commands, heat)
        power_limit = min(self.truth.power_limit.item(k), self.site.import_headroom(k))
        energy, delivered = self.plant.advance(heat, power_limit)
        self._energy[k] = energy
        if delivered is not None:
            self._delivered[k] = heat = delivered
        if is_native:
            heat = self._note_own_request(k, delivered)
        for values, read in self._further_outputs:
            values[k] = read()
        self.index, self.last_heat, self.last_power = k + 1, heat, energy / self.step
        if commands or self.site.devices:
            self.site.advance(k, commands, self.last_power)

    def _note_own_request(self, k: int, delivered: Floats | None) -> Floats:
        """The heat that arrived stands for the own control's request, which is NaN if the building reports none."""
        total, zones = self.plant.total_heat, self.plant.zones
        heat = np.full(zones, total / zones) if delivered is None else delivered
        is_idle = (-total if self.truth.cooling.item(k) else total) < _IDLE * self._capacity.item(k)
        self._request[k] = 0.0 if is_idle else heat
        return np.nan_to_num(heat)

    def _set_tank(self, k: int, commands: Mapping[str, float], heat: Floats) -> Mapping[str, float]:
        """Sets the demand for hot water and the tank's request. Returns the commands that are left for the site."""
        self.plant.water.hot_water = self.trace[signals.HOT_WATER].item(k)
        if self._tank_request is None:
            return commands
        others = dict(commands)
        if (request := others.pop("tank", None)) is None:
            temperature = self.trace[signals.TANK_TEMPERATURE].item(k)
            room_heat = max(heat.sum(), 0)
            request = self._thermostat.request(
                temperature, self._capacity.item(k), room_heat, self.plant.water.hot_water
            )
        self._tank_request[k], self.plant.water.tank_request = request, max(request, 0.0)
        return others
