"""Plans with the problem that the blocks state."""

import numpy as np

from harness.control.mpc import blocks
from harness.control.mpc.optimal_control import OptimalControlProblem
from harness.control.mpc.problem_data import ProblemData
from harness.control.mpc.solvers import Solution, Solver, solver_for
from harness.control.mpc.stages import Stages
from harness.units import Floats

_ITERATIONS = 12
"""The most linear programmes that are spent on a plan for which no earlier one is a good start."""
_BALANCED = _WHOLE = 1e-6
_USED = {"heat", "tank_heat", "charging", "discharging", "bought", "sold"}


class BlockProblem:
    """It has the same methods as `CondensedProblem`. A plan's heat has a column for each zone, and one for any tank.

    With `is_exact`, a problem that is not linear goes to IPOPT, which takes far longer than linear programmes do.
    """

    def __init__(self, stages: Stages, is_exact: bool) -> None:
        self._stages, self._is_exact = stages, is_exact
        self._blocks: list[blocks.Block] = []
        self.battery = np.full(stages.steps, np.nan)
        """The last plan's battery power in kW. It is NaN where the battery's default rule does what is planned."""

    def loaded(self, data: ProblemData, elapsed: int = 0, iterations: int = _ITERATIONS) -> Solver:
        if (wanted := [block for block in blocks.BLOCKS if block.applies(data)]) != self._blocks:
            problem = OptimalControlProblem(data, self._stages, self._is_exact)
            for block in wanted:
                block.add(problem)
            self._blocks, self._solver, iterations = wanted, solver_for(problem), _ITERATIONS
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
        values = {
            name: solution.values[name].repeat(self._stages.lengths, axis=0) for name in solution.values.keys() & _USED
        }
        if "charging" in values:
            # Self-consumption balances the meter exactly, and a planned power would only do so nearly.
            is_balanced = values["bought"] + values["sold"] < _BALANCED
            self.battery = np.where(is_balanced, np.nan, values["charging"] - values["discharging"]).ravel()
        return np.hstack([values[name] for name in ("heat", "tank_heat") if name in values])
