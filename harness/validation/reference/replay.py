"""Simulates the building with a reference trajectory's inputs, or with the scenario's controller if it has none."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from harness.conditions import Conditions
from harness.heartbeat import OUTSIDE_PLANT, STEP
from harness.plant import Building, Plant
from harness.study.job import SimulationJob
from harness.trace import END_TEMPERATURE, ENERGY, TEMPERATURE
from harness.units import Floats
from harness.validation.conformance import sense
from harness.validation.open_loop import ExcitationSignal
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


def excitation_from(
    trajectory: Trajectory, edges: Floats, building: Building, given: Conditions | None
) -> ExcitationSignal:
    """The building's inputs at each step. Those that the file lacks are taken from the scenario's conditions."""
    steps = len(edges) - 1

    def signal(role: str, fallback: Floats | None, width: int = 1) -> Floats:
        if role in trajectory.signals:
            return held_means(trajectory.time[:-1], trajectory.signals[role][:-1], edges)
        if given is None or fallback is None:
            return np.zeros((steps, width))
        return held_means(given.time.astype(float), fallback.reshape(len(given), -1), edges)

    names = [name for name, _ in building.mapping.columns]
    levels = signal(trajectory.control or "", None)
    return ExcitationSignal(
        hold=edges[1] - edges[0],
        outdoor_temperature=signal("outdoor_temperature", given.outdoor_temperature if given else None)[:, 0],
        irradiance=signal("irradiance", given.irradiance if given else None)[:, 0],
        gains=signal("gains", given.gains if given else None, building.zones) * building.takes_gains,
        columns=signal("", np.transpose([given.columns[name] for name in names]) if given and names else None, 0),
        levels=levels,
        cooling=(levels.sum(axis=1) < 0) & building.can_cool,
        price=np.zeros(steps),
        water=np.maximum(np.hstack([signal("tank_heat_flow", None), signal("hot_water", None)]), 0),
    )


def with_heat(edges: Floats, restarts: list[int], limits: Floats, testbed: Testbed) -> SimulatedTrajectory:
    """Request the file's heat flows through the plant, as a controller would in a study."""
    test_signal, building = testbed.test_signal, testbed.building
    heat = np.broadcast_to(
        test_signal.levels * (test_signal.levels.shape[1] / building.zones), (len(test_signal), building.zones)
    )
    temperature, energy = np.empty((len(edges), building.zones)), np.empty(len(test_signal))
    mass = np.full_like(temperature, np.nan)
    testbed.heartbeat[OUTSIDE_PLANT] = 0
    for first, stop in pairwise([*restarts, len(test_signal)]):
        with Plant(building, test_signal.hold, duration=(stop - first) * test_signal.hold) as plant:
            for row in range(first, stop + 1):
                temperature[row] = sense(plant, test_signal, min(row, stop - 1))[0]
                masses = plant.mass_temperature()
                mass[row] = np.nan if masses is None else masses
                if row < stop:
                    plant.water.tank_request, plant.water.hot_water = test_signal.water[row].tolist()
                    energy[row] = plant.advance(heat[row], limits[row])[0]
                testbed.heartbeat[STEP] += 1
    return SimulatedTrajectory(edges, temperature, None if np.isnan(mass).any() else mass, energy)


def with_controls(edges: Floats, testbed: Testbed) -> SimulatedTrajectory:
    """Write the file's valve positions or set-points directly to the FMU."""
    test_signal, mapping = testbed.test_signal, testbed.building.mapping
    with testbed.simulation(math.gcd(round(test_signal.hold), MINUTE)) as simulation:
        simulation.begin(test_signal)
        for row in range(len(test_signal)):
            simulation.sense(test_signal, row)
            simulation.actuator.write(simulation.actuator.off)
            simulation.actuator.channel.parts[0][:] = test_signal.levels[row]
            simulation.actuator.channel.write()
            simulation.write_water(test_signal.water[row])
            simulation.advance()
        record = simulation.record()
    energy = (
        record.metered_energy
        if mapping.energy
        else record.integral(record.power).sum(axis=1)
        if mapping.power
        else None
    )
    mass = np.vstack([record.mass[0, 0], record.mass[:, -1]]) if mapping.mass_temperature else None
    return SimulatedTrajectory(edges, record.temperatures, mass, energy)


def with_controller(job: SimulationJob, testbed: Testbed) -> SimulatedTrajectory:
    """Run the scenario's controller in closed loop."""
    trace = job.simulate(testbed.heartbeat)
    time = job.conditions.time[0] + job.period.step * np.arange(job.steps + 1.0)
    return SimulatedTrajectory(time, np.vstack([trace[TEMPERATURE], trace[END_TEMPERATURE][-1]]), None, trace[ENERGY])
