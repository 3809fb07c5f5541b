"""A fixed list of a plant's variables, read or written together in SI through one array."""

import math

import numpy as np

from harness.core.errors import RunError
from harness.core.units import Floats
from harness.fmi.model_description import Port
from harness.plant.protocol import Plant


class VariableBuffer:
    """Holds the variables of several ports in the array `values`. `parts` has a view of that array for each port."""

    def __init__(self, plant: Plant, *ports: Port) -> None:
        points = [point for port in ports for point in port]
        self._plant = plant
        self._names = [point.variable.name for point in points]

        self._scale = np.array([point.unit.scale for point in points], dtype=float)
        self._offset = np.array([point.unit.offset for point in points], dtype=float)
        self._converts = bool(np.any(self._scale != 1) or self._offset.any())

        self._raw = np.array([float(point.variable.start or 0) for point in points])
        self.values: Floats = self._raw * self._scale + self._offset if self._converts else self._raw
        self.parts: list[Floats] = np.split(self.values, np.cumsum([len(port) for port in ports[:-1]], dtype=int))
        self._get = plant.reader(self._names, self._raw)
        self._set = plant.writer(self._names, self._raw)

    def read(self) -> list[float]:
        """Reads the plant into `values`, and returns a copy as a list, because short lists are faster to sum."""
        self._get()
        if self._converts:
            np.multiply(self._raw, self._scale, out=self.values)
            self.values += self._offset

        numbers = self.values.tolist()
        if not math.isfinite(sum(numbers)):
            worst = int(np.argmax(np.abs(self.values)))
            raise RunError(
                f"The FMU returned {'NaN' if math.isnan(numbers[worst]) else numbers[worst]} for "
                f"{self._names[worst]} at {self._plant.time:.10g} s."
            )
        return numbers

    def write(self) -> None:
        """Writes `values` to the plant."""
        if self._converts:
            np.subtract(self.values, self._offset, out=self._raw)
            self._raw /= self._scale
        self._set()
