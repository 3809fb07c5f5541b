"""A run notices by itself that a request for one zone heats another."""

from dataclasses import replace

import numpy as np
import pytest

from harness.export.job import Override
from harness.study.checks import control_inputs
from tests.study.network import CONTROL, job_on


def warnings_of(traits, keys=()):
    job = job_on(traits, keys)
    return control_inputs.warnings(job.building, job._open_cold, [0, 0])


@pytest.mark.parametrize("kind", CONTROL)
@pytest.mark.parametrize("door", [0, 20_000])
@pytest.mark.parametrize("reported", [{}, {"delivered_heat": False}])
def test_two_zones_that_are_alike(kind, door, reported):
    traits = {"kind": kind, "sizes": (1, 1), "door": door}
    assert warnings_of(traits, reported) == []

    (warning,) = warnings_of(traits, reported | {kind: ["u1", "u0"]})
    assert "crossed: u1 is listed for T0, but acts on T1" in warning
    assert f'List `{kind}` in the order of `zone_temperature`, which is ["u0", "u1"]' in warning


@pytest.mark.parametrize("seed", range(12))
def test_any_order_is_put_right_whatever_the_zones_sizes_and_emitters(seed):
    random = np.random.default_rng(seed)
    zones = random.integers(3, 7)
    traits = {"sizes": tuple(10 ** random.uniform(-1, 0.4, zones)), "door": 10 ** random.uniform(1, 3.5)}
    traits["into_mass"] = seed % 2
    assert warnings_of(traits) == []

    right = [f"u{zone}" for zone in range(zones)]
    while (listed := random.permutation(right).tolist()) == right:
        pass
    (warning,) = warnings_of(traits, {"heat_flow": listed})
    assert str(right).replace("'", '"') in warning


@pytest.mark.parametrize(("one", "other", "door"), [(0, 1, 50), (17, 30, 50), (32, 5, 3000), (20, 21, 3000)])
def test_one_crossed_pair_among_many_zones(one, other, door):
    traits = {"sizes": (1,) * 33, "door": door}
    assert warnings_of(traits) == []

    listed = [f"u{zone}" for zone in range(33)]
    listed[one], listed[other] = listed[other], listed[one]
    (warning,) = warnings_of(traits, {"heat_flow": listed})
    assert f"u{max(one, other)} is listed for T{min(one, other)}" in warning


def test_a_zone_that_alone_asks_for_less_than_the_minimum_part_load():
    keys = {"heat_flow": ["u0", "u2", "u1"], "least_modulation": 0.5, "zone_capacity": 4000}
    (warning,) = warnings_of({"sizes": (1, 1, 1), "door": 200}, keys)
    assert '["u0", "u1", "u2"]' in warning


@pytest.mark.parametrize("kind", ["heat_flow", "fraction"])
def test_crossed_heat_meters(kind):
    (warning,) = warnings_of({"kind": kind, "sizes": (1, 1)}, {"delivered_heat": ["Q1", "Q0"]})
    assert "the heat of u0 is reported for T1. List `delivered_heat`" in warning


def test_the_right_order_has_the_scenarios_names_and_not_a_wrappers():
    job = job_on({"sizes": (1, 1)}, {"heat_flow": ["u1", "u0"]})
    overrides = [Override(f"{room}.Q", "input", "Real", f"u{at}", "") for at, room in enumerate(("north", "south"))]
    (warning,) = control_inputs.warnings(replace(job.building, overrides=overrides), job._open_cold, [0, 0])
    assert 'which is ["north.Q", "south.Q"]' in warning
