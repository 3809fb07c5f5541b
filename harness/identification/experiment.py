"""The identification experiment: heat steers each zone to random targets, in synthetic weather or its own."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from harness.boundary.internal import recorded_weather, warmed_up
from harness.control.sensor import SensorModel
from harness.control.zone_sizes import within_limits
from harness.core import channels
from harness.core.conditions import Conditions
from harness.core.curve import Curve
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Bools, Floats
from harness.identification.dataset import Dataset
from harness.identification.experiment_days import DAYS, WARM_UP
from harness.identification.step_test import heat_flow_limits, measure_sizes
from harness.master import Master
from harness.plant import Building
from harness.scenario.settings import SensorSettings
from harness.system.heartbeat import Heartbeat

HEATING_RANGE = (-15.0, 20.0)
"""The outdoor temperatures in °C that every experiment covers while it heats."""
COOLING_RANGE = (15.0, 40.0)
"""The outdoor temperatures in °C that every experiment covers while it cools."""
_SEASON = 3.5 * DAY
"""The time in s after which heating and cooling alternate, if both are needed."""
_TARGETS = 19.0, 25.5
MIDDLE = ZERO_CELSIUS + 22.5
"""The middle of the room temperatures in K."""
_LARGEST_OFFSET = 3.5
"""A zone that is this many K past `MIDDLE` gets no more heat."""
_MOST_IDLE_HOURS = 36
"""A zone that has needed no heat for longer has its targets shifted until it takes some."""
_FURTHEST_SHIFT = 10.0
"""The targets are shifted by at most this many K."""
_OCCUPANTS = 0.3
"""The internal gains of an occupied zone, as a share of the mean heat that a zone has taken."""
_ADAPTS_BY = 3
"""The experiment's controller lets a zone have up to this multiple of its share of the capacity."""


@dataclass(frozen=True)
class ExperimentDesign:
    """All that an experiment depends on, besides the building."""

    step: int
    heats: bool = True
    cools: bool = False
    coldest: float = HEATING_RANGE[0]
    hottest: float = COOLING_RANGE[1]
    sensor_noise: float = 0.0
    sensor_resolution: float = 0.0
    days: int = DAYS
    start_time: float | None = None
    """For a building with internal boundary conditions, the FMU's time at the end of the experiment's warm-up. [s]"""

    @property
    def steps(self) -> int:
        return self.days * DAY // self.step

    @property
    def warm_up_steps(self) -> int:
        return 0 if self.start_time is None else WARM_UP // self.step

    @property
    def modes(self) -> list[bool]:
        """The operating modes of the experiment: False for heating, and True for cooling."""
        return [cooling for cooling, wanted in ((False, self.heats), (True, self.cools)) if wanted]

    def outdoor_range(self, cooling: bool) -> tuple[float, float]:
        """Returns the lowest and the highest outdoor temperature of this mode, in K."""
        low, high = (COOLING_RANGE[0], self.hottest) if cooling else (self.coldest, HEATING_RANGE[1])
        return low + ZERO_CELSIUS, high + ZERO_CELSIUS


@dataclass(frozen=True, eq=False)
class EmitterLimits:
    """The most heat that the emitters deliver: each zone's limit in W, times a share that depends on the weather.

    `shares` has a curve for each mode, with the key True for cooling.
    """

    zones: Floats
    shares: Mapping[bool, Curve]


def zone_shares(
    building: Building, design: ExperimentDesign, columns: Mapping[str, Floats], heartbeat: Heartbeat
) -> Floats | None:
    """The zones' shares of the capacity, or None if they are so alike that the experiment adapts to them by itself."""
    zones = building.zones
    if not 1 < zones == len(building.mapping.control):
        return None

    cooling = not design.heats
    outdoor = np.mean(design.outdoor_range(cooling), keepdims=True)
    weather = Conditions.of_weather(
        design.step, zones, outdoor, np.zeros(1), cooling=np.array([cooling]), columns=dict(columns)
    )
    shares = measure_sizes(building, design.step, weather, heartbeat).shares
    return shares if max(shares.max() * zones, 1 / (shares.min() * zones)) > _ADAPTS_BY else None


def run_experiment(
    building: Building,
    design: ExperimentDesign,
    least: float,
    limits: EmitterLimits | None,
    columns: Mapping[str, Floats],
    heartbeat: Heartbeat,
    shares: Floats | None = None,
) -> Dataset:
    """Excites the building for the design's days, and returns what the sensors measured.

    Parameters
    ----------
    building : Building
    design : ExperimentDesign
    least : float
        The minimum part load, as a share of the capacity.
    limits : EmitterLimits or None
        The limits that the requests stay within.
    columns : mapping
        The data columns that feed further inputs. They are repeated if they are too short.
    heartbeat : Heartbeat
        It shows that the FMU still responds.
    shares : ndarray, optional
        The zones' shares of the capacity. By default they are equal.
    """
    steps = design.steps
    random = np.random.default_rng(0)
    cooling = np.full(steps, design.cools)
    if design.heats and design.cools:
        cooling = np.arange(steps) * design.step // _SEASON % 2 == 1
    outdoor, irradiance = _weather(design, cooling, random)

    rows = np.r_[np.zeros(design.warm_up_steps, int), np.arange(steps)]
    fed = {name: column[rows % len(column)] for name, column in columns.items()}
    weather = Conditions.of_weather(
        design.step, building.zones, outdoor[rows], irradiance[rows], cooling=cooling[rows], columns=fed
    )
    start = design.start_time or 0.0
    with warmed_up(building, design.step, start, weather, design.warm_up_steps, heartbeat) as (running, given):
        if building.takes_gains:
            given = replace(given, gains=np.zeros((steps, building.zones)))
        excitation = _Excitation(building, design, least, limits, outdoor, given.gains, random, shares)
        trace = Master(running, given).run(excitation, heartbeat)

    sensor = SensorModel(SensorSettings(noise=design.sensor_noise, resolution=design.sensor_resolution))
    temperature = np.array([sensor(row) for row in trace[channels.TEMPERATURE]])
    request = trace[channels.REQUEST]
    for mode in design.modes:
        if not request[: steps // 2][cooling[: steps // 2] == mode].any():
            raise RunError(
                f"the building took no {'cooling' if mode else 'heat'}: its zones stayed between "
                f"{temperature.min() - ZERO_CELSIUS:.0f} and {temperature.max() - ZERO_CELSIUS:.0f} °C without any. "
                "Check its gains, its capacity, and the units of its weather."
            )

    recorded = recorded_weather(building, given, trace)
    delivered = trace[channels.DELIVERED]
    return Dataset(
        step=design.step,
        temperature=temperature,
        request=request,
        outdoor_temperature=recorded.outdoor_temperature,
        irradiance=recorded.irradiance,
        power=trace[channels.ENERGY] / design.step,
        cooling=cooling,
        delivered=delivered if np.isfinite(delivered).all() else None,
        gains=recorded.gains,
        shared=excitation.is_shared,
        sensor_deviation=sensor.deviation,
        columns={name: recorded.columns[name] for name in building.disturbances},
        supply_temperature=trace.get(channels.SUPPLY_TEMPERATURE),
        supply_setpoint=trace.get(channels.SUPPLY_SETPOINT),
        capacity=trace[channels.CAPACITY],
    )


class _Excitation:
    """The experiment's controller. It sees the true temperatures, because its limits protect the building.

    For a building that takes internal gains, it also writes each step's `gains`, in proportion to the heat so far.
    """

    def __init__(
        self,
        building: Building,
        design: ExperimentDesign,
        least: float,
        limits: EmitterLimits | None,
        outdoor: Floats,
        gains: Floats | None,
        random: np.random.Generator,
        shares: Floats | None,
    ) -> None:
        zones = building.zones
        self.is_shared = len(building.mapping.control) < zones
        """Whether one input serves all zones."""
        self._limits = limits
        self._stated_limits = heat_flow_limits(building)
        self._shares = np.full(zones, 1 / zones) if shares is None else shares
        self._outdoor = outdoor
        self._gains = gains if building.takes_gains else None
        self._heat_so_far = 0.0

        self._steering = _RandomTargetController(
            np.ones(1) if self.is_shared else self._shares, design.step, design.steps, least, random
        )
        self._occupied = np.column_stack([_held(random, design.steps, design.step, 1, 8) > 0.6 for _ in range(zones)])

    def decide(self, observation: Observation) -> Floats:
        index = observation.index
        temperature = observation.temperature
        zones = len(temperature)
        sign = -1.0 if observation.cooling else 1.0
        most = np.full(zones, np.inf)
        if self._limits:
            most = self._limits.zones * self._limits.shares[observation.cooling](self._outdoor[index])
        most = within_limits(most, self._stated_limits)
        if self.is_shared:
            temperature = temperature.mean(keepdims=True)
            most = most.sum(keepdims=True)

        share = self._steering.share(index, sign * (temperature - MIDDLE), most / (observation.capacity or 1))
        heat = observation.capacity * share
        self._heat_so_far += heat.sum()
        if self._gains is not None and (coming := index + 1) < len(self._gains):
            steps_so_far = max(coming, DAY / observation.step)
            self._gains[coming] = self._occupied[coming] * _OCCUPANTS * self._heat_so_far / steps_so_far * self._shares
        return np.broadcast_to(sign * heat / (zones if self.is_shared else 1), zones)


def _held(random: np.random.Generator, steps: int, step: float, shortest: float, longest: float) -> Floats:
    """Returns random numbers from 0 to 1, each held for a log-uniform time from `shortest` to `longest` hours."""
    hours = np.exp(random.uniform(np.log(shortest), np.log(longest), steps))
    ends = np.cumsum(np.maximum(1, np.rint(hours * HOUR / step)))
    return random.random(steps)[np.searchsorted(ends, np.arange(steps), side="right")]


def _weather(design: ExperimentDesign, cooling: Bools, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Returns the outdoor temperature in K and the irradiance in W/m².

    Spells of ordinary weather are interrupted by short jumps to any temperature in the range, which reveal the COP
    curve.
    """
    steps = len(cooling)
    step = design.step
    days = (np.arange(steps) + 0.5) * step / DAY
    knots = np.arange(0, design.days + 2, 1.5)
    spells = np.interp(days, knots, random.permutation(np.linspace(-1, 1, len(knots))))
    usual = ZERO_CELSIUS + np.where(cooling, 29 + 4 * spells, 3 + 9 * spells) - 2.5 * np.cos(2 * np.pi * (days - 0.1))
    low, high = np.where(cooling[:, None], design.outdoor_range(True), design.outdoor_range(False)).T
    visit = _held(random, steps, step, 0.5, 2) / 0.25
    outdoor = np.where(visit < 1, low + visit * (high - low), usual)
    daylight = np.where(cooling, 15, 9) / 24
    sun = np.cos(np.pi * np.clip((days % 1 - 0.5) / daylight, -0.5, 0.5)).round(12)
    return outdoor, sun * np.where(cooling, 850, 450) * (0.1 + 0.9 * _held(random, steps, step, 1, 12) ** 2)


class _RandomTargetController:
    """Heats each zone at random strengths while it is below a random target, and learns which strength is safe.

    A zone's `temperature_offset` is its distance in K from `MIDDLE`, upwards when heating and downwards when cooling.
    Heat is positive in both modes.
    """

    def __init__(self, sizes: Floats, step: float, steps: int, least: float, random: np.random.Generator) -> None:
        """`sizes` are the zones' shares of the capacity."""
        zones = len(sizes)

        def table(shortest: float, longest: float) -> Floats:
            return np.column_stack([_held(random, steps, step, shortest, longest) for _ in range(zones)])

        # The targets have a common part. Otherwise coupled zones would mostly work against each other.
        mix = 0.5 * table(2, 16) + 0.5 * _held(random, steps, step, 6, 36)[:, None]
        low, high = np.array(_TARGETS) + ZERO_CELSIUS - MIDDLE
        self._target = low + (high - low) * np.clip(1.5 * mix - 0.25, 0, 1)
        self._strength = table(0.25, 4)
        self._stray = table(0.25, 2)
        self._burst = table(0.25, 1) < 0.06
        self._step = step
        self._least = least
        self._sizes = sizes
        self._authority = 0.15 * sizes
        """The most heat for each zone outside a burst, as a share of the capacity."""
        self._ceiling = self._authority.copy()
        """The most heat for each zone during a burst, as a share of the capacity."""
        self._warmth: Floats | None = None
        self._owed, self._share, self._change, self._idle, self._shift = np.zeros((5, zones))
        self._rise, self._trend, self._product, self._square = np.zeros((4, zones))

    def share(self, k: int, temperature_offset: Floats, most: Floats) -> Floats:
        """Returns each zone's heat in step `k`, up to `most`. Both are shares of the capacity."""
        hours = self._step / HOUR
        self._idle = np.where(self._share > 0, 0, self._idle + hours)
        self._shift = np.clip(
            self._shift + np.where(self._idle > _MOST_IDLE_HOURS, 0.5, -0.02) * hours, 0, _FURTHEST_SHIFT
        )
        rise = None if self._warmth is None else temperature_offset - self._warmth
        self._warmth = temperature_offset
        temperature_offset = temperature_offset - self._shift
        if rise is not None:
            self._learn(temperature_offset, rise, self._target[k])
        cold = temperature_offset < -_LARGEST_OFFSET
        expected = temperature_offset + np.where(cold, 0, np.clip(self._trend, 0, 2))
        short = expected < self._target[k]
        strength = self._strength[k]
        stray = self._stray[k]
        # Some heat and some pauses come whatever the temperature, so that feedback does not bias the fit.
        share = np.where(short, strength * (stray > 0.15), strength / 3 * (stray > 0.85))
        share = np.where(cold, (1 + share) / 2, share) * np.minimum(self._authority, most)
        share = np.where(self._burst[k] & (expected < 1), self._ceiling * np.sqrt(strength), share)
        at_once = np.maximum(self._product, 1e-12) / (self._square + 1e-12)
        highest = self._share + 0.7 * (_LARGEST_OFFSET - temperature_offset - np.maximum(self._rise, 0)) / at_once
        lowest = np.minimum(self._share - 0.7 * (_LARGEST_OFFSET + temperature_offset) / at_once, self._authority)
        share = np.maximum(np.where(expected < _LARGEST_OFFSET, np.minimum(share, highest), 0), lowest)
        share = self._pulsed(np.maximum(share, 0), most, highest)
        self._change = share - self._share
        self._share = share
        return share

    def _learn(self, temperature_offset: Floats, rise: Floats, target: Floats) -> None:
        """Adapts to the last step's rise in temperature.

        A least-squares fit estimates how a change of heat moves the temperature within one step. The heat that a zone
        may get is lowered after an overshoot, and raised while the zone stays too cold.
        """
        hours = self._step / HOUR
        self._product += (rise - self._rise) * self._change
        self._square += self._change**2
        self._rise = rise
        self._trend += (rise / hours - self._trend) * min(1, hours)
        cold = temperature_offset < -_LARGEST_OFFSET
        too_much = (temperature_offset > _LARGEST_OFFSET) & (rise > 0)
        too_little = (temperature_offset < target - 0.5) & (self._trend < 0.5)
        self._authority *= np.select([too_much, cold & (rise < 0), cold, too_little], [0.75, 4, 1.6, 1.15], 1) ** hours
        self._ceiling *= np.where(too_much, 0.6**hours, np.where(self._share > 0.7 * self._ceiling, 1.25, 1))
        self._authority = np.clip(self._authority, 1e-4 * self._sizes, np.minimum(1, _ADAPTS_BY * self._sizes))
        self._ceiling = np.clip(self._ceiling, self._authority, np.minimum(1, 3 * self._authority))

    def _pulsed(self, share: Floats, most: Floats, safe: Floats) -> Floats:
        """Limits the shares to the capacity. Heat below the minimum part load is saved up until it fills a step."""
        self._owed = np.where(share > 0, self._owed + share, 0)
        if self._owed.sum() < self._least or not share.any():
            return np.zeros_like(share)
        # A pulse that is too much for the zones that want it is spread over the others.
        ceiling = np.minimum(most, np.maximum(np.maximum(safe, share), self._least * self._sizes))
        share = np.minimum(self._owed, ceiling)
        self._owed = np.zeros_like(share)
        if (lacking := self._least - share.sum()) > 0:
            spare = np.minimum(most, 1) - share if ceiling.sum() < self._least else np.minimum(ceiling, 1) - share
            share = share + spare * lacking / max(spare.sum(), 1e-12)
        return share / max(1, share.sum())
