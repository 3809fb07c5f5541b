"""Rooms of one node each as a Python plant, whose heat capacities need not follow their heat losses."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from harness.core.channels import Channel
from harness.plant import Plant
from harness.plant.python_plant import PythonBuilding
from tests.support import KELVIN

CAPACITY = 5600.0


@dataclass
class Flat(Plant):
    """All is in SI units. The functions take the rooms' temperatures in °C."""

    capacities: tuple = (4e5, 3e6, 3e7)
    losses: tuple = (50, 50, 80)
    emitters: tuple | None = None
    """Each valve's heat when it is fully open. Without them, the inputs are heat flows."""
    at_port: object = lambda celsius: 0 * celsius
    """The further heat that enters each room through the same port as the input's."""
    electricity: object = lambda heat, _celsius: heat.sum() / 3

    def __post_init__(self):
        self.zones = range(len(self.losses))
        self.inputs = [Channel("TOut", "K"), *(Channel(f"u{i}", "1" if self.emitters else "W") for i in self.zones)]
        self.outputs = [Channel("P", "W")]
        for name, unit in (("T{}", "K"), ("Q{}", "W"), ("room{}.port.Q_flow", "W")):
            self.outputs += [Channel(name.format(i), unit) for i in self.zones]
        self.given = {each.name: 0.0 for each in self.inputs}
        self.celsius = np.full(len(self.zones), 20.0)

    def heat(self):
        level = np.array([self.given[f"u{i}"] for i in self.zones])
        return level.clip(0, 1) * self.emitters if self.emitters else level

    def read(self):
        heat, celsius = self.heat(), self.celsius
        values = [self.electricity(heat, celsius), *(KELVIN + celsius), *heat, *(heat + self.at_port(celsius))]
        return dict(zip((each.name for each in self.outputs), values, strict=True))

    def advance(self, inputs, seconds):
        self.given |= inputs
        steady = self.given["TOut"] - KELVIN + (self.heat() + self.at_port(self.celsius)) / self.losses
        self.celsius = steady + (self.celsius - steady) * np.exp(-seconds * np.divide(self.losses, self.capacities))


def flat(keys=(), **traits):
    """`keys` are those of the building, and `traits` the fields of a `Flat`."""
    plant = Flat(**traits)
    letters = {"fraction" if plant.emitters else "heat_flow": "u", "zone_temperature": "T", "delivered_heat": "Q"}
    roles = {key: [f"{letter}{i}" for i in plant.zones] for key, letter in letters.items()}
    roles |= {"power": "P", "capacity": CAPACITY, "substep": "5min"}
    return PythonBuilding.of(partial(Flat, **traits), **roles | dict(keys))
