"""What the benchmarks share: a line of the result, and the cost of a whole command."""

import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

import pandas as pd

import harness
from harness.export import available_compilers


@dataclass(frozen=True)
class Line:
    name: str
    samples: Sequence[float]
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    beside: str = ""
    """What a ratio is made of."""

    @property
    def met(self) -> bool:
        return (self.at_least or 0) <= median(self.samples) <= (self.at_most or float("inf"))

    def __str__(self) -> str:
        value = f"{median(self.samples):.4g} {self.unit} ({min(self.samples):.4g} to {max(self.samples):.4g})"
        target = f"at least {self.at_least:g}" if self.at_least else f"at most {self.at_most:g}" if self.at_most else ""
        verdict = f"{target}: {'met' if self.met else 'MISSED'}" if target else ""
        return f"{self.name:<46}{value:<30}{verdict:<24}{self.beside}".rstrip()


class Disagreement(Exception):
    """Two timings of different answers say nothing."""


def agree(what: str, error: float, limit: float) -> None:
    if not error <= limit:
        raise Disagreement(f"{what}: the answers differ by {error:.3g}, and may by {limit:g}")


def ratios(numerators: Sequence[float], denominators: Sequence[float]) -> list[float]:
    return [above / below for above, below in zip(numerators, denominators, strict=True)]


@dataclass(frozen=True)
class Command:
    seconds: float
    megabytes: float
    """The peak of its largest process."""


def command(*arguments: object) -> Command:
    """Through a small Python of its own, because a child's peak memory starts at its parent's."""
    watcher = (
        "import resource, subprocess, sys, time; began = time.perf_counter();"
        "code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL);"
        "print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(code)"
    )
    words = [sys.executable, "-m", "harness", *map(str, arguments)]
    done = subprocess.run([sys.executable, "-c", watcher, *words], capture_output=True, text=True)
    if done.returncode:
        raise harness.RunError(f"{' '.join(words[2:])} failed:\n{done.stderr}")
    seconds, peak = map(float, done.stdout.split())
    return Command(seconds, peak / (1e6 if sys.platform == "darwin" else 1e3))


def compilers() -> list[str]:
    """The embedded compiler, and OpenModelica where it is installed."""
    return sorted(available_compilers())


def study(*arguments: object, compiler: str = "embedded") -> tuple[Command, pd.DataFrame]:
    """`harness run`, and its weekly KPIs."""
    with tempfile.TemporaryDirectory() as folder:
        cost = command("run", *arguments, "--compiler", compiler, "--out", folder)
        return cost, harness.Results(folder).kpis
