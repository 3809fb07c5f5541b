"""`run` and `validate` find the same implausible things in a model, and say them in the same words."""

import pytest

import harness
from harness.validation import suite
from tests.support import write

MODEL = """
model Leaky "It has an ideal heater, a rod that nobody bills, and a valve whose heat is not mapped"
  parameter Real gain(unit="W/K") = 3000;
  input Real TOut(unit="K", start=278.15);
  input Real valve(unit="1", min=0, max=1, start=0);
  output Real TZon(unit="K", start=294.15, fixed=true);
  output Real PRod(unit="W") = 1500*valve^2;
equation
  1e7*der(TZon) = 5000*valve + PRod + max(gain*(294.15 - TZon), 0) + 150*(TOut - TZon);
end Leaky;
"""
KEYS = {"fraction": "valve", "capacity": 5000, "cop": 3}


@pytest.mark.slow
def test_the_warnings_of_a_run_are_the_failures_of_validation(check, tmp_path, monkeypatch):
    monkeypatch.setattr(suite, "FAMILIES", [name for name in suite.FAMILIES if name.endswith(".plausibility")])
    model = write(tmp_path, "Leaky.mo", MODEL)
    failures = {name: note for name, (_, note) in check(model, KEYS).failures.items()}
    assert set(failures) == {"plausibility.free_heat", "plausibility.guessed_heat", "plausibility.unbilled"}
    assert "plausibility.free_heat" in check(model, KEYS | {"parameters.gain": 0}).having("pass")

    changes = {f"buildings.Leaky.{key}": value for key, value in KEYS.items()} | {"study.compiler": "embedded"}
    scenario = harness.load(buildings=model, controllers=["hysteresis", "pc"], comfort="base", days=1, set=changes)
    with pytest.warns(RuntimeWarning):
        results = harness.run(scenario, jobs=1)
    for run in results.record["runs"]:
        assert set(failures.values()) <= set(run["warnings"])
