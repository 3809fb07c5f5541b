"""harness run --controller hysteresis --controller cheap_hours.py:CheapHours"""

import numpy as np

from harness import Observation


class CheapHours:
    """Keeps each room above the bound that is coming, and a little warmer while electricity is cheap."""

    def __init__(self, lead_hours: float = 4.0, boost: float = 0.5) -> None:
        self.lead_hours, self.boost = lead_hours, boost

    def decide(self, observation: Observation) -> np.ndarray:
        ahead = observation.forecast(round(self.lead_hours * 3600 / observation.step))
        cheap = observation.price <= np.quantile(observation.day_signal, 0.3)
        target = ahead.lower.max(axis=0) + 0.4 + self.boost * cheap
        calling = observation.temperature < target
        return calling * 0.3 * observation.capacity / max(calling.sum(), 1)
