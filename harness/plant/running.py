"""A building while it runs: set its weather, read its sensors, take a step, and meter the energy. All is in SI."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from harness.core.channels import STARTS, SUPPLY_SETPOINT, SUPPLY_TEMPERATURE, TOTAL_HEAT, Channel
from harness.core.errors import RunError
from harness.core.units import DAY, Floats
from harness.fmi.model_description import Memory, Port
from harness.plant.buffer import VariableBuffer
from harness.plant.building import Building, Score
from harness.plant.connection import Connection
from harness.plant.heat_request import HeatRequestAdapter, Prober, choose_adapter
from harness.plant.named_variables import NamedInputs, NamedOutputs
from harness.plant.sampling import CounterRates, StepMeans, score_from_now

_NO_LIMIT = 1e9
"""What a model's input for the power limit gets while there is none. [W]"""


class Recorder(NamedTuple):
    """What a channel of the trace is filled from."""

    read: Callable[[], float | Floats]
    """Gives the value of the step that was just taken. It is called once after each step."""
    width: int | None = None
    """The number of values in each step, if `read` gives an array."""


def _first_value(buffer: VariableBuffer) -> float:
    return buffer.read()[0]


class RunningBuilding:
    """One instance of a building's plant. Call `sense` and then `advance` in each step.

    The first `sense` initialises the plant, so that it starts in the real weather.

    Parameters
    ----------
    building : Building
    step : float
        The length of a step. [s]
    start_time : float, optional
        The plant's time at the start. By default it is the building's `start_time`. [s]
    duration : float
        The length of the run, from which an FMU gets its stop time. [s]

    Attributes
    ----------
    inputs : NamedInputs
        The inputs that a controller sets by name.
    recorders : dict
        A `Recorder` for each channel beyond the temperatures, the capacity, the heat and the energy.
    """

    def __init__(self, building: Building, step: float, start_time: float | None = None, duration: float = DAY) -> None:
        self.building = building
        self.zones = building.zones
        self.step = step
        self._start_time = building.start_time if start_time is None else start_time
        self._stop_time = self._start_time + duration
        self._steps_taken = 0

        self.connection = Connection(building, step / building.stepping.ticks(step), self._start_time)
        self.inputs = NamedInputs(self.connection)
        self._adapter: HeatRequestAdapter | None = None
        self._has_responded = False
        self._tried_with: set[frozenset[str]] = {frozenset()}
        self._has_own_control = building.has_own_control
        takes_whole_steps = building.stepping.interface.variable_step and not building.stepping.substep
        self._has_meters_for_all = bool(
            building.mapping.energy and building.mapping.delivered_energy and takes_whole_steps
        )
        self._is_closed = False
        self._cooling: bool | None = None
        """The present mode. It is None before the first `sense`, and after `close`."""

        self._outdoor, self._irradiance, self._gains, self._columns = self.connection.weather.parts
        self._gains.fill(0)
        self._has_gains = False
        self._temperatures, _, _, self._masses, self._emitters, self._supply = self.connection.sensors.parts
        self.has_further_sensors = bool(self._emitters.size or self._supply.size)
        self._device_buffers: dict[str, VariableBuffer] = {}
        self._most_served_first = math.inf

        self.recorders: dict[Channel, Recorder] = {}
        self._counters: list[CounterRates] = []
        self._add_own_recorders()

    def _add_own_recorders(self) -> None:
        building = self.building
        mapping = building.mapping
        self._zone_meters = self._counter(mapping.delivered_energy) if mapping.delivered_energy else None

        self._recorded = np.zeros(len(building.recorded))
        names = [variable.name for variable in building.recorded.values()]
        self._read_recorded = self.connection.plant.reader(names, self._recorded) if names else None
        for index, channel in enumerate(building.recorded):
            self.recorders[channel] = Recorder(partial(self._recorded.item, index))

        for channel, port in building.counted_outputs().items():
            self._record_sum(channel, self._counter(port))
        if mapping.delivered_heat and not building.is_trusted:
            self.recorders[TOTAL_HEAT] = Recorder(lambda: self.total_heat)
        averaged = {SUPPLY_TEMPERATURE: mapping.measured_supply_temperature} | building.averaged_outputs()
        for channel, port in averaged.items():
            if port:
                self._record_sum(channel, StepMeans(self.connection, port))
        for channel, port in building.held_variables().items():
            self.recorders[channel] = Recorder(partial(_first_value, VariableBuffer(self.connection.plant, port)))
        if mapping.starts:
            self._record_sum(STARTS, self._counter(mapping.starts, per=1.0))
        if mapping.supply_setpoint:
            self.recorders[SUPPLY_SETPOINT] = Recorder(self.connection.actuator.take_mean_supply_setpoint)

    def _counter(self, port: Port, per: float | None = None) -> CounterRates:
        self._counters.append(CounterRates(self.connection, port, per or self.step))
        return self._counters[-1]

    def _record_sum(self, channel: Channel, source: CounterRates | StepMeans) -> None:
        self.recorders[channel] = Recorder(source.take_sum)

    def record_means(self, channel: Channel, port: Port) -> None:
        """Records each variable's mean over each step. Call it before the first `sense`."""
        self.recorders[channel] = Recorder(StepMeans(self.connection, port).take, len(port))

    def score_from_now(self, score: Score) -> None:
        """Passes samples of the plant's outputs to the score, for the rest of the run."""
        score_from_now(self.connection, score, self.step, is_running=self._cooling is not None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.close()

    def close(self) -> None:
        self._cooling = None
        self._is_closed = True
        self.connection.plant.close()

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
            The most heat that the heat pump can move in this mode, or NaN if the building states none. [W]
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

        self.connection.weather.write()
        self._capacity = self.connection.read_capacity()
        return self._temperatures.copy(), self._capacity

    def capacity_at(self, outdoor_temperature: float, cooling: bool, columns: Mapping[str, float]) -> float:
        """The capacity in W at this temperature in K, with no sun. It may take a tick, so no `advance` may follow."""
        capacity = self.sense(outdoor_temperature, 0.0, cooling, None, columns)[1]
        connection = self.connection
        if not connection.meter.stale:
            return capacity
        connection.plant.step_to(connection.plant.time + connection.meter.tick)
        return connection.read_capacity()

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
        """Starts the plant if this is the first step, and finds out how it responds in this mode."""
        connection = self.connection
        is_first = self._cooling is None
        if self._is_closed:
            raise RunError("The plant is closed.")
        if cooling and not self.building.can_cool:
            raise RunError("The building cannot cool. See `cooling_capacity`, `cooling_cop` and `cooling_input`.")

        connection.set_mode(cooling)
        connection.meter.per_heat = 0.0
        if is_first:
            connection.check_step_size(self._stop_time)
        else:
            connection.weather.write()
        if not self.building.why_no_heat_request:
            self._probe(is_first)
        elif is_first:
            connection.start(self._stop_time + connection.meter.tick)  # it may need a first step to show any output
        self._cooling = cooling
        if self.inputs.held:  # the trials have changed them
            self.inputs.write(self.inputs.held)

        if not connection.plant.defers_inputs:  # Otherwise it would take a very short step, which nothing meters.
            connection.meter.read()
        connection.meter.zero()
        for counter in self._counters:
            counter.take()
        for sample in connection.meter.samplers:
            sample()

    def _probe(self, is_first: bool) -> None:
        """Chooses the adapter by trials. A plant with memory starts only after spare instances have been tried."""
        connection = self.connection
        has_memory = self.building.memory is not Memory.NONE
        if is_first and not has_memory:
            connection.start(self._stop_time)
        prober = Prober(connection, self._start_time, self._stop_time)
        if is_first and has_memory:
            connection.start(self._stop_time + prober.start_delay)

        prober.timing.apply_to(connection)
        self._has_responded = any(prober.response)
        self._adapter = choose_adapter(connection, prober, self.step, self.limited_request)
        if not self._has_own_control:  # A model's own control stays in charge until a controller takes over.
            connection.actuator.write(connection.actuator.off)

    def _probe_with_held_inputs(self, cooling: bool) -> None:
        """Repeats trials that found no response, since an input that was off until now may have stood in the way."""
        switched_on = frozenset(name for name, value in self.inputs.held.items() if value)
        if not self._has_responded and switched_on not in self._tried_with:
            self._tried_with.add(switched_on)
            self._enter_mode(cooling)

    def mass_temperature(self) -> Floats | None:
        """In K, at the last `sense`. It is None where the building does not report it, or is a black box."""
        return self._masses.copy() if self._masses.size else None

    def emitter_temperature(self) -> Floats | None:
        """In K, at the last `sense`. It is None where the building does not report it."""
        return self._emitters.copy() if self._emitters.size else None

    def readings(self) -> dict[str, float]:
        """What the building's further sensors showed at the last `sense`, by name."""
        return {"supply_temperature": self._supply.item()} if self._supply.size else {}

    def outputs(self, measured_temperature: Floats | None = None) -> NamedOutputs:
        """The plant's present outputs in its own units, with the zones' temperatures as measured if those are given."""
        outputs = NamedOutputs(self.connection.plant.read())
        if self.building.settings.black_box:
            outputs.hide(self.building.mapping.mass_temperature)
        if measured_temperature is not None:
            outputs.replace(self.building.mapping.zone_temperature, measured_temperature)
        return outputs

    def hand_back(self) -> None:
        """Puts the model's own control in charge of the control inputs."""
        if not self._has_own_control:
            raise RunError("The building has no control of its own. Name the flag that overrides it as `activate`.")
        self.connection.actuator.override(False)

    def advance(self, heat: Floats | None, power_limit: float = math.inf) -> tuple[float, Floats | None]:
        """Takes one step.

        Parameters
        ----------
        heat : ndarray or None
            The heat flow asked for each zone. A negative one cools. With None, the inputs stay as they are. [W]
        power_limit : float
            The most electric power that a request for heat may draw, as the step's mean. [W]

        Returns
        -------
        energy : float
            The electricity that the heat pump used. [J]
        delivered : ndarray or None
            The mean heat flow that each zone got, if that is known. [W]
        """
        if self._cooling is None:
            raise RunError(
                "The plant is closed." if self._is_closed else "The plant needs its weather: call sense first."
            )
        if heat is not None and self.inputs.held:
            self.inputs.release_control_inputs()
            self._probe_with_held_inputs(self._cooling)

        self._steps_taken += 1
        end = self._start_time + self.connection.start_delay + self._steps_taken * self.step
        if self._read_recorded:  # at the step's start, but with the step's inputs
            self.connection.meter.before_next_exchange = self._read_recorded

        if self.building.mapping.power_limit:
            self.write("power_limit", min(power_limit, _NO_LIMIT))
        if heat is None:
            energy, self._mean_heat = self._hold_inputs(end)
        else:
            assert self._adapter is not None
            if self._has_own_control:
                self.connection.actuator.override(True)
            energy, self._mean_heat = self._adapter.advance(heat, self._capacity, power_limit, end)

        if self._zone_meters:
            self._mean_heat = self._zone_meters.take()
        return energy, self._mean_heat if len(self._mean_heat) == self.zones else None

    def _hold_inputs(self, end: float) -> tuple[float, Floats]:
        """Steps to the time `end` with no request for heat. A table of COPs applies to the heat that is reported."""
        connection = self.connection
        meter = connection.meter
        connection.priority.write(min(connection.priority.request, self._most_served_first))
        if self._adapter:
            self._adapter.delivery.limited_request = np.zeros(self.zones)

        per_heat_before = meter.per_heat
        if connection.cop_curve:
            meter.per_heat = connection.actuator.sign / float(connection.cop_curve(connection.outdoor_temperature))
        if self._has_meters_for_all and not meter.samplers:
            return meter.run_whole_step(end)
        meter.run_to(end)
        energy, heat_sums = meter.close_step()
        meter.per_heat = per_heat_before

        if connection.cop_curve:
            energy = max(energy, 0.0) if heat_sums.size else math.nan
        return energy, heat_sums / self.step

    @property
    def total_heat(self) -> float:
        """The mean heat flow into all zones in the last step, in W. It is NaN if the building reports none."""
        return sum(self._mean_heat.tolist()) if self._mean_heat.size else math.nan

    @property
    def limited_request(self) -> Floats:
        """The last request in W, after the limits that the adapter applies."""
        return np.zeros(self.zones) if self._adapter is None else self._adapter.delivery.limited_request

    # The methods below serve the devices that are part of the plant. `role` is a key of the building's mapping.

    @property
    def least_modulation(self) -> float:
        return self.building.least_modulation

    @property
    def own_control_heats_tank(self) -> bool:
        return self.building.own_control_heats_tank and not any(
            map(self.inputs.held.get, self.building.settings.activate)
        )

    def _buffer(self, role: str) -> VariableBuffer:
        if role not in self._device_buffers:
            self._device_buffers[role] = VariableBuffer(self.connection.plant, getattr(self.building.mapping, role))
        return self._device_buffers[role]

    def read(self, role: str) -> float:
        return self._buffer(role).read()[0]

    def write(self, role: str, value: float) -> None:
        buffer = self._buffer(role)
        buffer.values.fill(value)
        buffer.write()

    def held_by_name(self, role: str) -> float | None:
        ((variable, unit),) = getattr(self.building.mapping, role)
        value = self.inputs.held.get(variable.name)
        return None if value is None else value * unit.scale + unit.offset

    def serve_first(self, role: str, heat: float) -> None:
        self.connection.priority.input = self._buffer(role)
        self.connection.priority.request = heat
        ((variable, unit),) = getattr(self.building.mapping, role)
        self._most_served_first = max(variable.minimum * unit.scale, variable.maximum * unit.scale)

    def record_rate(self, channel: Channel, role: str) -> None:
        if channel not in self.recorders:
            self._record_sum(channel, self._counter(getattr(self.building.mapping, role)))
            for other in [each for each in self.recorders if each is not channel and each.is_si]:
                self.recorders[other] = self.recorders.pop(other)  # This gives the series' columns their order.
            if self._cooling is not None:
                self._counters[-1].take()
