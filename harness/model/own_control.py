"""The settings of a heat pump's own control, and the inputs through which others can nudge it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from harness.core.units import DAY, ZERO_CELSIUS, Bools, Floats, Ints

NO_HEATING = ZERO_CELSIUS
"""The supply set-point that stands for no heating. [K]"""
LOWEST_SUPPLY = ZERO_CELSIUS + 20
"""An external supply set-point below this stands for no heating. [K]"""
LARGEST_OFFSET = 3.0
TANK_SETPOINTS = ZERO_CELSIUS + 40, ZERO_CELSIUS + 60
"""The lowest and the highest set-point that can be sent for the tank. [K]"""
BLOCKED, NORMAL, RAISED, RAISED_FURTHER = 1, 2, 3, 4
"""The states of SG Ready."""


class ControlInputs(NamedTuple):
    """What is sent to the heat pump, under the names of the model's inputs. A set-point of 0 is not sent. [K]"""

    supply_temperature: float = 0.0
    setpoint_offset: float = 0.0
    sg_ready: float = NORMAL
    tank_setpoint: float = 0.0

    def by_name(self) -> dict[str, float]:
        values = self._asdict()
        for name in ("supply_temperature", "tank_setpoint"):
            values[f"use_{name}"] = float(values[name] > 0)
            if not values[name]:
                del values[name]
        return values


@dataclass(frozen=True, eq=False, kw_only=True)
class OwnControl:
    """docs/installed-heat-pump.md describes the control. Temperatures are in K, times in s, and powers in W."""

    room_setpoint: float
    curve_slope: float
    curve_shift: float
    room_influence: float
    heating_limit: float
    smoothing_time: float
    night_setback: float
    night: tuple[float, float]
    """The times of day at which the night begins and ends."""

    tank_setpoint: float
    tank_hysteresis: float
    highest_tank_setpoint: float
    hot_water_times: tuple[tuple[float, float], ...]
    tank_share: float
    """The share of the capacity with which the tank is heated."""
    cold_water: float
    tap_water: float
    """A tank that is cooler than this gives less heat than the demand, and none at `cold_water`."""

    room_raises: tuple[float, float]
    tank_raises: tuple[float, float]
    """How far SG Ready's two raised states lift the set-points."""
    longest_block: float
    most_blocked_in_a_day: float

    least_modulation: float
    start_degree_minutes: float
    heater_degree_minutes: float
    least_on: float
    least_off: float
    heater: float
    standby: float
    start_loss: float
    """A start wastes the electricity of so many seconds at the minimum part load."""

    valve_setpoint: float
    window_setpoint: float
    window_conductance: Floats
    """Each zone's conductance to outdoors while its windows are wide open. [W/K]"""

    def curve(self, aim: Any, smoothed_outdoor: Any, room: Any) -> Any:
        """The supply set-point for the room set-point `aim`, before any limit. It takes arrays or CasADi's symbols."""
        return aim + self.curve_shift + self.curve_slope * (aim - smoothed_outdoor) + self.room_influence * (aim - room)

    def is_night(self, clock: Ints) -> Bools:
        begin, end = self.night
        return (clock - begin) % DAY < (end - begin) % DAY
