"""The Modelica library's components and examples against closed forms, and its released uses against the release."""

import json
import re
from pathlib import Path

import fmpy
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm

from harness.export import ModelicaSource, build, bundled_source
from harness.export.c_compiler import c_compiler
from harness.export.openmodelica import load_calls
from harness.export.openmodelica.installation import offline_environment, require_omc
from harness.export.openmodelica.script import quoted, run_calls
from harness.export.source import resolve
from tests.conftest import ROOT
from tests.export.running import NO_OMC, built, running

FIXTURES = Path(__file__).parent / "components"
RELEASE_USERS = ModelicaSource(FIXTURES / "ReleaseUsers.mo")
KELVIN = 273.15


def simulate_in_openmodelica(source, folder):
    """A plain `simulate()`, which takes its settings from the model's `experiment` annotation."""
    job = resolve(source)
    omc = require_omc()
    simulate = f'true; result := simulate({job.model}, outputFormat="csv", cflags="-O0")'
    calls = [f"setCompiler({quoted(c_compiler()[0])})", *load_calls(job), simulate]
    transcript = run_calls(omc, calls, folder, offline_environment(omc, folder))
    assert transcript.messages.strip() == ""
    return pd.read_csv(folder / f"{job.model}_res.csv").drop_duplicates("time").set_index("time")


def simulate_embedded(source, folder):
    """The embedded compiler's FMU, stepped as the model's `experiment` annotation says."""
    text = resolve(source).file.read_text()
    fmu = build(source, "embedded")
    stop, interval = (int(re.search(rf"{name}=(\d+)", text)[1]) for name in ("StopTime", "Interval"))
    assert fmu.warnings == ()
    variables = fmpy.read_model_description(fmu.path).modelVariables
    references = {each.name: each.valueReference for each in variables if each.type == "Real"}
    with running(fmu) as instance:
        rows = {0.0: instance.slave.getReal(list(references.values()))}
        while instance.time < stop:
            instance.step(interval)
            rows[instance.time] = instance.slave.getReal(list(references.values()))
    return pd.DataFrame.from_dict(rows, orient="index", columns=list(references))


@pytest.fixture(
    params=[
        pytest.param(simulate_embedded, id="embedded"),
        pytest.param(simulate_in_openmodelica, id="openmodelica", marks=[NO_OMC, pytest.mark.slow]),
    ]
)
def simulate(request, tmp_path):
    """Gives a table of a model's variables, with the time in seconds as its index."""
    return lambda source: request.param(source, tmp_path)


@pytest.mark.slow
def test_the_step_response_is_exponential(simulate):
    result = simulate(bundled_source("Harness.Examples.StepResponse"))
    rise = 1000 / 50 * (1 - np.exp(-result.index.to_numpy() * 50 / 1e6))
    assert result.index[-1] == 86400
    assert result["senT.T"].to_numpy() == pytest.approx(KELVIN + rise, abs=1e-4)
    assert result["out.port.Q_flow"].to_numpy() == pytest.approx(50 * rise, abs=1e-2)
    assert (result["hea.port.Q_flow"] == -1000).all()


@pytest.mark.slow
def test_the_heated_room_conserves_energy_and_reaches_its_steady_state(simulate):
    result = simulate(bundled_source("Harness.Examples.HeatedRoom"))
    first = result.iloc[0]
    last = result.iloc[-1]
    outdoor = KELVIN - 3
    conductance = 40
    cop = 2.2 + 1.2 * 7 / 12
    room = (1000 * (KELVIN + 22) + conductance * outdoor) / (1000 + conductance)
    loss = conductance * (room - outdoor)
    assert first["heaPum.heaPor[1].Q_flow"] == pytest.approx(-900 * cop)
    assert last[["zon.TAir", "zon.TMas"]].to_numpy() == pytest.approx(room, abs=1e-3)
    assert last["rad.T"] == pytest.approx(room + 50 * (loss / 3000) ** (1 / 1.3), abs=1e-3)
    assert last["heaPum.PEle"] == pytest.approx(loss / cop, rel=1e-4)
    capacities = pd.Series({"rad.T": 1e5, "zon.TAir": 3e5, "zon.TMas": 4e6})
    net_heat = cop * result["heaPum.PEle"] - conductance * (result["zon.TAir"] - outdoor)
    stored = capacities @ (last - first)[capacities.index]
    assert np.trapezoid(net_heat, result.index) == pytest.approx(stored, rel=1e-4)


@pytest.mark.slow
def test_the_coupled_rooms_follow_the_matrix_exponential(simulate):
    result = simulate(bundled_source("Harness.Examples.CoupledRooms")).rename(columns=lambda n: n.removeprefix("off."))
    air = np.array([[40 + 180, -180], [-180, 40 + 180]])
    conductances = np.kron([[1, 0], [0, 0]], air) + np.kron([[1, -1], [-1, 1]], np.eye(2)) / 0.001197
    rates = -conductances / np.array([[3e5], [3e5], [2e6], [2e6]])
    steady = np.array([22, 18, 22, 18])
    for time, row in result.iloc[::60].iterrows():
        expected = KELVIN + steady + expm(rates * time) @ (23 - steady)
        assert row[["TZon[1]", "TZon[2]", "TMas[1]", "TMas[2]"]].to_numpy() == pytest.approx(expected, abs=1e-4)
    assert result["doo.Q_flow"].iloc[-1] == pytest.approx(720, abs=0.01)
    assert result["EEle"].iloc[-1] == pytest.approx(1600 * 864000 / np.interp(0, [-7, 2], [2.20, 2.71]))


@pytest.mark.slow
def test_every_variable_of_the_release_keeps_its_name_and_value(simulate):
    """The stored values are the last row that `simulate_in_openmodelica` gives with the library of release 0.1.0."""
    expected = json.loads((FIXTURES / "release_0_1_0.json").read_text())
    last = simulate(RELEASE_USERS).iloc[-1]
    assert last[list(expected)].to_dict() == pytest.approx(expected, rel=1e-7, abs=1e-5)


@pytest.mark.slow
def test_the_example_in_the_manual_reaches_the_stated_temperatures(tmp_path):
    page = (ROOT / "docs" / "modelica-library.md").read_text(encoding="utf-8")
    (text,) = re.findall(r"```modelica\n(.*?)```", page, re.DOTALL)
    with running(built(tmp_path, text)) as fmu:
        fmu.step(100 * 86400, TOut=KELVIN, QReq_flow=1200)
        assert fmu["TZon"] == pytest.approx(KELVIN + 20)
        assert fmu["flo.T"] == pytest.approx(KELVIN + 20 + 10 * (1200 / 3000) ** (1 / 1.1))
        assert fmu["PEle"] == pytest.approx(1200 / 3.2)


@pytest.mark.slow
def test_the_emitter_follows_its_power_law_in_both_directions(tmp_path):
    text = """
        model Bench
          input Real room(start=300);
          Harness.Components.Emitter emitter(Q_flow_nominal=2000, dT_nominal=30, n=1.3, C=1e4, T_start=300);
          Harness.HeatTransfer.PrescribedTemperature boundary(T=room);
        equation
          connect(emitter.port_b, boundary.port);
        end Bench;"""
    with running(built(tmp_path, text)) as fmu:
        for difference in (-30, -3, 0, 3, 30, 60):
            fmu.set(room=300 - difference)
            expected = 2000 * np.sign(difference) * abs(difference / 30) ** 1.3
            assert fmu["boundary.port.Q_flow"] == pytest.approx(expected, rel=2e-5)
