"""The default rule of a hot-water tank."""

from harness.scenario.site import HotWater
from harness.units import HOUR, ZERO_CELSIUS

_PROPORTIONAL_BAND = 15.0
"""The shortfall in K at which the tank gets the whole capacity. It widens with steps above a quarter of an hour."""


class TankThermostat:
    """Reheats the tank whenever it is below its set-point, and gently, which keeps the supply temperature low."""

    def __init__(self, settings: HotWater, least_modulation: float, step: float) -> None:
        self._setpoint = settings.lower + settings.reserve + ZERO_CELSIUS
        self._least_modulation, self._band = least_modulation, _PROPORTIONAL_BAND * max(1, 4 * step / HOUR)

    def request(self, temperature: float, capacity: float, room_heat: float) -> float:
        """The heat in W to ask for. Together with the rooms' `room_heat`, it reaches the minimum part load."""
        if temperature >= self._setpoint:
            return 0.0
        share = min((self._setpoint - temperature) / self._band, 1)
        return max(share * capacity, self._least_modulation * capacity - room_heat)
