"""The zones' temperature sensors, with Gaussian noise and a finite resolution."""

import math

import numpy as np

from harness.core.units import ZERO_CELSIUS, Floats
from harness.scenario.settings import SensorSettings


class SensorModel:
    def __init__(self, settings: SensorSettings, episode: int = 0) -> None:
        self._noise = settings.noise
        self._resolution = settings.resolution
        self._generator = np.random.default_rng([settings.seed, episode]) if settings.noise else None
        self.deviation = math.hypot(settings.noise, settings.resolution / math.sqrt(12))

    def __call__(self, temperature: Floats) -> Floats:
        if self._generator is not None:
            temperature = temperature + self._generator.normal(0.0, self._noise, len(temperature))
        if self._resolution:
            # 226 / 10 is exactly the float 22.6, and 226 * 0.1 is not, so this divides.
            per_kelvin = 1 / self._resolution
            temperature = np.rint((temperature - ZERO_CELSIUS) * per_kelvin) / per_kelvin + ZERO_CELSIUS
        return temperature
