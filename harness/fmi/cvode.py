"""SUNDIALS' CVODE, as shipped with FMPy, stepped one internal step at a time.

FMPy's own wrapper integrates to an output time in one call. FMI requires that the FMU is told of each accepted step,
since that is when it records the history of a `delay`.
"""

import ctypes
import math
from functools import cache
from typing import Any

import numpy as np
from fmpy import sundials
from fmpy.sundials import libraries

from harness.core.units import Floats
from harness.fmi.solver import Function, SolverError

_ONE_STEP = 2
_RECOVERABLE = 1
_FATAL = -1

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_double, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p)


class Cvode:
    """A `Solver` with the variable-order BDF method, a dense Jacobian, and root finding on the event indicators."""

    def __init__(
        self, states: int, indicators: int, derivatives: Function, indicator_values: Function, longest_step: float
    ) -> None:
        self._context = sundials.SUNContext()
        sundials.SUNContext_Create(sundials.SUN_COMM_NULL, ctypes.byref(self._context))
        self._vector, self._absolute = (sundials.N_VNew_Serial(states, self._context) for _ in range(2))
        self.states: Floats = np.ctypeslib.as_array(sundials.NV_DATA_S(self._vector), (states,))
        self.states.fill(0)
        self._absolute_tolerances = np.ctypeslib.as_array(sundials.NV_DATA_S(self._absolute), (states,))
        self._raised: BaseException | None = None
        self._message = ""
        self._reached = ctypes.c_double()
        self._stop_time = math.nan
        self._origin = 0.0
        """The time of the last restart, from which CVODE counts.

        Late in a year, rounding would lose its first steps.
        """
        # The callbacks run a hundred times in an exchange, so the conversion of CVODE's few buffers is remembered.
        data = cache(lambda address: sundials.NV_DATA_S(ctypes.cast(address, sundials.N_Vector)))
        doubles = cache(lambda address: ctypes.cast(address, ctypes.POINTER(ctypes.c_double)))
        self._callbacks = (  # kept, so that they are not collected while CVODE points to them
            _CALLBACK(lambda time, x, result, _: self._call(derivatives, time, data(x), data(result))),
            _CALLBACK(lambda time, x, result, _: self._call(indicator_values, time, data(x), doubles(result))),
            sundials.SUNErrHandlerFn(self._note_error),
        )
        self._memory = ctypes.c_void_p(sundials.CVodeCreate(sundials.CV_BDF, self._context))
        self._matrix = sundials.SUNDenseMatrix(states, states, self._context)
        self._linear_solver = sundials.SUNLinSol_Dense(self._vector, self._matrix, self._context)
        libraries.sundials_core.SUNContext_ClearErrHandlers(self._context)  # the default one prints
        sundials.SUNContext_PushErrHandler(self._context, self._callbacks[2], None)
        sundials.CVodeInit(self._memory, ctypes.cast(self._callbacks[0], sundials.CVRhsFn), 0.0, self._vector)
        sundials.CVodeRootInit(self._memory, indicators, ctypes.cast(self._callbacks[1], sundials.CVRootFn))
        sundials.CVodeSetLinearSolver(self._memory, self._linear_solver, self._matrix)
        sundials.CVodeSetMaxStep(self._memory, longest_step)
        sundials.CVodeSetNoInactiveRootWarn(self._memory)

    def _call(self, function: Function, time: float, states: Any, result: Any) -> int:
        try:
            return 0 if function(self._origin + time, states, result) else _RECOVERABLE
        except BaseException as error:  # ctypes would swallow it
            self._raised = error
            return _FATAL

    def _note_error(self, _line: int, _function: bytes, _file: bytes, message: bytes, *_rest: Any) -> None:
        self._message = message.decode(errors="replace")

    def restart(self, time: float, tolerance: float, nominals: Floats) -> None:
        self._absolute_tolerances[:] = tolerance * np.abs(nominals)
        self._origin = time
        self._stop_time = math.nan
        sundials.CVodeReInit(self._memory, 0.0, self._vector)
        sundials.CVodeSVtolerances(self._memory, tolerance, self._absolute)

    def step(self, until: float) -> tuple[float, bool]:
        if (stop := until - self._origin) != self._stop_time:
            self._stop_time = stop
            libraries.sundials_cvode.CVodeSetStopTime(self._memory, ctypes.c_double(stop))
        flag = sundials.CVode(self._memory, stop, self._vector, self._reached, _ONE_STEP)
        if flag < 0:
            raise self._raised or SolverError(self._message)
        reached = self._reached.value
        return until if reached >= stop else self._origin + reached, flag == sundials.CV_ROOT_RETURN

    def free(self) -> None:
        sundials.CVodeFree(ctypes.byref(self._memory))
        libraries.sundials_core.SUNLinSolFree(ctypes.cast(self._linear_solver, ctypes.c_void_p))
        libraries.sundials_core.SUNMatDestroy(ctypes.cast(self._matrix, ctypes.c_void_p))
        sundials.N_VDestroy_Serial(self._vector)
        sundials.N_VDestroy_Serial(self._absolute)
        libraries.sundials_core.SUNContext_Free(ctypes.byref(self._context))
