"""The same figures on any engine, and studies that survive being stopped."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import harness
from harness.scenario.runs import expand
from harness.study import dask_backend
from harness.study.plan import StudyPlan
from harness.study.runner import run_study
from harness.study.worker_process import TaskRequest
from harness.system.progress import Progress
from tests.support import (
    ONE_CASE,
    cli,
    command,
    figures_of,
    gated_controller,
    has_ended,
    held,
    scenario_file,
    wait_until,
    write,
)

NOISY = {"sensor.noise": 0.05, "forecast.weather": "medium"}
KEYS = ["building", "comfort", "controller"]


@pytest.mark.slow
def test_figures_do_not_depend_on_the_processes_or_the_order():
    def study(controllers, jobs):
        results = harness.run(harness.load(comfort="base", days=2, controllers=controllers, set=NOISY), jobs=jobs)
        return figures_of(results).sort_values(KEYS, ignore_index=True)

    assert study(["hysteresis", "psc", "mpc", "optimum"], 1).equals(study(["optimum", "mpc", "psc", "hysteresis"], 3))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_a_stopped_study_leaves_nothing_behind_and_resumes(tmp_path, stop):
    (scratch := tmp_path / "tmp").mkdir()
    out = tmp_path / "out"
    first = tmp_path / "out" / "series" / "high-base-pc.csv"
    chosen = "--controller", "pc", "--controller", gated_controller(tmp_path)
    arguments = "run", *ONE_CASE, *chosen, "--days", 1, "--jobs", 1, "--no-report", "--out", out
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command(*arguments), env=environment, stderr=subprocess.PIPE, text=True) as study:
        (worker,) = held(tmp_path)
        wait_until(lambda: '"run": "high-base-pc"' in (out / ".harness-journal").read_text())
        study.send_signal(stop)
        said = study.communicate()[1]
    wait_until(lambda: has_ended(worker))
    assert not list(scratch.iterdir()) and not list(out.rglob("*partial*"))
    if stop != signal.SIGKILL:
        assert study.returncode == 130 and "--resume" in said and "Traceback" not in said
        assert harness.Results(out).summary.controller.tolist() == ["pc"]

    written = first.stat().st_mtime_ns
    (tmp_path / "go").touch()
    done = cli(*arguments, "--resume")
    assert done.returncode == 0 and "1 of 2 runs are done" in done.stderr
    assert first.stat().st_mtime_ns == written
    assert harness.Results(out).summary.controller.tolist() == ["pc", "Gated"]


@pytest.mark.parametrize("changed", ["the scenario", "an FMU", "d.csv"])
@pytest.mark.slow
def test_resume_refuses_what_has_changed(tmp_path, changed):
    def attempt(change, resume):
        rows = [f"2024-01-01 {hour:02}:00,0.2,{5 + (change == 'd.csv')},0" for hour in range(24)]
        data = write(tmp_path, "d.csv", "\n".join(["time,price_per_kwh,temperature_c,irradiance_w_m2", *rows]))
        model = f"""
            model Room
              input Real TOut(unit="K"), QReq_flow[1](each unit="W");
              output Real TZon[1](each unit="K", each start=293.15, each fixed=true);
              output Real PEle(unit="W") = QReq_flow[1]/{3 + (change == "an FMU")}, QMax_flow(unit="W") = 3000;
            equation
              1e7*der(TZon[1]) = 50*(TOut - TZon[1]) + QReq_flow[1];
            end Room;
            """
        options = {"data": data, "comfort": "base", "controllers": "pc", "buildings": write(tmp_path, "Room.mo", model)}
        scenario = harness.load(**options, set={"tariff.tax": 0.1 * (change == "the scenario")})
        return harness.run(scenario, out=tmp_path / "out", resume=resume, report=False)

    before = attempt(None, False).kpis
    with pytest.raises(harness.InputError, match=f"{changed} has changed"):
        attempt(changed, True)
    assert attempt(None, True).kpis.equals(before)


@pytest.mark.slow
def test_a_cluster_gives_the_same_figures_though_it_loses_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    controllers = [gated_controller(tmp_path), "psc", "mpc"]
    scenario = harness.load(days=2, controllers=controllers, set=NOISY)
    # The workers get no compiler and a cache of their own.
    bare = os.environ | {"PATH": "", "HARNESS_CACHE": str(tmp_path / "empty"), "TMPDIR": str(tmp_path)}
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address=None) as dask:
        address = dask.scheduler_address
        start = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
        start += ["--nthreads", "1", "--no-nanny", "--no-dashboard"]
        workers = [subprocess.Popen(start, env=bare, stderr=subprocess.DEVNULL) for _ in range(2)]
        try:
            dask.wait_for_workers(2, timeout=120)
            with ThreadPoolExecutor(1) as thread:
                study = thread.submit(harness.run, scenario, scheduler=address)
                try:
                    busy = held(tmp_path)[0]
                    psutil.Process(busy).parent().kill()
                    wait_until(lambda: has_ended(busy))
                finally:
                    (tmp_path / "go").touch()
                remote = study.result()
            assert sorted(worker.poll() or 0 for worker in workers) == [-signal.SIGKILL, 0]
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    assert len(remote.kpis) == 12 and figures_of(remote).equals(figures_of(harness.run(scenario)))


def test_a_study_that_ends_stops_its_runs_on_a_dask_worker(tmp_path, monkeypatch):
    (scratch := tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    scenario = harness.load(buildings="low", comfort="base", days=1, controllers=gated_controller(tmp_path))
    plan = StudyPlan(scenario, expand(scenario), Progress())
    job = plan.job(plan.planned_runs[0])
    task = TaskRequest(pickle.dumps(job), job.building.sha256, 60), job.building.fmu.read_bytes(), harness.__version__
    with ThreadPoolExecutor(1) as thread:
        running = thread.submit(dask_backend._run, *task, "ours")
        try:
            (process,) = held(tmp_path)
            dask_backend._end("another")
            assert not has_ended(process)
            dask_backend._end("ours")
            assert running.result(30).error
        finally:
            (tmp_path / "go").touch()
    assert has_ended(process) and not list(scratch.iterdir())


@pytest.mark.long
def test_2000_short_runs_leak_nothing(tmp_path, monkeypatch):
    """With the embedded compiler, since OpenModelica's runtime itself keeps 75 kB of each instance of the office."""
    (scratch := tmp_path / "tmp").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    text = "[study]\ncompiler = 'embedded'\n[period]\ndays = 1\nstep = '3h'\n"
    text += f"[sweep.values]\nsensor.seed = {list(range(1000))}"
    scenario = harness.load(scenario_file(tmp_path, text), buildings="low", comfort="base", controllers=["psc", "mpc"])
    me = psutil.Process()
    samples = []
    others = set(me.children())

    class Watching(Progress):
        done = 0

        def advance(self):
            self.done += 1
            if self.done % 100 == 50:
                (worker,) = set(me.children()) - others
                sizes = [each.memory_info().rss / 1e6 for each in (me, worker)]
                samples.append((worker.pid, *sizes, me.num_fds(), worker.num_fds(), len(list(scratch.rglob("*")))))

    handles = me.num_fds()
    results = run_study(scenario, tmp_path / "out", Watching(), jobs=1)
    assert len(results.kpis) == len(expand(scenario)) == 2000
    assert me.num_fds() <= handles and set(me.children()) == others and not list(scratch.iterdir())
    pids, ours, theirs, *counts = zip(*samples, strict=True)
    assert ours[-1] - ours[0] < 30, "the figures of 2,000 runs themselves take about 15 MB"
    for pid in set(pids):
        sizes = [size for each, size in zip(pids, theirs, strict=True) if each == pid]
        assert max(sizes) - min(sizes) < 5
    assert all(max(count) - min(count) < 20 for count in counts)
