"""Simulates a home under its heat pump's own control, fast enough for a controller to try out its choices."""

import math
from typing import NamedTuple

import casadi
import numpy as np
from numpy.typing import ArrayLike

from harness.core.conditions import Conditions
from harness.core.units import DAY, Floats
from harness.model.fast_function import FastFunction
from harness.model.own_control import ControlInputs
from harness.model.own_control_equations import ControlState, Equations, Expression, Flows, Surroundings
from harness.model.prediction_model import PredictionModel

_NO_LIMIT = 1e9
_CONTROL_STATES = len(ControlState._fields)


class Course(NamedTuple):
    """What a simulation gives. Each array has a row for each step."""

    states: Floats
    """The state at the step's end: the house's, and then the fields of `ControlState`."""
    flows: Flows
    """The means over each step, except for `starts`, which is their number."""
    zone_heat: Floats

    @property
    def house(self) -> Floats:
        return self.states[:, :-_CONTROL_STATES]

    @property
    def control(self) -> ControlState:
        return ControlState(*self.states[:, -_CONTROL_STATES:].T)


def joined(house: Floats, control: ControlState) -> Floats:
    return np.concatenate([house, control])


class OwnControlSimulator:
    """The temperatures are integrated by Heun's method between the control's actions.

    Parameters
    ----------
    model : PredictionModel
        It must have an `own_control`.
    step : float
        How long the weather and the inputs hold. [s]
    tick : float
        The time between two actions of the control. A longer one than the real minute is faster, and less exact. [s]
    parts : int
        The least number of integration steps in a tick.
    """

    def __init__(self, model: PredictionModel, step: float, tick: float = 60.0, parts: int = 1) -> None:
        self._model = model
        self._ticks = max(1, round(step / tick))
        self._tick = step / self._ticks
        self._parts = max(parts, math.ceil(self._tick * np.abs(model.dynamics.state.diagonal()).max()))
        self._step = self._step_function()
        self._calls: dict[int, FastFunction] = {}

    def _step_function(self) -> casadi.Function:
        size = len(self._model.dynamics.state)
        state = casadi.SX.sym("state", size + _CONTROL_STATES)
        row = casadi.SX.sym("row", len(Surroundings._fields) + size)
        inputs = casadi.SX.sym("inputs", len(ControlInputs._fields))
        elapsed = casadi.SX.sym("elapsed")
        given = Surroundings(*casadi.vertsplit(row[:-size]))
        given = given._replace(time_of_day=casadi.fmod(given.time_of_day + elapsed, DAY))

        equations = Equations(self._model, self._tick)
        before = ControlState(*casadi.vertsplit(state[size:]))
        sent = ControlInputs._make(casadi.vertsplit(inputs))
        control, flows, heat = equations.act(state[:size], before, given, sent)

        def rate(temperatures: Expression) -> Expression:
            house = equations.house_rate(temperatures[:size], heat, row[-size:], given.outdoor)
            return casadi.vertcat(house, equations.tank_rate(temperatures[size], flows.tank_heat, given.hot_water))

        temperatures = state[: size + 1]
        length = self._tick / self._parts
        for _ in range(self._parts):
            first = rate(temperatures)
            temperatures += length / 2 * (first + rate(temperatures + length * first))

        totals: Expression = casadi.vertcat(*flows._replace(starts=flows.starts * self._ticks), heat)
        shares = totals / self._ticks
        following = casadi.vertcat(temperatures, *control[1:])
        tick = casadi.Function("tick", [state, row, inputs, elapsed], [following, shares], {"cse": True})

        arguments = [casadi.MX.sym(name, each.numel()) for name, each in (("x", state), ("r", row), ("u", inputs))]
        times = casadi.DM(self._tick * np.arange(self._ticks)).T
        states, all_shares = tick.mapaccum(self._ticks)(*arguments, times)
        return casadi.Function("step", arguments, [states[:, -1], casadi.sum2(all_shares)])

    def rows(self, conditions: Conditions) -> Floats:
        """The surroundings in each step, in the form that `run` takes."""
        heating = self._model.heating
        outdoor = conditions.outdoor_temperature
        hot_water = conditions.hot_water
        given = Surroundings(
            outdoor=outdoor,
            time_of_day=conditions.clock % DAY,
            hot_water=np.zeros(len(conditions)) if hot_water is None else hot_water,
            power_limit=np.minimum(conditions.power_limit, _NO_LIMIT),
            capacity=heating.capacity(outdoor),
            power_per_heat=1 / heating.cop(outdoor),
            supply_slope=heating.supply_slope(outdoor),
        )
        forcing = self._model.dynamics.disturbance(outdoor, conditions.irradiance, conditions.gains)
        return np.column_stack([*given, forcing])

    def run(self, state: Floats, rows: Floats, inputs: ArrayLike = ControlInputs()) -> Course:  # noqa: B008 (immutable)
        """Simulates a step for each row. `inputs` are `ControlInputs` for all steps, or a row of them for each."""
        if len(rows) not in self._calls:
            self._calls[len(rows)] = FastFunction(self._step.mapaccum(len(rows)), by_columns=True)
        states, means = (each.copy() for each in self._calls[len(rows)](state, rows, inputs))
        flows = len(Flows._fields)
        return Course(states, Flows(*means[:, :flows].T), means[:, flows:])
