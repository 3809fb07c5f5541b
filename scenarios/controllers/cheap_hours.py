"""harness run --controller hysteresis --controller cheap_hours.py:CheapHours"""

import numpy as np

from harness import Observation


class CheapHours:
    """A thermostat for the heating season that stores heat in the cheapest third of each day."""

    def __init__(self, lead_hours: float = 4.0, boost: float = 0.5) -> None:
        self.lead_hours = lead_hours  # how long before a room is needed its heating starts
        self.boost = boost  # K by which cheap hours raise the set-point
        self.minimum_part_load = 0.0

    def prepare(self, setup) -> None:
        self.minimum_part_load = setup.least_modulation

    def decide(self, observation: Observation) -> np.ndarray:
        # Cheap hours prepare for the whole coming day, and other hours only for the next few.
        is_cheap = observation.signal <= np.quantile(observation.day_signal, 1 / 3)
        hours, boost = (24, self.boost) if is_cheap else (self.lead_hours, 0)
        ahead = observation.forecast(1 + round(hours * 3600 / observation.step))
        setpoint = np.minimum(ahead.lower.max(axis=0) + 0.5 + boost, ahead.upper.min(axis=0))

        # Proportional control: a room 1 K below its set-point asks for its whole share.
        demand = np.clip(setpoint - observation.temperature, 0, 1)

        # The heat pump starts at a large demand and stops at none, so that it cycles less.
        is_running = observation.last_heat.sum() > 0
        if demand.max() <= (0 if is_running else 0.4):
            return np.zeros(len(demand))
        load = max(demand.mean(), self.minimum_part_load)
        return load * observation.capacity * demand / demand.sum()
