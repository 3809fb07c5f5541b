"""Outputs that are followed through a step: their means, the rates of counters, and the samples of a score."""

import numpy as np

from harness.core.physical_units import Unit
from harness.core.units import Floats
from harness.fmi.model_description import MappedVariable, Port, Variable
from harness.plant.buffer import VariableBuffer
from harness.plant.building import Score
from harness.plant.connection import Connection


def unconverted(*variables: Variable) -> Port:
    """A port that gives these variables in the plant's own units."""
    return tuple(MappedVariable(each, Unit("", None)) for each in variables)


class StepMeans:
    """Averages outputs by the trapezoidal rule. Make it before the building's first `sense`."""

    def __init__(self, connection: Connection, port: Port) -> None:
        self._plant = connection.plant
        self._buffer = VariableBuffer(connection.plant, port)
        self._integral = np.zeros(len(port))
        self._last_values: Floats | None = None
        self._last_time = self._since = self._plant.time
        connection.meter.samplers.append(self._sample)

    def _sample(self) -> None:
        values = np.array(self._buffer.read())
        time = self._plant.time
        if self._last_values is None:
            self._since = time
        else:
            self._integral += (time - self._last_time) * (self._last_values + values) / 2
        self._last_values = values
        self._last_time = time

    def take(self) -> Floats:
        """Returns the means since the last call."""
        means = self._integral / (self._last_time - self._since)
        self._integral.fill(0)
        self._since = self._last_time
        return means

    def take_sum(self) -> float:
        return sum(self.take().tolist())


class CounterRates:
    """The mean rates over a step of outputs that count, such as heat meters. `step` is in s."""

    def __init__(self, connection: Connection, port: Port, step: float) -> None:
        self._buffer = VariableBuffer(connection.plant, port)
        self._step = step
        self._counted = [0.0] * len(port)

    def take(self) -> Floats:
        """Returns the rates since the last call. The first call only serves to take the readings."""
        counted = self._buffer.read()
        rates = [(now - before) / self._step for now, before in zip(counted, self._counted, strict=True)]
        self._counted = counted
        return np.array(rates)

    def take_sum(self) -> float:
        """The same for all counters together."""
        counted = self._buffer.read()
        rate = (sum(counted) - sum(self._counted)) / self._step
        self._counted = counted
        return rate


def score_from_now(connection: Connection, score: Score, step: float, is_running: bool) -> None:
    """Gives the score a sample now, or else when the plant starts, and then one after each exchange.

    Where exchanges are shorter than the score's interval and divide it, only those on its grid count.
    """
    plant = connection.plant
    tick = connection.meter.tick
    variables = connection.building.description.variables
    buffer = VariableBuffer(plant, unconverted(*(variables[name] for name in score.outputs)))
    is_finer = tick < score.interval and not score.interval % tick and not step % score.interval

    def sample() -> None:
        if not is_finer or not round(plant.time, 6) % score.interval:
            score.add(plant.time, buffer.read())

    connection.meter.samplers.append(sample)
    if is_running:
        sample()
