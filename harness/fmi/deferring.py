"""Keeps co-simulation to the order of calls that FMI 2.0 and 3.0 prescribe: set, step, and only then get."""

from collections.abc import Sequence
from typing import Any

from harness.fmi.configuration import FmuConfiguration
from harness.fmi.model_description import Value, Variable
from harness.fmi.parameters import Assignments
from harness.fmi.retrying import RetryingInstance


class DeferringInstance(RetryingInstance):
    """Holds inputs back until the next step begins, so that no variable is ever read between a setting and a step.

    Until that step, outputs read as they were at the end of the last one, and inputs as they have been given.
    """

    def __init__(self, configuration: FmuConfiguration, time: float, for_trials: bool = False) -> None:
        super().__init__(configuration, time, for_trials)
        self._waiting: dict[tuple[str, int, int], tuple[Variable, Value]] = {}
        self._sent: dict[tuple[str, int, int], tuple[Variable, Value]] = {}
        self._has_stepped = False

    @property
    def shows_inputs(self) -> bool:
        return self._has_stepped and all(self._sent.get(address) == given for address, given in self._waiting.items())

    def set(self, assignments: Assignments) -> None:
        if self._running:
            self._waiting |= {variable.address: (variable, value) for variable, value in assignments.items()}
        else:
            super().set(assignments)

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        found = zip(variables, super().get(variables), strict=True)
        return [self._waiting.get(variable.address, (variable, value))[1] for variable, value in found]

    def step_to(self, time: float) -> None:
        if time <= self.time:
            return
        if self._waiting:
            super().set(dict(self._waiting.values()))
            self._sent |= self._waiting
            self._waiting.clear()
        super().step_to(time)
        self._has_stepped = True
