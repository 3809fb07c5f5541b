"""Takes one step of the FMU with a request for heat, in one exchange or in many."""

import math
from enum import Enum, auto

import numpy as np

from harness.plant.actuation import ActuationWithTank, DirectActuation, ProportionalActuation
from harness.plant.connection import Connection
from harness.plant.power_limiter import PowerLimiter
from harness.units import Floats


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
        self._building, self._actuation, self._step = connection.building, actuation, step
        self._actuator, self._meter = connection.actuator, connection.meter
        self._ticks = round(step / self._meter.tick)
        mapping = self._building.mapping
        self._samples_each_zone = len(mapping.delivered_heat) == self._building.zones and not mapping.delivered_energy
        self._water = connection.water
        self._limited = ActuationWithTank(connection, actuation) if mapping.tank_heat_flow else actuation
        self._limiter, self._limited_until = PowerLimiter(self._limited, step), -math.inf
        self.exchange, self.limited_request = self._cheapest_exchange(connection.cop_curve is not None), limited_request

    def _cheapest_exchange(self, has_cop_table: bool) -> Exchange:
        """Returns the way of stepping that needs the fewest calls to the FMU and still meters correctly."""
        building, actuator, stepping = self._building, self._actuator, self._building.stepping
        if type(self._actuation) not in (DirectActuation, ProportionalActuation):
            return Exchange.ADJUSTED
        integrates_electricity = bool(self._meter.heat.size) if has_cop_table else not building.mapping.energy
        integrates_heat = self._samples_each_zone and not self._actuation.response.heat
        integrates = integrates_electricity or integrates_heat or self._meter.samplers
        if integrates or stepping.substep or not stepping.interface.variable_step:
            return Exchange.SAMPLED
        is_plain = actuator.is_plain and actuator.count == building.zones and not has_cop_table
        return Exchange.PASS_THROUGH if is_plain else Exchange.SINGLE

    def deliver(self, heat: Floats, capacity: float, power_limit: float, end: float) -> tuple[float, Floats]:
        """Steps to the time `end`. Returns the electric energy in J, and the mean of each reported heat flow in W."""
        actuation, meter = self._actuation, self._meter
        if meter.varies and self._samples_each_zone and self.exchange is not Exchange.ADJUSTED:
            self.exchange = Exchange.SAMPLED  # heat that varies while the inputs are held must be integrated
        if self._water.is_present:
            self._water.write(0.0 if power_limit < math.inf else self._water.tank_request)
        if self.exchange is Exchange.PASS_THROUGH and power_limit == math.inf:
            self.limited_request = self._actuator.channel.values[:] = heat
            self._actuator.channel.write()
            return meter.run_whole_step(end)
        asked = np.maximum(self._actuator.per_input(np.asarray(heat, dtype=float)), 0)
        actuation.begin(asked, capacity, end)
        wanted = actuation.possible(asked)
        heat = heat * (wanted / np.maximum(asked, 1e-300))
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

    def follow_own_control(self, end: float) -> tuple[float, Floats]:
        """Like `deliver`, for a step in which the model's own control decides."""
        self._water.write(self._water.tank_request)
        self.limited_request = np.zeros(self._building.zones)
        self._meter.run_to(end)
        energy, heat_sums = self._meter.close_step()
        return energy, heat_sums / self._step

    def _slices(self, ticks: int) -> list[tuple[float, float]]:
        """Returns, for each slice of so many ticks, the time left of the step at its start and its length, in s."""
        tick = self._meter.tick
        return [(left * tick, min(ticks, left) * tick) for left in range(self._ticks, 0, -ticks)]

    def _run_within_limit(self, wanted: Floats, capacity: float, power_limit: float, end: float) -> float:
        """Takes the step slice by slice, and returns the mean share of the request that the limit let through."""
        if self._limited is not self._actuation:
            wanted = np.append(wanted, self._water.tank_request)
        meter, limiter, total = self._meter, self._limiter, float(wanted.sum())
        if self._limited_until < end - 1.5 * self._step:  # the step before had no limit
            limiter.predictor.resume(abs(float(self.limited_request.sum())))
        self._limited_until, mean_share = end, 0.0
        minimum = min(total, self._building.least_modulation * capacity)
        for left, length in self._slices(self._actuation.ticks):
            used, share = meter.energy, limiter.scale(wanted, minimum, power_limit, left)
            self._limited.deliver(share * wanted, end - (left - length))
            limiter.predictor.observe(share * total, (meter.energy - used) / length, length)
            mean_share += share * length / self._step
        return mean_share
