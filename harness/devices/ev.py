"""An electric car that is away every day between two times, and charges at home."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from harness.core.channels import GRID_POWER, Channel
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.trace import Trace
from harness.core.units import DAY, HOUR, JOULES_PER_KWH, Floats, Ints
from harness.devices.device import Device, Episode
from harness.devices.figures import Flow, Kpi, Plot, ratio
from harness.devices.planner import KILO, Horizon, Market, Planner
from harness.scenario import site
from harness.scenario.calendar import seconds_of_day

if TYPE_CHECKING:
    from harness.model import PredictionModel
    from harness.model.optimal_control import OptimalControlProblem

POWER = Channel("ev_power", "W", "ev_w", "Car")
CHARGE = Channel("ev_charge", "J", "ev_charge_kwh", "Car's charge", is_mean=False)
AT_HOME = Channel("ev_at_home", "1")
"""The share of the step in which the car is at home."""
DRIVING = Channel("ev_driving", "W")
"""The day's driving, which is taken from the charge in the step in which the car leaves."""
PRICE = Channel("ev_price", "currency/kWh")

_COLOUR = "#e07b39"
_ABOVE_ANY_PRICE = 2.0
"""In the problem's unit, no price of electricity is above 1."""
_LOOK_AHEAD = 16 * DAY
"""A timetable reaches this far past the end of its run, which covers MPC's longest horizon. [s]"""


class Timetable:
    """When the car is at home, and what it must have. Energies are in J, and the arrays have a row for each step.

    Parameters
    ----------
    settings : ElectricCar
    clock : ndarray
        The local time at the start of each step. [s]
    step : float
        [s]
    """

    def __init__(self, settings: site.ElectricCar, clock: Ints, step: float) -> None:
        self._leaves = seconds_of_day(settings.leaves)
        self._away = (seconds_of_day(settings.arrives) - self._leaves) % DAY
        self._daily = settings.daily_kwh * JOULES_PER_KWH
        self._capacity = settings.capacity_kwh * JOULES_PER_KWH
        self._rating = 1000 * settings.power_kw
        self._clock = clock
        self._step = step

        self.seconds_at_home = step - (self._time_away_until(clock + int(step)) - self._time_away_until(clock))
        edges = np.append(clock, clock[-1] + int(step))
        departures = np.maximum.accumulate((edges - self._leaves - 1) // DAY)  # the clock runs backwards once a year
        self.driven = np.diff(departures) * self._daily

    def _time_away_until(self, clock: Ints) -> Ints:
        days, since_leaving = np.divmod(clock - self._leaves, DAY)
        return days * self._away + np.minimum(since_leaving, self._away)

    def usual_charge(self, row: int) -> float:
        """The charge that charging on arrival gives at the start of this row, or at the end of the row before it."""
        clock = self._clock.item(row - 1) + self._step if row else self._clock.item(0)
        since_arrival = (clock - self._leaves - self._away) % DAY
        return min(self._daily, self._rating * since_arrival) if since_arrival <= DAY - self._away else 0.0

    def most_charge(self, warm_up: int) -> Floats:
        """Its capacity in each step. In the `warm_up` steps, which cost nothing, it takes only a day's driving."""
        return np.where(np.arange(len(self.driven)) < warm_up, self._daily, self._capacity)

    def chargeable(self, most_power: Floats | float = np.inf) -> Floats:
        """The most that it can charge in each step, at no more than this power in W."""
        return np.clip(most_power * self._step, 0, self._rating * self.seconds_at_home)

    def least_charge(self, chargeable: Floats, ends: Sequence[int] = ()) -> Floats:
        """The least charge at the end of each step from which every later departure can still be met.

        After each number of steps in `ends`, it must also have what charging on arrival gives. With the ends of the
        warm-up and of the period, all controllers start alike, and none leaves charging unpaid.
        """
        least = np.zeros(len(chargeable))
        for end in filter(None, ends):
            departures = np.flatnonzero(self.driven[:end])
            since_arrival = chargeable[departures[-1] + 1 : end].sum() if len(departures) else np.inf
            least[end - 1] = min(self.usual_charge(end), since_arrival)

        lacking = (self.driven - chargeable).tolist()
        for row in range(len(least) - 1, 0, -1):
            least[row - 1] = max(least.item(row - 1), least.item(row) + lacking[row])
        return least


class CarPlanner(Planner):
    stored = "ev_taken"
    _timetable: Timetable | None = None

    def update(self, horizon: Horizon) -> None:
        observation = horizon.observation
        if self._timetable is None:
            clock = observation.forecast(self.run.steps + int(_LOOK_AHEAD // self.run.step)).clock
            self._timetable = Timetable(self.settings, clock, self.run.step)
            self._chargeable = self._timetable.chargeable(horizon.ahead.import_limit)
            ends = (self.device.warm_up, min(self.run.steps, len(clock)))
            self._for_departures = self._timetable.least_charge(self._chargeable)
            self._for_ends = self._timetable.least_charge(self._chargeable, ends)
            self._most_charge = self._timetable.most_charge(self.device.warm_up)

        rows = slice(observation.index, observation.index + len(horizon.ahead))
        joules = KILO * self.run.step
        driven = self._timetable.driven[rows]
        so_far = driven.cumsum()
        charge = observation.readings[CHARGE.name]

        self._charge = charge / joules
        self._most_power = self._chargeable[rows] / joules
        self._needed = (so_far + self._for_departures[rows]) / joules
        self._wanted = np.maximum.accumulate(so_far + self._for_ends[rows]) / joules
        self._most = (np.maximum(self._most_charge[rows], charge) + so_far - driven) / joules

    def add_block(self, problem: "OptimalControlProblem") -> None:
        """taken[k+1] = taken[k] + charging[k], from the present charge on.

        What it has taken covers the driving so far and the least charge, and leaves no more than the capacity. Only an
        import limit can force a shortfall. One before a departure costs the comfort price. One at the period's end
        costs more than any electricity, and less than discomfort.
        """
        charging = problem.variable("ev_charging", 1, 0, problem.per_step(lambda _: self._most_power, beyond=0))
        problem.state("ev_taken", problem.parameter(lambda _: self._charge), 1.0, charging)
        taken = problem["ev_taken"]
        problem.constrain(-np.inf, taken, problem.per_step(lambda _: self._most, how="last"))

        shortfall = problem.variable("ev_shortfall", lower=0)
        problem.constrain(problem.per_step(lambda _: self._needed, how="last"), taken + shortfall, np.inf)
        problem.add_cost(problem.parameter(lambda data: max(data.comfort_price, 10)) * shortfall)

        left_undone = problem.variable("ev_left_undone", lower=0)
        problem.constrain(problem.per_step(lambda _: self._wanted, how="last"), taken + left_undone, np.inf)
        problem.add_cost(_ABOVE_ANY_PRICE * left_undone)
        problem["power"] += charging

    def commands(self, plan: Mapping[str, Floats]) -> Floats:
        return plan["ev_charging"]

    def terminal_value(self, market: Market) -> float:
        """Charge for later days is worth the cheapest electricity that covers a day's driving."""
        daily = self.settings.daily_kwh * HOUR / self.run.step
        return max(market.electricity(self.settings.power_kw, daily), 0)


def _price_paid(trace: Trace, step: float) -> float:
    """The price for buying, weighted by the car's charging. It takes no account of the site's own electricity."""
    return ratio(float(trace[POWER] @ trace[PRICE]), float(trace[POWER].sum()))


class ElectricCar(Device):
    """By its default rule it charges on arrival at full power, until it holds a day's driving.

    The rest of its capacity is room in which a controller can charge for later days. Whatever the command, the car
    charges in time to hold the day's driving when it leaves. It never feeds the house. All energy is measured at the
    plug, so there are no further losses.
    """

    settings: site.ElectricCar

    planner = CarPlanner
    horizon = DAY

    kpis = (
        Kpi("ev_kwh", "Car charged", "kWh", POWER),
        Kpi("ev_price_per_kwh", "Mean price while the car charged", "{}/kWh", POWER, _price_paid, 3),
    )
    plots = (Plot(POWER, "site's row", colour=_COLOUR), Plot(CHARGE, "own row"))
    flows = (Flow("Car", _COLOUR, "use", ("ev_kwh",)),)

    _charge: float | None = None

    def start(self, episode: Episode) -> None:
        steps = len(episode.trace)
        given = episode.conditions.rows(0, steps + int(_LOOK_AHEAD // episode.step))
        self._step = episode.step
        self._timetable = timetable = Timetable(self.settings, given.clock, episode.step)
        if self._charge is None:
            self._charge = timetable.usual_charge(0)

        # It begins early enough to stay within the import limit, and exceeds that only if it could not leave otherwise.
        self._chargeable = timetable.chargeable()
        within_limit = timetable.chargeable(given.import_limit - given.loads.get("household_power", 0.0))
        self._deadlines = [(most, timetable.least_charge(most)) for most in (within_limit, self._chargeable)]
        self._for_ends = timetable.least_charge(within_limit, ends=(self.warm_up, steps))
        self._most_charge = timetable.most_charge(self.warm_up)

        self._powers = episode.trace.add(POWER)
        self._charges = episode.trace.add(CHARGE)
        episode.trace.channels[DRIVING] = timetable.driven[:steps] / episode.step
        episode.trace.channels[PRICE] = given.price[:steps]

    def readings(self, index: int) -> dict[str, float]:
        assert self._charge is not None
        return {CHARGE.name: self._charge, AT_HOME.name: self._timetable.seconds_at_home.item(index) / self._step}

    def least_power(self, index: int) -> float:
        assert self._charge is not None
        left = self._charge - self._timetable.driven.item(index)
        needed = max(min(least.item(index) - left, most.item(index)) for most, least in self._deadlines)
        return max(min(needed, self._most_charge.item(index) - self._charge), 0.0) / self._step

    def advance(self, index: int, command: float | None, net_power: float, headroom: float) -> float:
        assert self._charge is not None
        room = max(self._most_charge.item(index) - self._charge, 0.0)
        most = min(self._chargeable.item(index), room) / self._step
        if command is None:
            command = (self.settings.daily_kwh * JOULES_PER_KWH - self._charge) / self._step
        for_ends = (self._for_ends.item(index) + self._timetable.driven.item(index) - self._charge) / self._step
        power = max(min(max(command, for_ends), most, headroom), self.least_power(index))

        self._powers[index] = power
        self._charges[index] = self._charge
        self._charge = max(self._charge + power * self._step - self._timetable.driven.item(index), 0.0)
        return power

    def command_range(self, observation: Observation | None) -> tuple[float, float]:
        return 0.0, 1000 * self.settings.power_kw

    @property
    def agent_readings(self) -> tuple[Channel, ...]:
        return (CHARGE, AT_HOME)

    def stored_value(self, trace: Trace, given: Conditions, model: "PredictionModel", step: float) -> Floats:
        return (trace[POWER] - trace[DRIVING]) * step * given.price.mean()

    def warnings(self, trace: Trace, given: Conditions, step: float) -> list[str]:
        warnings = []
        is_over = (trace[POWER] > 1) & (trace[GRID_POWER] > 1.01 * given.import_limit + 1)
        if is_over.any():
            warnings.append(
                f"To be ready when it leaves, the car took the meter above site.import_limit_kw in "
                f"{np.count_nonzero(is_over):,} steps. Raise the limit, or lower site.ev.daily_kwh."
            )

        lacking_kwh = ((trace[DRIVING] - trace[POWER]) * step - trace[CHARGE]).max() / JOULES_PER_KWH
        if lacking_kwh > 0.01:
            warnings.append(
                f"The car left with {lacking_kwh:.2f} kWh too little, since it was at home too briefly, as when the "
                "clocks change. Raise site.ev.power_kw, or lower site.ev.daily_kwh."
            )
        return warnings
