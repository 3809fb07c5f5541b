"""Calls a CasADi function on NumPy arrays, without the conversions that would take longer than the function does."""

from typing import Any, cast

import casadi
import numpy as np
from numpy.typing import ArrayLike

from harness.core.units import Floats


class FastFunction:
    """The function's inputs and outputs must be dense. Each call overwrites the arrays that the last one returned.

    The arrays are flat. With `by_columns`, each is instead a matrix with a row for each of CasADi's columns.
    """

    def __init__(self, function: casadi.Function, by_columns: bool = False) -> None:
        def array(size: tuple[int, int]) -> Floats:
            return np.zeros(size[::-1] if by_columns else size[0] * size[1])

        self._function = function
        self._buffer, self._evaluate = cast(Any, function).buffer()
        self._inputs = [array(function.size_in(index)) for index in range(function.n_in())]
        self._outputs = [array(function.size_out(index)) for index in range(function.n_out())]
        for arrays, attach in ((self._inputs, self._buffer.set_arg), (self._outputs, self._buffer.set_res)):
            for index, each in enumerate(arrays):
                attach(index, each.data)

    def __call__(self, *arguments: ArrayLike) -> list[Floats]:
        for array, argument in zip(self._inputs, arguments, strict=True):
            array[:] = argument
        self._evaluate()
        return self._outputs
