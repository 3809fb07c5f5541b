"""One instance of a building's FMU, with the buffers through which it is read and written."""

from harness.errors import RunError
from harness.fmi import open_instance
from harness.fmi.variable_buffer import VariableBuffer
from harness.plant.actuator import Actuator
from harness.plant.building import Building
from harness.plant.meter import EnergyMeter
from harness.plant.water import WaterSystem
from harness.units import ZERO_CELSIUS

COLDEST, HOTTEST = ZERO_CELSIUS - 60, ZERO_CELSIUS + 90


class Connection:
    """Opens an instance, which the caller closes with `instance.close()`.

    `tick` is the longest time in s between two exchanges, where a step needs more than one.
    """

    def __init__(self, building: Building, tick: float, start_time: float, for_trials: bool = False) -> None:
        self.building, mapping = building, building.mapping
        self.instance = instance = open_instance(building.configuration, start_time, for_trials)
        try:
            fed = tuple(point for _, point in mapping.columns)
            self.weather = VariableBuffer(instance, mapping.outdoor_temperature, mapping.irradiance, mapping.gains, fed)
            capacities = mapping.capacity, mapping.cooling_capacity
            self.sensors = VariableBuffer(instance, mapping.zone_temperature, *capacities)
            self.actuator = Actuator(instance, mapping)
            self.meter = EnergyMeter(instance, mapping, tick)
            self.water = WaterSystem(instance, building)
        except BaseException:
            instance.close()
            raise
        self.outdoor_temperature = ZERO_CELSIUS
        """The outdoor temperature in K. The scenario's tables need it even if the FMU has no input for it."""
        self.start_delay = 0.0
        """The time in s that has passed before the FMU had any outputs."""
        self.set_mode(cooling=False)

    def set_mode(self, cooling: bool) -> None:
        pump = self.building.heat_pump
        self.actuator.sign = -1.0 if cooling else 1.0
        self.cop_curve = pump.cooling_cop if cooling else pump.cop
        self.capacity_curve = pump.cooling_capacity if cooling else pump.capacity
        self.capacity_index = -1 if cooling else self.building.zones

    def read_capacity(self) -> float:
        """Returns the capacity in W in the present mode, and reads the zones' temperatures into `sensors`."""
        if self.instance.update_outputs:
            self.instance.update_outputs()
        numbers, curve = self.sensors.read(), self.capacity_curve
        return float(curve(self.outdoor_temperature)) if curve else abs(numbers[self.capacity_index])

    def start(self, stop_time: float) -> None:
        """Initialises the FMU in the weather that `weather` holds, with the heat off.

        Some FMUs have no outputs before their first step. That step is then taken here.
        """
        instance, port = self.instance, self.building.mapping.zone_temperature
        instance.initialize(stop_time, self.weather.write, self.actuator.channel.write, lambda: self.water.write(0))
        if not all(abs(value) > 0 for value in instance.get([point.variable for point in port])):  # zero or NaN
            if instance.interface.variable_step:
                instance.micro_step()
            else:
                self.start_delay = self.meter.tick
                instance.step_to(instance.time + self.start_delay)
        for (variable, unit), kelvin in zip(port, VariableBuffer(instance, port).read(), strict=True):
            if not COLDEST < kelvin < HOTTEST:
                raise RunError(
                    f"{variable.name} starts at {(kelvin - unit.offset) / unit.scale:g} {unit.name}, which no room "
                    "has. Check its unit in `zone_temperature`, and its start value."
                )
