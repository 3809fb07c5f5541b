"""The planning problem as a linear or quadratic programme in HiGHS."""

import highspy
import numpy as np

from harness.control.mpc.problem import KILO, Problem
from harness.errors import RunError
from harness.model import StateSpace
from harness.units import Floats


class Programme:
    """Columns for each step: heat, the state at its end, K too cold, K too warm. Rows: dynamics, bands, capacity."""

    def __init__(self, system: StateSpace, zone_limit: Floats | None, steps: int, move_penalty: float = 0.0) -> None:
        from scipy import sparse

        self.steps, self._system = steps, system
        size, zones = system.heat.shape
        self._limit = np.full(zones, np.inf) if zone_limit is None else zone_limit / KILO
        one, total = sparse.eye(zones), np.ones((1, zones))
        own = sparse.bmat(
            [
                [-system.heat * KILO, sparse.eye(size), None, None],
                [None, system.output, one, -one],
                [total, None, None, None],
            ]
        )
        before = np.zeros(own.shape)
        before[:size, zones : zones + size] = -system.state
        matrix = sparse.kron(sparse.eye(steps), own, "csc") + sparse.kron(
            sparse.eye(steps, k=-1), sparse.csc_matrix(before), "csc"
        )
        self._height, self._width = own.shape
        rows, columns = matrix.shape
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        self._highs.addRows(rows, np.zeros(rows), np.zeros(rows), 0, np.zeros(0), np.zeros(0), np.zeros(0))
        nothing = np.zeros(columns)
        self._highs.addCols(columns, nothing, nothing, nothing, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
        self._move_penalty = move_penalty

    def load(self, problem: Problem, last_heat: Floats) -> None:
        size, zones = self._system.heat.shape
        count = len(problem.cost)
        cost, lower, upper = np.zeros((3, self.steps, self._width))
        cost[:count, :zones] = (problem.cost * problem.sign)[:, None]
        cost[:, zones + size :] = problem.comfort_price
        most = np.minimum(problem.capacity[:, None], self._limit) * problem.sign[:, None]
        lower[:count, :zones], upper[:count, :zones] = np.minimum(most, 0), np.maximum(most, 0)
        lower[:, zones : zones + size], upper[:, zones:] = -np.inf, np.inf
        if self._move_penalty:
            self._penalise(self._move_penalty / problem.level, count)
            cost[0, :zones] -= 2 * self._move_penalty / problem.level * last_heat
        columns = np.arange(cost.size, dtype=np.int32)
        self._highs.changeColsCost(cost.size, columns, cost.ravel())
        self._highs.changeColsBounds(cost.size, columns, lower.ravel(), upper.ravel())
        low, high = np.full((self.steps, self._height), -np.inf), np.full((self.steps, self._height), np.inf)
        low[:, :size] = 0
        low[:count, :size] = problem.drive
        low[0, :size] += self._system.state @ problem.state
        high[:, :size] = low[:, :size]
        low[:count, size:-1], high[:count, size:-1] = problem.lower, problem.upper
        low[:count, -1], high[:count, -1] = -problem.capacity, problem.capacity
        self._highs.changeRowsBounds(low.size, np.arange(low.size, dtype=np.int32), low.ravel(), high.ravel())

    def _penalise(self, weight: float, count: int) -> None:
        from scipy import sparse

        change = sparse.eye(count, self.steps) - sparse.eye(count, self.steps, k=-1)
        heat = sparse.diags((np.arange(self._width) < self._system.zones).astype(float))
        hessian = sparse.tril(sparse.kron(2 * weight * change.T @ change, heat, "csc"), format="csc")
        self._highs.passHessian(hessian.shape[0], hessian.nnz, 1, hessian.indptr, hessian.indices, hessian.data)

    def restrict_first(self, one_end: float, other_end: float) -> None:
        self._highs.changeRowBounds(self._height - 1, min(one_end, other_end), max(one_end, other_end))

    def solve(self) -> tuple[float, Floats]:
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            self._highs.run()
        if (status := self._highs.getModelStatus()) != highspy.HighsModelStatus.kOptimal:
            raise RunError(f"HiGHS found no plan: {self._highs.modelStatusToString(status)}.")
        values = np.array(self._highs.getSolution().col_value).reshape(self.steps, -1)
        return self._highs.getObjectiveValue(), values[:, : self._system.zones]
