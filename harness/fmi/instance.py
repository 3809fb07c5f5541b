"""One instance of an FMU, loaded through FMPy: its life cycle, its log, and its co-simulation steps."""

import contextlib
import ctypes
import math
import re
import shutil
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import fmpy
from fmpy import fmi2, fmi3
from fmpy.fmi1 import FMICallException

from harness.core.errors import InputError, RunError
from harness.fmi import archive, memory_pool, shared_libraries, thread_keys
from harness.fmi.configuration import FmuConfiguration
from harness.fmi.model_description import MODEL_EXCHANGE, Value, Variable, read_description
from harness.fmi.parameters import Assignments

WARNING = 1
DISCARD = 2
FATAL = 4
_STATUSES = ("ok", "warning", "discard", "error", "fatal", "pending")

_complaints: deque[str] = deque(maxlen=3)


def first_warning(log: str) -> list[str]:
    """Returns the FMU's first warning in a worker's log as a list of one message, or an empty list."""
    mark = f"[FMU {_STATUSES[WARNING]}] "
    said = [line.removeprefix(mark) for line in log.splitlines() if line.startswith(mark)]
    return [f"The FMU warned: {text[:300]}" for text in said[:1]]


def forget_complaints() -> None:
    """Keeps what FMUs have logged so far out of the message of a later failure."""
    _complaints.clear()


def _status_name(status: int) -> str:
    return _STATUSES[status] if 0 <= status < len(_STATUSES) else str(status)


def _log(_environment: Any, status: int, _category: bytes | None, message: bytes | None) -> None:
    text = (message or b"").decode(errors="replace").strip()
    if status:
        _complaints.append(text[:500])
    print(f"[FMU {_status_name(status)}] {text}", file=sys.stderr, flush=True)


# FMPy's proxy, which fills in printf arguments, remembers one logger for the whole process, so this one is never freed.
_FMI2_LOGGER = fmi2.fmi2CallbackLoggerTYPE(lambda environment, _name, *rest: _log(environment, *rest))


def _fmi2_callbacks() -> Any:
    callbacks = fmi2.fmi2CallbackFunctions()
    callbacks.logger = _FMI2_LOGGER
    callbacks.allocateMemory = ctypes.cast(fmpy.calloc, fmi2.fmi2CallbackAllocateMemoryTYPE)
    callbacks.freeMemory = ctypes.cast(fmpy.free, fmi2.fmi2CallbackFreeMemoryTYPE)
    with contextlib.suppress(OSError):  # FMPy has no proxy for some processors
        from fmpy.logging import addLoggerProxy

        addLoggerProxy(ctypes.byref(callbacks))
    return callbacks


class FmuInstance:
    """A co-simulation FMU of FMI 2.0 or 3.0. `close` releases all that was acquired, even after a failure."""

    def __init__(self, configuration: FmuConfiguration, time: float, for_trials: bool = False) -> None:
        self.configuration = configuration
        self.interface = configuration.stepping.interface
        self.time = time
        self.stop_time = math.inf
        self.update_outputs: Callable[[], None] | None = None
        """Brings outputs up to date with inputs, for an FMU that does not do so by itself."""
        self.before_write: Callable[[], None] | None = None
        self._arrays: dict[int, list[Value]] = {}
        self._status = 0
        self._running = False
        self.is_closed = False
        self._cleanup = contextlib.ExitStack()
        forget_complaints()
        try:
            self.fmu = self._load(self._folder(for_trials))
            self.without_leak = memory_pool.restoring_wrapper(self.fmu.dll)
            self._instantiate()
        except BaseException:
            self._cleanup.close()
            raise

    def _folder(self, for_trials: bool) -> Path:
        archive.check_unchanged(self.configuration.path, self.configuration.sha256)
        try:
            if not self.interface.once_per_process:
                return archive.unpacked(self.configuration.path, self.configuration.sha256, for_trials)
            folder = archive.unpack(self.configuration.path)  # a copy of the library has its own global variables
        except InputError as error:
            raise RunError(str(error)) from None
        self._cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        return folder

    def _load(self, folder: Path, preloaded: tuple[str, ...] = ()) -> Any:
        classes = {2: (fmi2.FMU2Slave, fmi2.FMU2Model), 3: (fmi3.FMU3Slave, fmi3.FMU3Model)}
        interface = self.interface
        kind = classes[interface.version][interface.kind == MODEL_EXCHANGE]
        binaries = [folder / name for name in archive.binary_names(interface.version, interface.identifier)]
        binary = next(filter(Path.is_file, binaries), binaries[0])
        try:
            with contextlib.chdir(folder):  # FMPy changes directory, and does not change back when it fails
                fmu = kind(
                    guid=interface.token,
                    modelIdentifier=interface.identifier,
                    unzipDirectory=str(folder),
                    libraryPath=str(binary),
                )
        except Exception as error:
            cause = str(error).replace(f"{folder}/", "")
        else:
            self._cleanup.callback(fmu.freeLibrary)
            return fmu
        missing = re.search(r"([^\s/]+): cannot open shared object file", cause)
        if not missing:
            raise RunError(f"The FMU's binary cannot be loaded: {cause}. Export it again on this kind of machine.")
        packed = [path for path in (*binary.parent.glob("*"), *folder.glob("binaries/*/*")) if path.name == missing[1]]
        copies = packed or shared_libraries.installed(missing[1])
        if copies and missing[1] not in preloaded:  # it is where the loader does not look
            with contextlib.suppress(OSError):
                ctypes.CDLL(str(copies[0]))
            return self._load(folder, (*preloaded, missing[1]))
        advice = shared_libraries.how_to_get(missing[1])
        raise RunError(f"The FMU needs the shared library {missing[1]}, which this machine lacks. {advice}")

    def _instantiate(self) -> None:
        if leaks := self.configuration.stepping.from_openmodelica:
            thread_keys.check_room()
        options: dict[str, Any] = {"logMessage": _log}
        if self.interface.version == 2:
            options = {"callbacks": _fmi2_callbacks()}
        elif self.interface.may_return_early and self.configuration.stepping.defers_inputs:
            options["earlyReturnAllowed"] = True
        try:
            self.fmu.instantiate(**options)
        except Exception:
            raise RunError(f"The FMU refused to be instantiated.{self._said()}") from None
        self._cleanup.callback(self._free)
        if leaks:
            thread_keys.release_previous(self.fmu.dll)
        if self.interface.error_categories:
            with contextlib.suppress(FMICallException):
                self.fmu.setDebugLogging(True, self.interface.error_categories)
        if self.interface.version == 2 and self.interface.kind != MODEL_EXCHANGE:
            self._now = ctypes.c_double()
            self._length = ctypes.c_double()
            self._do_step = self.without_leak(self.bound("fmi2DoStep", self._now, self._length, 1))

    def _free(self) -> None:
        if self._status == FATAL:  # FMI forbids any further call
            return
        if self._running and not self._status:
            with contextlib.suppress(FMICallException):
                self.fmu.terminate()
        getattr(self.fmu, f"fmi{self.interface.version}FreeInstance")(self.fmu.component)

    def close(self) -> None:
        self.is_closed = True
        self._cleanup.close()

    def bound(self, function: str, *arguments: Any) -> Callable[..., int]:
        """Returns an FMI function with fixed ctypes arguments, which avoids FMPy's conversions on every call."""
        return partial(self.fmu.dll[function], ctypes.c_void_p(self.fmu.component), *arguments)

    @staticmethod
    def _said() -> str:
        return f" It said: {' | '.join(_complaints)}" if _complaints else ""

    def failure(self, function: str, status: int) -> RunError:
        """Records that an FMI function returned this status, and returns the error to raise."""
        self._status = status
        message = f"The FMU's {function} returned '{_status_name(status)}' at {self.time:.10g} s.{self._said()}"
        stepping = self.configuration.stepping
        if stepping.from_openmodelica and function.endswith("DoStep"):
            remedy = "a shorter `substep`" if stepping.has_fluids else f'interface = "{MODEL_EXCHANGE}"'
            message += " The log shows any violated assertion."
            message += f" Otherwise, OpenModelica's solver limits its inner steps in one exchange; try {remedy}."
        elif function.endswith("DoStep") and not _complaints:
            message += " It gave no cause. If its solver failed, a shorter `substep` or another `tolerance` may help."
        return RunError(message)

    @contextlib.contextmanager
    def checked(self) -> Iterator[None]:
        """Turns a failed FMI call into a RunError that includes the FMU's last messages."""
        try:
            yield
        except FMICallException as error:
            raise self.failure(error.function, error.status) from None

    def _method(self, verb: str, variable: Variable) -> Any:
        enumeration = "Integer" if self.interface.version == 2 else "Int64"
        return getattr(self.fmu, verb + (enumeration if variable.type == "Enumeration" else variable.type))

    def get(self, variables: Sequence[Variable]) -> list[Any]:
        """Reads variables of any type, in the FMU's own units."""
        with self.checked():
            return [
                self._method("get", each)([each.reference], *([each.size] if each.size > 1 else []))[each.position]
                for each in variables
            ]

    def set(self, assignments: Assignments) -> None:
        """Writes values in the FMU's own units. Other elements of an FMI 3.0 array keep the values last set."""
        changed = {}
        for variable, value in assignments.items():
            values = [value] if variable.size == 1 else self._array(variable)
            values[variable.position] = value
            changed[variable.type, variable.reference] = variable, values
        with self.checked():
            for variable, values in changed.values():
                self._method("set", variable)([variable.reference], values)

    def _array(self, variable: Variable) -> list[Value]:
        if variable.reference not in self._arrays:
            elements = read_description(self.configuration.path, self.configuration.sha256).variables.values()
            starts = {each.position: each.start or 0 for each in elements if each.reference == variable.reference}
            self._arrays[variable.reference] = list(starts.values())
        return self._arrays[variable.reference]

    def initialize(self, stop_time: float, *write_inputs: Callable[[], None]) -> None:
        """Sets the parameters and initialises the FMU, calling `write_inputs` in initialisation mode.

        The stop time in s is always passed, because some FMUs refuse to step past their default one.
        """
        self.stop_time = stop_time
        experiment = {"tolerance": self.configuration.stepping.tolerance, "startTime": self.time, "stopTime": stop_time}
        self.set(self.configuration.parameters)
        with self.checked():
            if self.interface.version == 2:
                self.fmu.setupExperiment(**experiment)
                self.fmu.enterInitializationMode()
            else:
                self.fmu.enterInitializationMode(**experiment)
            self.set(self.configuration.constants)
            for write in write_inputs:
                write()
            self.fmu.exitInitializationMode()
        self._running = True
        self._check_assignments()

    def _check_assignments(self) -> None:
        """Reads the parameters back, and fails if the FMU has ignored one."""
        numbers = {each: value for each, value in self.configuration.parameters.items() if each.is_numeric}
        for (variable, value), found in zip(numbers.items(), self.get(list(numbers)), strict=True):
            if not abs(found - float(value)) <= 1e-6 * abs(float(value)):
                raise RunError(
                    f"The FMU ignored the parameter {variable.name} = {value:g}, and uses {found:g}. "
                    "Set the parameter that it follows from."
                )

    @property
    def shows_inputs(self) -> bool:
        """Whether a step is known to have been taken with the present inputs, so that the outputs must show them."""
        return False

    def _length_to(self, time: float) -> float:
        """The length in s of a step to this time. Rounding must not take it past the stop time, which FMUs refuse."""
        length = time - self.time
        return math.nextafter(length, 0) if self.time + length > self.stop_time >= time else length

    def step_to(self, time: float) -> None:
        length = time - self.time if time < self.stop_time else self._length_to(time)
        if self.interface.version == 2:
            self._now.value = self.time
            self._length.value = length
            if not 0 <= (status := self._do_step()) <= WARNING:
                raise self.failure("fmi2DoStep", status)
        else:
            with self.checked():
                _, ended, _, reached = self.fmu.doStep(self.time, length)
            if ended:
                raise RunError(f"The FMU ended the simulation at {reached:.10g} s.{self._said()}")
        self.time = time
