"""The value of the heat and the charge that a plan leaves at the end of its horizon."""

from collections import deque
from dataclasses import replace

import numpy as np

from harness.control.mpc.problem_data import ProblemData, TerminalData
from harness.control.protocol import Setup
from harness.core.conditions import Conditions
from harness.core.units import DAY, Floats
from harness.devices.planner import KILO, Market
from harness.model import StateSpace
from harness.model.state_space import matrix_powers
from harness.model.stored_heat import heat_balance, steady_state
from harness.scenario.mpc import TerminalMpcOptions

_WEEK = 7
_EVEN = 1e-3
"""An offer whose cost does not rise with its load still spreads over this share of its cost, which breaks ties."""


def clearing_price(cost: Floats, rise: Floats, most: Floats, demand: float) -> float:
    """The marginal cost at which offers meet a demand, as in a merit order.

    An offer is what one time step can supply: an amount a ≤ most[i], at a marginal cost of cost[i] + rise[i] × a.
    """
    width = np.maximum(rise * most, _EVEN * np.abs(cost) + 1e-12)
    ends = np.concatenate([cost, cost + width])
    order = np.argsort(ends, kind="stable")
    slopes = np.concatenate([most / width, -most / width])[order].cumsum()
    offered = np.r_[0, (slopes[:-1] * np.diff(ends[order])).cumsum()]
    return float(np.interp(demand, offered, ends[order]))


class TerminalValue:
    """Values stored heat at what it would cost to buy it later, as far as the known days tell.

    1. The model gives the heat that a state holds, and the heat demand: what holds the occupied lower bound.
    2. On each remembered day and in the horizon, the steps are sorted by price over COP, and the cheapest are filled up
       to the capacity until they meet the mean demand. The last one sets that day's marginal cost of heat, as in a
       market's merit order. The mean over the days is the value of heat.
    3. The heat that is stored already lasts for its amount over the demand. For that time, the value decays by leakage
       and by a discount. So a full building, or one that the sun heats, values further heat little.
    4. Storing heat is voluntary, so the plan keeps some headroom to the upper bound.
    5. While a negative price is in sight, the plan must end below the strictest upper bound of the last week, or at the
       occupied lower bound if no heat is needed. So it leaves no room too warm for a later day.

    In cooling, the upper and the lower bound change places.
    A device values its own store, from that value of heat or from a merit order of electricity.
    """

    def __init__(self, options: TerminalMpcOptions, setup: Setup, system: StateSpace, steps: int) -> None:
        assert setup.model is not None
        self._options = options
        self._steps_a_day = DAY / setup.step
        content, loss = heat_balance(setup.model.dynamics)
        self._content = content / (KILO * setup.step)
        """The heat that each unit of the state holds. [kW × steps]"""
        self._loss = loss / KILO
        """Each zone's heat loss coefficient. [kW/K]"""
        at_rest = steady_state(setup.model.dynamics)[: len(content)]
        self._by_air = self._content @ at_rest[:, len(content) :]
        self._by_disturbance = self._content @ at_rest[:, : len(content)] @ _rates_from(setup.model.dynamics, system)
        self._leakage = float(self._loss.sum() / self._by_air.sum())
        left = matrix_powers(system.state.T, self._content[:, None], steps)[::-1, :, 0]
        self._retained = left @ system.heat * KILO
        """The share of each step's heat that is still stored at the end of a whole horizon."""
        self._past: deque[Floats] = deque(maxlen=round(options.memory / setup.step))
        self._terminal: TerminalData | None = None
        self._bands: dict[int, Floats] = {}
        self._unit = 0.0
        self._bound: Floats = np.zeros(0)
        self._far_bound: Floats = np.zeros(0)

    def added_to(self, data: ProblemData, ahead: Conditions, is_new: bool, is_cut: bool) -> ProblemData:
        """The same data with its terminal value. Call it once in every step.

        `is_new` says that the horizon's end has moved. With `is_cut`, the data ends there, and nothing has any value.
        """
        steps = len(data.cost)
        if is_new or self._terminal is None or data.unit != self._unit:
            self._unit = data.unit
            self._sign = -1 if ahead.cooling[steps - 1] else 1
            self._remember_bands(ahead)
            self._offers = self._offered(data)
            self._terminal = self._valued(data, np.vstack([*self._past, self._offers]))
        self._past.append(self._offers[-min(steps, len(self._offers))])
        if is_cut:
            no_stores = dict.fromkeys(self._terminal.stores, 0.0)
            return replace(data, terminal=TerminalData(0 * self._content, np.zeros((steps, data.zones)), no_stores))
        bounds = data.bounds.copy()
        halves = (slice(data.zones), slice(data.zones, None))
        near, far = halves[:: self._sign]
        bounds[:, far] += np.clip(-(bounds[:, near] + bounds[:, far]) / 4, 0, self._options.headroom)
        if data.price.min() < 0:
            limit = self._far_bound if self._is_needed else self._bound
            bounds[-1, far] = np.maximum(bounds[-1, far], -self._sign * limit)
        terminal = self._terminal._replace(credit=data.signed(self._terminal.credit[-steps:]))
        return replace(data, bounds=bounds, terminal=terminal)

    def _remember_bands(self, ahead: Conditions) -> None:
        """Finds the strictest bounds of the last week and the horizon. `_bound` is the one that the heat pump holds."""
        today = int(ahead.clock[0]) // DAY
        self._bands = {day: band for day, band in self._bands.items() if day >= today - _WEEK}
        seen = np.r_[ahead.lower.max(axis=0), -ahead.upper.min(axis=0)]
        self._bands[today] = np.maximum(seen, self._bands[today]) if today in self._bands else seen
        lower, negated_upper = np.split(np.max(list(self._bands.values()), axis=0), 2)
        upper: Floats = np.maximum(-negated_upper, lower)
        self._bound, self._far_bound = (lower, upper) if self._sign > 0 else (upper, lower)

    def _offered(self, data: ProblemData) -> Floats:
        """For each step: the heat demand, and the costs, rises and amounts of heat and power. Money is in currency."""
        steps = len(data.cost)
        demand = self._loss @ self._bound - data.disturbance @ self._content
        per_heat = data.power_per_heat
        rise = np.zeros(steps)
        if data.load:
            rise = 2 * data.load.power
        if data.supply:
            circuit, reference, slope, response, _ = data.supply
            # The emitters are as warm as they are now, apart from what a change of the load does to them.
            idle = max((circuit.node @ data.state).max(), circuit.lowest)
            per_heat = per_heat + slope * (idle - reference)
            rise = rise + 2 * slope * response
        surplus, feed_in = np.zeros((2, steps))
        if data.grid:
            surplus = np.maximum(-data.grid.net_load, 0)
            feed_in = data.grid.feed_in
        return np.column_stack(
            [demand, per_heat, rise, data.capacity, surplus, data.price * data.unit, feed_in * data.unit]
        )

    def _valued(self, data: ProblemData, rows: Floats) -> TerminalData:
        needed = max(self._sign * rows[:, 0].mean(), 0)
        self._is_needed = needed > 0
        days = np.array_split(rows, max(round(len(rows) / self._steps_a_day), 1))
        value = np.mean([_price_of_heat(day, needed, data.unit) for day in days])
        usual = data.disturbance.mean(axis=0)
        stored = self._sign * (self._content @ data.state - self._by_air @ self._bound - self._by_disturbance @ usual)
        lasts = max(stored, 0) / max(needed, 1e-9) + self._steps_a_day / 2
        discount = -np.log1p(-self._options.daily_discount) / self._steps_a_day
        value = max(value, 0) * np.exp(-(self._leakage + discount) * lasts) * (needed > 0)

        def price_of_electricity(power: float, amount: float) -> float:
            return float(np.mean([_price_of_electricity(day, power, amount, data.unit) for day in days]))

        market = Market(value if self._sign > 0 else 0.0, price_of_electricity)
        stores = {planner.stored: planner.terminal_value(market) for planner in data.planners if planner.stored}
        value *= self._sign
        return TerminalData(value * self._content, value * self._retained, stores)


def _offered_prices(day: Floats, unit: float) -> Floats:
    """The site's own surplus in each step is offered apart, before what is bought."""
    *_, price, feed_in = day.T
    return np.r_[np.minimum(feed_in, price), price] / unit


def _price_of_heat(day: Floats, needed: float, unit: float) -> float:
    """What the day's last kW × step of heat costs, if `needed` kW are wanted on average."""
    _, per_heat, rise, capacity, surplus, *_ = day.T
    prices = _offered_prices(day, unit)
    from_surplus = np.minimum(surplus / per_heat, capacity)
    cost = prices * np.r_[per_heat, per_heat + rise * from_surplus]
    steepness = np.maximum(prices, 0) * np.tile(rise, 2)
    return clearing_price(cost, steepness, np.r_[from_surplus, capacity - from_surplus], needed * len(day))


def _price_of_electricity(day: Floats, power: float, amount: float, unit: float) -> float:
    """What the last of an `amount` of kW × steps costs on this day, if at most `power` kW are drawn."""
    *_, surplus, _, _ = day.T
    prices = _offered_prices(day, unit)
    from_surplus = np.minimum(surplus, power)
    return clearing_price(prices, 0 * prices, np.r_[from_surplus, power - from_surplus], amount)


def _rates_from(continuous: StateSpace, discrete: StateSpace) -> Floats:
    """The matrix that turns what a constant rate adds to the state within a step back into that rate."""
    return np.linalg.pinv(discrete.state - np.eye(len(discrete.state))) @ continuous.state
