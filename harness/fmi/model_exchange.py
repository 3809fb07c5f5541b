"""FMI for model exchange: a solver integrates the FMU's equations, and this module handles its events."""

import ctypes
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from harness.core.errors import RunError
from harness.fmi.configuration import FmuConfiguration
from harness.fmi.instance import DISCARD, WARNING, FmuInstance
from harness.fmi.solver import Solver, SolverError

_MAX_EVENTS = 10_000
_MAX_ITERATIONS = 100
_MAX_SOLVER_STEPS = 100_000
_MAX_NAN_TRIALS = 200


def _solver_class() -> type[Solver]:
    """CVODE if FMPy has it for this machine, which it does not for Arm Linux and Intel Macs."""
    try:
        from harness.fmi.cvode import Cvode
    except (OSError, ImportError):
        from harness.fmi.radau import Radau

        return Radau
    return Cvode


class ModelExchangeInstance(FmuInstance):
    """A model exchange FMU with its own solver, which can be stepped like a co-simulation FMU.

    The FMU supplies the derivatives dx/dt = f(t, x, u) and the event indicators z(t, x, u). The solver integrates x
    with the inputs u held, and stops at three kinds of event:

    - a time event, at a time that the FMU has announced;
    - a state event, where an indicator changes sign;
    - a step event, which the FMU requests after an accepted solver step.

    At an event, the FMU's discrete states are updated until they settle, and the solver restarts. Setting an input is
    also an event: the FMU enters event mode, and leaves it when the next step begins.

    References
    ----------
    Modelica Association, Functional Mock-up Interface specification, versions 2.0 and 3.0, "FMI for Model Exchange".
    """

    def __init__(self, configuration: FmuConfiguration, time: float, for_trials: bool = False) -> None:
        super().__init__(configuration, time, for_trials)
        self._in_event_mode = self._needs_iteration = True
        self._next_time_event = math.inf
        self._nan_trials = 0
        self._states = self.interface.states
        self._indicators = self.interface.indicators
        version = self.interface.version
        self._derivatives_name = "fmi2GetDerivatives" if version == 2 else "fmi3GetContinuousStateDerivatives"
        self._set_time, self._set_states, self._get_indicators = (
            self.bound(f"fmi{version}{name}") for name in ("SetTime", "SetContinuousStates", "GetEventIndicators")
        )
        self._get_derivatives = self.bound(self._derivatives_name)
        flag = ctypes.c_int if version == 2 else ctypes.c_bool
        self._wants_event = flag()
        self._wants_end = flag()
        flags = ctypes.byref(self._wants_event), ctypes.byref(self._wants_end)
        self._complete_step = self.bound(f"fmi{version}CompletedIntegratorStep", flag(True), *flags)
        self._indicators_read_at = math.nan
        """The time of the last evaluation, if that was of the event indicators."""
        size = max(self._states, 1)  # a solver needs a state, so a model without any gets one that stays 0
        longest_step = configuration.stepping.longest_solver_step
        self._solver = _solver_class()(size, self._indicators, self._derivatives, self._indicator_values, longest_step)
        self._cleanup.callback(self._solver.free)
        self._nominals = np.ones(size)
        self._scratch = (ctypes.c_double * size)()
        self._solution = np.ctypeslib.as_ctypes(self._solver.states)
        self._state_count = ctypes.c_size_t(self._states)
        self._indicator_count = ctypes.c_size_t(self._indicators)

    def initialize(self, stop_time: float, *write_inputs: Callable[[], None]) -> None:
        super().initialize(stop_time, *write_inputs)
        self.before_write = self._enter_event_mode
        self.update_outputs = self._iterate_event
        self._iterate_event()

    def _move_to(self, time: float, states: Any) -> None:
        if (status := self._set_time(ctypes.c_double(time))) > WARNING:
            raise self.failure("setting of the time", status)
        if self._states and (status := self._set_states(states, self._state_count)) > WARNING:
            raise self.failure("setting of the states", status)

    def _derivatives(self, time: float, states: Any, result: Any) -> bool:
        """Evaluates the derivatives for the solver. Returns False to ask for a shorter step if they are not finite.

        The number of such retries is limited, because the solver would otherwise take ever shorter steps for minutes.
        """
        self._move_to(time, states)
        self._indicators_read_at = math.nan
        if not self._states:
            result[0] = 0.0
            return True
        if (status := self._get_derivatives(result, self._state_count)) > DISCARD:
            raise self.failure(self._derivatives_name, status)
        if status < DISCARD and math.isfinite(sum(result[: self._states])):
            return True
        self._nan_trials += status < DISCARD
        if self._nan_trials > _MAX_NAN_TRIALS:
            raise self._solver_failure("")
        return False

    def _indicator_values(self, time: float, states: Any, result: Any) -> bool:
        self._move_to(time, states)
        self._indicators_read_at = time
        if (status := self._get_indicators(result, self._indicator_count)) > WARNING:
            raise self.failure("reading of the event indicators", status)
        return True

    def _enter_event_mode(self) -> None:
        if not self._in_event_mode:
            with self.checked():
                self.fmu.enterEventMode()
        self._in_event_mode = self._needs_iteration = True

    def _iterate_event(self) -> None:
        """Updates the discrete states until they settle, and notes the next time event."""
        if not self._needs_iteration:
            return
        update = self.fmu.newDiscreteStates if self.interface.version == 2 else self.fmu.updateDiscreteStates
        for _ in range(_MAX_ITERATIONS):
            with self.checked():
                again, ended, _, _, has_next, next_time = self.without_leak(update)()
            self._check_running(ended)
            self._next_time_event = next_time if has_next else math.inf
            if not again:
                self._needs_iteration = False
                return
        raise RunError(f"The FMU's event at {self.time:.10g} s does not settle in {_MAX_ITERATIONS} iterations.")

    def _leave_event_mode(self) -> None:
        """Finishes the event, and restarts the solver from the FMU's states, which the event may have changed."""
        self._iterate_event()
        with self.checked():
            self.fmu.enterContinuousTimeMode()
            if self._states:
                self.fmu.getContinuousStates(self._solution, self._states)
                self.fmu.getNominalsOfContinuousStates(np.ctypeslib.as_ctypes(self._nominals), self._states)
        self._in_event_mode = False
        self._solver.restart(self.time, self.configuration.stepping.solver_tolerance, self._nominals)

    def _check_running(self, ended: bool) -> None:
        if ended:
            raise RunError(f"The FMU ended the simulation at {self.time:.10g} s.{self._said()}")

    def step_to(self, time: float) -> None:
        """Integrates to this time in s, and handles the events on the way.

        A time event at the very end is left pending, so that the outputs that are read next still belong to this step.
        """
        resolution = 1e-12 * max(abs(time), 1e3)
        self._nan_trials = 0
        for _ in range(_MAX_EVENTS):
            if self._next_time_event <= self.time + resolution:
                self._enter_event_mode()
            if self._in_event_mode:
                self._leave_event_mode()
            has_event = self._integrate(min(time, self._next_time_event), resolution)
            if has_event or self._next_time_event <= self.time + resolution:
                self._enter_event_mode()
            if self.time >= time:
                return
        raise RunError(
            f"The FMU has over {_MAX_EVENTS:,} events in one step, near {self.time:.10g} s. "
            "Give the switch that chatters a hysteresis."
        )

    def _integrate(self, until: float, resolution: float) -> bool:
        """Integrates to `until`, or to an earlier event. Returns whether a state event or a step event is due."""
        for _ in range(_MAX_SOLVER_STEPS):
            reached = max(until, self.time)
            crossed = False
            if until > self.time + resolution:
                try:
                    reached, crossed = self._solver.step(until)
                except SolverError as error:
                    raise self._solver_failure(str(error)) from None
            # The FMU must be at the accepted point, and OpenModelica's must also have been evaluated there.
            if crossed or self._indicators_read_at != reached:
                self._derivatives(reached, self._solution, self._scratch)
            self.time = reached
            if (status := self._complete_step()) > WARNING:
                raise self.failure("completion of an integrator step", status)
            self._check_running(bool(self._wants_end))
            if crossed or self._wants_event or reached >= until:
                return bool(crossed or self._wants_event)
        raise self._solver_failure(f"it took {_MAX_SOLVER_STEPS:,} steps without reaching the next exchange.")

    def _solver_failure(self, cause: str) -> RunError:
        if self._nan_trials:
            return RunError(f"The FMU returned NaN for a derivative after {self.time:.10g} s.{self._said()}")
        return RunError(
            f"The solver failed after {self.time:.10g} s, as it does on a derivative that grows "
            f"without bound: {cause}{self._said()}"
        )
