"""Model predictive control: plan the horizon, apply the first step, and plan again."""

import math

import numpy as np

from harness.control.mpc.condensed import CondensedProblem
from harness.control.mpc.problem_data import KILO, ProblemBuilder
from harness.control.protocol import Observation, Setup
from harness.scenario.mpc import MpcOptions
from harness.units import Floats

_NOTHING = 1e-6
"""kW that are the solver's rounding."""


class Mpc:
    def __init__(self, options: MpcOptions, setup: Setup) -> None:
        self._least = setup.least_modulation if options.least_modulation is None else options.least_modulation
        self._steps = math.ceil(options.horizon / setup.step)
        self._planner = ProblemBuilder(setup, options.comfort_price, self._least)
        self._horizon = CondensedProblem(self._planner.system, self._steps, options.move_penalty)

    def decide(self, observation: Observation) -> Floats:
        ahead = observation.forecast(self._steps + 1)
        state = self._planner.observe(observation, ahead)
        problem = self._planner.pose(state, observation.capacity, ahead, min(self._steps, len(ahead)))
        heat = self._horizon.advance(problem, observation.last_heat / KILO)
        least, total = self._least * observation.capacity / KILO, sum(heat.tolist())
        if _NOTHING < total < least - _NOTHING:
            # The cost is convex in the step's total, so of all totals at or above the least, the least is the best.
            # Emitters that take less than that are asked for it all the same, or the heat pump would never start.
            on = least if problem.zone_limit is None else min(least, problem.zone_limit[0].sum())
            heat = self._horizon.choose(problem, [0.0, on] if total < on / 2 else [on, 0.0])
            total = sum(heat.tolist())
        if total <= _NOTHING:
            return np.zeros(len(heat))
        # Scaled so that no rounding takes it below the least modulation or past the power limit.
        heat, watts = np.maximum(heat, 0), KILO * min(max(total, least), problem.capacity.item(0))
        return heat * ((-watts if observation.cooling else watts) / sum(heat.tolist()))
