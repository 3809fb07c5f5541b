"""Outputs that are read after each exchange with the FMU, and not only once in a step."""

import numpy as np

from harness.fmi.model_description import MappedVariable, Port, Variable
from harness.fmi.variable_buffer import VariableBuffer
from harness.physical_units import Unit
from harness.plant.connection import Connection
from harness.units import Floats


def unconverted(*variables: Variable) -> Port:
    """A port that gives these variables in the FMU's own units."""
    return tuple(MappedVariable(each, Unit("", None)) for each in variables)


class StepMeans:
    """Averages outputs by the trapezoidal rule. Make it before the plant's first `sense`."""

    def __init__(self, connection: Connection, port: Port) -> None:
        self._instance, self._buffer = connection.instance, VariableBuffer(connection.instance, port)
        self._integral, self._last = np.zeros((2, len(port)))
        self._since = self._time = self._instance.time
        self._has_begun = False
        connection.meter.samplers.append(self._sample)

    def _sample(self) -> None:
        values, time = np.array(self._buffer.read()), self._instance.time
        if self._has_begun:
            self._integral += (time - self._time) * (self._last + values) / 2
        else:
            self._has_begun, self._since = True, time
        self._last, self._time = values, time

    def take(self) -> Floats:
        """Returns the means since the last call."""
        means = self._integral / (self._time - self._since)
        self._integral.fill(0)
        self._since = self._time
        return means
