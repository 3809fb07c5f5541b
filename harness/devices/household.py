"""The household's own electric load."""

import numpy as np

from harness.core.channels import Channel
from harness.devices.device import Episode
from harness.devices.figures import Flow, Kpi, Plot
from harness.devices.measured import MeasuredDevice

POWER = Channel("household_power", "W", "household_w", "Household")


class Household(MeasuredDevice):
    """It follows its series. The built-in profile is a base load with peaks at the three meals, and is illustrative."""

    title = "Household load"
    series_name = POWER.name
    profile = np.repeat([5, 4, 4, 4, 4, 5, 8, 12, 11, 9, 9, 10, 12, 11, 9, 9, 10, 14, 18, 19, 17, 14, 11, 7], 4)

    kpis = (Kpi("household_kwh", "Household load", "kWh", POWER),)
    plots = (Plot(POWER, "site's row", colour="#7a5aa8"),)
    flows = (Flow("Household", "#c7a6e8", "use", ("household_kwh",)),)

    def start(self, episode: Episode) -> None:
        self._power = episode.conditions.series(POWER.name)[: len(episode.trace)]
        episode.trace.channels[POWER] = self._power

    def readings(self, index: int) -> dict[str, float]:
        return {POWER.name: self._power.item(index)}

    def least_power(self, index: int) -> float:
        return self._power.item(index)

    def advance(self, index: int, command: float | None, net_power: float, headroom: float) -> float:
        return self._power.item(index)
