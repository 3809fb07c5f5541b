"""A full disk, a killed worker and a lost cluster are each named as what they are, with the way on."""

import errno
import os
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

import harness
from harness.study import dask_backend
from harness.study.worker_process import TaskRequest
from tests.support import ONE_CASE, cli, command, gated_controller, held, wait_until, write

SHORT = ("run", *ONE_CASE, "--days", 2, "--controller", "pc", "--jobs", 1)


@pytest.fixture
def small_disk(tmp_path):
    """Runs the program with a disk of this size at `tmp_path / "disk"`. What it holds then is kept in "kept"."""
    (disk := tmp_path / "disk").mkdir()
    private = ["unshare", "--map-root-user", "--mount"]
    if not shutil.which("unshare") or subprocess.run([*private, "mount", "-t", "tmpfs", "tmpfs", disk]).returncode:
        pytest.skip("this machine does not let a test mount a small disk of its own")

    def run(size, *arguments, **variables):
        script = f'mount -t tmpfs -o size={size} tmpfs disk && "$@"; code=$?; cp -r disk kept; exit $code'
        line = [*private, "sh", "-c", script, "sh", *command(*arguments)]
        done = subprocess.run(line, cwd=tmp_path, env=os.environ | variables, capture_output=True, text=True)
        assert done.returncode == 1 and "Traceback" not in done.stderr, done.stderr
        (message,) = (line for line in done.stderr.splitlines() if line.startswith("error: "))
        assert "full" in message and "--resume" in message
        return message

    return run


@pytest.mark.parametrize(
    ("size", "file"), [("28k", "series/high-base-pc.csv"), pytest.param("120k", "report.html", marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_a_full_results_folder_is_named_and_resumed(small_disk, tmp_path, size, file):
    assert f"disk/out/{file}" in small_disk(size, *SHORT, "--out", "disk/out")
    assert not list((tmp_path / "kept").rglob("*partial*"))
    assert cli(*SHORT, "--out", tmp_path / "kept" / "out", "--resume", "--no-report").returncode == 0


@pytest.mark.parametrize(("size", "printed"), [("8k", 0), ("2m", 100_000)], ids=["unpacking", "log"])
@pytest.mark.slow
def test_a_workers_full_temporary_folder(small_disk, tmp_path, size, printed):
    harness.run(harness.load(buildings="high", comfort="base", controllers="pc", days=1))  # builds the FMU
    file = write(tmp_path, "c.py", f"class Loud:\n def decide(self, o):\n  print('x' * {printed})\n  return [0] * 5")
    message = small_disk(size, *SHORT, "--controller", f"{file}:Loud", "--no-report", TMPDIR=str(tmp_path / "disk"))
    assert f"{tmp_path / 'disk'} is full" in message and "TMPDIR" in message
    assert not list((tmp_path / "kept").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("variable", ["TMPDIR", "HARNESS_CACHE"])
def test_no_room_to_build_the_fmu(small_disk, tmp_path, variable):
    folders = {"HARNESS_CACHE": str(tmp_path / "cache")} | {variable: str(tmp_path / "disk")}
    message = small_disk("16k", *SHORT, "--compiler", "embedded", **folders)
    assert message.startswith(f"error: {tmp_path / 'disk'}: ") and variable in message


def test_python_gets_a_run_error_for_an_exhausted_quota(tmp_path, monkeypatch):
    def write_bytes(path, content):
        if path.parent.name == "series":
            raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))
        return original(path, content)

    original = Path.write_bytes
    monkeypatch.setattr(Path, "write_bytes", write_bytes)
    with pytest.raises(harness.RunError, match=r"low-base-pc\.csv: the disk is full.*quota.*--resume"):
        harness.run(harness.load(buildings="low", comfort="base", controllers="pc", days=1), out=tmp_path)


@pytest.mark.slow
def test_a_worker_that_is_killed_while_the_fmu_runs_is_no_crash_of_the_fmu(tmp_path):
    source = """
        import os

        class Killed:
            def __init__(self, signal):
                self.signal = signal

            def decide(self, observation):
                return self

            def __array__(self, *_, **__):  # called once the controller has returned, on the FMU's time
                os.kill(os.getpid(), self.signal)
        """
    kind = f"{write(tmp_path, 'c.py', source)}:Killed"
    numbers = [signal.SIGKILL, signal.SIGTERM, signal.SIGSEGV]
    changes = {f"controllers.c{number:d}": {"kind": kind, "options": {"signal": int(number)}} for number in numbers}
    changes["study.controllers"] = [f"c{number:d}" for number in numbers]
    with pytest.warns(RuntimeWarning):
        results = harness.run(harness.load(buildings="low", comfort="base", days=1, set=changes), jobs=1)
    killed, terminated, crashed = results.failures.values()
    assert all("killed from outside" in each and "--resume" in each for each in (killed, terminated))
    assert "memory" in killed and "memory" not in terminated and "the FMU crashed" in crashed


def test_a_dask_worker_on_another_python_is_refused_before_the_start(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "protocol": "tcp://"}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as dask:
        theirs = dask_backend.PYTHON
        monkeypatch.setattr(dask_backend, "PYTHON", "3.99")
        with pytest.raises(
            harness.InputError, match=f"worker tcp://.* runs Python {theirs}, and this study Python 3.99"
        ):
            harness.run(scheduler=dask.scheduler_address, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_so_is_one_that_joins_later():
    answer = dask_backend._run(TaskRequest(b"", "", 60), b"", harness.__version__, "study", "3.99")
    assert f"runs Python {dask_backend.PYTHON}, and this study Python 3.99" in answer.error


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGTERM])
def test_a_lost_scheduler_stops_the_study_which_resumes(tmp_path, stop):
    pytest.importorskip("distributed")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    out = tmp_path / "out"
    chosen = "--controller", "pc", "--controller", gated_controller(tmp_path)
    arguments = "run", *ONE_CASE, *chosen, "--days", 1, "--no-report", "--out", out
    with ExitStack() as stack:

        def start(line, **options):
            process = stack.enter_context(subprocess.Popen(line, **{"stderr": subprocess.DEVNULL} | options))
            stack.callback(process.kill)
            return process

        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        scheduler = start([sys.executable, "-m", "distributed.cli.dask_scheduler", *local, "--port", str(port)])
        start([sys.executable, "-m", "distributed.cli.dask_worker", address, *local, "--nthreads", "2", "--no-nanny"])
        study = start(command(*arguments, "--scheduler", address), stderr=subprocess.PIPE, text=True)
        held(tmp_path)
        wait_until(lambda: '"run": "high-base-pc"' in (out / ".harness-journal").read_text())
        scheduler.send_signal(stop)
        said = study.communicate(timeout=100)[1]
    assert study.returncode == 1 and "Traceback" not in said and said.count("error: ") == 1
    assert "the connection to the Dask scheduler was lost" in said and "--resume" in said
    (tmp_path / "go").touch()
    assert "1 of 2 runs are done" in cli(*arguments, "--resume").stderr
