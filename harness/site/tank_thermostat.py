"""The default rule of a hot-water tank."""

from harness.scenario.site import HotWater
from harness.units import TUNED_STEP, ZERO_CELSIUS

_PROPORTIONAL_BAND = 15.0
"""The shortfall in K at which the tank gets the whole capacity. It widens with steps above a quarter of an hour."""


class TankThermostat:
    """Reheats the tank whenever it is below its set-point, and gently, which keeps the supply temperature low.

    A real thermostat notices a shower long before an hour is over. So a long step's request also replaces a part
    of the step's hot water: half of what is drawn after its first quarter of an hour. That is about what this rule
    replaces in the same time when it acts every quarter of an hour.
    """

    def __init__(self, settings: HotWater, least_modulation: float, step: float) -> None:
        quarters = max(1, step / TUNED_STEP)
        self._setpoint = settings.lower + settings.reserve + ZERO_CELSIUS
        self._least_modulation = least_modulation
        self._band = _PROPORTIONAL_BAND * quarters
        self._noticed_share = (1 - 1 / quarters) / 2

    def request(self, temperature: float, capacity: float, room_heat: float, hot_water: float = 0.0) -> float:
        """The heat in W to ask for. Together with the rooms' `room_heat`, it reaches the minimum part load.

        `hot_water` is the heat in W that is drawn in this step.
        """
        if temperature >= self._setpoint:
            return 0.0

        share = (self._setpoint - temperature) / self._band
        wanted = min(share * capacity + self._noticed_share * hot_water, capacity)
        return max(wanted, self._least_modulation * capacity - room_heat)
