"""Plans with the problem that the blocks state."""

import math
from collections.abc import Sequence

import numpy as np

from harness.control.mpc import blocks
from harness.control.mpc.problem_data import ProblemData
from harness.control.mpc.solvers import Solution, Solver, solver_for
from harness.core.action import Action
from harness.core.units import Floats
from harness.devices.planner import KILO, Block, Planner
from harness.model.optimal_control import OptimalControlProblem
from harness.model.stages import Stages

_ITERATIONS = 12
"""The most linear programmes that are spent on a plan for which no earlier one is a good start."""
_WHOLE = 1e-6
"""A share of a step that is this near to 0 or to 1 counts as off or on."""


class BlockProblem:
    """It has the same methods as `CondensedProblem`. A plan's heat has a column for each zone, and then one for each
    device that takes heat.

    With `is_exact`, a problem that is not linear goes to IPOPT, which takes far longer than linear programmes do.
    """

    def __init__(self, stages: Stages, is_exact: bool) -> None:
        self._stages = stages
        self._is_exact = is_exact
        self._blocks: list[Block] = []
        self._planners: Sequence[Planner] = ()
        self._commands: dict[str, Floats] = {}
        """The last plan's commands in kW for each electric device and stage."""
        self._stage_of_step = np.arange(len(stages)).repeat(stages.lengths)

    def loaded(self, data: ProblemData, elapsed: int = 0, iterations: int = _ITERATIONS) -> Solver:
        if (wanted := blocks.blocks_for(data)) != self._blocks:
            problem = OptimalControlProblem(data, self._stages, self._is_exact)
            for block in wanted:
                block(problem)
            self._blocks = wanted
            self._solver = solver_for(problem)
            iterations = _ITERATIONS
        self._planners = data.planners
        self._solver.load(data, elapsed, iterations)
        return self._solver

    def plan(self, data: ProblemData, elapsed: int = 0) -> Floats:
        """The best heat in kW for each step. The data begins `elapsed` steps after that of the last call."""
        return self._adopt(self.loaded(data, elapsed).solve())[: len(data.cost)]

    def advance(self, data: ProblemData) -> Floats:
        """A heat pump with a running power is off or on for the whole of the first step, whichever costs less."""
        solver = self.loaded(data, 1, 1)
        best = solver.solve()
        if data.running and _WHOLE < (share := best.values["running"].item(0)) < 1 - _WHOLE:
            # The likelier choice comes last, since the next step starts from the last solution.
            choices = [
                solver.solve({"running": np.array([[on]])}) for on in ((0.0, 1.0) if share > 0.5 else (1.0, 0.0))
            ]
            best = min(choices, key=lambda solution: solution.objective)
        return self._adopt(best)[0]

    def choose(self, data: ProblemData, totals: list[float]) -> Floats:
        solutions = [self._solver.solve({"total_heat": np.array([[total]])}) for total in totals]
        return self._adopt(min(solutions, key=lambda solution: solution.objective))[0]

    def _adopt(self, solution: Solution) -> Floats:
        heat = [solution.values["heat"]]
        for planner in self._planners:
            commands = np.reshape(planner.commands(solution.values), (-1, 1))
            if planner.takes_heat:
                heat.append(commands)
            else:
                self._commands[planner.device.command_name] = commands
        self.last_plan = np.hstack(heat)[self._stage_of_step]
        return self.last_plan

    def action(self, heat: Floats, row: int) -> Action:
        """The action for a step of the last plan. `heat` has that step's columns in W."""
        heated = [planner.device.command_name for planner in self._planners if planner.takes_heat]
        zones = len(heat) - len(heated)
        commands = dict(zip(heated, heat[zones:].tolist(), strict=True))
        commands |= self.electric_commands(row)
        return Action(heat[:zones], **commands)

    def electric_commands(self, row: int) -> dict[str, float]:
        """The power in W for a step of the last plan, for each electric device that is not left to its default rule."""
        powers = {name: planned.item(self._stage_of_step[row]) for name, planned in self._commands.items()}
        return {name: KILO * power for name, power in powers.items() if not math.isnan(power)}
