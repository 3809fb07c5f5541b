"""python -m benchmarks [NAME …]. Exits 1 where answers differ; a missed target is only marked."""

import os
import platform
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as in a worker; it must be set before NumPy loads

from benchmarks import compilers, steps, studies
from benchmarks.measure import Disagreement
from harness.core.errors import RunError, suggest
from harness.system.processes import cores

REPEATS = 3
MEASURES = (
    steps.mpc,
    steps.home_mpc,
    steps.rules,
    studies.paper,
    studies.years,
    studies.zones,
    studies.start,
    studies.default,
    studies.home,
    studies.house,
    compilers.build,
    compilers.fmu_step,
    compilers.fresh,
)


def main(names: list[str]) -> int:
    known = {measure.__name__: measure for measure in MEASURES}
    for name in names:
        if name not in known:
            sys.exit(f"There is no benchmark '{name}'. {suggest(name, known)}")
    print(f"{cores()} cores, {platform.machine()}, Python {platform.python_version()}; median (least to most)\n")
    faults = 0
    for name in names or known:
        try:
            for line in known[name](REPEATS):
                print(line, flush=True)
        except (Disagreement, RunError) as error:
            print(f"{name}: {error}", flush=True)
            faults += 1
    return min(faults, 1)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
