"""What a controller may return, and the check of it before it reaches the plant."""

import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from harness.core.errors import RunError
from harness.core.units import Floats

_LARGEST_POWER = 1e15
"""In W. It is far above any heat pump, and far enough below overflow for a plant to add requests up."""
_NO_COMMANDS: Mapping[str, float] = {}


class Action:
    """What a controller's `decide` may return in place of an array, to set devices or the FMU's inputs too.

    Parameters
    ----------
    heat : array-like, optional
        The heat flow for each zone. A negative one cools. It may be left out where `inputs` steer the building. [W]
    tank : float, optional
        The heat flow into the hot-water tank. [W]
    battery : float, optional
        The battery's electric power. A positive one charges. [W]
    inputs : dict, optional
        Values for the FMU's inputs, by their names and in the FMU's own units. They hold for the whole step, and an
        input keeps its last value until it is set again. The name of an array takes a list.
    **devices : float
        The power of any other device, under its name in `[site]`. [W]

    Notes
    -----
    A device that is left out, or None, follows its own default rule. Setting one that the scenario does not have fails
    the run. So does an unknown input, or a value outside an input's limits.
    """

    def __init__(
        self,
        heat: ArrayLike | None = None,
        tank: float | None = None,
        battery: float | None = None,
        *,
        inputs: Mapping[str, Any] | None = None,
        **devices: float | None,
    ) -> None:
        self.heat = heat
        self.tank = tank
        self.battery = battery
        self.inputs = inputs
        vars(self).update(devices)

    def __repr__(self) -> str:
        shown = {name: value for name, value in vars(self).items() if name != "inputs" or value is not None}
        return f"Action({', '.join(f'{name}={value!r}' for name, value in shown.items())})"


@dataclass(slots=True)
class CheckedAction:
    """What the master applies. The program's own experiments return one directly, and it is then not checked again."""

    heat: Floats | None
    """The heat flow in W that each zone is to get. With None, the plant's inputs stay as they are."""
    commands: Mapping[str, float] = field(default_factory=dict)
    """The power in W for each device that the controller has set."""
    inputs: Mapping[str, Any] | None = None
    request: Floats | None = None
    """The heat that the controller asked for, before any of the wrong sign was taken out or it became inputs."""


OWN_CONTROL = CheckedAction(None)
"""The answer by which a step is left to the model's own control."""


def checked_action(answer: object, zones: int, cooling: bool) -> CheckedAction:
    """Checks what a controller returned, apart from the names and values of its inputs, or raises RunError."""
    commands = _NO_COMMANDS
    inputs = None
    if isinstance(answer, Action):
        commands = _checked_commands(answer)
        inputs = getattr(answer, "inputs", None)
        if inputs is not None and not isinstance(inputs, Mapping):
            raise RunError(f"the controller set `inputs` to {reprlib.repr(inputs)}. It takes a dict of values by name.")
        if answer.heat is None:
            return CheckedAction(None, commands, inputs)
        answer = answer.heat

    request = checked_heat(answer, zones)
    heat = np.minimum(request, 0.0) if cooling else np.maximum(request, 0.0)
    return CheckedAction(heat, commands, inputs, request)


def _checked_commands(action: Action) -> dict[str, float]:
    commands = {}
    for name, value in vars(action).items():
        if name in ("heat", "inputs") or value is None:
            continue
        if not isinstance(value, Real) or not abs(float(value)) < _LARGEST_POWER:
            raise RunError(f"the controller set '{name}' to {reprlib.repr(value)}. It must be a finite power in W.")
        commands[name] = float(value)
    return commands


def checked_heat(answer: object, zones: int) -> Floats:
    try:
        heat = np.asarray(answer)
    except ValueError:
        heat = np.asarray(None)
    if heat.dtype.kind not in "fiu":
        raise RunError(f"the controller returned {reprlib.repr(answer)}. decide() must return {_wanted(zones)}.")
    if heat.shape != (zones,):
        if heat.ndim or zones != 1:
            found = f"an array of shape {heat.shape}" if heat.ndim else "a single number"
            raise RunError(f"the controller returned {found}. decide() must return {_wanted(zones)}.")
        heat = heat.reshape(1)
    if not sum(map(abs, heat.tolist())) < _LARGEST_POWER:
        zone = int(np.argmax(np.where(np.isfinite(heat), np.abs(heat), np.inf)))
        value = "NaN" if math.isnan(heat[zone]) else f"{heat[zone]:g}"
        raise RunError(f"the controller returned {value} for zone {zone + 1}. decide() must return {_wanted(zones)}.")
    return heat.astype(float, copy=False)


def _wanted(zones: int) -> str:
    return f"a finite heat flow in W for each zone, {zones} in all"
