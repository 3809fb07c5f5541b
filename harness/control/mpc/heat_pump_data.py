"""The numbers of the problem's blocks for a heat pump whose COP depends on its supply temperature or on its running.

Heat and power are in kW, and arrays have a row for each step of the horizon.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness.core.conditions import Conditions
from harness.core.units import HOUR, Bools, Floats
from harness.devices.planner import KILO
from harness.model import PredictionModel
from harness.model.water import SupplyCircuit

_RESPONSE_TIME = HOUR


class SupplyData(NamedTuple):
    circuit: SupplyCircuit
    reference: float
    """The supply temperature of the COP's own curve. [K]"""
    slope: Floats
    """The rise of 1/COP for each K above that."""
    response: float
    """Roughly how far 1 kW more heat raises the supply temperature. [K]"""
    greatest_heat: float
    """The heat pump's greatest capacity."""


class RunningData(NamedTuple):
    power: Floats
    """What the heat pump draws merely for running."""
    steepness: Floats
    """The rise of 1/COP for each kW of heat while it runs, since more heat needs a hotter supply."""
    least: Floats
    full: Floats
    """The least and the most heat while it runs."""

    @property
    def per_heat(self) -> Floats:
        """What these add to 1/COP at the full load."""
        return self.power / np.maximum(self.full, 1e-9) + self.steepness * self.full


class PlannedHeatPump:
    """Gives that data from a prediction model. Where using power earns money, the COP is taken as fixed.

    A plan would otherwise seek the worst one.
    """

    def __init__(self, model: PredictionModel) -> None:
        self._model = model
        if circuit := model.supply:
            system = model.dynamics.discretise(_RESPONSE_TIME)
            even_heat = np.full(system.zones, KILO / system.zones)
            self._response = float(((circuit.node @ system.heat + circuit.resistance) @ even_heat).mean())
            self._greatest_heat = float(model.heating.capacity(model.heating.cop.knots).max()) / KILO

    def supply(self, ahead: Conditions, earns_by_consuming: Bools) -> SupplyData | None:
        circuit = self._model.supply
        heating = self._model.heating
        if not circuit or not heating.supply:
            return None

        slope = heating.supply_slope(ahead.outdoor_temperature) * ~(earns_by_consuming | ahead.cooling)
        response = self._response
        if heating.running_power:  # The running block then has what the step's own heat adds to the supply.
            response = max(response - KILO * float(circuit.resistance.mean()), 0)
            circuit = replace(circuit, resistance=0 * circuit.resistance)
        return SupplyData(circuit, heating.supply.reference, slope, response, self._greatest_heat)

    def running(self, ahead: Conditions, earns_by_consuming: Bools, least: Floats, full: Floats) -> RunningData:
        """`least` and `full` are the least and the most heat in kW."""
        circuit = self._model.supply
        heating = self._model.heating
        heats = ~ahead.cooling
        resistance = KILO * circuit.resistance.mean() if circuit else 0.0
        steepness = heating.supply_slope(ahead.outdoor_temperature) * resistance * (heats & ~earns_by_consuming)
        power = np.where(heats & (full > 0), heating.running_power / KILO, 0.0)
        return RunningData(power, steepness, np.minimum(least, full), full)

    def cop_at_limit(self, ahead: Conditions, state: Floats, cop: Floats, capacity: Floats) -> Floats:
        """The zones' COP when the heat pump draws all that a power limit allows, with the emitters as they are now."""
        if not self._model.supply or np.isinf(ahead.power_limit).all():
            return cop
        return self.cop_at_heat(ahead, state, cop, np.minimum(cop * ahead.power_limit, capacity))

    def cop_at_heat(self, ahead: Conditions, state: Floats, cop: Floats, heat: Floats) -> Floats:
        """The zones' COP when they get this heat in W, with the emitters as they are now."""
        if not (circuit := self._model.supply):
            return cop
        supply = (circuit.node @ state).max() + self._response * (heat / KILO)
        return np.where(ahead.cooling, cop, 1 / self._model.power_per_heat(ahead, supply))
