"""A running building: set the weather, read the temperatures, ask for heat, and read the energy. All is in SI."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Self

import numpy as np

from harness.errors import RunError
from harness.fmi.model_description import Memory, Port
from harness.fmi.variable_buffer import VariableBuffer
from harness.plant.building import Building
from harness.plant.connection import Connection
from harness.plant.electricity import MeteredElectricity, choose_electricity
from harness.plant.probe import Prober
from harness.plant.sampling import StepMeans, unconverted
from harness.trace import SUPPLY_TEMPERATURE, TOTAL_HEAT, Signal, meter_signal
from harness.units import DAY, Floats


class Plant:
    """One instance of a building's FMU. Call `sense` and then `advance` in each step.

    The first `sense` initialises the FMU, so that it starts in the real weather.

    Parameters
    ----------
    building : Building
    step : float
        The length of a step. [s]
    start_time : float, optional
        The FMU's time at the start. By default it is the building's `start_time`. [s]
    duration : float
        The length of the run, from which the FMU gets its stop time. [s]

    Attributes
    ----------
    further_outputs : dict
        For each signal beyond the temperatures, the capacity and the energy, a function that gives its value in the
        step that was just taken.
    water : WaterSystem
        The tank's inputs, and the sensors of the tank and the emitters.
    follows_own_control : bool
        While this is set, `advance` ignores the request and the power limit, and the model's own control runs.
    """

    def __init__(self, building: Building, step: float, start_time: float | None = None, duration: float = DAY) -> None:
        start_time = building.start_time if start_time is None else start_time
        self.follows_own_control, self._has_own_control = False, building.has_own_control
        self.building, self.zones, self.step = building, building.zones, step
        self._start_time, self._stop_time, self._steps = start_time, start_time + duration, 0
        self.connection = connection = Connection(building, step / building.stepping.ticks(step), start_time)
        self._weather, self._temperatures = connection.weather, connection.sensors.parts[0]
        self._outdoor, self._irradiance, self._gains, self._columns = self._weather.parts
        self._gains.fill(0)
        self._masses = VariableBuffer(connection.instance, building.mapping.mass_temperature)
        self._cooling: bool | None = None
        """The present mode. It is None before the first `sense`, and after `close`."""
        self._electricity: MeteredElectricity | None = None
        self._has_gains = False
        self._recorded: list[float] = []
        self.further_outputs: dict[Signal, Callable[[], float]] = {
            signal: partial(self._recorded.__getitem__, index) for index, signal in enumerate(building.recorded)
        }
        self.water = connection.water
        self.further_outputs |= self.water.outputs
        if building.mapping.delivered_heat and not building.settings.is_bundled:
            self.further_outputs[TOTAL_HEAT] = lambda: sum(self._mean_heat.tolist())
        self._means: dict[Signal, float] = {}
        self._averaged = {signal: StepMeans(connection, port) for signal, port in _averaged_outputs(building).items()}
        self.further_outputs |= {signal: partial(self._means.__getitem__, signal) for signal in self._averaged}

    @property
    def is_running(self) -> bool:
        return self._electricity is not None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._cooling = self._electricity = None
        self.connection.instance.close()

    def sense(
        self,
        outdoor_temperature: float,
        irradiance: float,
        cooling: bool = False,
        gains: Floats | None = None,
        columns: Mapping[str, float] | None = None,
    ) -> tuple[Floats, float]:
        """Sets the boundary conditions of the coming step, and reads the building.

        Parameters
        ----------
        outdoor_temperature : float
            [K]
        irradiance : float
            The global horizontal irradiance. [W/m²]
        cooling : bool
            Whether the heat pump is in cooling mode.
        gains : ndarray, optional
            The internal gains of each zone. [W]
        columns : mapping, optional
            The values of the data's columns that feed further inputs.

        Returns
        -------
        temperatures : ndarray
            The air temperature of each zone. [K]
        capacity : float
            The most heat that the heat pump can move in this mode. [W]
        """
        self.connection.outdoor_temperature = outdoor_temperature
        self._outdoor.fill(outdoor_temperature)
        self._irradiance.fill(irradiance)
        if gains is not None or self._has_gains:
            self._set_gains(gains)
        if self.building.columns:
            self._set_columns(columns or {})
        if cooling != self._cooling:
            self._enter_mode(bool(cooling))
        self._weather.write()
        self._capacity = self.connection.read_capacity()
        return self._temperatures.copy(), self._capacity

    def _set_gains(self, gains: Floats | None) -> None:
        self._has_gains = gains is not None
        if self.building.takes_gains:
            self._gains[:] = 0 if gains is None else gains
        elif gains is not None and not self.building.has_own_gains and np.any(gains):
            raise RunError("The building has no input for internal gains. Map one with `gains`.")

    def _set_columns(self, columns: Mapping[str, float]) -> None:
        for index, (column, point) in enumerate(self.building.mapping.columns):
            if not math.isfinite(value := columns.get(column, math.nan)):
                raise RunError(f"The data has no value in the column '{column}', which feeds {point.variable.name}.")
            self._columns[index] = value

    def _enter_mode(self, cooling: bool) -> None:
        """Finds out how the building responds in this mode, and starts it if this is the first step."""
        connection, is_first = self.connection, self._cooling is None
        if connection.instance.is_closed:
            raise RunError("The plant is closed.")
        if cooling and not self.building.can_cool:
            raise RunError("The building cannot cool. See `cooling_capacity`, `cooling_cop` and `cooling_input`.")
        connection.set_mode(cooling)
        connection.meter.per_heat = 0.0
        if not is_first:
            self._weather.write()
        elif self.building.memory is Memory.NONE:
            connection.start(self._stop_time)
        prober = Prober(connection, self._start_time, self._stop_time)
        if is_first and self.building.memory is not Memory.NONE:  # spare instances have shown how long its start takes
            connection.start(self._stop_time + prober.start_delay)
        prober.timing.apply_to(connection)
        self._electricity = choose_electricity(connection, prober, self.step, self.limited_request)
        self._cooling = cooling
        if not self._has_own_control:  # A model's own control stays in charge until a controller takes over.
            connection.actuator.write(connection.actuator.off)
        connection.meter.read()
        connection.meter.zero()
        self.water.read_meters(self.step)
        for sample in connection.meter.samplers:
            sample()

    def _not_running(self) -> RunError:
        closed = self.connection.instance.is_closed
        return RunError("The plant is closed." if closed else "The plant needs its weather: call sense first.")

    def advance(self, heat: Floats, power_limit: float = math.inf) -> tuple[float, Floats | None]:
        """Takes one step.

        Parameters
        ----------
        heat : ndarray
            The heat flow asked for each zone. A negative one cools. [W]
        power_limit : float
            The most electric power that may be drawn, as the step's mean. [W]

        Returns
        -------
        energy : float
            The electricity that the heat pump used. [J]
        delivered : ndarray or None
            The mean heat flow that each zone got, if that is known. [W]
        """
        if self._electricity is None:
            raise self._not_running()
        self._steps += 1
        end = self._start_time + self.connection.start_delay + self._steps * self.step
        if self.building.recorded:
            self.connection.meter.before_next_exchange = self._record
        if self._has_own_control:
            self.connection.actuator.override(not self.follows_own_control)
        if not self.follows_own_control:
            energy, self._mean_heat = self._electricity.advance(heat, self._capacity, power_limit, end)
        elif self._has_own_control:
            energy, self._mean_heat = self._electricity.follow_own_control(end)
        else:
            raise RunError("The building has no control of its own. Name the flag that overrides it as `activate`.")
        for signal, means in self._averaged.items():
            self._means[signal] = float(means.take().sum())
        if self.water.is_present:
            self.water.read_meters(self.step)
            if self.water.zone_heat.size:
                self._mean_heat = self.water.zone_heat.copy()
        return energy, self._mean_heat if len(self._mean_heat) == self.zones else None

    @property
    def total_heat(self) -> float:
        """The mean heat flow into all zones in the last step, in W. It is NaN if the building reports none."""
        return float(self._mean_heat.sum()) if self._mean_heat.size else math.nan

    def _record(self) -> None:
        """Reads the scenario's `record` at the step's start, when the step's control input has been set."""
        self._recorded[:] = self.connection.instance.get(list(self.building.recorded.values()))

    @property
    def limited_request(self) -> Floats:
        """The last request in W, after the limits that the plant itself applies."""
        return np.zeros(self.zones) if self._electricity is None else self._electricity.delivery.limited_request

    def mass_temperature(self) -> Floats | None:
        """In K. It is None where the building does not report it, or is to be treated as a black box."""
        if not self.building.mapping.mass_temperature or self.building.settings.black_box:
            return None
        if self._electricity is None:
            raise self._not_running()
        self._masses.read()
        return self._masses.values.copy()


def _averaged_outputs(building: Building) -> dict[Signal, Port]:
    """The measured supply temperature, and each kind of meter of a test case that has several."""
    ports = {SUPPLY_TEMPERATURE: building.mapping.measured_supply_temperature}
    if building.case and len(building.case.meters) > 1:
        for kind, names in building.case.meters.items():
            ports[meter_signal(kind)] = unconverted(*(building.description.variables[name] for name in names))
    return {signal: port for signal, port in ports.items() if port}
