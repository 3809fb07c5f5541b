"""The program as a user meets it."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

import harness
from tests.conftest import ROOT
from tests.support import ONE_CASE, cli, scenario_file, write

HEAVY = {"numpy", "pandas", "matplotlib", "casadi", "scipy", "fmpy", "highspy"}


def test_help_loads_no_heavy_library():
    done = cli("run", "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "--scheduler" in done.stdout and "typer" in imported and not imported & HEAVY


def test_build_and_run_in_an_empty_folder(tmp_path):
    built = cli("build", cwd=tmp_path)
    assert built.stdout == "fmus/Office.fmu\n" and zipfile.is_zipfile(tmp_path / "fmus" / "Office.fmu")
    done = cli("run", *ONE_CASE, "--days", 2, cwd=tmp_path)
    assert done.returncode == 0 and "built by" in built.stderr and "built by" in done.stderr
    assert all(word in done.stdout for word in ("synthetic", "EUR/week", "discomfort", "saving", "optimum (bound)"))
    names = {file.name for file in (tmp_path / "results" / "office").iterdir()}
    assert names >= {"kpis.csv", "summary.csv", "run.json", "series", "report.html", "kpis.png"}


@pytest.mark.slow
def test_the_table_of_a_sweep_compares_mean_costs(tmp_path):
    file = scenario_file(tmp_path, "[sweep.values]\n'data.seed' = [1, 2, 3]")
    chosen = "--controller", "hysteresis", "--controller", "psc"
    done = cli("run", file, *ONE_CASE, *chosen, "--days", 3, "--no-report", "--out", tmp_path / "out")
    costs = harness.Results(tmp_path / "out").summary.groupby("controller").cost_eur.sum()
    (row,) = (line for line in done.stdout.splitlines() if " psc " in line)
    assert float(row.split()[-1]) == pytest.approx(100 * (1 - costs["psc"] / costs["hysteresis"]), abs=0.05)


@pytest.mark.slow
def test_a_baseline_that_costs_nothing_has_no_saving_in_percent(tmp_path):
    idle = "--set", "controllers.hysteresis.deadband=10"
    done = cli("run", *ONE_CASE, *idle, "--set", "tariff.price=-0.1", "--days", 1, "--no-report", "--out", tmp_path)
    assert done.returncode == 0 and "possible" in done.stdout and "Savings are against" not in done.stdout


@pytest.mark.slow
def test_an_fmus_warning_reaches_the_user(tmp_path):
    model = """
        model Room
          input Real TOut(unit="K"), QReq_flow[1](each unit="W");
          output Real TZon[1](each unit="K", each start=293.2, each fixed=true);
          output Real PEle(unit="W") = QReq_flow[1]/3, QMax_flow(unit="W") = 0.001;
        equation
          1e6*der(TZon[1]) = 50*(TOut - TZon[1]) + QReq_flow[1] + (if TZon[1] < 293.15 then 5000 else 0);
        end Room;
        """
    case = "--building", write(tmp_path, "Room.mo", model), "--comfort", "base", "--controller", "pc"
    done = cli("run", *case, "--compiler", "embedded", "--days", 1, "--no-report", "--out", tmp_path / "out")
    assert done.returncode == 0 and "warning: Room-base-pc: The FMU warned: " in done.stderr


def short_data(folder):
    rows = [f"2024-01-01 {hour:02}:00,0.2,5,0" for hour in range(24)]
    return write(folder, "d.csv", "\n".join(["time,price_per_kwh,temperature_c,irradiance_w_m2", *rows]))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (lambda _: ["ofice"], ["Did you mean 'office'"]),
        (lambda at: [scenario_file(at, "[period]\ndais = 3")], ["study.toml", "period", "'days'"]),
        (lambda _: ["--set", "horizon"], ["KEY=VALUE"]),
        (lambda _: ["--prices", "a.csv", "--prices", "b.csv"], ["--prices takes one file"]),
        (lambda _: ["--jobs", 0], ["--jobs"]),
        (lambda _: ["--data", "absent.csv"], ["absent.csv"]),
        (lambda at: ["--data", short_data(at), "--days", 7], ["d.csv", "2024-01-0"]),
        (lambda at: ["--building", write(at, "Bad.mo", "model Bad\n  Real x\nend Bad;")], ["Bad.mo:"]),
        (lambda _: ["--set", "buildings.high.parameters.Rout=1"], ["Rout", "ROut"]),
        (lambda at: ["--out", write(at, "taken", "mine")], ["taken", "it is a file"]),
    ],
)
def test_a_mistake_gets_one_message_and_writes_nothing(tmp_path, arguments, words):
    done = cli("run", *arguments(tmp_path), cwd=tmp_path)
    assert done.returncode == 2 and f"\n{done.stderr}".count("\nerror: ") == 1 and not done.stdout
    assert all(word in done.stderr for word in words), done.stderr
    assert not (tmp_path / "results").exists()


def test_a_python_without_the_dependencies_hands_over_to_the_venv(tmp_path):
    shutil.copytree(ROOT / "harness", tmp_path / "harness", ignore=shutil.ignore_patterns("__pycache__"))
    write(tmp_path, "Makefile", "")
    bare = [os.path.realpath(sys.executable), "-S", "-m", "harness", "--version"]
    done = subprocess.run(bare, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "make fmu" in done.stderr
    (tmp_path / ".venv").symlink_to(sys.prefix)
    done = subprocess.run(bare, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0 and done.stdout == cli("--version").stdout
    assert done.stderr == "Handing over to .venv, which has the dependencies.\n"


@pytest.mark.slow
def test_installed_from_a_wheel_it_runs_in_an_empty_folder(tmp_path):
    site = tmp_path / "site"
    empty = tmp_path / "empty"
    empty.mkdir()
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", site, ROOT]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    environment = os.environ | {"PYTHONPATH": str(site), "HARNESS_CACHE": str(tmp_path / "cache")}
    run = [site / "bin" / "harness", "run", "own-controller", *ONE_CASE, "--days", "1"]
    subprocess.run(run, cwd=empty, env=environment, check=True)
    results = empty / "results" / "own-controller"
    record = (results / "run.json").read_text()
    assert "bundled:scenarios/controllers/cheap_hours.py" in record and str(site) not in record
    assert (results / "report.html").exists()
