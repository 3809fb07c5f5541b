"""Steps a plant, and measures the electric energy and the heat on the way."""

import math
from collections.abc import Callable

import numpy as np

from harness.core.units import Floats
from harness.plant.buffer import VariableBuffer
from harness.plant.mapping import VariableMapping
from harness.plant.protocol import Plant


class EnergyMeter:
    """Integrates power and heat by the trapezoidal rule, with exchanges that are at most `tick` seconds apart.

    If the FMU has an energy counter, the electricity is read from that instead.
    """

    def __init__(self, plant: Plant, mapping: VariableMapping, tick: float) -> None:
        self.plant = plant
        self.tick = tick
        self._buffer = VariableBuffer(plant, mapping.energy, mapping.power, mapping.delivered_heat)
        self.heat = self._buffer.parts[2]
        self._counters = len(mapping.energy)
        self._first_heat = self._counters + len(mapping.power)
        self._sums = np.zeros_like(self._buffer.values)
        self._counted = self._time = 0.0
        self.has_flows = bool(mapping.power or mapping.delivered_heat)
        self.per_heat = 0.0
        """The electric power per W of delivered heat, if the scenario's COP table replaces a heat pump, and else 0."""
        self.stale = False
        """Whether the values read after setting an input are still those from before."""
        self.varies = False
        """Whether power or heat has ever moved while the inputs were held."""
        self.before_next_exchange: Callable[[], None] | None = None
        """It is called once, when the inputs are set and the outputs are up to date, and is then forgotten."""
        self.samplers: list[Callable[[], None]] = []
        """Each is called when the plant has started, and after every exchange of `run_to`."""

    @property
    def takes_micro_steps(self) -> bool:
        """Whether the plant's outputs are brought up to date by a very short step."""
        return self.plant.update_outputs == self.plant.micro_step

    def _begin_exchange(self) -> None:
        if self.plant.update_outputs:
            self.plant.update_outputs()
        if self.before_next_exchange:
            self.before_next_exchange()
            self.before_next_exchange = None

    def read(self) -> float:
        """Returns the present electric power in W, and updates `heat`."""
        if self.plant.update_outputs:
            self.plant.update_outputs()
        numbers = self._buffer.read()
        if self.per_heat:
            return self.per_heat * sum(numbers[self._first_heat :])
        return sum(numbers[self._counters : self._first_heat])

    def zero(self) -> None:
        """Starts measuring from the FMU's present time and the present reading of its energy counter."""
        self._counted = sum(self._buffer.read()[: self._counters])
        self._time = self.plant.time

    @property
    def energy(self) -> float:
        """The electric energy in J since the step began."""
        if self.per_heat:
            return self.per_heat * sum(self.heat_sums.tolist())
        if self._counters:
            return sum(self._buffer.values[: self._counters].tolist()) - self._counted
        return sum(self._sums[: self._first_heat].tolist())

    @property
    def heat_sums(self) -> Floats:
        """The heat in J since the step began, for each variable of `delivered_heat`."""
        return self._sums[self._first_heat :]

    def run_to(self, time: float) -> None:
        """Advances the FMU to this time in s with its inputs held, and integrates power and heat on the way."""
        self._begin_exchange()
        read = self._buffer.read
        step_to = self.plant.step_to
        start = self._time
        count = max(1, math.ceil((time - self._time) / self.tick - 1e-6))
        length = (time - start) / count
        samples = [read()]
        for done in range(1, count + 1):
            step_to(time if done == count else start + length * done)
            samples.append(read())
            for sample in self.samplers:
                sample()
        table = np.array(samples)
        self.varies = self.varies or bool((table[1:, self._counters :] != table[0, self._counters :]).any())
        self._sums += length * (table[1:].sum(axis=0) + (0 if self.stale else (table[0] - table[-1]) / 2))
        self._time = time

    def close_step(self) -> tuple[float, Floats]:
        """Returns the step's electric energy and heat in J, and resets both for the next step."""
        totals = self.energy, self.heat_sums.copy()
        self._counted = sum(self._buffer.values[: self._counters].tolist())
        self._sums.fill(0)
        return totals

    def run_whole_step(self, time: float) -> tuple[float, Floats]:
        """Takes a whole step in one exchange. Returns the counter's energy in J, and the mean heat flows in W."""
        counters = self._counters
        read = self._buffer.read
        self._begin_exchange()
        before = read()
        self.plant.step_to(time)
        after = read()
        heat = self.heat.copy()
        if before[counters:] != after[counters:] and not self.stale:
            self.varies = True
            heat = (heat + before[self._first_heat :]) / 2
        counted = sum(after[:counters])
        energy = counted - self._counted
        self._counted = counted
        self._time = time
        return energy, heat
