"""Rooms of air, an emitter and a wall in Python, which differ only in size. They take any kind of control input."""

from functools import partial

import numpy as np
from scipy.linalg import expm

from harness.core.channels import Channel
from harness.plant import Plant
from harness.plant.python_plant import PythonBuilding
from harness.scenario.controllers import BUILT_IN
from harness.scenario.settings import Period
from harness.study.job import SimulationJob
from tests.support import KELVIN, conditions

CAPACITY = 9000.0
LOSS = 100 + 1 / (1 / 900 + 1 / 130)
"""The steady heat loss of a room of size 1. [W/K]"""
LIGHT = {"air": 2e6, "lag": 1}
HEAVY = {"air": 4e7, "lag": 1}
FLOOR = {"air": 2e6, "lag": 4 * 3600}
_UNITS = {"heat_flow": "W", "fraction": "1", "setpoint": "K", "supply_temperature": "K"}


class Halls(Plant):
    """`air` is the heat capacity in J/K of a room of size 1, and `lag` the emitter's time constant in s."""

    def __init__(self, sizes, kind, air, lag, hottest):
        self.sizes = np.array(sizes, float)
        self.kind = kind
        self.hottest = hottest
        self.inputs = (Channel("TOut", "K"), *(Channel(f"u{i}", _UNITS[kind]) for i in range(len(sizes))))
        self.outputs = tuple(Channel(f"{n}{i}", u) for n, u in (("T", "K"), ("Q", "W")) for i in range(len(sizes)))
        self.given = dict.fromkeys((each.name for each in self.inputs), 0.0)
        self.state = np.outer([KELVIN + 20.5, KELVIN + 18.5, 0], np.ones(len(sizes)))
        self.rates = np.zeros((5, 5))  # air, wall, emitted heat, heat, outdoors
        self.rates[0] = np.array([-1000, 900, 1, 0, 100]) / air
        self.rates[1] = np.array([900, -1030, 0, 0, 130]) / 3e7
        self.rates[2] = np.array([0, 0, -1, 1, 0]) / lag
        self.steps = {}

    def heat(self):
        level = np.array([self.given[f"u{i}"] for i in range(len(self.sizes))])
        if self.kind == "heat_flow":
            return level
        opening = {"fraction": level, "setpoint": (level - self.state[0]) / 2}.get(self.kind)
        opening = (level - self.state[0]) / 35 if opening is None else opening
        return np.clip(opening, 0, 1) * CAPACITY * self.sizes / self.sizes.sum()

    def read(self):
        return dict(zip((each.name for each in self.outputs), [*self.state[0], *self.heat()], strict=True))

    def advance(self, inputs, seconds):
        self.given |= inputs
        if seconds not in self.steps:
            self.steps[seconds] = expm(self.rates * seconds)[:3]
        outdoors = np.full(len(self.sizes), self.given["TOut"])
        self.state = self.steps[seconds] @ np.vstack([self.state, self.heat() / self.sizes, outdoors])
        self.hottest.append(self.state[0].max() - KELVIN)


def halls(sizes=(1,), kind="heat_flow", room=LIGHT, hottest=None, **keys):
    """`hottest` is a list that collects the warmest room's temperature in °C, from every instance."""
    create = partial(Halls, sizes, kind, **room, hottest=[] if hottest is None else hottest)
    names = {
        key: [f"{letter}{i}" for i in range(len(sizes))] for key, letter in ((kind, "u"), ("zone_temperature", "T"))
    }
    if kind != "heat_flow":
        names["delivered_heat"] = [f"Q{i}" for i in range(len(sizes))]
    return PythonBuilding.of(create, **({"capacity": CAPACITY, "cop": 3} | names | keys))


def job(building, kind="thermostat", step=900, days=2, columns=(), **options):
    """Steady weather of 5 °C, and a band of 20 to 24 °C."""
    steps = days * 86400 // step
    given = conditions(steps + 86400 // step, building.zones, step, **dict(columns))
    return SimulationJob(building, given, steps, Period(step=f"{step}s"), BUILT_IN[kind].settings(kind=kind, **options))
