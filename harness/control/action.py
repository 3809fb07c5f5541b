"""What a controller may return, and the check of it before it reaches the plant."""

import math
import reprlib
from collections.abc import Mapping
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from harness.errors import RunError
from harness.units import Floats

_LARGEST_POWER = 1e15
"""In W. It is far above any heat pump, and far enough below overflow for a plant to add requests up."""
_NO_COMMANDS: Mapping[str, float] = {}


class Action:
    """What a controller's `decide` may return in place of an array, to set other devices too.

    Parameters
    ----------
    heat : array-like
        The heat flow for each zone. A negative one cools. [W]
    tank : float, optional
        The heat flow into the hot-water tank. [W]
    battery : float, optional
        The battery's electric power. A positive one charges. [W]
    **devices : float
        The power of any other device, under its name in `[site]`. [W]

    Notes
    -----
    A device that is left out, or None, follows its own default rule. Setting one that the scenario does not have fails
    the run.
    """

    def __init__(
        self, heat: ArrayLike, tank: float | None = None, battery: float | None = None, **devices: float | None
    ) -> None:
        self.heat, self.tank, self.battery = heat, tank, battery
        vars(self).update(devices)

    def __repr__(self) -> str:
        return f"Action({', '.join(f'{name}={value!r}' for name, value in vars(self).items())})"


def checked_action(answer: object, zones: int) -> tuple[Floats, Mapping[str, float]]:
    """The heat flow for each zone, and the power for each device that the controller set. All are in W."""
    if not isinstance(answer, Action):
        return checked_heat(answer, zones), _NO_COMMANDS
    commands = {name: value for name, value in vars(answer).items() if name != "heat" and value is not None}
    for name, value in commands.items():
        if not isinstance(value, Real) or not abs(float(value)) < _LARGEST_POWER:
            raise RunError(f"the controller set '{name}' to {reprlib.repr(value)}. It must be a finite power in W.")
    return checked_heat(answer.heat, zones), {name: float(value) for name, value in commands.items()}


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
