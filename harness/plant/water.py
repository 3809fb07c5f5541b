"""A building's water system, where it has one: the emitters' temperatures, the hot-water tank and the heat meters."""

from collections.abc import Callable

import numpy as np

from harness.fmi.instance import FmuInstance
from harness.fmi.model_description import MappedVariable
from harness.fmi.variable_buffer import VariableBuffer
from harness.physical_units import Unit
from harness.plant.building import Building
from harness.trace import SUPPLY_TEMPERATURE, TANK_HEAT, Signal
from harness.units import Floats


class WaterSystem:
    """Set `tank_request` and `hot_water`, both in W, before a step. They stay at zero for a building without a tank."""

    def __init__(self, instance: FmuInstance, building: Building) -> None:
        mapping = building.mapping
        supply = building.description.find("TSupInt") if building.settings.is_home else ()
        integral = tuple(MappedVariable(each, Unit("K.s", None)) for each in supply)
        self._inputs = VariableBuffer(instance, mapping.tank_heat_flow, mapping.hot_water)
        self._sensors = VariableBuffer(instance, mapping.tank_temperature, mapping.emitter_temperature)
        self._supply = VariableBuffer(instance, mapping.measured_supply_temperature)
        self._counters = VariableBuffer(instance, mapping.delivered_energy, mapping.tank_energy, integral)
        self._counted = np.empty(0)
        self._means = np.zeros_like(self._counters.values)
        self.zone_heat, tank_heat, supply_temperature = np.split(
            self._means, np.cumsum([len(part) for part in self._counters.parts[:2]])
        )
        """`zone_heat` is each zone's mean heat in the last step, from the heat meters. It is empty without them."""
        means = {TANK_HEAT: tank_heat, SUPPLY_TEMPERATURE: supply_temperature}
        self.outputs: dict[Signal, Callable[[], float]] = {key: each.item for key, each in means.items() if each.size}
        self.is_present = any(each.values.size for each in (self._inputs, self._sensors, self._supply, self._counters))
        self.tank_request = self.hot_water = 0.0

    def sense(self) -> tuple[float | None, Floats | None]:
        """The temperatures of the tank and of the emitters in K, or None where the building does not report them."""
        if self._sensors.values.size:
            self._sensors.read()
        tank, emitters = self._sensors.parts
        return tank.item() if tank.size else None, emitters.copy() if emitters.size else None

    def supply_temperature(self) -> float | None:
        """The present `measured_supply_temperature` in K, or None where the building does not report it."""
        return self._supply.read()[0] if self._supply.values.size else None

    def write(self, tank_heat: float) -> None:
        """Sets the tank's input to this heat in W, and the demand for hot water."""
        if self._inputs.values.size:
            tank, hot_water = self._inputs.parts
            tank[:], hot_water[:] = tank_heat, self.hot_water
            self._inputs.write()

    def read_meters(self, step: float) -> None:
        """Finds the means over the `step` seconds since the last call. The first call only takes the readings."""
        if self._means.size:
            counted = np.array(self._counters.read())
            self._means[:] = (counted - self._counted) / step if self._counted.size else 0
            self._counted = counted
