"""What the zones' thermometers make of the true air temperatures."""

import math

import numpy as np

from harness.scenario.settings import SensorSettings
from harness.units import ZERO_CELSIUS, Floats


class SensorModel:
    def __init__(self, settings: SensorSettings, episode: int = 0) -> None:
        self._noise, self._resolution = settings.noise, settings.resolution
        self._generator = np.random.default_rng([settings.seed, episode]) if settings.noise else None
        self.deviation = math.hypot(settings.noise, settings.resolution / math.sqrt(12))

    def __call__(self, temperature: Floats) -> Floats:
        if self._generator is not None:
            temperature = temperature + self._generator.normal(0.0, self._noise, len(temperature))
        if self._resolution:
            marks = 1 / self._resolution  # dividing by 10 gives the very number that "22.6" is; times 0.1 does not
            temperature = np.rint((temperature - ZERO_CELSIUS) * marks) / marks + ZERO_CELSIUS
        return temperature
