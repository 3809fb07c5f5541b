"""What a simulated course of the home would cost, and how far it would leave the comfort bands."""

from typing import NamedTuple

import numpy as np

from harness.core.conditions import Conditions
from harness.core.units import JOULES_PER_KWH, Floats
from harness.model.own_control_simulator import Course


class Prospect(NamedTuple):
    """The distances from the bands are means over the steps in K. Those of the rooms are summed over the zones."""

    costs: Floats
    """The bill of each step."""
    too_cold: float
    too_warm: float
    tank_too_cold: float
    tank_too_warm: float


def prospect(course: Course, given: Conditions, net_load: Floats, step: float) -> Prospect:
    """Judges a course that has a step for each entry of `net_load`: the site's power in W without the heat pump's.

    `given` has one more row if it can, since a step's end is held to the band of the next.
    """
    steps = len(net_load)
    grid_power = course.flows.power + net_load
    price = given.signal[:steps]
    if given.feed_in_price is not None:
        price = np.where(grid_power < 0, given.feed_in_price[:steps], price)

    lower = given.lower[1 : steps + 1]
    upper = given.upper[1 : steps + 1]
    air = course.house[: len(lower), : lower.shape[1]]
    tank_lower, tank_upper = given.tank_band or (-np.inf, np.inf)
    tank = course.control.tank
    excesses = lower - air, air - upper, tank_lower - tank, tank - tank_upper
    distances = (np.maximum(each, 0).sum().item() / steps for each in excesses)
    return Prospect(price * grid_power * step / JOULES_PER_KWH, *distances)
