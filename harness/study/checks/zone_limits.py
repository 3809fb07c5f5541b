"""Finds zones that their stated `zone_capacity` keeps out of their band, while the heat pump has more to give."""

import itertools
import math

import numpy as np

from harness.core.channels import CAPACITY, DELIVERED, END_TEMPERATURE, REQUEST
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.core.units import HOUR, Floats
from harness.identification.step_test import stated_limits
from harness.plant import Building
from harness.plant.wiring import names_of

_SPELL = 6 * HOUR
_LEAST_SHORTFALL = 0.5
"""A zone is held back if it is further than this from its band throughout a spell. [K]"""
_RECOVERY = 3
"""It is merely warming up if, at its present rate, it reaches its band within so many further spells."""
_FULL = 0.9
"""Heat is at a limit from this share of it on."""
_LEAST_SHARE = 0.05
"""It matters if such spells make up this share of the run."""


def warnings(building: Building, trace: Trace, conditions: Conditions, step: float) -> list[str]:
    """`conditions` has the rows of the trace."""
    limits = stated_limits(building)
    steps = max(math.ceil(_SPELL / step), 2)
    if limits is None or len(trace) < steps:
        return []

    def spells(values: Floats) -> Floats:
        return values[: len(values) // steps * steps].reshape(-1, steps, *values.shape[1:])

    cooling = conditions.cooling[:, None]
    temperature = trace[END_TEMPERATURE]
    shortfall = spells(np.where(cooling, temperature - conditions.upper, conditions.lower - temperature).clip(0))
    sign = np.where(cooling, -1, 1)
    heat = spells(np.fmin(sign * trace[REQUEST], sign * trace[DELIVERED])).mean(axis=1)

    is_held_back = shortfall.min(axis=1) > _LEAST_SHORTFALL
    is_held_back &= shortfall[:, -1] > _RECOVERY * (shortfall[:, 0] - shortfall[:, -1])
    is_held_back &= (heat >= _FULL * limits) & (heat * _FULL <= limits)
    is_held_back &= (heat.sum(axis=1) < _FULL * spells(trace[CAPACITY]).mean(axis=1))[:, None]
    found = is_held_back.mean(axis=0) >= _LEAST_SHARE
    if not found.any():
        return []

    zones = names_of(tuple(itertools.compress(building.mapping.zone_temperature, found)))
    watts = ", ".join(f"{limit:g}" for limit in limits[found][:5])
    return [
        f"`zone_capacity` keeps {zones} outside the comfort band, at {watts} W, while the heat pump has capacity to "
        "spare. Check its values, and list them in the order of `zone_temperature`."
    ]
