"""A fixed list of an FMU's variables, read or written together in SI through one buffer."""

import ctypes
import math
from collections.abc import Callable

import numpy as np

from harness.errors import RunError
from harness.fmi.instance import WARNING, FmuInstance
from harness.fmi.model_description import Port, Value, Variable
from harness.units import Floats


class VariableBuffer:
    """Holds the variables of several ports in the array `values`. `parts` has a view of that array for each port."""

    def __init__(self, instance: FmuInstance, *ports: Port) -> None:
        points = [point for port in ports for point in port]
        self._instance = instance
        self._variables = [point.variable for point in points]
        self._scale = np.array([point.unit.scale for point in points], dtype=float)
        self._offset = np.array([point.unit.offset for point in points], dtype=float)
        self._converts = bool(np.any(self._scale != 1) or self._offset.any())
        self._raw = np.array([float(variable.start or 0) for variable in self._variables])
        self.values: Floats = self._raw * self._scale + self._offset if self._converts else self._raw
        self.parts: list[Floats] = np.split(self.values, np.cumsum([len(port) for port in ports[:-1]], dtype=int))
        self._get, self._set = self._access("Get") or self._get_each, self._access("Set") or self._set_each

    def _access(self, verb: str) -> Callable[[], int] | None:
        """Returns one FMI call that gets or sets the whole buffer, or None if there is no such call.

        It requires that all variables are doubles, and that FMI 3.0 arrays are complete and in order.
        """
        firsts = [variable for variable in self._variables if variable.position == 0]
        whole = [(first.reference, position) for first in firsts for position in range(first.size)]
        if not whole or whole != [(variable.reference, variable.position) for variable in self._variables]:
            return None
        if any(variable.type not in ("Real", "Float64") for variable in self._variables):
            return None
        references = (ctypes.c_uint * len(firsts))(*(first.reference for first in firsts))
        arguments = references, ctypes.c_size_t(len(firsts)), np.ctypeslib.as_ctypes(self._raw)
        if self._instance.interface.version == 2:
            return self._instance.bound(f"fmi2{verb}Real", *arguments)
        return self._instance.bound(f"fmi3{verb}Float64", *arguments, ctypes.c_size_t(len(whole)))

    def _get_each(self) -> int:
        self._raw[:] = self._instance.get(self._variables)
        return 0

    def _set_each(self) -> int:
        pairs = zip(self._variables, self._raw.tolist(), strict=True)
        self._instance.set({variable: _typed(variable, value) for variable, value in pairs})
        return 0

    def read(self) -> list[float]:
        """Reads the FMU into `values`, and returns a copy as a list, because short lists are faster to sum."""
        if not 0 <= (status := self._get()) <= WARNING:
            raise self._instance.failure(f"reading of {self._variables[0].name} and the outputs with it", status)
        if self._converts:
            np.multiply(self._raw, self._scale, out=self.values)
            self.values += self._offset
        numbers = self.values.tolist()
        if not math.isfinite(sum(numbers)):
            worst = int(np.argmax(np.abs(self.values)))
            raise RunError(
                f"The FMU returned {'NaN' if math.isnan(numbers[worst]) else numbers[worst]} for "
                f"{self._variables[worst].name} at {self._instance.time:.10g} s."
            )
        return numbers

    def write(self) -> None:
        """Writes `values` to the FMU."""
        if self._converts:
            np.subtract(self.values, self._offset, out=self._raw)
            self._raw /= self._scale
        if self._instance.before_write:
            self._instance.before_write()
        if not 0 <= (status := self._set()) <= WARNING:
            raise self._instance.failure(f"setting of {self._variables[0].name} and the inputs with it", status)


def _typed(variable: Variable, value: float) -> Value:
    if variable.is_real:
        return value
    return value >= 0.5 if variable.type == "Boolean" else round(value)
