"""Turns what a controller observes into the numbers of its optimal control problem, whichever solver takes them."""

import math

import numpy as np

from harness.control.mpc import grid
from harness.control.mpc.heat_pump_data import PlannedHeatPump
from harness.control.mpc.problem_data import PartLoadCost, ProblemData
from harness.control.protocol import Setup
from harness.core.conditions import Conditions
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.units import HOUR, Bools, Floats
from harness.devices.planner import KILO, TIE_BREAK, Horizon, PlannedRun
from harness.model import HeatPumpPerformance
from harness.model.state_estimator import StateEstimator
from harness.scenario.mpc import MpcOptions, OptimumOptions

_COMFORT_PRICE = 1000.0
"""The default price of 1 K outside the band in one zone for a quarter of an hour, as a multiple of the price level."""
_HIGHEST_COMFORT_PRICE = 1e6
"""In the same unit. Beside a higher one, the prices of electricity would be lost in rounding."""
_MIN_COST = 0.1
"""Heat at no load costs at least this share of heat at the usual load. A steep COP slope could make it negative."""


class ProblemBuilder:
    """Follows the building's state from step to step, and builds the data of the problem for the steps ahead.

    Parameters
    ----------
    setup : Setup
        The step, the building's model and the site's devices.
    options : MpcOptions or OptimumOptions
        The controller's settings.
    least_modulation : float
        The minimum part load, as a share of the true capacity.
    """

    def __init__(self, setup: Setup, options: MpcOptions | OptimumOptions, least_modulation: float) -> None:
        if setup.model is None:
            raise RunError("MPC and the optimum need a model of the building, and this run has none.")
        self.model = model = setup.model
        self.estimator = StateEstimator(model, setup.step, setup.sensor_deviation)
        self._step = setup.step
        self._comfort_price = options.comfort_price
        self._move_penalty = getattr(options, "move_penalty", 0.0)
        self._least_modulation = least_modulation
        self._price_level = 0.0
        self._load = 0.0

        self._heat_pump = PlannedHeatPump(model)
        self._devices = setup.devices
        run = PlannedRun(setup.step, setup.steps, model, setup.has_forecast_errors, options)
        self._planners = [
            device.planner(device, run)
            for device in setup.devices
            if device.planner and device.planner.applies(device, model)
        ]
        has_site = any(device.is_electric for device in setup.devices)
        self.needs_blocks = bool(has_site or self._planners or model.supply or model.heating.running_power)
        """Whether the problem has blocks that the condensed solvers lack."""

    def observe(self, observation: Observation, ahead: Conditions) -> None:
        """Updates the state. Call it once in every step, with a forecast of any length."""
        self._observation = observation
        self._last_heat = self.estimator.last_heat(observation.last_heat)
        if part_load := self._performance(observation.cooling).part_load:
            decay = part_load.decay(self._step)
            self._load = decay * self._load + (1 - decay) * abs(self._last_heat.sum()) / KILO

        self._state = self.estimator.update(
            observation.temperature,
            observation.mass_temperature,
            self._last_heat,
            ahead,
            observation.emitter_temperature,
        )

    def build(self, capacity_now: float, ahead: Conditions, steps: int) -> ProblemData:
        """The problem of the first `steps` rows of `ahead`.

        A step's end is held to the band of the next row. Where `ahead` has no such row, no band applies.
        """
        cop, full = self.model.heat_pump(ahead)
        if not self.model.heating.modulation:  # with one, the stated capacity is not the true one
            full[0] = capacity_now
        self.true_capacity = full.item(0)
        """The capacity in the first step of the last problem. [W]"""
        cop_at_limit = self._heat_pump.cop_at_limit(ahead, self._state, cop, full)
        capacity = self._limited_capacity(ahead, cop, cop_at_limit, full)

        level = self._updated_price_level(ahead.signal)
        price = ahead.signal[:steps] / level + TIE_BREAK
        comfort_price = _COMFORT_PRICE if self._comfort_price is None else self._comfort_price / level
        data = ProblemData(
            system=self.estimator.system,
            state=self._state,
            disturbance=self.estimator.disturbance(ahead)[:steps],
            bounds=self._comfort_bounds(ahead, steps),
            cost=price / cop[:steps],
            capacity=capacity[:steps] / KILO,
            sign=np.where(ahead.cooling[:steps], -1.0, 1.0) if np.count_nonzero(ahead.cooling) else None,
            comfort_price=4 * min(comfort_price, _HIGHEST_COMFORT_PRICE),
            unit=level * self._step / HOUR,
            zone_limit=self._zone_limit(ahead, steps),
            move_penalty=self._move_penalty,
            last_heat=self._last_heat / KILO,
            price=price,
            power_per_heat=1 / cop[:steps],
        )

        performance = self._performance(ahead.cooling.item(0))
        if self.needs_blocks or performance.part_load:
            planned = ahead.rows(0, steps)
            data.grid = grid.grid_data(self._devices, self._observation, planned, level)
            horizon = Horizon(self._observation, planned, _earns_by_consuming(data), cop_at_limit[:steps])
            self._add_part_load(data, horizon, performance)
            self._add_blocks(data, horizon, full[:steps])
        return data

    def _limited_capacity(self, ahead: Conditions, cop: Floats, cop_at_limit: Floats, full: Floats) -> Floats:
        """The most heat in W within the power limit. It is 0 where a limit leaves less than the minimum part load."""
        running_power = self.model.heating.running_power
        power_limit = ahead.power_limit
        if running_power:
            power_limit = np.maximum(power_limit - running_power * ~ahead.cooling, 0)
        least = self._least_modulation * full
        capacity = np.minimum(full, cop_at_limit * power_limit)
        capacity[capacity < least] = 0.0

        if self.needs_blocks and ahead.import_limit < math.inf:
            headroom = grid.import_headroom(self._devices, self._observation, ahead) - running_power * ~ahead.cooling
            cop_at_least_load = self._heat_pump.cop_at_heat(ahead, self._state, cop, least)
            capacity[cop_at_least_load * headroom < least] = 0.0
        return capacity

    def _zone_limit(self, ahead: Conditions, steps: int) -> Floats | None:
        limit = self.model.zone_limit
        return None if limit is None else np.outer(self.model.emitter_share(ahead)[:steps], limit / KILO)

    def _add_part_load(self, data: ProblemData, horizon: Horizon, performance: HeatPumpPerformance) -> None:
        """Where using power earns money, and in the other mode, the usual COP is kept."""
        if not (part_load := performance.part_load):
            return
        cooling = horizon.ahead.cooling
        slope = ~horizon.earns_by_consuming * (cooling == cooling[0]) * part_load.slope
        data.power_per_heat = np.maximum(data.power_per_heat - slope * part_load.usual, _MIN_COST * data.power_per_heat)
        data.cost = data.price * data.power_per_heat

        greatest = max(performance.capacity(performance.power.knots).max(), part_load.usual) / KILO
        data.load = PartLoadCost(KILO * slope, part_load.decay(self._step), self._load, greatest)

    def _add_blocks(self, data: ProblemData, horizon: Horizon, full: Floats) -> None:
        data.supply = self._heat_pump.supply(horizon.ahead, horizon.earns_by_consuming)
        data.planners = self._planners
        for planner in self._planners:
            planner.update(horizon)

        if self.model.heating.running_power:
            most = data.capacity if data.zone_limit is None else np.minimum(data.capacity, data.zone_limit.sum(axis=1))
            least = self._least_modulation * full / KILO
            data.running = self._heat_pump.running(horizon.ahead, horizon.earns_by_consuming, least, most)
            data.power_per_heat = data.power_per_heat + data.running.per_heat
            data.cost = data.price * data.power_per_heat

    def _performance(self, cooling: bool) -> HeatPumpPerformance:
        return (cooling and self.model.cooling) or self.model.heating

    def _updated_price_level(self, signal: Floats) -> float:
        """The power of ten at or above every price so far. Dividing by it frees the plan from the currency."""
        if np.count_nonzero(np.abs(signal) > self._price_level):
            self._price_level = 10.0 ** math.ceil(math.log10(np.abs(signal).max()))
        return self._price_level or 1.0

    def _comfort_bounds(self, ahead: Conditions, steps: int) -> Floats:
        """The band, tightened by the model's safety margin."""
        lower = ahead.lower[1 : steps + 1]
        upper = ahead.upper[1 : steps + 1]
        if self.model.margin:
            margin = np.minimum(self.model.margin, (upper - lower) / 2)
            lower = lower + margin
            upper = upper - margin
        bounds = np.concatenate([lower, -upper], axis=1)
        return bounds if len(bounds) == steps else np.vstack([bounds, np.full(bounds.shape[1], -np.inf)])


def _earns_by_consuming(data: ProblemData) -> Bools:
    """Where using more power earns money. A cost that is convex in the heat would turn concave there."""
    if data.grid is None:
        return data.price < 0
    return (data.price < 0) | ((data.grid.feed_in < 0) & (data.grid.net_load < 0))
