"""Rooms in a row as a Python plant, with the traits and the faults that the plausibility checks must tell apart."""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from harness.core.channels import Channel
from harness.plant import Plant
from harness.plant.python_plant import PythonBuilding
from harness.scenario.controllers import BUILT_IN
from harness.scenario.settings import Period
from harness.study.job import SimulationJob
from tests.support import KELVIN, conditions

RATED = 4000.0
LOSS = 100.0
CONTROL = {
    "heat_flow": partial(Channel, unit="W"),
    "fraction": partial(Channel, unit="1", minimum=0, maximum=1),
    "setpoint": partial(Channel, unit="K"),
    "supply_temperature": partial(Channel, unit="K", maximum=KELVIN + 60),
}


def own_weather(time):
    return KELVIN + 2 - 4 * np.cos(math.tau * time / 86400) + 3 * np.sin(time / 1e5)


@dataclass
class Network(Plant):
    """Each room has air and a mass. The values are for a room of size 1, in SI units."""

    kind: str = "heat_flow"
    sizes: tuple = (1.0,)
    air: float = 2e6
    mass: float = 1.5e7
    door: float = 0.0
    into_mass: bool = False
    gains: float = 0.0
    heater_gain: float = 0.0
    """The gain of a hidden heater that holds `heater_setpoint`, in °C. [W/K]"""
    heater_setpoint: float = 21.0
    least_setpoint: float = -math.inf
    has_own_weather: bool = False
    electricity: object = lambda heat: heat / 3
    further: dict = field(default_factory=dict)
    """Further outputs in W by their names, each a function of the total heat and the time."""

    def __post_init__(self):
        size = self.size = np.array(self.sizes)
        zones = self.zones = range(len(size))
        self.inputs = [CONTROL[self.kind](f"u{zone}") for zone in zones]
        self.outputs = [Channel(f"{name}{zone}", unit) for name, unit in (("T", "K"), ("Q", "W")) for zone in zones]
        self.outputs += [Channel(name, "W") for name in ("P", *self.further)]
        (self.outputs if self.has_own_weather else self.inputs).append(Channel("outdoors", "K"))
        self.given = {each.name: 0.0 for each in self.inputs}
        self.state = np.full(2 * len(size), KELVIN + 21)
        self.clock = 0.0

        doors = self.door * (np.eye(len(size), k=1) + np.eye(len(size), k=-1))
        wall = np.diag(500 * size)
        self.conductance = np.block([[np.diag(doors.sum(axis=1) + LOSS * size) - doors + wall, -wall], [-wall, wall]])
        self.capacities = np.r_[self.air * size, self.mass * size]

    def heat(self):
        level = np.array([self.given[f"u{zone}"] for zone in self.zones])
        air = self.state[: len(level)]
        if self.kind == "heat_flow":
            return level
        if self.kind == "setpoint":
            level = (np.maximum(level, self.least_setpoint) - air) / 2
        elif self.kind == "supply_temperature":
            level = (level - air) / 40
        return RATED * self.size * np.clip(level, 0, 1)

    def read(self):
        heat = self.heat()
        values = {f"T{zone}": self.state[zone] for zone in self.zones} | {f"Q{zone}": heat[zone] for zone in self.zones}
        values |= {name: output(heat.sum(), self.clock) for name, output in self.further.items()}
        return values | {"P": self.electricity(heat.sum()), "outdoors": own_weather(self.clock)}

    def advance(self, inputs, seconds):
        """One implicit Euler step."""
        self.given |= inputs
        if not seconds:
            return
        outdoors = own_weather(self.clock) if self.has_own_weather else self.given["outdoors"]
        hidden = self.heater_gain * np.maximum(KELVIN + self.heater_setpoint - self.state[: len(self.size)], 0)
        source = np.r_[self.size * (LOSS * outdoors + self.gains + hidden), 0 * self.size]
        source += np.roll(np.r_[self.heat(), 0 * self.size], self.into_mass * len(self.size))
        inertia = self.capacities / seconds
        self.state = np.linalg.solve(np.diag(inertia) + self.conductance, inertia * self.state + source)
        self.clock += seconds


def job_on(traits=(), keys=(), controller="hysteresis", days=1, **columns):
    """`traits` are the fields of a `Network`, and `keys` those of its building. The plant is read every 5 minutes."""
    traits = dict(traits)
    plant = Network(**traits)
    roles = {
        plant.kind: [f"u{zone}" for zone in plant.zones],
        "zone_temperature": [f"T{zone}" for zone in plant.zones],
        "delivered_heat": [f"Q{zone}" for zone in plant.zones],
        "outdoor_temperature": "outdoors",
        "power": "P",
        "capacity": RATED * sum(plant.sizes),
        "substep": "5min",
    }
    building = PythonBuilding.of(partial(Network, **traits), **roles | dict(keys))
    steps = 96 * days
    weather = {"outdoor_temperature": own_weather(900.0 * np.arange(steps))}
    given = conditions(steps, building.zones, **weather | columns)
    return SimulationJob(building, given, steps, Period(), BUILT_IN[controller].settings(kind=controller))
