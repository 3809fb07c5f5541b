"""Turns a request for heat into the input of a heat pump's own control that comes closest to it."""

from collections.abc import Callable

import numpy as np

from harness.control.installed.estimator import ControlEstimator
from harness.control.protocol import Controller, Setup
from harness.core.action import OWN_CONTROL, CheckedAction, checked_action
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.model import own_control
from harness.model.own_control import ControlInputs
from harness.model.own_control_simulator import Course

_CLOSE_ENOUGH = 0.005
"""A step's heat may differ from the request by this share of the capacity."""
_HALVINGS = 9
_KEPT_RESERVE = 0.7
"""A step leaves this share of the degree minutes. While the compressor modulates they only rise, and at 0 it stops."""
_BEYOND_HYSTERESIS = 0.1
NO_SUPPLY = own_control.LOWEST_SUPPLY - 5
"""What is sent as the supply temperature for no heating. [K]"""


class InputChooser:
    """Tries values of one input on a simulation of the coming step.

    Parameters
    ----------
    control_input : str
        "supply_temperature", "setpoint_offset" or "sg_ready".
    setup : Setup
        Its model must have an `own_control`.
    """

    def __init__(self, control_input: str, setup: Setup) -> None:
        model = setup.known_model()
        assert model.supply
        self.estimator = ControlEstimator(model, setup.step, setup.sensor_deviation, setup.is_model_exact)
        self._name = control_input
        self._tank = model.tank
        self._step = setup.step
        self.coldest_tank: float | None = None
        """If it is given, the heat pump reheats the tank by itself whenever it falls below this. [K]"""
        self._range = -own_control.LARGEST_OFFSET, own_control.LARGEST_OFFSET
        if control_input == "supply_temperature":
            self._range = NO_SUPPLY, model.supply.highest

    def inputs(self, room_heat: float, tank_heat: float | None, capacity: float) -> ControlInputs:
        """The inputs for these heat flows in W. Without a `tank_heat`, the tank is left to the heat pump's control."""
        if self._name == "sg_ready":
            chosen = self._sg_ready_state(room_heat + (tank_heat or 0), counts_tank=tank_heat is not None)
        else:
            others = ControlInputs(tank_setpoint=0.0 if tank_heat is None else self._tank_setpoint(tank_heat))
            chosen = self._for_rooms(room_heat, capacity, lambda value: others._replace(**{self._name: value}))
        self.estimator.sent = chosen
        return chosen

    def _tried(self, inputs: ControlInputs) -> Course:
        estimator = self.estimator
        return estimator.simulator.run(estimator.state, estimator.present_row, inputs)

    def _tank_setpoint(self, heat: float) -> float:
        """A call for hot water ends at the set-point, but begins only a hysteresis below it."""
        lowest, highest = own_control.TANK_SETPOINTS
        now = self.estimator.heat_pump
        if heat <= 0 or not self._tank:
            if self.coldest_tank is None or (now.calls_for_hot_water and now.tank > self.coldest_tank):
                return lowest
            return min(max(self.coldest_tank + self.estimator.control.tank_hysteresis, lowest), highest)

        rise = heat * self._step / self._tank.capacity
        if not now.calls_for_hot_water:
            rise = max(rise, self.estimator.control.tank_hysteresis + _BEYOND_HYSTERESIS)
        return min(max(now.tank + rise, lowest), highest)

    def _for_rooms(self, heat: float, capacity: float, sending: Callable[[float], ControlInputs]) -> ControlInputs:
        """Searches by bisection for the lowest value that gives the heat, and leaves the compressor running."""
        low, high = self._range
        if heat <= 0 or heat > (1 + _CLOSE_ENOUGH) * capacity:  # Only a large deficit calls the back-up heater.
            return sending(low if heat <= 0 else high)

        steady = sending(min(max(self._steady_value(heat), low), high))
        if self._tried(steady).flows.tank_heat.item():  # What hot water takes of the step is not made up for.
            return steady

        now = self.estimator.heat_pump
        reserve = _KEPT_RESERVE * (now.degree_minutes if now.is_on else -self.estimator.control.start_degree_minutes)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            course = self._tried(sending(middle))
            restarts = now.is_on and course.flows.starts.item()
            goes_on = course.control.is_on.item() and not restarts and course.control.degree_minutes.item() < reserve
            if goes_on and course.flows.room_heat.item() >= heat - _CLOSE_ENOUGH * capacity:
                high = middle
            else:
                low = middle
        return sending(high)

    def _steady_value(self, heat: float) -> float:
        """The value at which a compressor that runs would give this heat now."""
        estimator = self.estimator
        supply = estimator.mean_emitter + heat / estimator.conductance
        if self._name == "supply_temperature":
            return supply

        control = estimator.control
        now = estimator.heat_pump
        aim = control.room_setpoint - control.night_setback * control.is_night(now.time_of_day)
        usual = control.curve(aim, now.smoothed_outdoor, estimator.house[0])
        return (supply - usual) / (1 + control.curve_slope + control.room_influence)

    def _sg_ready_state(self, heat: float, counts_tank: bool) -> ControlInputs:
        def error(inputs: ControlInputs) -> float:
            flows = self._tried(inputs).flows
            return abs(flows.room_heat.item() + counts_tank * flows.tank_heat.item() - heat)

        states = own_control.NORMAL, own_control.RAISED, own_control.RAISED_FURTHER, own_control.BLOCKED
        return min((ControlInputs(sg_ready=state) for state in states), key=error)


class Follower:
    """A controller that asks for heat, connected to a heat pump through one of its inputs.

    The zones' requests count only as their sum, and one below the minimum part load counts as none. An action that sets
    inputs itself fails the run.
    """

    def __init__(self, controller: Controller, control_input: str, setup: Setup) -> None:
        self._controller = controller
        self._chooser = InputChooser(control_input, setup)
        self._control_input = control_input
        self._setup = setup

    def decide(self, observation: Observation) -> CheckedAction:
        estimator = self._chooser.estimator
        estimator.update(observation, observation.forecast(1))
        answer = self._controller.decide(observation)
        assert answer is not OWN_CONTROL
        action = checked_action(answer, self._setup.zones, observation.cooling)
        if action.heat is None or action.inputs:
            raise RunError(
                f'the controller has control_input = "{self._control_input}", which turns a request for heat into the '
                "heat pump's inputs, and it set inputs itself. Remove `control_input`, or return only heat."
            )

        commands = dict(action.commands)
        tank_heat = commands.pop("tank", None)
        room_heat = float(np.sum(action.heat))
        least = self._setup.least_modulation * observation.capacity
        if room_heat + (tank_heat or 0) < least * (1 - 1e-9):
            room_heat = 0.0
        inputs = self._chooser.inputs(room_heat, tank_heat, observation.capacity)
        return CheckedAction(None, commands, inputs.by_name(), action.request)
