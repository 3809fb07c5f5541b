"""An instance of an FMU as a `Plant`."""

import ctypes
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from harness.core.channels import Channel
from harness.core.units import Floats
from harness.fmi import FmuConfiguration, open_instance
from harness.fmi.model_description import Value, Variable, read_description
from harness.plant.protocol import Plant

_WORST_TOLERATED_STATUS = 1
"""FMI's status for a warning. Any other status but 0 is a failure."""


class FmuPlant(Plant):
    """Its channels are the FMU's numeric inputs and outputs. `reader` takes any of the FMU's variables.

    Parameters
    ----------
    configuration : FmuConfiguration
        The FMU, and how it is stepped.
    time : float
        The FMU's time at the start. [s]
    for_trials : bool
        Whether this is a spare instance, which must share no global variables with the main one.
    """

    def __init__(self, configuration: FmuConfiguration, time: float, for_trials: bool = False) -> None:
        self._description = read_description(configuration.path, configuration.sha256)
        self._instance = open_instance(configuration, time, for_trials)
        self.time = time
        self.defers_inputs = configuration.stepping.defers_inputs

    @cached_property
    def inputs(self) -> list[Channel]:  # type: ignore[override]
        return self._channels("input")

    @cached_property
    def outputs(self) -> list[Channel]:  # type: ignore[override]
        return self._channels("output")

    def _channels(self, causality: str) -> list[Channel]:
        variables = self._description.variables.values()
        return [channel_of(each) for each in variables if each.causality == causality and each.is_numeric]

    def read(self) -> dict[str, float]:
        names, values, read_values = self._all_outputs
        if self.update_outputs:
            self.update_outputs()
        read_values()
        return dict(zip(names, values.tolist(), strict=True))

    @cached_property
    def _all_outputs(self) -> tuple[list[str], Floats, Callable[[], None]]:
        names = [channel.name for channel in self.outputs]
        values = np.zeros(len(names))
        return names, values, self.reader(names, values)

    def advance(self, inputs: Mapping[str, float], seconds: float) -> None:
        changed = {self._description.variables[name]: value for name, value in inputs.items()}
        # FMI 3.0 sets an array as a whole, so its other elements are set again to the values that they have.
        arrays = (self._description.find(each.name.partition("[")[0]) for each in changed if each.size > 1)
        others = [element for array in arrays for element in array if element not in changed]
        if changed:
            self._set(dict(zip(others, self._instance.get(others), strict=True)) | changed)
        if seconds:
            self.step_to(self.time + seconds)

    def _set(self, values: Mapping[Variable, float]) -> None:
        if self._instance.before_write:
            self._instance.before_write()
        self._instance.set({variable: _typed(variable, value) for variable, value in values.items()})

    def start(self, stop_time: float, write_inputs: Callable[[], None]) -> None:
        self.stop_time = stop_time
        self._instance.initialize(stop_time, write_inputs)
        self.update_outputs = self._instance.update_outputs

    def step_to(self, time: float) -> None:
        self._instance.step_to(time)
        self.time = time

    def micro_step(self) -> None:
        if not self._instance.shows_inputs:
            super().micro_step()

    def reader(self, names: Sequence[str], values: Floats) -> Callable[[], None]:
        instance = self._instance
        variables = [self._description.variables[name] for name in names]
        get_all = self._single_call("Get", variables, values)

        def read_each() -> None:
            values[:] = instance.get(variables)

        if get_all is None:
            return read_each

        def read_all() -> None:
            if not 0 <= (status := get_all()) <= _WORST_TOLERATED_STATUS:
                raise instance.failure(f"reading of {names[0]} and the outputs with it", status)

        return read_all

    def writer(self, names: Sequence[str], values: Floats) -> Callable[[], None]:
        instance = self._instance
        variables = [self._description.variables[name] for name in names]
        set_all = self._single_call("Set", variables, values)
        if set_all is None:
            return lambda: self._set(dict(zip(variables, values.tolist(), strict=True)))

        def write_all() -> None:
            if instance.before_write:
                instance.before_write()
            if not 0 <= (status := set_all()) <= _WORST_TOLERATED_STATUS:
                raise instance.failure(f"setting of {names[0]} and the inputs with it", status)

        return write_all

    def _single_call(self, verb: str, variables: list[Variable], values: Floats) -> Callable[[], int] | None:
        """Returns one FMI call that gets or sets all the variables, or None if there is no such call.

        It requires that all variables are doubles, and that FMI 3.0 arrays are complete and in order. Inputs that are
        deferred must go through the instance, which holds them.
        """
        if self.defers_inputs and any(variable.causality == "input" for variable in variables):
            return None
        firsts = [variable for variable in variables if variable.position == 0]
        whole = [(first.reference, position) for first in firsts for position in range(first.size)]
        if not whole or whole != [(variable.reference, variable.position) for variable in variables]:
            return None
        if any(variable.type not in ("Real", "Float64") for variable in variables):
            return None

        references = (ctypes.c_uint * len(firsts))(*(first.reference for first in firsts))
        arguments = references, ctypes.c_size_t(len(firsts)), np.ctypeslib.as_ctypes(values)
        if self._instance.interface.version == 2:
            return self._instance.bound(f"fmi2{verb}Real", *arguments)
        return self._instance.bound(f"fmi3{verb}Float64", *arguments, ctypes.c_size_t(len(whole)))

    def close(self) -> None:
        self._instance.close()


def channel_of(variable: Variable) -> Channel:
    is_boolean = variable.type == "Boolean"
    return Channel(
        variable.name,
        variable.unit.name if variable.unit else "",
        minimum=0.0 if is_boolean else variable.minimum,
        maximum=1.0 if is_boolean else variable.maximum,
        is_whole_number=not variable.is_real,
    )


def _typed(variable: Variable, value: float) -> Value:
    if variable.is_real:
        return value
    return value >= 0.5 if variable.type == "Boolean" else round(value)
