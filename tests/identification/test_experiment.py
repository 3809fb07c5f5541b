import numpy as np
import pytest

from harness import buildings
from harness.core.errors import RunError
from harness.identification.experiment import ExperimentDesign, run_experiment
from harness.identification.task import IdentificationTask
from harness.scenario.building import BuildingSettings
from tests.identification.truth import KELVIN, warming
from tests.plant import rooms as c

HOURLY = 3600


def identified(fmu, design=None, **keys):
    return IdentificationTask(c.building(fmu, **keys), design or ExperimentDesign(HOURLY)).execute([0, 0])


def true_warming(hours):
    return np.diag(c.exact(c.COLD, 1000, seconds=3600 * hours) - c.COLD)


@pytest.mark.parametrize("capacity", [5e5, 2e6, 5e7], ids=["light", "medium", "heavy"])
def test_the_rooms_stay_at_sensible_temperatures_and_still_move(rooms, capacity):
    building = c.building(rooms, parameters={"C": capacity})
    celsius = run_experiment(building, ExperimentDesign(900), 0.0, None, {}, [0, 0]).temperature - KELVIN
    assert celsius.min() > 14 and celsius.max() < 30
    assert celsius.std(axis=0).min() > 0.5


def test_heating_and_cooling(rooms):
    model = identified(rooms, ExperimentDesign(HOURLY, cools=True), cooling_capacity=3000).model
    assert warming(model.dynamics, 16) == pytest.approx(true_warming(16), rel=0.01, abs=0.01)
    assert model.heating.cop(c.COLD + 10) == pytest.approx(c.COP + 0.5, rel=0.005)
    assert model.heating.capacity(c.COLD - 10) == pytest.approx(c.CAPACITY - 500, rel=1e-6)
    assert model.cooling.capacity(c.COLD + 30) == pytest.approx(3000, rel=1e-6)
    assert model.least_modulation == 0 and model.zone_limit is None


def test_a_room_that_is_always_warm_is_still_tried(rooms):
    """So well insulated that the sun alone keeps it above every target."""
    found = identified(rooms, parameters={"R": 0.2, "T_start": KELVIN + 28})
    assert np.diag(warming(found.model.dynamics, 1)) == pytest.approx([1.8, 1.2], rel=0.01)


def test_a_building_too_hot_to_heat_is_told_so(rooms):
    with pytest.raises(RunError, match="took no heat"):
        identified(rooms, parameters={"R": 5, "T_start": KELVIN + 50})


@pytest.mark.slow
def test_a_least_modulation_that_the_building_does_not_state(rooms):
    found = identified(rooms, parameters={"least": 0.3})
    assert 0.3 <= found.model.least_modulation < 0.303
    assert found.quality.error < 0.01


def test_heat_that_is_reported_late_leaves_the_model_on_requests(rooms):
    found = identified(rooms, parameters={"heatLag": 7200})
    assert found.model.by_request and found.quality.error < 0.02
    assert np.diag(warming(found.model.dynamics, 1)) / np.diag(true_warming(1)) == pytest.approx(0.21, abs=0.02)


@pytest.mark.parametrize("reported", [{}, {"delivered_heat": False}], ids=["metered", "unmetered"])
@pytest.mark.slow
def test_an_emitters_limit_under_a_heating_curve(tmp_path, reported):
    (tmp_path / "Room.mo").write_text(
        """model Room
          input Real TOut(unit="K", start=278);
          input Real QReq_flow(unit="W", start=0);
          output Real TZon(unit="K", start=294, fixed=true);
          output Real QHea_flow(unit="W") = min(QReq_flow, 1500 - 40*(TOut - 273.15));
          output Real PEle(unit="W") = QHea_flow/3;
          output Real EEle(unit="J", start=0, fixed=true, nominal=1e6);
        equation
          der(EEle) = PEle;
          3e6*der(TZon) = QHea_flow + 40*(TOut - TZon);
        end Room;"""
    )
    settings = BuildingSettings(file=tmp_path / "Room.mo", capacity=8000, **reported)
    building = buildings.prepare("room", settings, buildings.export(settings))
    model = IdentificationTask(building, ExperimentDesign(HOURLY)).execute([0, 0]).model
    limits = model.zone_limit * model.heating.emitter_share(KELVIN + np.array([-10, 0, 10]))
    assert limits == pytest.approx([1900, 1500, 1100], rel=0.05)
