"""A battery with a constant efficiency in each direction."""

from harness.conditions import Conditions
from harness.scenario import site
from harness.trace import BATTERY_CHARGE, BATTERY_CYCLES, BATTERY_POWER, Trace
from harness.units import JOULES_PER_KWH


class Battery:
    """In each step it either charges or discharges. Its default rule is self-consumption.

    With the power P at the meter, the efficiency η and the step h, the charge rises by η P h when P is positive, and
    falls by |P| h / η when it is negative. It never discharges so much that the site would exceed its export limit.
    """

    def __init__(self, settings: site.Battery, conditions: Conditions, step: float, trace: Trace) -> None:
        self._capacity, self._most = settings.capacity_kwh * JOULES_PER_KWH, 1000 * settings.power_kw
        self._efficiency, self._step, self._export_limit = settings.efficiency, step, conditions.export_limit
        self._charge = settings.initial_charge * self._capacity
        self._powers, self._charges, self._cycles = map(trace.add, (BATTERY_POWER, BATTERY_CHARGE, BATTERY_CYCLES))

    def readings(self, index: int) -> dict[str, float]:
        return {"battery_charge": self._charge}

    def advance(self, index: int, command: float | None, net_power: float) -> float:
        before, efficiency, step = self._charge, self._efficiency, self._step
        most_in = min(self._most, (self._capacity - before) / efficiency / step)
        most_out = min(self._most, before * efficiency / step, max(net_power + self._export_limit, 0))
        power = min(max(-net_power if command is None else command, -most_out), most_in)
        stored = power * step * (efficiency if power > 0 else 1 / efficiency)
        self._charge = min(max(before + stored, 0), self._capacity)
        self._powers[index], self._charges[index], self._cycles[index] = power, before, abs(stored) / 2 / self._capacity
        return power
