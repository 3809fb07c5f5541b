"""Reference values from OpenModelica's own simulation, for many small models at once."""

import os
import subprocess
from xml.etree import ElementTree

import pandas as pd
from scipy.io import loadmat

from harness.export.openmodelica import find_omc
from harness.export.openmodelica.installation import offline_environment

STOP_TIME = 1.0


def _run(command, folder):
    environment = os.environ | offline_environment(find_omc(), folder)
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=900)
    return done.stdout + done.stderr


def _script(folder, calls):
    (folder / "script.mos").write_text('loadFile("Models.mo", uses=false);\n' + "\n".join(calls) + "\n")
    return _run([str(find_omc()), "script.mos"], folder)


def accepted(folder, text, names):
    """Those of the models in the text that OpenModelica finds valid."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Models.mo").write_text(text)
    check = 'if isModel({0}) then if checkModel({0}) <> "" then print("accepted {0};\\n"); end if; end if;'
    output = _script(folder, [check.format(name) for name in names])
    return [name for name in names if f"accepted {name};" in output]


class Simulation:
    """Several models as the components of one, since a build takes many seconds. Results are by model and variable."""

    def __init__(self, folder, text, names):
        self._folder = folder
        self._names = {f"m{number}": name for number, name in enumerate(names)}
        components = "".join(f"  {name} {component};\n" for component, name in self._names.items())
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "Models.mo").write_text(f"{text}\nmodel Batch\n{components}end Batch;\n")
        build = f"buildModel(Batch, stopTime={STOP_TIME}, numberOfIntervals=2, tolerance=1e-10)"
        calls = ['setCompiler("cc");', 'setCFlags(getCFlags() + " -O0");', f"if isModel(Batch) then {build}; end if;"]
        output = _script(folder, [*calls, "getErrorString();"])
        assert (folder / "Batch").exists(), output[-3000:]

    def _by_model(self, items):
        found = {name: {} for name in self._names.values()}
        for full_name, value in items:
            component, _, variable = full_name.partition(".")
            if component in self._names:
                found[self._names[component]][variable] = value
        return found

    def settable(self):
        """The Real parameters that take a new value without a new build, with their defaults."""
        return self._by_model(
            (variable.get("name"), float(real.get("start")))
            for variable in ElementTree.parse(self._folder / "Batch_init.xml").iter("ScalarVariable")
            if variable.get("causality") == "parameter" and variable.get("isValueChangeable") == "true"
            if (real := variable.find("Real")) is not None and real.get("start")
        )

    def final_values(self, parameters=None):
        """Every variable and parameter at the stop time."""
        lines = [
            f"{component}.{parameter}={value!r}\n"
            for component, name in self._names.items()
            for parameter, value in (parameters or {}).get(name, {}).items()
        ]
        (self._folder / "override.txt").write_text("".join(lines))
        output = _run(["./Batch", *(["-overrideFile=override.txt"] if lines else [])], self._folder)
        assert "The simulation finished successfully" in output, output
        result = loadmat(self._folder / "Batch_res.mat", chars_as_strings=False)
        names = ("".join(letters).rstrip("\0 ") for letters in result["name"].T)
        return self._by_model(
            (name, float(result[f"data_{table or 2}"][abs(row) - 1, -1]) * (1 if row > 0 else -1))
            for name, (table, row, *_) in zip(names, result["dataInfo"].T, strict=True)
        )


def simulated(folder, text, model, start, stop, intervals):
    """The table of every variable over time that `simulate` gives for one model."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "Models.mo").write_text(text)
    period = f"startTime={start}, stopTime={stop}, numberOfIntervals={intervals}"
    call = f'simulate({model}, {period}, tolerance=1e-10, outputFormat="csv", fileNamePrefix="Own");'
    calls = ['setCompiler("cc");', 'setCFlags(getCFlags() + " -O0");', f"if isModel({model}) then {call} end if;"]
    output = _script(folder, [*calls, "getErrorString();"])
    assert (folder / "Own_res.csv").exists(), output[-3000:]
    return pd.read_csv(folder / "Own_res.csv")
