"""Chooses an FMU's interface and step sizes, and avoids the known weaknesses of OpenModelica's co-simulation."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from harness.core.errors import InputError, RunError
from harness.fmi.model_description import (
    CO_SIMULATION,
    EMBEDDED_TOOL,
    MODEL_EXCHANGE,
    Interface,
    Memory,
    ModelDescription,
)

_TICK = 60.0
_EULER_SUBSTEP = 5.0
_LOOSEST_TOLERANCE = 1e-8
_SOLVER_TOLERANCE = 1e-9
_STEP_WITH_DELAY = 10.0
"""The longest solver step in s for a model with a delay, which interpolates linearly between steps."""
_STEP_WITH_EVENTS = 60.0
"""The longest solver step in s for a model with events. A condition that comes and goes within a step is missed."""
_STEP_WITHOUT_EVENTS = 900.0
"""The longest solver step in s for any other model."""
_EXCHANGE_WITH_FLUIDS = 30.0
"""In s. The events of a library's controls and schedules are then seen soon enough."""


class SteppingRequest(NamedTuple):
    """What the user has asked for. docs/buildings.md describes the keys of the same names."""

    interface: str
    substep: float | None
    tolerance: float | None
    build_tolerance: float | None
    ready_fmu: bool
    """True for an FMU that the user brought, and False for one that was compiled here."""
    exchange_step: float | None = None
    """In s, for a building whose own conventions prescribe co-simulation with such exchanges, as BOPTEST's do."""


@dataclass(frozen=True)
class Stepping:
    interface: Interface
    substep: float | None
    """The longest time between two exchanges with the FMU, where one is prescribed."""
    tolerance: float | None
    """The scenario's tolerance, which is passed to the FMU."""
    solver_tolerance: float
    longest_solver_step: float
    """In s. This and `solver_tolerance` apply to model exchange, where this program runs the solver."""
    from_openmodelica: bool
    warnings: tuple[str, ...]
    has_fluids: bool = False
    defers_inputs: bool = False
    """Whether inputs reach the FMU only with the next step, because FMI forbids a reading between the two.

    That rule is for co-simulation. FMUs from OpenModelica and from the embedded compiler are known not to need it.
    """

    def ticks(self, step: float) -> int:
        """Returns the number of equal parts of a step of so many seconds, if the step needs several exchanges."""
        least = max(1, math.ceil(step / (self.substep or _TICK) - 1e-9))
        internal = self.interface.internal_step or (None if self.substep else self.interface.preferred_step)
        if not internal:
            return least
        inner_steps = round(step / internal)
        if abs(inner_steps * internal - step) <= 1e-6 * step:
            return next(count for count in range(min(least, inner_steps), inner_steps + 1) if inner_steps % count == 0)
        if self.interface.internal_step:
            raise RunError(f"The FMU steps by {internal:g} s, so the step must be a multiple of that, not {step:g} s.")
        return least


def choose_stepping(place: str, request: SteppingRequest, description: ModelDescription) -> Stepping:
    """Chooses co-simulation, unless the solver that OpenModelica built into the FMU is too weak for the model.

    A fluid model stays with that solver, at short exchanges. Its media assert that temperatures and pressures are in
    range, and under model exchange a trial point that is not ends the run.
    """
    from_openmodelica = "openmodelica" in description.tool.lower()
    has_fluids = from_openmodelica and description.has_fluids
    exchange_step = request.exchange_step or (_EXCHANGE_WITH_FLUIDS if has_fluids else None)
    euler = from_openmodelica and "cvode" not in description.solver_flags
    weakness = _solver_fault(description, euler) if from_openmodelica else None
    if from_openmodelica and not exchange_step:
        weakness = weakness or _unsuited_to_model(request, description)
    interface = _interface(place, request.interface, description, prefer_exchange=weakness is not None)
    substep: float | None = request.substep
    warnings = []
    if from_openmodelica and interface.kind == CO_SIMULATION:
        if request.tolerance and (request.ready_fmu or request.build_tolerance):
            raise InputError(
                f"{place}.tolerance: OpenModelica fixes the tolerance of co-simulation when it compiles. "
                f'Remove the key, or write interface = "{MODEL_EXCHANGE}".'
            )
        if weakness:
            warnings.append(f"{place}: as co-simulation, this FMU {weakness}. Model exchange avoids that.")
        if euler:
            substep = substep or _EULER_SUBSTEP
        elif description.has_delay:
            substep = substep or _STEP_WITH_DELAY
    substep = substep or exchange_step
    if request.build_tolerance and not from_openmodelica:
        warnings.append(f"{place}.build_tolerance has no effect with the embedded compiler. See `tolerance`.")
    # A ready FMU's tolerance is most often its tool's default, and says nothing about the model.
    suited = _SOLVER_TOLERANCE if request.ready_fmu else max(_SOLVER_TOLERANCE, description.tolerance or 0)
    longest_step = _STEP_WITHOUT_EVENTS if description.memory is Memory.NONE else _STEP_WITH_EVENTS
    reads_after_setting = from_openmodelica or description.tool.startswith(EMBEDDED_TOOL)
    return Stepping(
        interface=interface,
        substep=substep,
        tolerance=request.tolerance,
        solver_tolerance=request.tolerance or suited,
        longest_solver_step=request.substep or (_STEP_WITH_DELAY if description.has_delay else longest_step),
        from_openmodelica=from_openmodelica,
        warnings=tuple(warnings),
        has_fluids=has_fluids,
        defers_inputs=interface.kind == CO_SIMULATION and not reads_after_setting,
    )


def _solver_fault(description: ModelDescription, euler: bool) -> str | None:
    """Describes what is wrong with the solver that OpenModelica built into the FMU, or returns None."""
    version = re.search(r"(\d+)\.(\d+)", description.tool)
    if euler:
        return "takes one explicit Euler step for each exchange, which is inaccurate or unstable"
    if version and (int(version[1]), int(version[2])) < (1, 25):
        return "may return NaN and ignores the start time, as OpenModelica's did before 1.25"
    return None


def _unsuited_to_model(request: SteppingRequest, description: ModelDescription) -> str | None:
    """Describes what a sound built-in solver gets wrong in this model at long exchanges, or returns None."""
    if description.has_delay:
        return "records the history of a delay only at the end of a step"
    if any(interface.indicators for interface in description.interfaces.values()):
        return "sees events only at the end of a step"
    if request.ready_fmu and (description.tolerance or 1e-6) > _LOOSEST_TOLERANCE:
        return f"was compiled with a tolerance of {description.tolerance or 1e-6:g}, so temperatures drift"
    return None


def _interface(place: str, wanted: str, description: ModelDescription, prefer_exchange: bool) -> Interface:
    offered = list(description.interfaces.values())
    if wanted != "auto":
        if wanted not in description.interfaces:
            raise InputError(f"{place}.interface: this FMU offers only {offered[0].kind}. Remove the key.")
        offered = [description.interfaces[wanted]]
    return min(offered, key=lambda each: (each.problem is not None, (each.kind == MODEL_EXCHANGE) != prefer_exchange))
