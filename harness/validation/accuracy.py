"""How closely two simulations of a sound FMU agree, given its solver, and what to try if they do not."""

from dataclasses import replace

from harness.core.check import Criterion
from harness.fmi.model_description import CO_SIMULATION, MODEL_EXCHANGE
from harness.plant import Building

_DRIFT = 1e4
"""A solver's error after a week in K, divided by its relative tolerance.

Each of its steps may err by the tolerance times 300 K, and about thirty such errors add up before they fade. So the
office is 0.01 K off at a tolerance of 1e-6.
"""
_NEGLIGIBLE = 0.01
"""No tolerance excuses a larger error in K. Controllers are compared at discomforts of a few hundredths of a kelvin."""


def _is_euler(building: Building) -> bool:
    """Whether it is OpenModelica's co-simulation without CVODE, which declares a tolerance and does not use it."""
    return _is_openmodelicas_solver(building) and "cvode" not in building.description.solver_flags


def _is_openmodelicas_solver(building: Building) -> bool:
    return building.stepping.from_openmodelica and building.stepping.interface.kind == CO_SIMULATION


def solver_tolerance(building: Building) -> float | None:
    """The relative tolerance of the solver that integrates the building, if it is known to have one."""
    stepping = building.stepping
    if stepping.interface.kind == MODEL_EXCHANGE:
        return stepping.solver_tolerance
    if _is_euler(building) or stepping.interface.internal_step:
        return None
    return stepping.tolerance or building.description.tolerance


def sees_events_late(building: Building) -> bool:
    """Whether a switch in the model waits for the end of an exchange, while the solver is otherwise sound."""
    has_events = any(each.indicators for each in building.description.interfaces.values())
    return has_events and _is_openmodelicas_solver(building) and not _is_euler(building)


def for_solver(criterion: Criterion, *buildings: Building) -> Criterion:
    """A criterion in K, with a limit that leaves room for the error of the least accurate of the buildings' solvers."""
    assert criterion.most is not None
    drift = _DRIFT * max(solver_tolerance(each) or 0 for each in buildings)
    return replace(criterion, most=max(criterion.most, min(drift, _NEGLIGIBLE)))


def remedies(building: Building) -> str:
    """Sentences on how to integrate the building more accurately. They name only keys that can help with its FMU."""
    stepping = building.stepping
    tolerance = solver_tolerance(building)
    if stepping.interface.kind == MODEL_EXCHANGE:
        return (
            f"Try a `tolerance` below {tolerance:g}, or a `substep` below {stepping.longest_solver_step:g} s if the "
            "model has brief events."
        )

    tries = []
    if not stepping.interface.internal_step:
        tries.append(f"a `substep` below {stepping.substep:g} s" if stepping.substep else "a short `substep`")
    if MODEL_EXCHANGE in building.description.interfaces and not stepping.has_fluids:
        tries.append(f'interface = "{MODEL_EXCHANGE}"')
    if _is_euler(building):
        tries.append("an export with --fmiFlags=s:cvode")
    elif not tolerance:
        tries.append("an export with a solver that controls its error")
    elif not stepping.from_openmodelica:
        tries.append(f"a `tolerance` below {tolerance:g}")
    elif building.settings.ready_fmu:
        tries.append(f"an export with a tolerance below {tolerance:g}")
    else:
        tries.append(f"a `build_tolerance` below {tolerance:g}")
    return f"Try {', or '.join(tries)}."
