"""Turns what a controller observes into the numbers of its optimal control problem, whichever solver takes them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.conditions import Conditions
from harness.control.protocol import Observation, Setup
from harness.errors import RunError
from harness.model import HeatPumpPerformance, StateSpace
from harness.model.state_estimator import StateEstimator
from harness.units import HOUR, Floats

KILO = 1000.0
"""Heat is planned in kW, which gives the variables of the linear programme a similar scale."""
_COMFORT_PRICE = 1000.0
"""The default price of 1 K outside the band in one zone for a quarter of an hour, as a multiple of the price level."""
_HIGHEST_COMFORT_PRICE = 1e6
"""In the same unit. Beside a higher one, the prices of electricity would be lost in rounding."""
_TIE_BREAK = 1e-5
"""This multiple of the price level is added to every price, so that free electricity is not wasted."""
_MIN_COST = 0.1
"""Heat at no load costs at least this share of heat at the usual load. A steep COP slope could make it negative."""


class PartLoadCost(NamedTuple):
    """The extra cost of a COP that falls with the load. The load is the total heat in kW after a first-order lag."""

    cost: Floats
    """The cost of each step's load, per kW²."""
    kept: float
    """The weight of the previous step's load in this step's."""
    now: float
    """The load before the first step."""
    reach: float
    """The greatest load to expect."""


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
    first_total: float | None = None
    """The total heat of the first step, if that is prescribed."""

    @property
    def zones(self) -> int:
        return self.system.zones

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
        self, setup: Setup, comfort_price: float | None, least_modulation: float, move_penalty: float = 0.0
    ) -> None:
        if setup.model is None:
            raise RunError("MPC and the optimum need a model of the building, and this run has none.")
        self.model, self._step = setup.model, setup.step
        self.estimator = StateEstimator(setup.model, setup.step, setup.sensor_deviation)
        self._comfort_price, self._least_modulation, self._move_penalty = comfort_price, least_modulation, move_penalty
        self._price_level = self._load = 0.0

    def observe(self, observation: Observation, ahead: Conditions) -> None:
        """Updates the state. Call it once in every step, with a forecast of any length."""
        self._last_heat = last_heat = self.estimator.last_heat(observation.last_heat)
        if part_load := self._performance(observation.cooling).part_load:
            kept = part_load.kept(self._step)
            self._load = kept * self._load + (1 - kept) * abs(last_heat.sum()) / KILO
        self._state = self.estimator.update(observation.temperature, observation.mass_temperature, last_heat, ahead)

    def build(self, capacity_now: float, ahead: Conditions, steps: int) -> ProblemData:
        """The problem of the first `steps` rows of `ahead`.

        A step's end is held to the band of the next row. Where `ahead` has no such row, no band applies.
        """
        cop, full = self.model.heat_pump(ahead)
        full[0] = capacity_now
        capacity = np.minimum(full, cop * ahead.power_limit)
        capacity[capacity < self._least_modulation * full] = 0.0
        level = self._updated_price_level(ahead.signal)
        price = ahead.signal / level + _TIE_BREAK
        cost, load = price / cop, None
        performance = self._performance(ahead.cooling.item(0))
        if part_load := performance.part_load:
            # At a negative price the square would be concave. There, and in the other mode, the usual COP is kept.
            steepness = np.maximum(price, 0) * (ahead.cooling == ahead.cooling[0]) * part_load.slope
            cost = np.maximum(cost - steepness * part_load.usual, np.minimum(cost, _MIN_COST * cost))
            reach = max(performance.capacity(performance.power.knots).max(), part_load.usual) / KILO
            load = PartLoadCost(KILO * steepness[:steps], part_load.kept(self._step), self._load, reach)
        comfort_price = _COMFORT_PRICE if self._comfort_price is None else self._comfort_price / level
        limit = self.model.zone_limit
        return ProblemData(
            self.estimator.system,
            self._state,
            self.estimator.disturbance(ahead)[:steps],
            self._comfort_bounds(ahead, steps),
            cost[:steps],
            capacity[:steps] / KILO,
            np.where(ahead.cooling[:steps], -1.0, 1.0) if np.count_nonzero(ahead.cooling) else None,
            4 * min(comfort_price, _HIGHEST_COMFORT_PRICE),
            level * self._step / HOUR,
            None if limit is None else np.outer(self.model.emitter_share(ahead)[:steps], limit / KILO),
            load,
            self._move_penalty,
            self._last_heat / KILO,
        )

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
