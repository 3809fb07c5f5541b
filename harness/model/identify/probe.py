"""Short trials on a building, each from its start: the heat pump's capacity, and a least modulation that it hides."""

from collections.abc import Mapping

import numpy as np

from harness.model.heat_pump import Curve
from harness.model.identify.experiment import Design, Tick
from harness.plant import Building, Plant
from harness.units import ZERO_CELSIUS, Floats

_TINY, _AMPLE = 0.02, 0.8
"""Shares of the capacity."""
_HALVINGS = 9
MOST_INSTANCES = 2 * (_HALVINGS + 3) + 2


class Probe:
    def __init__(self, building: Building, design: Design, columns: Mapping[str, Floats], tick: Tick) -> None:
        self._building, self._design, self._tick = building, design, tick
        self._fed = {name: column.item(0) for name, column in columns.items()}

    def capacity(self, cooling: bool) -> Curve:
        """At every whole °C of the experiment's range."""
        low, high = self._design.outdoor_range(cooling)
        knots = np.linspace(low, high, round(high - low) + 1)
        with Plant(self._building, self._design.step) as plant:
            values = [plant.sense(knot, 0.0, cooling, None, self._fed)[1] for knot in knots.tolist()]
        self._tick()
        return Curve(knots, np.array(values))

    def least_modulation(self) -> float:
        """The building's stated one, unless its heat pump stays off at more than that."""
        least = self._building.least_modulation
        if least or self._building.wiring.kind != "heat_flow":
            return least
        # A limit in W is the largest share where the capacity is lowest, which may be at either end.
        for celsius in (-5, 10) if self._design.heats else (25, 35):
            found = self._threshold(celsius + ZERO_CELSIUS)
            if not found:
                break
            least = max(least, found)
        return least

    def _threshold(self, outdoor_temperature: float) -> float:
        idle = self._energy(0.0, outdoor_temperature)
        slope = (self._energy(_AMPLE, outdoor_temperature) - idle) / _AMPLE

        def runs(share: float) -> bool:
            return self._energy(share, outdoor_temperature) - idle > 0.5 * slope * share

        if slope <= 0 or runs(_TINY):
            return 0.0
        off, on = _TINY, _AMPLE
        for _ in range(_HALVINGS):
            middle = (off + on) / 2
            off, on = (off, middle) if runs(middle) else (middle, on)
        return on

    def _energy(self, share: float, outdoor_temperature: float) -> float:
        cooling, zones = not self._design.heats, self._building.zones
        with Plant(self._building, self._design.step) as plant:
            capacity = plant.sense(outdoor_temperature, 0.0, cooling, None, self._fed)[1]
            energy = plant.advance(np.full(zones, (-1 if cooling else 1) * share * capacity / zones))[0]
        self._tick()
        return energy
