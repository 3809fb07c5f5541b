"""A building's steady heat balance, which months of a log show more reliably than its hour-to-hour changes do."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from harness.core.units import DAY, Floats
from harness.identification.dataset import Dataset
from harness.model.state_space import StateSpace

_BLOCK_DAYS = 3
"""Means over this many days hide most of the heat that the walls store."""
_FEWEST_BLOCKS = 7
"""With fewer blocks than this, daily means are used."""
_LEAST_DIFFERENCE = 3.0
"""The rooms must be this many K warmer than outdoors, on average, for the heat to show the heat loss."""
_USUAL_GAIN = 0.25
"""The prior on the constant gain, as a share of the mean heat. It decides only where the weather hardly varies."""
_GAIN_DEVIATION = 0.25
"""The standard deviation of that prior, as a share of the mean heat."""


class HeatBalance(NamedTuple):
    """heat + measured gains = loss × (indoor - outdoor temperature) - aperture × irradiance - gain"""

    loss: float
    """The heat loss coefficient. [W/K]"""
    aperture: float
    """The heat that the sun gives for each W/m² of irradiance. [m²]"""
    gain: float
    """The heat from people and appliances, less any hot water that the heat meter counts. [W]"""


def fit_heat_balance(segments: Sequence[Dataset]) -> HeatBalance | None:
    """Fits the balance to means over days, as an energy signature is fitted.

    The result is None if the log cannot show it, because the building is cooled, or hardly warmer than outdoors.
    """
    blocks = _block_means(segments, _BLOCK_DAYS)
    if len(blocks) < _FEWEST_BLOCKS:
        blocks = _block_means(segments, 1)

    heat, difference, irradiance = blocks.T
    if any(each.cooling.any() for each in segments) or difference.mean() < _LEAST_DIFFERENCE or heat.mean() <= 0:
        return None

    design = np.column_stack([difference, -irradiance, -np.ones(len(heat))])
    bounds = ([0, 0, -np.inf], np.inf)
    scatter = np.std(heat - difference * heat.mean() / difference.mean())
    weight = scatter / (_GAIN_DEVIATION * heat.mean())
    with_prior = np.vstack([design, [0, 0, weight]])
    target = np.r_[heat, weight * _USUAL_GAIN * heat.mean()]

    balance = HeatBalance(*lsq_linear(with_prior, target, bounds, "bvls").x.tolist())
    return balance if balance.loss > 0 else None


def _block_means(segments: Sequence[Dataset], days: int) -> Floats:
    """Returns the mean heat, temperature difference and irradiance, with a row for each block of so many days."""
    blocks = []
    for each in segments:
        heat = each.heat.sum(axis=1) + (0 if each.gains is None else each.gains.sum(axis=1))
        difference = each.temperature.mean(axis=1) - each.outdoor_temperature
        rows = np.column_stack([heat, difference, each.irradiance])
        size = round(days * DAY / each.step)
        blocks.append(rows[: len(rows) // size * size].reshape(-1, size, 3).mean(axis=1))
    return np.vstack(blocks)


def heat_loss_of(dynamics: StateSpace, segments: Sequence[Dataset]) -> float:
    """Returns the heat in W that keeps a model's zones 1 K warmer on average, if they share it as in the log."""
    used = np.vstack([np.abs(each.heat) for each in segments]).sum(axis=0)
    try:
        warming = -dynamics.output @ np.linalg.solve(dynamics.state, dynamics.heat @ used / used.sum())
    except np.linalg.LinAlgError:  # The model loses no heat at all.
        return 0.0
    return float(1 / max(abs(warming.mean()), 1e-9))
