"""`validate` as a user starts it."""

import json

import pytest

from harness.core.errors import InputError
from harness.scenario.loading import load
from harness.scenario.runs import expand
from harness.system.progress import Progress
from harness.validation.runner import run_validation
from harness.validation.subjects import buildings_under_test
from tests.support import cli, write


@pytest.mark.slow
def test_the_authors_trajectory(shared, tmp_path):
    data = shared("paper/timeseries.csv")
    file = shared("paper/trajectories/mpc-base-high-week5.csv")
    options = "--building", "high", "--controller", "mpc", "--reference", file, "--days", 1
    done = cli("validate", "paper", "--data", data, *options, "--compiler", "embedded", cwd=tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    out = tmp_path / "results" / "paper-validation"
    checks = {each["id"]: each for each in json.loads((out / "validation.json").read_text())["checks"]}
    assert 0 < checks["reference.rmse"]["value"] < checks["reference.largest_error"]["value"] < 3e-3
    assert (out / "reference.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_a_failure_is_in_the_table_the_record_and_the_exit_code(house, tmp_path):
    fmu = house("meter_reads_high", "nonlinear").rename(tmp_path / "[red]дом.fmu")
    file = write(tmp_path, "$x$.csv", "time,Q1,Q2,Q3,TOut,HGloHor,T1\n0,0,0,0,20,0,20\n9000,0,0,0,20,0,20\n")
    done = cli("validate", "--building", fmu, "--days", 1, "--reference", file, "--out", tmp_path / "out", "--jobs", 1)
    assert done.returncode == 1
    assert "[red]дом" in done.stdout
    assert [line.split()[-7:-1] for line in done.stdout.splitlines() if "FAIL" in line] == [
        ["0.7", "%", "≤", "0.5", "%", "FAIL"]
    ]
    record = json.loads((tmp_path / "out" / "validation.json").read_text())
    assert (record["format"], record["passed"]) == (1, False)
    (failed,) = (each for each in record["checks"] if each["verdict"] == "fail")
    assert (failed["building"], failed["id"], failed["unit"]) == ("[red]дом", "energy.integral", "%")
    assert failed["value"] == pytest.approx(0.7, abs=0.01) and failed["limit"] == {"min": None, "max": 0.5}
    assert all(each["note"] in done.stdout for each in record["checks"])
    assert (tmp_path / "out" / "reference.png").is_file()

    unreadable = load(buildings=house(edit=lambda text: text[:-9]), days=1)
    assert not run_validation(unreadable, tmp_path / "out", Progress(), 1).passed
    assert not (tmp_path / "out" / "reference.png").exists()


@pytest.mark.slow
def test_a_users_file_is_not_replaced(tmp_path):
    write(tmp_path, "validation.json", "mine")
    with pytest.raises(InputError, match="not written by this program"):
        run_validation(load(), tmp_path, Progress(), 1)
    assert (tmp_path / "validation.json").read_text() == "mine"


@pytest.mark.slow
def test_a_reference_belongs_to_one_building(tmp_path):
    with pytest.raises(InputError, match="Choose with --building"):
        run_validation(
            load(days=1, set={"study.compiler": "embedded"}), tmp_path, Progress(), 1, reference=tmp_path / "any.csv"
        )


def test_a_building_that_controllers_get_in_different_forms_is_checked_in_each():
    labels = [subject.label for subject in buildings_under_test(expand(load("paper", buildings="high")))]
    assert labels == ["high (hysteresis, pc, psc)", "high (mpc)"]
