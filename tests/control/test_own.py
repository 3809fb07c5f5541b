"""Users' controllers: from a file, an object and an entry point, and every way in which they go wrong."""

import os

import numpy as np
import pytest

import harness
from tests.support import ONE_CASE, cli, write

CASE = {"buildings": "high", "comfort": "base", "days": 1}
STEADY = """
    class Steady:
        def __init__(self, watts=1000):
            self.watts = watts

        def decide(self, observation):
            return [self.watts] * len(observation.temperature)
    """


@pytest.mark.slow
def test_a_file_an_object_and_a_class_give_the_heat_they_ask_for(tmp_path):
    class Counting:
        calls = 0

        def decide(self, observation):
            self.calls += 1
            assert self.calls == observation.index + 1, "each run must get a fresh controller"
            return np.full(5, 1000)

    controllers = {"file": f"{write(tmp_path, 'c.py', STEADY)}:Steady", "object": Counting(), "class": Counting}
    scenario = harness.load(
        comfort="base", days=1, controllers=controllers, set={"controllers.file.options.watts": 800}
    )
    assert harness.run(scenario).summary.heat_kwh.tolist() == pytest.approx([96, 120, 120] * 2)


@pytest.mark.slow
def test_an_entry_point(tmp_path):
    write(tmp_path, "plugin.py", STEADY)
    (info := tmp_path / "plugin-1.dist-info").mkdir()
    write(info, "METADATA", "Name: plugin\nVersion: 1\n")
    write(info, "entry_points.txt", "[harness.controllers]\nsteady = plugin:Steady\n")
    options = "--days", 1, "--controller", "steady", "--no-report", "--out", tmp_path / "out"
    assert cli("run", *ONE_CASE, *options, env=os.environ | {"PYTHONPATH": str(tmp_path)}).returncode == 0
    assert harness.Results(tmp_path / "out").summary.heat_kwh.item() == pytest.approx(120)


@pytest.mark.slow
def test_each_fault_fails_its_own_run_with_one_message(tmp_path):
    faults = {
        "return [0, 0, float('nan'), 0, 0]": "at step 3 (2022-11-28 00:45), the controller returned NaN for zone 3",
        "return [1, 2]": "shape (2,). decide() must return a finite heat flow in W for each zone, 5 in all",
        "return None": "returned None",
        "return 1 / 0": "ZeroDivisionError: division by zero",
        "observation.lower[0] = 0": "read-only",
        "import os; os.abort()": "the process died",
    }
    source = "".join(
        f"class C{index}:\n def decide(self, observation):\n  if observation.index < 3: return [0] * 5\n  {fault}\n"
        for index, fault in enumerate(faults)
    )
    file = write(tmp_path, "c.py", source)
    chosen = [word for index in range(len(faults)) for word in ("--controller", f"{file}:C{index}")]
    done = cli("run", *ONE_CASE, "--days", 1, *chosen, "--controller", "pc", "--no-report", "--out", tmp_path / "out")
    assert done.returncode == 1 and done.stderr.count("error: ") == len(faults)
    assert all(words in done.stderr for words in faults.values()), done.stderr
    assert f"{file}, line 16" in done.stderr
    assert harness.Results(tmp_path / "out").summary.controller.tolist() == ["pc"]


@pytest.mark.parametrize(
    ("source", "words"),
    [("class Steady:\n  def", "line 2"), ("class Stedy: pass", "'Stedy'"), (None, "Check the path")],
)
def test_a_mistake_in_the_file_is_found_before_the_study_starts(tmp_path, source, words):
    if source:
        write(tmp_path, "c.py", source)
    with pytest.raises(harness.InputError, match=words):
        harness.run(harness.load(**CASE, controllers=f"{tmp_path / 'c.py'}:Steady"), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
