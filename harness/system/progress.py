"""How long-running work reports its progress. This class only logs; its subclasses draw a bar."""

import logging
from collections.abc import Sequence
from typing import NamedTuple

_logger = logging.getLogger(__name__)
logging.getLogger("harness").addHandler(logging.NullHandler())


class RunProgress(NamedTuple):
    """How far a simulation has come."""

    step: int
    total: int | None = None
    """Its number of steps, if that is known."""
    seconds_left: float | None = None
    """How long it will still take at its present pace, if that is known."""

    @property
    def share(self) -> float:
        return min(self.step / self.total, 1) if self.total else 0.0


class Progress:
    def say(self, line: str) -> None:
        """Reports a fact about the study, such as its compiler or its data."""
        _logger.info("%s", line)

    def warn(self, line: str) -> None:
        """Reports something that weakens the results."""
        _logger.warning("%s", line)

    def begin(self, activity: str, total: int | None = None) -> None:
        """Starts an activity of `total` parts, and ends the one before it."""
        _logger.info("%s", activity)

    def under_way(self, runs: Sequence[RunProgress]) -> None:
        """Reports how far each simulation has come that is taking long."""

    def advance(self) -> None:
        """Counts one part of the activity as done."""
