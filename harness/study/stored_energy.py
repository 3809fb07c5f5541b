"""The worth of what a run adds to the heat in its building, and to what its devices store."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from harness.core import channels
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.core.units import JOULES_PER_KWH, Bools, Floats
from harness.devices import Device
from harness.model import PredictionModel, StateSpace
from harness.model.stored_heat import heat_balance, steady_state

_steady_state = lru_cache(maxsize=1)(steady_state)
"""All episodes of a run have the same model."""


def stored_value(
    trace: Trace, given: Conditions, model: PredictionModel, devices: Sequence[Device], step: float
) -> Floats:
    """For each step of one episode, the change in stored energy, at the usual price of the electricity it spares.

    That price is the same for all controllers: the episode's mean of price over COP for heat, and its mean price for
    electricity. In a cooling season, the cold is what counts as stored. The building's change follows from the heat
    balance of its model, so it needs no other temperatures than the air's. Heat that nobody wants has no value.
    """
    system = model.dynamics
    content, loss = heat_balance(system)
    air = (trace[channels.TEMPERATURE] + trace[channels.END_TEMPERATURE]) / 2
    outside = system.disturbance(given.outdoor_temperature, given.irradiance, given.gains) @ content
    heat = (trace[channels.DELIVERED].sum(axis=1) - air @ loss + outside) * step

    price_of_heat = given.price / model.heat_pump(given)[0]
    value = np.zeros(len(given))
    for rows, sign in ((~given.cooling, 1), (given.cooling, -1)):
        if rows.any():
            wanted = _wanted_heat(heat, trace[channels.TEMPERATURE][0], given, rows, sign, system, content)
            value[rows] = wanted[rows] * price_of_heat[rows].mean()

    for device in devices:
        value += device.stored_value(trace, given, model, step)
    return value / JOULES_PER_KWH


def _wanted_heat(
    heat: Floats, first_air: Floats, given: Conditions, season: Bools, sign: int, system: StateSpace, content: Floats
) -> Floats:
    """The part of each step's stored `heat` that spares the heat pump later, in J. With a `sign` of -1, it is cold.

    The building is full when it holds as much as in a steady state at the top of its occupied band, in the season's
    mean weather. What it stores beyond that is unwanted. If that weather alone takes it there, all of it is.
    """
    near, far = (given.lower, given.upper) if sign > 0 else (given.upper, given.lower)
    occupied = (sign * near[season]).argmax(axis=0)
    far_bound = far[season][occupied, np.arange(system.zones)]

    gains = None if given.gains is None else given.gains[season].mean(axis=0, keepdims=True)
    outdoor = given.outdoor_temperature[season].mean(keepdims=True)
    irradiance = given.irradiance[season].mean(keepdims=True)
    outside = system.disturbance(outdoor, irradiance, gains)[0]
    full_state, demand = np.split(_steady_state(system) @ np.r_[outside, far_bound], [len(content)])
    if sign * demand.sum() <= 0:
        return np.zeros(len(heat))

    first_state = np.resize(first_air, len(content))  # each node is taken to start at its zone's air temperature
    room = sign * content @ (full_state - first_state)
    stored = sign * np.r_[0, heat.cumsum()]
    return sign * heat - np.diff(np.maximum(stored - room, 0))
