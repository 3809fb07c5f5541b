import numpy as np
import pytest

import harness
from harness.scenario.runs import expand
from harness.scenario.sweep import Sweep
from tests.support import scenario_file


def test_a_grid_has_every_combination_and_a_list_pairs_values_up():
    values = {"a": [1, 2], "b": {"c": ["x", "y"]}}
    assert [tuple(p.values()) for p in Sweep(values=values).points()] == [(1, "x"), (1, "y"), (2, "x"), (2, "y")]
    assert Sweep(design="list", values=values).points() == [{"a": 1, "b.c": "x"}, {"a": 2, "b.c": "y"}]


def test_a_range_is_spread_evenly_or_by_ratio():
    sweep = Sweep(
        design="list",
        values={"a": {"from": 0, "to": 1, "count": 3}, "b": {"from": 1, "to": 100, "count": 3, "log": True}},
    )
    assert sweep.points() == [{"a": 0, "b": 1}, {"a": 0.5, "b": 10}, {"a": 1, "b": 100}]


@pytest.mark.parametrize("seed", range(3))
def test_a_latin_hypercube_has_one_sample_in_each_stratum(seed):
    values = {"a": {"from": 10, "to": 30}, "b": ["x", "y"], "n": {"from": 1, "to": 4, "integer": True}}
    points = Sweep(design="latin", samples=20, seed=seed, values=values).points()
    assert sorted(int(point["a"]) for point in points) == list(range(10, 30))
    assert sum(point["b"] == "x" for point in points) == 10
    assert np.bincount([point["n"] for point in points]).tolist() == [0, 5, 5, 5, 5]
    assert points == Sweep(design="latin", samples=20, seed=seed, values=values).points()
    assert points != Sweep(design="latin", samples=20, seed=seed + 1, values=values).points()


def test_a_sweep_past_the_limit_is_refused_before_its_points_are_made(tmp_path):
    text = "[sweep.values]\n" + "\n".join(f"{key} = {{from = 0, to = 1, count = 100000}}" for key in "abc")
    with pytest.raises(harness.InputError, match="20,000"):
        expand(harness.load(scenario_file(tmp_path, text)))


def test_set_takes_a_key_out_of_the_sweep(tmp_path):
    file = scenario_file(tmp_path, "[sweep.values]\nsensor.noise = [0.1, 0.2]\nsensor.seed = [1, 2]")
    runs = expand(harness.load(file, buildings="low", comfort="base", controllers="pc", set={"sensor.noise": 0.7}))
    assert [(run.id, run.settings.sensor.noise, run.settings.sensor.seed) for run in runs] == [
        ("low-base-pc-1", 0.7, 1),
        ("low-base-pc-2", 0.7, 2),
    ]


def test_a_sweep_never_undoes_set_that_spells_its_key_otherwise(tmp_path):
    file = scenario_file(tmp_path, "[sweep.values]\nbuildings.low.zones = [1, 2]")
    runs = expand(harness.load(file, comfort="base", controllers="pc", set={"buildings.*.zones": 3}))
    assert [run.building_settings.zones for run in runs] == [3, 3]
    file = scenario_file(tmp_path, "[sweep.values]\n'buildings.*.zones' = [1, 2]")
    with pytest.raises(harness.InputError, match=r"the sweep varies buildings\.\*\.zones"):
        harness.load(file, set={"buildings.low.zones": 3})
