"""One two-room house, written in a dozen of the ways that users write Modelica. Each must give the closed form."""

import os
from pathlib import Path

import numpy as np
import pytest
from fmpy.validation import validate_fmu
from scipy.linalg import expm

from harness.export import ModelicaSource, build
from tests.export.running import LIBRARY, running

HOUSES = Path(__file__).parent / "houses"
LEAK = 1.5
REAL_LIBRARY = pytest.mark.skipif(
    not any(next(Path(folder).glob("Modelica*/Thermal"), None) for folder in os.getenv("MODELICAPATH", "").split(":")),
    reason="the Modelica Standard Library is not on MODELICAPATH",
)


def assert_is_the_house(fmu):
    losses = LEAK * np.array([60, 80])
    capacities = np.array([[2e6], [3e6]])
    rates = np.zeros((6, 6))
    rates[:2] = np.column_stack([[[-40, 40], [40, -40]] - np.diag(losses), losses, [2, 1], np.eye(2)]) / capacities
    step = expm(rates * 900)[:2]
    random = np.random.default_rng(2)
    temperature = [293.15, 293.15]
    assert validate_fmu(str(fmu.path)) == []
    assert fmu.warnings == ()
    with running(fmu, leak=LEAK) as house:
        for _ in range(96):
            outdoor = random.uniform(255, 300)
            sun = random.uniform(0, 400)
            request = random.uniform(-1000, 4000, 2)
            heat = np.clip(request, 0, 3000)
            house.step(TOut=outdoor, HGloHor=sun, QReq_flow=request)
            temperature = step @ [*temperature, outdoor, sun, *heat]
            assert house["TZon"] == pytest.approx(temperature, abs=1e-5)
            assert house["PEle"] == pytest.approx(
                heat.sum() / np.interp(outdoor, [263.15, 278.15, 293.15], [2, 3, 4.5])
            )


@pytest.mark.parametrize("file", sorted(HOUSES.glob("*.mo")), ids=lambda file: file.stem)
@pytest.mark.slow
def test_each_way_of_writing_it(file):
    assert_is_the_house(build(ModelicaSource(file, libraries=(LIBRARY,)), "embedded"))


@REAL_LIBRARY
@pytest.mark.parametrize("name", ["Units", "Network", "Touching"])
def test_with_the_real_standard_library(name):
    assert_is_the_house(build(ModelicaSource(HOUSES / f"{name}.mo"), "embedded"))
