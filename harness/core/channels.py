"""The description of a named quantity, and the channels that every run's trace has. A device defines its own."""

import math
from dataclasses import dataclass

from harness.core.units import JOULES_PER_KWH, ZERO_CELSIUS


@dataclass(frozen=True)
class Channel:
    """One quantity over time: an input or an output of a plant, or a column of a trace."""

    name: str
    unit: str
    column: str | None = None
    """Its column in the series, if it is an additional one."""
    title: str = ""
    """What the report's plot calls it."""
    is_mean: bool = True
    """True if a value is the mean over its step, and False if it is a sample at the step's start."""
    is_si: bool = True
    """Whether its values are in SI, and so are written in °C and kWh. An FMU's own variables are left alone."""
    minimum: float = -math.inf
    maximum: float = math.inf
    is_whole_number: bool = False
    part_of: "Channel | None" = None
    """The total that it counts towards in `Trace.total`."""

    @property
    def written_unit(self) -> str:
        return {"K": "°C", "J": "kWh"}.get(self.unit, self.unit) if self.is_si else self.unit

    def as_written(self, value: float) -> float:
        """A value of this channel in the `written_unit`."""
        if self.written_unit == self.unit:
            return value
        return value - ZERO_CELSIUS if self.unit == "K" else value / JOULES_PER_KWH


TEMPERATURE = Channel("temperature", "K", is_mean=False)
"""The true air temperature of each zone at the start of the step."""
END_TEMPERATURE = Channel("end_temperature", "K", is_mean=False)
MASS_TEMPERATURE = Channel("mass_temperature", "K", is_mean=False)
"""The same for each zone's mass. Only validation records it."""
END_MASS_TEMPERATURE = Channel("end_mass_temperature", "K", is_mean=False)
REQUEST = Channel("request", "W")
"""The heat flow that the controller asked for, for each zone."""
DELIVERED = Channel("delivered", "W")
"""The heat flow that arrived in each zone. It is NaN where the building does not report it."""
TOTAL_HEAT = Channel("total_heat", "W")
"""The same for all zones together, which is all that some buildings report."""
DEVICE_REQUEST = Channel("device_request", "W")
"""The total of the heat that devices ask of the heat pump."""
DEVICE_HEAT = Channel("device_heat", "W")
"""The total of the heat that they get."""
CAPACITY = Channel("capacity", "W", is_mean=False)
ENERGY = Channel("energy", "J")
"""The electricity that the heat pump used in the step."""
GRID_POWER = Channel("grid_power", "W", "grid_w", "Grid power")
"""What crossed the meter, positive when buying. Only a site with electric devices has it."""
CONSUMPTION = Channel("consumption", "W")
"""What the heat pump and the site's loads drew together."""
SUPPLY_TEMPERATURE = Channel("supply_temperature", "K", "supply_temperature_c", "Supply")
SUPPLY_SETPOINT = Channel("supply_setpoint", "K", "supply_setpoint_c", "Supply set-point")
"""Only a heat pump with a control of its own, or with a supply temperature beside the zones' valves, has it."""
NET_HEAT = Channel("net_heat", "W", "room_heat_w", "Heat for the rooms")
"""The sum of the zones' heat, for a building whose water also carries heat from zone to zone."""
STARTS = Channel("starts", "", "starts", "Starts", is_si=False)
"""The number of the compressor's starts in the step, if the building counts them."""
IS_IDEAL = Channel("is_ideal", "")
"""1 in a step in which heat flows were set on a heat pump that really takes only its control's inputs, and else 0."""
STORED_VALUE = Channel("stored_value", "currency")
"""The worth of what the step added to the stored heat and charge. It needs a building whose equations are known."""
CONTROLLER_TIME = Channel("controller_time", "s")
