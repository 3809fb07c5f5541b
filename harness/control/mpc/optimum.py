"""The cheapest way through the whole period, planned at once with the future known."""

import math

import numpy as np

from harness.control.mpc.partially_condensed import solve_partially_condensed
from harness.control.mpc.problem_data import KILO, ProblemBuilder
from harness.control.protocol import Observation, Setup
from harness.scenario.mpc import OptimumOptions
from harness.units import DAY, Floats

_LARGEST = 5 * (70 * 96 + 4)
"""Zones × steps of one programme: five zones for ten weeks of quarter hours, and a change of the clocks."""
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
    def __init__(self, options: OptimumOptions, setup: Setup) -> None:
        self._planner = ProblemBuilder(setup, options.comfort_price, least_modulation=0.0)
        self._steps = setup.steps
        self._window = _window(options, setup.step, setup.zones)
        overlap = options.overlap or min(self._window * setup.step / 3, _LONGEST_OVERLAP)
        self._stride = max(1, self._window - math.ceil(overlap / setup.step))
        self._plan = np.zeros((0, setup.zones))

    def decide(self, observation: Observation) -> Floats:
        state = self._planner.observe(observation, observation.forecast(1))
        if not len(self._plan):
            self._plan = self._plan_window(observation, state)
        heat, self._plan = self._plan[0], self._plan[1:]
        return heat

    def _plan_window(self, observation: Observation, state: Floats) -> Floats:
        left = self._steps - observation.index
        ahead = observation.forecast(min(left, self._window + 1))
        steps = min(len(ahead), self._window)
        problem = self._planner.pose(state, observation.capacity, ahead, steps)
        plan = problem.signed(np.maximum(solve_partially_condensed(self._planner.system, problem), 0)) * KILO
        return plan if steps == left else plan[: self._stride]
