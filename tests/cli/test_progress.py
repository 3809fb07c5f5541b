"""The time that is left of slow runs. Clocks are given or faked, so nothing here depends on the machine's speed."""

import io
from concurrent.futures import Future
from types import SimpleNamespace

import pytest
from rich.console import Console

from harness.cli import terminal
from harness.study.executor import Executor
from harness.study.worker_process import TaskResult
from harness.system.pace import Pace
from harness.system.progress import Progress, RunProgress


def test_the_time_before_the_first_step_does_not_count():
    pace = Pace(1000)
    pace.note(0, 0)
    pace.note(300, 1)
    assert pace.seconds_left() is None
    pace.note(320, 11)
    assert pace.seconds_left() == 2 * 989


def test_a_fast_warm_up_is_forgotten():
    pace = Pace(2000)
    for second in range(1, 11):
        pace.note(second, 100 * second)
    for step in range(1, 51):
        pace.note(10 + 4 * step, 1000 + step)
    assert pace.seconds_left() == 4 * 950


def test_steps_that_are_slower_than_the_window_still_give_a_time():
    pace = Pace(10)
    for step in range(1, 5):
        pace.note(600 * step, step)
    assert pace.seconds_left() == 3600


@pytest.mark.parametrize(("total", "steps"), [(None, [1, 50]), (40, [1, 50]), (100, [1, 50, 2])])
def test_no_time_is_told_without_a_total_past_it_or_after_a_new_start(total, steps):
    pace = Pace(total)
    for index, step in enumerate(steps):
        pace.note(10 * index, step)
    assert pace.seconds_left() is None


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.mark.parametrize(
    ("total", "runs", "line"),
    [
        (1, [(700, 2016, 41.2)], "0/1, at step 700 of 2,016 (42 s left)"),
        (None, [(700, 2016, 7190)], "at step 700 of 2,016 (2 h 0 min left)"),
        (
            3,
            [(12,), (1, 4, 180), (1, 9, 4000)],
            "0/3, at step 1 of 9 (1 h 7 min left); 1 of 4 (3 min left); 12",
        ),
        (
            4,
            [(5, 10, 60), (5, 10, 60)],
            "0/4, at step 5 of 10 (60 s left); 5 of 10 (60 s left), about 3 min left for all at this pace",
        ),
    ],
)
def test_a_log_gets_the_time_left(capsys, clock, total, runs, line):
    with terminal.Terminal() as progress:
        progress.begin("Running", total)
        clock.now = 60
        progress.under_way([RunProgress(*run) for run in runs])
    assert capsys.readouterr().err.endswith(f"Running: {line}\n")


def test_many_short_runs_give_a_time_for_all(capsys, clock):
    with terminal.Terminal() as progress:
        progress.begin("Running", 100)
        clock.now = 20
        progress.advance()
    assert capsys.readouterr().err.endswith("Running: 1/100, about 33 min left for all at this pace\n")


def test_a_narrow_terminal_shows_the_longest_time_left(monkeypatch, clock):
    screen = io.StringIO()
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(terminal, "console", lambda stderr: Console(file=screen, force_terminal=True, width=80))
    with terminal.Terminal() as progress:
        progress.begin("Running", 20)
        clock.now = 600
        progress.under_way([RunProgress(3000, 6048, seconds) for seconds in (200, 600, 300, 400)])
    shown = screen.getvalue()
    assert "at step 3,000 of 6,048 (10 min left)" in shown and "1 h 31 min" in shown and "…" not in shown


def test_a_slow_run_is_shown_while_others_keep_finishing(monkeypatch):
    monkeypatch.setattr("harness.study.executor._CHECK_SECONDS", 0)
    slow = Future()
    futures = [Future(), Future(), slow]
    for each in futures[:2]:
        each.set_result(TaskResult())
    run = RunProgress(5, 10, 60.0)
    backend = SimpleNamespace(capacity=lambda: 1, submit=lambda *_: futures.pop(), under_way=lambda: [run])
    seen = []

    class Listener(Progress):
        def under_way(self, runs):
            seen.append(runs)

    task = SimpleNamespace(building=SimpleNamespace(sha256="", fmu=None))
    results = Executor(backend, 60).map([(key, task) for key in range(3)], Listener())
    assert [next(results)[0], next(results)[0]] == [1, 2] and seen == [[run]]
