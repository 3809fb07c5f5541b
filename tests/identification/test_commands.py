"""Identification as `run` and `identify` use it."""

import json

import pytest

import harness
from harness.core.errors import InputError
from harness.study.runner import run_study
from harness.system.progress import Progress
from tests.plant.rooms import CRASHES
from tests.support import cli, scenario_file

DAY_AND_NIGHT = '[comfort.always]\ndefault = "II"\n[controllers.mpc]\n[period]\nstep = "1h"\ndays = 3\n'


class Listener(Progress):
    def __init__(self):
        self.lines = []

    def say(self, line):
        self.lines += [line] if "MPC's model" in line else []


@pytest.fixture
def study(tmp_path, rooms, monkeypatch):
    monkeypatch.setenv("HARNESS_CACHE", str(tmp_path / "cache"))
    return scenario_file(tmp_path, f"[buildings.rooms]\nfmu = '{rooms}'\nparameters.T_start = 296\n{DAY_AND_NIGHT}")


def run(study, **changes):
    listener = Listener()
    return run_study(harness.load(study, set=changes), None, listener, jobs=1), listener.lines


@pytest.mark.slow
def test_run_identifies_once_and_again_when_the_building_changes(study, tmp_path):
    first, said = run(study)
    again, said_again = run(study)
    assert [("from the cache" in line) for line in said + said_again] == [False, True]
    assert again.summary.cost_per_week[0] == first.summary.cost_per_week[0]
    assert first.summary.discomfort_k[0] < 0.005
    (fit,) = first.record["models"]
    assert fit["building"] == "rooms" and fit["error_k"] < 0.01 and not fit["poor"]
    assert "from the cache" not in run(study, **{"buildings.rooms.parameters.R": 0.03})[1][0]
    assert len(list((tmp_path / "cache" / "models").iterdir())) == 2


@pytest.mark.slow
def test_a_saved_model_holds_the_band_of_a_leakier_building_without_offset(study, tmp_path):
    done = cli("identify", study, "--out", tmp_path / "model.json")
    assert done.returncode == 0 and "16-hour prediction error: 0.00" in done.stdout
    assert "FMU of" in done.stderr and "Data:" not in done.stderr and "Period:" not in done.stderr
    changes = {"buildings.rooms.identified": str(tmp_path / "model.json"), "tariff.price": 0.3}
    results, said = run(study, **changes, **{"buildings.rooms.parameters.R": 0.014, "period.days": 7})
    series = results.series("rooms-always-mpc")[48:]
    assert not said and "saved in model.json" in results.record["models"][0]["source"]
    # 21 W/K more than the model knows, over 15 K or more, would leave the room 0.5 K short after every hour.
    assert (series.lower_1_c - series.temperature_1_c).clip(lower=0).mean() < 0.02
    with pytest.raises(InputError, match="the model has 2 zones, and the building 5"):
        harness.run(harness.load(controllers="mpc", days=1, set={"buildings.high.identified": tmp_path / "model.json"}))


@pytest.mark.slow
def test_a_poor_fit_warns_in_the_terminal_and_the_report(study, tmp_path):
    done = cli("run", study, "--set", "sensor.noise=1", "--out", tmp_path / "out", "--days", 1)
    assert done.returncode == 0 and "MPC's model of 'rooms' is a poor fit" in done.stderr
    assert json.loads((tmp_path / "out" / "run.json").read_text())["models"][0]["poor"]
    assert "is a poor fit" in (tmp_path / "out" / "report.html").read_text()


@pytest.mark.slow
def test_an_fmu_that_crashes_in_the_experiment_fails_only_its_own_mpc(study, rooms):
    """It crashes on its fifth day, which only the experiment reaches."""
    brittle = {"fmu": str(rooms), "parameters": {"fault": CRASHES, "faultTime": 4 * 86400}}
    results, _ = run(study, **{"buildings.brittle": brittle, "controllers.psc": {}})
    assert list(results.failures) == ["brittle-always-mpc"] and len(results.summary) == 3
    assert "in the experiment that identifies MPC's model" in results.failures["brittle-always-mpc"]
    assert "crashed" in results.failures["brittle-always-mpc"]


def test_identify_leaves_other_files_alone(study):
    before = study.read_text()
    done = cli("identify", study, "--out", study)
    assert done.returncode == 2 and "not a saved model" in done.stderr and study.read_text() == before
