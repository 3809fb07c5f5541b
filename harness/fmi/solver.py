"""What model exchange asks of a solver for differential equations."""

from collections.abc import Callable
from typing import Any, Protocol

from harness.core.units import Floats

Function = Callable[[float, Any, Any], bool]
"""A callback that takes the time and pointers to the states and the result. False asks for a shorter step."""


class SolverError(Exception):
    """The solver has given up. The text is its own message."""


class Solver(Protocol):
    states: Floats
    """The solution at the time that `step` last returned. `restart` takes the initial values from here."""

    def __init__(
        self, states: int, indicators: int, derivatives: Function, indicator_values: Function, longest_step: float
    ) -> None: ...

    def restart(self, time: float, tolerance: float, nominals: Floats) -> None:
        """Forgets the past steps, as is needed after an event. The absolute tolerances are relative to `nominals`."""

    def step(self, until: float) -> tuple[float, bool]:
        """Takes one step, at most to `until`. Returns the time reached, and whether an indicator changed sign there."""

    def free(self) -> None:
        """Releases the solver's memory."""
