"""The bill of a test case that has several kinds of meter, such as a boiler's gas and a pump's electricity."""

from dataclasses import replace

import numpy as np

from harness.conditions import Conditions
from harness.plant import Building
from harness.trace import ENERGY, Trace, meter_signal


def billed(
    conditions: Conditions, trace: Trace, building: Building, start_time: float, step: float, prices: str
) -> Conditions:
    """The conditions with the price and the carbon intensity of the mix of energy that each step used.

        price = Σ price of the meter × its share of the step's energy

    `conditions` has those of the main meter, and `prices` is BOPTEST's price scenario.
    """
    case = building.case
    if case is None or len(case.meters) < 2:
        return conditions
    given, total = conditions.rows(0, len(trace)), trace[ENERGY] / step
    assert given.carbon is not None
    price, carbon = given.price, given.carbon
    for kind in (kind for kind in case.meters if kind != case.main_meter):
        share = np.divide(trace[meter_signal(kind)], total, out=np.zeros(len(trace)), where=total > 0)
        own_price, own_factor = (
            case.tables.over_steps(column, start_time, step, len(trace)).mean(axis=1)
            for column in case.rate_columns(kind, prices)
        )
        price, carbon = price + share * (own_price - given.price), carbon + share * (1000 * own_factor - given.carbon)
    return replace(given, price=price, carbon=carbon)
