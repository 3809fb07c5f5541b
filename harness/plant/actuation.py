"""Ways to make a building take the heat that a controller asks for, whatever its control input is."""

from typing import Any, NamedTuple

import numpy as np

from harness.plant.actuator import Actuator
from harness.plant.characteristic import Characteristic
from harness.plant.meter import EnergyMeter
from harness.units import Floats

_MOST_TRIALS = 25
_SWEEP_LEVELS = 401
_QUIET_MARGIN = 0.5
"""K by which a set-point stays short of where its thermostat would start: more than a zone drifts in a tick."""


class Feedthrough(NamedTuple):
    """Which outputs answer the control input at once, and so can be used to try an input before a step."""

    power: bool
    heat: bool


class DirectActuation:
    """Passes a heat flow on. Its subclasses translate it. `heat` is always positive W for each control input."""

    ticks = 1
    """Length of a slice, the time for which `deliver` is called, in the meter's ticks."""
    shows_power = True
    """Whether `apply` shows the power that a request will draw."""

    def __init__(
        self, actuator: Actuator, meter: EnergyMeter, response: Feedthrough, rated: tuple[float, ...], may_try: bool
    ) -> None:
        self.actuator, self.meter, self.response = actuator, meter, response
        self.rated = np.array(rated)
        self.may_try = may_try
        """Whether inputs that are not meant to hold may be tried on this instance."""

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


class ProportionalActuation(DirectActuation):
    """A fraction in proportion to the request, where no output tells each zone's heat at once.

    `shares` is what `measure_shares` found on a spare instance, for a building on which nothing may be tried.
    """

    def __init__(self, *parts: Any, shares: Floats | None = None) -> None:
        super().__init__(*parts)
        self._shares = shares

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        count = self.actuator.count
        self.full = self.rated if self.rated.size else np.full(count, max(capacity, 1e-9) / count)
        """The heat of each input when it alone is fully on."""
        self.together = np.inf
        shares = self.measure_shares(capacity) if self.may_try and heat.any() else self._shares
        if shares is not None and capacity > 0:
            self.full, self.together = capacity * shares[:-1], capacity * shares[-1]

    def _total(self, on: Floats) -> float:
        return self._total_at(np.where(on, self.actuator.full, self.actuator.off))

    def _total_at(self, level: Floats) -> float:
        self.actuator.write(level)
        power = self.meter.read()
        return self.actuator.sign * self.meter.heat.sum() if self.response.heat else power

    def measure_shares(self, capacity: float) -> Floats | None:
        """The heat of each input alone and then of all together, as shares of the capacity, if that can be measured.

        Electric power may stand in for heat. All inputs together are then taken to give the capacity.
        """
        if self.rated.size or not any(self.response) or capacity <= 0:
            return None
        count = self.actuator.count
        idle = self._total(np.zeros(count))
        alone = np.empty(count)
        for each in range(count):
            before = idle if self.may_try else self._total(np.zeros(count))  # an earlier trial may have latched
            alone[each] = self._total(np.arange(count) == each) - before
        together = self._total(np.ones(count)) - idle
        if alone.min() <= 0 or together <= 0:
            return None
        return np.append(alone, together) / (capacity if self.response.heat else together)

    def is_curved(self, _capacity: float) -> bool:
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


class PwmActuation(ProportionalActuation):
    """Fully on for a share of each slice. This needs no knowledge of the thermostat behind a set-point."""

    ticks = 5
    shows_power = False

    def __init__(self, *parts: Any, shares: Floats | None = None) -> None:
        super().__init__(*parts, shares=shares)
        self._owed = np.zeros(self.actuator.count)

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


class SearchActuation(DirectActuation):
    """Searches for the levels at which the building reports the heat asked for, and makes up for drift in the step."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self._slope = np.empty(0)
        self._level, self._drift = np.zeros((2, self.actuator.count))
        """The drift is the heat in W by which the last slice's mean exceeded the heat at its start."""

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        self._share = max(capacity, 1.0) / self.actuator.count
        self._end, self._asked = end, np.zeros(self.actuator.count)
        if not self._slope.size:
            self._slope = np.full(self.actuator.count, self._share)

    def heat_at(self, level: Floats | float) -> Floats:
        self.actuator.write(level)
        self.meter.read()
        return self.actuator.fold(self.meter.heat)

    def modulates(self, capacity: float) -> bool:
        """Whether a level can be found that gives part of the full heat."""
        self.begin(np.zeros(self.actuator.count), capacity, np.inf)
        return self.match(0.6 * self.heat_at(self.actuator.full), self.actuator.full)

    def sweep(self, _capacity: float) -> Characteristic | None:
        """Raises all inputs together from off to fully on. Only rising, it does not meet its own latches."""
        levels = np.linspace(self.actuator.least, self.actuator.full, _SWEEP_LEVELS)
        return Characteristic.from_sweep(levels, np.array([self.heat_at(level) for level in levels]))

    def _target(self, heat: Floats) -> Floats:
        """The heat to aim at now, so that the step's mean becomes the request."""
        owed = self._asked - self.actuator.fold(self.meter.heat_sums)
        return heat + owed / (self._end - self.meter.instance.time) - self._drift

    def apply(self, heat: Floats) -> None:
        target = self._target(heat)
        idle = (heat <= 0) | (target <= 0)
        if self.actuator.kind == "fraction":
            self.match(np.where(idle, 0, target), np.where(idle, 0, self.actuator.full))
        elif self.actuator.reversible:
            self.match(target, self.actuator.full)
        else:
            # An idle zone's set-point stays near where its thermostat starts. A distant one winds up an integrator.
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


class FeedforwardActuation(SearchActuation):
    """Sets each input once a tick from its characteristic, for a building on which nothing may be tried.

    What the building then reports, less what the characteristic predicts, is an offset that the next tick allows for.
    That is how the integrator of a PI thermostat, or a change in the weather, is followed.
    """

    def __init__(self, *parts: Any, characteristic: Characteristic) -> None:
        super().__init__(*parts)
        self._characteristic = characteristic
        self._offset, self._aim = np.zeros((2, self.actuator.count))
        self._is_set = False

    def possible(self, heat: Floats) -> Floats:
        """A request below the minimum part load gives no heat, as it does with a heat flow as the input."""
        return heat * (heat.sum() >= self._characteristic.minimum_heat - self._characteristic.resolution)

    def apply(self, heat: Floats) -> None:
        actuator, curve = self.actuator, self._characteristic
        if self._is_set:
            self._update_offset()
        aim = self._target(heat)
        if not actuator.reversible:
            aim = np.maximum(aim, 0) * (heat > 0)
        if curve.minimum_heat and heat.any() and aim.sum() < curve.minimum_heat:  # prevents cycling
            aim = heat * (curve.minimum_heat / heat.sum())
        level = curve.level_for(aim - self._offset)
        if not actuator.reversible:
            level = np.where(aim > 0, level, 0 if actuator.kind == "fraction" else level - _QUIET_MARGIN)
        self._level, self._aim = np.clip(level, actuator.least, actuator.full), aim
        self.heat_at(self._level)
        self._is_set = True

    def _update_offset(self) -> None:
        """An input that gives no heat, or is fully on, shows only a bound on its offset."""
        self.meter.read()
        heat = self.actuator.fold(self.meter.heat)
        seen = heat - self._characteristic.heat_at(self._level - self.actuator.level_lost())
        silent = (heat <= 1e-4 * self._share) & (not self.actuator.reversible)
        offset = np.where(silent, np.minimum(seen, self._offset), seen)
        offset = np.where(self._level >= self.actuator.full, np.maximum(seen, self._offset), offset)
        if self.actuator.kind == "fraction":  # a closed valve, or a compressor that waits to start, shows no offset
            offset = np.where((self._aim <= 0) | silent, self._offset, offset)
        self._offset = offset
