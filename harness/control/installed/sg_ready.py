"""MPC through SG Ready's two contacts."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from harness.control.installed.estimator import ControlEstimator
from harness.control.installed.prospect import prospect
from harness.control.mpc.block_problem import BlockProblem
from harness.control.mpc.problem_builder import ProblemBuilder
from harness.control.mpc.receding_horizon import FINE_STEPS
from harness.control.protocol import Setup
from harness.core.action import CheckedAction
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.units import HOUR, JOULES_PER_KWH, Floats
from harness.devices.planner import KILO
from harness.model.own_control import BLOCKED, NORMAL, RAISED, RAISED_FURTHER, ControlInputs
from harness.model.own_control_simulator import Course, OwnControlSimulator
from harness.model.stages import Stages
from harness.model.stored_heat import heat_balance
from harness.scenario.mpc import MpcOptions

_TICK = 300.0
"""The plans are tried with a control that acts only this often. [s]"""
_CHOSEN_SHARE = 2 / 3
"""The share of the horizon in which states are chosen. The rest shows how the normal state uses what they stored."""
_WORTHWHILE = 0.01
"""Each hour outside the normal state must save this share of what an hour at the full capacity costs."""
_STATES = NORMAL, BLOCKED, RAISED, RAISED_FURTHER
_SG_READY = ControlInputs._fields.index("sg_ready")


class SgReadyMpc:
    """Chooses a state for each coming hour by simulating the heat pump's own control, since no heat can be asked for.

    Once an hour it goes through the hours of its last plan, and keeps each change that lowers the sum of the bill and
    the price of any discomfort beyond that of the normal state, less the worth of the heat that is left at the
    horizon's end. The simulation has the limits on blocks, the starts and the back-up heater. The site's devices are
    then planned round the heat pump's power.
    """

    def __init__(self, options: MpcOptions, setup: Setup) -> None:
        self._model = model = setup.known_model()
        self._options = options
        self._setup = setup
        self._estimator = ControlEstimator(model, setup.step, setup.sensor_deviation, setup.is_model_exact)
        self._simulator = OwnControlSimulator(model, setup.step, _TICK)
        self._content = heat_balance(model.dynamics).content

        self._steps = math.ceil((options.horizon or setup.default_horizon) / setup.step)
        self._block = max(1, round(HOUR / setup.step))
        self._plan = np.tile(ControlInputs(), (self._steps, 1))
        self._devices = _DevicePlan(options, setup, self._steps)

    def decide(self, observation: Observation) -> CheckedAction:
        is_due = observation.index % self._block == 0
        looks_ahead = is_due or self._devices.is_needed
        ahead = self._estimator.update(observation, observation.forecast(self._steps + 1 if looks_ahead else 1))
        self._plan = np.vstack([self._plan[1:], ControlInputs()])
        rows = self._simulator.rows(ahead.rows(0, self._steps)) if looks_ahead else np.empty(0)
        if is_due:
            self._improve(observation, self._with_tank_margin(ahead), rows)

        commands = {}
        if self._devices.is_needed:
            course = self._simulator.run(self._estimator.state, rows, self._plan[: len(rows)])
            commands = self._devices.commands(observation, ahead, course.flows.power)
        self._estimator.sent = sent = ControlInputs(sg_ready=self._plan.item(0, _SG_READY))
        return CheckedAction(None, commands, sent.by_name())

    def _with_tank_margin(self, ahead: Conditions) -> Conditions:
        if not ahead.tank_band or not self._options.tank_margin:
            return ahead
        lower, upper = ahead.tank_band
        band = min(lower + self._options.tank_margin, upper), upper
        return replace(ahead, limits=ahead.limits | {"tank_temperature": band})

    def _improve(self, observation: Observation, ahead: Conditions, rows: Floats) -> None:
        normal = np.tile(ControlInputs(), (self._steps, 1))
        objective = self._objective(self._simulator, observation, ahead, rows)
        best, self._plan = min(((objective(plan), plan) for plan in (normal, self._plan)), key=lambda each: each[0])

        for first in range(0, math.ceil(_CHOSEN_SHARE * len(rows)), self._block):
            present = self._plan.item(first, _SG_READY)
            for state in (each for each in _STATES if each != present):
                plan = self._plan.copy()
                plan[first : first + self._block, _SG_READY] = state
                if (value := objective(plan)) < best:
                    best = value
                    self._plan = plan

        leaves_normal = self._plan.item(0, _SG_READY) != NORMAL
        if leaves_normal and self._objective(self._estimator.simulator, observation, ahead, rows)(self._plan) >= 0:
            self._plan[: self._block] = ControlInputs()  # The gain came from the coarse simulation's error.

    def _objective(
        self, simulator: OwnControlSimulator, observation: Observation, ahead: Conditions, rows: Floats
    ) -> Callable[[Floats], float]:
        """Returns the function that says how much worse a plan is than the normal state, in the price's currency.

        Where the horizon reaches past the run's end, a plan gets no credit for what it saves there, and is charged for
        what it costs there. So the run neither pays for the days after it, nor borrows from them.
        """
        step = self._setup.step
        planned = ahead.rows(0, len(rows))
        net_load = np.zeros(len(rows))
        for device in self._setup.devices:
            net_load += device.expected_power(observation, planned)

        state = self._estimator.state
        left_alone = simulator.run(state, rows)
        worth = self._worth_of_state(left_alone, planned)
        usual = prospect(left_alone, ahead, net_load, step)
        left = self._setup.steps - observation.index
        cop, capacity = self._model.heat_pump(planned)
        full_hour = np.abs(planned.signal).mean() * (capacity / cop).mean() / KILO
        comfort_price = full_hour if self._options.comfort_price is None else 4 * self._options.comfort_price

        def objective(plan: Floats) -> float:
            course = simulator.run(state, rows, plan[: len(rows)])
            own = prospect(course, ahead, net_load, step)
            more = own.costs - usual.costs
            later = more[left:].sum() - worth @ (course.states[-1] - left_alone.states[-1])[: len(worth)]

            discomfort = np.maximum(np.subtract(own[1:], usual[1:]), 0).sum() * len(rows)
            unusual_steps = np.count_nonzero(plan[:, _SG_READY] != NORMAL)
            penalty = (comfort_price * discomfort + _WORTHWHILE * full_hour * unusual_steps) * step / HOUR
            return more[:left].sum() + (later if left > len(rows) else max(later, 0)) + penalty

        return objective

    def _worth_of_state(self, normal: Course, planned: Conditions) -> Floats:
        """What each K of the house's temperatures, and then of the tank's, is worth at the horizon's end.

        Stored heat spares the electricity that the normal state would use for it, at the mean price.
        """
        model = self._model
        price = max(planned.signal.mean(), 0) / JOULES_PER_KWH
        for_rooms = model.power_per_heat(planned, normal.flows.supply).mean() * normal.flows.room_heat.any()
        for_tank = 0.0
        if tank := model.tank:
            supply = normal.control.tank + normal.flows.tank_heat.max() / tank.conductance
            for_tank = tank.capacity * model.power_per_heat(planned, supply).mean()
        return price * np.r_[for_rooms * self._content, for_tank]


class _DevicePlan:
    """MPC for the electric devices alone, with the heat pump as a given load."""

    def __init__(self, options: MpcOptions, setup: Setup, steps: int) -> None:
        devices = [device for device in setup.devices if device.is_electric]
        self.is_needed = any(device.planner for device in devices)
        self._builder = ProblemBuilder(replace(setup, devices=devices), options, setup.least_modulation)
        self._problem = BlockProblem(Stages(steps, setup.step, FINE_STEPS), is_exact=False)

    def commands(self, observation: Observation, ahead: Conditions, heat_pump_power: Floats) -> dict[str, float]:
        self._builder.observe(observation, ahead)
        data = self._builder.build(observation.capacity, ahead, len(heat_pump_power))
        data.given_power = heat_pump_power / KILO
        self._problem.advance(data)
        return self._problem.electric_commands(0)
