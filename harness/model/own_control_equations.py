"""One action of a heat pump's own control, and the house's response until the next, as CasADi expressions.

They are written from docs/installed-heat-pump.md and not from the Modelica, so each checks the other.
"""

from typing import TYPE_CHECKING, Any, NamedTuple

import casadi
import numpy as np
from casadi import fmax, fmin, if_else, logic_and, logic_or

from harness.core.units import DAY
from harness.model import own_control
from harness.model.own_control import ControlInputs

if TYPE_CHECKING:
    from harness.model.prediction_model import PredictionModel

Expression = Any
_MINUTE = 60.0
_ROUNDING = 1e-9


class ControlState(NamedTuple):
    """All that the heat pump and its tank remember. Temperatures are in K, and times in s."""

    tank: Expression
    smoothed_outdoor: Expression
    degree_minutes: Expression = 0.0
    is_on: Expression = 0.0
    since_switch: Expression = DAY
    calls_for_hot_water: Expression = 0.0
    block: Expression = 0.0
    """The length of the present block."""
    release: Expression = 0.0
    """What remains of the release after the last block."""
    blocked_today: Expression = 0.0
    time_of_day: Expression = 0.0
    """That of the last action."""


class Surroundings(NamedTuple):
    """What holds for a whole step, in SI."""

    outdoor: Expression
    time_of_day: Expression
    hot_water: Expression
    power_limit: Expression
    capacity: Expression
    power_per_heat: Expression
    """1/COP at the reference supply temperature."""
    supply_slope: Expression
    """Its rise for each K of supply temperature."""


class Flows(NamedTuple):
    """What the heat pump does until its next action, in W and K."""

    power: Expression
    """All of its electric power, with the heater's and the losses."""
    heater: Expression
    room_heat: Expression
    tank_heat: Expression
    supply: Expression
    starts: Expression
    """1 if the compressor has just started."""


class Equations:
    """The control of `model.own_control`, which acts every `tick` seconds, and the house of that model."""

    def __init__(self, model: "PredictionModel", tick: float) -> None:
        assert model.own_control and model.supply and model.heating.supply
        self._model = model
        self._control = model.own_control
        self._circuit = model.supply
        self._reference = model.heating.supply.reference
        self._tick = tick

    def act(
        self, house: Expression, state: ControlState, given: Surroundings, sent: ControlInputs
    ) -> tuple[ControlState, Flows, Expression]:
        """Returns the control's next state, what the heat pump does, and the heat into each emitter in W."""
        control = self._control
        air = _sparse(self._model.dynamics.output) @ house
        emitters = _sparse(self._circuit.node) @ house
        openings = casadi.vertcat(1, _share(control.valve_setpoint - air[1:, :]))
        conductances = openings / casadi.DM(self._circuit.resistance.diagonal())
        conductance = casadi.sum1(conductances)
        mean_emitter = casadi.dot(conductances, emitters) / conductance

        state, is_blocked = self._with_block(state, given.time_of_day, sent.sg_ready)
        smoothed = state.smoothed_outdoor
        state = state._replace(
            smoothed_outdoor=smoothed + (given.outdoor - smoothed) * self._tick / control.smoothing_time
        )
        setpoint = self._supply_setpoint(state, air[0], sent)
        state = state._replace(calls_for_hot_water=self._calls_for_hot_water(state, sent))

        least = control.least_modulation * given.capacity
        for_rooms = self._heat_within_limit(given, mean_emitter, conductance)
        for_tank = self._heat_for_tank(state, given)
        may_run = if_else(state.calls_for_hot_water, for_tank > 0, for_rooms >= least)
        was_on = state.is_on
        state = self._switched(state, is_blocked, may_run)

        tank_heat = state.is_on * state.calls_for_hot_water * for_tank
        heats_rooms = state.is_on * (1 - state.calls_for_hot_water)
        demand = conductance * (setpoint - mean_emitter)
        compressor = heats_rooms * fmin(fmax(demand, least), fmin(given.capacity, for_rooms))
        heater = heats_rooms * self._heater(state, given, demand, mean_emitter, conductance)
        supply = mean_emitter + (compressor + heater) / conductance

        change = (supply - setpoint) * (casadi.fabs(supply - setpoint) >= _ROUNDING) * (tank_heat <= 0)
        degree_minutes = state.degree_minutes + change * self._tick / _MINUTE
        state = state._replace(degree_minutes=fmin(fmax(degree_minutes, -control.heater_degree_minutes), 0))

        starts = state.is_on * (1 - was_on)
        losses = control.standby * (1 - state.is_on)
        losses += starts * least * given.power_per_heat * control.start_loss / self._tick
        power = compressor * self._per_heat(given, supply) + heater + losses
        if tank := self._model.tank:
            power += tank_heat * self._per_heat(given, state.tank + tank_heat / tank.conductance)
        flows = Flows(power, heater, compressor + heater, tank_heat, supply, starts)
        return state, flows, conductances * (supply - emitters)

    def _with_block(
        self, state: ControlState, time_of_day: Expression, sg_ready: Expression
    ) -> tuple[ControlState, Expression]:
        control = self._control
        today = state.blocked_today * (time_of_day >= state.time_of_day - DAY / 2)
        is_allowed = logic_and(state.block < control.longest_block, today < control.most_blocked_in_a_day)
        is_blocked = logic_and(logic_and(is_allowed, state.release <= 0), sg_ready < own_control.BLOCKED + 0.5)
        following = state._replace(
            block=is_blocked * (state.block + self._tick),
            release=(1 - is_blocked) * fmax(state.block + state.release - self._tick, 0),
            blocked_today=today + is_blocked * self._tick,
            time_of_day=time_of_day,
        )
        return following, is_blocked

    def _supply_setpoint(self, state: ControlState, room: Expression, sent: ControlInputs) -> Expression:
        control = self._control
        aim = control.room_setpoint + sent.setpoint_offset + _raised(sent.sg_ready, control.room_raises)
        aim -= control.night_setback * _is_within(state.time_of_day, *control.night)
        curve = control.curve(aim, state.smoothed_outdoor, room)

        own = if_else(state.smoothed_outdoor < control.heating_limit, curve, own_control.NO_HEATING)
        heats = sent.supply_temperature >= own_control.LOWEST_SUPPLY - _ROUNDING
        external = if_else(heats, sent.supply_temperature, own_control.NO_HEATING)
        return fmin(if_else(sent.supply_temperature > 0, external, own), self._circuit.highest)

    def _calls_for_hot_water(self, state: ControlState, sent: ControlInputs) -> Expression:
        control = self._control
        if not self._model.tank:
            return casadi.SX(0)

        is_sent = sent.tank_setpoint > 0
        setpoint = if_else(is_sent, sent.tank_setpoint, control.tank_setpoint)
        setpoint = fmin(setpoint + _raised(sent.sg_ready, control.tank_raises), control.highest_tank_setpoint)
        is_allowed = logic_or(is_sent, sent.sg_ready >= own_control.RAISED - 0.5)
        for period in control.hot_water_times:
            is_allowed = logic_or(is_allowed, _is_within(state.time_of_day, *period))
        return logic_and(is_allowed, state.tank < setpoint - control.tank_hysteresis * (1 - state.calls_for_hot_water))

    def _switched(self, state: ControlState, is_blocked: Expression, may_run: Expression) -> ControlState:
        control = self._control
        lacks_heat = if_else(
            state.is_on, state.degree_minutes < 0, state.degree_minutes <= -control.start_degree_minutes
        )
        is_called = (1 - is_blocked) * logic_or(state.calls_for_hot_water, lacks_heat)
        is_free = state.since_switch >= if_else(state.is_on, control.least_on, control.least_off)
        is_on = may_run * if_else(is_free, is_called, state.is_on)
        since_switch = fmin((is_on == state.is_on) * state.since_switch + self._tick, DAY)
        return state._replace(is_on=is_on, since_switch=since_switch)

    def _per_heat(self, given: Surroundings, supply: Expression) -> Expression:
        return given.power_per_heat + given.supply_slope * (fmax(supply, self._circuit.lowest) - self._reference)

    def _heat_within_limit(self, given: Surroundings, node: Expression, conductance: Expression) -> Expression:
        """The heat Q into a node at which Q × 1/COP(node + Q / conductance) equals the power limit."""
        limit = given.power_limit
        linear = given.power_per_heat + given.supply_slope * (node - self._reference)
        root = casadi.sqrt(linear**2 + 4 * limit * given.supply_slope / conductance)
        return fmin(2 * limit / fmax(linear + root, _ROUNDING), limit / self._per_heat(given, 0))

    def _heat_for_tank(self, state: ControlState, given: Surroundings) -> Expression:
        if not (tank := self._model.tank):
            return 0.0
        least_modulation = self._control.least_modulation
        allowed = self._heat_within_limit(given, state.tank, tank.conductance)
        usual = max(self._control.tank_share, least_modulation) * given.capacity
        through_coil = tank.conductance * fmax(tank.highest_supply - state.tank, 0)
        return (allowed >= least_modulation * given.capacity) * fmin(fmin(usual, through_coil), allowed)

    def _heater(
        self, state: ControlState, given: Surroundings, demand: Expression, emitter: Expression, conductance: Expression
    ) -> Expression:
        """It adds what the capacity lacks. Its heat raises the supply temperature, and so the compressor's power."""
        control = self._control
        at_full_load = given.capacity * self._per_heat(given, emitter + given.capacity / conductance)
        allowed = (given.power_limit - at_full_load) / (1 + given.capacity * given.supply_slope / conductance)
        wanted = fmax(fmin(fmin(demand - given.capacity, control.heater), allowed), 0)
        return wanted * (state.degree_minutes <= -control.heater_degree_minutes)

    def house_rate(self, house: Expression, heat: Expression, forcing: Expression, outdoor: Expression) -> Expression:
        """The rate of the house's state. `forcing` is what the weather and the gains add to it."""
        system = self._model.dynamics
        control = self._control
        air = _sparse(system.output) @ house
        opened = casadi.DM(control.window_conductance) * _share(air - control.window_setpoint)
        from_outdoors = opened * fmin(outdoor - air, 0)
        own = _sparse(system.state) @ house + _sparse(system.heat) @ heat
        return own + _sparse(system.gains) @ from_outdoors + forcing

    def tank_rate(self, temperature: Expression, heat: Expression, hot_water: Expression) -> Expression:
        if not (tank := self._model.tank):
            return 0.0
        control = self._control
        drawn = hot_water * _share((temperature - control.cold_water) / (control.tap_water - control.cold_water))
        return (heat - drawn - tank.loss * (temperature - tank.ambient)) / tank.capacity


def _sparse(matrix: np.ndarray) -> casadi.DM:
    return casadi.sparsify(casadi.DM(matrix))


def _share(value: Expression) -> Expression:
    return fmin(fmax(value, 0), 1)


def _raised(sg_ready: Expression, raises: tuple[float, float]) -> Expression:
    first, second = raises
    return first * (sg_ready >= own_control.RAISED - 0.5) + (second - first) * (sg_ready >= own_control.RAISED + 0.5)


def _is_within(time_of_day: Expression, begin: float, end: float) -> Expression:
    both_or_either = logic_and if begin <= end else logic_or
    return both_or_either(time_of_day >= begin, time_of_day < end)
