"""A run's inputs and outputs, logged so that a second model can be given the same inputs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from harness.control.protocol import Controller
from harness.core import channels
from harness.core.channels import Channel
from harness.core.conditions import Conditions
from harness.core.units import Floats
from harness.fmi.model_description import Port
from harness.master import Master, Rule
from harness.plant import Building, RunningBuilding
from harness.plant.buffer import VariableBuffer
from harness.plant.running import Recorder
from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat

_LIMITED_REQUEST = Channel("limited_request", "W")
_PRIORITY_REQUEST = Channel("priority_request", "W")
_WATCHED = Channel("watched", "")


@dataclass(frozen=True)
class RunLog:
    """The arrays are in SI units, and have a row for each step."""

    step: float
    conditions: Conditions
    gains: Floats
    capacity: Floats
    request: Floats
    """The zones' request, after the limits that the adapter applies."""
    priority_request: Floats
    """The request for the circuit that is served first, before any power limit."""
    energy: Floats
    heat: Floats
    start: list[Floats]
    """The watched ports before the first step."""
    watched: list[Floats]
    """The watched ports at the end of each step, while that step's inputs are still held."""


def logged_run(
    building: Building,
    step: float,
    steps: int,
    create_master: Callable[[RunningBuilding], Master],
    controller: Controller | Rule,
    watch: Sequence[Port],
    heartbeat: Heartbeat,
) -> RunLog:
    """Runs the controller for so many steps of `step` seconds, and logs the variables in `watch` too."""
    heartbeat[OUTSIDE_PLANT] = 0
    with RunningBuilding(building, step, duration=steps * step) as running:
        watched = VariableBuffer(running.connection.plant, *watch)
        running.recorders[_LIMITED_REQUEST] = Recorder(lambda: running.limited_request, building.zones)
        running.recorders[_PRIORITY_REQUEST] = Recorder(lambda: running.connection.priority.request)
        running.recorders[_WATCHED] = Recorder(lambda: np.array(watched.read()), len(watched.values))

        master = create_master(running)
        master.observe()
        start = np.array(watched.read())
        trace = master.run(controller, heartbeat)
    heartbeat[OUTSIDE_PLANT] = 1

    conditions = master.conditions.rows(0, steps)
    delivered = trace[channels.DELIVERED]
    edges = np.cumsum([len(port) for port in watch[:-1]], dtype=int)
    return RunLog(
        step=step,
        conditions=conditions,
        gains=np.zeros_like(delivered) if conditions.gains is None else conditions.gains,
        capacity=trace[channels.CAPACITY],
        request=trace[_LIMITED_REQUEST],
        priority_request=trace[_PRIORITY_REQUEST],
        energy=trace[channels.ENERGY],
        heat=np.where(np.isnan(delivered), trace[_LIMITED_REQUEST], delivered),
        start=np.split(start, edges),
        watched=np.split(trace[_WATCHED], edges, axis=1),
    )
