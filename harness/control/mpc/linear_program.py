"""A linear programme given as NumPy arrays and solved by HiGHS, with every status checked."""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import NDArray

from harness.core.errors import RunError
from harness.core.units import Bools, Floats

Indices = NDArray[np.signedinteger[Any]]

_QUICK = {
    "output_flag": False,
    "threads": 1,
    "solver": "simplex",
    "simplex_strategy": 1,
    "presolve": "off",
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
    "simplex_price_strategy": 1,
    "dual_simplex_cost_perturbation_multiplier": 0.0,
}
"""The dual simplex method with Devex weights. Presolve and scaling are off, since a warm-started solve is short."""
_CAREFUL: tuple[dict[str, Any], ...] = ({}, {"simplex_strategy": 4}, {"solver": "ipm"})
"""If that fails, these are tried from a cold start: the defaults, the primal simplex and the interior-point method."""
_ITERATIONS = 50
"""After this many iterations per row and column, a solve counts as cycling. A time limit would not be repeatable."""
_STATUS = np.array([highspy.HighsBasisStatus.kLower, highspy.HighsBasisStatus.kBasic], dtype=object)
_BY_ROWS = int(highspy.MatrixFormat.kRowwise)
_MINIMISE = int(highspy.ObjSense.kMinimize)
_ERROR = highspy.HighsStatus.kError
_OPTIMAL = highspy.HighsModelStatus.kOptimal


class Constraints(NamedTuple):
    """Constraints `low <= matrix @ x <= high`. The matrix is in compressed sparse row (CSR) form."""

    low: Floats
    high: Floats
    starts: Indices
    columns: Indices
    values: Floats

    @classmethod
    def from_table(cls, low: Floats, high: Floats, columns: Indices, values: Floats) -> "Constraints":
        """From two tables with a row for each constraint: the coefficients' columns, and their values."""
        entries = values != 0
        counts = entries.sum(axis=1)
        return cls(low, high, counts.cumsum() - counts, columns[entries], values[entries])

    def then(self, other: "Constraints") -> "Constraints":
        return Constraints(
            np.concatenate([self.low, other.low]),
            np.concatenate([self.high, other.high]),
            np.concatenate([self.starts, other.starts + len(self.values)]),
            np.concatenate([self.columns, other.columns]),
            np.concatenate([self.values, other.values]),
        )


class LinearProgram:
    """Minimises `cost @ x`. A basis is given as one flag for each column, followed by one for each row."""

    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # Its type stubs lack some of its methods.
        self._set(_QUICK)
        self._columns = self._rows = 0

    def load(self, cost: Floats, lower: Floats, upper: Floats, rows: Constraints) -> None:
        self._columns = len(cost)
        self._rows = len(rows.starts)
        shape = self._columns, self._rows, len(rows.values), _BY_ROWS
        continuous = np.zeros(self._columns, np.int32)
        _check(self._highs.passModel(*shape, _MINIMISE, 0.0, cost, lower, upper, *rows, continuous))

    def add_columns(self, cost: Floats, upper: Floats) -> None:
        """Adds variables with a lower bound of 0, which no constraint uses yet."""
        count = len(cost)
        none = np.zeros(0)
        _check(self._highs.addCols(count, cost, np.zeros(count), upper, 0, np.zeros(count), none, none))
        self._columns += count

    def add_rows(self, rows: Constraints) -> None:
        _check(self._highs.addRows(len(rows.starts), rows.low, rows.high, len(rows.values), *rows[2:]))
        self._rows += len(rows.starts)

    def limit_row(self, row: int, least: float, most: float) -> None:
        _check(self._highs.changeRowBounds(row, least, most))

    def limit_columns(self, columns: Indices, least: Floats, most: Floats) -> None:
        _check(self._highs.changeColsBounds(len(columns), columns, least, most))

    def start_from(self, basis: Bools) -> None:
        """Warm-starts with these basic columns and active rows. HiGHS repairs the basis if their numbers differ."""
        columns = basis[: self._columns]
        rows = basis[self._columns :]
        start = highspy.HighsBasis()
        start.col_status = _STATUS.take(columns).tolist()
        start.row_status = _STATUS.take(~rows).tolist()
        start.alien = np.count_nonzero(columns) != np.count_nonzero(rows)
        _check(self._highs.setBasis(start))

    def basis(self) -> Bools:
        """Flags for the solution's basic columns, followed by flags for its active rows."""
        status, basic = self._highs.getBasicVariables()
        _check(status)
        # HiGHS numbers row i as -1 - i, so an index from the end finds it if the rows are laid out backwards.
        flags = np.zeros(self._columns + self._rows, dtype=bool)
        flags.put(basic, True)
        flags[self._columns :] = ~flags[: self._columns - 1 : -1]
        return flags

    def solve(self, is_cold: bool = False) -> float:
        """Solves the programme, and returns the objective's minimum. With `is_cold`, it is presolved first."""
        if is_cold or not self._run():
            self._solve_carefully()
        return self._highs.getObjectiveValue()

    def first_columns(self, shape: tuple[int, ...]) -> Floats:
        return np.fromiter(self._highs.getSolution().col_value, float, math.prod(shape)).reshape(shape)

    def _run(self) -> bool:
        self._highs.setOptionValue("simplex_iteration_limit", min(_ITERATIONS * (self._columns + self._rows), 2**30))

        # A solve neither inherits a scheduler nor leaves one, since that would fix the threads of other users of HiGHS.
        self._highs.resetGlobalScheduler(True)
        status = self._highs.run()
        self._highs.resetGlobalScheduler(True)

        return status != _ERROR and self._highs.getModelStatus() == _OPTIMAL

    def _solve_carefully(self) -> None:
        for options in _CAREFUL:
            self._highs.clearSolver()
            self._highs.resetOptions()
            self._set({"output_flag": False, "threads": 1} | options)
            if self._run():
                self._set(_QUICK)
                return
        raise RunError(f"HiGHS found no plan: {self._highs.modelStatusToString(self._highs.getModelStatus())}.")

    def _set(self, options: dict[str, Any]) -> None:
        for name, value in options.items():
            _check(self._highs.setOptionValue(name, value))


def _check(status: highspy.HighsStatus) -> None:
    if status == _ERROR:
        raise RunError("HiGHS refused the planning problem: the model or the forecast has a value out of range.")
