"""The electricity bill. This is the only place where a cost is computed, from the prices that it is given."""

import numpy as np

from harness.core.channels import ENERGY, GRID_POWER
from harness.core.conditions import Conditions
from harness.core.trace import Trace
from harness.core.units import JOULES_PER_KWH, Floats


def cost_of_steps(trace: Trace, conditions: Conditions, step: float, rows: slice = slice(None)) -> Floats:
    """The cost of each step, from the energy that crossed the meter.

        cost = price × bought kWh − feed-in price × sold kWh

    The meter nets the mean powers within a step. Without devices, it sees the heat pump alone.

    Parameters
    ----------
    trace : Trace
        The run.
    conditions : Conditions
        Its prices per kWh, from the run's first step on. Without a feed-in price, a kWh sold earns the full price.
    step : float
        The length of a step. [s]
    rows : slice
        The steps to bill. By default, all of them.

    Returns
    -------
    ndarray
        The costs in the prices' currency. They are negative where the site earns money.
    """
    joules = trace[GRID_POWER][rows] * step if GRID_POWER in trace else trace[ENERGY][rows]
    price = conditions.price[: len(trace)][rows]
    if conditions.feed_in_price is not None:
        price = np.where(joules < 0, conditions.feed_in_price[: len(trace)][rows], price)
    return price * (joules / JOULES_PER_KWH)
