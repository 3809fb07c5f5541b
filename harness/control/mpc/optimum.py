"""The perfect-foresight optimum: the whole period is planned at once, with the weather and prices known."""

import math

import numpy as np

from harness.control.mpc.partially_condensed import solve_partially_condensed
from harness.control.mpc.problem_data import KILO, ProblemBuilder
from harness.control.protocol import Observation, Setup
from harness.scenario.mpc import OptimumOptions
from harness.units import DAY, Floats

_LARGEST = 5 * (70 * 96 + 4)
"""The most zones × steps in one programme: five zones for ten weeks of quarter hours, with a change of the clocks."""
_SHORTEST_WINDOW = 3 * DAY
_LONGEST_OVERLAP = 14 * DAY


def is_bound(options: OptimumOptions, steps: int, step: float, zones: int) -> bool:
    """True if one programme covers the run. Planned in windows, the optimum is only an estimate of the bound."""
    return steps <= _window(options, step, zones)


def _window(options: OptimumOptions, step: float, zones: int) -> int:
    if options.window is not None:
        return math.ceil(options.window / step)
    return max(_LARGEST // zones, math.ceil(_SHORTEST_WINDOW / step))


class Optimum:
    """Solves MPC's problem for the whole period, or in overlapping windows, and then follows the plan open loop."""

    def __init__(self, options: OptimumOptions, setup: Setup) -> None:
        self._builder = ProblemBuilder(setup, options.comfort_price, least_modulation=0.0)
        self._steps, self._solve = setup.steps, solve_partially_condensed
        if options.solver == "general":
            from harness.control.mpc.blocks import BlockProblem

            self._solve = BlockProblem().plan
        self._window = _window(options, setup.step, setup.zones)
        overlap = options.overlap or min(self._window * setup.step / 3, _LONGEST_OVERLAP)
        self._stride = max(1, self._window - math.ceil(overlap / setup.step))
        self._plan = np.zeros((0, setup.zones))

    def decide(self, observation: Observation) -> Floats:
        self._builder.observe(observation, observation.forecast(1))
        if not len(self._plan):
            self._plan = self._plan_window(observation)
        heat, self._plan = self._plan[0], self._plan[1:]
        return heat

    def _plan_window(self, observation: Observation) -> Floats:
        left = self._steps - observation.index
        ahead = observation.forecast(min(left, self._window + 1))
        steps = min(len(ahead), self._window)
        data = self._builder.build(observation.capacity, ahead, steps)
        plan = data.signed(np.maximum(self._solve(data), 0)) * KILO
        return plan if steps == left else plan[: self._stride]
