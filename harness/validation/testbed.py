"""A building with its test inputs, and the pieces of work that a worker process does on it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from harness.errors import RunError
from harness.fmi.model_description import MappedVariable, Port
from harness.heartbeat import OUTSIDE_PLANT, Heartbeat
from harness.physical_units import ENERGY, POWER
from harness.plant import Building
from harness.units import Floats
from harness.validation.check import Check, Criterion
from harness.validation.open_loop import ExcitationSignal, OpenLoopResponse, OpenLoopSimulation

QUARTER, MINUTE = 900, 60


@dataclass(frozen=True)
class Testbed:
    building: Building
    script: ExcitationSignal
    step: int
    """The scenario's."""
    heartbeat: Heartbeat = field(default_factory=lambda: [0, 0])

    def simulation(
        self,
        exchange: float | Floats | None = None,
        *,
        hold: float | None = None,
        start: float = 0.0,
        watch: Sequence[Port] = (),
    ) -> OpenLoopSimulation:
        """`exchange` is the time between exchanges, or their times within a row. By default a row is one exchange."""
        hold, stepping = hold or self.script.hold, self.building.stepping
        substep = None if stepping.interface.internal_step else stepping.substep
        if not isinstance(exchange, np.ndarray):
            length = exchange or hold
            # A prescribed substep shrinks with the step, or refining the step would change nothing.
            if substep and not self.fixed_step:
                substep *= float(np.clip(length / QUARTER, 1 / 4, 1))
            exchange = np.linspace(0, hold, round(hold / length) + 1)
        return OpenLoopSimulation(self.building, self.heartbeat, exchange, substep, start, watch)

    def play(
        self, script: ExcitationSignal, exchange: float | Floats | None = None, **options: Any
    ) -> OpenLoopResponse:
        with self.simulation(exchange, hold=script.hold, **options) as simulation:
            simulation.begin(script)
            for row in range(len(script)):
                simulation.play(script, row)
            return simulation.record()

    def on(self, building: Building) -> Self:
        return replace(self, building=building)

    @property
    def fixed_step(self) -> float | None:
        """Of an FMU that cannot vary its step, where it or the scenario names one."""
        stepping = self.building.stepping
        return stepping.interface.internal_step or (None if stepping.interface.variable_step else stepping.substep)

    @cached_property
    def moment(self) -> float:
        """The shortest step that the FMU takes, in seconds. Some refuse steps that they claim to handle."""
        for length in (1e-3, 1.0) if not self.fixed_step else ():
            with suppress(RunError):
                self.play(replace(self.script.rows([0]), hold=length))
                return length
        return self.fixed_step or MINUTE

    @property
    def exchanges(self) -> list[float]:
        """15, 5 and 1 minutes and the scenario's step, as far as the FMU can take them; the longest first."""
        wanted = {each for each in (QUARTER, 5 * MINUTE, MINUTE) if _divides(self.fixed_step or each, each)}
        return sorted({*wanted, self.step}, reverse=True)

    @cached_property
    def coarse(self) -> OpenLoopResponse:
        return self.play(self.script, self.exchanges[0])

    @cached_property
    def fine(self) -> OpenLoopResponse:
        return self.play(self.script, self.exchanges[-1], watch=self.balance)

    @property
    def balance(self) -> tuple[Port, ...]:
        """The variables in which the building reports the heat that it holds and loses, if it does."""
        ports = []
        for name, quantity in (("ESto", ENERGY), ("QLos_flow", POWER)):
            group = self.building.description.find(name)
            ports.append(
                tuple(MappedVariable(each, each.unit) for each in group if each.unit and each.unit.quantity == quantity)
            )
        return tuple(ports) if all(ports) else ()


def _divides(part: float, whole: float) -> bool:
    return abs(round(whole / part) * part - whole) <= 1e-6 * whole


@dataclass(frozen=True)
class Experiment:
    """Work on an FMU that answers these criteria. If it cannot be done, they all fail."""

    criteria: tuple[Criterion, ...]
    work: Callable[[Testbed], list[Check]]
    instances: int = 4
    shares_records: bool = False
    """Such probes run in one task, so that `coarse` and `fine` are played once."""


Work = Callable[[Testbed], Any]
PlannedChecks = Iterator[Check | Experiment]
"""What each family of checks gives for a bench: a verdict where that needs no FMU, else a probe."""


@dataclass(frozen=True)
class ValidationTask:
    """What the engine runs."""

    building: Building
    script: ExcitationSignal
    step: int
    work: Work
    instances: int = 1

    def episodes(self) -> range:
        """The engine retires a worker after so many instances, which only OpenModelica's FMUs need."""
        return range(self.instances if self.building.stepping.from_openmodelica else 1)

    def execute(self, heartbeat: Heartbeat) -> Any:
        heartbeat[OUTSIDE_PLANT] = 1
        return self.work(Testbed(self.building, self.script, self.step, heartbeat))


def run_experiments(probes: Sequence[Experiment], testbed: Testbed) -> list[list[Check]]:
    """One probe's error does not cost the others their result."""
    results = []
    for probe in probes:
        try:
            results.append(probe.work(testbed))
        except RunError as error:
            results.append([criterion.unmeasured(str(error)) for criterion in probe.criteria])
    return results
