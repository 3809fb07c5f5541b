"""Steps the devices behind the meter, and records what crosses it."""

import math
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Protocol

from harness.conditions import Conditions
from harness.errors import RunError
from harness.scenario.site import SiteSettings
from harness.trace import GRID_POWER, Trace


class Device(Protocol):
    """Something that draws or feeds electricity.

    It is made from its settings, the conditions, the step in s, and the trace, to which it adds its own signals.
    A generator may also have a method `curtail(index, excess)`, which gives up power at the export limit.
    """

    def readings(self, index: int) -> Mapping[str, float]:
        """What its sensors show at the start of step `index`, in SI. Controllers see these values by name."""

    def least_power(self, index: int) -> float:
        """The least mean power in W that it can draw in step `index`. It is negative if it can supply some."""

    def advance(self, index: int, command: float | None, net_power: float) -> float:
        """Takes step `index`, and returns its mean electric power in W, which is positive when it draws.

        `command` is the power that the controller asked for. With None, the device follows its own default rule.
        `net_power` is what the heat pump and the devices before it draw in this step.
        """


def refuse_command(name: str, command: float | None) -> None:
    if command is not None:
        raise RunError(f"the controller set '{name}' in its Action, and that follows the data alone.")


class Site:
    """The devices that the scenario's `[site]` has, in the order in which `SiteSettings` lists them."""

    def __init__(self, settings: SiteSettings, conditions: Conditions, step: float, trace: Trace) -> None:
        self.devices: dict[str, Device] = {
            name: resolve_name(each.implementation)(each, conditions, step, trace)
            for name, each in settings.devices.items()
        }
        self._grid_power = trace.add(GRID_POWER) if self.devices else None
        self._allowed_export = conditions.allowed_export()
        self._import_limit = conditions.import_limit

    def readings(self, index: int) -> dict[str, float]:
        readings = {name: value for each in self.devices.values() for name, value in each.readings(index).items()}
        if self._import_limit < math.inf:
            readings["import_headroom"] = self.import_headroom(index)
        return readings

    def import_headroom(self, index: int) -> float:
        """The power in W that the import limit leaves for the heat pump, if every device gives way as far as it can."""
        if self._import_limit == math.inf:
            return math.inf
        return max(self._import_limit - sum(each.least_power(index) for each in self.devices.values()), 0.0)

    def advance(self, index: int, commands: Mapping[str, float], heat_pump_power: float) -> None:
        """Takes step `index` with the powers in W that the controller asked of the devices."""
        if unknown := commands.keys() - self.devices.keys():
            raise RunError(f"the controller set '{min(unknown)}' in its Action, and the scenario has no such device.")
        if self._grid_power is None:
            return
        net_power = heat_pump_power
        for name, device in self.devices.items():
            net_power += device.advance(index, commands.get(name), net_power)

        lowest = -self._allowed_export.item(index)
        for device in self.devices.values():
            if net_power < lowest and (curtail := getattr(device, "curtail", None)):
                net_power += curtail(index, lowest - net_power)
        self._grid_power[index] = net_power
