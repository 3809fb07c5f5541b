"""A rule that nudges a heat pump's own control by the day-ahead prices."""

import math

import numpy as np

from harness.control.forecast import PUBLICATION
from harness.control.protocol import Setup
from harness.control.thermostat import OccupiedComfortBound
from harness.core.action import CheckedAction
from harness.core.observation import Observation
from harness.core.units import DAY, ZERO_CELSIUS
from harness.model.own_control import LARGEST_OFFSET, TANK_SETPOINTS, ControlInputs
from harness.scenario.controllers import PriceOffsetSettings

_ALWAYS_KNOWN = DAY - PUBLICATION
"""Day-ahead prices are known for at least so many seconds ahead."""
_CLEARLY_COLD = 0.1
"""Nothing is cut while a room is more than this many K below its band."""
_TANK_UNDERSHOOT = 0.5
"""A call for hot water may begin this many K below the tank's band, since the tank warms at once."""


class PriceOffset:
    """It raises the set-points while electricity is cheaper than in the hours ahead, and else lowers them.

    Of the heat pump it knows only the settings for hot water, which its display shows. The offset is also
    lowered by what the coldest room has to spare, and is never positive for any other reason than the price.
    """

    def __init__(self, settings: PriceOffsetSettings, setup: Setup) -> None:
        control = setup.known_model().own_control
        assert control
        self._settings = settings
        self._own_tank_setpoint = control.tank_setpoint
        self._tank_hysteresis = control.tank_hysteresis
        self._heats_tank_all_day = (0, DAY) in control.hot_water_times
        self._ahead = math.ceil(_ALWAYS_KNOWN / setup.step)
        self._bound = OccupiedComfortBound(setup.step)

    def decide(self, observation: Observation) -> CheckedAction:
        settings = self._settings
        ahead = observation.forecast(self._ahead)
        prices = ahead.signal
        advantage = float(prices.mean() - prices[0]) / (float(np.abs(prices).mean()) or 1.0)

        shift = min(max(settings.gain * advantage, -settings.largest_cut), settings.largest_boost)
        to_spare = float((observation.temperature - self._bound(observation)).min())
        offset = max(min(shift - to_spare - settings.trim, max(shift, 0)), -LARGEST_OFFSET)
        if (observation.temperature < observation.lower - _CLEARLY_COLD).any():
            offset = max(offset, 0.0)

        tank = 0.0
        if ahead.tank_band and observation.tank_temperature is not None and self._heats_tank_all_day:
            lower, upper = ahead.tank_band
            tank = min(lower + self._tank_hysteresis - _TANK_UNDERSHOOT, self._own_tank_setpoint)
            if prices[0] <= prices.min() and advantage > settings.tank_advantage:
                tank = max(tank, min(ZERO_CELSIUS + settings.tank_boost, upper))
            tank = min(max(tank, TANK_SETPOINTS[0]), TANK_SETPOINTS[1])
        return CheckedAction(None, inputs=ControlInputs(setpoint_offset=offset, tank_setpoint=tank).by_name())
