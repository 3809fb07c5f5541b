"""Steps the devices behind the meter, and records what crosses it."""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Protocol

from harness.conditions import Conditions
from harness.errors import RunError
from harness.scenario.site import SiteSettings
from harness.trace import GRID_POWER, Signal, Trace


class Device(Protocol):
    """Something that draws or feeds electricity. It is made from its settings, the conditions and the step in s."""

    def readings(self) -> Mapping[Signal, float]:
        """What its sensors show now. Controllers see these values by name, and the trace records them."""

    def advance(self, index: int, command: float | None, net_power: float) -> float:
        """Takes step `index`, and returns its mean electric power in W, which is positive when it draws.

        `command` is the power that the controller asked for. With None, the device follows its own default rule.
        `net_power` is what the heat pump and the devices before it draw in this step.
        """


class Site:
    """The devices that the scenario's `[site]` has, in the order in which `SiteSettings` lists them."""

    def __init__(self, settings: SiteSettings, conditions: Conditions, step: float, trace: Trace) -> None:
        self.devices: dict[str, Device] = {
            name: resolve_name(each.implementation)(each, conditions, step) for name, each in settings if each
        }
        self._powers = [trace.add(Signal(f"{name}_power", "W", f"{name}_w", name.title())) for name in self.devices]
        self._recorded = {signal: trace.add(signal) for signal in self._read()}
        self._grid_power = trace.add(GRID_POWER) if self.devices else None

    def _read(self) -> dict[Signal, float]:
        self._values = {signal: value for each in self.devices.values() for signal, value in each.readings().items()}
        self.readings = {signal.name: value for signal, value in self._values.items()}
        return self._values

    def advance(self, index: int, commands: Mapping[str, float], heat_pump_power: float) -> None:
        """Takes step `index` with the powers in W that the controller asked of the devices."""
        if unknown := commands.keys() - self.devices.keys():
            raise RunError(f"the controller set '{min(unknown)}' in its Action, and the scenario has no such device.")
        for signal, value in self._values.items():
            self._recorded[signal][index] = value
        net_power = heat_pump_power
        for (name, device), powers in zip(self.devices.items(), self._powers, strict=True):
            powers[index] = device.advance(index, commands.get(name), net_power)
            net_power += powers[index]
        if self._grid_power is not None:
            self._grid_power[index] = net_power
        self._read()
