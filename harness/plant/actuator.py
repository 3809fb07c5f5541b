"""A building's control inputs, of any kind, as levels that run from off to fully on in the present mode."""

import numpy as np

from harness.core.units import ZERO_CELSIUS, Floats
from harness.fmi.model_description import Port
from harness.plant.buffer import VariableBuffer
from harness.plant.mapping import VariableMapping
from harness.plant.protocol import Plant

SWING = 10.0
"""How far in K a set-point is put from the zone's temperature, to turn its thermostat fully on or off."""
_LEVELS = {
    "heat_flow": (0.0, np.inf),
    "fraction": (0.0, 1.0),
    "setpoint": (-SWING, SWING),
    "supply_temperature": (0.0, 1.0),
}
_ROOM_TEMPERATURE = ZERO_CELSIUS + 20
_USUAL_HIGHEST_SUPPLY = ZERO_CELSIUS + 55
_HIGHEST_SUPPLY = ZERO_CELSIUS + 130


class Actuator:
    """Writes levels to the control inputs.

    A level is in W for a heat flow, and from 0 to 1 for a fraction. For a set-point it is the distance in K from the
    zone's temperature, upwards when heating and downwards when cooling. For a supply temperature it runs from 0 to 1
    over `supply_range`.
    """

    def __init__(self, plant: Plant, mapping: VariableMapping) -> None:
        self.kind = mapping.kind
        self.count = len(mapping.control)
        self.least, self.full = _LEVELS[self.kind]
        self.reversible = False
        """Whether the thermostat also acts in reverse, so that a set-point below the temperature cools while heating.
        """
        self.is_switch = not all(point.variable.is_real or abs(point.unit.scale) < 1 for point in mapping.control)
        self.sign = 1.0
        """1 while heating, and -1 while cooling."""
        self.buffer = VariableBuffer(plant, mapping.control, mapping.cooling_input)
        self._zones = VariableBuffer(plant, mapping.zone_temperature)
        self._lowest, self._highest = _range(mapping.control + mapping.cooling_input)
        self._bounded = bool(np.isfinite([self._lowest, self._highest]).any())
        self.is_plain = self.kind == "heat_flow" and not mapping.cooling_input and not self._bounded
        values = self.buffer.values
        if self.kind == "setpoint":  # initial equations may start the zones at their set-points
            values[np.abs(values - _ROOM_TEMPERATURE) > 15] = _ROOM_TEMPERATURE
        else:
            values.fill(0)
        self._supply = supply_range(mapping.control) if self.kind == "supply_temperature" else None
        if self._supply:
            values[:] = self._supply[0]
        self._flags = VariableBuffer(plant, mapping.activate)
        self._overrides: bool | None = False

    def override(self, is_on: bool) -> None:
        """Puts the control inputs in the place of the model's own control, or hands back to that."""
        if is_on != self._overrides and self._flags.values.size:
            self._flags.values.fill(is_on)
            self._flags.write()
        self._overrides = is_on

    def forget_override(self) -> None:
        """Call it when the flags may have been set in another way, so that the next `override` sets them again."""
        self._overrides = None

    @property
    def off(self) -> float:
        """The level at which the inputs give no heat."""
        return 0.0 if self.reversible else self.least

    @property
    def most(self) -> Floats:
        """The highest level that each input's declared range allows, for a heat flow or a fraction."""
        if self.sign > 0:
            return self._highest[: self.count]
        return self._highest[self.count :] if len(self._highest) > self.count else -self._lowest

    def per_input(self, per_zone: Floats) -> Floats:
        """Converts each zone's signed heat to positive heat for each input.

        A single input gets the sum of all zones.
        """
        return self.sign * (per_zone if len(per_zone) == self.count else per_zone.sum(keepdims=True))

    def level_lost(self) -> Floats | float:
        """Returns the distance in K that the zones have moved towards their set-points since those were written."""
        if self.kind != "setpoint":
            return 0.0
        before = self._temperature().copy()
        self._zones.read()
        return self.sign * (self._temperature() - before)

    def _temperature(self) -> Floats:
        """Returns the last temperature read of each input's zone, or their mean if one input serves all zones."""
        values = self._zones.values
        return values if values.size == self.count else values.mean(keepdims=True)

    def write(self, level: Floats | float) -> None:
        """Sets the inputs, which then override any control of the model's own."""
        heating, cooling = self.buffer.parts
        if self._supply:
            lowest, highest = self._supply
            heating[:] = lowest + level * (highest - lowest)
        elif not cooling.size:
            heating[:] = self.sign * level
        else:
            heating[:], cooling[:] = (level, self.least) if self.sign > 0 else (self.least, level)
        if self.kind == "setpoint":
            self._zones.read()
            temperature = self._temperature()
            heating += temperature
            if cooling.size:
                cooling[:] = temperature - cooling
        if self._bounded:
            np.minimum(np.maximum(self.buffer.values, self._lowest), self._highest, out=self.buffer.values)
        self.buffer.write()
        if not self._overrides:
            self.override(True)


def supply_range(port: Port) -> tuple[Floats, Floats]:
    """The supply set-points in K for no heat and for full heat.

    They are the declared limits, but at least 20 °C, and 55 °C where no maximum fit for water is declared.
    """
    lowest, highest = _range(port)
    return np.maximum(lowest, _ROOM_TEMPERATURE), np.where(highest > _HIGHEST_SUPPLY, _USUAL_HIGHEST_SUPPLY, highest)


def _range(port: Port) -> tuple[Floats, Floats]:
    """Returns the minimum and the maximum that the model declares for each variable, in SI units."""
    lowest, highest = np.reshape([(each.minimum, each.maximum) for each, _ in port], (-1, 2)).T
    scale, offset = np.reshape([(unit.scale, unit.offset) for _, unit in port], (-1, 2)).T
    ends = scale * lowest + offset, scale * highest + offset
    return np.minimum(*ends), np.maximum(*ends)  # a negative `scale` swaps them
