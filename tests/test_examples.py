"""MPC on buildings that it must first identify."""

import shutil

import pytest

import harness
from tests.conftest import ROOT
from tests.support import cli, scenario_file

pytestmark = pytest.mark.slow
DAYS = 14
"""Of the synthetic winter. docs/controller-results.md has the figures for all nine weeks."""


def summary(scenario, by, **choices):
    results = harness.run(harness.load(scenario, days=DAYS, **choices))
    assert not results.failures
    return results.summary.set_index(by)


def test_the_office_as_a_black_box_costs_within_3_percent_of_the_true_model(tmp_path):
    scenario = scenario_file(
        tmp_path,
        """
        buildings = { known = {}, box.black_box = true, noisy.black_box = true }
        overrides = [{ building = "noisy", set = { sensor.noise = 0.1 } }]
        """,
    )
    table = summary(scenario, "building", comfort="base", controllers="mpc")
    assert table.cost_per_week["box"] == pytest.approx(table.cost_per_week["known"], rel=0.03)
    assert table.discomfort_k["box"] < 0.05 and table.discomfort_k["noisy"] < 0.05
    assert table.cost_per_week.nunique() == 3


@pytest.mark.parametrize("example", ["house", "radiators"])
def test_mpc_is_comfortable_and_a_tenth_cheaper_than_a_thermostat(example):
    assert harness.load(example).settings.controllers["mpc"].model_dump(exclude_defaults=True) == {}
    table = summary(example, "controller", controllers=["mpc", "thermostat"])
    assert table.discomfort_k["mpc"] < 0.05
    assert table.discomfort_k["thermostat"] < 0.05
    assert table.cost_per_week["mpc"] <= 0.9 * table.cost_per_week["thermostat"]


def test_five_zones_go_from_a_bare_model_to_all_four_controllers(tmp_path):
    shutil.copy(ROOT / "scenarios" / "buildings" / "House.mo", tmp_path)
    options = "--comfort", "base", "--days", 7, "--no-report", "--out", "out"
    done = cli("run", "--building", "House.mo", *options, cwd=tmp_path)
    assert done.returncode == 0 and "warning" not in done.stderr
    table = harness.Results(tmp_path / "out").summary.set_index("controller")
    assert list(table.index) == ["hysteresis", "pc", "psc", "mpc"]
    assert table.discomfort_k["mpc"] < 0.05
