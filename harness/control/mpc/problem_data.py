"""From what a controller observes to the numbers of its planning problem, whatever solves that."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from harness.conditions import Conditions
from harness.control.protocol import Observation, Setup
from harness.errors import RunError
from harness.model.heat_pump import HeatPumpPerformance
from harness.model.kalman import KalmanFilter
from harness.units import HOUR, Floats

KILO = 1000.0
"""Plans are in kW, which gives the programme's columns a like scale."""
_COMFORT_PRICE = 1000.0
"""Of 1 K in one zone for a quarter of an hour, as a multiple of the price level."""
_HIGHEST_COMFORT_PRICE = 1e6
"""In the same unit. Beside a higher one, the prices of electricity would be lost in rounding."""
_TIE_BREAK = 1e-5
"""Added to every price, as a multiple of the price level, so that of two plans at one cost the thriftier wins."""
_LEAST_COST = 0.1
"""Of heat at no load, as a share of that at the usual load. In mild weather a steep slope could make it negative."""


class PartLoadCost(NamedTuple):
    """What a COP that falls with load adds to a problem. The load is the total heat in kW behind a lag."""

    cost: Floats
    """Of each step's load, per kW²."""
    kept: float
    """The share of a step's load that is the load of the step before."""
    now: float
    reach: float
    """The greatest load to expect."""


@dataclass(slots=True)
class ProblemData:
    """A row for each step to plan. Heat is in kW, and money in multiples of `unit`.

    An edge is one side of one zone's band: the lower edges come first, then the upper. Its gap is the distance in K by
    which the air is on the right side of it at the end of a step.
    """

    state: Floats
    drive: Floats
    """What the weather and gains add to the state in each step."""
    edges: Floats
    """The lower bounds and the negated upper bounds, so that the gaps are `[air, -air] - edges`."""
    cost: Floats
    """Of moving 1 kW through the step."""
    capacity: Floats
    """What the heat pump can move within the power limit."""
    sign: Floats | None
    """1 where it heats and -1 where it cools; None if it only heats."""
    comfort_price: float
    """Of 1 K outside the band, in one zone at the end of one step."""
    unit: float
    """What 1 kW of electricity costs for a step at the price level, in the signal's currency."""
    zone_limit: Floats | None
    """The most that each zone takes, where valves or emitters limit it (zones)."""
    load: PartLoadCost | None = None

    def most_heat(self) -> Floats:
        """For each step and zone, in one long row."""
        if self.zone_limit is None:
            return self.capacity.repeat(self.edges.shape[1] // 2)
        return np.minimum(self.capacity[:, None], self.zone_limit).ravel()

    def signed(self, heat: Floats) -> Floats:
        """The heat into the zones, from the amounts that the heat pump moves."""
        return heat if self.sign is None else heat * self.sign[:, None]


class ProblemBuilder:
    """Follows the building's state from step to step, and poses the problem of the steps ahead."""

    def __init__(self, setup: Setup, comfort_price: float | None, least_modulation: float) -> None:
        if setup.model is None:
            raise RunError("MPC and the optimum need a model of the building, and this run has none.")
        self.model = setup.model
        self.system = setup.model.dynamics.discretise(setup.step)
        self._setup = setup
        self._comfort_price = comfort_price
        self._least_modulation = least_modulation
        self._level = 0.0
        self._filter: KalmanFilter | None = None
        self._last_drive = np.zeros(0)
        self._load = 0.0

    def observe(self, observation: Observation, ahead: Conditions) -> Floats:
        """The state now. Call it once at every step, with a forecast of any length."""
        if part_load := self._mode(observation.cooling).part_load:
            kept = part_load.kept(self._setup.step)
            self._load = kept * self._load + (1 - kept) * abs(observation.last_heat.sum()) / KILO
        if observation.mass_temperature is not None and self.model.air_and_mass:
            return np.concatenate([observation.temperature, observation.mass_temperature])
        if self._filter is None:
            self._filter = KalmanFilter(self.model, self._setup.step, self._setup.sensor_deviation)
            self._filter.start(observation.temperature, observation.outdoor_temperature)
        else:
            self._filter.update(observation.last_heat, self._last_drive, observation.temperature)
        now = ahead.rows(0, 1)
        self._last_drive = self.system.drive(now.outdoor_temperature, now.irradiance, now.gains)[0]
        return self._filter.state

    def pose(self, state: Floats, capacity_now: float, ahead: Conditions, steps: int) -> ProblemData:
        """The problem of the first `steps` rows. The row after them gives the last band; without it, none applies."""
        drive = self.system.drive(ahead.outdoor_temperature, ahead.irradiance, ahead.gains)[:steps]
        if self._filter is not None:
            drive += self.system.gains @ self._filter.disturbance
        cop, full = self.model.heat_pump(ahead)
        full[0] = capacity_now
        capacity = np.minimum(full, cop * ahead.power_limit)
        capacity[capacity < self._least_modulation * full] = 0.0
        level = self._price_level(ahead.signal)
        price = ahead.signal / level + _TIE_BREAK
        cost, load = price / cop, None
        mode = self._mode(ahead.cooling.item(0))
        if part_load := mode.part_load:
            # At a negative price the square would be concave, so there the usual COP stands, as in the other mode.
            steepness = np.maximum(price, 0) * (ahead.cooling == ahead.cooling[0]) * part_load.slope
            cost = np.maximum(cost - steepness * part_load.usual, np.minimum(cost, _LEAST_COST * cost))
            reach = max(mode.capacity(mode.power.knots).max(), part_load.usual) / KILO
            load = PartLoadCost(KILO * steepness[:steps], part_load.kept(self._setup.step), self._load, reach)
        comfort_price = _COMFORT_PRICE if self._comfort_price is None else self._comfort_price / level
        limit = self.model.zone_limit
        return ProblemData(
            state,
            drive,
            self._edges(ahead, steps),
            cost[:steps],
            capacity[:steps] / KILO,
            np.where(ahead.cooling[:steps], -1.0, 1.0) if np.count_nonzero(ahead.cooling) else None,
            4 * min(comfort_price, _HIGHEST_COMFORT_PRICE),
            level * self._setup.step / HOUR,
            None if limit is None else np.outer(self.model.emitter_share(ahead)[:steps], limit / KILO),
            load,
        )

    def _mode(self, cooling: bool) -> HeatPumpPerformance:
        return (cooling and self.model.cooling) or self.model.heating

    def _price_level(self, signal: Floats) -> float:
        """The power of ten at or above every price so far, so that the currency changes neither comfort nor ties."""
        if np.count_nonzero(np.abs(signal) > self._level):
            self._level = 10.0 ** math.ceil(math.log10(np.abs(signal).max()))
        return self._level or 1.0

    def _edges(self, ahead: Conditions, steps: int) -> Floats:
        lower, upper = ahead.lower[1 : steps + 1], ahead.upper[1 : steps + 1]
        if self.model.margin:
            margin = np.minimum(self.model.margin, (upper - lower) / 2)
            lower, upper = lower + margin, upper - margin
        edges = np.concatenate([lower, -upper], axis=1)
        return edges if len(edges) == steps else np.vstack([edges, np.full(edges.shape[1], -np.inf)])
