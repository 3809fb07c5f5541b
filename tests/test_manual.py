"""The README and the tutorials are followed word for word, and the manual is complete."""

import re
import shutil
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import typer.main

import harness
from docs.tools import pages
from harness.cli.app import app
from tests.boptest import cottage
from tests.boptest.conftest import built_cottage, cottage_models  # noqa: F401
from tests.conftest import ROOT
from tests.export.running import NO_OMC

DOCS = ROOT / "docs"
HOURS = np.arange(14 * 24)
WEATHER = {
    "outdoor temperature (°C)": 3 - 4 * np.cos(2 * np.pi * HOURS / 24),
    "global irradiance (W/m²)": np.maximum(0, -200 * np.cos(2 * np.pi * HOURS / 24)),
}
PRICES = {"price (EUR/MWh)": 120 - 50 * np.cos(4 * np.pi * HOURS / 24)}
STAND_INS = {"--weather": WEATHER, "--prices": PRICES, "--data": WEATHER | PRICES}
"""The columns of the file that a reader would download for each option. Formats are told by content, not by name."""


def text_of(path):
    return path.read_text(encoding="utf-8")


def readme_commands():
    """The arguments of each line that starts the program."""
    lines = (words for block in pages.blocks(text_of(ROOT / "README.md")) for words in block.commands())
    starts = ["harness"], ["python", "-m", "harness"]
    return [words[len(start) :] for words in lines for start in starts if words[: len(start)] == start]


def run_from_readme(arguments, folder):
    for option, word in pairwise(arguments):
        path = word.partition(":")[0]
        if "/" in path and not path.startswith(("/", "results/")) and (ROOT / path).exists():
            top = path.partition("/")[0]
            shutil.copytree(ROOT / top, folder / top, dirs_exist_ok=True)
        elif option in STAND_INS and not (folder / word).exists():
            time = pd.date_range("2024-01-08", periods=len(HOURS), freq="h", name="time (Europe/Berlin)")
            pd.DataFrame(STAND_INS[option], time).round(2).to_csv(folder / word)
    command = typer.main.get_command(app).commands.get(arguments[0])
    takes_days = command and any("--days" in parameter.opts for parameter in command.params)
    days = ["--days", "2"] if takes_days and not any(word.startswith("--days") for word in arguments) else []
    return pages.execute(["harness", *arguments, *days], folder)


def follow(steps, folder):
    for done in pages.follow(steps, folder):
        assert "warning" not in done.stderr.lower(), done.stderr


def summary(folder):
    assert (folder / "report.html").is_file() and (folder / "kpis.png").is_file()
    return harness.Results(folder).summary.set_index("controller")


@pytest.mark.slow
def test_the_commands_of_the_readme(tmp_path):
    # `install` needs the network, and tests/export/test_install.py covers it.
    commands = [each for each in readme_commands() if each[0] != "install" and "paper" not in each]
    assert ["run"] in commands
    for arguments in commands:
        run_from_readme(arguments, tmp_path)
    assert (tmp_path / "results" / "office" / "report.html").is_file()


@pytest.mark.slow
@pytest.mark.parametrize("arguments", [each for each in readme_commands() if "paper" in each], ids=" ".join)
def test_the_readme_on_the_published_study(arguments, shared, tmp_path):
    done = run_from_readme([*arguments, "--data", str(shared("paper/timeseries.csv"))], tmp_path)
    assert "hysteresis" in done.stdout.lower() and "synthetic" not in done.stdout


@NO_OMC
@pytest.mark.slow
def test_the_tutorial_on_a_home(tmp_path):
    follow(pages.tutorial("home")[0], tmp_path)
    assert abs(summary(tmp_path / "results" / "house").meter_bias_percent["as-logged"]) < 5
    for study in ("my-home", "with-pv"):
        table = summary(tmp_path / "results" / study)
        assert table.saving_per_week["price-setpoint"] < 0 < table.saving_per_week["mpc-terminal"]
        assert table.share_of_possible_percent["mpc-terminal"] > 50 and table.discomfort_k["mpc-terminal"] < 0.01
    assert (table.pv_kwh > 0).all()


@pytest.mark.slow
def test_the_tutorial_on_a_building(tmp_path):
    follow(pages.tutorial("building")[0], tmp_path)
    table = summary(tmp_path / "results" / "cottage")
    assert list(table.index) == ["hysteresis", "pc", "psc", "mpc"]
    assert table.discomfort_k.idxmin() == "mpc" and table.discomfort_k["mpc"] < 0.05
    assert table.saving_per_week["mpc"] > 0

    without_saved_model = harness.load(tmp_path / "cottage.toml", days=int(table.days["mpc"]), controllers="mpc")
    assert harness.run(without_saved_model).summary.cost_per_week[0] == table.cost_per_week["mpc"]


@NO_OMC
@pytest.mark.slow
def test_the_tutorial_on_a_model_with_no_inputs(tmp_path):
    section = text_of(DOCS / "tutorials" / "building.md").partition(pages.NO_INPUTS)[2].partition("\n## ")[0]
    follow(pages.blocks(section), tmp_path)
    table = summary(tmp_path / "results" / "cabin")
    assert table.saving_per_week["mpc"] > table.saving_per_week["native"] == 0 and table.discomfort_k["mpc"] < 0.05


@pytest.mark.slow
@pytest.mark.usefixtures("built_cottage")
def test_the_tutorial_on_boptest_with_a_small_case_in_place_of_the_real_one(tmp_path):
    cottage.write_models(tmp_path / "testcases" / "bestest_hydronic_heat_pump")
    *steps, last = pages.tutorial("building")[1]
    follow(steps, tmp_path)
    pages.execute([*last.commands()[0], "--days", "1", "--set", "period.warm_up=1d"], tmp_path)
    table = pd.read_csv(tmp_path / "results" / "case" / "boptest.csv")
    assert list(table.controller) == ["native", "hysteresis"] and (table.cost_tot > 0).all()


@pytest.mark.slow
def test_the_tutorial_on_a_controller(tmp_path):
    follow(pages.tutorial("controller")[0], tmp_path)
    table = summary(tmp_path / "results" / "compare")
    assert list(table.cost_per_week.sort_values().index) == ["mpc", "cheap-hours", "no-boost", "hysteresis", "simple"]
    assert (table.discomfort_k[["no-boost", "cheap-hours"]] < 0.005).all()
    assert (tmp_path / "days.png").is_file()


@pytest.mark.slow
def test_the_example_controller_beats_hysteresis_on_every_office_case():
    results = harness.run(harness.load("own-controller", controllers=["hysteresis", "cheap-hours"]), jobs=1)
    table = results.summary.set_index(["controller", "building", "comfort"])[["cost_per_week", "discomfort_k"]]
    assert table.loc["cheap-hours"].shape == (4, 2)
    assert (table.loc["cheap-hours"] < table.loc["hysteresis"]).all(axis=None)


@pytest.mark.slow
def test_the_site_documents_every_public_name_and_loads_nothing_from_elsewhere(tmp_path):
    pytest.importorskip("mkdocs", reason="the extra `docs` is not installed")
    build = [sys.executable, "-m", "mkdocs", "build", "--no-strict", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    documented = set(re.findall(r'<h3 id="harness\.(\w+)"', text_of(tmp_path / "api.html")))
    assert documented == set(harness.__all__) - {"__version__"}
    for page in tmp_path.rglob("*.html"):
        assert not re.findall(r'<(?:script|link|img)\b[^>]*(?:src|href)="(?:https?:)?//[^"]*', text_of(page)), page


@pytest.mark.slow
def test_the_example_of_named_inputs(tmp_path):
    section = text_of(DOCS / "own-controller.md").partition("\n## Named inputs\n")[2].partition("\n## ")[0]
    follow(pages.blocks(section), tmp_path)
    steps = harness.Results(tmp_path / "results" / "room").series("room-base-curve")

    supply = 300 + 0.6 * (20 - steps.outdoor_temperature_c)
    valve = (22 - steps.temperature_1_c).clip(0, 1)
    assert steps.TSup.to_numpy() == pytest.approx(supply.to_numpy(), abs=1e-3)
    assert steps.yVal.to_numpy() == pytest.approx(valve.to_numpy(), abs=1e-3)
    assert steps.temperature_1_c.between(21, 22).all()
    assert (steps.request_1_w > 0).all() and steps.request_1_w.equals(steps.heat_1_w)


def test_a_page_is_read_as_a_reader_would(tmp_path):
    page = (
        "Add nothing yet. Save this as\n`a.toml`:\n\n```toml\nx = 1\n```\n\nThen add this to `a.toml`:\n\n"
        "```toml\ny = 2\n```\n\n```sh\n# look\npython -c \\\n  'print(open(\"a.toml\").read())'  # both\n```\n"
    )
    assert [done.stdout.split() for done in pages.follow(pages.blocks(page), tmp_path)] == [list("x=1y=2")]
    with pytest.raises(ValueError, match="where to save"):
        list(pages.follow(pages.blocks("See `a.toml`:\n\n```toml\nz = 3\n```\n"), tmp_path))
    with pytest.raises(RuntimeError, match="failed"):
        pages.execute(["python", "missing.py"], tmp_path)


def test_the_tutorial_shows_the_bundled_controller_as_it_is():
    example = text_of(ROOT / "scenarios" / "controllers" / "cheap_hours.py")
    assert example[example.index("import ") :] in [block.text for block in pages.tutorial("controller")[0]]


def test_the_gallery_has_a_picture_of_every_bundled_scenario():
    sections = re.findall(r"^## `(.+?)`\n(.*?)(?=^## |\Z)", text_of(DOCS / "gallery.md"), re.MULTILINE | re.DOTALL)
    pictured = {name for name, text in sections if re.search(r"!\[.+\]\(images/", text)}
    assert pictured == {file.stem for file in (ROOT / "scenarios").glob("*.toml")}


def test_pictures_are_small_and_shown():
    manual = "".join(map(text_of, DOCS.rglob("*.md")))
    for picture in (DOCS / "images").iterdir():
        assert picture.stat().st_size < 100_000 and f"images/{picture.name})" in manual, picture.name


def test_the_citation_is_of_this_release():
    assert f"\nversion: {harness.__version__}\n" in text_of(ROOT / "CITATION.cff")
