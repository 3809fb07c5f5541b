"""A plant that records its inputs and outputs, so that a second model can be given the same inputs."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from harness.fmi.model_description import Port
from harness.fmi.variable_buffer import VariableBuffer
from harness.heartbeat import OUTSIDE_PLANT
from harness.plant import Building, Plant
from harness.study.job import SimulationJob
from harness.units import Floats
from harness.validation.testbed import Testbed


@dataclass(frozen=True)
class PlantLog:
    """The inputs and outputs of a run in SI units, with a row for each step."""

    step: float
    outdoor_temperature: Floats
    irradiance: Floats
    gains: Floats
    capacity: Floats
    request: Floats
    energy: Floats
    heat: Floats
    water: Floats
    """The tank's request before any power limit, and the demand for hot water."""
    start: list[Floats]
    """The watched signals before the first step."""
    watched: list[Floats]
    """The watched signals at the end of each step, while that step's inputs are still held."""


class RecordingPlant(Plant):
    def __init__(self, building: Building, step: float, steps: int, watch: Sequence[Port]) -> None:
        super().__init__(building, step, duration=steps * step)
        self._watched = VariableBuffer(self.connection.instance, *watch)
        self._rows: list[tuple[float | Floats, ...]] = []
        self._samples: list[list[Floats]] = []

    def _sample(self) -> None:
        self._watched.read()
        self._samples.append([part.copy() for part in self._watched.parts])

    def sense(
        self,
        outdoor_temperature: float,
        irradiance: float,
        cooling: bool = False,
        gains: Floats | None = None,
        columns: Mapping[str, float] | None = None,
    ) -> tuple[Floats, float]:
        temperature, capacity = super().sense(outdoor_temperature, irradiance, cooling, gains, columns)
        self._sensed = outdoor_temperature, irradiance, np.zeros(self.zones) if gains is None else gains, capacity
        if not self._samples:
            self._sample()
        return temperature, capacity

    def advance(self, heat: Floats, power_limit: float = math.inf) -> tuple[float, Floats | None]:
        energy, delivered = super().advance(heat, power_limit)
        limited_request = np.array(self.limited_request)
        arrived = limited_request if delivered is None else delivered.copy()
        water = np.array([self.water.tank_request, self.water.hot_water])
        self._rows.append((*self._sensed, limited_request, energy, arrived, water))
        self._sample()
        return energy, delivered

    def log(self) -> PlantLog:
        outdoor, irradiance, gains, capacity, request, energy, heat, water = map(
            np.array, zip(*self._rows, strict=True)
        )
        watched = [np.array(signal) for signal in zip(*self._samples[1:], strict=True)]
        return PlantLog(
            self.step, outdoor, irradiance, gains, capacity, request, energy, heat, water, self._samples[0], watched
        )


def closed_loop(testbed: Testbed, job: SimulationJob, watch: Sequence[Port]) -> PlantLog:
    """Records the job's first episode, run by the same master and controller as in a study."""
    building, (first, stop) = job.building, job.episodes()[0]
    controller = job.create_controller(stop - first)
    testbed.heartbeat[OUTSIDE_PLANT] = 0
    with RecordingPlant(building, job.period.step, stop - first, watch) as plant:
        job.master(plant, first, stop).run(controller, testbed.heartbeat)
        log = plant.log()
    testbed.heartbeat[OUTSIDE_PLANT] = 1
    return log
