"""Gives spare capacity to a zone that stays cold at its share."""

import math

import numpy as np

from harness.control.zone_sizes import ZoneSizes, within_limits
from harness.core.observation import Observation
from harness.core.units import HOUR, Floats

_LEAST_PATIENCE = HOUR
"""A zone is watched for this long, or until its step response is steepest if that is later."""
_RECOVERY = 3
"""It needs no more heat if, at its present rate, it is back in its band within so many of these times."""
_ARRIVED = 0.8
"""More heat would help only if this part of what the zone asked for has arrived."""
_BUSY = 0.95
"""Capacity is spare while the zones get less than this part of it."""


class SpareCapacity:
    """Doubles a zone's most heat whenever it stays outside its band at that heat, while the heat pump has more to give.

    The shares follow how fast the zones warm, so a light room with a large heat loss gets too little from them. Like a
    radiator that was changed for a larger one, a zone keeps what it has gained, until the season changes.
    """

    def __init__(self, sizes: ZoneSizes, step: float, margin: float) -> None:
        zones = len(sizes.shares)
        lag = 0 if sizes.response is None else np.diff(sizes.response, axis=0, prepend=0).argmax(axis=0) + 1
        self._patience = np.maximum(math.ceil(_LEAST_PATIENCE / step), lag)
        self._limits = sizes.limits
        self._margin = max(margin, 0)
        self._cooling = False
        self._most, self._shortfall = np.zeros((2, zones))
        self._steps = np.zeros(zones, int)
        """For how many steps each zone has been watched."""
        self._first_shortfall, self._asked, self._arrived, self._spare = np.zeros((4, zones))
        self._factors = np.ones(zones)
        """By how much each zone's most heat has grown."""

    def most(self, usual: Floats, error: Floats, observation: Observation) -> Floats:
        """Each zone's most heat in W for this step, which is `usual` unless the zone has starved.

        `error` is by how many K each zone misses its set-point. Call `note` with the step's request afterwards.
        """
        if observation.cooling != self._cooling:
            self._cooling = observation.cooling
            self._factors.fill(1)
            self._steps.fill(0)

        self._shortfall = error - self._margin
        if self._steps.any():
            self._judge(observation)
        self._most = np.minimum(within_limits(self._factors * usual, self._limits), observation.capacity)
        return self._most

    def note(self, wanted: Floats, asked: Floats) -> None:
        """`wanted` is each zone's heat in W before the capacity is shared out, and `asked` is that heat after it."""
        is_watched = (self._shortfall > 0) & (wanted >= self._most) & (wanted > 0)
        begins = self._steps == 0
        self._steps = (self._steps + 1) * is_watched
        if is_watched.any():
            self._first_shortfall[begins] = self._shortfall[begins]
            self._asked[begins] = self._arrived[begins] = self._spare[begins] = 0
            self._asked += asked

    def _judge(self, observation: Observation) -> None:
        heat = np.abs(observation.last_heat)
        self._arrived += heat
        self._spare += _BUSY * observation.capacity - heat.sum()

        is_due = self._steps >= self._patience
        stays_cold = self._shortfall > np.maximum(_RECOVERY * (self._first_shortfall - self._shortfall), 0)
        highest = within_limits(np.full(len(heat), observation.capacity), self._limits)
        can_take_more = (self._arrived >= _ARRIVED * self._asked) & (self._most < highest)
        self._factors[is_due & stays_cold & can_take_more & (self._spare > 0)] *= 2
        self._steps[is_due] = 0
