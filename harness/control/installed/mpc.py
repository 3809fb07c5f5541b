"""MPC through a heat pump's supply temperature or set-point offset, together with its tank's set-point."""

import math
from dataclasses import replace

import numpy as np

from harness.control.installed.follower import InputChooser
from harness.control.mpc.block_problem import BlockProblem
from harness.control.mpc.problem_builder import ProblemBuilder
from harness.control.mpc.problem_data import ProblemData
from harness.control.mpc.receding_horizon import FINE_STEPS
from harness.control.mpc.terminal_value import TerminalValue
from harness.control.protocol import Setup
from harness.core.action import CheckedAction, checked_action
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.units import HOUR, Floats
from harness.devices.planner import KILO
from harness.model.own_control import LARGEST_OFFSET
from harness.model.prediction_model import PredictionModel
from harness.model.stages import Stages
from harness.model.water import SupplyCircuit
from harness.scenario.mpc import MpcOptions, TerminalMpcOptions

import os
_LEAST_OFF = float(os.environ.get("LO", 2)) * HOUR
_MARGIN = float(os.environ.get("MG", 0.0))
_NEGLIGIBLE = 1.0
"""A planned heat flow below this many W is none."""


def with_one_supply(model: PredictionModel) -> PredictionModel:
    """The same home with one supply temperature for all emitters, and with hot water at its fixed share of the capacity.

    Emitter i gets Gᵢ × (S − Eᵢ), and S = Ē + Q / ΣG for the total heat Q. So only that total can be chosen, whichever
    zone it is planned for, and the water carries heat from the warmer emitters to the cooler ones.
    """
    circuit = model.supply
    control = model.own_control
    assert circuit and control
    system = model.dynamics
    conductances = 1 / circuit.resistance.diagonal()
    weights = conductances / conductances.sum()
    mean_node = weights @ circuit.node
    ones = np.ones(len(weights))

    exchange = system.heat @ (conductances[:, None] * (mean_node - circuit.node))
    dynamics = replace(system, state=system.state + exchange, heat=np.outer(system.heat @ weights, ones))
    supply = SupplyCircuit(mean_node[None], ones[None] / conductances.sum(), circuit.lowest, circuit.highest)
    tank = model.tank and replace(model.tank, charging_share=max(control.tank_share, control.least_modulation))
    return replace(model, dynamics=dynamics, supply=supply, tank=tank, margin=max(model.margin, _MARGIN))


class InstalledMpc:
    """It plans the heat as `Mpc` does, within what the input can do, and then finds the input that gives the first step's.

    The plan may ask for any heat, but the compressor has a minimum part load, and each start wears it. So it stops only
    where the plan has a pause of `least_off`. Through a shorter one, it goes on with the heat that is planned next.
    """

    def __init__(self, options: MpcOptions, control_input: str, setup: Setup) -> None:
        self._chooser = InputChooser(control_input, setup)
        self._estimator = self._chooser.estimator
        self._model = with_one_supply(setup.known_model())
        self._uses_curve = control_input == "setpoint_offset"
        self._step = setup.step
        self._least_modulation = setup.least_modulation
        self._pause = max(1, math.ceil(_LEAST_OFF / setup.step))

        setup = replace(setup, model=self._model)
        self._builder = ProblemBuilder(setup, options, setup.least_modulation)
        self._steps = math.ceil((options.horizon or setup.default_horizon) / setup.step)
        self._terminal = None
        if isinstance(options, TerminalMpcOptions):
            self._steps = max(self._steps - 1, 1)
            self._terminal = TerminalValue(options, setup, self._builder.estimator.system, self._steps)
        is_exact = options.solver == "general"
        self._problem = BlockProblem(Stages(self._steps, setup.step, None if is_exact else FINE_STEPS), is_exact)

    def decide(self, observation: Observation) -> CheckedAction:
        zones = len(observation.temperature)
        plan = KILO * self._plan(observation)
        rooms = plan[:, :zones].sum(axis=1)
        tank = plan[:, zones:].sum(axis=1)
        room_heat, tank_heat = self._runnable(rooms, tank, observation)
        inputs = self._chooser.inputs(room_heat, tank_heat if self._model.tank else None, observation.capacity)

        commands = dict(checked_action(self._problem.action(plan[0], 0), zones, cooling=False).commands)
        commands.pop("tank", None)
        return CheckedAction(None, commands, inputs.by_name())

    def _plan(self, observation: Observation) -> Floats:
        """The heat in kW for each step of the horizon, with a column for each zone and one for any tank."""
        ahead = self._estimator.update(observation, observation.forecast(self._steps + 1))
        air, mass, emitters = np.split(self._estimator.house, 3)
        estimate = replace(observation, temperature=air, mass_temperature=mass, emitter_temperature=emitters)
        self._builder.observe(estimate, ahead)

        data = self._builder.build(observation.capacity, ahead, min(self._steps, len(ahead)))
        self._add_limits(data, ahead.rows(0, len(data.cost)))
        if self._terminal:
            data = self._terminal.added_to(data, ahead, is_new=True, is_cut=len(ahead) <= self._steps)
        self._problem.advance(data)
        return self._problem.last_plan

    def _add_limits(self, data: ProblemData, ahead: Conditions) -> None:
        control = self._estimator.control
        spare_power = ahead.power_limit / KILO - data.capacity * data.power_per_heat
        data.heater = np.clip(spare_power, 0, control.heater / KILO) * (data.capacity > 0)
        data.capacity = data.capacity + data.heater

        data.zone_limit = np.zeros((len(ahead), data.zones))
        data.zone_limit[:, 0] = data.capacity
        if self._uses_curve:
            data.zone_limit[:, 0] = np.minimum(data.capacity, self._most_by_offset(ahead) / KILO)

    def _most_by_offset(self, ahead: Conditions) -> Floats:
        """The heat in W that the largest offset gives in each step, with the rooms and the emitters as they are now."""
        from scipy.signal import lfilter

        estimator = self._estimator
        control = estimator.control
        kept = math.exp(-self._step / control.smoothing_time)
        first = [kept * estimator.heat_pump.smoothed_outdoor]
        smoothed = lfilter([1 - kept], [1, -kept], ahead.outdoor_temperature, zi=first)[0]

        aim = control.room_setpoint + LARGEST_OFFSET - control.night_setback * control.is_night(ahead.clock)
        supply = control.curve(aim, smoothed, estimator.house[0])
        return estimator.conductance * np.maximum(supply - estimator.mean_emitter, 0) * (smoothed < control.heating_limit)

    def _runnable(self, rooms: Floats, tank: Floats, observation: Observation) -> tuple[float, float]:
        """The heat in W for the rooms in this step, and for the tank in all of the charge that begins or goes on now."""
        least = self._least_modulation * observation.capacity
        soon = slice(self._pause)
        wants_rooms = rooms > _NEGLIGIBLE
        wants_tank = tank > _NEGLIGIBLE
        is_on = self._estimator.heat_pump.is_on

        heats_rooms = wants_rooms[0] or (is_on and wants_rooms[soon].any())
        heats_tank = wants_tank[0] or (is_on and not heats_rooms and wants_tank[soon].any())
        room_heat = max(rooms[0], least) if heats_rooms else 0.0
        if not heats_tank:
            return room_heat, 0.0
        return room_heat, tank[0] if heats_rooms else tank[soon].sum()
