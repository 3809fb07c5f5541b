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
from harness.core.action import CheckedAction
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.units import HOUR, Floats
from harness.devices.planner import KILO
from harness.model.own_control import LARGEST_OFFSET
from harness.model.prediction_model import PredictionModel
from harness.model.stages import Stages
from harness.model.water import SupplyCircuit
from harness.scenario.mpc import MpcOptions, TerminalMpcOptions

_ROOMS_AHEAD = HOUR
_STARTS_ABOVE = 0.6
_STOPS_BELOW = 0.4
"""The compressor starts and stops by the plan's mean heat over `_ROOMS_AHEAD`, as a share of the minimum part load."""
_TIME_TO_START = HOUR / 2
_SHORTEST_PAUSE = 1.25 * HOUR
"""Whatever the plan, it starts if a room would be too cold within the first time, and runs on if within the second."""
_TANK_AHEAD = 2 * HOUR
"""A start for hot water alone takes along what is planned for the tank within this time."""
_TANK_SLACK = 0.25
"""The heat pump reheats a tank that falls this many K below its band, so an unforeseen draw needs no margin."""
_NEGLIGIBLE = 1.0
"""A planned heat flow below this many W is none."""


def with_one_supply(model: PredictionModel) -> PredictionModel:
    """The same home with one supply temperature for all emitters, and hot water at its fixed share of the capacity.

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
    return replace(model, dynamics=dynamics, supply=supply, tank=tank)


def _supply_to_air(model: PredictionModel) -> float:
    """The thermal resistance from the supply water through all emitters to the rooms' air. [K/W]"""
    circuit = model.supply
    assert circuit
    system = model.dynamics
    to_air = (circuit.node @ system.heat).diagonal() / (circuit.node @ system.state @ system.output.T).diagonal()
    return float(1 / np.sum(1 / (circuit.resistance.diagonal() + to_air)))


class InstalledMpc:
    """It plans the heat as `Mpc` does, within what the input can do, and finds the input that gives the first step's.

    The plan may ask for any heat, but the compressor has a minimum part load, and each start wastes electricity and
    wears it. So the plan is rounded to long runs and long pauses, and the next plan starts from what that has done.
    """

    def __init__(self, options: MpcOptions, control_input: str, setup: Setup) -> None:
        self._chooser = InputChooser(control_input, setup)
        self._estimator = self._chooser.estimator
        self._model = with_one_supply(setup.known_model())
        self._resistance = _supply_to_air(setup.known_model())
        self._uses_curve = control_input == "setpoint_offset"
        self._step = setup.step
        self._least_modulation = setup.least_modulation

        setup = replace(setup, model=self._model)
        options = options.model_copy(update={"tank_margin": options.tank_margin or 0.0})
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
        data = self._problem_data(observation)
        self._problem.advance(data)
        plan = KILO * self._problem.last_plan

        room_heat = self._room_heat(plan[:, :zones].sum(axis=1), data, observation.capacity)
        tank_heat = self._tank_heat(plan[:, zones], room_heat > 0) if self._model.tank else None
        if tank_heat == 0 and len(plan) > 1 and plan[1, zones] > _NEGLIGIBLE and _gets_too_cold(data, 2, room_heat):
            # However little the tank needs, it takes all of the next step, so the rooms get that step's heat now.
            room_heat = max(room_heat, min(room_heat + plan[1, :zones].sum(), observation.capacity))
        inputs = self._chooser.inputs(room_heat, tank_heat, observation.capacity)
        return CheckedAction(None, self._problem.electric_commands(0), inputs.by_name())

    def _problem_data(self, observation: Observation) -> ProblemData:
        ahead = self._estimator.update(observation, observation.forecast(self._steps + 1))
        air, mass, emitters = np.split(self._estimator.house, 3)
        estimate = replace(observation, temperature=air, mass_temperature=mass, emitter_temperature=emitters)
        self._builder.observe(estimate, ahead)
        if ahead.tank_band:
            self._chooser.coldest_tank = ahead.tank_band[0] - _TANK_SLACK

        data = self._builder.build(observation.capacity, ahead, min(self._steps, len(ahead)))
        self._add_limits(data, ahead.rows(0, len(data.cost)))
        if self._terminal:
            data = self._terminal.added_to(data, ahead, is_new=True, is_cut=len(ahead) <= self._steps)
        return data

    def _add_limits(self, data: ProblemData, ahead: Conditions) -> None:
        control = self._estimator.control
        spare_power = ahead.power_limit / KILO - data.capacity * data.power_per_heat
        data.heater = np.clip(spare_power, 0, control.heater / KILO) * (data.capacity > 0)
        data.capacity = data.capacity + data.heater

        # The total heat is planned as the first zone's, so a `move_penalty` must compare it with the last total.
        data.last_heat = np.r_[np.sum(data.last_heat), np.zeros(data.zones - 1)]
        data.zone_limit = np.zeros((len(ahead), data.zones))
        data.zone_limit[:, 0] = data.capacity
        if self._uses_curve:
            data.zone_limit[:, 0] = np.minimum(data.capacity, self._most_by_offset(ahead) / KILO)

    def _most_by_offset(self, ahead: Conditions) -> Floats:
        """The heat in W that the largest offset sustains in each step, with the rooms at their occupied lower bound.

        Taken at the present temperatures, it would shrink as the plan warmed the house, and the plan would run away.
        """
        from scipy.signal import lfilter

        estimator = self._estimator
        control = estimator.control
        kept = math.exp(-self._step / control.smoothing_time)
        first = [kept * estimator.heat_pump.smoothed_outdoor]
        smoothed = lfilter([1 - kept], [1, -kept], ahead.outdoor_temperature, zi=first)[0]

        aim = control.room_setpoint + LARGEST_OFFSET - control.night_setback * control.is_night(ahead.clock)
        room = np.maximum(ahead.lower[:, 0].max(), control.room_setpoint - LARGEST_OFFSET)
        above_room = np.maximum(control.curve(aim, smoothed, room) - room, 0)
        return above_room / self._resistance * (smoothed < control.heating_limit)

    def _steps_of(self, seconds: float) -> int:
        return math.ceil(seconds / self._step)

    def _room_heat(self, planned: Floats, data: ProblemData, capacity: float) -> float:
        """Rounds the plan for the rooms to what the compressor can do in this step. All is in W."""
        least = self._least_modulation * capacity
        is_on = self._estimator.heat_pump.is_on
        soon = planned[: self._steps_of(_ROOMS_AHEAD)].mean()
        is_wanted = (
            soon > least * (_STOPS_BELOW if is_on else _STARTS_ABOVE) + _NEGLIGIBLE or planned[0] > least + _NEGLIGIBLE
        )
        is_needed = _gets_too_cold(data, self._steps_of(_SHORTEST_PAUSE if is_on else _TIME_TO_START))
        return max(planned[0], least) if is_wanted or is_needed else 0.0

    def _tank_heat(self, planned: Floats, heats_rooms: bool) -> float:
        """The heat of the whole charge that begins or goes on now, in W for one step."""
        soon = planned[: self._steps_of(_TANK_AHEAD)].sum()
        if planned[0] > _NEGLIGIBLE:
            return planned[0] if heats_rooms else soon
        would_stop = self._estimator.heat_pump.is_on and not heats_rooms
        return soon if would_stop and soon > _NEGLIGIBLE else 0.0


def _gets_too_cold(data: ProblemData, steps: int, first_heat: float = 0.0) -> bool:
    """Whether a room would fall below its band within so many steps, with no heat but this many W in the first."""
    added = data.disturbance[:steps].copy()
    added[0] += data.system.heat[:, 0] * first_heat
    air = data.system.free_response(data.state, added) @ data.system.output.T
    return bool((air < data.bounds[: len(air), : data.zones]).any())
