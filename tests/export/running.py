"""Builds Modelica text and steps the FMU with plain FMPy."""

import contextlib
import re
import shutil
import signal
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import fmpy
import numpy as np
import psutil
import pytest
from fmpy.fmi2 import FMU2Slave

from harness.core.errors import InputError
from harness.export import ModelicaSource, available_compilers, build
from tests.conftest import ROOT
from tests.support import wait_until, write

LIBRARY = Path(__file__).parent / "library"
NO_OMC = pytest.mark.skipif("openmodelica" not in available_compilers(), reason="OpenModelica's omc is not installed")
AWKWARD_NAME = 'José\'s (a) "b" $c `d` #1; %20 [e]: f\\g'
BOTH_COMPILERS = ["embedded", pytest.param("openmodelica", marks=NO_OMC)]


def built(folder, text, compiler="embedded", **options):
    return build(ModelicaSource(write(folder, "Model.mo", text), **options), compiler)


def refusal(folder, text, **options):
    with pytest.raises(InputError) as error:
        built(folder, text, **options)
    return str(error.value)


class Instance:
    """`fmu["TZon"]` reads a Real or a whole array of them, and `fmu.set(TOut=280)` writes."""

    def __init__(self, description, folder):
        identifier = description.coSimulation.modelIdentifier
        self.slave = FMU2Slave(guid=description.guid, unzipDirectory=folder, modelIdentifier=identifier)
        self.references = defaultdict(list)
        for variable in sorted(description.modelVariables, key=lambda v: list(map(int, re.findall(r"\d+", v.name)))):
            for name in {variable.name, re.sub(r"\[[\d,]+\]$", "", variable.name)}:
                self.references[name].append(variable.valueReference)
        self.references = dict(self.references)
        self.time = 0.0

    def start(self, time=0.0, **values):
        self.time = time
        self.slave.setupExperiment(startTime=time)
        self.set(**values)
        self.slave.enterInitializationMode()
        self.slave.exitInitializationMode()

    def set(self, **values):
        for name, value in values.items():
            references = self.references[name]
            self.slave.setReal(references, np.broadcast_to(np.ravel(value), len(references)).tolist())

    def step(self, seconds=900.0, **values):
        self.set(**values)
        self.slave.doStep(self.time, seconds)
        self.time += seconds

    def __getitem__(self, name):
        return np.array(self.slave.getReal(self.references[name])).squeeze()[()]


@contextlib.contextmanager
def running(fmu, time=0.0, **values):
    folder = fmpy.extract(fmu.path)
    try:
        instance = Instance(fmpy.read_model_description(fmu.path, validate=False), folder)
        instance.slave.instantiate()
        try:
            instance.start(time, **values)
            yield instance
        finally:
            instance.slave.freeInstance()
    finally:
        shutil.rmtree(folder)


def start_build(file, compiler, setup=""):
    """A build in a process of its own, which prints whether it came from the cache, and the FMU's hash."""
    code = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"from harness.export import ModelicaSource, build; {setup}\n"
        "built = build(ModelicaSource(sys.argv[1]), sys.argv[2]); print(built.cached, built.sha256)"
    )
    command = [sys.executable, "-c", code, str(file), compiler]
    return subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def assert_an_interrupt_leaves_no_process(process, busy):
    """Interrupts the build once a descendant has `busy` in its command line."""
    family = []

    def is_busy():
        family[:] = psutil.Process(process.pid).children(recursive=True)
        with contextlib.suppress(psutil.Error):
            return any(busy in member.cmdline() for member in family)

    def has_ended(member):
        try:
            return member.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(is_busy)
    process.send_signal(signal.SIGINT)
    assert "KeyboardInterrupt" in process.communicate(timeout=30)[1]
    wait_until(lambda: all(map(has_ended, family)), 5)
