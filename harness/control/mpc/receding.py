"""Model predictive control: plan the horizon, apply the first step, and plan again."""

import math

import numpy as np

from harness.control.mpc.problem import KILO, Planner
from harness.control.mpc.programme import Programme
from harness.control.protocol import Observation, Setup
from harness.scenario.mpc import MpcOptions
from harness.units import Floats

_NOTHING = 1e-6
"""kW that are the solver's rounding."""


class Mpc:
    def __init__(self, options: MpcOptions, setup: Setup) -> None:
        self._least = setup.least_modulation if options.least_modulation is None else options.least_modulation
        self._steps = math.ceil(options.horizon / setup.step)
        self._planner = Planner(setup, options.comfort_price, self._least)
        limit = self._planner.model.zone_limit
        self._most = np.inf if limit is None else limit.sum() / KILO
        self._programme = Programme(self._planner.system, limit, self._steps, options.move_penalty)

    def decide(self, observation: Observation) -> Floats:
        ahead = observation.forecast(self._steps + 1)
        state = self._planner.observe(observation, ahead)
        problem = self._planner.pose(state, observation.capacity, ahead, min(self._steps, len(ahead)))
        self._programme.load(problem, observation.last_heat / KILO)
        sign, least = problem.sign[0], self._least * observation.capacity / KILO
        heat = self._programme.solve()[1][0]
        if _NOTHING < sign * heat.sum() < least - _NOTHING:
            choices = []
            for low, high in [(0, 0), (least, problem.capacity[0])][: 1 + (least <= self._most)]:
                self._programme.restrict_first(sign * low, sign * high)
                choices.append(self._programme.solve())
            heat = min(choices, key=lambda choice: choice[0])[1][0]
        heat = np.maximum(sign * heat, 0)
        total = heat.sum()
        if total <= _NOTHING:
            return np.zeros_like(heat)
        return heat * (sign * KILO * min(max(total, least), problem.capacity[0]) / total)
