"""Two numbers by which a worker process shows its progress to the process that watches its time limit."""

from collections.abc import MutableSequence

Heartbeat = MutableSequence[int]
STEP = 0
"""The index of the number of the step that is under way."""
OUTSIDE_PLANT = 1
"""The index of a flag that is 1 while no FMU is being called, so that the FMU's time limit does not apply."""
