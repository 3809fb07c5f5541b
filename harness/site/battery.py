"""A battery with a constant efficiency in each direction."""

from harness.conditions import Conditions
from harness.scenario import site
from harness.trace import BATTERY_CHARGE, BATTERY_CYCLES, BATTERY_POWER, Trace
from harness.units import JOULES_PER_KWH


class Battery:
    """In each step it either charges or discharges. Its default rule is self-consumption.

    With the power P at the meter, the efficiency η and the step h, the charge rises by η P h when P is positive, and
    falls by |P| h / η when it is negative. The meter's limits come before any command: it discharges no more than the
    site may export, and it charges less, or discharges, to keep the site within its import limit.
    """

    def __init__(self, settings: site.Battery, conditions: Conditions, step: float, trace: Trace) -> None:
        self._capacity = settings.capacity_kwh * JOULES_PER_KWH
        self._rating = 1000 * settings.power_kw
        self._efficiency = settings.efficiency
        self._step = step
        self._allowed_export = conditions.allowed_export()
        self._import_limit = conditions.import_limit
        self._charge = settings.initial_charge * self._capacity

        self._powers = trace.add(BATTERY_POWER)
        self._charges = trace.add(BATTERY_CHARGE)
        self._cycles = trace.add(BATTERY_CYCLES)

    def readings(self, index: int) -> dict[str, float]:
        return {"battery_charge": self._charge}

    def least_power(self, index: int) -> float:
        return -min(self._rating, self._charge * self._efficiency / self._step)

    def advance(self, index: int, command: float | None, net_power: float) -> float:
        room = self._capacity - self._charge
        most = min(self._rating, room / self._efficiency / self._step, self._import_limit - net_power)
        exportable = max(net_power + self._allowed_export.item(index), 0)
        least = max(self.least_power(index), -exportable)

        wanted = -net_power if command is None else command
        power = max(min(wanted, most), least)
        stored = power * self._step * (self._efficiency if power > 0 else 1 / self._efficiency)

        self._powers[index] = power
        self._charges[index] = self._charge
        self._cycles[index] = abs(stored) / 2 / self._capacity
        self._charge = min(max(self._charge + stored, 0), self._capacity)
        return power
