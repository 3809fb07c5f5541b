"""A PV array, whose inverter keeps the site within the export that is allowed."""

import math

import numpy as np

from harness.conditions import Conditions
from harness.scenario.site import Pv
from harness.site.devices import refuse_command
from harness.trace import CURTAILED_POWER, PV_POWER, Trace


class PvArray:
    def __init__(self, settings: Pv, conditions: Conditions, step: float, trace: Trace) -> None:
        assert conditions.pv_power is not None
        self._available = conditions.pv_power
        self._power = trace.add(PV_POWER)

        may_curtail = conditions.curtails or conditions.export_limit < math.inf
        self._curtailed = trace.add(CURTAILED_POWER) if may_curtail else np.zeros(len(trace))

    def readings(self, index: int) -> dict[str, float]:
        return {"pv_power": self._available.item(index)}

    def least_power(self, index: int) -> float:
        return -self._available.item(index)

    def advance(self, index: int, command: float | None, net_power: float) -> float:
        refuse_command("pv", command)
        self._power[index] = self._available[index]
        return -self._available.item(index)

    def curtail(self, index: int, excess: float) -> float:
        """Gives up as much of `excess` W as it generates in this step, and returns that amount."""
        self._curtailed[index] = lost = min(excess, self._power.item(index))
        self._power[index] -= lost
        return lost
