"""A building that fails at the start of every run is reported once, and no other run is skipped with it."""

import pytest

import harness
from harness.study.results import failure_messages
from tests.plant import rooms
from tests.support import cli, scenario_file, write

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def outcomes(results):
    return {run["id"]: "skipped" if run["skipped"] else run["status"] for run in results.record["runs"]}


@pytest.mark.slow
def test_the_rest_is_skipped_and_resume_tries_it_again(workshop, tmp_path):
    text = f"""
        [buildings.b]
        fmu = "{workshop.fmu()}"
        parameters = {{ faultTime = 0 }}
        [sweep.values]
        "buildings.b.parameters.fault" = [{rooms.STEP_ERROR}, 0]
        """
    chosen = [word for name in ("hysteresis", "pc", "psc", "pc-basic") for word in ("--controller", name)]
    options = "--days", 1, "--comfort", "base", *chosen, "--jobs", 1, "--out", tmp_path / "out"
    done = cli("run", scenario_file(tmp_path, text), *options)
    assert done.returncode == 1 and done.stderr.count("error: ") == 1
    assert "the pipe burst" in done.stderr and "2 of these runs were skipped" in done.stderr
    results = harness.Results(tmp_path / "out")
    assert list(outcomes(results).values()) == ["failed"] * 2 + ["skipped"] * 2 + ["done"] * 4
    assert len(results.failures) == 4 and len(set(results.failures.values())) == 1
    assert "2 of these runs were skipped" in (tmp_path / "out" / "report.html").read_text()
    again = cli("run", tmp_path / "study.toml", *options, "--resume", "--no-report")
    assert "4 of 8 runs are done" in again.stderr and "Running: 4/4" in again.stderr


@pytest.mark.slow
def test_mpcs_experiment_and_a_broken_controller_do_not_hide_the_buildings_fault(workshop, tmp_path):
    text = f'[buildings.b]\nfmu = "{workshop.fmu(root={"guid": "wrong"})}"'
    broken = f"{write(tmp_path, 'c.py', 'class Broken: raise ValueError')}:Broken"
    controllers = [broken, "mpc", "hysteresis", "pc", "psc"]
    scenario = harness.load(scenario_file(tmp_path, text), days=1, comfort="base", controllers=controllers)
    results = harness.run(scenario, jobs=1)
    assert list(outcomes(results).values()) == ["failed", "skipped", "failed", "failed", "skipped"]
    assert ["refused to be instantiated" in message for message in failure_messages(results)] == [False, True]


@pytest.mark.parametrize("fatal", [0, pytest.param(2000, marks=pytest.mark.slow)])
@pytest.mark.slow
def test_a_request_that_breaks_the_building_is_the_controllers_fault(tmp_path, fatal):
    model = f"""
        model Room
          input Real TOut(unit="K"), QReq_flow[1](each unit="W");
          output Real TZon[1](each unit="K", each start=293.15, each fixed=true);
          output Real PEle(unit="W") = QReq_flow[1]/3, QMax_flow(unit="W") = 3000;
        equation
          assert(time < 450 or abs(QReq_flow[1] - {fatal}) > 1, "the pump cannot do that");
          1e7*der(TZon[1]) = 50*(TOut - TZon[1]) + QReq_flow[1];
        end Room;
        """

    class Steady:
        def __init__(self, watts):
            self.watts = watts

        def decide(self, observation):
            return [self.watts]

    controllers = {"a": Steady(fatal), "b": Steady(fatal), "c": Steady(fatal), "d": Steady(500)}
    room = write(tmp_path, "Room.mo", model)
    results = harness.run(harness.load(buildings=room, comfort="base", days=1, controllers=controllers), jobs=1)
    assert list(outcomes(results).values()) == ["failed"] * 3 + ["done"]
