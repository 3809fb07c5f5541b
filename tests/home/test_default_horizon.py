"""The horizon that `mpc` takes by default, and resuming a study that was recorded with another default."""

import hashlib
import json

import pytest

import harness
from harness.control.forecast import Forecaster
from harness.study.output_folder import JOURNAL
from harness.system import files
from tests.home.homes import job_of
from tests.support import write

HOME = "[buildings.house.home]\n"
OFFICE = '[study]\nbuildings = "low"\ncomfort = "base"\n'
PV = "[site]\nlatitude = 49\nlongitude = 8.4\n[site.pv]\nkwp = 8\n"


def scenario_file(folder, tables, mpc="", step="2h"):
    period = f'[period]\ndays = 1\nstep = "{step}"\n'
    return write(
        folder, "study.toml", f"format = 1\n{period}{tables}[controllers.hysteresis]\n[controllers.mpc]\n{mpc}"
    )


@pytest.mark.parametrize(
    ("tables", "mpc", "hours"),
    [(OFFICE, "", 16), (HOME, "", 24), (HOME + PV, "", 36), (HOME + PV, 'horizon = "16h"', 16)],
)
def test_how_far_mpc_looks(tmp_path, monkeypatch, tables, mpc, hours):
    asked = []
    ahead = Forecaster.ahead
    monkeypatch.setattr(
        Forecaster, "ahead", lambda self, index, steps: asked.append(steps) or ahead(self, index, steps)
    )

    job_of(scenario=scenario_file(tmp_path, tables, mpc), buildings=(), controllers="mpc").simulate([0, 0])
    assert max(asked) == hours // 2 + 1  # the band at the horizon's end is in one more row


def as_release_0_1_0_wrote(folder, fmus):
    """Takes the later keys out of the record, fixes the former defaults, and puts that digest into the journal."""
    record = json.loads((folder / "run.json").read_text())
    scenario = record["scenario"]
    scenario["controllers"]["mpc"]["horizon"] = "16h"
    del scenario["site"]["import_limit_kw"]
    if pv := scenario["site"]["pv"]:
        del pv["faces"], pv["inverter_kw"], pv["curtail"]
        pv["losses"] = 0.14
    (folder / "run.json").write_text(json.dumps(record))

    del scenario["description"], scenario["study"]["time_limit"]
    for table in (*scenario["buildings"].values(), *scenario["comfort"].values()):
        del table["description"]
    entries = [json.loads(line) for line in (folder / JOURNAL).read_text().splitlines()]
    entries[0]["study"]["the scenario"] = hashlib.sha256(json.dumps(scenario, sort_keys=True).encode()).hexdigest()
    if fmus:
        entries[0]["study"]["an FMU"] = fmus
    entries.append({"file": "run.json", "sha256": files.sha256(folder / "run.json")})
    (folder / JOURNAL).write_text("".join(json.dumps(entry) + "\n" for entry in entries))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tables", "step", "fmus", "repeated"),
    [
        (OFFICE, "15min", None, []),
        (OFFICE, "15min", ["that release's export"], ["hysteresis", "mpc"]),
        (OFFICE, "2h", None, ["mpc"]),
        (HOME + PV, "15min", None, ["hysteresis", "mpc"]),
    ],
)
def test_an_earlier_study_resumes_and_repeats_the_runs_that_may_differ(tmp_path, tables, step, fmus, repeated):
    file = scenario_file(tmp_path, tables, step=step)
    out = tmp_path / "out"

    def run(resume, **changes):
        scenario = harness.load(file, set={"study.compiler": "embedded"} | changes)
        harness.run(scenario, out=out, resume=resume, report=False, jobs=1)
        return {each.stem.rpartition("-")[2]: each.stat().st_mtime_ns for each in (out / "series").iterdir()}

    before = run(resume=False)
    as_release_0_1_0_wrote(out, fmus)
    with pytest.raises(harness.InputError, match="the scenario has changed"):
        run(resume=True, **{"site.import_limit_kw": 9})

    after = run(resume=True)
    assert [name for name in sorted(after) if after[name] != before[name]] == repeated
