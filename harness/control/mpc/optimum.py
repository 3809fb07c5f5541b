"""The perfect-foresight optimum: the whole period is planned at once, with the weather and prices known."""

import math
from typing import TYPE_CHECKING

import numpy as np

from harness.control.mpc.partially_condensed import solve_partially_condensed
from harness.control.mpc.problem_builder import ProblemBuilder
from harness.control.protocol import Setup
from harness.core.action import Action
from harness.core.observation import Observation
from harness.core.units import DAY, Floats
from harness.devices.planner import KILO
from harness.model.stages import Stages
from harness.scenario.mpc import OptimumOptions

if TYPE_CHECKING:
    from harness.control.mpc.block_problem import BlockProblem

_LARGEST = 5 * (70 * 96 + 4)
"""The most zones × steps in one programme: five zones for ten weeks of quarter hours, with a change of the clocks."""
_SHORTEST_WINDOW = 3 * DAY
_LONGEST_OVERLAP = 14 * DAY
_BLOCK_PROBLEM_WINDOW = 4 * DAY
"""The default window where the problem needs its blocks. A longer one takes far more time, and gains little."""
_BLOCK_PROBLEM_OVERLAP = 2 * DAY
"""The end of such a window, which the next one plans again."""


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
        self._builder = ProblemBuilder(setup, options, least_modulation=0.0)
        self._steps = setup.steps
        self._window = _window(options, setup.step, setup.zones)
        overlap = options.overlap or min(self._window * setup.step / 3, _LONGEST_OVERLAP)
        if self._builder.needs_blocks and options.window is None:
            self._window = math.ceil(_BLOCK_PROBLEM_WINDOW / setup.step)
            overlap = _BLOCK_PROBLEM_OVERLAP
        self._stride = max(1, self._window - math.ceil(overlap / setup.step))
        self._problem: BlockProblem | None = None
        if options.solver == "general" or self._builder.needs_blocks:
            from harness.control.mpc import block_problem

            stages = Stages(min(self._window, setup.steps))
            self._problem = block_problem.BlockProblem(stages, is_exact=options.solver == "general")
        self._plan = np.zeros((0, setup.zones))
        self._planned_at = 0

    def decide(self, observation: Observation) -> Floats | Action:
        self._builder.observe(observation, observation.forecast(1))
        if observation.index - self._planned_at == len(self._plan):
            self._plan = self._plan_window(observation)
            self._planned_at = observation.index
        row = observation.index - self._planned_at
        if not self._problem or not self._builder.needs_blocks:
            return self._plan[row]
        return self._problem.action(self._plan[row], row)

    def _plan_window(self, observation: Observation) -> Floats:
        left = self._steps - observation.index
        ahead = observation.forecast(min(left, self._window + 1))
        steps = min(len(ahead), self._window)
        data = self._builder.build(observation.capacity, ahead, steps)
        heat = self._problem.plan(data, self._stride) if self._problem else solve_partially_condensed(data)
        plan = data.signed(np.maximum(heat, 0)) * KILO
        return plan if steps == left else plan[: self._stride]
