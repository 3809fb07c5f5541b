"""Models with events and memory, built by OpenModelica and stepped with no option set."""

from pathlib import Path

import numpy as np
import psutil
import pytest
from pytest import approx

from harness.buildings import export, prepare
from harness.core.units import DAY
from harness.export import ModelicaSource
from harness.plant import RunningBuilding
from harness.scenario.building import BuildingSettings
from tests.export.running import NO_OMC
from tests.export.simulation import simulate
from tests.plant.rooms import COLD, STEP, drive

pytestmark = NO_OMC
MODELS = Path(__file__).parent / "modelica" / "Events.mo"


def built(name, **keys):
    settings = BuildingSettings(file=MODELS, model=f"Events.{name}", **keys)
    return prepare(name, settings, export(settings))


def value(plant, name):
    values = np.zeros(1)
    plant.connection.plant.reader([name], values)()
    return values.item()


@pytest.mark.parametrize("name", ["Delays", "Switches"])
@pytest.mark.parametrize("each_solver", ["CVODE", pytest.param("Radau", marks=pytest.mark.slow)], indirect=True)
@pytest.mark.slow
def test_the_plant_agrees_with_openmodelicas_own_simulation(name, each_solver, tmp_path):
    house = built(name)
    random = np.random.default_rng(1)
    steps = 24
    requests = (random.uniform(0, 4000, (steps, house.zones)) * (random.random((steps, house.zones)) > 0.4)).round()
    requests[0] = 0
    outdoors = random.uniform(268, 283, steps).round(2)
    temperatures = []
    energy = 0.0
    with RunningBuilding(house, STEP) as plant:
        for request, outdoor in zip(requests, outdoors, strict=True):
            plant.sense(outdoor, 0.0)
            energy += plant.advance(request)[0]
            temperatures.append(plant.sense(outdoor, 0.0)[0])
    reference = simulate(
        ModelicaSource(MODELS, f"Events.{name}"), tmp_path, {"TOut": outdoors, "QReq_flow": requests}, STEP
    )
    assert np.array(temperatures) == approx(reference.filter(like="TZon").filter(regex="^TZon").to_numpy(), abs=1e-3)
    assert energy == approx(reference["EEle"].iloc[-1], rel=1e-4)


def test_a_delay_does_not_depend_on_the_start_time():
    ends = []
    for start in (0.0, 360 * DAY):
        with RunningBuilding(built("Delays"), STEP, start) as plant:
            ends.append(drive(plant, [[3000] * 3, [0] * 3, [1000] * 3])[0])
    assert ends[1] == approx(ends[0], abs=1e-3)


@pytest.mark.parametrize("limit", [np.inf, 900])
@pytest.mark.parametrize("reported", [None, False], ids=["heat reported", "heat not reported"])
@pytest.mark.slow
def test_no_trial_starts_the_compressor(reported, limit):
    with RunningBuilding(built("Valve", fraction="u", delivered_heat=reported), STEP) as plant:
        _, energy, _ = drive(plant, [[0], [400], [400], [0]], limit)
        assert (energy.tolist(), value(plant, "starts")) == ([0, 0, 0, 0], 0)


def test_a_compressor_with_a_minimum_run_time_gives_the_heat_asked_for_with_one_start():
    requests = [[3000], [2000], [7900], [2100], [0], [0]]
    with RunningBuilding(built("Valve", fraction="u"), STEP) as plant:
        _, energy, _ = drive(plant, requests)
        assert value(plant, "starts") == 1
    assert 3 * energy / STEP == approx(np.ravel(requests), abs=25)


@pytest.mark.parametrize("interface", ["model-exchange", "co-simulation"])
@pytest.mark.usefixtures("each_solver")
def test_a_strict_relation_is_false_again_at_exactly_zero(interface):
    with RunningBuilding(built("Valve", fraction="u", interface=interface), STEP) as plant:
        drive(plant, [[0], [4000], [0], [0]])
        assert value(plant, "pumpTime") == approx(STEP, abs=0.01)


@pytest.mark.parametrize("interface", ["model-exchange", "co-simulation"])
@pytest.mark.slow
def test_memory_stays_flat(interface):
    """Left alone, the FMU keeps 4 kB for each evaluation of its equations."""
    with RunningBuilding(built("ArrayArguments", interface=interface), STEP, duration=30 * DAY) as plant:
        drive(plant, [[1000], [0]] * 50)
        before = psutil.Process().memory_info().rss
        drive(plant, [[1000], [0]] * 1300)
        assert psutil.Process().memory_info().rss - before < 5e6
        assert plant.sense(COLD, 0.0)[0] == approx(COLD + 500 / 105, abs=0.3)
