"""One instance of a building's plant, with the buffers through which its roles are read and written."""

import math
from contextlib import closing
from dataclasses import replace

import numpy as np

from harness.core.errors import RunError
from harness.core.units import ZERO_CELSIUS
from harness.plant.actuator import Actuator
from harness.plant.buffer import VariableBuffer
from harness.plant.building import Building
from harness.plant.meter import EnergyMeter

COLDEST = ZERO_CELSIUS - 60
HOTTEST = ZERO_CELSIUS + 90
_MOST_CHANGE_IN_MICRO_STEP = 1e-4
"""In K. It is 6 K a minute, which no unheated room reaches."""


class PriorityCircuit:
    """A circuit that the heat pump serves before the zones, such as the one for hot water. Most buildings have none."""

    def __init__(self) -> None:
        self.input: VariableBuffer | None = None
        self.request = 0.0
        """The heat that is asked for in the coming step. [W]"""

    def write(self, heat: float) -> None:
        """Sets the circuit's input to this heat in W."""
        if self.input:
            self.input.values.fill(heat)
            self.input.write()


class Connection:
    """Opens a plant, which the caller closes with `plant.close()`.

    Parameters
    ----------
    building : Building
    tick : float
        The longest time between two exchanges with the plant, where a step needs more than one. [s]
    start_time : float
        The plant's time at the start. [s]
    for_trials : bool
        Whether this is a spare instance, on which inputs are only tried.
    """

    def __init__(self, building: Building, tick: float, start_time: float, for_trials: bool = False) -> None:
        self.building = building
        self.plant = building.open_plant(start_time, for_trials)
        try:
            self._connect(tick)
        except BaseException:
            self.plant.close()
            raise

        self.priority = PriorityCircuit()
        self.held: dict[str, float] = {}
        """The last value of each input that a controller has set by name."""
        self.outdoor_temperature = ZERO_CELSIUS
        """The outdoor temperature in K. The scenario's tables need it even if the plant has no input for it."""
        self.start_delay = 0.0
        """The time in s that has passed before the plant had any outputs."""
        self.set_mode(cooling=False)

    def _connect(self, tick: float) -> None:
        mapping = self.building.mapping
        fed = tuple(point for _, point in mapping.columns)
        self.weather = VariableBuffer(self.plant, mapping.outdoor_temperature, mapping.irradiance, mapping.gains, fed)
        self.sensors = VariableBuffer(
            self.plant,
            mapping.zone_temperature,
            mapping.capacity,
            mapping.cooling_capacity,
            () if self.building.settings.black_box else mapping.mass_temperature,
            mapping.emitter_temperature,
            mapping.measured_supply_temperature,
        )
        self.actuator = Actuator(self.plant, mapping)
        self.meter = EnergyMeter(self.plant, mapping, tick)

    def set_mode(self, cooling: bool) -> None:
        pump = self.building.heat_pump
        mapping = self.building.mapping
        self.actuator.sign = -1.0 if cooling else 1.0
        self.cop_curve = pump.cooling_cop if cooling else pump.cop
        self.capacity_curve = pump.cooling_capacity if cooling else pump.capacity
        self.capacity_index = self.building.zones + (len(mapping.capacity) if cooling else 0)
        self._reports_capacity = bool(mapping.cooling_capacity if cooling else mapping.capacity)

    def read_capacity(self) -> float:
        """Reads `sensors`, and returns the capacity in W in the present mode. It is NaN if none is known."""
        # A temperature does not jump with the weather, so only a capacity is worth a step with the old control inputs.
        if self.plant.update_outputs and (self._reports_capacity or not self.plant.defers_inputs):
            self.plant.update_outputs()
        numbers = self.sensors.read()
        if self.capacity_curve:
            return float(self.capacity_curve(self.outdoor_temperature))
        return abs(numbers[self.capacity_index]) if self._reports_capacity else math.nan

    def spare(self, start_time: float) -> "Connection":
        """Opens an instance for trials, in the same weather and mode. The caller starts it, and closes its plant."""
        spare = Connection(self.building, self.meter.tick, start_time, for_trials=True)
        spare.weather.values[:] = self.weather.values
        spare.outdoor_temperature = self.outdoor_temperature
        spare.set_mode(cooling=self.actuator.sign < 0)
        return spare

    @property
    def _needs_micro_steps(self) -> bool:
        """Whether very short steps are to show the effect of inputs that are deferred. Each is a kind of trial."""
        building = self.building
        return self.plant.defers_inputs and building.stepping.interface.variable_step and building.allows_trials

    def check_step_size(self, stop_time: float) -> None:
        """Before the start, treats the FMU's step as fixed if a spare instance cannot take a very short one."""
        if not self._needs_micro_steps:
            return
        spare = self.spare(self.plant.time)
        with closing(spare.plant):
            if not spare._takes_micro_steps(stop_time):
                stepping = self.building.stepping
                fixed = replace(stepping, interface=replace(stepping.interface, variable_step=False))
                self.building = replace(self.building, stepping=fixed)

    def _takes_micro_steps(self, stop_time: float) -> bool:
        """Starts the plant and tries one, and then the rest of a tick.

        Some FMUs claim a variable step size, but refuse all but multiples of their solver's step, or round up to one.
        """
        end = self.plant.time + self.meter.tick
        zones = VariableBuffer(self.plant, self.building.mapping.zone_temperature)
        try:
            self.start(stop_time)
            before = zones.read()
            self.plant.micro_step()
            after = zones.read()
            self.plant.step_to(end)
        except RunError:  # any other fault will show again in the run
            return False
        return bool(np.abs(np.subtract(after, before)).max() < _MOST_CHANGE_IN_MICRO_STEP)

    def start(self, stop_time: float) -> None:
        """Initialises the plant in the weather that `weather` holds, with the heat off.

        Some FMUs have no outputs before their first step. That step is then taken here.
        """

        def write_inputs() -> None:
            self.weather.write()
            self.actuator.buffer.write()

        self.plant.start(stop_time, write_inputs)
        if self._needs_micro_steps:
            self.plant.update_outputs = self.plant.micro_step
        elif self.plant.defers_inputs:
            self.meter.stale = True
        if not self._has_temperatures():
            if self.building.stepping.interface.variable_step:
                self.plant.micro_step()
            else:
                self.start_delay = self.meter.tick
                self.plant.step_to(self.plant.time + self.start_delay)

        port = self.building.mapping.zone_temperature
        for (variable, unit), kelvin in zip(port, VariableBuffer(self.plant, port).read(), strict=True):
            if not COLDEST < kelvin < HOTTEST:
                raise RunError(
                    f"{variable.name} starts at {(kelvin - unit.offset) / unit.scale:g} {unit.name}, which no room "
                    "has. Check its unit in `zone_temperature`, and its start value."
                )

    def _has_temperatures(self) -> bool:
        """Whether no zone's temperature is zero or NaN, in the plant's own unit."""
        names = [point.variable.name for point in self.building.mapping.zone_temperature]
        values = np.zeros(len(names))
        self.plant.reader(names, values)()
        return bool((np.abs(values) > 0).all())
