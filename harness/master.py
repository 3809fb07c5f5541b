"""The co-simulation loop: read the plant, ask the controller, advance, record."""

from collections.abc import MutableSequence
from time import perf_counter

import numpy as np

from harness.control.action import checked
from harness.control.protocol import Controller, ForecastProvider, Observation
from harness.plant import Plant
from harness.sensor import SensorModel
from harness.trace import Trace
from harness.units import Floats

STEP, OUTSIDE_PLANT = 0, 1
Heartbeat = MutableSequence[int]
"""Two numbers that another process can watch: the step under way, and 1 while the FMU's time limit is off."""


class Master:
    def __init__(
        self,
        plant: Plant,
        forecaster: ForecastProvider,
        step: float,
        steps: int,
        sensor: SensorModel,
        whole_state: bool,
    ) -> None:
        self.plant, self.forecaster, self.truth, self.sensor = plant, forecaster, forecaster.known, sensor
        self.step, self.steps, self.whole_state = step, steps, whole_state
        self.trace = Trace.empty(steps, plant.zones)
        self.index, self.last_heat, self.last_power = 0, np.zeros(plant.zones), 0.0

    def run(self, controller: Controller, heartbeat: Heartbeat) -> Trace:
        for k in range(self.steps):
            observation = self.observe()
            heartbeat[OUTSIDE_PLANT], began = 1, perf_counter()
            request = controller.decide(observation)
            self.trace.controller_time[k], heartbeat[OUTSIDE_PLANT] = perf_counter() - began, 0
            self.apply(request)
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
        if self.index < self.steps:
            self.trace.temperature[k], self.trace.capacity[k] = temperature, capacity
        else:
            self.trace.end_temperature[k] = temperature
        mass = self.plant.mass_temperature() if self.whole_state else None
        measured = self.sensor(temperature)
        return Observation(
            k, self.step, measured, capacity, cooling, self.last_heat, self.last_power, mass, self.forecaster
        )

    def apply(self, request: object) -> None:
        k, trace = self.index, self.trace
        trace.request[k] = asked = checked(request, self.plant.zones)
        heat: Floats = np.minimum(asked, 0.0) if self.truth.cooling.item(k) else np.maximum(asked, 0.0)
        energy, delivered = self.plant.advance(heat, self.truth.power_limit.item(k))
        trace.energy[k] = energy
        if delivered is not None:
            trace.delivered[k] = heat = delivered
        if self.plant.meters_heat:
            trace.total_heat[k] = self.plant.total_heat
        self.index, self.last_heat, self.last_power = k + 1, heat, energy / self.step
