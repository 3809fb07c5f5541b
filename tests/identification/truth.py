"""A building with known equations, stepped by SciPy, and records of it."""

import numpy as np
from scipy.linalg import expm

from harness.core.curve import Curve
from harness.identification.dataset import Dataset
from harness.identification.fit import KnownHeatPump
from harness.model import StateSpace

STEP = 900
KELVIN = 273.15
LOSS = 40.0
GAIN = 100.0
APERTURE = 1.5
HEATS = {False: KnownHeatPump(Curve(np.array([KELVIN]), np.array([6000.0])))}


def cop(outdoor):
    return 3 + 0.08 * (outdoor - KELVIN)


def row_of_rooms(zones=2, wall=30.0):
    """Each room has air and a heated floor. Its inputs are its heat, the outdoor temperature and the sun."""
    air = np.arange(zones)
    floor = zones + np.arange(zones)
    conductance = np.zeros((2 * zones, 2 * zones))
    for one, other, value in [*((a, a + zones, 200.0) for a in air), *((a, a + 1, wall) for a in air[:-1])]:
        conductance[[one, other], [other, one]] += value
        conductance[[one, other], [one, other]] -= value
    conductance[air, air] -= LOSS
    capacity = np.r_[np.linspace(8e5, 12e5, zones), np.full(zones, 3e6)][:, None]
    into_air = np.eye(2 * zones)[:, air] / capacity
    into_floor = np.eye(2 * zones)[:, floor] / capacity
    all_air = into_air.sum(axis=1)
    weather = np.outer(all_air, [LOSS, APERTURE])
    return StateSpace(conductance / capacity, into_floor, weather, into_air, GAIN * all_air, np.eye(zones, 2 * zones))


def simulate(system, heat, outdoor, irradiance, start=KELVIN + 21):
    """The air temperatures at the start of each step."""
    size = len(system.state)
    both = expm(np.block([[system.state, np.eye(size)], [np.zeros((size, 2 * size))]]) * STEP)[:size]
    disturbance = heat @ system.heat.T + np.column_stack([outdoor, irradiance]) @ system.weather.T + system.offset
    state = np.full(size, start)
    rows = []
    for row in disturbance:
        rows.append(system.output @ state)
        state = both @ np.r_[state, row]
    return np.array(rows)


def record(system, days=10, noise=0.0, taken=lambda heat: heat):
    """Random heat and weather. `taken` is what the emitters make of the heat asked for."""
    random = np.random.default_rng(1)
    steps = 96 * days
    heat = (1800 * random.random((steps // 12, system.zones)) ** 2).repeat(12, axis=0)
    outdoor = KELVIN + random.uniform(-8, 12, steps // 8).repeat(8)
    sun = 300 * np.maximum(-np.cos(np.arange(steps) * np.pi / 48), 0) * random.random(steps // 4).repeat(4)
    temperature = simulate(system, taken(heat), outdoor, sun) + random.normal(0, noise, heat.shape)
    power = taken(heat).sum(axis=1) / cop(outdoor)
    return Dataset(STEP, temperature, heat, outdoor, sun, power, np.zeros(steps, bool), sensor_deviation=noise)


def warming(system, hours):
    """K by which 1 kW into each zone has warmed each zone after this time."""
    grown = expm(system.state * 3600 * hours) - np.eye(len(system.state))
    return 1000 * system.output @ np.linalg.solve(system.state, grown @ system.heat)


def settled(system, outdoor, irradiance=0.0):
    """The air temperatures without heating."""
    return -system.output @ np.linalg.solve(system.state, system.weather @ [outdoor, irradiance] + system.offset)
