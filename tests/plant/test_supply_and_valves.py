"""A supply set-point together with a valve for each zone, on a plant whose emitters have a closed form."""

import json
import math
from functools import partial

import numpy as np
import pytest

from harness.core import channels
from harness.core.channels import Channel
from harness.core.conditions import Conditions
from harness.core.errors import InputError
from harness.identification import identified_model
from harness.identification.experiment import ExperimentDesign
from harness.identification.task import IdentificationTask
from harness.master import Master, Rule
from harness.plant import Plant, RunningBuilding
from harness.plant.python_plant import PythonBuilding

CONDUCTANCE = np.array([200.0, 50.0])
LOSS = np.array([80.0, 30.0])


class Flat(Plant):
    """Two rooms, whose emitters give conductance × characteristic(valve) × (supply − room), perhaps after a lag."""

    outputs = (
        *(Channel(f"T[{zone}]", "K") for zone in (1, 2)),
        *(Channel(f"Q[{zone}]", "W") for zone in (1, 2)),
        Channel("QSum", "W"),
        Channel("P", "W"),
    )

    def __init__(self, characteristic=lambda opening: opening, lag=0.0, switches=False, mass=1e14):
        self.inputs = (
            Channel("TOut", "K"),
            Channel("TSet", "K", minimum=293.15, maximum=333.15),
            *(Channel(f"y[{zone}]", "1", minimum=0, maximum=1, is_whole_number=switches) for zone in (1, 2)),
        )
        self.characteristic = characteristic
        self.lag = lag
        self.mass = mass
        self.given = {"TOut": 278.15, "TSet": 293.15, "y[1]": 0.0, "y[2]": 0.0}
        self.supply = 303.15
        self.rooms = np.full(2, 294.15)
        self.lagged = np.zeros(2)

    def taken(self):
        opening = np.array([self.given["y[1]"], self.given["y[2]"]])
        return CONDUCTANCE * self.characteristic(opening) * np.maximum(self.supply - self.rooms, 0)

    def read(self):
        heat = self.lagged if self.lag else self.taken()
        power = self.taken().sum() * (self.supply - self.given["TOut"] + 8) / 140
        return dict(zip([each.name for each in self.outputs], [*self.rooms, *heat, heat.sum(), power], strict=True))

    def advance(self, inputs, seconds):
        self.given |= inputs
        heat = self.taken()
        if self.lag:
            heat = self.lagged = heat + (self.lagged - heat) * math.exp(-seconds / self.lag)
        self.rooms = self.rooms + seconds * (heat - LOSS * (self.rooms - self.given["TOut"])) / self.mass
        self.supply += (self.given["TSet"] - self.supply) * -math.expm1(-seconds / 180)


def flat(plant=Flat, **keys):
    roles = {"supply_temperature": "TSet", "fraction": ["y[1]", "y[2]"], "zone_temperature": ["T[1]", "T[2]"]}
    roles |= {"delivered_heat": ["Q[1]", "Q[2]"], "power": "P", "capacity": 9000}
    return PythonBuilding.of(plant, **roles | keys)


def held(building, request, steps=96, **conditions):
    day = Conditions.of_weather(900, 2, np.full(steps, 278.15), np.zeros(steps), **conditions)
    with RunningBuilding(building, 900) as running:
        return Master(running, day).run(Rule(lambda _: request), [0, 0])


def equal_percentage(opening):
    return np.where(opening > 0, 50 ** (opening - 1.0), 0)


@pytest.mark.parametrize(
    "plant",
    [
        Flat,
        partial(Flat, equal_percentage),
        partial(Flat, np.sqrt),
        partial(Flat, lag=1800),
        partial(Flat, switches=True),
    ],
    ids=["linear", "equal-percentage", "quick-opening", "lagging", "switches"],
)
@pytest.mark.parametrize("request_w", [[1000, 600], [3000, 200]], ids=["small room neediest", "large room neediest"])
def test_each_zone_gets_its_heat_at_the_lowest_supply_that_serves_the_neediest(plant, request_w):
    trace = held(flat(plant), request_w, steps=192)
    lowest = (np.array(request_w) / CONDUCTANCE).max()
    assert trace[channels.DELIVERED][-16:].mean(axis=0) == pytest.approx(request_w, rel=0.02)
    assert trace[channels.SUPPLY_SETPOINT][-16:] - 294.15 == pytest.approx(lowest, rel=0.03)


def test_without_reported_heat_the_rated_heat_sets_the_supply():
    building = flat(delivered_heat=False, zone_capacity=list(40 * CONDUCTANCE), record=["Q[1]", "Q[2]"])
    trace = held(building, [1000, 600], steps=8)
    assert trace[channels.SUPPLY_SETPOINT][-1] == pytest.approx(294.15 + 600 / 50)
    assert [trace[channel][-1] for channel in building.recorded] == pytest.approx([1000, 600], rel=1e-3)


def test_a_reported_total_is_met():
    trace = held(flat(delivered_heat="QSum"), [1000, 600])
    assert trace[channels.TOTAL_HEAT][-1] == pytest.approx(1600, rel=0.01)


def test_no_request_closes_the_valves_and_lowers_the_supply():
    trace = held(flat(), [0, 0], steps=4)
    assert not trace[channels.DELIVERED].any()
    assert trace[channels.SUPPLY_SETPOINT][-1] == pytest.approx(293.15)


def test_a_power_limit_holds():
    trace = held(flat(), [5000, 1500], steps=24, power_limit=np.full(24, 800.0))
    power = trace[channels.ENERGY][2:] / 900
    assert power.max() <= 800 and power.mean() > 700


def test_valves_share_one_supply_temperature():
    with pytest.raises(InputError, match="supply_temperature: 2 variables"):
        flat(supply_temperature=["TSet", "TOut"])


@pytest.mark.slow
def test_identification_finds_each_emitter_and_the_cost_of_a_hotter_supply(tmp_path):
    building = flat(partial(Flat, mass=8e6))
    found = IdentificationTask(building, ExperimentDesign(900, days=14)).execute([0, 0, 0, 0])
    (tmp_path / "model.json").write_text(identified_model.encode(found))
    assert json.loads((tmp_path / "model.json").read_text())["format"] == 3

    model = identified_model.load(tmp_path / "model.json").model
    assert model.supply.resistance == pytest.approx(np.diag(1 / CONDUCTANCE), rel=0.1)
    assert model.heating.supply_slope(275.0) == pytest.approx(1 / 140, rel=0.15)
