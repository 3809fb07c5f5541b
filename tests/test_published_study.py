"""The whole program against Frahm et al. (2023), and against an independent NumPy implementation of `fair`."""

import pandas as pd
import pytest

import harness
from tests.support import cli

RUN = ["building", "comfort", "controller"]
WEEK_TOLERANCE = {"hysteresis": 0.03, "mpc": 0.03, "pc": 0.25, "psc": 0.25}
FAIR = {  # EUR a week and K, for hysteresis, pc, psc, mpc and the optimum
    ("high", "base"): [(16.48, 0.47), (13.07, 0.15), (13.71, 0.08), (10.74, 0), (9.68, 0)],
    ("high", "adaptive"): [(15.75, 0.17), (13.16, 0.10), (12.49, 0.05), (10.40, 0), (8.71, 0)],
    ("low", "base"): [(14.52, 0.52), (13.26, 0.29), (13.76, 0.22), (10.70, 0), (10.18, 0)],
    ("low", "adaptive"): [(14.58, 0.18), (13.13, 0.16), (12.70, 0.08), (10.26, 0), (9.31, 0)],
}


def against_published(kpis, shared):
    both = kpis.merge(pd.read_csv(shared("paper/published_weeks.csv")), on=[*RUN, "week"], suffixes=("", "_paper"))
    both["cost_error"] = both.cost_eur - both.cost_eur_paper
    both["discomfort_error"] = both.discomfort_k - both.discomfort_k_paper
    missed = both[both.cost_error.abs() > both.controller.map(WEEK_TOLERANCE)]
    assert missed.empty, missed[[*RUN, "week", "cost_error"]]
    return both


def test_the_first_published_week_of_each_controller(shared):
    results = harness.run(harness.load("paper", data=shared("paper/timeseries.csv"), days=7))
    assert len(against_published(results.kpis, shared)) == 16


@pytest.mark.long
def test_all_144_published_weeks(shared, tmp_path):
    assert cli("run", "paper", "--data", shared("paper/timeseries.csv"), "--out", tmp_path).returncode == 0
    both = against_published(pd.read_csv(tmp_path / "kpis.csv"), shared)
    means = both.groupby(RUN)[["cost_error", "discomfort_error"]].mean().abs().max()
    assert len(both) == 144 and means.cost_error <= 0.06 and means.discomfort_error <= 0.01


@pytest.mark.long
def test_the_fair_table(shared, tmp_path):
    five = [word for name in ("hysteresis", "pc", "psc", "mpc", "optimum") for word in ("--controller", name)]
    done = cli("run", "--data", shared("paper/timeseries.csv"), *five, "--days", 63, "--out", tmp_path, "--no-report")
    assert done.returncode == 0 and "synthetic" not in done.stdout
    means = pd.read_csv(tmp_path / "kpis.csv").groupby(RUN, sort=False)[["cost_eur", "discomfort_k"]].mean()
    costs, discomforts = zip(*(pair for row in FAIR.values() for pair in row), strict=True)
    assert means.cost_eur.tolist() == pytest.approx(costs, rel=0.01)
    assert means.discomfort_k.tolist() == pytest.approx(discomforts, abs=0.02)
