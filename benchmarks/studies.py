"""Whole commands, timed by the wall clock from start to exit. Unless stated, the FMU is cached."""

import os
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.measure import Command, Line, agree, command, compilers, ratios, study
from harness.system.files import bundled

ONE_CASE = ("--building", "high", "--comfort", "base", "--no-report")
_SHARED = Path(os.environ.get("HARNESS_SHARED", Path(__file__).resolve().parents[2] / "shared"))


def _seconds(runs: list[tuple[Command, pd.DataFrame]]) -> list[float]:
    return [cost.seconds for cost, _ in runs]


def _megabytes(runs: list[tuple[Command, pd.DataFrame]]) -> list[float]:
    return [cost.megabytes for cost, _ in runs]


def _furthest(first: pd.Series, second: pd.Series) -> float:
    return float(np.abs(first.to_numpy() - second.to_numpy()).max())


def start(repeats: int) -> Iterator[Line]:
    yield Line("--help", [command("--help").seconds for _ in range(3 * repeats)], "s", at_most=0.5)
    runs = [study("--days", 1, "--no-report") for _ in range(1 + 3 * repeats)]
    yield Line("run --days 1 --no-report", _seconds(runs[1:]), "s", at_most=2)


def default(repeats: int) -> Iterator[Line]:
    for compiler in compilers():
        study("--days", 1, "--no-report", compiler=compiler)
        runs = [study(compiler=compiler) for _ in range(repeats)]
        yield Line(f"run, with optimum and report, {compiler}", _seconds(runs), "s", at_most=40)
        yield Line("  its largest process", _megabytes(runs), "MB", at_most=500)


def home(repeats: int) -> Iterator[Line]:
    compiler = compilers()[-1]
    study("home", "--days", 1, "--no-report", compiler=compiler)
    yield Line(f"run home, {compiler}", [study("home", compiler=compiler)[0].seconds], "s", at_most=60)


def house(repeats: int) -> Iterator[Line]:
    """With an empty cache each time, so the compiler and the identification count too."""
    for compiler in compilers():
        model = bundled("scenarios") / "buildings" / "House.mo"
        runs = []
        for _ in range(repeats):
            with TemporaryDirectory() as cache, patch.dict(os.environ, HARNESS_CACHE=cache):
                runs.append(study("--building", model, compiler=compiler))
        yield Line(f"run --building House.mo, {compiler}", _seconds(runs), "s", at_most=60)


def paper(repeats: int) -> Iterator[Line]:
    """Without a copy of the authors' data, `run paper` downloads it."""
    data = _SHARED / "paper" / "timeseries.csv"
    options = ["paper", "--no-report", *(("--data", data) if data.exists() else ())]
    study(*options, "--days", 1)
    pairs = [(study(*options, "--jobs", 1), study(*options, "--jobs", 2)) for _ in range(repeats)]
    one, two = map(list, zip(*pairs, strict=True))
    agree("one and two processes' costs in EUR", _furthest(one[0][1].cost_eur, two[0][1].cost_eur), 0)
    if (published := data.with_name("published_weeks.csv")).exists():
        both = two[0][1].merge(pd.read_csv(published), on=["building", "comfort", "controller", "week"])
        agree("the published weeks' costs in EUR", _furthest(both.cost_eur_x, both.cost_eur_y), 0.25)
    yield Line("run paper --no-report, two processes", _seconds(two), "s", at_most=30)
    beside = f"{median(_seconds(one)):.1f} s against {median(_seconds(two)):.1f} s"
    yield Line("  one process / two", ratios(_seconds(one), _seconds(two)), "times", at_least=1.8, beside=beside)
    if "openmodelica" in compilers():
        study(*options, "--days", 1, compiler="openmodelica")
        runs = [study(*options, "--jobs", 2, compiler="openmodelica") for _ in range(repeats)]
        agree("the two compilers' costs in EUR", _furthest(runs[0][1].cost_eur, two[0][1].cost_eur), 1e-3)
        yield Line("  two processes, openmodelica", _seconds(runs), "s")


def years(repeats: int) -> Iterator[Line]:
    study(*ONE_CASE, "--days", 1)
    for name in ("psc", "mpc"):
        options = (*ONE_CASE, "--controller", name, "--days")
        pairs = [(study(*options, 365), study(*options, 3650)) for _ in range(repeats if name == "psc" else 1)]
        one, ten = map(list, zip(*pairs, strict=True))
        agree("the first year's costs in EUR", _furthest(one[0][1].cost_eur[:51], ten[0][1].cost_eur[:51]), 1e-6)
        beside = f"{median(_seconds(ten)):.1f} s against {median(_seconds(one)):.1f} s"
        yield Line(f"ten years / one, {name}", ratios(_seconds(ten), _seconds(one)), "times", at_most=11, beside=beside)
        beside = f"{median(_megabytes(one)):.0f} MB for one year"
        yield Line("  its largest process", _megabytes(ten), "MB", beside=beside)


def zones(repeats: int) -> Iterator[Line]:
    """The five rooms repeat and the heat pump grows with them, so the cost of a room stays nearly the same."""
    options = (*ONE_CASE, "--controller", "mpc", "--days", 3, "--set")
    runs = {n: [study(*options, f"buildings.high.zones={n}") for _ in range(1 + repeats)][1:] for n in (5, 50, 500)}
    steps = {count: [kpis.controller_time_ms.mean() for _, kpis in each] for count, each in runs.items()}
    costs = {count: each[0][1].cost_eur.sum() * 5 / count for count, each in runs.items()}
    for count in (50, 500):
        agree(f"five rooms' cost in EUR at {count} zones", abs(costs[count] - costs[5]), 0.02)
        beside = f"{median(steps[count]):.3g} ms against {median(steps[5]):.3g} ms; {count // 5} would be linear"
        yield Line(f"MPC's step, {count} zones / 5", ratios(steps[count], steps[5]), "times", beside=beside)
    yield Line("  500 zones, a step", steps[500], "ms", at_most=1000)
    yield Line("  its largest process", _megabytes(runs[500]), "MB", at_most=2000)
