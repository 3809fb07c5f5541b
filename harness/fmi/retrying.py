"""Completes a co-simulation step that the FMU discards or cuts short, by taking it in parts."""

import contextlib
import ctypes
import math
from typing import Any

from fmpy import fmi2
from fmpy.fmi1 import FMICallException

from harness.core.errors import RunError
from harness.fmi.configuration import FmuConfiguration
from harness.fmi.instance import DISCARD, FATAL, WARNING, FmuInstance, forget_complaints

_SHORTEST_RETRY = 1e-3
"""A discarded step is not retried with one that is shorter than this. [s]"""
_SAME_TIME = 1e-6
"""Times that differ by less than so many seconds differ only by rounding."""
_MAX_STALLS = 100


class RetryingInstance(FmuInstance):
    """A co-simulation FMU that may refuse a step as too long, or return early from it.

    A retry needs a variable step size. In FMI 2.0 it also needs the state that was saved before the step, whereas in
    FMI 3.0 a discarded step leaves the FMU as it was. The first retry ends at the last successful time if the FMU
    reports one, and any other is half as long as the step that failed. After a success, the length doubles again.
    """

    def __init__(self, configuration: FmuConfiguration, time: float, for_trials: bool = False) -> None:
        super().__init__(configuration, time, for_trials)
        self._saves_state = self.interface.variable_step and self.interface.saves_state
        self._state: Any = None
        self._cleanup.callback(self._free_state)
        if self.interface.version == 3:
            self._now, self._length, self._reached = (ctypes.c_double() for _ in range(3))
            self._ended, self._returned_early = ctypes.c_bool(), ctypes.c_bool()
            flags = ctypes.c_bool(), self._ended, self._returned_early
            results = *(ctypes.byref(flag) for flag in flags), ctypes.byref(self._reached)
            self._do_step = self.bound("fmi3DoStep", self._now, self._length, ctypes.c_bool(True), *results)

    def step_to(self, time: float) -> None:
        longest = math.inf
        stalls = 0
        while self.time < time:
            start = self.time
            end = self._accepted_end(time if start + longest > time - _SAME_TIME else start + longest)
            longest = 2 * (end - start)
            stalls = 0 if self.time > start + _SAME_TIME else stalls + 1
            if stalls > _MAX_STALLS:
                raise RunError(
                    f"The FMU returned early from {_MAX_STALLS} steps in a row without getting past "
                    f"{self.time:.10g} s.{self._said()}"
                )

    def _accepted_end(self, end: float) -> float:
        """Steps towards `end`, or as much less far as the FMU accepts. Returns the end of the step that it accepted."""
        self._save_state()
        first_end = end
        while (reached := self._attempt(end)) is None:
            length = end - self.time
            successful = self._last_successful_time()
            if end == first_end and self.time + _SHORTEST_RETRY <= successful < end - _SAME_TIME:
                end = successful
            else:
                end = self.time + length / 2
            if obstacle := self._why_no_retry(end - self.time):
                self._status = DISCARD
                raise RunError(
                    f"The FMU discarded a step of {length:.6g} s at {self.time:.10g} s, {obstacle}{self._said()}"
                )
            if self._state is not None:
                with self.checked():
                    self.fmu.setFMUState(self._state)
        if end != first_end:
            forget_complaints()  # they are not the cause of any later failure
        self.time = reached
        return end

    def _attempt(self, end: float) -> float | None:
        """Calls doStep once. Returns the time that the FMU has reached, or None if it has discarded the step."""
        version = self.interface.version
        self._now.value = self.time
        self._length.value = self._length_to(end)
        if version == 3:
            self._ended.value = self._returned_early.value = False
            self._reached.value = self.time

        status = self._do_step()
        if not 0 <= status <= DISCARD:
            raise self.failure(f"fmi{version}DoStep", status)
        if self._ended.value if version == 3 else (status == DISCARD and self._has_terminated()):
            raise RunError(f"The FMU ended the simulation at {self._last_successful_time():.10g} s.{self._said()}")
        if status > WARNING:
            return None
        if version == 3 and self._returned_early.value and self._reached.value < end - _SAME_TIME:
            return max(self._reached.value, self.time)
        return end

    def _why_no_retry(self, length: float) -> str | None:
        advice = "Set a shorter `substep`"
        if not self.interface.variable_step:
            return f"and cannot vary its step to retry it. {advice}, or export the FMU with a variable step size."
        if self.interface.version == 2 and self._state is None:
            return f"and cannot restore its state to retry it. {advice}, or export the FMU with canGetAndSetFMUstate."
        if length < _SHORTEST_RETRY:
            return "and no shorter one is tried. Check the model at that time, or try another `tolerance`."
        return None

    def _has_terminated(self) -> bool:
        with contextlib.suppress(FMICallException):  # an FMU need not tell
            return bool(self.fmu.getBooleanStatus(fmi2.fmi2Terminated))
        return False

    def _last_successful_time(self) -> float:
        """How far the FMU says that it got in the last step, in s. It is the step's start if the FMU does not tell."""
        if self.interface.version == 3:
            return self._reached.value
        with contextlib.suppress(FMICallException):
            return float(self.fmu.getRealStatus(fmi2.fmi2LastSuccessfulTime))
        return self.time

    def _save_state(self) -> None:
        if not self._saves_state:
            return
        self._free_state()
        try:
            self._state = self.fmu.getFMUState()
        except FMICallException:  # It claims more than it can do, which matters only if it discards a step.
            self._saves_state = False
            forget_complaints()

    def _free_state(self) -> None:
        if self._state is not None and self._status != FATAL:
            with contextlib.suppress(FMICallException):
                self.fmu.freeFMUState(self._state)
        self._state = None
