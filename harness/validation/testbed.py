"""A building with its test inputs, and the experiments that worker processes run on it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from harness.buildings.run_log import RunLog, logged_run
from harness.core.action import CheckedAction
from harness.core.channels import END_MASS_TEMPERATURE, MASS_TEMPERATURE
from harness.core.check import Check, Criterion
from harness.core.conditions import Conditions
from harness.core.errors import RunError
from harness.core.observation import Observation
from harness.core.physical_units import ENERGY, POWER
from harness.core.trace import Trace
from harness.core.units import Floats
from harness.devices import devices_of
from harness.fmi.model_description import MappedVariable, Port
from harness.master import Master, Rule
from harness.plant import Building, RunningBuilding
from harness.plant.open_loop import Excitation, OpenLoopResponse, OpenLoopSimulation
from harness.scenario.site import SiteSettings
from harness.study.job import SimulationJob
from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat

QUARTER = 900
MINUTE = 60


@dataclass(frozen=True)
class Testbed:
    """What a check works with: a building, the shared inputs in `excitation`, and ways to simulate it."""

    building: Building
    excitation: Excitation
    step: int
    """The scenario's step. [s]"""
    heartbeat: Heartbeat = field(default_factory=lambda: [0, 0])
    compiler: str = ""
    """The compiler that built the FMU. Like the next two fields, it is set for `plan`, but not in a worker process."""
    jobs: Sequence[tuple[str, SimulationJob]] = ()
    """The scenario's runs on this building, each with its controller's name, cut to the days that are checked."""
    trial_outputs: Floats = field(default_factory=lambda: np.empty(0))
    """The outputs of the trial run's first day."""

    def task(self, work: "Work", instances: int = 1) -> "ValidationTask":
        """A task that calls `work` with this testbed in a worker process."""
        return ValidationTask(self.building, self.excitation, self.step, work, instances)

    def through_master(
        self, excitation: Excitation, rule: Callable[[Observation], CheckedAction], **others: Any
    ) -> Trace:
        """Steps the building as a study does, with a step for each row of the excitation.

        The excitation gives the weather and what the devices get, and the `rule` all else. `others` are further fields
        of the `Conditions`.
        """
        building = self.building
        columns = (name for name, _ in building.mapping.columns)
        conditions = Conditions.of_weather(
            excitation.hold,
            building.zones,
            excitation.outdoor_temperature,
            excitation.irradiance,
            cooling=excitation.cooling,
            gains=excitation.gains,
            columns=dict(zip(columns, excitation.columns.T, strict=True)),
            loads={"hot_water": excitation.water[:, 1]},
            **others,
        )

        masses = []

        def decide(observation: Observation) -> CheckedAction:
            masses.append(observation.mass_temperature)
            commands = {"tank": excitation.water.item(observation.index, 0)} if building.mapping.tank_heat_flow else {}
            return replace(rule(observation), commands=commands)

        self.heartbeat[OUTSIDE_PLANT] = 0
        with RunningBuilding(building, excitation.hold, duration=len(excitation) * excitation.hold) as running:
            master = Master(
                running, conditions, devices=devices_of(SiteSettings(), building.roles), shows_whole_state=True
            )
            trace = master.run(Rule(decide), self.heartbeat)
            masses.append(running.mass_temperature())

        if masses[-1] is not None:
            trace.channels[MASS_TEMPERATURE] = np.array(masses[:-1])
            trace.channels[END_MASS_TEMPERATURE] = np.array(masses[1:])
        return trace

    def capacity_told(self, excitation: Excitation) -> float:
        """The capacity in W that a controller is told in the last row's weather. No time passes between the rows."""
        names = [name for name, _ in self.building.mapping.columns]
        self.heartbeat[OUTSIDE_PLANT] = 0
        with RunningBuilding(self.building, self.step) as running:
            for row in range(len(excitation)):
                _, capacity = running.sense(
                    excitation.outdoor_temperature.item(row),
                    excitation.irradiance.item(row),
                    bool(excitation.cooling[row]),
                    excitation.gains[row],
                    dict(zip(names, excitation.columns[row].tolist(), strict=True)),
                )
        return capacity

    def closed_loop(self, job: SimulationJob, watch: Sequence[Port]) -> RunLog:
        """Logs the job's first episode, run by the same master and controller as in a study."""
        first, stop = job.episodes()[0]
        controller = job.create_controller(stop - first, heartbeat=self.heartbeat)
        create_master = partial(job.master, first=first, stop=stop)
        return logged_run(job.building, job.period.step, stop - first, create_master, controller, watch, self.heartbeat)

    def simulation(
        self,
        exchange: float | Floats | None = None,
        *,
        hold: float | None = None,
        start: float = 0.0,
        watch: Sequence[Port] = (),
    ) -> OpenLoopSimulation:
        """Opens an FMU instance.

        `exchange` is the communication step in s, or an array of the communication times within a row. By default, each
        row is one step. `watch` lists further variables to record.
        """
        hold = hold or self.excitation.hold
        stepping = self.building.stepping
        substep = None if stepping.interface.internal_step else stepping.substep
        if not isinstance(exchange, np.ndarray):
            length = exchange or hold
            # A prescribed substep shrinks with the step, or refining the step would change nothing.
            if substep and not self.fixed_step:
                substep *= float(np.clip(length / QUARTER, 1 / 4, 1))
            exchange = np.linspace(0, hold, round(hold / length) + 1)
        return OpenLoopSimulation(self.building, self.heartbeat, exchange, substep, start, watch)

    def play(self, excitation: Excitation, exchange: float | Floats | None = None, **options: Any) -> OpenLoopResponse:
        """Simulates these inputs in a new instance. The other arguments are those of `simulation`."""
        with self.simulation(exchange, hold=excitation.hold, **options) as simulation:
            simulation.begin(excitation)
            for row in range(len(excitation)):
                simulation.play(excitation, row)
            return simulation.record()

    def on(self, building: Building) -> Self:
        """The same testbed for another building."""
        return replace(self, building=building)

    @property
    def fixed_step(self) -> float | None:
        """The step in s of an FMU that cannot vary it, if the FMU or the scenario states one."""
        stepping = self.building.stepping
        return stepping.interface.internal_step or (None if stepping.interface.variable_step else stepping.substep)

    @cached_property
    def shortest_step(self) -> float:
        """The shortest step that the FMU accepts, in s.

        It is found by trial, because some FMUs claim more than they can do.
        """
        for length in (1e-3, 1.0) if not self.fixed_step else ():
            with suppress(RunError):
                self.play(replace(self.excitation.rows([0]), hold=length))
                return length
        return self.fixed_step or MINUTE

    @property
    def communication_steps(self) -> list[float]:
        """The communication steps to compare, in s, the longest first.

        They are the scenario's step, and those of 15, 5 and 1 minutes that the FMU can take.
        """
        wanted = {each for each in (QUARTER, 5 * MINUTE, MINUTE) if _divides(self.fixed_step or each, each)}
        return sorted({*wanted, self.step}, reverse=True)

    @cached_property
    def coarse(self) -> OpenLoopResponse:
        """The response to the shared inputs at the longest communication step."""
        return self.play(self.excitation, self.communication_steps[0])

    @cached_property
    def fine(self) -> OpenLoopResponse:
        """The response to the shared inputs at the shortest communication step."""
        return self.play(self.excitation, self.communication_steps[-1], watch=self.balance)

    @property
    def balance(self) -> tuple[Port, ...]:
        """The variables in which the building reports the heat that it stores and loses, if it has both."""
        find = self.building.description.find
        ports = tuple(
            tuple(MappedVariable(each, each.unit) for each in find(name) if each.unit and each.unit.quantity == kind)
            for name, kind in (("ESto", ENERGY), ("QLos_flow", POWER))
        )
        return ports if all(ports) else ()


def _divides(part: float, whole: float) -> bool:
    return abs(round(whole / part) * part - whole) <= 1e-6 * whole


@dataclass(frozen=True)
class Experiment:
    """A simulation that measures some criteria in a worker process. If it cannot be run, they all fail."""

    criteria: tuple[Criterion, ...]
    work: Callable[[Testbed], list[Check]]
    """Returns a check for each criterion. It is pickled, so it must be a module's function or a `partial` of one."""
    instances: int = 4
    """About how many FMU instances it opens."""
    shares_simulations: bool = False
    """Experiments with this flag run in one task, so that `Testbed.coarse` and `.fine` are simulated once."""

    def unmeasured(self, cause: str) -> list[Check]:
        return [criterion.unmeasured(cause) for criterion in self.criteria]


Work = Callable[[Testbed], Any]
PlannedChecks = Iterator[Check | Experiment]
"""What a family's `plan` yields: a finished `Check` where no simulation is needed, and otherwise an `Experiment`."""


@dataclass(frozen=True)
class ValidationTask:
    """A task for the executor, which calls `work` with a testbed in a worker process."""

    building: Building
    excitation: Excitation
    step: int
    work: Work
    instances: int = 1

    def episodes(self) -> range:
        """One entry for each FMU instance, by which the executor decides when to replace a worker.

        Only OpenModelica's FMUs need that, so any other task counts as one.
        """
        return range(self.instances if self.building.stepping.from_openmodelica else 1)

    def execute(self, heartbeat: Heartbeat) -> Any:
        heartbeat[OUTSIDE_PLANT] = 1
        return self.work(Testbed(self.building, self.excitation, self.step, heartbeat))


def run_experiments(experiments: Sequence[Experiment], testbed: Testbed) -> list[list[Check]]:
    """Runs each experiment in turn. An error in one fails only its own criteria."""
    results = []
    for experiment in experiments:
        try:
            results.append(experiment.work(testbed))
        except RunError as error:
            results.append(experiment.unmeasured(str(error)))
    return results
