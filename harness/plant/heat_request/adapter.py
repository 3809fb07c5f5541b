"""Limits a request for heat to what the heat pump can do, delivers it, and finds the electricity that it takes."""

import math

import numpy as np

from harness.core.curve import Curve
from harness.core.units import HOUR, Floats
from harness.plant.connection import Connection
from harness.plant.heat_request.delivery import HeatDelivery
from harness.plant.heat_request.probe import Prober, wrong_sign

_LONGEST_LAG = 6 * HOUR
"""A building must have reported some heat once it has been asked for this many seconds of its full capacity."""


class HeatRequestAdapter:
    """For a plant whose own heat pump reports its power or its energy. Subclasses use a table of COPs."""

    def __init__(self, connection: Connection, delivery: HeatDelivery) -> None:
        self.connection = connection
        self.delivery = delivery
        building = connection.building
        pump = connection.building.heat_pump
        self._least_modulation = pump.least_modulation
        # A trusted heat pump enforces the capacity that it reports. Another model may only report it.
        self._enforces_capacity = bool(pump.capacity or pump.cooling_capacity or not building.is_trusted)

    def advance(self, heat: Floats, capacity: float, power_limit: float, end: float) -> tuple[float, Floats]:
        """Steps to the time `end`. Returns the electric energy in J, and the mean heat flows in W that are known."""
        if self._enforces_capacity or self._least_modulation:
            heat = self.restricted(heat, capacity)
        return self.delivery.deliver(heat, capacity, power_limit, end)

    def restricted(self, heat: Floats, capacity: float, most: float = math.inf) -> Floats:
        """Scales the request down to the capacity and to `most` W. Below the minimum part load it becomes zero.

        Heat that a zone cannot take does not count. The priority circuit is served first, and counts towards the
        minimum part load.
        """
        heat = self.delivery.capped(np.asarray(heat, dtype=float))
        priority = self.connection.priority
        total = abs(sum(heat.tolist()))
        if self._enforces_capacity:
            priority.request = min(priority.request, capacity)
            most = min(most, capacity - priority.request)
        if min(total, most) + priority.request < self._least_modulation * capacity * (1 - 1e-9):
            priority.request = 0.0
            return np.zeros(len(heat))
        return heat * (most / total) if total > most else heat


class CopOnRequest(HeatRequestAdapter):
    """The electricity is the requested heat divided by the COP. Reported heat that lags counts as the emitter's."""

    def __init__(self, connection: Connection, delivery: HeatDelivery, cop: Curve, step: float) -> None:
        super().__init__(connection, delivery)
        self.cop = cop
        self.step = step

    def advance(self, heat: Floats, capacity: float, power_limit: float, end: float) -> tuple[float, Floats]:
        cop = float(self.cop(self.connection.outdoor_temperature))
        actuator = self.connection.actuator
        heat = self.restricted(heat, capacity, power_limit * cop)
        _, delivered = self.delivery.deliver(heat, capacity, math.inf, end)
        limited_request = self.delivery.limited_request
        if not delivered.size and actuator.count == len(limited_request):
            delivered = limited_request
        return max(0.0, actuator.sign * float(limited_request.sum()) * self.step / cop), delivered


class CopOnDeliveredHeat(CopOnRequest):
    """The electricity is the heat that the FMU reports, divided by the COP."""

    _heat_asked = _electricity_billed = 0.0

    def advance(self, heat: Floats, capacity: float, power_limit: float, end: float) -> tuple[float, Floats]:
        cop = float(self.cop(self.connection.outdoor_temperature))
        sign = self.connection.actuator.sign
        self.connection.meter.per_heat = sign / cop
        heat = self.restricted(heat, capacity, power_limit * cop)
        energy, delivered = self.delivery.deliver(heat, capacity, power_limit, end)
        self._heat_asked += abs(float(self.delivery.limited_request.sum())) * self.step
        self._electricity_billed += energy
        # If the reported heat lags, a wrong sign shows only during the run. It would make the electricity free.
        is_free = self._electricity_billed < 0 or (sign < 0 and not self._electricity_billed)
        if is_free and self._heat_asked > _LONGEST_LAG * capacity:
            raise wrong_sign(self.connection)
        return max(0.0, energy), delivered


def choose_adapter(connection: Connection, prober: Prober, step: float, limited_request: Floats) -> HeatRequestAdapter:
    """Chooses the adapter for the present mode. `limited_request` is the last mode's final one in W."""
    cop = connection.cop_curve
    actuator = connection.actuator
    response = prober.response
    bills_heat = cop and connection.meter.heat.size and (response.heat or actuator.kind != "heat_flow")
    actuation = prober.choose_actuation(response._replace(power=response.heat) if bills_heat else response)
    delivery = HeatDelivery(connection, actuation, step, limited_request)
    if cop is None:
        return HeatRequestAdapter(connection, delivery)
    return (CopOnDeliveredHeat if bills_heat else CopOnRequest)(connection, delivery, cop, step)
