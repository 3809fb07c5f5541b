"""Simulates the building with a reference trajectory's inputs, or with the scenario's controller if it has none."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harness.core.action import CheckedAction
from harness.core.channels import END_MASS_TEMPERATURE, END_TEMPERATURE, ENERGY, MASS_TEMPERATURE, TEMPERATURE
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.trace import Trace
from harness.core.units import Floats
from harness.plant import Building
from harness.plant.open_loop import Excitation
from harness.study.job import SimulationJob
from harness.validation.reference.trajectory import Trajectory
from harness.validation.testbed import MINUTE, Testbed

_SHORTEST_STEP = 10


@dataclass(frozen=True)
class SimulatedTrajectory:
    time: Floats
    temperature: Floats
    mass: Floats | None
    energy: Floats | None
    """The electric energy in J from each time to the next."""


def grid(trajectory: Trajectory, step: int, origin: int) -> Floats:
    """The boundaries of time steps that meet every row of the file and of the data.

    If that needs steps shorter than 10 s, steps of at most a minute are used instead.
    """
    offsets = trajectory.time - origin
    length = math.gcd(step, *np.round(offsets).astype(int).tolist())
    if length < _SHORTEST_STEP:
        spacing = math.gcd(step, *np.round(np.diff(offsets)).astype(int).tolist())
        length = spacing if _SHORTEST_STEP <= spacing < MINUTE else math.gcd(step, MINUTE)
    return trajectory.time[0] + length * np.arange(math.ceil((offsets[-1] - offsets[0]) / length) + 1.0)


def held_means(time: Floats, values: Floats, edges: Floats) -> Floats:
    """The mean of each column over each step. Each row holds until the next one, and the last holds indefinitely."""
    cuts = np.union1d(edges, time[(time > edges[0]) & (time < edges[-1])])
    pieces = values[np.searchsorted(time, cuts[:-1], "right") - 1]
    shares = np.diff(cuts) / np.diff(edges)[np.searchsorted(edges, cuts[:-1], "right") - 1]
    return np.add.reduceat(pieces * shares[:, None], np.searchsorted(cuts, edges[:-1]))


def excitation_from(trajectory: Trajectory, edges: Floats, building: Building, given: Conditions | None) -> Excitation:
    """The building's inputs at each step. Those that the file lacks are taken from the scenario's conditions."""
    steps = len(edges) - 1

    def quantity(role: str, fallback: Floats | None, width: int = 1) -> Floats:
        if role in trajectory.quantities:
            return held_means(trajectory.time[:-1], trajectory.quantities[role][:-1], edges)
        if given is None or fallback is None:
            return np.zeros((steps, width))
        return held_means(given.time.astype(float), fallback.reshape(len(given), -1), edges)

    names = [name for name, _ in building.mapping.columns]
    levels = quantity(trajectory.control or "", None)
    return Excitation(
        hold=edges[1] - edges[0],
        outdoor_temperature=quantity("outdoor_temperature", given.outdoor_temperature if given else None)[:, 0],
        irradiance=quantity("irradiance", given.irradiance if given else None)[:, 0],
        gains=quantity("gains", given.gains if given else None, building.zones) * building.takes_gains,
        columns=quantity("", np.transpose([given.columns[name] for name in names]) if given and names else None, 0),
        levels=levels,
        cooling=(levels.sum(axis=1) < 0) & building.can_cool,
        price=np.zeros(steps),
        water=np.maximum(np.hstack([quantity("tank_heat_flow", None), quantity("hot_water", None)]), 0),
    )


def with_heat(edges: Floats, restarts: list[int], limits: Floats, testbed: Testbed) -> SimulatedTrajectory:
    """Requests the file's heat flows, as a controller would in a study."""
    levels = testbed.excitation.levels
    zones = testbed.building.zones
    heat = np.broadcast_to(levels * (levels.shape[1] / zones), (len(levels), zones))
    return _replayed(edges, restarts, limits, testbed, lambda row: CheckedAction(heat[row]))


def with_controls(edges: Floats, testbed: Testbed) -> SimulatedTrajectory:
    """Sets the control inputs by name to the file's valve positions or set-points."""
    control = testbed.building.mapping.control
    levels = np.broadcast_to(testbed.excitation.levels, (len(testbed.excitation), len(control)))

    def action(row: int) -> CheckedAction:
        pairs = zip(control, levels[row].tolist(), strict=True)
        inputs = {variable.name: (level - unit.offset) / unit.scale for (variable, unit), level in pairs}
        return CheckedAction(None, inputs=inputs)

    return _replayed(edges, [0], np.full(len(levels), np.inf), testbed, action)


def _replayed(
    edges: Floats, restarts: list[int], limits: Floats, testbed: Testbed, action: Callable[[int], CheckedAction]
) -> SimulatedTrajectory:
    """Takes the `action` of each row, with a new instance from each of the rows `restarts` on."""
    excitation = testbed.excitation
    traces = []
    for first, stop in pairwise([*restarts, len(excitation)]):
        episode = excitation.rows(slice(first, stop))

        def rule(observation: Observation, first: int = first) -> CheckedAction:
            return action(first + observation.index)

        traces.append(testbed.through_master(episode, rule, power_limit=limits[first:stop]))

    trace = Trace.joined(traces)
    temperature = np.vstack([trace[TEMPERATURE], trace[END_TEMPERATURE][-1]])
    mass = np.vstack([trace[MASS_TEMPERATURE], trace[END_MASS_TEMPERATURE][-1]]) if MASS_TEMPERATURE in trace else None
    return SimulatedTrajectory(edges, temperature, mass, None if np.isnan(trace[ENERGY]).any() else trace[ENERGY])


def with_controller(job: SimulationJob, testbed: Testbed) -> SimulatedTrajectory:
    """Run the scenario's controller in closed loop."""
    trace = job.simulate(testbed.heartbeat)
    time = job.conditions.time[0] + job.period.step * np.arange(job.steps + 1.0)
    return SimulatedTrajectory(time, np.vstack([trace[TEMPERATURE], trace[END_TEMPERATURE][-1]]), None, trace[ENERGY])
