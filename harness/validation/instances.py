"""An instance's results depend on its inputs alone: not on other instances, on chance, or on when it starts."""

from dataclasses import replace
from functools import partial

import numpy as np

from harness.errors import RunError
from harness.fmi.model_description import MappedVariable, Port
from harness.physical_units import Unit
from harness.units import DAY, Floats
from harness.validation.check import PASS, Check, Criterion
from harness.validation.excitation import steady_excitation
from harness.validation.office import why_not_the_office
from harness.validation.open_loop import OpenLoopResponse
from harness.validation.parameters import with_perturbed_parameters
from harness.validation.testbed import QUARTER, Experiment, PlannedChecks, Testbed

FRESH = Criterion(
    "instances.fresh",
    "Instances: two fresh ones agree",
    "",
    most=0,
    advice="The FMU keeps state from one instance to the next, uses memory that it has not set, or draws by chance.",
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
"""No daily rhythm, of any period above a quarter of an hour, is in the same phase then as at 0."""
_MOST_ENERGY_ERROR = 1e-3
_LEAST_SWING = 1e-3


def plan(testbed: Testbed, witness: Floats) -> PlannedChecks:
    """`witness` is what `first_day` gave earlier, and perhaps in another process."""
    yield Experiment((FRESH, TOGETHER), partial(_repeat, witness), instances=6)
    yield Experiment((START,), _start_later, instances=10)


def first_day(testbed: Testbed) -> Floats:
    return testbed.play(testbed.script.first(DAY)).outputs


def _repeat(witness: Floats, testbed: Testbed) -> list[Check]:
    """The value is the largest difference in any output, in SI."""
    script = testbed.script.first(DAY)
    other = script.rows(slice(None, None, -1))
    with testbed.simulation() as idle:  # keeps the library loaded, and with it whatever an instance leaves behind
        idle.begin(script)
        fresh = [first_day(testbed), first_day(testbed)]
    with testbed.simulation() as one:
        one.begin(script)
        one.play(script, 0)
        with testbed.on(with_perturbed_parameters(testbed)).simulation() as two:
            two.begin(other)
            for row in range(1, len(script)):
                two.play(other, row)
                one.play(script, row)
        beside = one.record().outputs
    return [FRESH.measured(abs(np.array(fresh) - witness).max()), TOGETHER.measured(abs(beside - witness).max())]


def _difference(one: OpenLoopResponse, other: OpenLoopResponse) -> float:
    return float(abs(one.temperatures - other.temperatures).max())


def _same_energy(one: OpenLoopResponse, other: OpenLoopResponse, scale: float) -> bool:
    return bool(abs(one.counted - other.counted).sum() <= _MOST_ENERGY_ERROR * scale)


def _has_a_daily_rhythm(testbed: Testbed) -> bool:
    """Under steady inputs, a zone's rate of change swings, and comes back in the same way on the next day."""
    rates, day = (
        np.diff(testbed.play(steady_excitation(testbed, 4 * DAY)).temperatures, axis=0),
        round(DAY / testbed.script.hold),
    )
    last, before = rates[-day - 1 :], rates[-2 * day - 1 : -day]
    swing = np.ptp(last, axis=0)
    repeats = np.maximum(np.ptp(last - before, axis=0), abs(last[-1] - last[0])) < 0.2 * swing
    return bool((repeats & (swing > _LEAST_SWING)).any())


def _clocks(testbed: Testbed) -> Port:
    """The FMU's variable for the time, if it has one that keeps time after a start at 0."""
    clocks = tuple(
        MappedVariable(each, Unit("s", None))
        for each in testbed.building.description.variables.values()
        if each.causality == "independent" or (each.name == "time" and each.causality != "input" and each.is_real)
    )
    try:
        shown = testbed.play(testbed.script.rows([0]), watch=[clocks]).watched[0][0, -1]
    except RunError:
        return ()
    return clocks if np.allclose(shown, testbed.script.hold) else ()


def _start_later(testbed: Testbed) -> list[Check]:
    script = testbed.script.first(DAY)
    usual, later = testbed.play(script), testbed.play(script, start=_LATER, watch=[_clocks(testbed)])
    error, used = _difference(usual, later), abs(usual.counted).sum()
    shown = later.watched[0][-1, -1]
    if (abs(shown - _LATER - len(script) * script.hold) > script.hold / 2).any():
        finding = f"Started at {_LATER} s, its clock shows {shown[0]:.10g} s a day later. {START.advice}"
        return [START.violated(error, finding)]
    check = START.measured(error)
    if check.verdict == PASS and _same_energy(usual, later, used):
        if _has_a_daily_rhythm(testbed):
            return [
                START.violated(error, f"The model has a daily schedule, which the start does not shift. {START.advice}")
            ]
        return [check]
    if not why_not_the_office(testbed.building):
        return [START.violated(error, f"Temperatures or energy change with the start. {START.advice}")]
    return [_start_later_by_the_clock(testbed, usual, later)]


def _start_later_by_the_clock(testbed: Testbed, usual: OpenLoopResponse, later: OpenLoopResponse) -> Check:
    """A model with a schedule of its own rightly differs. But it does not jump, at either start, or stand still."""
    script, moment = testbed.script.first(DAY), testbed.moment
    instant = replace(script.rows([0]), hold=moment)
    here, there = testbed.play(instant), testbed.play(instant, start=_LATER)
    jump = abs(np.diff(there.temperatures, axis=0) - np.diff(here.temperatures, axis=0)).max()
    # Over a longer first step, the schedule itself has an effect, so the jump is taken for each second.
    error = max(jump, _difference(usual, testbed.play(script, start=moment))) if moment < 1 else jump / moment
    if not _same_energy(here, there, abs(usual.counted).sum()):
        return START.violated(error, f"The energy output jumps in the first step. {START.advice}")
    if not np.diff(later.temperatures, axis=0).any():
        return START.violated(_difference(usual, later), f"The temperatures stand still. {START.advice}")
    remark = f"The model depends on its clock: a later start moves it by {_difference(usual, later):.2g} K."
    check = START.measured(error, "Temperatures jump in the first step, or with the least change of the start.")
    return replace(check, note=check.note or f"{remark} So this measures only that it does not jump.")
