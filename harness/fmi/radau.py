"""SciPy's Radau method with the location of events, for machines on which FMPy has no SUNDIALS."""

import math

import numpy as np
from scipy import integrate

from harness.core.units import Floats
from harness.fmi.solver import Function, SolverError

_EPSILON = float(np.finfo(float).eps)


class Radau:
    """A `Solver` with the implicit Runge-Kutta method Radau IIA of order 5, which suits stiff equations.

    The method needs no past steps, so it loses little at the restart that each new input brings. An event is located by
    bisection on the step's interpolating polynomial, since some tools' indicators jump between -1 and 1.
    """

    def __init__(
        self, states: int, indicators: int, derivatives: Function, indicator_values: Function, longest_step: float
    ) -> None:
        self.states: Floats = np.zeros(states)
        self._derivatives = derivatives
        self._indicator_values = indicator_values
        self._indicators = indicators
        self._longest_step = longest_step
        self._tolerance = math.nan
        self._nominals = np.ones(states)
        self._time = 0.0
        self._origin = 0.0
        """The time from which the method counts. Late in a year, rounding would lose its first steps."""
        self._until = math.nan
        """The time at which the method stops, or NaN if it has to be started again."""

    def restart(self, time: float, tolerance: float, nominals: Floats) -> None:
        self._time = time
        self._tolerance = tolerance
        self._nominals = np.abs(nominals)
        self._until = math.nan

    def step(self, until: float) -> tuple[float, bool]:
        with np.errstate(all="ignore"):  # NaN is how the method is asked for a shorter step
            if until != self._until:
                self._start(until)
            try:
                failure = self._method.step()
            except ValueError as error:  # its linear algebra refuses numbers that are not finite
                failure = str(error)
        if failure:
            raise SolverError(failure)

        elapsed = self._method.t
        self.states[:] = self._method.y
        crossed = self._has_crossed(elapsed, self.states)
        if crossed:
            elapsed = self._locate_event()
        self._time = self._model_time(elapsed)
        return self._time, crossed

    def free(self) -> None:
        """Python's garbage collector releases all that this solver holds."""

    def _start(self, until: float) -> None:
        self._origin = self._time
        self._until = until
        self._initial_signs = self._signs(0.0, self.states)
        if not np.isfinite(self._slopes(0.0, self.states)).all():
            raise SolverError("The derivatives cannot be evaluated at the start of the step.")

        self._method = integrate.Radau(
            self._slopes,
            0.0,
            self.states.copy(),
            until - self._origin,
            max_step=self._longest_step,
            rtol=self._tolerance,
            atol=self._tolerance * self._nominals,
            jac=self._jacobian,
        )

    def _model_time(self, elapsed: float) -> float:
        return self._until if elapsed >= self._until - self._origin else self._origin + float(elapsed)

    def _evaluate(self, function: Function, size: int, elapsed: float, states: Floats) -> Floats:
        """The values of one of the FMU's functions, which are NaN if it asks for a shorter step."""
        argument = np.ctypeslib.as_ctypes(np.array(states))
        result = np.zeros(size)
        if not function(self._model_time(elapsed), argument, np.ctypeslib.as_ctypes(result)):
            result.fill(math.nan)
        return result

    def _slopes(self, elapsed: float, states: Floats) -> Floats:
        return self._evaluate(self._derivatives, len(states), elapsed, states)

    def _jacobian(self, elapsed: float, states: Floats) -> Floats:
        """Forward differences. SciPy's own grow until they have an effect, and can leave the range of a model."""
        increments = math.sqrt(_EPSILON) * np.maximum(np.abs(states), self._nominals)
        slopes = self._slopes(elapsed, states)
        changes = [self._slopes(elapsed, states + shift) - slopes for shift in np.diag(increments)]
        return np.nan_to_num(np.transpose(changes) / increments)

    def _signs(self, elapsed: float, states: Floats) -> list[bool]:
        """Whether each indicator is positive. FMI counts zero with the negative values."""
        if not self._indicators:
            return []
        values = self._evaluate(self._indicator_values, self._indicators, elapsed, states)
        return [value > 0 for value in values.tolist()]

    def _has_crossed(self, elapsed: float, states: Floats) -> bool:
        return self._signs(elapsed, states) != self._initial_signs

    def _locate_event(self) -> float:
        """Moves the states back to just after the change of sign in the last step, and returns the time elapsed."""
        solution = self._method.dense_output()
        before = float(self._method.t_old)
        after = float(self._method.t)
        resolution = 100 * _EPSILON * after
        while after - before > resolution:
            middle = (before + after) / 2
            states = solution(middle)
            if self._has_crossed(middle, states):
                after = middle
                self.states[:] = states
            else:
                before = middle
        return after
