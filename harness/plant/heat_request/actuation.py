"""Ways to make a building take the heat that a controller asks for, whatever its control input is."""

from typing import Any, NamedTuple

import numpy as np

from harness.core.units import Floats
from harness.plant.connection import Connection
from harness.plant.heat_request.characteristic import Characteristic

_MAX_TRIALS = 25
_SWEEP_LEVELS = 401
_QUIET_MARGIN = 0.5
"""An idle zone's set-point stays this many K from where its thermostat starts. A zone drifts less in a tick."""


class Feedthrough(NamedTuple):
    """Which outputs respond to the control input at once (direct feedthrough), and so show the effect of a trial."""

    power: bool
    heat: bool


class DirectActuation:
    """Writes the requested heat to a heat flow input. The subclasses translate it for other kinds of input.

    In all methods, `heat` has one entry in W for each control input, and is positive in both heating and cooling.
    """

    ticks = 1
    """The length of a slice in the meter's ticks. `deliver` is called once for each slice."""
    shows_power = True
    """Whether `apply` shows the power that a request will draw."""

    def __init__(self, connection: Connection, response: Feedthrough, allows_trials: bool) -> None:
        self.actuator = connection.actuator
        self.meter = connection.meter
        self.response = response
        self._takes_any_step = connection.building.stepping.interface.variable_step
        self.rated = np.array(connection.building.zone_capacity)
        self.allows_trials = allows_trials
        """Whether inputs may be set on this instance merely to read the response, and then be replaced."""

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        """Prepares for a step that lasts until the time `end` in s, with the heat pump's `capacity` in W."""

    def possible(self, heat: Floats) -> Floats:
        """Returns the request, reduced to what the control inputs are known to be able to give."""
        if self.actuator.kind != "heat_flow":
            return heat
        allowed = np.minimum(heat, self.actuator.most)
        return np.minimum(allowed, self.rated) if self.rated.size else allowed

    def apply(self, heat: Floats) -> None:
        """Sets the control inputs for this heat, without advancing the time."""
        self.actuator.write(heat)

    def deliver(self, heat: Floats, until: float) -> None:
        """Delivers this heat from now to the time `until` in s."""
        self.apply(heat)
        self.meter.run_to(until)


class ProportionalActuation(DirectActuation):
    """Sets a fraction in proportion to the request, for a building that does not report each zone's heat at once.

    If no trials are allowed on the building, `shares` is the result of `measure_shares` on a spare instance.
    """

    def __init__(self, *parts: Any, shares: Floats | None = None) -> None:
        super().__init__(*parts)
        self._shares = shares

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        count = self.actuator.count
        self.full = self.rated if self.rated.size else np.full(count, max(capacity, 1e-9) / count)
        """The heat in W of each input when it alone is fully on."""
        self.together = np.inf
        shares = self.measure_shares(capacity) if self.allows_trials and heat.any() else self._shares
        if shares is not None and capacity > 0:
            self.full = capacity * shares[:-1]
            self.together = capacity * shares[-1]

    def _total(self, on: Floats) -> float:
        return self._total_at(np.where(on, self.actuator.full, self.actuator.off))

    def _total_at(self, level: Floats) -> float:
        """Returns the total heat in W at these levels, or the electric power if the heat does not respond at once."""
        self.actuator.write(level)
        power = self.meter.read()
        return self.actuator.sign * self.meter.heat.sum() if self.response.heat else power

    def measure_shares(self, capacity: float) -> Floats | None:
        """Measures the heat of each input alone and then of all together, as shares of the capacity.

        If only the electric power responds, it stands in for the heat, and all inputs together are taken to give the
        capacity. The result is None if nothing can be measured, or if the scenario states `zone_capacity`.
        """
        if self.rated.size or not any(self.response) or capacity <= 0:
            return None
        count = self.actuator.count
        idle = self._total(np.zeros(count))
        alone = np.empty(count)
        for each in range(count):
            before = idle if self.allows_trials else self._total(np.zeros(count))  # a trial may have left it on
            alone[each] = self._total(np.arange(count) == each) - before
        together = self._total(np.ones(count)) - idle
        if alone.min() <= 0 or together <= 0:
            return None
        return np.append(alone, together) / (capacity if self.response.heat else together)

    def is_curved(self, _capacity: float) -> bool:
        """Whether the first input is nonlinear: half open, it gives under 40 % or over 60 % of its full heat."""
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
    """Pulse-width modulation: each input is fully on for a share of each slice, and off for the rest.

    This needs no knowledge of the thermostat behind a set-point, or of a valve's characteristic.
    """

    ticks = 5
    shows_power = False

    def __init__(self, *parts: Any, shares: Floats | None = None) -> None:
        super().__init__(*parts, shares=shares)
        self._owed = np.zeros(self.actuator.count)

    def deliver(self, heat: Floats, until: float) -> None:
        plant = self.meter.plant
        tick = self.meter.tick
        shortest = tick / 60 if self._takes_any_step else tick
        # Only the rounding error of the pulses is carried into this slice, and not heat that exceeded the capacity.
        carried = np.minimum(self._owed, self.full * shortest)
        self._owed = np.where(heat > 0, carried + heat * (until - plant.time), 0)
        while (start := plant.time) < until:
            on = self._owed > self.full * shortest / 2
            rate = self.full * on
            rate *= min(1, self.together / max(rate.sum(), 1e-9))
            length = max(1, round((self._owed[on] / rate[on]).min() / shortest)) * shortest if on.any() else np.inf
            end = start + length if start + length < until - shortest / 2 else until
            self.actuator.write(np.where(on, self.actuator.full, self.actuator.off))
            self.meter.run_to(end)
            self._owed -= rate * (end - start)


class SearchActuation(DirectActuation):
    """Searches for the levels at which the building reports the requested heat, and corrects drift within the step."""

    def __init__(self, *parts: Any) -> None:
        super().__init__(*parts)
        self._slope = np.empty(0)
        self._level, self._drift = np.zeros((2, self.actuator.count))
        """The drift is the heat in W by which the last slice's mean exceeded the heat at its start."""

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        self._share = max(capacity, 1.0) / self.actuator.count
        self._end = end
        self._asked = np.zeros(self.actuator.count)
        if not self._slope.size:
            self._slope = np.full(self.actuator.count, self._share)

    def heat_at(self, level: Floats | float) -> Floats:
        """Sets the inputs to these levels, and returns the heat in W that the building reports for each."""
        self.actuator.write(level)
        self.meter.read()
        return self.actuator.per_input(self.meter.heat)

    def modulates(self, capacity: float) -> bool:
        """Whether the inputs modulate, which is tested by searching for 60 % of their full heat."""
        self.begin(np.zeros(self.actuator.count), capacity, np.inf)
        return self.match(0.6 * self.heat_at(self.actuator.full), self.actuator.full)

    def sweep(self, _capacity: float) -> Characteristic | None:
        """Measures the characteristic by raising all inputs together from off to fully on.

        The levels only rise, so a hysteresis or a minimum run time that the sweep triggers does not distort it.
        """
        levels = np.linspace(self.actuator.least, self.actuator.full, _SWEEP_LEVELS)
        return Characteristic.from_sweep(levels, np.array([self.heat_at(level) for level in levels]))

    def _target(self, heat: Floats) -> Floats:
        """Returns the heat in W to aim at now, so that the step's mean equals the request."""
        owed = self._asked - self.actuator.per_input(self.meter.heat_sums)
        return heat + owed / (self._end - self.meter.plant.time) - self._drift

    def apply(self, heat: Floats) -> None:
        target = self._target(heat)
        idle = (heat <= 0) | (target <= 0)
        if self.actuator.kind != "setpoint":
            self.match(np.where(idle, 0, target), np.where(idle, 0, self.actuator.full))
        elif self.actuator.reversible:
            self.match(target, self.actuator.full)
        else:
            # An idle zone's set-point stays near where its thermostat starts. A distant one winds up an integrator.
            self.match(np.where(idle, 0.02 * self._share, target), self.actuator.full)
            if idle.any():
                self.actuator.write(self._level - _QUIET_MARGIN * idle)

    def deliver(self, heat: Floats, until: float) -> None:
        length = until - self.meter.plant.time
        self.apply(heat)
        at_start = self.actuator.per_input(self.meter.heat_sums + length * self.meter.heat)
        self.meter.run_to(until)
        drift = (self.actuator.per_input(self.meter.heat_sums) - at_start) / length
        self._drift = drift * (self.actuator.reversible | (heat > 0))
        self._asked += heat * length

    def match(self, target: Floats, highest: Floats | float) -> bool:
        """Searches for the levels, up to `highest`, that give the `target` heat in W. Returns whether it converged.

        This is the secant method for all inputs at once, with bisection where a step would leave the bracket. An input
        at the end of its range counts as converged. The inputs stay at the last levels that were tried.
        """
        lowest = self.actuator.least
        slope = self._slope
        tolerance = 2e-3 * np.abs(target) + 1e-4 * self._share
        level = np.minimum(self._level, highest)
        error = target - self.heat_at(level)
        under = np.full_like(level, lowest - 1)
        over = np.full_like(level, self.actuator.full + 1)
        for _ in range(_MAX_TRIALS):
            more = (error > tolerance) & (level < highest)
            less = (error < -tolerance) & (level > lowest)
            unsettled = more | less
            if not unsettled.any():
                self._level = level
                self._slope = np.where(np.abs(error) <= tolerance, slope, self._slope)
                return True
            under = np.where(more, level, under)
            over = np.where(less, level, over)
            trial = np.minimum(np.maximum(level + error / slope, lowest), highest)
            trial = np.where((trial <= under) | (trial >= over), (under + over) / 2, trial)
            move = np.where(unsettled, np.minimum(np.maximum(trial, lowest), highest) - level, 0)
            level = level + move
            before = error
            error = target - self.heat_at(level)
            secant = (before - error) / np.where(move == 0, np.inf, move)
            slope = np.where(secant > 0, secant, np.where(unsettled, slope / 4, slope))
        self._level = level
        return False


class FeedforwardActuation(SearchActuation):
    """Sets each input once a tick from its measured characteristic, for a building that allows no trials.

    The difference between the reported and the predicted heat is an offset, which the next tick compensates. This
    follows the integrator of a PI thermostat, and changes in the weather.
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
        actuator = self.actuator
        curve = self._characteristic
        if self._is_set:
            self._update_offset()
        aim = self._target(heat)
        if not actuator.reversible:
            aim = np.maximum(aim, 0) * (heat > 0)
        if curve.minimum_heat and heat.any() and aim.sum() < curve.minimum_heat:  # prevents cycling
            aim = heat * (curve.minimum_heat / heat.sum())
        level = curve.level_for(aim - self._offset)
        if not actuator.reversible:
            level = np.where(aim > 0, level, level - _QUIET_MARGIN if actuator.kind == "setpoint" else 0)
        self._level = np.clip(level, actuator.least, actuator.full)
        self._aim = aim
        self.heat_at(self._level)
        self._is_set = True

    def _update_offset(self) -> None:
        """Estimates the offsets from the reported heat. An input that is off or saturated gives only a bound."""
        self.meter.read()
        heat = self.actuator.per_input(self.meter.heat)
        seen = heat - self._characteristic.heat_at(self._level - self.actuator.level_lost())
        silent = (heat <= 1e-4 * self._share) & (not self.actuator.reversible)
        offset = np.where(silent, np.minimum(seen, self._offset), seen)
        offset = np.where(self._level >= self.actuator.full, np.maximum(seen, self._offset), offset)
        if self.actuator.kind == "fraction":  # a closed valve, or a compressor that waits to start, shows no offset
            offset = np.where((self._aim <= 0) | silent, self._offset, offset)
        self._offset = offset
