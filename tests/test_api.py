"""The Python functions, in a script and in a notebook."""

import base64
import io
import json
import re
import shutil
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import harness
from harness.validation import conformance
from tests.conftest import ROOT
from tests.plant.conftest import workshop
from tests.plant.rooms import CRASHES
from tests.support import figures_of, scenario_file

__all__ = ["workshop"]
ONE_DAY = {"buildings": "high", "comfort": "base", "days": 1}
TIME = pd.date_range("2024-01-08", periods=48, freq="h", tz="Europe/Berlin")
WEATHER = pd.DataFrame({"temp_air": 2.0, "ghi": 100.0 * (abs(TIME.hour - 12) < 3), "household_w": 500.0}, index=TIME)
NAME = "<b>$a$"


def from_frames(price=250.0):
    prices = pd.Series(price, TIME, name="price [EUR/MWh]")
    controllers = {NAME: "hysteresis"}
    return harness.load(weather=WEATHER, prices=prices, controllers=controllers, set={"site.household": {}}, **ONE_DAY)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return harness.run(from_frames(), out=tmp_path_factory.mktemp("frames") / "out", jobs=1, report=False)


@pytest.fixture
def rooms(tmp_path, workshop):
    fmu = workshop.fmu()

    def study(fault=0):
        faulty = f"parameters = {{ fault = {fault}, faultTime = 7200 }}\n" if fault else ""
        text = "[comfort.always]\ndefault = 'II'\n[controllers.hysteresis]\n[period]\nstep = '1h'\ndays = 3\n"
        return scenario_file(tmp_path, f"[buildings.rooms]\nfmu = '{fmu}'\n{faulty}{text}")

    return study


def test_a_study_from_dataframes_bills_their_prices_and_load(results):
    (row,) = results.summary.itertuples()
    assert row.cost_per_week == pytest.approx(7 * 0.25 * (row.energy_kwh + 0.5 * 24))
    assert "DataFrame `prices`: plain table" in results.record["data"][0]["summary"]
    assert list(results.record["sha256"]) == ["inputs/prices.dataframe.csv", "inputs/weather.dataframe.csv"]


@pytest.mark.slow
def test_a_moved_folder_is_resumed_and_repeated_without_the_dataframes(results, tmp_path):
    moved = shutil.copytree(results.folder, tmp_path / "moved")
    options = {"out": moved, "jobs": 1, "report": False}
    for scenario in (from_frames(), moved / "run.json"):
        assert harness.run(scenario, resume=True, **options).kpis.equals(results.kpis)  # a new run's timing differs
    with pytest.raises(harness.InputError, match="DataFrame `prices` has changed"):
        harness.run(from_frames(251.0), resume=True, **options)
    assert figures_of(harness.run(moved / "run.json", **options)).equals(figures_of(results))
    assert len(list((moved / "inputs").iterdir())) == 2


def test_results_show_their_table_with_names_as_text(results):
    html = results._repr_html_()
    cost = f"{results.summary.cost_per_week[0]:.2f}"
    assert "&lt;b&gt;" in html and "<b>" not in html and "$a$" not in html and f">{cost}</td>" in html
    assert ["high", "base", NAME, cost] in [line.split()[:4] for line in repr(results).splitlines()]


def test_printed_results_repeat_a_doubt_about_the_data():
    night_sun = WEATHER.set_axis(TIME + pd.Timedelta("9h"))
    scenario = harness.load(weather=night_sun, controllers="hysteresis", set={"tariff.price": 0.3}, **ONE_DAY)
    assert "Warning: the sun is highest" in repr(harness.run(scenario, jobs=1))


def test_build_writes_only_where_it_is_asked_to(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (cached,) = harness.build(harness.load(buildings="high"))
    assert "modelDescription.xml" in zipfile.ZipFile(cached).namelist() and not list(tmp_path.iterdir())
    (copy,) = harness.build(harness.load(buildings="high"), out=tmp_path / "fmus")
    assert copy.parent == tmp_path / "fmus" and copy.read_bytes() == cached.read_bytes()
    assert capfd.readouterr() == ("", "")


@pytest.mark.slow
def test_validate_tells_passed_from_failed_and_not_applicable(rooms, tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    sound = harness.validate(rooms(), days=1, jobs=1)
    physics = sound.passed[sound.id != conformance.DESCRIPTION.id]  # the hand-made description breaks the schema
    assert physics.all() and physics.isna().any() and "1 day" in sound.attrs["notes"][0]
    assert [file.name for file in tmp_path.iterdir()] == ["study.toml"] and capfd.readouterr() == ("", "")
    broken = harness.validate(rooms(CRASHES), days=1, jobs=1, out="checks")
    written = json.loads((tmp_path / "checks" / "validation.json").read_text())["checks"]
    failed = list(broken.id[~broken.passed])
    assert conformance.RUNS.id in failed and failed == [each["id"] for each in written if each["verdict"] == "fail"]


@pytest.mark.parametrize("options", [{"days": 0}, {"days": 1.5}, {"tolerance": "1K"}])
def test_validate_refuses_wrong_options(options):
    with pytest.raises(harness.InputError, match=next(iter(options))):
        harness.validate(**options)


@pytest.mark.slow
def test_an_identified_model_is_saved_and_used(rooms, tmp_path, capfd):
    fit = harness.identify(study := rooms(), jobs=1)
    assert (fit.quality.error_16h_k < 0.01).all() and not fit.quality.poor.any()  # the rooms are linear
    assert capfd.readouterr() == ("", "")
    with pytest.raises(harness.InputError, match="left alone"):
        fit.save(study)
    with pytest.raises(harness.InputError, match="Did you mean 'rooms'"):
        fit.save(tmp_path / "model.json", "room")
    saved = {"buildings.rooms.identified": fit.save(tmp_path / "model.json")}
    (used,) = harness.run(harness.load(study, controllers="mpc", set=saved), jobs=1).record["models"]
    assert "model.json" in used["source"]
    np.testing.assert_allclose(used["zone_errors_k"], fit.quality.error_16h_k)
    with pytest.raises(harness.RunError, match="rooms: in the experiment"):
        harness.identify(rooms(CRASHES), jobs=1)


OWN_CONTROLLER = """
class Steady:
    def decide(self, observation):
        return [321.0] * 5

own = harness.run(harness.load(controllers=Steady, buildings="high", comfort="base", days=1), jobs=1)
assert not own.failures and "matplotlib.pyplot" not in __import__("sys").modules
own
"""


@pytest.mark.slow
def test_the_manual_s_example_runs_in_a_notebook(tmp_path, monkeypatch):
    nbclient = pytest.importorskip("nbclient")
    nbformat = pytest.importorskip("nbformat")
    from matplotlib.image import imread

    kernel = tmp_path / "kernels" / "this"
    kernel.mkdir(parents=True)
    argv = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    (kernel / "kernel.json").write_text(json.dumps({"argv": argv, "display_name": "this", "language": "python"}))
    for name in ("JUPYTER_PATH", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"):
        monkeypatch.setenv(name, str(tmp_path))
    study, reading = re.findall(r"(?s)```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text())[:2]
    cells = map(nbformat.v4.new_code_cell, [study, reading + 'results.figures["kpis"]', OWN_CONTROLLER])
    notebook = nbformat.v4.new_notebook(cells=list(cells))
    shown = []

    class Client(nbclient.NotebookClient):
        def process_message(self, msg, *cell):
            shown.append(msg["content"].get("data", {}).get("text/html", "") if "display" in msg["msg_type"] else "")
            return super().process_message(msg, *cell)

    Client(notebook, kernel_name="this", timeout=300).execute(cwd=str(tmp_path))
    ran, drawn, own = (cell.outputs for cell in notebook.cells)
    assert any("<progress" in html and "Running: 2/2" in html for html in shown)
    assert "<progress" not in ran[0].data["text/html"] and "DataFrame `weather`" in ran[0].data["text/html"]
    assert imread(io.BytesIO(base64.b64decode(drawn[-1].data["image/png"]))).std() > 0
    assert ">Steady</td>" in own[-1].data["text/html"]
