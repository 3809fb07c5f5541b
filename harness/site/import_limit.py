"""Checks after a run that the heat pump kept the meter within the import limit."""

import numpy as np

from harness.trace import ENERGY, GRID_POWER, Trace

_TOLERANCE = 1.01


def import_limit_warnings(trace: Trace, limit: float, step: float) -> list[str]:
    """A warning if the heat pump took the meter above `limit` W. The data's summary tells if the household does."""
    if GRID_POWER not in trace:
        return []

    allowed = limit * _TOLERANCE + 1
    without_heat_pump = trace[GRID_POWER] - trace[ENERGY] / step
    is_over = (trace[GRID_POWER] > allowed) & (without_heat_pump <= allowed)
    if not is_over.any():
        return []

    return [
        f"The heat pump took the meter above site.import_limit_kw in {np.count_nonzero(is_over):,} steps, to "
        f"{trace[GRID_POWER][is_over].max() / 1000:,.2f} kW. A model's own control knows of no limit, and a power "
        "that lags its input cannot be cut in time. Compare such a run with the others only at a higher limit."
    ]
