"""Learns how a building responds to its control input, by trying inputs on it while its time stands still.

A trial can fire an event, such as the start of a compressor with a minimum run time, or enter the history of a
`delay`. So trials are made on spare instances, unless the FMU is known to have neither events nor such memory.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from harness.core.errors import RunError
from harness.core.units import Floats
from harness.fmi.model_description import Memory
from harness.plant.connection import Connection
from harness.plant.heat_request import actuation
from harness.plant.heat_request.actuation import DirectActuation, Feedthrough, ProportionalActuation, SearchActuation
from harness.plant.heat_request.supply_reset import SupplyReset

_NOTICEABLE = 0.01
"""The share of the capacity by which an output must change to count as a response."""
_NOTICEABLE_KELVIN = 1e-3
_Answer = TypeVar("_Answer")


class OutputTiming(NamedTuple):
    """How the FMU's outputs respond to its inputs, as the trials have shown."""

    updates_only_in_step: bool = False
    """The outputs update only in a step, so a very short step is taken before each reading."""
    stale: bool = False
    """The outputs update only in a step, and the FMU cannot take a short one."""
    reversible: bool = False
    """The thermostat also acts in reverse, so that a set-point below the temperature cools while heating."""

    def apply_to(self, connection: Connection) -> None:
        if self.updates_only_in_step:
            connection.plant.update_outputs = connection.plant.micro_step
        connection.meter.stale |= self.stale
        connection.actuator.reversible = self.reversible


class Prober:
    """Examines a building in the present weather and mode of `main`, the connection whose run gives the results.

    If the building has no memory that a trial could disturb, the trials use `main` itself, which must then have been
    started. Otherwise they use spare instances.
    """

    def __init__(self, main: Connection, start_time: float, stop_time: float) -> None:
        self._main = main
        self._memory = main.building.memory
        self._start_time = start_time
        self._stop_time = max(stop_time, start_time + 3 * main.meter.tick)
        if main.plant.defers_inputs:  # each trial may take a tick
            self._stop_time += (2 * main.actuator.count + 20) * main.meter.tick
        self.timing = OutputTiming()
        self.response = Feedthrough(False, False)
        self.start_delay = 0.0
        if not main.building.allows_trials:
            return
        with self._trial_connection() as trial:
            self.response = _find_response(trial)
            self.timing = OutputTiming(trial.meter.takes_micro_steps, trial.meter.stale, trial.actuator.reversible)
            self.start_delay = trial.start_delay

    @contextmanager
    def _trial_connection(self) -> Iterator[Connection]:
        """Provides a connection that no earlier trial has disturbed."""
        main = self._main
        if self._memory is Memory.NONE and not main.plant.defers_inputs:
            yield main
            main.actuator.override(False)
            return
        spare = main.spare(self._start_time)
        with closing(spare.plant):
            spare.start(self._stop_time)
            self.timing.apply_to(spare)
            if spare.plant.defers_inputs and spare.meter.stale:  # only a whole tick shows the effect of a trial
                spare.plant.update_outputs = lambda: spare.plant.step_to(spare.plant.time + spare.meter.tick)
            if main.held:
                spare.plant.advance(main.held, 0.0)
            yield spare

    def choose_actuation(self, response: Feedthrough) -> DirectActuation:
        """Chooses how requests for heat are translated into control inputs. docs/buildings.md lists the cases.

        Inputs may be tried during the run if the FMU is known to have no memory, and never if it is known to have some.
        If it does not tell, they may be tried where that leaves no trace on a spare instance.
        """
        main = self._main
        actuator = self._main.actuator
        is_prompt = not self.timing.stale
        allows_trials = self._memory is Memory.NONE or (
            self._memory is Memory.UNKNOWN and is_prompt and any(response) and self._trials_leave_no_trace()
        )

        def create(kind: Callable[..., DirectActuation], connection: Connection, **options: object) -> DirectActuation:
            return kind(connection, response, allows_trials, **options)

        def on_trial(kind: Callable[..., DirectActuation], question: Callable[..., _Answer]) -> _Answer:
            with self._trial_connection() as trial:
                return question(create(kind, trial), trial.read_capacity())

        if actuator.kind == "heat_flow":
            return create(DirectActuation, main)
        if main.building.mapping.supply_setpoint:
            valves = actuation.PwmActuation if actuator.is_switch else ProportionalActuation
            return SupplyReset(main, valves(main, response, False))
        # Where nothing responds at once, a supply set-point rises with the request, as on a heating curve.
        pulsed = actuator.is_switch or actuator.kind == "setpoint"
        pulsed = pulsed or (actuator.kind == "supply_temperature" and any(response))
        if not main.building.allows_trials:
            return create(actuation.PwmActuation if pulsed else ProportionalActuation, main)
        if is_prompt and not actuator.is_switch and response.heat and len(main.meter.heat) >= actuator.count:
            if allows_trials and on_trial(SearchActuation, SearchActuation.modulates):
                return create(SearchActuation, main)
            if not allows_trials and (curve := on_trial(SearchActuation, SearchActuation.sweep)):
                return create(actuation.FeedforwardActuation, main, characteristic=curve)
            pulsed = True
        pulsed = pulsed or on_trial(ProportionalActuation, ProportionalActuation.is_curved)
        shares = None if allows_trials else on_trial(ProportionalActuation, ProportionalActuation.measure_shares)
        return create(actuation.PwmActuation if pulsed else ProportionalActuation, main, shares=shares)

    def _trials_leave_no_trace(self) -> bool:
        """Whether an instance that is tried at full heat before each of two ticks behaves like one that is not."""
        with self._trial_connection() as tried:
            capacity = max(tried.read_capacity(), 1.0)
            disturbed = _after_two_ticks(tried, capacity, partial(_read_at, tried, _full_level(tried, capacity)))
        with self._trial_connection() as untried:
            undisturbed = _after_two_ticks(untried, capacity, lambda: None)
        return bool((np.abs(disturbed - undisturbed) <= 1).all())


def _after_two_ticks(connection: Connection, capacity: float, before_each: Callable[[], object]) -> Floats:
    """Runs a tick with the heat off and one with it half on, and returns the outputs after each.

    The outputs are scaled so that a difference of 1 is just noticeable.
    """
    actuator = connection.actuator
    meter = connection.meter
    outputs = []
    half = 0.0 if actuator.kind == "setpoint" else _full_level(connection, capacity) / 2
    start = connection.plant.time
    for count, level in enumerate((actuator.off, half), start=1):
        before_each()
        _read_at(connection, level)
        meter.zero()
        meter.run_to(start + count * meter.tick)
        power = meter.read()
        energy, heat = meter.close_step()
        connection.read_capacity()
        flows = np.hstack([power, energy / meter.tick, heat / meter.tick])
        outputs += [flows / (_NOTICEABLE * capacity), connection.sensors.parts[0] / _NOTICEABLE_KELVIN]
    return np.hstack(outputs)


def _full_level(connection: Connection, capacity: float) -> float:
    actuator = connection.actuator
    return capacity / actuator.count if actuator.kind == "heat_flow" else actuator.full


def _read_at(connection: Connection, level: float) -> tuple[float, float]:
    """Sets every control input to this level, and returns the electric power and the total heat in W."""
    connection.actuator.write(level)
    return connection.meter.read(), connection.actuator.sign * float(connection.meter.heat.sum())


def _find_response(connection: Connection) -> Feedthrough:
    """Finds which outputs respond at once. If none does, it tests whether the FMU updates them only in a step."""
    plant = connection.plant
    meter = connection.meter
    if plant.defers_inputs and meter.stale:
        return _try_heat(connection) if _settles_in_a_tick(connection) else Feedthrough(False, False)
    response = _try_heat(connection)
    if any(response) or plant.update_outputs:
        return response
    if not connection.building.stepping.interface.variable_step:
        meter.stale = meter.has_flows
        return response
    if meter.has_flows:
        plant.update_outputs = plant.micro_step
        if any(response := _try_heat(connection)):
            return response
        plant.update_outputs = None
    if not connection.capacity_curve and _capacity_is_late(connection):
        plant.update_outputs = plant.micro_step
    return response


def _settles_in_a_tick(connection: Connection) -> bool:
    """Whether power and heat are the same after a first and a second tick, both with the heat off and fully on."""
    capacity = max(connection.read_capacity(), 1.0)
    levels = np.repeat([connection.actuator.off, _full_level(connection, capacity)], 2)
    readings = np.array([_read_at(connection, level) for level in levels])
    return bool((np.abs(readings[1::2] - readings[::2]) <= _NOTICEABLE * capacity).all())


def _try_heat(connection: Connection) -> Feedthrough:
    """Compares the outputs with the heat off and fully on, and detects a thermostat that also acts in reverse."""
    actuator = connection.actuator
    capacity = max(connection.read_capacity(), 1.0)
    noticeable = _NOTICEABLE * capacity
    actuator.reversible = False
    idle_power, idle_heat = _read_at(connection, actuator.off)
    if actuator.kind == "setpoint":
        power, heat = _read_at(connection, 0)
        if idle_power > max(power, 0) + noticeable or idle_heat < min(heat, 0) - noticeable:
            actuator.reversible = True
            idle_power = power
            idle_heat = heat
    power, heat = _read_at(connection, _full_level(connection, capacity))
    actuator.write(actuator.off)
    if heat < idle_heat - noticeable:
        raise wrong_sign(connection)
    return Feedthrough(power - idle_power > noticeable, heat - idle_heat > noticeable)


def wrong_sign(connection: Connection) -> RunError:
    """The advice names all the heat flows, since the first alone would pass for that of the whole building."""
    port = connection.building.mapping.delivered_heat
    given = connection.building.settings.delivered_heat
    names = list(given.name) if given else [point.variable.name for point in port]
    keys = {"name": names[0] if len(names) == 1 else names, "unit": given and given.unit}
    written = ", ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items() if value)
    sign = connection.actuator.sign
    return RunError(
        f"{port[0].variable.name} does not {'rise when heat' if sign > 0 else 'fall when cooling'} is asked for. "
        "`delivered_heat` is positive when it heats and negative when it cools. If this variable has the opposite "
        f"sign, write delivered_heat = {{ {written}, scale = {-given.scale if given else -1:g} }}. Otherwise map "
        "another one, or write delivered_heat = false."
    )


def _capacity_is_late(connection: Connection) -> bool:
    """Whether the capacity follows the outdoor temperature only after a step."""
    weather = connection.weather
    sensors = connection.sensors
    index = connection.capacity_index
    outdoor = weather.parts[0]
    true = weather.parts[0].copy()
    outdoor += 5
    weather.write()
    before = sensors.read()[index]
    connection.plant.micro_step()
    after = sensors.read()[index]
    outdoor[:] = true
    weather.write()
    return abs(after - before) > 1e-4 * abs(after)
