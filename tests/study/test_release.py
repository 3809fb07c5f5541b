"""Scenarios, identified models and results of earlier releases, with the figures that those gave."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import harness
from harness.report.publish import write_report
from tests.support import conditions, observation

RELEASED = Path(__file__).parent / "release_0_1_0_identified"


def test_they_open_unchanged_and_give_the_same_figures():
    summary = harness.run(harness.load(RELEASED / "study.toml", set={"study.compiler": "embedded"})).summary
    released = pd.read_csv(RELEASED / "summary.csv")
    assert [name for name in summary if name in released] == list(released)
    assert list(summary.run) == list(released.run)
    for column in "cost_per_week", "discomfort_k", "starts_per_day":
        assert list(summary[column]) == pytest.approx(list(released[column]), rel=1e-3, abs=1e-6)


@pytest.fixture
def project(tmp_path):
    """A scenario with a home and a site, a model in format 2, and the results that commit 64e8d08 wrote for them."""
    return shutil.copytree(Path(__file__).parent / "release_64e8d08", tmp_path / "project")


def test_the_results_of_64e8d08_open_whole_and_get_a_report(project):
    results = harness.Results(project / "written")
    assert results.summary.cost_per_week.round(2).tolist() == [35.04, 17.65, 25.11, 12.64]
    assert {"tank_temperature_c", "battery_w", "household_w"} <= set(results.series("house-plain-mpc"))

    page = write_report(results).read_text()
    assert "Battery cycles" in page and "Heat for hot water" in page


@pytest.mark.filterwarnings("ignore:.*(weakens the baseline|has no tank)")
@pytest.mark.parametrize("file", ["study.toml", "written/run.json"])
def test_the_scenario_and_the_model_of_64e8d08_give_the_same_columns_and_figures(project, file):
    assert json.loads((project / "flat.json").read_text())["format"] == 2
    released = harness.Results(project / "written")
    results = harness.run(project / file, jobs=1)

    assert [name for name in results.summary if name in released.summary] == list(released.summary)
    for run in released.summary.run:
        assert list(results.series(run)) == list(released.series(run))

    # The house's hysteresis is left out, because the tank's thermostat has since been corrected for long steps.
    assert list(results.summary.cost_per_week[1:]) == pytest.approx(list(released.summary.cost_per_week[1:]), rel=1e-3)


def test_a_controller_may_still_change_the_devices_values_in_its_own_copies():
    forecast = replace(conditions(4), pv_power=np.full(4, 100.0), tank_band=(318, 333))
    scaled = replace(forecast, pv_power=0.8 * forecast.pv_power)
    scaled.hot_water = np.ones(4)
    assert (forecast.pv_power[0], scaled.rows(1).pv_power[0], scaled.tank_band) == (100, 80, (318, 333))
    assert forecast.hot_water is None and scaled.hot_water.sum() == 4

    assert replace(observation(forecast, 0, [20, 20]), tank_temperature=320).tank_temperature == 320
