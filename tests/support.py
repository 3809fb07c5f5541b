"""Small things that many tests need."""

import subprocess
import sys
import textwrap
import time
from dataclasses import replace

import numpy as np
import psutil

from harness.control.forecast import Forecaster
from harness.core import channels, trace
from harness.core.conditions import Conditions, Level
from harness.core.observation import Observation
from harness.scenario.settings import ForecastSettings
from tests.conftest import ROOT

KELVIN = 273.15
MONDAY = int(np.datetime64("2024-01-01T00:00:00").astype(int))
ONE_CASE = ("--building", "high", "--comfort", "base")


def conditions(steps=96, zones=2, step=900, **columns):
    """A band of 20 to 24 °C and a flat price from a Monday on, unless `columns` say otherwise."""
    time = MONDAY + step * np.arange(steps)
    plain = Conditions(
        time=time,
        clock=time,
        outdoor_temperature=np.full(steps, 5 + KELVIN),
        irradiance=np.zeros(steps),
        price=np.full(steps, 0.2),
        signal=np.asarray(columns.get("price", np.full(steps, 0.2)), float),
        lower=np.full((steps, zones), 20 + KELVIN),
        upper=np.full((steps, zones), 24 + KELVIN),
        level=np.full((steps, zones), Level.COMFORT, np.int8),
        cooling=np.zeros(steps, bool),
        power_limit=np.full(steps, np.inf),
    )
    return replace(plain, **{name: np.asarray(values) for name, values in columns.items()})


def observation(given, index, celsius, capacity=1000.0):
    temperature = np.asarray(celsius, float) + KELVIN
    forecaster = Forecaster(given, ForecastSettings())
    cooling = bool(given.cooling[index])
    return Observation(index, 900.0, temperature, capacity, cooling, 0 * temperature, 0.0, None, forecaster)


def write(folder, name, text):
    (folder / name).write_text(textwrap.dedent(text), encoding="utf-8")
    return folder / name


def scenario_file(folder, text):
    return write(folder, "study.toml", "format = 1\n" + textwrap.dedent(text))


def command(*arguments):
    return [sys.executable, "-m", "harness", *map(str, arguments)]


def cli(*arguments, cwd=ROOT, **options):
    """The program as a user starts it. Whatever happens, it must not show a traceback."""
    done = subprocess.run(command(*arguments), cwd=cwd, capture_output=True, text=True, timeout=300, **options)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def figures_of(results):
    """All KPIs but the one that is a timing."""
    return results.kpis.drop(columns="controller_time_ms")


def gated_controller(folder):
    """Holds its run until a file `go` appears beside it, and leaves a file `held-PID` meanwhile."""
    source = """
        import os, pathlib, time

        class Gated:
            def decide(self, observation):
                here = pathlib.Path(__file__).parent
                while not (here / "go").exists():
                    (here / f"held-{os.getpid()}").touch()
                    time.sleep(0.05)
                return [700] * 5
        """
    return f"{write(folder, 'gated.py', source)}:Gated"


def held(folder):
    """The processes that `gated_controller` has held, once there is one."""
    wait_until(lambda: any(folder.glob("held-*")))
    return [int(file.name.partition("-")[2]) for file in folder.glob("held-*")]


def has_ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def trace_from(temperature, end_temperature, request, delivered, capacity, energy, controller_time):
    made = trace.Trace(len(energy))
    made.channels = {
        channels.TEMPERATURE: temperature,
        channels.END_TEMPERATURE: end_temperature,
        channels.REQUEST: request,
        channels.DELIVERED: delivered,
        channels.CAPACITY: capacity,
        channels.ENERGY: energy,
        channels.CONTROLLER_TIME: controller_time,
    }
    return made
