"""Builds Modelica text and steps the FMU with plain FMPy."""

import contextlib
import re
import shutil
from collections import defaultdict

import fmpy
import numpy as np
import pytest
from fmpy.fmi2 import FMU2Slave

from harness.errors import InputError
from harness.export import Source, available_compilers, build
from tests.support import write

NO_OMC = pytest.mark.skipif("openmodelica" not in available_compilers(), reason="OpenModelica's omc is not installed")
BOTH_COMPILERS = ["embedded", pytest.param("openmodelica", marks=NO_OMC)]


def built(folder, text, compiler="embedded", **options):
    return build(Source(write(folder, "Model.mo", text), **options), compiler)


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
        for variable in description.modelVariables:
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
