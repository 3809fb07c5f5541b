"""Takes one step of the FMU with a request for heat, in one exchange or in many."""

import math
from enum import Enum, auto

import numpy as np

from harness.core.units import Floats
from harness.plant.connection import Connection
from harness.plant.heat_request.actuation import DirectActuation, ProportionalActuation
from harness.plant.heat_request.power_limiter import PowerLimiter


class Exchange(Enum):
    """How a step without a power limit is taken. Under a limit, the inputs are always set anew in each slice.

    An exchange is one call that advances the FMU. A tick is the longest time between two exchanges where a step needs
    several, and a slice is a whole number of ticks for which one request holds.
    """

    PASS_THROUGH = auto()
    """The request is the FMU's input as it stands, and the step is one exchange."""
    SINGLE = auto()
    """The request is translated into inputs, and the step is one exchange."""
    SAMPLED = auto()
    """The inputs are held through the step, and power and heat are sampled in every tick to be integrated."""
    ADJUSTED = auto()
    """The inputs are set anew in each slice of the step, by feedback or by pulse-width modulation."""


class HeatDelivery:
    """Delivers the requested heat in one operating mode, heating or cooling.

    `limited_request` is the last request in W, after the limits that are applied here. It starts as the previous
    mode's last request, because power that lags behind that request still counts against a power limit.
    """

    def __init__(
        self, connection: Connection, actuation: DirectActuation, step: float, limited_request: Floats
    ) -> None:
        self._building = connection.building
        self._actuation = actuation
        self._step = step
        self._actuator = connection.actuator
        self._meter = connection.meter
        self._ticks = round(step / self._meter.tick)
        mapping = self._building.mapping
        self._samples_each_zone = len(mapping.delivered_heat) == self._building.zones and not mapping.delivered_energy
        self._priority = connection.priority
        self._limiter = PowerLimiter(actuation, step)
        self._limited_until = -math.inf
        has_limits = bool(self._building.zone_capacity) or bool(np.isfinite(self._actuator.most).any())
        self._is_capped = self._actuator.kind == "heat_flow" and has_limits
        self.exchange = self._cheapest_exchange(connection.cop_curve is not None)
        self.limited_request = limited_request

    def _cheapest_exchange(self, has_cop_table: bool) -> Exchange:
        """Returns the way of stepping that needs the fewest calls to the FMU and still meters correctly."""
        building = self._building
        actuator = self._actuator
        stepping = self._building.stepping
        if type(self._actuation) not in (DirectActuation, ProportionalActuation):
            return Exchange.ADJUSTED
        integrates_electricity = bool(self._meter.heat.size) if has_cop_table else not building.mapping.energy
        integrates_heat = self._samples_each_zone and not self._actuation.response.heat
        integrates = integrates_electricity or integrates_heat or self._meter.samplers
        if integrates or stepping.substep or not stepping.interface.variable_step:
            return Exchange.SAMPLED
        is_plain = actuator.is_plain and actuator.count == building.zones and not has_cop_table
        is_plain = is_plain and not building.zone_capacity
        return Exchange.PASS_THROUGH if is_plain else Exchange.SINGLE

    def capped(self, heat: Floats) -> Floats:
        """The zones' request in W within a heat flow's limits, which are `zone_capacity` and its declared range."""
        return self._possible(heat)[0] if self._is_capped else heat

    def _asked(self, heat: Floats) -> Floats:
        return np.maximum(self._actuator.per_input(np.asarray(heat, dtype=float)), 0)

    def _possible(self, heat: Floats) -> tuple[Floats, Floats]:
        """What the control inputs can give of a request in W: signed for each zone, and positive for each input."""
        asked = self._asked(heat)
        wanted = self._actuation.possible(asked)
        return heat * (wanted / np.maximum(asked, 1e-300)), wanted

    def deliver(self, heat: Floats, capacity: float, power_limit: float, end: float) -> tuple[float, Floats]:
        """Steps to the time `end`. Returns the electric energy in J, and the mean of each reported heat flow in W."""
        actuation = self._actuation
        meter = self._meter
        if meter.varies and self._samples_each_zone and self.exchange is not Exchange.ADJUSTED:
            self.exchange = Exchange.SAMPLED  # heat that varies while the inputs are held must be integrated
        if self._priority.input:
            self._priority.write(0.0 if power_limit < math.inf else self._priority.request)
        if self.exchange is Exchange.PASS_THROUGH and power_limit == math.inf:
            self.limited_request = self._actuator.buffer.values[:] = heat
            self._actuator.buffer.write()
            return meter.run_whole_step(end)
        actuation.begin(self._asked(heat), capacity, end)
        heat, wanted = self._possible(heat)
        if power_limit < math.inf:
            self.limited_request = heat * self._run_within_limit(wanted, capacity, power_limit, end)
        elif self.exchange is Exchange.SINGLE:
            self.limited_request = heat
            actuation.apply(wanted)
            return meter.run_whole_step(end)
        else:
            self.limited_request = heat
            for left, length in self._slices(self._ticks if self.exchange is Exchange.SAMPLED else actuation.ticks):
                actuation.deliver(wanted, end - (left - length))
        energy, heat_sums = meter.close_step()
        return energy, heat_sums / self._step

    def _slices(self, ticks: int) -> list[tuple[float, float]]:
        """Returns, for each slice of so many ticks, the time left of the step at its start and its length, in s."""
        tick = self._meter.tick
        return [(left * tick, min(ticks, left) * tick) for left in range(self._ticks, 0, -ticks)]

    def _run_within_limit(self, wanted: Floats, capacity: float, power_limit: float, end: float) -> float:
        """Takes the step slice by slice, and returns the mean share of the request that the limit let through.

        The limit scales the zones and the priority circuit down alike.
        """
        meter = self._meter
        limiter = self._limiter
        priority = self._priority
        total = float(wanted.sum()) + priority.request
        minimum = min(total, self._building.least_modulation * capacity)

        def try_share(share: float) -> None:
            priority.write(share * priority.request)
            self._actuation.apply(share * wanted)

        if self._limited_until < end - 1.5 * self._step:  # the step before had no limit
            limiter.predictor.resume(abs(float(self.limited_request.sum())))
        self._limited_until = end

        mean_share = 0.0
        for left, length in self._slices(self._actuation.ticks):
            energy_before = meter.energy
            share = limiter.scale(try_share, total, minimum, power_limit, left)
            priority.write(share * priority.request)
            self._actuation.deliver(share * wanted, end - (left - length))
            limiter.predictor.observe(share * total, (meter.energy - energy_before) / length, length)
            mean_share += share * length / self._step
        return mean_share
