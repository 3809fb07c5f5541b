"""Keeps the mean electric power of a step within a limit, for a building with its own heat pump."""

import math

from harness.plant.drives import Drive
from harness.units import HOUR, Floats

_MEMORY = HOUR


class Limiter:
    """Scales a request by trying it on the building where its power answers at once, else by the COP seen lately."""

    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self.is_exact = drive.can_try and drive.response.power
        self._heat = self._energy = 0.0

    def observe(self, heat: float, energy: float, length: float) -> None:
        """Heat asked for and electric energy used, in J, over `length` seconds."""
        kept = math.exp(-length / _MEMORY) if heat > 0 else 1.0
        if heat > 0 or energy < self._energy:  # what is drawn after a stop belongs to the run before it
            self._heat, self._energy = kept * self._heat + heat, kept * self._energy + energy

    def scale(self, heat: Floats, allowed: float) -> float:
        """The largest share of the request that draws no more than `allowed` W."""
        if allowed <= 0 or not heat.any():
            return 0.0
        if self.is_exact:
            return self._search(heat, allowed)
        cop = self._heat / self._energy if self._heat > 0 and self._energy > 0 else 1.0
        return min(1.0, allowed * cop / heat.sum())

    def _power(self, heat: Floats) -> float:
        self._drive.apply(heat)
        return self._drive.meter.read()

    def _search(self, heat: Floats, allowed: float) -> float:
        """False position, exact at once for a constant COP, in turn with bisection, for a least modulation's jump."""
        low, high, at_low, at_high = 0.0, 1.0, 0.0, self._power(heat)
        if at_high <= allowed:
            return 1.0
        aim, bisect = allowed * (1 - 1e-10), False
        while high - low > 1e-6 and at_low < allowed * (1 - 1e-6):
            trial = low + (high - low) * (0.5 if bisect else (aim - at_low) / (at_high - at_low))
            if (power := self._power(trial * heat)) <= allowed:
                low, at_low = trial, power
            else:
                high, at_high = trial, power
            bisect = not bisect
        return low
