"""The recipes of docs/development.md are applied word for word to a copy of the source, which is then run."""

import json
import math
import os
import re
import shutil
import subprocess
import sys
import textwrap

import numpy as np
import pandas as pd
import pytest

import harness
from docs.tools import pages
from tests.conftest import ROOT
from tests.support import KELVIN, ONE_CASE, scenario_file, write

PAGE = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"^### (.+?)\n(.*?)(?=^##)", PAGE, re.MULTILINE | re.DOTALL))
_FILE = re.compile(r"`([\w/]+\.py)`:\s*$")


def patched(text, diff):
    """Applies each hunk at the one place where its old lines stand."""
    for hunk in diff.split("@@\n"):
        lines = [line if line.strip() else " \n" for line in hunk.splitlines(keepends=True)]
        old = "".join(line[1:] for line in lines if line[0] != "+")
        new = "".join(line[1:] for line in lines if line[0] != "-")
        assert text.count(old) == 1, f"The source does not have these lines once:\n{old}"
        text = text.replace(old, new)
    return text


class Checkout:
    """A copy of the project, in which a contributor follows one recipe."""

    def __init__(self, folder):
        self.folder = folder
        for name in ("harness", "modelica", "scenarios"):
            shutil.copytree(ROOT / name, folder / name)

    def follow(self, recipe):
        for block in pages.blocks(RECIPES[recipe]):
            file = self.folder / _FILE.search(block.introduction)[1]
            if not file.parent.exists():
                file.parent.mkdir()
                (file.parent / "__init__.py").touch()

            text = patched(file.read_text(encoding="utf-8"), block.text) if block.language == "diff" else block.text
            file.write_text(text, encoding="utf-8")

    def python(self, *arguments, status=0):
        environment = os.environ | {"PYTHONPATH": str(self.folder)}
        command = [sys.executable, *map(str, arguments)]
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=300)
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def value_of(self, script):
        """What a script leaves in its variable `value`."""
        script = f"import json, harness\n{textwrap.dedent(script)}\nprint(json.dumps(value))"
        return json.loads(self.python("-c", script).stdout.splitlines()[-1])

    def run(self, *arguments):
        self.python("-m", "harness", "run", *arguments, "--jobs", 1, "--out", "out")
        return harness.Results(self.folder / "out")


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_every_recipe_is_followed_here():
    followed = re.findall(r'checkout\.follow\("(.+?)"\)', (ROOT / "tests" / "test_recipes.py").read_text("utf-8"))
    assert sorted(followed) == sorted(RECIPES)


def test_the_table_of_packages_names_every_layer():
    table = PAGE.partition("| in `harness/`")[2].partition("\n\n")[0]
    named = set(re.findall(r"`(\w+)/`", table))
    assert named == {file.parent.name for file in (ROOT / "harness").glob("*/__init__.py")}


@pytest.mark.slow
def test_a_controller(checkout):
    checkout.follow("A controller")
    settings = """
        buildings.high.parameters.T_start = 293.15
        controllers.night-setback.setback = 0.5
        """
    study = scenario_file(checkout.folder, settings)
    steps = checkout.run(study, *ONE_CASE, "--days", 1, "--no-report").series("high-base-night-setback")

    hour = np.arange(len(steps)) // 4 % 24
    setpoint = np.where((hour >= 6) & (hour < 22), 21, 20.5)
    expected = 2000 * np.maximum(setpoint - steps.temperature_1_c.to_numpy(), 0)
    assert expected[hour < 6].any() and expected[hour == 12].any()
    assert steps.request_1_w.to_numpy() == pytest.approx(expected, abs=0.1)


def write_two_prices(folder):
    """Three days on which the hours until 06:00 cost a third of the others."""
    time = pd.date_range("2024-01-08", periods=72, freq="h", name="time (UTC)")
    price = np.where(time.hour < 6, 100, 300)
    columns = {"outdoor temperature (°C)": 5, "global irradiance (W/m²)": 0, "price (EUR/MWh)": price}
    pd.DataFrame(columns, time).to_csv(folder / "data.csv")


@pytest.mark.slow
def test_a_device(checkout):
    checkout.follow("A device")
    write_two_prices(checkout.folder)
    own = """
        from harness import Action

        class Own:
            def decide(self, observation):
                return Action([0] * 5, freezer=300 if observation.readings["freezer_reserve"] < 1 else 0)
        """
    write(checkout.folder, "own.py", own)
    settings = """
        period.step = "1h"
        site.freezer = {}
        controllers = { hysteresis = {}, mpc = {}, optimum = {}, own.kind = "own.py:Own" }
        """
    study = scenario_file(checkout.folder, settings)
    results = checkout.run(study, *ONE_CASE, "--data", "data.csv", "--days", 2)
    summary = results.summary.set_index("controller")

    by_default = results.series("high-base-hysteresis")
    assert (by_default.freezer_w == 100).all() and summary.freezer_kwh["hysteresis"] == pytest.approx(4.8)
    billed = (by_default.power_w + 100) / 1000 * by_default.price_per_kwh
    assert summary.cost_eur["hysteresis"] == pytest.approx(billed.sum(), rel=1e-4)
    assert results.series("high-base-own").freezer_w[:6].tolist() == [300, 0, 0, 300, 0, 0]

    # The six cheap hours cover their own loss of 0.6 kWh and fill the reserve of 1 kWh, which leaves 0.8 kWh a day.
    for planner in ("mpc", "optimum"):
        steps = results.series(f"high-base-{planner}")
        is_cheap = steps.price_per_kwh < 0.2
        assert steps.freezer_w[is_cheap].sum() == pytest.approx(2 * 1600, rel=1e-3)
        assert steps.freezer_w[~is_cheap].sum() == pytest.approx(2 * 800, rel=1e-3)
        assert summary.freezer_kwh[planner] == pytest.approx(4.8, rel=1e-3)

    report = (results.folder / "report.html").read_text(encoding="utf-8")
    assert re.search("Freezer.{1,6}s electricity", report)
    drawn = checkout.value_of("""
        from matplotlib.text import Text
        figures = harness.Results("out").figures
        value = [name for name, each in figures.items() if any(t.get_text() == "Freezer" for t in each.findobj(Text))]
        with harness.make_env(harness.load("study.toml", buildings="high", data="data.csv", days=1)) as env:
            env.reset(seed=0)
            env.step([0, 0, 0, 0, 0, 0.5])
            assert env.observation.readings["freezer_reserve"] == (200 - 100) * 3600
        """)
    assert any(name.startswith("energy") for name in drawn) and any(name.startswith("week") for name in drawn)


@pytest.mark.slow
def test_a_kind_of_building(checkout):
    checkout.follow("A kind of building")
    study = scenario_file(checkout.folder, 'buildings.mine.model = "House"')
    options = "--comfort", "base", "--days", 1, "--no-report", "--controller=hysteresis", "--controller=thermostat"
    results = checkout.run(study, *options)
    assert results.record["baseline"] == "thermostat" and (results.summary.cost_eur > 0).all()

    wrong = "--set", "buildings.mine.parameters.tauPip=0"
    refused = checkout.python("-m", "harness", "run", study, *options, *wrong, status=2)
    assert "tauPip: it must be above zero" in " ".join(refused.stderr.split())


def test_a_plant_in_python(checkout):
    checkout.follow("A plant in Python")
    kwh, temperature = checkout.value_of("""
        from harness.core.channels import END_TEMPERATURE, ENERGY
        from room import trace
        value = [trace[ENERGY].sum() / 3.6e6, trace[END_TEMPERATURE][-1, 0]]
        """)
    # 2 kW at a COP of 4, and a rise from 20 °C towards 5 °C + 2 kW / (100 W/K).
    assert kwh == pytest.approx(12)
    assert temperature - KELVIN == pytest.approx(25 - 5 * math.exp(-2.4), abs=1e-4)


@pytest.mark.slow
def test_a_data_format(checkout):
    checkout.follow("A data format")
    rows = [f"2024-01-08 {hour:02}:00,7,{10 * hour}" for hour in range(24)]
    write(checkout.folder, "acme.csv", "\n".join(["Acme Power Exchange", "time,vol,clr", *rows]))
    write_two_prices(checkout.folder)
    files = "--weather", "data.csv", "--prices", "acme.csv"
    options = "--days", 1, "--controller", "hysteresis", "--no-report"
    steps = checkout.run(*ONE_CASE, *files, *options).series("high-base-hysteresis")
    assert steps.price_per_kwh[::4].to_numpy() == pytest.approx(0.01 * np.arange(24))


@pytest.mark.slow
def test_a_validation_check(checkout):
    checkout.follow("A validation check")
    checks = checkout.value_of("""
        from harness.validation import suite
        del suite.FAMILIES[1:]  # the others have tests of their own
        scenario = harness.load(buildings="high", set={"buildings.high.parameters.T_start": 308.15})
        value = harness.validate(scenario, jobs=1, days=1).to_dict("records")
        """)
    assert [each["value"] for each in checks if not each["passed"]] == [pytest.approx(35)]


@pytest.mark.slow
def test_a_source_of_boundary_conditions(checkout):
    checkout.follow("A source of boundary conditions")
    study = scenario_file(checkout.folder, "buildings = { arctic = {}, mild = {} }")
    results = checkout.run(study, "--comfort", "base", "--days", 1, "--controller", "hysteresis", "--no-report")
    arctic = results.series("arctic-base-hysteresis").outdoor_temperature_c
    mild = results.series("mild-base-hysteresis").outdoor_temperature_c
    assert arctic.to_numpy() == pytest.approx(mild.to_numpy() - 10, abs=1e-4)
