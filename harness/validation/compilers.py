"""Checks that the same Modelica source behaves alike when OpenModelica and the embedded compiler build it."""

from functools import partial

from harness import buildings, export
from harness.core.check import Check, Criterion, largest, percent
from harness.core.errors import InputError
from harness.plant import Building
from harness.validation.accuracy import for_solver
from harness.validation.step_refinement import electricity, is_metered
from harness.validation.testbed import Experiment, PlannedChecks, Testbed

_ADVICE = "One compiler's FMU is wrong. Validate with each `--compiler` to see which."
TEMPERATURE = Criterion("compilers.temperature", "Two compilers: temperatures", "K", most=1e-3, advice=_ADVICE)
ENERGY = Criterion("compilers.energy", "Two compilers: energy", "%", most=0.1, advice=_ADVICE)
_NAMES = {"openmodelica": "OpenModelica", "embedded": "The embedded compiler"}


def plan(testbed: Testbed) -> PlannedChecks:
    settings = testbed.building.settings
    criteria = (TEMPERATURE, ENERGY)
    other = "embedded" if testbed.compiler == "openmodelica" else "openmodelica"
    if settings.ready_fmu:
        yield from (each.skipped("The building is an FMU, with no Modelica source to compile.") for each in criteria)
    elif testbed.building.overrides:
        yield from (each.skipped("Only OpenModelica builds the wrapper that this model needs.") for each in criteria)
    elif testbed.building.needs_openmodelica:
        yield from (each.skipped("Only OpenModelica builds this model.") for each in criteria)
    elif other not in export.available_compilers():
        yield from (each.skipped(f"{_NAMES[other]} is not available on this machine.") for each in criteria)
    else:
        # Each compiler's FMU is stepped in the way that suits it.
        settings = settings.model_copy(update={"interface": "auto", "tolerance": None})
        try:
            twin = buildings.prepare(testbed.building.name, settings, buildings.export(settings, other))
        except InputError as error:
            cause = f"{_NAMES[other]} cannot build it. {error}"
            yield from (
                each.unmeasured(cause) if testbed.building.is_trusted else each.skipped(cause) for each in criteria
            )
        else:
            yield Experiment(criteria, partial(_compare, twin))


def _compare(twin: Building, testbed: Testbed) -> list[Check]:
    one = testbed.coarse
    other = testbed.on(twin).coarse
    criterion = for_solver(TEMPERATURE, testbed.building, twin)
    temperature = criterion.measured(*largest(one.temperatures - other.temperatures, testbed.excitation.hold))
    if not is_metered(testbed):
        return [temperature, ENERGY.skipped("The building reports neither electricity nor heat.")]
    used = electricity(testbed, one)
    return [temperature, ENERGY.measured(percent(abs(electricity(testbed, other) - used).sum(), abs(used).sum()))]
