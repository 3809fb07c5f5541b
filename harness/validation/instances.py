"""Checks that an FMU instance's results depend only on its inputs, not on other instances, chance or its start time."""

from dataclasses import replace
from functools import partial

import numpy as np

from harness.core.check import PASS, Check, Criterion
from harness.core.errors import RunError
from harness.core.physical_units import Unit
from harness.core.units import DAY, HOUR, Floats
from harness.fmi.model_description import MappedVariable, Port
from harness.plant.open_loop import Excitation, OpenLoopResponse
from harness.validation.accuracy import for_solver
from harness.validation.bundled import why_unknown
from harness.validation.excitation import steady_excitation
from harness.validation.parameters import with_perturbed_parameters
from harness.validation.testbed import QUARTER, Experiment, PlannedChecks, Testbed

FRESH = Criterion(
    "instances.fresh",
    "Instances: two fresh ones agree",
    "",
    most=0,
    advice="The FMU keeps state from one instance to the next, uses memory that it has not set, or is random.",
)
TOGETHER = Criterion(
    "instances.together",
    "Instances: two at once stay apart",
    "",
    most=0,
    advice="Instances share state. If they must, the FMU has to declare canBeInstantiatedOnlyOncePerProcess.",
)
START = Criterion(
    "instances.start_time",
    "Instances: a later start time works",
    "K",
    most=1e-3,
    advice="The FMU does not honour the start time that it is given.",
)

_LATER = 10 * DAY + 29 * QUARTER
"""The later start time in s. It shifts the phase of any daily pattern whose period exceeds a quarter of an hour."""
_MAX_ENERGY_ERROR = 1e-3
_MIN_SWING = 1e-3
_UNLIKE = 0.02
"""A difference in K within an hour that only the weather can cause, and no solver's error."""


def plan(testbed: Testbed) -> PlannedChecks:
    yield Experiment((FRESH, TOGETHER), partial(_repeat, testbed.trial_outputs), instances=6)
    yield Experiment((START,), _start_later, instances=12)


def first_day(testbed: Testbed) -> Floats:
    """All mapped outputs of a new instance over the first day."""
    return testbed.play(testbed.excitation.first(DAY)).outputs


def _repeat(trial_outputs: Floats, testbed: Testbed) -> list[Check]:
    """Repeats the first day in new instances, alone and beside another one.

    `trial_outputs` holds the outputs of the trial run, which may have been in another process. The value of each
    check is the largest difference from it in any output, in SI units.
    """
    excitation = testbed.excitation.first(DAY)
    # Inputs that are one row ahead differ throughout, and still suit the weather if the model has its own.
    other = excitation.rows([*range(1, len(excitation)), 0])
    with testbed.simulation() as idle:  # keeps the library loaded, and with it whatever an instance leaves behind
        idle.begin(excitation)
        fresh = [first_day(testbed), first_day(testbed)]
    with testbed.simulation() as one:
        one.begin(excitation)
        one.play(excitation, 0)
        with testbed.on(with_perturbed_parameters(testbed)).simulation() as two:
            two.begin(other)
            for row in range(1, len(excitation)):
                two.play(other, row)
                one.play(excitation, row)
        beside = one.record().outputs
    return [
        FRESH.measured(abs(np.array(fresh) - trial_outputs).max()),
        TOGETHER.measured(abs(beside - trial_outputs).max()),
    ]


def _difference(one: OpenLoopResponse, other: OpenLoopResponse) -> float:
    return float(abs(one.temperatures - other.temperatures).max())


def _same_energy(one: OpenLoopResponse, other: OpenLoopResponse, scale: float) -> bool:
    return bool(abs(one.metered_energy - other.metered_energy).sum() <= _MAX_ENERGY_ERROR * scale)


def _has_a_daily_rhythm(testbed: Testbed) -> bool:
    """Whether, under constant inputs, a zone's rate of change varies in a pattern that repeats the next day."""
    rates = np.diff(testbed.play(steady_excitation(testbed, 4 * DAY)).temperatures, axis=0)
    day = round(DAY / testbed.excitation.hold)
    last = rates[-day - 1 :]
    before = rates[-2 * day - 1 : -day]
    swing = np.ptp(last, axis=0)
    repeats = np.maximum(np.ptp(last - before, axis=0), abs(last[-1] - last[0])) < 0.2 * swing
    return bool((repeats & (swing > _MIN_SWING)).any())


def _clocks(testbed: Testbed) -> Port:
    """The FMU's time variables, provided that they show the right time after a start at 0."""
    clocks = tuple(
        MappedVariable(each, Unit("s", None))
        for each in testbed.building.description.variables.values()
        if each.causality == "independent" or (each.name == "time" and each.causality != "input" and each.is_real)
    )
    try:
        shown = testbed.play(testbed.excitation.rows([0]), watch=[clocks]).watched[0][0, -1]
    except RunError:
        return ()
    return clocks if np.allclose(shown, testbed.excitation.hold) else ()


def _inputs_for_any_start(testbed: Testbed) -> Excitation:
    """The first day's inputs, or only the first hour's if the model's own weather makes a later day unlike it.

    A mild day's heat could let the pipes freeze on a cold one.
    """
    hour = testbed.excitation.first(HOUR)
    if testbed.building.has_own_weather and _difference(testbed.play(hour), testbed.play(hour, start=_LATER)) > _UNLIKE:
        return hour
    return testbed.excitation.first(DAY)


def _start_later(testbed: Testbed) -> list[Check]:
    criterion = for_solver(START, testbed.building)
    excitation = _inputs_for_any_start(testbed)
    usual = testbed.play(excitation)
    later = testbed.play(excitation, start=_LATER, watch=[_clocks(testbed)])
    error = _difference(usual, later)
    used = abs(usual.metered_energy).sum()
    shown = later.watched[0][-1, -1]
    if (abs(shown - _LATER - len(excitation) * excitation.hold) > excitation.hold / 2).any():
        elapsed = len(excitation) * excitation.hold
        finding = f"Started at {_LATER} s, its clock shows {shown[0]:.10g} s after {elapsed:g} s. {criterion.advice}"
        return [criterion.violated(error, finding)]
    check = criterion.measured(error)
    if check.verdict == PASS and _same_energy(usual, later, used):
        if START.measured(error).verdict == PASS and _has_a_daily_rhythm(testbed):
            finding = f"The model has a daily schedule, which the start does not shift. {criterion.advice}"
            return [criterion.violated(error, finding)]
        return [check]
    if not why_unknown(testbed.building):
        return [criterion.violated(error, f"Temperatures or energy change with the start. {criterion.advice}")]
    return [_start_later_by_the_clock(testbed, excitation, usual, later)]


def _start_later_by_the_clock(
    testbed: Testbed, excitation: Excitation, usual: OpenLoopResponse, later: OpenLoopResponse
) -> Check:
    """Checks a model whose results depend on the time, such as one with a built-in schedule.

    A later start rightly changes its results. But they must neither jump in the first step nor stand still.
    """
    criterion = for_solver(START, testbed.building)
    shortest_step = testbed.shortest_step
    instant = replace(excitation.rows([0]), hold=shortest_step)
    here = testbed.play(instant)
    there = testbed.play(instant, start=_LATER)
    jump = abs(np.diff(there.temperatures, axis=0) - np.diff(here.temperatures, axis=0)).max()
    # Over a longer first step, the schedule itself has an effect, so the jump is divided by its length.
    error = (
        max(jump, _difference(usual, testbed.play(excitation, start=shortest_step)))
        if shortest_step < 1
        else jump / shortest_step
    )
    if not _same_energy(here, there, abs(usual.metered_energy).sum()):
        return criterion.violated(error, f"The energy output jumps in the first step. {criterion.advice}")
    if not np.diff(later.temperatures, axis=0).any():
        return criterion.violated(_difference(usual, later), f"The temperatures stand still. {criterion.advice}")
    remark = f"The model depends on its clock: a later start moves it by {_difference(usual, later):.2g} K."
    check = criterion.measured(error, "Temperatures jump in the first step, or with a tiny change of the start time.")
    return replace(check, note=check.note or f"{remark} So this measures only that it does not jump.")
