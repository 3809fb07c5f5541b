"""The zones' temperatures as linear functions of the heat flows, which lets a programme do without state variables."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from harness.control.mpc.linear_program import Indices
from harness.control.mpc.problem_data import ProblemData
from harness.core.units import Bools, Floats, Ints
from harness.devices.planner import KILO
from harness.model import StateSpace
from harness.model.state_space import matrix_powers

_DENSE = 20_000
"""Up to this number of entries, a product with a dense matrix is faster than one with a sparse matrix."""


class MarginPredictor:
    """Simulates the model over a horizon of at most `steps` steps, by a parallel prefix sum in place of a loop."""

    def __init__(self, system: StateSpace, steps: int) -> None:
        self._heat = _compact(system.heat.T * KILO)
        self._margins = _compact(np.vstack([system.output, -system.output]).T)
        self._transition = power = _compact(system.state.T)
        # np.dot is the quicker for small arrays, but cannot take a sparse one.
        dense = all(isinstance(matrix, np.ndarray) for matrix in (self._heat, self._margins, power))
        self._times: Callable[[Floats, Any], Floats] = np.ndarray.dot if dense else operator.matmul
        self._states = np.zeros((steps, len(system.state)))
        self._doublings = []
        for lag in 2 ** np.arange((steps - 1).bit_length()):
            self._doublings.append((self._states[lag:], self._states[:-lag], power))
            power = power @ power

    def margins(self, data: ProblemData, heat: Floats) -> Floats:
        """The margin in K of each comfort bound at the end of each step, for a plan's heat flows in kW."""
        states = self._states
        count = len(data.disturbance)
        times = self._times
        np.add(data.disturbance, times(data.signed(heat), self._heat), states[:count])
        if count < len(states):
            states[count:] = 0
        states[0] += times(data.state, self._transition)
        # Each pass doubles the number of earlier steps that a row has taken in, so 64 steps take six products.
        for later, earlier, power in self._doublings:
            later += times(earlier, power)
        return times(states[:count], self._margins) - data.bounds


class ImpulseResponse:
    """The model's Markov parameters C Aᵏ B: how 1 kW in one step changes each margin at the end of each later step."""

    def __init__(self, system: StateSpace, steps: int) -> None:
        groups = [(states, zones) for states, zones in system.groups() if len(zones)]
        width = max(len(zones) for _, zones in groups)
        # `pulses` holds each zone's warming by 1 kW into each zone that is coupled to it. The longest lag comes first,
        # and zeros follow the shortest.
        pulses = np.zeros((system.zones, 2 * steps, width))
        neighbours = np.zeros((system.zones, width), dtype=int)
        for states, zones in groups:
            moved = matrix_powers(
                system.state[np.ix_(states, states)], system.heat[np.ix_(states, zones)] * KILO, steps
            )
            warming = system.output[np.ix_(zones, states)] @ moved[::-1]
            pulses[zones, :steps, : len(zones)] = warming.transpose(1, 0, 2)
            neighbours[zones, : len(zones)] = zones
        # Each step's row is a window onto the same pulse response, so the table takes no memory.
        flat = np.vstack([pulses, -pulses]).reshape(2 * system.zones, -1)
        windows = np.lib.stride_tricks.sliding_window_view(flat, steps * width + 1, axis=1)
        self._values = windows[:, (steps - 1) * width :: -width]
        columns = (np.arange(steps)[:, None] * system.zones + neighbours[:, None]).reshape(system.zones, -1)
        self._columns = np.pad(np.tile(columns, (2, 1)), ((0, 0), (0, 1))).astype(np.int32)

    def rows(self, steps: Ints, bounds: Ints) -> tuple[Floats, Indices]:
        """The constraint rows of these comfort bounds at these steps, as coefficients in K/kW and their columns.

        The column of a heat flow is step × zones + zone. The rows are padded with zeros, and each ends in a spare
        entry that the caller uses for the violation.
        """
        return self._values[bounds, steps], self._columns[bounds]


def worst_violations(margins: Floats) -> Bools:
    """The local minima of the negative margins. Enforcing these bounds removes most of the violations around them."""
    around = np.pad(margins, ((1, 1), (0, 0)), constant_values=np.inf)
    return (margins < 0) & (margins <= around[:-2]) & (margins <= around[2:])


def _compact(matrix: Floats) -> Any:
    """The matrix in the form that multiplies fastest."""
    if matrix.size <= _DENSE or np.count_nonzero(matrix) > matrix.size / 10:
        return np.ascontiguousarray(matrix)
    from scipy import sparse

    return sparse.csc_array(matrix)
