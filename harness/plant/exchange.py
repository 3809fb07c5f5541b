"""Model exchange: FMPy's CVODE integrates the FMU's equations, and this handles its events."""

import ctypes
import math
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from fmpy import sundials
from fmpy.fmi1 import FMICallException
from fmpy.sundials import libraries

from harness.errors import RunError
from harness.plant.building import Building
from harness.plant.instance import Instance

TOLERANCE = 1e-9
_MOST_EVENTS = 10_000
_MOST_ITERATIONS = 100
_MOST_SOLVER_STEPS = 100_000
_MOST_STRAYS = 200
_DISCARD = 2


class _Solver(sundials.CVodeSolver):
    """FMPy's solver, made to pass on what its callbacks raise, which ctypes would swallow, and to free its memory."""

    raised: BaseException | None = None

    def f(self, *arguments: Any) -> int:
        return self._guarded(super().f, arguments)

    def g(self, *arguments: Any) -> int:
        return self._guarded(super().g, arguments)

    def _guarded(self, callback: Callable[..., int], arguments: tuple[Any, ...]) -> int:
        try:
            return callback(*arguments)
        except BaseException as error:
            if isinstance(error, FMICallException) and error.status == _DISCARD:
                return 1  # CVODE tries a shorter step
            self.raised = error
            return -1

    def free(self) -> None:
        sundials.CVodeFree(ctypes.byref(ctypes.c_void_p(self.cvode_mem)))
        self.cvode_mem: int | None = None
        libraries.sundials_core.SUNLinSolFree(ctypes.cast(self.LS, ctypes.c_void_p))
        libraries.sundials_core.SUNMatDestroy(ctypes.cast(self.A, ctypes.c_void_p))
        sundials.N_VDestroy_Serial(self.x)
        sundials.N_VDestroy_Serial(self.abstol)
        libraries.sundials_core.SUNContext_Free(ctypes.byref(self.sunctx))


class SolvedInstance(Instance):
    """Setting an input is an event: the FMU enters event mode, and leaves it when the next step begins."""

    def __init__(self, building: Building, time: float) -> None:
        super().__init__(building, time)
        self._in_event = self._unsettled = True
        self._next_event, self._strays = math.inf, 0

    def initialize(self, *write_inputs: Callable[[], None]) -> None:
        super().initialize(*write_inputs)
        self.before_write, self.settle = self._enter_event, self._iterate
        self._iterate()
        fmu = self.fmu
        with self.checked():
            fmu.enterContinuousTimeMode()
            self._in_event = False
            self._solver = _Solver(
                nx=self.interface.states,
                nz=self.interface.indicators,
                get_x=fmu.getContinuousStates,
                set_x=fmu.setContinuousStates,
                get_dx=self._derivatives,
                get_z=fmu.getEventIndicators,
                get_nominals=fmu.getNominalsOfContinuousStates,
                set_time=fmu.setTime,
                input=SimpleNamespace(apply=lambda _time: None),
                startTime=self.time,
                maxStep=self.building.stepping.substep or 900.0,
                relativeTolerance=self.building.stepping.tolerance or TOLERANCE,
                maxNumSteps=_MOST_SOLVER_STEPS,
            )
        self._cleanup.callback(self._solver.free)

    def _derivatives(self, values: Any, count: int) -> None:
        """A trial step may stray into NaN, and is then shortened. Left to that, CVODE creeps on for minutes."""
        get = self.fmu.getDerivatives if self.interface.version == 2 else self.fmu.getContinuousStateDerivatives
        get(values, count)
        if not math.isfinite(sum(values[:count])):
            self._strays += 1
            if self._strays > _MOST_STRAYS:
                raise RunError(f"The FMU returned NaN for a derivative after {self.time:.10g} s.{self._said()}")
            raise FMICallException("the derivatives", _DISCARD)

    def _enter_event(self) -> None:
        if not self._in_event:
            with self.checked():
                self.fmu.enterEventMode()
        self._in_event = self._unsettled = True

    def _iterate(self) -> None:
        if not self._unsettled:
            return
        update = self.fmu.newDiscreteStates if self.interface.version == 2 else self.fmu.updateDiscreteStates
        for _ in range(_MOST_ITERATIONS):
            with self.checked():
                again, ended, _, _, has_next, next_time = update()
            self._check_running(ended)
            self._next_event = next_time if has_next else math.inf
            if not again:
                self._unsettled = False
                return
        raise RunError(f"The FMU's event at {self.time:.10g} s does not settle in {_MOST_ITERATIONS} iterations.")

    def _check_running(self, ended: bool) -> None:
        if ended:
            raise RunError(f"The FMU ended the simulation at {self.time:.10g} s.{self._said()}")

    def step_to(self, time: float) -> None:
        """A time event at the very end is left pending, so that outputs read now still belong to this step."""
        resolution, self._strays = 1e-12 * max(abs(time), 1e3), 0
        for _ in range(_MOST_EVENTS):
            if self._next_event <= self.time + resolution:
                self._enter_event()
            self._iterate()
            with self.checked():
                if self._in_event:
                    self.fmu.enterContinuousTimeMode()
                    self._solver.reset(self.time)
                    self._in_event = False
                crossed = self._integrate(min(time, self._next_event), resolution)
                wants_event, ended = self.fmu.completedIntegratorStep()
            self._check_running(ended)
            if crossed or wants_event or self._next_event <= self.time + resolution:
                self._enter_event()
            if self.time >= time:
                return
        raise RunError(
            f"The FMU has over {_MOST_EVENTS:,} events in one step, near {self.time:.10g} s. "
            "Give the switch that chatters a hysteresis."
        )

    def _integrate(self, until: float, resolution: float) -> bool:
        """True if an event indicator crossed zero first."""
        crossed, reached = False, max(until, self.time)
        if until > self.time + resolution:
            try:
                crossed, _, reached = self._solver.step(self.time, until)
            except RuntimeError:
                cause = self._solver.error_info[-1]
                raise self._solver.raised or RunError(
                    f"The solver failed after {self.time:.10g} s, as it does on a derivative that is NaN or grows "
                    f"without bound: {cause}{self._said()}"
                ) from None
        self.time = reached
        self.fmu.setTime(reached)
        return crossed
