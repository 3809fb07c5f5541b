"""How long-running work reports its progress. This class only logs; its subclasses draw a bar."""

import logging
from collections.abc import Sequence

_logger = logging.getLogger(__name__)
logging.getLogger("harness").addHandler(logging.NullHandler())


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

    def under_way(self, steps: Sequence[tuple[int, int | None]]) -> None:
        """Reports, for each simulation that is taking long, its present step and its number of steps if known."""

    def advance(self) -> None:
        """Counts one part of the activity as done."""
