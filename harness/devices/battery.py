"""A battery with a constant efficiency in each direction."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING

import numpy as np

from harness.core.channels import Channel
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.trace import Trace
from harness.core.units import HOUR, JOULES_PER_KWH, Floats
from harness.devices.device import Device, Episode
from harness.devices.figures import Flow, Kpi, Plot, kwh
from harness.devices.planner import TIE_BREAK, Horizon, Market, Planner
from harness.scenario import site

if TYPE_CHECKING:
    from harness.model import PredictionModel
    from harness.model.optimal_control import OptimalControlProblem

POWER = Channel("battery_power", "W", "battery_w", "Battery power")
"""The power at the meter, positive when charging."""
CHARGE = Channel("battery_charge", "J", "battery_charge_kwh", "Battery charge", is_mean=False)
CYCLES = Channel("battery_cycles", "1")
"""The energy that went into and out of the battery in the step, over twice its capacity."""

_COLOUR = "#228877"
_BALANCED = 1e-6
"""A plan that buys and sells less than this many kW balances the meter."""


class BatteryPlanner(Planner):
    stored = "charge"

    @property
    def _capacity(self) -> float:
        return self.settings.capacity_kwh * (HOUR / self.run.step)

    def update(self, horizon: Horizon) -> None:
        charge_kwh = horizon.observation.readings[CHARGE.name] / JOULES_PER_KWH
        self._charge = min(charge_kwh * (HOUR / self.run.step), self._capacity)

    def add_block(self, problem: "OptimalControlProblem") -> None:
        """charge[k+1] = charge[k] + η × charging[k] − discharging[k] / η. It never does both at once."""
        efficiency = self.settings.efficiency
        charging = problem.variable("charging", 1, 0, self.settings.power_kw)
        discharging = problem.variable("discharging", 1, 0, self.settings.power_kw)
        stored = efficiency * charging - discharging / efficiency
        problem.state("charge", problem.parameter(lambda _: self._charge), 1.0, stored, lower=0, upper=self._capacity)

        problem.exclude_both("charging", "discharging")
        problem.add_cost(TIE_BREAK * (charging + discharging))
        problem["power"] += charging - discharging

    def commands(self, plan: Mapping[str, Floats]) -> Floats:
        """Self-consumption balances the meter exactly, and a planned power would only do so nearly."""
        is_balanced = plan["bought"] + plan["sold"] < _BALANCED
        return np.where(is_balanced, np.nan, plan["charging"] - plan["discharging"])

    def terminal_value(self, market: Market) -> float:
        """The charge is worth the cheapest electricity that fills the battery once a day."""
        return max(self.settings.efficiency * market.electricity(self.settings.power_kw, self._capacity), 0)


def _charged(trace: Trace, step: float) -> float:
    return kwh(np.maximum(trace[POWER], 0), step)


def _discharged(trace: Trace, step: float) -> float:
    return kwh(np.maximum(-trace[POWER], 0), step)


class Battery(Device):
    """In each step it either charges or discharges. Its default rule is self-consumption.

    With the power P at the meter, the efficiency η and the step h, the charge rises by η P h when P is positive, and
    falls by |P| h / η when it is negative. It never discharges so much that the site would export more than it may.
    It charges less, or discharges, where the site would otherwise exceed its import limit.
    """

    settings: site.Battery

    is_load = False
    balances_meter = True
    planner = BatteryPlanner

    kpis = (
        Kpi("battery_charged_kwh", "Battery charged", "kWh", POWER, _charged),
        Kpi("battery_discharged_kwh", "Battery discharged", "kWh", POWER, _discharged),
        Kpi("battery_cycles", "Battery cycles", "", CYCLES, lambda trace, _: trace[CYCLES].sum()),
    )
    plots = (Plot(POWER, "site's row", "Battery, charging > 0", _COLOUR), Plot(CHARGE, "own row"))
    flows = (
        Flow("Battery", _COLOUR, "source", ("battery_discharged_kwh",)),
        Flow(
            "Battery",
            _COLOUR,
            "use",
            ("battery_charged_kwh",),
            "The battery is a source when it discharges, and a use when it charges.",
        ),
    )

    def __init__(self, name: str, site: site.SiteSettings, roles: Collection[str]) -> None:
        super().__init__(name, site, roles)
        self._capacity = self.settings.capacity_kwh * JOULES_PER_KWH
        self._rating = 1000 * self.settings.power_kw
        self._efficiency = self.settings.efficiency
        self._charge = self.settings.initial_charge * self._capacity

    def start(self, episode: Episode) -> None:
        self._step = episode.step
        self._allowed_export = episode.conditions.rows(0, len(episode.trace)).allowed_export()
        self._powers = episode.trace.add(POWER)
        self._charges = episode.trace.add(CHARGE)
        self._cycles = episode.trace.add(CYCLES)

    def readings(self, index: int) -> dict[str, float]:
        return {CHARGE.name: self._charge}

    def least_power(self, index: int) -> float:
        return -min(self._rating, self._charge * self._efficiency / self._step)

    def advance(self, index: int, command: float | None, net_power: float, headroom: float) -> float:
        room = self._capacity - self._charge
        most = min(self._rating, room / self._efficiency / self._step, headroom)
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

    @property
    def most_supplied(self) -> float:
        return self._rating

    def command_range(self, observation: Observation | None) -> tuple[float, float]:
        return -1.0, self._rating

    @property
    def agent_readings(self) -> tuple[Channel, ...]:
        return (CHARGE,)

    def stored_value(self, trace: Trace, given: Conditions, model: "PredictionModel", step: float) -> Floats:
        power = trace[POWER]
        return np.where(power > 0, self._efficiency**2, 1) * power * step * given.price.mean()
