"""Steps the devices, and records what crosses the meter."""

import math
from collections.abc import Mapping, Sequence

from harness.core.action import CheckedAction
from harness.core.channels import CONSUMPTION, GRID_POWER
from harness.core.errors import RunError
from harness.devices.device import Device, Episode


class Site:
    """The devices of one episode. In each step, call `begin_step`, advance the building, and call `advance`."""

    def __init__(self, devices: Sequence[Device], episode: Episode) -> None:
        self.devices = list(devices)
        self._heated = [device for device in devices if not device.is_electric]
        self._electric = sorted((each for each in devices if each.is_electric), key=lambda each: each.balances_meter)
        self._command_names = {device.command_name for device in devices}

        for device in self._electric:
            device.start(episode)
        self._import_limit = episode.conditions.import_limit if self._electric else math.inf
        if self._electric:
            self._allowed_export = episode.conditions.rows(0, len(episode.trace)).allowed_export()
            self._grid_power = episode.trace.add(GRID_POWER)
            self._consumption = episode.trace.add(CONSUMPTION)
        for device in self._heated:
            device.start(episode)

    def readings(self, index: int) -> dict[str, float]:
        readings: dict[str, float] = {}
        for device in self.devices:
            readings |= device.readings(index)
        if self._import_limit < math.inf:
            readings["import_headroom"] = self.import_headroom(index)
        return readings

    def import_headroom(self, index: int) -> float:
        """The power in W that the import limit leaves for the heat pump, if every device gives way as far as it can."""
        return max(self._left_by(self._electric, index), 0.0)

    def _left_by(self, devices: Sequence[Device], index: int) -> float:
        if self._import_limit == math.inf:
            return math.inf
        return self._import_limit - sum(device.least_power(index) for device in devices)

    def begin_step(self, index: int, action: CheckedAction, capacity: float) -> None:
        """Refuses a command that no device takes, and lets the devices in the building's model set its inputs."""
        if action.commands and (unknown := action.commands.keys() - self._command_names):
            name = min(unknown)
            exists = any(device.name == name for device in self._electric)
            cause = "that device takes no commands" if exists else "the scenario has no such device"
            raise RunError(f"the controller set '{name}' in its Action, and {cause}.")

        for device in self._heated:
            room_heat = None if action.heat is None else max(sum(action.heat.tolist()), 0)
            device.request_heat(index, action.commands.get(device.command_name or ""), capacity, room_heat)

    def advance(self, index: int, commands: Mapping[str, float], heat_pump_power: float) -> None:
        """Takes step `index` with the powers in W that the controller asked of the devices."""
        if not self._electric:
            return

        net_power = consumption = heat_pump_power
        for place, device in enumerate(self._electric, start=1):
            headroom = self._left_by(self._electric[place:], index) - net_power
            power = device.advance(index, commands.get(device.command_name or ""), net_power, headroom)
            net_power += power
            consumption += power * device.is_load

        lowest = -self._allowed_export.item(index)
        for device in self._electric:
            if net_power < lowest:
                net_power += device.curtail(index, lowest - net_power)
        self._grid_power[index] = net_power
        self._consumption[index] = consumption
