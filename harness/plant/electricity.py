"""Where the electricity of a step comes from: the FMU's own heat pump, or the scenario's table of COPs."""

import math

import numpy as np

from harness.curve import Curve
from harness.plant.connection import Connection
from harness.plant.delivery import HeatDelivery
from harness.plant.probe import Prober, wrong_sign
from harness.units import HOUR, Floats

_LONGEST_LAG = 6 * HOUR
"""A building must have reported some heat once it has been asked for this many seconds of its full capacity."""


class MeteredElectricity:
    """The FMU has a heat pump of its own, and reports its power or its energy."""

    def __init__(self, connection: Connection, delivery: HeatDelivery) -> None:
        self.connection, self.delivery = connection, delivery
        building, pump = connection.building, connection.building.heat_pump
        self._least_modulation = pump.least_modulation
        # The bundled heat pump enforces the capacity that it reports. Another model may only report it.
        self._enforces_capacity = bool(pump.capacity or pump.cooling_capacity or not building.settings.is_bundled)

    def advance(self, heat: Floats, capacity: float, power_limit: float, end: float) -> tuple[float, Floats]:
        """Steps to the time `end`. Returns the electric energy in J, and the mean heat flows in W that are known."""
        if self._enforces_capacity or self._least_modulation:
            heat = self.restricted(heat, capacity)
        return self.delivery.deliver(heat, capacity, power_limit, end)

    def follow_own_control(self, end: float) -> tuple[float, Floats]:
        """Like `advance`, under the model's own control. A table of COPs then applies to the heat that it reports."""
        connection, meter = self.connection, self.connection.meter
        before = meter.per_heat
        if connection.cop_curve:
            meter.per_heat = connection.actuator.sign / float(connection.cop_curve(connection.outdoor_temperature))
        energy, heat = self.delivery.follow_own_control(end)
        meter.per_heat = before
        return max(energy, 0.0) if connection.cop_curve else energy, heat

    def restricted(self, heat: Floats, capacity: float, most: float = math.inf) -> Floats:
        """Scales the request down to the capacity and to `most` W. Below the minimum part load it becomes zero.

        A tank is served first, and counts towards the minimum part load.
        """
        heat, water = np.asarray(heat, dtype=float), self.connection.water
        total = abs(sum(heat.tolist()))
        if self._enforces_capacity:
            water.tank_request = min(water.tank_request, capacity)
            most = min(most, capacity - water.tank_request)
        if min(total, most) + water.tank_request < self._least_modulation * capacity * (1 - 1e-9):
            water.tank_request = 0.0
            return np.zeros(len(heat))
        return heat * (most / total) if total > most else heat


class CopOnRequest(MeteredElectricity):
    """The electricity is the requested heat divided by the COP. Reported heat that lags counts as the emitter's."""

    def __init__(self, connection: Connection, delivery: HeatDelivery, cop: Curve, step: float) -> None:
        super().__init__(connection, delivery)
        self.cop, self.step = cop, step

    def advance(self, heat: Floats, capacity: float, power_limit: float, end: float) -> tuple[float, Floats]:
        cop, actuator = float(self.cop(self.connection.outdoor_temperature)), self.connection.actuator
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
        cop, sign = float(self.cop(self.connection.outdoor_temperature)), self.connection.actuator.sign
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


def choose_electricity(
    connection: Connection, prober: Prober, step: float, limited_request: Floats
) -> MeteredElectricity:
    """Chooses how electricity is found in the present mode. `limited_request` is the last mode's final one in W."""
    cop, actuator, response = connection.cop_curve, connection.actuator, prober.response
    bills_heat = cop and connection.meter.heat.size and (response.heat or actuator.kind != "heat_flow")
    actuation = prober.choose_actuation(response._replace(power=response.heat) if bills_heat else response)
    delivery = HeatDelivery(connection, actuation, step, limited_request)
    if cop is None:
        return MeteredElectricity(connection, delivery)
    return (CopOnDeliveredHeat if bills_heat else CopOnRequest)(connection, delivery, cop, step)
