"""Checks that setting a parameter changes what the building does, and not only the value that is read back."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from harness.core.check import Check, Criterion
from harness.core.errors import RunError
from harness.core.physical_units import TEMPERATURE
from harness.core.units import DAY, ZERO_CELSIUS, Floats
from harness.fmi.model_description import Variable
from harness.fmi.parameters import Assignments
from harness.plant import Building
from harness.plant.open_loop import Excitation
from harness.validation.bundled import why_unknown
from harness.validation.testbed import Experiment, PlannedChecks, Testbed

EFFECT = Criterion(
    "parameters.effect",
    "Parameters: set, but without effect",
    "",
    most=0,
    advice="The FMU may work out what follows from a parameter too early, or the model may not use it.",
)

_MAX_TRIED = 40
_SLIGHT = 1.05
_BOLD = (0.5, 2.0, 0.1, 10.0)
_KELVIN_PER_FACTOR = 20.0
_COLDEST = 200.0
"""A parameter below this value is taken to be a temperature difference. [K]"""
_ESSENTIAL = ({"J/K", "kJ/K", "J/(m2.K)"}, {"W/K", "K/W", "W/(m2.K)"})
"""The units of heat capacities and of conductances. In any building, at least one of each must have an effect."""

Group = tuple[Variable, ...]


def _groups(testbed: Testbed) -> tuple[dict[str, Group], dict[str, Group]]:
    """The parameters that the scenario sets, and the others, the outermost first. An array counts as one."""
    building = testbed.building
    given = {name: building.description.find(name) for name in building.settings.parameters}
    given = {name: group for name, group in given.items() if group[0].is_real or _changed(testbed, group)}
    others = {
        name: group
        for name, group in building.description.groups.items()
        if name not in given
        and all(each.causality == "parameter" and each.settable and each.is_real for each in group)
        and any(building.assignments.get(each, each.start) for each in group)
    }
    nearest_the_top = sorted(others, key=lambda name: name.count("."))
    return given, {name: others[name] for name in nearest_the_top}


def _first(groups: dict[str, Group]) -> dict[str, Group]:
    return dict(islice(groups.items(), _MAX_TRIED))


def _changed(testbed: Testbed, group: Group) -> bool:
    return any(testbed.building.assignments[each] != each.start for each in group)


def plan(testbed: Testbed) -> PlannedChecks:
    given, others = _groups(testbed)
    if given or others:
        yield Experiment((EFFECT,), _try_each, instances=(len(_BOLD) + 2) * len(given) + len(_first(others)) + 1)
    else:
        yield EFFECT.skipped("The FMU has no parameter that can be set.")


def _scaled(testbed: Testbed, variable: Variable, factor: float) -> float:
    """The parameter's value times a factor, kept within its declared range. A temperature is shifted instead."""
    value = float(testbed.building.assignments.get(variable, variable.start or 0))
    unit = variable.unit
    if unit and unit.quantity == TEMPERATURE and value * unit.scale + unit.offset > _COLDEST:
        shift = _KELVIN_PER_FACTOR * math.log(factor)
    else:
        shift = value * (factor - 1) if value else 0.1 * (factor - 1)
    moved = value + shift if variable.minimum <= value + shift <= variable.maximum else value - shift
    return min(max(moved, variable.minimum), variable.maximum)


def with_perturbed_parameters(testbed: Testbed) -> Building:
    """The building with its heat capacities and its conductances or resistances changed by 5 %."""
    given, others = _groups(testbed)
    essential = [group for group in (given | _first(others)).values() if _has_unit(group, set.union(*_ESSENTIAL))]
    moved = {each: _scaled(testbed, each, _SLIGHT) for group in essential for each in group}
    building = replace(testbed.building, assignments=testbed.building.assignments | moved)
    try:
        testbed.on(building).play(testbed.excitation.rows([0]))
    except RunError:  # the check parameters.effect reports this
        return testbed.building
    return building


def _has_unit(group: Group, units: set[str]) -> bool:
    return bool(group[0].unit and group[0].unit.name in units)


def _trials(testbed: Testbed, group: Group, is_given: bool) -> Iterator[Assignments]:
    """Changed values to try, the mildest first. Some parameters, such as limits, act only when they change a lot."""
    assignments = testbed.building.assignments
    if is_given and _changed(testbed, group):
        yield {variable: value for variable, value in assignments.items() if variable not in group}
    for factor in (_SLIGHT, *_BOLD)[: None if is_given else 1] if group[0].is_real else ():
        yield assignments | {each: _scaled(testbed, each, factor) for each in group}


def _varied(testbed: Testbed) -> Excitation:
    """One day of inputs, extended to very small and very large requests, an empty and a full tank, and cooling."""
    excitation = testbed.excitation.first(DAY)
    if testbed.building.mapping.kind == "heat_flow":
        part = excitation.levels[4:12]
        part[:] = np.geomspace(0.02, 2.5, len(part))[:, None] * excitation.levels[0]
    excitation.water[4:12] = 0
    excitation.water[12:16] = excitation.water[0] * [0, 20]
    excitation.water[16:24] = excitation.water[0] * [5, 0]
    if testbed.building.can_cool:
        excitation.cooling[-2:] = True
        excitation.outdoor_temperature[-2:] = ZERO_CELSIUS + 30
        excitation.levels[-2:] = excitation.levels[0]
    return excitation


def _departs(testbed: Testbed, excitation: Excitation, usual: Floats) -> bool:
    """Whether any output differs from the `usual` ones. Most do in the first row, which spares the rest."""
    with testbed.simulation() as simulation:
        simulation.begin(excitation)
        for row in range(len(excitation)):
            simulation.play(excitation, row)
            if row == 0 and not np.array_equal(simulation.record().outputs, usual[:1]):
                return True
        return not np.array_equal(simulation.record().outputs, usual)


def _acts_on_own_control(testbed: Testbed, excitation: Excitation, groups: dict[str, Group], is_given: bool) -> bool:
    """Whether any of these parameters acts while the model's own control is in charge, as its set-point does."""
    if not testbed.building.has_own_control:
        return False

    def outputs(assignments: Assignments) -> Floats:
        with testbed.on(replace(testbed.building, assignments=assignments)).simulation() as simulation:
            simulation.begin(excitation)
            for row in range(len(excitation)):
                simulation.sense(excitation, row)
                simulation.advance()
            return simulation.record().outputs

    usual = outputs(testbed.building.assignments)
    trials = (trial for group in groups.values() for trial in _trials(testbed, group, is_given))
    return any(not np.array_equal(outputs(trial), usual) for trial in trials)


def _try_each(testbed: Testbed) -> list[Check]:
    excitation = _varied(testbed)
    given, others = _groups(testbed)
    usual = testbed.play(excitation).outputs
    groups = given | _first(others)
    refused = []

    def acts(name: str, assignments: Assignments) -> bool:
        try:
            return _departs(testbed.on(replace(testbed.building, assignments=assignments)), excitation, usual)
        except RunError as error:  # a model that rejects a value has at least read it
            refused.extend([name] if "ignored the parameter" in str(error) else [])
            return name not in refused

    def is_idle(name: str, group: Group) -> bool:
        return not any(acts(name, trial) for trial in _trials(testbed, group, name in given))

    idle = [name for name, group in groups.items() if is_idle(name, group)]
    faulty = set(refused)
    # Many settings of the bundled control act only on rare days, which the check copy.parameters brings about.
    is_covered = testbed.building.has_own_control and not why_unknown(testbed.building)
    for name in set() if is_covered else (given.keys() & idle) - faulty:
        if not _acts_on_own_control(testbed, excitation, {name: given[name]}, is_given=True):
            faulty.add(name)
    everything = given | others
    families = [{name: group for name, group in everything.items() if _has_unit(group, units)} for units in _ESSENTIAL]
    for family in (*families, everything):
        # A library's model has parameters for parts that it leaves out, so those beyond the sample get their turn.
        sampled = family.keys() & groups.keys()
        rest = _first({name: group for name, group in family.items() if name not in groups})
        is_dead = sampled and sampled <= set(idle) and all(is_idle(name, group) for name, group in rest.items())
        if is_dead and not _acts_on_own_control(testbed, excitation, _first(family), is_given=False):
            faulty.update(sampled)
    harmless = [name for name in idle if name not in faulty]
    remark = f"A trial day showed no effect of {', '.join(harmless)}, which the scenario does not set."
    if not harmless or not why_unknown(testbed.building):  # the check copy.parameters covers it
        remark = ""
    return [EFFECT.measured(len(faulty), f"Setting {', '.join(sorted(faulty))} changes no output.", remark)]
