"""The meter in MPC's problem: what the site buys and sells, within its limits. Power is in kW."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.devices import Device
from harness.devices.planner import KILO, TIE_BREAK

if TYPE_CHECKING:
    from harness.model.optimal_control import OptimalControlProblem

_EXCESS_PRICE = 1000
"""The price of 1 kW above the import limit, in comfort prices. The heat from it may be stored for many steps."""


class GridData(NamedTuple):
    net_load: Floats
    """What the devices draw whatever is planned, less what they generate."""
    feed_in: Floats
    """What selling 1 kW for a step earns, on the scale of the problem's price. It is 0 where nothing may be sold."""
    most_sold: Floats
    most_bought: Floats | None
    """The import limit, or what the site needs in any case if that is more. It is None without a limit."""


def _net_load(devices: Sequence[Device], observation: Observation, ahead: Conditions) -> Floats:
    net_load = np.zeros(len(ahead))
    for device in devices:
        net_load += device.expected_power(observation, ahead) / KILO
    return net_load


def _most_supplied(devices: Sequence[Device]) -> float:
    return sum(device.most_supplied for device in devices) / KILO


def grid_data(devices: Sequence[Device], observation: Observation, ahead: Conditions, level: float) -> GridData | None:
    """It is None if the heat pump is alone behind the meter. `level` is the price level."""
    if not any(device.is_electric for device in devices) or ahead.feed_in_price is None:
        return None

    net_load = _net_load(devices, observation, ahead)
    least_bought = net_load - _most_supplied(devices)
    allowed_export = ahead.allowed_export() / KILO
    return GridData(
        net_load=net_load,
        feed_in=np.where(allowed_export > 0, ahead.feed_in_price / level, 0.0),
        most_sold=np.clip(-least_bought, 0, allowed_export),
        most_bought=np.maximum(least_bought, ahead.import_limit / KILO) if ahead.import_limit < np.inf else None,
    )


def import_headroom(devices: Sequence[Device], observation: Observation, ahead: Conditions) -> Floats:
    """The most power in W that the import limit can leave for the heat pump, if the stores are full enough."""
    headroom = ahead.import_limit + KILO * (_most_supplied(devices) - _net_load(devices, observation, ahead))
    headroom[0] = observation.power_limit
    return headroom


def grid(problem: "OptimalControlProblem") -> None:
    """bought[k] − sold[k] = power[k] + net load[k] + curtailed[k], each direction at its own price.

    Only a surplus that may not be sold is curtailed, and never while buying. So where selling costs money, curtailing
    is priced as selling is. A tie goes to selling, and else to curtailing, so that free electricity is not wasted.
    """
    import casadi

    net_load = problem.per_step(lambda data: data.grid.net_load)
    bought = problem.variable("bought", lower=0)
    sold = problem.variable("sold", 1, 0, problem.per_step(lambda data: data.grid.most_sold))
    curtailed = problem.variable("curtailed", 1, 0, casadi.fmax(-net_load, 0))
    problem.equate(bought - sold, problem["power"] + net_load + curtailed)

    problem.equate(problem.variable("surplus", lower=0), sold + curtailed)
    problem.exclude_both("bought", "surplus")

    price = problem.per_step(lambda data: data.price, beyond=0)
    feed_in = problem.per_step(lambda data: data.grid.feed_in, beyond=0)
    tie_break = TIE_BREAK * problem.per_step(lambda data: np.where(data.grid.most_sold > 0, 1, -0.5))
    problem.add_cost(price * bought - feed_in * sold + (casadi.fmax(-feed_in, 0) + tie_break) * curtailed)


def import_limit(problem: "OptimalControlProblem") -> None:
    """bought[k] ≤ import limit + excess[k]. An excess costs far more than the comfort that it could buy.

    A hard limit would leave no plan where the site needs more in any case.
    """
    excess = problem.variable("import_excess", lower=0)
    problem.constrain(-np.inf, problem["bought"] - excess, problem.per_step(lambda data: data.grid.most_bought))
    problem.add_cost(problem.parameter(lambda data: _EXCESS_PRICE * max(data.comfort_price, 1)) * excess)
