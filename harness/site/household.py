"""The household's own electric load."""

from harness.conditions import Conditions
from harness.scenario import site
from harness.site.devices import refuse_command
from harness.trace import HOUSEHOLD_POWER, Trace


class Household:
    def __init__(self, settings: site.Household, conditions: Conditions, step: float, trace: Trace) -> None:
        assert conditions.household_power is not None
        self._power = trace.signals[HOUSEHOLD_POWER] = conditions.household_power[: len(trace)]

    def readings(self, index: int) -> dict[str, float]:
        return {"household_power": self._power.item(index)}

    def least_power(self, index: int) -> float:
        return self._power.item(index)

    def advance(self, index: int, command: float | None, net_power: float) -> float:
        refuse_command("household", command)
        return self._power.item(index)
