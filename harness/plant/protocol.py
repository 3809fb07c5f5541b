"""What the master simulates: a system with named inputs and outputs. It knows no zones, devices or prices."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from harness.core.channels import Channel
from harness.core.units import Floats

_MICRO_STEP = 1e-3
"""A step of so many seconds updates a plant's outputs without noticeably changing a temperature."""


class Plant(Protocol):
    """A subclass gives `inputs`, `outputs`, `read` and `advance`. All values are in the units of their channels.

    The other methods are built on those. An FMU replaces them with direct calls, which resolve names only once.
    """

    inputs: Sequence[Channel]
    outputs: Sequence[Channel]

    @abstractmethod
    def read(self) -> Mapping[str, float]:
        """Returns the present value of each output, by its name."""

    @abstractmethod
    def advance(self, inputs: Mapping[str, float], seconds: float) -> None:
        """Sets these inputs, and lets so many seconds pass, which may be none. Other inputs keep their last values."""

    time: float = 0.0
    stop_time: float = math.inf
    update_outputs: Callable[[], None] | None = None
    """Brings the outputs up to date with the inputs, for a plant that does not do so by itself."""
    defers_inputs: bool = False
    """Whether it is known that inputs take effect only with the next step, so that no output shows them before."""

    def start(self, stop_time: float, write_inputs: Callable[[], None]) -> None:
        """Initialises the plant for a run until `stop_time` in s. `write_inputs` sets its first inputs."""
        self.stop_time = stop_time
        write_inputs()

    def step_to(self, time: float) -> None:
        """Advances to this time in s, with the inputs held."""
        self.advance({}, time - self.time)
        self.time = time

    def micro_step(self) -> None:
        """Takes a very short step, after which even a plant that updates only in a step shows its new outputs."""
        if self.time + _MICRO_STEP <= self.stop_time:
            self.step_to(self.time + _MICRO_STEP)

    def reader(self, names: Sequence[str], values: Floats) -> Callable[[], None]:
        """Returns a function that reads these outputs into the array `values`."""

        def read() -> None:
            outputs = self.read()
            values[:] = [outputs[name] for name in names]

        return read

    def writer(self, names: Sequence[str], values: Floats) -> Callable[[], None]:
        """Returns a function that sets these inputs from the array `values`."""
        return lambda: self.advance(dict(zip(names, values.tolist(), strict=True)), 0.0)

    def close(self) -> None:
        """Releases whatever the plant holds."""
