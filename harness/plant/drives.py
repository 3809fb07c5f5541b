"""Ways to make a building take the heat that a controller asks for, whatever its control input is."""

from typing import NamedTuple

import numpy as np

from harness.plant.actuator import Actuator
from harness.plant.meter import Meter
from harness.units import Floats

_MOST_TRIALS = 25
_QUIET_MARGIN = 0.5
"""K by which a set-point stays short of where its thermostat would start: more than a zone drifts in a tick."""


class Response(NamedTuple):
    """Which outputs answer the control input at once, and so can be used to try an input before a step."""

    power: bool
    heat: bool


class Drive:
    """Passes a heat flow on. Its subclasses translate it. `heat` is always positive W for each control input."""

    ticks = 1
    """Length of a slice, the time for which `deliver` is called, in the meter's ticks."""
    can_try = True
    """Whether `apply` shows the power that a request will draw."""

    def __init__(self, actuator: Actuator, meter: Meter, response: Response, rated: tuple[float, ...]) -> None:
        self.actuator, self.meter, self.response = actuator, meter, response
        self.rated = np.array(rated)

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        """A step begins, which lasts until `end`."""

    def possible(self, heat: Floats) -> Floats:
        """The request, less what the control inputs are known not to give."""
        return np.minimum(heat, self.actuator.most) if self.actuator.kind == "heat_flow" else heat

    def apply(self, heat: Floats) -> None:
        self.actuator.write(heat)

    def deliver(self, heat: Floats, until: float) -> None:
        self.apply(heat)
        self.meter.run_to(until)


class Proportional(Drive):
    """A fraction in proportion to the request, where no output tells each zone's heat at once."""

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        count = self.actuator.count
        self.full = self.rated if self.rated.size else np.full(count, max(capacity, 1e-9) / count)
        """The heat of each input when it alone is fully on."""
        self.together = np.inf
        if not self.rated.size and any(self.response) and heat.any():
            self._measure(capacity)

    def _total(self, on: Floats) -> float:
        return self._total_at(np.where(on, self.actuator.full, self.actuator.off))

    def _total_at(self, level: Floats) -> float:
        self.actuator.write(level)
        power = self.meter.read()
        return self.actuator.sign * self.meter.heat.sum() if self.response.heat else power

    def _measure(self, capacity: float) -> None:
        """Tries each input alone. Electric power may stand in for heat: all inputs together give the capacity."""
        count = self.actuator.count
        idle = self._total(np.zeros(count))
        alone = np.array([self._total(np.arange(count) == each) for each in range(count)]) - idle
        together = self._total(np.ones(count)) - idle
        if alone.min() > 0 and together > 0 and capacity > 0:
            scale = 1 if self.response.heat else capacity / together
            self.full, self.together = scale * alone, scale * together

    def is_curved(self) -> bool:
        """Whether the first input is seen to give far from half its heat when half open."""
        if not any(self.response):
            return False
        levels = np.outer([0, 0.5, 1], np.arange(self.actuator.count) == 0)
        idle, half, whole = (self._total_at(level) for level in levels)
        return whole > idle and abs((half - idle) / (whole - idle) - 0.5) > 0.1

    def possible(self, heat: Floats) -> Floats:
        return np.minimum(heat, self.full)

    def apply(self, heat: Floats) -> None:
        self.actuator.write(np.minimum(heat / self.full, 1))


class Pulsed(Proportional):
    """Fully on for a share of each slice. This needs no knowledge of the thermostat behind a set-point."""

    ticks = 5
    can_try = False

    def __init__(self, actuator: Actuator, meter: Meter, response: Response, rated: tuple[float, ...]) -> None:
        super().__init__(actuator, meter, response, rated)
        self._owed = np.zeros(actuator.count)

    def deliver(self, heat: Floats, until: float) -> None:
        instance, tick = self.meter.instance, self.meter.tick
        shortest = tick / 60 if instance.interface.variable_step else tick
        # Only what rounding to the shortest pulse left over is carried on, not what the building could not take.
        carried = np.minimum(self._owed, self.full * shortest)
        self._owed = np.where(heat > 0, carried + heat * (until - instance.time), 0)
        while (start := instance.time) < until:
            on = self._owed > self.full * shortest / 2
            rate = self.full * on
            rate *= min(1, self.together / max(rate.sum(), 1e-9))
            length = max(1, round((self._owed[on] / rate[on]).min() / shortest)) * shortest if on.any() else np.inf
            end = start + length if start + length < until - shortest / 2 else until
            self.actuator.write(np.where(on, self.actuator.full, self.actuator.off))
            self.meter.run_to(end)
            self._owed -= rate * (end - start)


class Matched(Drive):
    """Searches for the levels at which the building reports the heat asked for, and makes up for drift in the step."""

    def __init__(self, actuator: Actuator, meter: Meter, response: Response, rated: tuple[float, ...]) -> None:
        super().__init__(actuator, meter, response, rated)
        self._level = np.zeros(actuator.count)
        self._slope = np.empty(0)
        self._drift = np.zeros(actuator.count)
        """By how much the last slice's mean heat exceeded that at its start."""

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        self._share = max(capacity, 1.0) / self.actuator.count
        self._end, self._asked = end, np.zeros(self.actuator.count)
        if not self._slope.size:
            self._slope = np.full(self.actuator.count, self._share)

    def heat_at(self, level: Floats | float) -> Floats:
        self.actuator.write(level)
        self.meter.read()
        return self.actuator.fold(self.meter.heat)

    def apply(self, heat: Floats) -> None:
        owed = self._asked - self.actuator.fold(self.meter.heat_sums)
        target = heat + owed / (self._end - self.meter.instance.time) - self._drift
        idle = (heat <= 0) | (target <= 0)
        if self.actuator.kind == "fraction":
            self.match(np.where(idle, 0, target), np.where(idle, 0, self.actuator.full))
            return
        if self.actuator.reversible:
            self.match(target, self.actuator.full)
            return
        # An idle zone's set-point stays near where its thermostat starts, as one far off winds an integrator up.
        self.match(np.where(idle, 0.02 * self._share, target), self.actuator.full)
        if idle.any():
            self.actuator.write(self._level - _QUIET_MARGIN * idle)

    def deliver(self, heat: Floats, until: float) -> None:
        length = until - self.meter.instance.time
        self.apply(heat)
        at_start = self.actuator.fold(self.meter.heat_sums + length * self.meter.heat)
        self.meter.run_to(until)
        drift = (self.actuator.fold(self.meter.heat_sums) - at_start) / length
        self._drift = drift * (self.actuator.reversible | (heat > 0))
        self._asked += heat * length

    def match(self, target: Floats, highest: Floats | float) -> bool:
        """The secant method for all inputs at once, with bisection where it leaves the bracket. True if it settled."""
        lowest, slope = self.actuator.least, self._slope
        tolerance = 2e-3 * np.abs(target) + 1e-4 * self._share
        level = np.minimum(self._level, highest)
        error = target - self.heat_at(level)
        under, over = np.full_like(level, lowest - 1), np.full_like(level, self.actuator.full + 1)
        for _ in range(_MOST_TRIALS):
            more, less = (error > tolerance) & (level < highest), (error < -tolerance) & (level > lowest)
            unsettled = more | less
            if not unsettled.any():
                self._level, self._slope = level, np.where(np.abs(error) <= tolerance, slope, self._slope)
                return True
            under, over = np.where(more, level, under), np.where(less, level, over)
            trial = np.minimum(np.maximum(level + error / slope, lowest), highest)
            trial = np.where((trial <= under) | (trial >= over), (under + over) / 2, trial)
            move = np.where(unsettled, np.minimum(np.maximum(trial, lowest), highest) - level, 0)
            level, before = level + move, error
            error = target - self.heat_at(level)
            secant = (before - error) / np.where(move == 0, np.inf, move)
            slope = np.where(secant > 0, secant, np.where(unsettled, slope / 4, slope))
        self._level = level
        return False


def choose_drive(
    actuator: Actuator, meter: Meter, response: Response, rated: tuple[float, ...], capacity: float
) -> Drive:
    parts = actuator, meter, response, rated
    if actuator.kind == "heat_flow":
        return Drive(*parts)
    if actuator.is_switch:
        return Pulsed(*parts)
    if response.heat and len(meter.heat) >= actuator.count:
        matched = Matched(*parts)
        matched.begin(np.zeros(actuator.count), capacity, np.inf)
        most = matched.heat_at(actuator.full)
        modulates = matched.match(0.6 * most, actuator.full)
        return matched if modulates else Pulsed(*parts)
    proportional = Proportional(*parts)
    return proportional if actuator.kind == "fraction" and not proportional.is_curved() else Pulsed(*parts)
