"""A results folder holds no path of its machine, works after a move, and still opens in its earlier form."""

import hashlib
import json
import shutil
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import harness
from harness import buildings
from harness.report.publish import write_report
from harness.scenario.portable import PortablePaths
from harness.study.output_folder import JOURNAL
from harness.system import files
from tests.conftest import ROOT
from tests.support import cli, figures_of, write

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
RELEASED = Path(__file__).parent / "release_0_1_0"
"""A project, and in `written` what release 0.1.0 made of it, with its folder renamed to `AUTHOR`."""
AUTHOR = "/home/author/project"
STEADY_KWH = 5 * 600 * 24 / 1000


@pytest.fixture
def project(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "my project")


@pytest.mark.slow
def test_a_moved_project_is_repeated_and_resumed(project, tmp_path):
    shutil.copy(project / "data.csv", project / "other.csv")
    with (project / "study.toml").open("a") as file:
        file.write(f'[sweep.values]\n"data.file" = ["data.csv", "{project}/other.csv"]\n')
        file.write('[[overrides]]\ncontroller = "steady"\nset = { "tariff.tax" = 0 }\n')
    assert cli("run", "study.toml", "--set", "controllers.steady.kind=steady.py:Steady", cwd=project).returncode == 1
    before = figures_of(harness.Results(project / "results" / "study"))
    for file in filter(Path.is_file, (project / "results").rglob("*")):
        for folder in (tmp_path, ROOT, sys.prefix, sys.base_prefix):
            assert str(folder).encode() not in file.read_bytes(), file

    (tmp_path / "deeper").mkdir()
    results = project.rename(tmp_path / "deeper" / "moved") / "results" / "study"
    file = results.parents[1] / "study.toml"
    file.write_text(file.read_text().replace(str(project), str(file.parent)))  # the one absolute path that was typed
    assert '"../../steady.py", line 11' in (results / "logs" / "high-base-broken-1.log").read_text()
    for scenario in (["study.toml", "--set", "controllers.steady.kind=steady.py:Steady"], ["results/study/run.json"]):
        assert "4 of 6 runs are done" in cli("run", *scenario, "--resume", "--no-report", cwd=results.parents[1]).stderr
    assert figures_of(harness.run(results / "run.json", out=results.with_name("again"), report=False)).equals(before)


@pytest.mark.slow
def test_a_results_folder_that_moved_alone_is_resumed(project, tmp_path):
    harness.run(project / "study.toml", out=project / "out", report=False)
    moved = (project / "out").rename(tmp_path / "elsewhere")
    assert (
        "2 of 3 runs are done" in cli("run", project / "study.toml", "--out", moved, "--resume", "--no-report").stderr
    )


@pytest.mark.slow
def test_resume_tells_apart_two_files_of_one_name_in_a_controllers_options(project):
    def attempt(folder):
        (project / folder).mkdir()
        changes = {"controllers.broken.options.weights": write(project / folder, "weights.csv", folder)}
        scenario = harness.load(project / "study.toml", controllers="hysteresis", set=changes)
        harness.run(scenario, out=project / "out", resume=True, report=False)

    attempt("a")
    with pytest.raises(harness.InputError, match="the scenario has changed"):
        attempt("b")


@pytest.mark.slow
def test_a_bundled_scenario_with_a_file_of_ones_own(project, tmp_path):
    choices = {"data": project / "data.csv", "buildings": "low", "comfort": "base", "controllers": "cheap-hours"}
    results = harness.run(harness.load("own-controller", **choices), out=project / "out", report=False)
    scenario = results.record["scenario"]
    before = figures_of(results)
    assert scenario["controllers"]["cheap-hours"]["kind"] == "bundled:scenarios/controllers/cheap_hours.py:CheapHours"
    assert scenario["data"]["file"]["file"] == "../data.csv"
    assert figures_of(harness.run(project.rename(tmp_path / "moved") / "out" / "run.json")).equals(before)


def test_the_cache_and_the_home_folder_are_those_of_whoever_reads(tmp_path, monkeypatch):
    def paths_of(user):
        monkeypatch.setenv("HOME", str(tmp_path / user))
        monkeypatch.setenv("HARNESS_CACHE", str(tmp_path / user / "cache"))
        return PortablePaths(tmp_path / "out")

    stored = [paths_of("ann").store(tmp_path / "ann" / name) for name in ("cache/data/a.csv", "b.csv")]
    assert stored == ["cache:data/a.csv", "~/b.csv"]
    assert list(map(paths_of("bob").restore, stored)) == [f"{tmp_path}/bob/cache/data/a.csv", f"{tmp_path}/bob/b.csv"]


def test_links_to_the_results_and_to_the_data(tmp_path):
    for folder in ("project", "scratch/deep/out", "store"):
        (tmp_path / folder).mkdir(parents=True)
    (tmp_path / "project" / "out").symlink_to(tmp_path / "scratch/deep/out")
    (tmp_path / "project" / "data").symlink_to(tmp_path / "store")
    stored = PortablePaths(tmp_path / "project" / "out").store(write(tmp_path / "project" / "data", "d.csv", "mine"))
    assert stored == "../../../project/data/d.csv" and (tmp_path / "project" / "out" / stored).read_text() == "mine"


_NAMES = st.lists(st.sampled_from(["a", "b c", "~", "~x", "cache:", "bundled:scenarios", "Büro"]), max_size=3)


@given(_NAMES, _NAMES)
def test_any_path_in_a_project_moves_with_it(results, file):
    stored = PortablePaths(Path("/no/such/project", *results)).store(Path("/no/such/project", *file))
    assert PortablePaths(Path("/moved", *results)).restore(stored) == str(Path("/moved", *file))


def test_only_whole_folder_names_are_rewritten_in_a_text():
    filtered = PortablePaths(Path("/no/project/out")).text_filter(["/no/project/c.py"])
    text = "see '/no/project/c.py', /no/project2/c.py and /no/project. 1/no/project is at http://x.org/no/project"
    assert filtered(text) == "see '../c.py', ../../project2/c.py and ... 1/no/project is at http://x.org/no/project"


def test_the_earlier_form_opens_and_its_report_hides_the_authors_folders(project):
    results = harness.Results(project / "written")
    assert results.summary.heat_kwh.tolist() == [0, STEADY_KWH] and len(results.series("high-base-steady")) == 8
    assert f"{AUTHOR}/steady.py" in results.failures["high-base-broken"]
    page = write_report(results).read_text()
    assert "(steady.py, line 11)" in page and "/home" not in page and "author/" not in page


def as_if_written_here(project):
    """Puts this folder and this machine's FMU into the record and the journal, as release 0.1.0 would have."""
    record = project / "written" / "run.json"
    journal = project / "written" / JOURNAL
    entries = [json.loads(line) for line in journal.read_text().replace(AUTHOR, str(project)).splitlines()]
    record.write_text(record.read_text().replace(AUTHOR, str(project)))
    # Keys that later releases add to a scenario are spelt out too. A real upgrade is refused by its release number.
    settings = harness.load(record).settings
    scenario = settings.document(whole=True)
    del scenario["description"], scenario["study"]["time_limit"]
    for table in (*scenario["buildings"].values(), *scenario["comfort"].values()):
        del table["description"]
    entries[0]["study"] |= {
        "the scenario": hashlib.sha256(json.dumps(scenario, sort_keys=True).encode()).hexdigest(),
        "an FMU": [buildings.export(settings.buildings["high"]).sha256],
        "the program's release": harness.__version__,
    }
    entries.append({"file": "run.json", "sha256": files.sha256(record)})
    journal.write_text("".join(json.dumps(entry) + "\n" for entry in entries))
    return record


@pytest.mark.slow
def test_the_earlier_form_is_repeated_and_resumed(project):
    record = as_if_written_here(project)
    assert harness.run(record).summary.heat_kwh.tolist() == pytest.approx([0, STEADY_KWH])
    said = cli("run", "study.toml", "--out", "written", "--resume", "--no-report", cwd=project).stderr
    assert "1 of 3 runs are done" in said and "'steady' may have changed" in said
    assert str(project) not in record.read_text()
