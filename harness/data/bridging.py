"""Fills the gaps in a regular series that has a daily cycle."""

import numpy as np
import pandas as pd

from harness.core.units import DAY, Floats

_NEIGHBOURS = 7
"""A gap takes its level and its daily cycle from up to so many days on each side."""


def bridged(values: Floats, step: int) -> Floats:
    """The series without NaN. It must have at least one value.

    Each time of day is interpolated between its means on the days before and after a gap, or held at either end. What
    the values at the gap's edges differ from that fades within about a day, so that the series does not jump.
    """
    known = ~np.isnan(values)
    if known.all():
        return values

    per_day = max(DAY // step, 1)
    days = pd.DataFrame(np.pad(values, (0, -len(values) % per_day), constant_values=np.nan).reshape(-1, per_day))
    means = days.rolling(2 * _NEIGHBOURS + 1, center=True, min_periods=1).mean().where(days.notna())
    by_time = means.interpolate(limit_direction="both").interpolate(axis=1, limit_direction="both")
    usual = by_time.to_numpy().ravel()[: len(values)]

    rows = np.arange(len(values))
    at = rows[known]
    following = np.searchsorted(at, rows)
    distance = np.minimum(
        abs(rows - at[np.maximum(following - 1, 0)]), abs(at[np.minimum(following, len(at) - 1)] - rows)
    )
    deviation = np.interp(rows, at, (values - usual)[known]) * np.exp(-distance / per_day)
    return np.where(known, values, usual + deviation)
