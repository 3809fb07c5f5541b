"""Steps a test case's FMU through harness.fmi, as BOPTEST would."""

import contextlib

import numpy as np

from harness.buildings.boptest import EXCHANGE_STEP
from harness.fmi import FmuConfiguration, open_instance
from harness.fmi.model_description import read_description
from harness.fmi.stepping import SteppingRequest, choose_stepping


class Run:
    def __init__(self, built, start, stop):
        description = read_description(built.path, built.sha256)
        self.variables = description.variables
        request = SteppingRequest("auto", None, None, None, False, EXCHANGE_STEP)
        self.stepping = choose_stepping("case", request, description)
        self.instance = open_instance(FmuConfiguration(built.path, built.sha256, self.stepping, {}, {}), start)
        self.instance.initialize(stop)

    def set(self, **values):
        self.instance.set({self.variables[name]: value for name, value in values.items()})

    def get(self, *names):
        return self.instance.get([self.variables[name] for name in names])

    def advance(self, seconds, *names):
        """Returns the times of the exchanges, with the present one first, and a row of these outputs for each."""
        times = self.instance.time + np.arange(0, seconds + 1, self.stepping.substep)
        rows = [self.get(*names)]
        for time in times[1:]:
            self.instance.step_to(time)
            rows.append(self.get(*names))
        return times, np.array(rows)


@contextlib.contextmanager
def running(built, start, stop):
    run = Run(built, start, stop)
    with contextlib.closing(run.instance):
        yield run
