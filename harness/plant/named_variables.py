"""A plant's inputs and outputs as a controller names them, in the plant's own units."""

import math
import reprlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from harness.core.channels import Channel
from harness.core.errors import RunError, suggest
from harness.core.units import Floats
from harness.fmi.model_description import Port
from harness.plant.building import Building
from harness.plant.connection import Connection
from harness.plant.fmu import channel_of

_ROUNDING = 1e-12
"""A value may exceed a limit by this share, as 273.15 + 60 exceeds 333.15."""


def settable_channels(building: Building, name: object) -> list[Channel]:
    """The input of this name, or each element of an array. Raises RunError if a controller cannot set it."""
    description = building.description
    fed = building.mapping.fed_by_data

    def fed_as(name: str) -> str | None:
        return next((fed[each.address] for each in description.find(name) if each.address in fed), None)

    variables = description.find(building.input_named(name)) if isinstance(name, str) else ()
    if not variables or any(each.causality != "input" or not each.is_numeric for each in variables):
        known = [building.in_own_names(each) for each in description.names("input") if not fed_as(each)]
        what = "no numeric input of the model" if variables else "unknown"
        raise RunError(f"the input {name!r} is {what}. {suggest(str(name), known)}")
    if key := fed_as(building.input_named(str(name))):
        raise RunError(f"the input {name!r} follows the data as `{key}`, so a controller cannot set it.")
    return [channel_of(variable) for variable in variables]


class NamedInputs:
    """Checks and sets the inputs that a controller names. Each keeps its value until it is set again."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._building = connection.building
        self._unset = [variable.name for variable in connection.building.mapping.left_to_controller]
        self._resolved: dict[object, list[Channel]] = {}
        self.held = connection.held
        """The last value of each input that has been set by name."""
        self.is_ready_for_heat = not self._unset and not connection.building.why_no_heat_request
        """Whether a bare request for heat can be followed, and so needs no call of `checked`."""

    def _channels(self, name: object) -> list[Channel]:
        if name not in self._resolved:
            self._resolved[name] = settable_channels(self._building, name)
        return self._resolved[name]

    def checked(self, inputs: Mapping[Any, Any] | None, asks_for_heat: bool) -> dict[str, float]:
        """Returns a value for each element that the controller has named, or raises RunError."""
        try:
            return self._checked(inputs, asks_for_heat)
        except RunError as error:
            raise RunError(self._building.in_own_names(str(error))) from None

    def _checked(self, inputs: Mapping[Any, Any] | None, asks_for_heat: bool) -> dict[str, float]:
        values: dict[str, float] = {}
        for name, given in (inputs or {}).items():
            channels = self._channels(name)
            for channel, number in zip(channels, _numbers(name, given, len(channels)), strict=True):
                values[channel.name] = _within_limits(channel, number)

        if asks_for_heat:
            self._check_beside_heat(values)
        else:
            self._check_without_heat(has_inputs=inputs is not None or bool(self.held))

        self._unset = [name for name in self._unset if name not in values]
        if self._unset:
            raise RunError(
                f"nothing gives a value to {', '.join(self._unset[:12])}. Set each in the controller's first Action, "
                "or give it a role such as `outdoor_temperature`, or a constant or a data column under `inputs`."
            )
        self.is_ready_for_heat = not self._building.why_no_heat_request
        return values

    def _check_beside_heat(self, values: Mapping[str, float]) -> None:
        if cause := self._building.why_no_heat_request:
            raise RunError(f"the controller asked for heat, and {cause} Or return Action(inputs=…) with no heat.")
        if both := [name for name in self._set_by_heat_request if name in values]:
            raise RunError(
                f"the controller set the input '{both[0]}', and also asked for heat, which sets the same input. "
                "Leave out one of the two."
            )

    def _check_without_heat(self, has_inputs: bool) -> None:
        if not has_inputs:
            raise RunError("the controller returned an Action with neither `heat` nor `inputs`. Give at least one.")
        if self._building.heat_pump.cop and not self._building.mapping.delivered_heat:
            raise RunError(
                "the controller sets inputs and asks for no heat, so the building's `cop` has no heat to apply to. "
                "Map `delivered_heat`."
            )

    @cached_property
    def _set_by_heat_request(self) -> list[str]:
        mapping = self._building.mapping
        return [point.variable.name for point in mapping.set_by_heat_request + mapping.activate]

    def write(self, values: Mapping[str, float]) -> None:
        """Sets these inputs. One that overrides the model's own control switches its flags on, unless they are held."""
        flags = {flag: 1.0 for name in values for flag in self._building.flags_of(name) if flag not in self.held}
        changes = {**flags, **values}
        self.held |= changes
        self._connection.plant.advance(changes, 0.0)
        self._connection.actuator.forget_override()

    def release_control_inputs(self) -> None:
        """Stops holding the inputs that a request for heat sets."""
        for name in self._set_by_heat_request:
            self.held.pop(name, None)


def _numbers(name: object, given: Any, count: int) -> list[float]:
    """One number may stand for all the elements of an array."""
    try:
        numbers = np.asarray(given)
    except ValueError:
        numbers = np.asarray(None)
    if numbers.dtype.kind not in "fiub" or numbers.size not in (1, count):
        wanted = "a number" if count == 1 else f"one number, or {count}"
        raise RunError(f"the controller set the input {name!r} to {reprlib.repr(given)}. It takes {wanted}.")
    return np.broadcast_to(numbers.ravel().astype(float), count).tolist()


def _within_limits(channel: Channel, number: float) -> float:
    said = f"the controller set the input '{channel.name}' to {'NaN' if math.isnan(number) else f'{number:.10g}'}"
    if not math.isfinite(number):
        raise RunError(f"{said}. It must be a finite number.")
    if channel.is_whole_number and number != round(number):
        raise RunError(f"{said}. It takes only whole numbers.")

    nearest = min(max(number, channel.minimum), channel.maximum)
    if abs(number - nearest) > _ROUNDING * max(abs(nearest), 1):
        unit = "" if channel.unit in ("", "1") else f" {channel.unit}"
        raise RunError(f"{said}, which is outside its limits of {channel.minimum:g} to {channel.maximum:g}{unit}.")
    return nearest


class NamedOutputs(Mapping[str, Any]):
    """A plant's outputs at one instant. The name of an array gives all its elements, in an array."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = dict(values)

    def replace(self, port: Port, values: Floats) -> None:
        """Gives other values, in SI, to those variables of the port that are outputs."""
        for (variable, unit), value in zip(port, values.tolist(), strict=True):
            if variable.name in self._values:
                self._values[variable.name] = (value - unit.offset) / unit.scale

    def hide(self, port: Port) -> None:
        for variable, _ in port:
            self._values.pop(variable.name, None)

    def __getitem__(self, name: str) -> Any:
        if name in self._values:
            return self._values[name]
        if elements := [value for each, value in self._values.items() if each.startswith(f"{name}[")]:
            return np.array(elements)
        raise KeyError(f"the building has no output {name!r}. {suggest(str(name), self._values)}")

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)
