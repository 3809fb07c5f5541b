"""The confidence interval of a weekly saving, from a block bootstrap over the weeks."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from harness.core.units import Floats

LEAST_WEEKS = 4
"""With fewer whole weeks there is no interval."""
_RESAMPLES = 4000


def saving_interval(savings: Sequence[float], days: Sequence[float]) -> tuple[float, float]:
    """The 95 % confidence interval of the mean saving a week.

    The n weeks are resampled in circular blocks of b = floor(n^(1/3)) consecutive weeks, because a cold spell or a
    period of high prices outlasts a week. Each resample gives a saving of 7 Σ savings / Σ days. With s as the standard
    deviation of these, the interval is

        saving ± t(0.975, n / b − 1) × s × √(n / (n − b))

    The root removes the bootstrap's bias for independent weeks, and Student's t allows for how few blocks there are.
    The resamples' own percentiles would be far too narrow for a season. For b = 1 this is the paired t interval.

    Parameters
    ----------
    savings : sequence of float
        For each week, one controller's cost less another's in the same week. [currency]
    days : sequence of float
        The length of each week. A short last week is joined to the one before it. [d]

    Returns
    -------
    low, high : float
        The interval's ends, which are NaN with fewer than four whole weeks. The same input gives the same interval.
        [currency/week]
    """
    weeks = sum(length >= 7 for length in days)
    if weeks < LEAST_WEEKS:
        return math.nan, math.nan
    from scipy.special import stdtrit

    saved, length = (np.add.reduceat(np.asarray(each, float), np.arange(weeks)) for each in (savings, days))
    block = math.floor(weeks ** (1 / 3) + 1e-9)
    counts = _counts(weeks, block)
    error = np.std(7 * (counts @ saved) / (counts @ length)) * math.sqrt(weeks / (weeks - block))
    saving = 7 * saved.sum() / length.sum()
    half = stdtrit(weeks / block - 1, 0.975) * error
    return float(saving - half), float(saving + half)


@lru_cache(maxsize=4)
def _counts(weeks: int, block: int) -> Floats:
    """How often each resample (rows) holds each week (columns)."""
    starts = np.random.default_rng(0).integers(weeks, size=(_RESAMPLES, -(-weeks // block), 1))
    drawn = (starts + np.arange(block)).reshape(_RESAMPLES, -1)[:, :weeks] % weeks
    counts = np.zeros((_RESAMPLES, weeks))
    np.add.at(counts, (np.arange(_RESAMPLES)[:, None], drawn), 1)
    return counts
