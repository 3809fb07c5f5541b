import math

import numpy as np
import pytest

from harness.report import sweep
from harness.report.charts import curves
from harness.report.overview import Overview
from tests.report.folders import Made, drawn, folder
from tests.support import conditions


def runs_at(*values, key="x"):
    return [{"varied": {key: value}, "currency": "NOK"} for value in values]


def scale(*values, key="x", **record):
    return sweep.Scale.of(key, runs_at(*values, key=key), {"scenario": {}} | record)


def test_each_seed_counts_once():
    runs = [{"varied": {"x": x, "data.seed": seed}, "y": y} for x, seed, y in [(1, 0, 1), (2, 0, 3), (1, 1, 6)]]
    assert sweep.by_seed(runs, "y") == [2, 6]


def test_intervals():
    assert sweep.spread([1, 2, 6]) == (3, 1, 6)
    assert sweep.spread(list(range(1, 101))) == (50.5, 5, 95)
    assert sweep.margin([1, 2, 3]) == pytest.approx(4.303 / math.sqrt(3), abs=1e-3)  # from a table of Student's t
    assert math.isnan(sweep.margin([1]))


def test_scales():
    durations = scale("30min", "2h", "1d")
    assert (durations.unit, list(durations.places.values()), durations.logarithmic) == ("h", [0.5, 2, 24], True)
    assert not scale(1, 5, 10, 15, 20).logarithmic
    assert not scale(True, False).numeric
    assert not scale([1, 2], [3, 4]).numeric
    assert scale(0.1, 0.2, key="tariff.surcharge").unit == "NOK/kWh"
    assert list(scale("b", "a", scenario={"sweep": {"values": {"x": ["a", "b"]}}}).places) == ["a", "b"]


def test_many_levels_fall_into_equal_bins():
    values = np.random.default_rng(1).permutation(80).tolist()
    groups = scale(*values).runs_by_bin(runs_at(*values))
    assert [sorted(run["varied"]["x"] for run in group) for group in groups] == np.arange(80).reshape(8, 10).tolist()


def test_a_grid_gets_a_chart_for_each_value_and_a_panel_for_each_level_of_the_other(tmp_path):
    points = [(a, b, seed) for a in (1, 2, 3) for b in ("x", "y") for seed in (0, 1)]
    runs = [
        Made("mpc", 1000 * a + 500 * seed, point=point, varied={"s.a": a, "s.b": b, "data.seed": seed})
        for point, (a, b, seed) in enumerate(points)
    ]
    charts = curves.charts(Overview(folder(tmp_path, runs, conditions(24, 1, 3600), "none")))
    assert {key: [panel.title for panel in chart.panels] for key, chart in charts.items()} == {
        "s.a": ["house / day, b = x", "house / day, b = y"],
        "s.b": ["house / day, a = 1", "house / day, a = 2", "house / day, a = 3"],
    }
    cost = drawn(charts["s.a"].panels[0])[0]
    assert cost.lines[0].get_xydata() == pytest.approx(np.array([[1, 42], [2, 75.6], [3, 109.2]]))
    band = cost.collections[0].get_paths()[0].vertices
    assert np.unique(band[band[:, 0] == 1, 1]) == pytest.approx([33.6, 50.4])
