"""Estimates how long a simulation will still take, from how fast it has gone of late."""

from collections import deque

_WINDOW = 120.0
"""The pace is that of about so many seconds, because a warm-up is often much faster than the run that follows."""
_LEAST_SPAN = 1.0


class Pace:
    """Follows a simulation of `total` steps. Times are in s. The time before its first step does not count."""

    def __init__(self, total: int | None) -> None:
        self._total = total
        self._seen: deque[tuple[float, int]] = deque()

    def note(self, time: float, step: int) -> None:
        """Takes the number of steps that are done at this time. A number that falls begins a new simulation."""
        seen = self._seen
        if seen and step < seen[-1][1]:
            seen.clear()
        if step and (not seen or step > seen[-1][1]):
            seen.append((time, step))
        while len(seen) > 2 and time - seen[1][0] > _WINDOW:
            seen.popleft()

    def seconds_left(self) -> float | None:
        """The time from the last step that was seen to the end, or None if that cannot be told."""
        if not self._total or not self._seen:
            return None
        (began, first), (now, last) = self._seen[0], self._seen[-1]
        if now - began < _LEAST_SPAN or last >= self._total:
            return None
        return (self._total - last) * (now - began) / (last - first)
