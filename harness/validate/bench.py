"""A building with its test inputs, and the pieces of work that a worker process does on it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from harness.errors import RunError
from harness.master import OUTSIDE_PLANT, Pulse
from harness.plant import Building
from harness.plant.quantities import ENERGY, POWER
from harness.plant.wiring import Point, Port
from harness.units import Floats
from harness.validate.check import Check, Criterion
from harness.validate.rig import Record, Rig, Script

QUARTER, MINUTE = 900, 60


@dataclass(frozen=True)
class Bench:
    building: Building
    script: Script
    step: int
    """The scenario's."""
    pulse: Pulse = field(default_factory=lambda: [0, 0])

    def rig(
        self,
        exchange: float | Floats | None = None,
        *,
        hold: float | None = None,
        start: float = 0.0,
        watch: Sequence[Port] = (),
    ) -> Rig:
        """`exchange` is the time between exchanges, or their times within a row. By default a row is one exchange."""
        hold, stepping = hold or self.script.hold, self.building.stepping
        substep = None if stepping.interface.internal_step else stepping.substep
        if not isinstance(exchange, np.ndarray):
            length = exchange or hold
            # A prescribed substep shrinks with the step, or refining the step would change nothing.
            if substep and not self.fixed_step:
                substep *= float(np.clip(length / QUARTER, 1 / 4, 1))
            exchange = np.linspace(0, hold, round(hold / length) + 1)
        return Rig(self.building, self.pulse, exchange, substep, start, watch)

    def play(self, script: Script, exchange: float | Floats | None = None, **options: Any) -> Record:
        with self.rig(exchange, hold=script.hold, **options) as rig:
            rig.begin(script)
            for row in range(len(script)):
                rig.play(script, row)
            return rig.record()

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
    def coarse(self) -> Record:
        return self.play(self.script, self.exchanges[0])

    @cached_property
    def fine(self) -> Record:
        return self.play(self.script, self.exchanges[-1], watch=self.balance)

    @property
    def balance(self) -> tuple[Port, ...]:
        """The variables in which the building reports the heat that it holds and loses, if it does."""
        ports = []
        for name, quantity in (("ESto", ENERGY), ("QLos_flow", POWER)):
            group = self.building.description.find(name)
            ports.append(
                tuple(Point(each, each.unit) for each in group if each.unit and each.unit.quantity == quantity)
            )
        return tuple(ports) if all(ports) else ()


def _divides(part: float, whole: float) -> bool:
    return abs(round(whole / part) * part - whole) <= 1e-6 * whole


@dataclass(frozen=True)
class Probe:
    """Work on an FMU that answers these criteria. If it cannot be done, they all fail."""

    criteria: tuple[Criterion, ...]
    work: Callable[[Bench], list[Check]]
    instances: int = 4
    shares_records: bool = False
    """Such probes run in one task, so that `coarse` and `fine` are played once."""


Work = Callable[[Bench], Any]
Plans = Iterator[Check | Probe]
"""What each family of checks gives for a bench: a verdict where that needs no FMU, else a probe."""


@dataclass(frozen=True)
class Task:
    """What the engine runs."""

    building: Building
    script: Script
    step: int
    work: Work
    instances: int = 1

    def episodes(self) -> range:
        """The engine retires a worker after so many instances, which only OpenModelica's FMUs need."""
        return range(self.instances if self.building.stepping.from_openmodelica else 1)

    def execute(self, pulse: Pulse) -> Any:
        pulse[OUTSIDE_PLANT] = 1
        return self.work(Bench(self.building, self.script, self.step, pulse))


def run_probes(probes: Sequence[Probe], bench: Bench) -> list[list[Check]]:
    """One probe's error does not cost the others their result."""
    results = []
    for probe in probes:
        try:
            results.append(probe.work(bench))
        except RunError as error:
            results.append([criterion.unmeasured(str(error)) for criterion in probe.criteria])
    return results
