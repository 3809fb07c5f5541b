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
ROOM_TEMPERATURE = ZERO_CELSIUS + 20
_USUAL_HIGHEST_SUPPLY = ZERO_CELSIUS + 55
_HIGHEST_SUPPLY = ZERO_CELSIUS + 130


class Actuator:
    """Writes levels to the control inputs.

    A level is in W for a heat flow, and from 0 to 1 for a fraction. For a set-point it is the distance in K from the
    zone's temperature, upwards when heating and downwards when cooling. For a supply temperature it runs from 0 to 1
    over `supply_range`.

    A supply temperature beside the zones' valves is written with them. It is `supply_setpoint`, or until that is set,
    the highest while any valve is open and else the lowest.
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
        self.buffer = VariableBuffer(plant, mapping.control, mapping.cooling_input, mapping.supply_setpoint)
        self._heating, self._cooling, self._supply = self.buffer.parts
        self._zones = VariableBuffer(plant, mapping.zone_temperature)
        self._lowest, self._highest = _range(mapping.control + mapping.cooling_input)
        self._bounded = bool(np.isfinite([self._lowest, self._highest]).any())
        self.is_plain = self.kind == "heat_flow" and not mapping.cooling_input and not self._bounded
        values = self._levelled = self.buffer.values[: len(self._lowest)]
        if self.kind == "setpoint":  # initial equations may start the zones at their set-points
            values[np.abs(values - ROOM_TEMPERATURE) > 15] = ROOM_TEMPERATURE
        else:
            values.fill(0)

        self.supply_range = supply_range(mapping.supply_input)
        self.supply_setpoint: Floats | None = None
        self.supply_setpoints: list[Floats] = []
        """The set-point of each slice of the present step."""
        self._supply[:] = self.supply_range[0][: self._supply.size]
        if self.kind == "supply_temperature":
            values[:] = self.supply_range[0]

        self._flags = VariableBuffer(plant, mapping.activate)
        self._overrides: bool | None = False

    def override(self, is_on: bool) -> None:
        """Puts the control inputs in the place of the model's own control, or hands back to that."""
        if is_on != self._overrides and self._flags.values.size:
            self._flags.values.fill(is_on)
            self._flags.write()
        self._overrides = is_on

    def take_mean_supply_setpoint(self) -> float:
        """Returns the mean in K of the set-points that requests for heat have led to since the last call, or NaN."""
        chosen = self.supply_setpoints
        self.supply_setpoints = []
        return float(np.mean(chosen)) if chosen else np.nan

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
        return self.sign * (self.read_temperature() - before)

    def read_temperature(self) -> Floats:
        """Returns the present temperature in K of each input's zone, or their mean if one input serves all zones."""
        self._zones.read()
        return self._temperature()

    def _temperature(self) -> Floats:
        """Returns what `read_temperature` last gave."""
        values = self._zones.values
        return values if values.size == self.count else values.mean(keepdims=True)

    def write(self, level: Floats | float) -> None:
        """Sets the inputs, which then override any control of the model's own."""
        heating = self._heating
        cooling = self._cooling
        if self.kind == "supply_temperature":
            lowest, highest = self.supply_range
            heating[:] = lowest + level * (highest - lowest)
        elif not cooling.size:
            heating[:] = self.sign * level
        else:
            heating[:], cooling[:] = (level, self.least) if self.sign > 0 else (self.least, level)
        if self.kind == "setpoint":
            temperature = self.read_temperature()
            heating += temperature
            if cooling.size:
                cooling[:] = temperature - cooling
        if self._bounded:
            np.minimum(np.maximum(self._levelled, self._lowest), self._highest, out=self._levelled)
        if self._supply.size:
            unreset = self.supply_range[1] if heating.any() else self.supply_range[0]
            self._supply[:] = unreset if self.supply_setpoint is None else self.supply_setpoint
        self.buffer.write()
        if not self._overrides:
            self.override(True)


def supply_range(port: Port) -> tuple[Floats, Floats]:
    """The supply set-points in K for no heat and for full heat.

    They are the declared limits, but at least 20 °C, and 55 °C where no maximum fit for water is declared.
    """
    lowest, highest = _range(port)
    return np.maximum(lowest, ROOM_TEMPERATURE), np.where(highest > _HIGHEST_SUPPLY, _USUAL_HIGHEST_SUPPLY, highest)


def _range(port: Port) -> tuple[Floats, Floats]:
    """Returns the minimum and the maximum that the model declares for each variable, in SI units."""
    lowest, highest = np.reshape([(each.minimum, each.maximum) for each, _ in port], (-1, 2)).T
    scale, offset = np.reshape([(unit.scale, unit.offset) for _, unit in port], (-1, 2)).T
    ends = scale * lowest + offset, scale * highest + offset
    return np.minimum(*ends), np.maximum(*ends)  # a negative `scale` swaps them
