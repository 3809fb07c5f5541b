"""What happened in a run, as named channels with a row for each step.

The master, the building and each device add the channels that they have. KPIs, the series and the report look them up
by name, so a new channel needs no change to any of those.
"""

from collections.abc import Sequence

import numpy as np

from harness.core.channels import Channel
from harness.core.units import Floats


class Trace:
    """`trace[ENERGY]` is the array of a channel. Look it up once, before a loop over the steps.

    Parameters
    ----------
    steps : int
        The number of rows.
    """

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.channels: dict[Channel, Floats] = {}

    def add(self, channel: Channel, width: int | None = None, fill: float = 0.0) -> Floats:
        """Adds a channel with one value in each step, or with `width` values. Returns the array to write into."""
        self.channels[channel] = np.full(self.steps if width is None else (self.steps, width), fill)
        return self.channels[channel]

    def __getitem__(self, channel: Channel) -> Floats:
        return self.channels[channel]

    def __contains__(self, channel: Channel) -> bool:
        return channel in self.channels

    def __len__(self) -> int:
        return self.steps

    def get(self, channel: Channel) -> Floats | None:
        return self.channels.get(channel)

    def total(self, whole: Channel) -> Floats | None:
        """The sum of the channels that are `part_of` this one, or None if the trace has none."""
        parts = [values for channel, values in self.channels.items() if channel.part_of is whole]
        return np.sum(parts, axis=0) if parts else None

    @property
    def additional(self) -> list[Channel]:
        """The channels that get a column and a plot beyond those that every run has."""
        return [channel for channel in self.channels if channel.column]

    def rows(self, start: int, stop: int | None = None) -> "Trace":
        """A view of the rows from `start` up to `stop`."""
        part = Trace(len(range(self.steps)[start:stop]))
        part.channels = {channel: values[start:stop] for channel, values in self.channels.items()}
        return part

    @classmethod
    def joined(cls, parts: Sequence["Trace"]) -> "Trace":
        """The traces of consecutive episodes as one."""
        if len(parts) == 1:
            return parts[0]
        whole = cls(sum(map(len, parts)))
        whole.channels = {channel: np.concatenate([part[channel] for part in parts]) for channel in parts[0].channels}
        return whole
