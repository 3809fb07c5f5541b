"""The numbers of the optimal control problem of one horizon, whichever solver takes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.control.mpc.grid import GridData
from harness.control.mpc.heat_pump_data import RunningData, SupplyData
from harness.core.units import Floats
from harness.devices.planner import Planner
from harness.model import StateSpace


class PartLoadCost(NamedTuple):
    """The extra cost of a COP that falls with the load. The load is the total heat in kW after a first-order lag."""

    power: Floats
    """The electric power in kW that each step's load adds, per kW²."""
    decay: float
    """The weight of the previous step's load in this step's."""
    now: float
    """The load before the first step."""
    greatest: float
    """The greatest load to expect."""


class TerminalData(NamedTuple):
    """What the state at the horizon's end is worth."""

    state: Floats
    """For each unit of the building's state."""
    credit: Floats
    """The same, as the worth of moving 1 kW for each step and zone."""
    stores: Mapping[str, float]
    """For each unit of a device's state, by the name of that state in the problem."""


@dataclass(slots=True)
class ProblemData:
    """The arrays have a row for each step of the horizon. Heat is in kW, and money in multiples of `unit`.

    Each zone has two comfort bounds. The margin of a bound is the distance in K by which the air temperature is on the
    comfortable side of it at the end of a step. A negative margin is a violation.
    """

    system: StateSpace
    """The building's model for one step."""
    state: Floats
    disturbance: Floats
    """What the weather and the internal gains add to the state in each step."""
    bounds: Floats
    """The zones' lower bounds and then their negated upper bounds, so that the margins are `[T, -T] - bounds`."""
    cost: Floats
    """The cost of moving 1 kW of heat throughout the step."""
    capacity: Floats
    """The most heat that the heat pump can move within the power limit."""
    sign: Floats | None
    """1 where the heat pump heats and -1 where it cools. It is None if it only heats."""
    comfort_price: float
    """The cost of 1 K outside the band, in one zone at the end of one step."""
    unit: float
    """What 1 kW of electricity costs for a step at the price level, in the signal's currency."""
    zone_limit: Floats | None
    """The most heat that each zone can take, where valves or emitters limit it."""
    move_penalty: float
    """The price of the square of a change in a zone's heat, in the signal's currency per kW²."""
    last_heat: Floats
    """The heat into each zone in the step before the horizon."""
    price: Floats
    """The cost of buying 1 kW of electricity throughout the step."""
    power_per_heat: Floats
    """1/COP, which is that at the full load if there is a running power. `cost` is this times `price`."""
    load: PartLoadCost | None = None
    supply: SupplyData | None = None
    running: RunningData | None = None
    heater: Floats | None = None
    """The part of `capacity` that is a back-up heater's."""
    given_power: Floats | None = None
    """The heat pump's power, if that has been planned already, so that only the electric devices remain."""
    planners: Sequence[Planner] = ()
    """Those of the devices. Each holds its own numbers for this horizon."""
    grid: GridData | None = None
    terminal: TerminalData | None = None

    @property
    def zones(self) -> int:
        return self.system.zones

    def net_cost(self) -> Floats:
        """The cost of moving 1 kW, less its terminal value. It has a column for each zone if there is such a value."""
        return self.cost if self.terminal is None else self.cost[:, None] - self.terminal.credit

    def max_heat(self) -> Floats:
        """The upper bound on the heat of each step and zone, in one flat array."""
        if self.zone_limit is None:
            return self.capacity.repeat(self.zones)
        return np.minimum(self.capacity[:, None], self.zone_limit).ravel()

    def signed(self, heat: Floats) -> Floats:
        """The heat flows into the zones, from the positive amounts that the heat pump moves."""
        return heat if self.sign is None else heat * self.sign[:, None]
