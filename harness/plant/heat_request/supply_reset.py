"""Delivers a request for heat through a supply temperature and the zones' valves together."""

import math

import numpy as np

from harness.core.units import HOUR, Floats
from harness.plant.actuator import ROOM_TEMPERATURE
from harness.plant.connection import Connection
from harness.plant.heat_request.actuation import DirectActuation, ProportionalActuation

_SHORT_MEMORY = 3 * HOUR
_LONG_MEMORY = 12 * HOUR
"""An emitter's conductance is estimated from about this many seconds of heating. Heat that lags needs the longer."""
_FIRST_GUESS_WEIGHT = 600.0
"""The first guess of a conductance counts like so many K·s with the valve open: a minute at 10 K."""
_LEAST_DIFFERENCE = 0.1
"""The supply is taken to be at least this many K warmer than a zone, so that a valve's opening stays finite."""
_CORRECTION = 0.4
"""The share of a valve's relative error that one tick corrects. Equal-percentage valves are stable up to 0.5."""
_LARGEST_CORRECTION = 50.0
"""A valve's opening differs from that of a linear valve by at most this factor."""


class SupplyReset(DirectActuation):
    """Sets the lowest supply temperature that serves the neediest zone, and throttles the other zones' valves.

    With the supply set-point S, an emitter gives a zone at the temperature T the heat G × opening × (S − T). So a
    request for the heat Q needs S = T + Q / G with the valve wide open, and the highest of these is set.

    The conductance G starts as the zone's rated heat at the highest supply temperature. If the building reports its
    heat, G is estimated from that during the run. If each zone's heat also responds to its valve at once, the valves
    correct their errors in every tick. No input is ever set merely to try it.

    Parameters
    ----------
    connection : Connection
    valves : ProportionalActuation
        It opens the valves, in proportion or in pulses, given the heat of each when it is wide open.
    """

    shows_power = False

    def __init__(self, connection: Connection, valves: ProportionalActuation) -> None:
        super().__init__(connection, valves.response, allows_trials=False)
        self._valves = valves
        self.ticks = valves.ticks
        count = self.actuator.count
        self._reports_each_zone = len(self.meter.heat) >= count
        self._corrects = self.response.heat and self._reports_each_zone and valves.ticks == 1

        self._heat_seen = np.empty(0)
        self._difference_seen = np.full(count, _FIRST_GUESS_WEIGHT)
        """The integrals of the reported heat in J, and of opening × (S − T) in K·s. Their ratio is G."""
        self._correction = np.ones(count)
        """The heat that each valve passes at present, over what G gives. It makes up for lags and curved valves."""

    def begin(self, heat: Floats, capacity: float, end: float) -> None:
        self._valves.begin(heat, capacity, end)
        if not self._heat_seen.size:
            widest_difference = self.actuator.supply_range[1] - ROOM_TEMPERATURE
            self._heat_seen = self._difference_seen * self._valves.full / widest_difference
        self._end = end
        self._asked = np.zeros(self.actuator.count)

    def apply(self, heat: Floats) -> None:
        self._valves.apply(self._prepare(heat))

    def deliver(self, heat: Floats, until: float) -> None:
        length = until - self.meter.plant.time
        before = self.meter.heat_sums.copy()
        target = self._prepare(heat)
        opening = np.minimum(target / self._valves.full, 1)
        self._valves.deliver(target, until)

        self._asked += heat * length
        self.actuator.supply_setpoints.append(self._supply)
        if before.size:
            self._learn(self.meter.heat_sums - before, opening, length)

    def _prepare(self, heat: Floats) -> Floats:
        """Chooses the supply set-point, and returns the heat in W that each valve is to pass."""
        target = heat
        if self._corrects:  # What the step has fallen short by so far is spread over the rest of it.
            owed = self._asked - self.actuator.per_input(self.meter.heat_sums)
            target = np.maximum(heat + owed / (self._end - self.meter.plant.time), 0) * (heat > 0)

        conductance = self._heat_seen / self._difference_seen
        temperature = self.actuator.read_temperature()
        lowest, highest = self.actuator.supply_range
        needed = np.where(target > 0, temperature + target / conductance, lowest)
        self._supply = self.actuator.supply_setpoint = np.clip(needed.max(), lowest, highest)

        self._difference = np.maximum(self._supply - temperature, _LEAST_DIFFERENCE)
        self._valves.full = conductance * self._difference * self._correction
        return target

    def _learn(self, reported: Floats, opening: Floats, length: float) -> None:
        """Takes in the heat in J that the building has reported for a slice of `length` seconds."""
        expected = self._heat_seen / self._difference_seen * opening * self._difference * length
        if self._reports_each_zone:
            heat = np.maximum(self.actuator.per_input(reported), 0)
        else:
            shares = expected if expected.any() else self._heat_seen
            heat = max(reported.sum(), 0) * shares / shares.sum()

        weight = np.ones(len(heat))
        if self._corrects:
            ratio = np.where(opening > 0, heat / np.maximum(expected * self._correction, 1e-9), 1)
            self._correction *= np.clip(ratio, 0.1, 10) ** _CORRECTION
            np.clip(self._correction, 1 / _LARGEST_CORRECTION, _LARGEST_CORRECTION, out=self._correction)
            weight = opening**2  # A throttled valve says little of what it passes when it is wide open.

        memory = _SHORT_MEMORY if self._corrects else _LONG_MEMORY
        kept = np.where(opening > 0, math.exp(-length / memory), 1)
        self._heat_seen = np.maximum(kept * self._heat_seen + weight * heat, 1e-9)
        self._difference_seen = kept * self._difference_seen + weight * opening * self._difference * length
