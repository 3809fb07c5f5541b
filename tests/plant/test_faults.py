"""An FMU that fails ends its own run, with the cause, and leaves nothing behind."""

import csv
import ctypes
import json
import os
import tempfile

import fmpy
import pytest

from harness.core.errors import RunError
from harness.fmi import archive
from harness.plant import RunningBuilding
from tests.plant import rooms
from tests.plant.rooms import COLD, STEP, building, drive
from tests.support import cli, scenario_file


@pytest.mark.parametrize(
    ("fault", "options", "message"),
    [
        (rooms.NAN_OUTPUT, {}, r"NaN for TZon\[2\] at 1800 s"),
        (rooms.NAN_OUTPUT, {"version": 3}, r"NaN for TZon\[2\] at 1800 s"),
        (rooms.STEP_ERROR, {}, "fmi2DoStep returned 'error' at 1800 s. It said: the pipe burst at 1800"),
        (rooms.STEP_ERROR, {"version": 3}, "fmi3DoStep returned 'error' at 1800 s. It said: the pipe burst"),
        (rooms.ENDS, {"version": 3}, "ended the simulation"),
        (rooms.ENDS, {"exchange": True}, "ended the simulation at 1800 s"),
        (rooms.NAN_DERIVATIVE, {"exchange": True}, "NaN for a derivative after 1800 s"),
        (rooms.IGNORES_PARAMETER, {}, "ignored the parameter R = 0.03, and uses 0.02"),
    ],
)
@pytest.mark.usefixtures("each_solver")
def test_a_fault_is_named_and_the_instance_freed(workshop, fault, options, message):
    house = building(workshop.fmu(**options), parameters={"fault": fault, "faultTime": 1800, "R": 0.03, "silent": 1})
    (binary,) = archive.unpacked(house.fmu, house.sha256).glob(f"binaries/*/rooms{fmpy.sharedLibraryExtension}")
    alive = ctypes.c_int.in_dll(ctypes.CDLL(str(binary)), "alive")
    with pytest.raises(RunError, match=message), RunningBuilding(house, STEP) as plant:
        assert alive.value == 1
        drive(plant, [[500, 500]] * 4)
    assert alive.value == 0


@pytest.mark.usefixtures("each_solver")
def test_a_switch_that_chatters(workshop, monkeypatch):
    monkeypatch.setattr("harness.fmi.model_exchange._MAX_EVENTS", 50)
    fmu = workshop.fmu({"control": {"name": "TSet"}, "cooler": {"name": "QReq_flow"}}, exchange=True)
    house = building(fmu, inputs={"TSet": 293.15}, parameters={"law": rooms.HYSTERESIS, "fault": rooms.CHATTERS})
    with RunningBuilding(house, STEP) as plant, pytest.raises(RunError, match="events in one step"):
        drive(plant, [[0, 0]])


def test_temperatures_in_another_unit_than_the_mapping_says(workshop):
    house = building(workshop.fmu({"TZon": {}}), parameters=rooms.CELSIUS)
    with RunningBuilding(house, STEP) as plant, pytest.raises(RunError, match=r"TZon\[1\] starts at 20 K"):
        plant.sense(COLD, 0.0)


def test_an_fmu_that_allows_one_instance_gets_a_copy_that_is_removed(workshop, tmp_path, monkeypatch):
    house = building(workshop.fmu(offer={"canBeInstantiatedOnlyOncePerProcess": "true"}, root={"guid": "wrong"}))
    sound = building(workshop.fmu(offer={"canBeInstantiatedOnlyOncePerProcess": "true"}))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with RunningBuilding(sound, STEP), RunningBuilding(sound, STEP):
        assert len(list(tmp_path.iterdir())) == 2
    with pytest.raises(RunError, match="refused to be instantiated"):
        RunningBuilding(house, STEP)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_crash_a_hang_and_nan_fail_their_own_runs_alone(workshop, tmp_path):
    faults = {"crash": rooms.CRASHES, "hang": rooms.HANGS, "nan": rooms.NAN_OUTPUT, "sound": 0}
    table = '[buildings.{}]\nfmu = "{}"\nparameters = {{ fault = {}, faultTime = 4500 }}\n'
    text = "".join(table.format(name, workshop.fmu(), fault) for name, fault in faults.items())
    scenario = scenario_file(tmp_path, text)
    out = tmp_path / "out"
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    options = ["--days", 1, "--comfort", "base", "--controller", "hysteresis", "--jobs", 1, "--no-report", "--out", out]
    done = cli("run", scenario, *options, "--set", "study.time_limit=3s", env=os.environ | {"TMPDIR": str(scratch)})
    assert done.returncode == 1, done.stderr
    runs = {run["building"]: run for run in json.loads((out / "run.json").read_text())["runs"]}
    for name, step, cause in (("crash", 5, "crashed"), ("hang", 5, "hung"), ("nan", 5, "NaN for TZon[2]")):
        assert f"step {step} " in runs[name]["error"] and cause in runs[name]["error"]
        assert cause in done.stderr
    assert "the ceiling is cracking" in (out / runs["crash"]["log"]).read_text()
    assert [row["building"] for row in csv.DictReader((out / "kpis.csv").read_text().splitlines())] == ["sound"]
    assert not list(scratch.iterdir())
