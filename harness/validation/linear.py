"""Compares any linear building with its exact solution, which checks the FMU's solver.

The state-space matrices are fitted by least squares to the state derivatives that the FMU exposes, which do not depend
on its solver. If the fit is exact, the building is linear, and the matrix exponential solves it.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from harness.buildings import known_equations
from harness.core.check import Check, Criterion, largest
from harness.core.physical_units import Unit
from harness.core.units import DAY, Bools, Floats
from harness.fmi.model_description import MappedVariable, Port
from harness.plant import Building
from harness.study.job import SimulationJob
from harness.validation.accuracy import for_solver, remedies
from harness.validation.bundled import why_unknown
from harness.validation.testbed import MINUTE, Experiment, PlannedChecks, Testbed

EXACT = replace(known_equations.EXACT, most=1e-3)
OPEN_LOOP = EXACT.named(*known_equations.OPEN)
CLOSED_LOOP = EXACT.named("closed_loop", "closed loop")

_MAX_STATES = 200
_RESIDUAL = 1e-8
"""The largest residual that a linear fit may have, as a fraction of the variable's range."""
_NOT_LINEAR = "The zones' equations are not linear in the states and the inputs, or they depend on the time."
_RAW = Unit("", None)
_STATES, _RATES, _ZONES, _AROUND, _HEAT, _CONTROL = range(6)
"""The order of the variables that are watched."""


def quantities(building: Building) -> list[Port] | None:
    """The variables to record, in the order above, or None if the FMU does not expose its states."""
    from fmpy import read_model_description

    unknowns = [each.variable for each in read_model_description(building.fmu, validate=False).derivatives]
    if not unknowns or any(each.derivative is None for each in unknowns):
        return None
    states, rates = (
        tuple(MappedVariable(element, _RAW) for each in variables for element in building.description.find(each.name))
        for variables in ([each.derivative for each in unknowns], unknowns)
    )
    mapping = building.mapping
    fed = tuple(each for _, each in mapping.columns)
    around = mapping.outdoor_temperature + mapping.irradiance + mapping.gains + fed
    around += mapping.tank_heat_flow + mapping.hot_water
    return [states, rates, mapping.zone_temperature, around, mapping.delivered_heat, mapping.control]


def plan(testbed: Testbed) -> PlannedChecks:
    if not why_unknown(testbed.building):
        return  # a bundled building's equations are known, so it has stricter checks of its own
    watch = quantities(testbed.building)
    if watch is None:
        yield OPEN_LOOP.skipped("The FMU does not show its states and their derivatives, so its equations are unknown.")
    elif len(watch[_STATES]) > _MAX_STATES:
        yield OPEN_LOOP.skipped(f"The FMU has over {_MAX_STATES} states, too many to recover its equations.")
    else:
        yield Experiment((OPEN_LOOP,), partial(_open_loop, watch))


def loop_criterion(controller: str) -> Criterion:
    return EXACT.named(f"closed_loop.{controller}", f"with {controller}")


def why_no_loop(testbed: Testbed) -> str | None:
    """The reason why the exact solution cannot follow this building's closed loops, if there is one."""
    is_limited = any(job.conditions.limits_heat_pump for _, job in testbed.jobs)
    if testbed.building.mapping.kind != "heat_flow" or is_limited:
        return "In a study this building's control input changes within a step, to match a request or a power limit."
    return None


def closed_loop_experiment(controller: str, job: SimulationJob) -> Experiment:
    return Experiment((loop_criterion(controller),), partial(_closed_loop, controller, job))


@dataclass(frozen=True)
class _StateSpaceModel:
    """A fitted linear state-space model.

        [derivatives, zone temperatures] = [states, inputs, 1] @ matrix

    The states and inputs are measured from `centre`.
    """

    linear_states: Bools
    """Which of the FMU's states the model has."""
    source: int
    """Which of the variables is the heat input."""
    centre: Floats
    matrix: Floats
    tolerance: Floats

    def arguments(self, watched: list[Floats]) -> Floats:
        given = np.concatenate(
            [watched[_STATES][..., self.linear_states], watched[_AROUND], watched[self.source]], axis=-1
        )
        return np.concatenate([given - self.centre, np.ones_like(given[..., :1])], axis=-1)

    def explains(self, watched: list[Floats]) -> bool:
        """Whether the model reproduces these recorded derivatives and temperatures."""
        wanted = np.concatenate([watched[_RATES][..., self.linear_states], watched[_ZONES]], axis=-1)
        return bool((abs(self.arguments(watched) @ self.matrix - wanted) <= 10 * self.tolerance).all())

    def errors(self, start: list[Floats], ends: list[Floats], step: float) -> Floats:
        """The exact zone temperatures minus the FMU's, in K, at the start and at the end of each step.

        With the inputs held for `step` seconds, the row z = [states, inputs, 1] advances by z ← z exp(M step), where M
        has the derivatives' columns of `matrix` and is otherwise zero (Van Loan, 1978).
        """
        from scipy.linalg import expm

        size = np.count_nonzero(self.linear_states)
        rates = np.zeros((len(self.matrix), len(self.matrix)))
        rates[:, :size] = self.matrix[:, :size]
        advance = expm(rates * step)[:, :size]
        state = self.arguments(start)[:size]
        rows = self.arguments(ends)
        for row in rows:
            row[:size] = state
            row[:size] = state = row @ advance
        return np.vstack([0 * start[_ZONES], rows @ self.matrix[:, size:] - ends[_ZONES]])


def _fit(watched: list[Floats], source: int) -> _StateSpaceModel | None:
    """Fits a linear model by least squares, or returns None if the zone temperatures do not follow one.

    States with nonlinear derivatives, such as an energy meter, are dropped until the rest form a closed linear system.
    """
    states, rates, temperature, around, heat = (
        each.reshape(each.shape[0] * each.shape[1], -1) for each in (*watched[:_HEAT], watched[source])
    )
    linear_states = rates.any(axis=0) | (
        np.ptp(states, axis=0) == 0
    )  # some FMUs declare derivatives and never set them
    while linear_states.any():
        given = np.hstack([states[:, linear_states], around, heat])
        wanted = np.hstack([rates[:, linear_states], temperature])
        centre = given.mean(axis=0)
        spread = np.ptp(given, axis=0)
        scale = np.append(np.where(spread > 1e-9 * abs(centre), spread, np.inf), 1)
        design = np.column_stack([given - centre, np.ones(len(given))]) / scale
        solution = np.linalg.lstsq(design, wanted, rcond=1e-10)[0]
        tolerance = _RESIDUAL * np.ptp(wanted, axis=0) + 1e-12 * abs(wanted).max(axis=0)
        fits = (abs(design @ solution - wanted) <= tolerance).all(axis=0)
        if fits.all():
            return _StateSpaceModel(linear_states, source, centre, solution / scale[:, None], tolerance)
        if not fits[-temperature.shape[1] :].all():
            break
        linear_states[linear_states] = fits[: -temperature.shape[1]]
    return None


def _with_new_inputs(testbed: Testbed, watched: list[Floats]) -> list[Floats]:
    """The samples that show their row's inputs, which the first does not if the inputs are deferred."""
    return [each[:, 1:] for each in watched] if testbed.building.stepping.defers_inputs else watched


def _fit_state_space(testbed: Testbed, watch: list[Port]) -> _StateSpaceModel | str:
    """Fits the FMU's linear model, or returns the reason why that is not possible.

    Samples are also taken right after each change of the inputs, so that even the fastest states are excited.
    """
    exchange = min(
        each for each in testbed.communication_steps if each >= min(5 * MINUTE, testbed.communication_steps[0])
    )
    hold = testbed.excitation.hold
    offsets = np.linspace(0, hold, round(hold / exchange) + 1)
    needs_a_step = testbed.building.stepping.defers_inputs and testbed.shortest_step <= 1
    samples = np.insert(offsets, 1, testbed.shortest_step) if needs_a_step else exchange
    record = testbed.play(testbed.excitation.first(3 * DAY), samples, watch=watch)
    watched = _with_new_inputs(testbed, record.watched)
    if len(record.temperature) < len(watch[_STATES]) / 2 + 2 * (len(watch[_AROUND]) + len(watch[_CONTROL]) + 1):
        return "The period is too short to recover the FMU's equations. Raise --days."
    heat_is_held = watch[_HEAT] and not np.ptp(watched[_HEAT], axis=1).any()
    for source in (_HEAT, _CONTROL) if heat_is_held else (_CONTROL,):
        if system := _fit(watched, source):
            return system
    return _NOT_LINEAR


def _judged(criterion: Criterion, building: Building, errors: Floats, step: float) -> Check:
    advice = f"The solver is too coarse for the FMU's equations, or a signal lags. {remedies(building)}"
    return replace(for_solver(criterion, building), advice=advice).measured(*largest(errors, step))


def _open_loop(watch: list[Port], testbed: Testbed) -> list[Check]:
    if isinstance(system := _fit_state_space(testbed, watch), str):
        return [OPEN_LOOP.skipped(system)]
    watched = testbed.play(testbed.excitation, testbed.communication_steps[0], watch=watch).watched
    shown = _with_new_inputs(testbed, watched)
    if not system.explains(shown) or np.ptp(shown[system.source], axis=1).any():
        return [OPEN_LOOP.skipped(_NOT_LINEAR)]
    errors = system.errors([each[0, 0] for each in watched], [each[:, -1] for each in watched], testbed.excitation.hold)
    return [_judged(OPEN_LOOP, testbed.building, errors, testbed.excitation.hold)]


def _closed_loop(controller: str, job: SimulationJob, testbed: Testbed) -> list[Check]:
    criterion = loop_criterion(controller)
    watch = quantities(testbed.building)
    assert watch
    if isinstance(system := _fit_state_space(testbed, watch), str):
        return [criterion.skipped(system)]
    log = testbed.closed_loop(job, watch)
    heat_is_held = system.source == _CONTROL or np.allclose(log.heat.sum(axis=1), log.watched[_HEAT].sum(axis=1), 1e-9)
    if not system.explains(log.watched) or not heat_is_held:
        return [criterion.skipped("The controller takes the building to a limit, where it is no longer linear.")]
    return [_judged(criterion, testbed.building, system.errors(log.start, log.watched, log.step), log.step)]
