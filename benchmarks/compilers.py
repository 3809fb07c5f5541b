"""OpenModelica beside the embedded compiler: building the office, stepping it, and its error."""

import os
import subprocess
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from unittest.mock import patch

import numpy as np

from benchmarks.measure import Line, agree, command, compilers, ratios
from harness.buildings import export, prepare
from harness.core.units import DAY, Floats
from harness.plant import RunningBuilding
from harness.scenario.building import BuildingSettings

_CHECKOUT = Path(__file__).resolve().parents[1]
_STEP = 900
_WEEKS = 9


def build(repeats: int) -> Iterator[Line]:
    """The second build is of another size, so only OpenModelica's runtime comes from the cache."""
    for compiler in compilers():
        first = []
        second = []
        for _ in range(repeats):
            with TemporaryDirectory() as folder, patch.dict(os.environ, HARNESS_CACHE=folder):
                options = ("build", "--building", "high", "--compiler", compiler, "--out", f"{folder}/out")
                first.append(command(*options).seconds)
                second.append(command(*options, "--set", "buildings.high.zones=4").seconds)
        yield Line(f"build, empty cache, {compiler}", first, "s")
        yield Line("  the next model", second, "s")


def fresh(_repeats: int) -> Iterator[Line]:
    """A new clone, virtual environment, OpenModelica and cache, once. Most of its time is the network's and pip's."""
    with TemporaryDirectory() as folder:
        subprocess.run(["git", "clone", "--quiet", _CHECKOUT, f"{folder}/clone"], check=True)
        environment = os.environ | {"XDG_DATA_HOME": f"{folder}/data", "XDG_CACHE_HOME": f"{folder}/cache"}
        began = perf_counter()
        subprocess.run(["make", "fmu"], cwd=f"{folder}/clone", env=environment, check=True, capture_output=True)
        yield Line("make fmu from nothing", [perf_counter() - began], "s", at_most=120)


def fmu_step(repeats: int) -> Iterator[Line]:
    """Nine weeks of random requests. The embedded compiler's FMU is within 3e-8 K of the exact solution."""
    if len(compilers()) < 2:
        return
    runs = {compiler: [_random_requests(compiler) for _ in range(repeats)] for compiler in compilers()}
    slow, fast = ([seconds for seconds, _ in runs[compiler]] for compiler in ("openmodelica", "embedded"))
    error = float(np.abs(runs["openmodelica"][0][1] - runs["embedded"][0][1]).max())
    agree("the two FMUs' temperatures in K", error, 1e-4)
    beside = f"{median(slow) * 1e6:.0f} µs against {median(fast) * 1e6:.0f} µs; they differ by {error:.1g} K"
    yield Line("plant's step, OpenModelica / embedded", ratios(slow, fast), "times", beside=beside)


def _random_requests(compiler: str) -> tuple[float, Floats]:
    settings = BuildingSettings()
    random = np.random.default_rng(1)
    steps = _WEEKS * 7 * DAY // _STEP
    office = prepare("office", settings, export(settings, compiler))
    weather = np.column_stack([random.uniform(263, 288, steps), random.uniform(0, 100, steps)]).tolist()
    requests = random.uniform(0, 2000, (steps, office.zones)) * (random.random((steps, 1)) < 0.25)
    temperatures = []
    began = process_time()
    with RunningBuilding(office, _STEP, duration=steps * _STEP) as plant:
        for (outdoor, sun), request in zip(weather, requests, strict=True):
            temperatures.append(plant.sense(outdoor, sun)[0])
            plant.advance(request)
    return (process_time() - began) / steps, np.array(temperatures)
