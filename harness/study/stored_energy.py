"""The worth of what a run adds to the heat in its building and tank, and to its battery's charge."""

import numpy as np

from harness import trace as signals
from harness.conditions import Conditions
from harness.model import PredictionModel
from harness.model.stored_heat import heat_balance
from harness.scenario.site import SiteSettings
from harness.trace import Trace
from harness.units import JOULES_PER_KWH, Floats


def stored_value(
    trace: Trace, episode: slice, conditions: Conditions, model: PredictionModel, site: SiteSettings, step: float
) -> Floats:
    """For each step of one episode, the change in stored energy, at the usual price of the electricity it spares.

    That price is the same for all controllers: the episode's mean of price over COP for heat, and its mean price for
    the battery. In a cooling season, the cold is what counts as stored. The building's change follows from the heat
    balance of its model, so it needs no other temperatures than the air's.
    """
    given, system = conditions.rows(episode.start, episode.stop), model.dynamics
    run = {signal: values[episode] for signal, values in trace.signals.items()}
    content, loss = heat_balance(system)
    air = (run[signals.TEMPERATURE] + run[signals.END_TEMPERATURE]) / 2
    outside = system.disturbance(given.outdoor_temperature, given.irradiance, given.gains) @ content
    heat = (run[signals.DELIVERED].sum(axis=1) - air @ loss + outside) * step
    price_of_heat, value = given.price / model.heat_pump(given)[0], np.zeros(len(given))
    for rows, sign in ((~given.cooling, 1), (given.cooling, -1)):
        value[rows] = sign * heat[rows] * (price_of_heat[rows].mean() if rows.any() else 0)
    if (tank := model.tank) and (supply := model.heating.supply) and signals.TANK_TEMPERATURE in trace:
        temperature = run[signals.TANK_TEMPERATURE]
        last = (run[signals.TANK_HEAT][-1] - run[signals.HOT_WATER][-1]) * step
        change = np.append(np.diff(temperature) * tank.capacity, last)
        value += change * (given.price / supply.cop(given.outdoor_temperature)).mean()
    if site.battery:
        power, efficiency = run[signals.BATTERY_POWER], site.battery.efficiency
        value += np.where(power > 0, efficiency**2, 1) * power * step * given.price.mean()
    return value / JOULES_PER_KWH
