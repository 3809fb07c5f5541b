"""The action space of a Gymnasium agent, and what its entries stand for."""

from collections.abc import Sequence

import gymnasium
import numpy as np
from numpy.typing import ArrayLike

from harness.core.action import Action, checked_heat
from harness.core.channels import Channel
from harness.core.errors import InputError, RunError
from harness.core.observation import Observation
from harness.core.units import Floats
from harness.devices import Device
from harness.plant import Building
from harness.plant.named_variables import settable_channels


class AgentActions:
    """The building's entries come first, and then one for each device that takes commands.

    Parameters
    ----------
    building : Building
    devices : sequence of Device
    input_names : sequence of str, optional
        The inputs that the building's entries set, in the FMU's units. By default, there is an entry for each zone,
        which is its share of the heat pump's capacity.
    """

    def __init__(self, building: Building, devices: Sequence[Device], input_names: Sequence[str] | None) -> None:
        self._inputs = None if input_names is None else _named_inputs(building, input_names)
        self._in_own_names = building.in_own_names
        self._devices = [device for device in devices if device.command_name]

        if self._inputs is None:
            limits = [(0.0, 1.0)] * building.zones
        else:
            limits = [(channel.minimum, channel.maximum) for channel in self._inputs]
            self._devices = [device for device in self._devices if device.is_electric]
        self._own_entries = len(limits)
        limits += [(device.command_range(None)[0], 1.0) for device in self._devices]

        self._lowest, self._highest = np.array(limits).T
        self.space = gymnasium.spaces.Box(self._lowest.astype(np.float32), self._highest.astype(np.float32))

    def action(self, entries: ArrayLike, seen: Observation) -> Action:
        """An action that has only the building's entries leaves the devices to their default rules."""
        values = self._checked(entries)
        own = values[: self._own_entries]
        shares = np.clip(values, self._lowest[: len(values)], 1.0)
        commands = {
            str(device.command_name): share * device.command_range(seen)[1]
            for device, share in zip(self._devices, shares[self._own_entries :].tolist(), strict=False)
        }

        if self._inputs is None:
            capacity = -seen.capacity if seen.cooling else seen.capacity
            return Action(shares[: self._own_entries] * capacity, inputs=None, **commands)

        inputs = {channel.name: _input_value(channel, value) for channel, value in zip(self._inputs, own, strict=True)}
        return Action(None, inputs=inputs, **commands)

    def _checked(self, entries: ArrayLike) -> Floats:
        size = len(self._lowest) if np.size(entries) == len(self._lowest) else self._own_entries
        if self._inputs is None:
            return checked_heat(entries, size)

        values = np.ravel(entries)
        if values.dtype.kind not in "fiub" or values.size != size:
            names = [channel.name for channel in self._inputs] + [device.name for device in self._devices]
            raise RunError(self._in_own_names(f"the action must have a number for each of {', '.join(names)}."))
        return values.astype(float)


def _named_inputs(building: Building, names: Sequence[str]) -> list[Channel]:
    if isinstance(names, str) or not len(names):
        raise InputError('make_env: `action` takes a list of the names of inputs, such as ["TSupSet"].')
    try:
        channels = [channel for name in names for channel in settable_channels(building, name)]
    except RunError as error:
        raise InputError(f"make_env: {error}") from None

    named = [channel.name for channel in channels]
    if twice := next((name for name in named if named.count(name) > 1), None):
        raise InputError(f"make_env: `action` names the input '{building.in_own_names(twice)}' twice.")
    if unset := [
        building.in_own_names(each.name) for each in building.mapping.left_to_controller if each.name not in named
    ]:
        raise InputError(
            f"make_env: nothing gives a value to {', '.join(unset[:12])}. Add each to `action`, or give it a constant "
            "under the building's `inputs`."
        )
    return channels


def _input_value(channel: Channel, value: float) -> float:
    """The space's bounds are rounded to single precision, and a value at one of them stands for the exact limit."""
    for limit in (channel.minimum, channel.maximum):
        if np.isfinite(value) and np.float32(value) == np.float32(limit):
            return limit
    return float(np.round(value)) if channel.is_whole_number else float(value)
