"""Notices a building that fails at the start whatever its controller does, so that its other runs can be skipped."""

import contextlib
import hashlib
import math
from dataclasses import dataclass, replace

import numpy as np

from harness.core.observation import Observation
from harness.core.units import DAY, Floats
from harness.plant import Building
from harness.study.executor import Executor
from harness.study.job import SimulationJob
from harness.study.worker_process import TaskResult
from harness.system.heartbeat import Heartbeat

_START = DAY
"""A failure counts as one at the start if it comes within this many seconds of simulated time."""
_TRIAL_LOADS = (0.0, 0.3)
"""The constant requests of the trials, as shares of the heat pump's capacity."""


class StartFailureDetector:
    """One failure cannot tell whose fault it is, so the start is tried again with constant requests for heat.

    Runs are only compared if the building has the same parameters and the same inputs, apart from those requests.
    """

    def __init__(self, engine: Executor) -> None:
        self._engine = engine
        self._failures: dict[str, set[tuple[str | None, int]]] = {}
        self._furthest: dict[str, float] = {}
        self._trial_failures: dict[str, TaskResult | None] = {}

    def note(self, start: str, answer: TaskResult) -> None:
        """Records how a run with this `start_key` ended."""
        if answer.external:
            return
        self._furthest[start] = max(self._furthest.get(start, 0), math.inf if answer.step is None else answer.step)
        if answer.step is not None:
            self._failures.setdefault(start, set()).add((answer.error, answer.step))

    def certain_failure(self, start: str, job: SimulationJob) -> TaskResult | None:
        """How the job would fail, if a run and all trials have failed like that and no run has come further."""
        steps = _START // job.period.step
        if self._furthest.get(start, math.inf) >= steps:
            return None
        if start not in self._trial_failures:
            trials = ((load, _Trial(job.building, job, load, steps)) for load in _TRIAL_LOADS)
            first, *others = [answer for _, answer in self._engine.map(trials)]
            alike = all((first.error, first.step) == (other.error, other.step) for other in others)
            self._trial_failures[start] = replace(first, log="") if alike else None
        failure = self._trial_failures[start]
        if failure and (failure.error, failure.step) in self._failures[start] and failure.step == self._furthest[start]:
            return failure
        return None


def start_key(job: SimulationJob) -> str:
    """A digest of all that the building depends on at the start of a run, except for the controller."""
    building = job.building
    given = job.conditions.rows(0, _START // job.period.step)
    facts = (
        building.name,
        building.sha256,
        building.settings.model_dump_json(),
        job.period,
        job.steps,
        building.start_time,
    )
    inputs = given.outdoor_temperature, given.irradiance, given.cooling, given.power_limit, given.gains
    arrays = (array.tobytes() for array in (*inputs, *given.columns.values()) if array is not None)
    return hashlib.sha256(b"".join([repr(facts).encode(), *arrays])).hexdigest()


class _TrialPassedError(Exception):
    """Ends a trial, whose job keeps its full length so that the building is set up exactly as in the run."""


@dataclass(frozen=True)
class _Trial:
    """A task that runs the first steps of a job with a constant load in place of its controller."""

    building: Building
    job: SimulationJob
    load: float
    steps: int

    def execute(self, heartbeat: Heartbeat) -> None:
        job = replace(self.job, building=self.building)
        job.check_control_inputs(heartbeat)
        with contextlib.suppress(_TrialPassedError):
            job.simulate(heartbeat, _ConstantLoad(self.load, self.steps))


@dataclass
class _ConstantLoad:
    load: float
    steps_left: int

    def decide(self, observation: Observation) -> Floats:
        if not self.steps_left:
            raise _TrialPassedError
        self.steps_left -= 1
        zones = len(observation.temperature)
        return np.full(zones, (-1 if observation.cooling else 1) * self.load * observation.capacity / zones)
