"""OpenModelica's own `simulate()`, as the reference for what an FMU should compute."""

import pandas as pd

from harness.export.c_compiler import c_compiler
from harness.export.openmodelica import load_calls
from harness.export.openmodelica.installation import offline_environment, require_omc
from harness.export.openmodelica.script import quoted, run_calls
from harness.export.source import resolve


def simulate(source, folder, inputs, step):
    """Holds each input at one value for each step. Gives a table of the variables at the steps' ends."""
    job = resolve(source)
    omc = require_omc()
    count = len(next(iter(inputs.values())))

    def staircase(values):
        branches = [f"if time < {step * (k + 1)} then {value} else " for k, value in enumerate(values[:-1])]
        return "".join(branches) + str(values[-1])

    def binding(values):
        return staircase(values) if values.ndim == 1 else "{" + ", ".join(map(staircase, values.T)) + "}"

    bindings = ", ".join(f"{name}={binding(values)}" for name, values in inputs.items())
    calls = [
        f"setCompiler({quoted(c_compiler()[0])})",
        *load_calls(job),
        f"loadString({quoted(f'model Reference {job.model} building({bindings}); end Reference;')})",
        f"true; result := simulate(Reference, stopTime={count * step}, numberOfIntervals={count * 180}, "
        'tolerance=1e-9, outputFormat="csv", cflags="-O0")',
    ]
    transcript = run_calls(omc, calls, folder, offline_environment(omc, folder))
    assert (folder / "Reference_res.csv").is_file(), transcript
    table = pd.read_csv(folder / "Reference_res.csv").drop_duplicates("time").set_index("time")
    ends = table.reindex([step * (k + 1.0) for k in range(count)], method="nearest", tolerance=1e-3)
    return ends.rename(columns=lambda name: name.removeprefix("building."))
