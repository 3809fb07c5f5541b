"""Finds a heater of the model's own that stays on beside a heat port, even one that is too weak to hold a zone.

A port reports all the heat that enters through it. What is not asked for may be gains, which do not depend on the
zone's temperature, or come from walls, which take heat from a heated zone once they have settled. Only a heater keeps
giving heat to a zone in its band, and gives clearly less when the zone is a little warmer.
"""

import math
from typing import NamedTuple

import numpy as np

from harness.core.channels import END_TEMPERATURE, Channel
from harness.core.conditions import Conditions
from harness.core.physical_units import unit_named
from harness.core.units import DAY, Floats
from harness.fmi.model_description import MappedVariable, Port
from harness.master import Master
from harness.plant import Building, RunningBuilding
from harness.system.heartbeat import STEP, Heartbeat

_PORT_HEAT = Channel("port_heat", "W")
_LEAST_SHARE = 0.03
"""Other heat matters from this share of the heat that is asked for."""
_LASTING = 0.7
"""It lasts if the last day has this share of the day before."""
_WARMER = 2.0
"""The second instance is held this much warmer than the first. [K]"""
_LEAST_WARMING = 0.5
_WIDEST_BAND = 15.0
"""A heater would be off in a zone that is warmer by this. [K]"""


class _Held(NamedTuple):
    """For each day, the mean of each zone's temperature in K, and the heat in W in each step."""

    temperature: Floats
    asked: Floats
    other: Floats


def warnings(
    building: Building, cold: Conditions, bound: Floats, step: int, start: float, heartbeat: Heartbeat
) -> list[str]:
    """Holds the zones at `bound`, in K, through the whole days of `cold`. `start` is the plant's time in s."""
    if not (flows := _port_flows(building)):
        return []

    def held_at(setpoint: Floats) -> _Held:
        asked = np.zeros(len(cold))
        with RunningBuilding(building, step, start, duration=len(cold) * step) as running:
            running.record_means(_PORT_HEAT, flows)
            master = Master(running, cold)
            for row in range(len(cold)):
                observation = master.observe()
                calling = observation.temperature < setpoint
                master.apply(calling * min(2 / building.zones, 1) * observation.capacity)
                asked[row] = running.limited_request.sum()
                heartbeat[STEP] += 1
            master.observe()
        day = math.ceil(DAY / step)
        other = master.trace[_PORT_HEAT].sum(axis=1) - asked
        temperature = master.trace[END_TEMPERATURE].reshape(-1, day, building.zones).mean(axis=1)
        return _Held(temperature, asked.reshape(-1, day), other.reshape(-1, day))

    first = held_at(bound)
    before, other = first.other[-2:].mean(axis=1)
    least = max(_LEAST_SHARE * first.asked[-1].mean(), 1)
    if min(other, np.median(first.other[-1])) < least or other < _LASTING * before:
        return []

    second = held_at(first.temperature[-1] + _WARMER)
    warming = (second.temperature - first.temperature)[-1].mean()
    if warming < _LEAST_WARMING or other - second.other[-1].mean() < other * warming / _WIDEST_BAND:
        return []
    names = ", ".join(point.variable.name.removesuffix(".Q_flow") for point in flows[:5]) + ", …" * (len(flows) > 5)
    return [
        f"Heat that no controller asks for enters at {names}, so the costs are too low. It is about {other:,.0f} W on "
        "a cold day, and less when the zones are warmer, like that of the model's own heater. Switch that off under "
        "`parameters` or `structure`, or make it the control input."
    ]


def _port_flows(building: Building) -> Port:
    """The heat flows through the control inputs, if those are all heat ports."""
    inputs = {point.variable.name.partition("[")[0] for point in building.mapping.control}
    ports = [each for each in building.overrides if each.kind == "port" and each.input in inputs]
    names = [name for each in ports for name in each.scalars or (each.name,)]
    flows = [variable for name in names for variable in building.description.find(f"{name}.Q_flow")]
    if len(flows) != len(building.mapping.control):
        return ()
    return tuple(MappedVariable(each, each.unit or unit_named("W")) for each in flows)
