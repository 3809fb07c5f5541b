"""Turns what a controller observes into the numbers of its optimal control problem, whichever solver takes them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.conditions import Conditions
from harness.control.mpc.device_data import (
    KILO,
    BatteryData,
    DeviceDataBuilder,
    GridData,
    RunningData,
    SupplyData,
    TankData,
    has_devices,
)
from harness.control.protocol import Observation, Setup
from harness.errors import RunError
from harness.model import HeatPumpPerformance, StateSpace
from harness.model.state_estimator import StateEstimator
from harness.units import HOUR, Floats

_COMFORT_PRICE = 1000.0
"""The default price of 1 K outside the band in one zone for a quarter of an hour, as a multiple of the price level."""
_HIGHEST_COMFORT_PRICE = 1e6
"""In the same unit. Beside a higher one, the prices of electricity would be lost in rounding."""
TIE_BREAK = 1e-5
"""This multiple of the price level is added to every price, so that free electricity is not wasted."""
_MIN_COST = 0.1
"""Heat at no load costs at least this share of heat at the usual load. A steep COP slope could make it negative."""


class PartLoadCost(NamedTuple):
    """The extra cost of a COP that falls with the load. The load is the total heat in kW after a first-order lag."""

    power: Floats
    """The electric power in kW that each step's load adds, per kW²."""
    kept: float
    """The weight of the previous step's load in this step's."""
    now: float
    """The load before the first step."""
    reach: float
    """The greatest load to expect."""


class TerminalData(NamedTuple):
    """What the state at the horizon's end is worth."""

    state: Floats
    """For each unit of the building's state."""
    credit: Floats
    """The same, as the worth of moving 1 kW for each step and zone."""
    tank: float
    """For each K."""
    charge: float
    """For each kW × step in the battery."""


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
    load: PartLoadCost | None
    move_penalty: float
    """The price of the square of a change in a zone's heat, in the signal's currency per kW²."""
    last_heat: Floats
    """The heat into each zone in the step before the horizon."""
    price: Floats
    """The cost of buying 1 kW of electricity throughout the step."""
    power_per_heat: Floats
    """1/COP, which is that at the full load if there is a running power. `cost` is this times `price`."""
    supply: SupplyData | None = None
    running: RunningData | None = None
    tank: TankData | None = None
    battery: BatteryData | None = None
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


class ProblemBuilder:
    """Follows the building's state from step to step, and builds the data of the problem for the steps ahead."""

    def __init__(
        self,
        setup: Setup,
        comfort_price: float | None,
        least_modulation: float,
        move_penalty: float = 0.0,
        tank_margin: float | None = None,
    ) -> None:
        if setup.model is None:
            raise RunError("MPC and the optimum need a model of the building, and this run has none.")
        self.model, self._step = setup.model, setup.step
        self.estimator = StateEstimator(setup.model, setup.step, setup.sensor_deviation)
        self._comfort_price, self._least_modulation, self._move_penalty = comfort_price, least_modulation, move_penalty
        self._price_level = self._load = 0.0
        self.devices = DeviceDataBuilder(setup, setup.model, tank_margin) if has_devices(setup) else None

    def observe(self, observation: Observation, ahead: Conditions) -> None:
        """Updates the state. Call it once in every step, with a forecast of any length."""
        self._last_heat = last_heat = self.estimator.last_heat(observation.last_heat)
        if part_load := self._performance(observation.cooling).part_load:
            kept = part_load.kept(self._step)
            self._load = kept * self._load + (1 - kept) * abs(last_heat.sum()) / KILO
        self._observation, measured = observation, (observation.temperature, observation.mass_temperature)
        self._state = self.estimator.update(*measured, last_heat, ahead, observation.emitter_temperature)

    def build(self, capacity_now: float, ahead: Conditions, steps: int) -> ProblemData:
        """The problem of the first `steps` rows of `ahead`.

        A step's end is held to the band of the next row. Where `ahead` has no such row, no band applies.
        """
        cop, full = self.model.heat_pump(ahead)
        heating = self.model.heating
        if not heating.modulation:  # with one, the stated capacity is not the true one
            full[0] = capacity_now
        devices = self.devices
        limited_cop = devices.cop_at_limit(ahead, self._state, cop, full) if devices else cop
        power_limit = ahead.power_limit
        if heating.running_power:
            power_limit = np.maximum(power_limit - heating.running_power * ~ahead.cooling, 0)
        capacity = np.minimum(full, limited_cop * power_limit)
        capacity[capacity < self._least_modulation * full] = 0.0
        if devices and ahead.import_limit < math.inf:
            headroom = devices.import_headroom(self._observation, ahead)
            running_power = heating.running_power * ~ahead.cooling
            cop_at_least_load = devices.cop_at_heat(ahead, self._state, cop, self._least_modulation * full)
            capacity[cop_at_least_load * (headroom - running_power) < self._least_modulation * full] = 0.0
        level = self._updated_price_level(ahead.signal)
        price = ahead.signal / level + TIE_BREAK
        grid = devices.grid(self._observation, ahead.rows(0, steps), level) if devices else None
        # Where using power earns money, a cost that is convex in the heat would turn concave.
        is_paid = (
            price[:steps] < 0
            if grid is None
            else (price[:steps] < 0) | ((grid.feed_in < 0) & (grid.pv > grid.household))
        )
        per_heat, cost, load = 1 / cop[:steps], price[:steps] / cop[:steps], None
        performance = self._performance(ahead.cooling.item(0))
        if part_load := performance.part_load:
            # There, and in the other mode, the usual COP is kept.
            slope = ~is_paid * (ahead.cooling[:steps] == ahead.cooling[0]) * part_load.slope
            per_heat = np.maximum(per_heat - slope * part_load.usual, _MIN_COST * per_heat)
            reach = max(performance.capacity(performance.power.knots).max(), part_load.usual) / KILO
            cost, load = (
                price[:steps] * per_heat,
                PartLoadCost(KILO * slope, part_load.kept(self._step), self._load, reach),
            )
        comfort_price = _COMFORT_PRICE if self._comfort_price is None else self._comfort_price / level
        limit = self.model.zone_limit
        data = ProblemData(
            self.estimator.system,
            self._state,
            self.estimator.disturbance(ahead)[:steps],
            self._comfort_bounds(ahead, steps),
            cost,
            capacity[:steps] / KILO,
            np.where(ahead.cooling[:steps], -1.0, 1.0) if np.count_nonzero(ahead.cooling) else None,
            4 * min(comfort_price, _HIGHEST_COMFORT_PRICE),
            level * self._step / HOUR,
            None if limit is None else np.outer(self.model.emitter_share(ahead)[:steps], limit / KILO),
            load,
            self._move_penalty,
            self._last_heat / KILO,
            price[:steps],
            per_heat,
        )
        if devices:
            rows, seen = ahead.rows(0, steps), self._observation
            data.supply, data.tank = (
                devices.supply(rows, is_paid),
                devices.tank(seen, rows, is_paid, limited_cop[:steps]),
            )
            data.battery, data.grid = devices.battery(seen), grid
            most = data.capacity if data.zone_limit is None else np.minimum(data.capacity, data.zone_limit.sum(axis=1))
            data.running = devices.running(rows, is_paid, self._least_modulation * full[:steps] / KILO, most)
            if data.running:
                data.power_per_heat = per_heat + data.running.per_heat
                data.cost = data.price * data.power_per_heat
        return data

    def request_for(self, heat: Floats) -> Floats:
        """What to ask for in the observed step, so that the zones get this heat. Both are in W."""
        seen = self._observation
        return self.model.request_for(heat, seen.forecast(1), seen.capacity) if self.model.heating.modulation else heat

    def _performance(self, cooling: bool) -> HeatPumpPerformance:
        return (cooling and self.model.cooling) or self.model.heating

    def _updated_price_level(self, signal: Floats) -> float:
        """The power of ten at or above every price so far. Dividing by it frees the plan from the currency."""
        if np.count_nonzero(np.abs(signal) > self._price_level):
            self._price_level = 10.0 ** math.ceil(math.log10(np.abs(signal).max()))
        return self._price_level or 1.0

    def _comfort_bounds(self, ahead: Conditions, steps: int) -> Floats:
        """The band, tightened by the model's safety margin."""
        lower, upper = ahead.lower[1 : steps + 1], ahead.upper[1 : steps + 1]
        if self.model.margin:
            margin = np.minimum(self.model.margin, (upper - lower) / 2)
            lower, upper = lower + margin, upper - margin
        bounds = np.concatenate([lower, -upper], axis=1)
        return bounds if len(bounds) == steps else np.vstack([bounds, np.full(bounds.shape[1], -np.inf)])
