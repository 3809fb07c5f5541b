"""A plant of a few lines of Python runs under every controller that needs no model, with no FMU."""

import math

import numpy as np
import pytest

from harness import Action
from harness.core.channels import DELIVERED, END_TEMPERATURE, ENERGY, Channel
from harness.master import Rule
from harness.plant import Plant
from harness.plant.python_plant import PythonBuilding
from harness.scenario.controllers import BUILT_IN
from harness.scenario.settings import Period
from harness.study.job import SimulationJob
from harness.study.mapping_checks import check_stated_heat_pump
from tests.support import KELVIN, conditions

LOSS = 100.0
HEAT_CAPACITY = 1e7
COP = 3.0


class Room(Plant):
    inputs = (Channel("outdoors", "K"), Channel("heating", "W", minimum=0))
    outputs = (Channel("air", "K"), Channel("heat", "W"))

    def __init__(self):
        self.values = {"outdoors": KELVIN, "heating": 0.0, "air": KELVIN + 21}

    def read(self):
        return {"air": self.values["air"], "heat": self.values["heating"]}

    def advance(self, inputs, seconds):
        self.values |= inputs
        final = self.values["outdoors"] + self.values["heating"] / LOSS
        self.values["air"] = final + (self.values["air"] - final) * math.exp(-seconds * LOSS / HEAT_CAPACITY)


ROLES = {"outdoor_temperature": "outdoors", "heat_flow": "heating", "zone_temperature": "air", "delivered_heat": "heat"}
MODEL_FREE = [
    kind for kind, table in BUILT_IN.items() if table.settings.asks_for_heat and not table.settings.needs_model
]


def test_the_rules_need_no_model():
    assert {"hysteresis", "thermostat", "pc", "psc", "pc-basic", "psc-basic"} <= set(MODEL_FREE)


@pytest.mark.parametrize("kind", MODEL_FREE)
def test_a_python_plant_runs_and_keeps_its_heat_balance(kind):
    building = PythonBuilding.of(Room, capacity=5000, cop=COP, **ROLES)
    given = conditions(4 * 96, zones=1, price=0.2 + 0.1 * np.sin(np.arange(4 * 96) * math.tau / 96))
    job = SimulationJob(building, given, 3 * 96, Period(), BUILT_IN[kind].settings(kind=kind))

    trace = job.simulate([0, 0])
    air = np.r_[KELVIN + 21, trace[END_TEMPERATURE][:, 0]]
    lost = LOSS * np.trapezoid(air - KELVIN - 5, dx=900)
    heat = trace[DELIVERED].sum() * 900

    assert heat == pytest.approx(lost + HEAT_CAPACITY * (air[-1] - air[0]), rel=1e-4)
    assert trace[ENERGY].sum() == pytest.approx(heat / COP)
    assert air.min() - KELVIN > 18  # without heat, it would cool to 6 °C
    assert job.execute([0, 0]).total["heat_kwh"] == pytest.approx(heat / 3.6e6)


@pytest.mark.parametrize(
    ("watts", "warning"), [(3000, None), (8000, "72.0 kWh more heat"), (-1000, "24.0 kWh of heat flowed")]
)
def test_heat_by_name_that_the_stated_heat_pump_does_not_cover_is_warned_of(watts, warning):
    class Reversible(Room):
        inputs = (Channel("outdoors", "K"), Channel("heating", "W"))

    building = PythonBuilding.of(Reversible, capacity=5000, cop=COP, **ROLES)
    given = conditions(zones=1)
    job = SimulationJob(building, given, 96, Period(), BUILT_IN["thermostat"].settings())
    trace = job.simulate([0, 0], stand_in=Rule(lambda _: Action(inputs={"heating": watts})))

    found = check_stated_heat_pump(building, trace, given, 900)
    assert [warning in each for each in found] == [True] * bool(warning)
