"""The check of a controller's answer, before it reaches the plant."""

import math
import reprlib

import numpy as np

from harness.errors import RunError
from harness.units import Floats

_MOST = 1e15
"""W. Far above any heat pump, and far enough below overflow for a plant to add requests up."""


def checked(answer: object, zones: int) -> Floats:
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
    if not sum(map(abs, heat.tolist())) < _MOST:
        zone = int(np.argmax(np.where(np.isfinite(heat), np.abs(heat), np.inf)))
        value = "NaN" if math.isnan(heat[zone]) else f"{heat[zone]:g}"
        raise RunError(f"the controller returned {value} for zone {zone + 1}. decide() must return {_wanted(zones)}.")
    return heat.astype(float, copy=False)


def _wanted(zones: int) -> str:
    return f"a finite heat flow in W for each zone, {zones} in all"
