"""How much heat a building holds, as its linear model tells."""

from typing import NamedTuple

import numpy as np

from harness.core.units import HOUR, Floats
from harness.model.state_space import StateSpace


class HeatBalance(NamedTuple):
    """The stored heat E = `content @ x`, which is the heat that the state x spares the heat pump later.

    With the air temperatures T and the heat q, it follows

        dE/dt = Σq − loss @ T + content @ (the terms of the weather, the gains and the offset)

    For a network of heat capacities, `content` is each capacity, less the share of its heat that leaks outdoors
    without passing through the air.
    """

    content: Floats
    """In J for each unit of the state."""
    loss: Floats
    """In W/K, for each zone."""


def heat_balance(system: StateSpace) -> HeatBalance:
    """Solves content @ A + loss @ C = 0 and content @ B = 1 for a model in continuous time."""
    content = np.zeros(len(system.state))
    loss = np.zeros(system.zones)
    for states, zones in system.groups():
        rates = np.hstack([system.state[np.ix_(states, states)], system.heat[np.ix_(states, zones)]]) * HOUR
        outputs = np.hstack([system.output[np.ix_(zones, states)], np.zeros((len(zones), len(zones)))])
        scale = np.abs(np.vstack([rates, outputs])).max(axis=0, initial=1e-300)
        wanted = np.r_[np.zeros(len(states)), np.ones(len(zones))]
        found = np.linalg.lstsq((np.vstack([rates, outputs]) / scale).T, wanted / scale)[0]
        content[states] = found[: len(states)] * HOUR
        loss[zones] = found[len(states) :]
    return HeatBalance(content, loss)


def steady_state(system: StateSpace) -> Floats:
    """The matrix that gives the steady state and heat, one above the other, from the constant rates and the air.

    Its argument is the terms of the weather, the gains and the offset, followed by the air temperatures.
    """
    zeros = np.zeros((system.zones, system.zones))
    states = len(system.state)
    # The rates are scaled to K/h and the heat to kW. Otherwise the pseudo-inverse would neglect them.
    inverse = np.linalg.pinv(np.block([[system.state * HOUR, system.heat * HOUR * 1e3], [system.output, zeros]]))
    inverse[:, :states] *= -HOUR
    inverse[states:] *= 1e3
    return inverse
