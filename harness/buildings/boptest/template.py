"""Guesses how a BOPTEST test case is steered, and writes its scenario. The case itself supplies all the rest."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from harness.buildings.boptest.case import BoptestCase
from harness.core.errors import InputError
from harness.core.physical_units import FRACTION, POWER, unit_named
from harness.fmi.model_description import ModelDescription, Variable
from harness.plant.inspection.candidates import Candidate, candidates
from harness.plant.inspection.mapping_guess import MappingGuess, guess_mapping
from harness.plant.inspection.scenario_template import GUESS, mapping_line, toml_key, toml_value
from harness.scenario.building import BuildingSettings, VariableReference

_CAPACITY_PER_AREA = 80.0
"""A placeholder for the heating capacity. [W/m²]"""


def declared_variables(test_case: BoptestCase, outputs: list[tuple[str, str, str]]) -> ModelDescription:
    """A description of a case that has not been built, from its overwrites and its outputs' names, units and texts."""

    def variable(name: str, causality: str, unit: str, text: str) -> Variable:
        known = unit_named(unit) if unit else None
        return Variable(name, len(found), "Real", causality, False, None, known, -float("inf"), float("inf"), text)

    found: dict[str, Variable] = {}
    for name, each in test_case.overwrites.items():
        found[name] = variable(name, "input", each.unit, each.description)
        found[name] = found[name]._replace(minimum=each.minimum, maximum=each.maximum)
    for name, unit, text in outputs:
        found[name] = variable(name, "output", unit, text)
    return ModelDescription(test_case.name, "", 2, {}, found, None, "")


def guess_mapping_of(test_case: BoptestCase, description: ModelDescription, order: Sequence[str] = ()) -> MappingGuess:
    """Guesses the control input, and the outputs of the heat and of the supply temperature.

    `order` has the zones' temperatures, if the scenario lists them itself.
    """
    known = test_case.zone_outputs
    names = [name for name in order or known if name in known and description.find(name)]
    zones = [Candidate(name, description.find(name), zone=known[name].name) for name in names]
    meters = {name for names in test_case.meters.values() for name in names}
    echoes = {each.output for each in test_case.overwrites.values()}
    offered = {
        name: each
        for name, each in description.variables.items()
        if name in test_case.overwrites or (each.causality == "output" and name not in meters | echoes)
    }
    guess = guess_mapping(replace(description, variables=offered), zones, is_overwrite=True)
    powers = (each for each in candidates(description, "output") if each.quantity == POWER and each.name in offered)
    if len(condensers := [each for each in powers if each.says(r"condenser|hp con\b")]) == 1:
        guess.take_heat(condensers, is_negative=False)  # an emitter's heat follows the request much later
    kept = (guess.kind, "delivered_heat", "measured_supply_temperature")
    roles = {key: chosen for key, chosen in guess.roles.items() if key in kept}
    # A model's own thermostat may switch the pump, and a supply temperature without flow gives no heat.
    pumps = [each for each in guess.other_inputs if each.quantity == FRACTION and each.named("pum")]
    pumps = pumps if guess.kind == "supply_temperature" else []
    return MappingGuess(roles, other_inputs=pumps, unsettled=guess.unsettled, negative=guess.negative)


def with_guessed_control(
    place: str, settings: BuildingSettings, test_case: BoptestCase, description: ModelDescription, driven_by_name: bool
) -> tuple[BuildingSettings, list[str]]:
    """Completes a case that names no control input as `inspect` would, and returns a warning that says so."""
    guess = guess_mapping_of(
        test_case, description, settings.zone_temperature.name if settings.zone_temperature else ()
    )
    if not guess.kind and driven_by_name:
        return settings, []
    if not guess.kind:
        raise InputError(
            f"{place}: name the input that steers this test case as `fraction`, `supply_temperature`, `setpoint` or "
            f"`heat_flow`. It has {', '.join(test_case.overwrites) or 'none'}."
        )
    names = {key: tuple(each.name for each in chosen) for key, chosen in guess.roles.items()}
    names = {key: each for key, each in names.items() if getattr(settings, key) is None}
    changes: dict[str, Any] = {
        key: VariableReference(name=each, scale=-1 if key in guess.negative else 1) for key, each in names.items()
    }
    said = [f"{key} = {', '.join(each)}{' with scale = -1' * (key in guess.negative)}" for key, each in names.items()]
    said += [f"{each.name} = 1" for each in guess.other_inputs if each.name not in settings.inputs]
    changes["inputs"] = {each.name: 1 for each in guess.other_inputs} | settings.inputs
    if not settings.capacity and not settings.zone_capacity:
        changes["capacity"] = _CAPACITY_PER_AREA * test_case.area
        said.append(f"capacity = {changes['capacity']:.0f}")
    warning = f"{place}: these are guesses: {'; '.join(said)}. `harness inspect` writes a scenario to correct them in."
    doubts = [f"{place}: {doubt}" for doubt in map(guess.doubt_about_order, names) if doubt]
    return settings.model_copy(update=changes), [warning, *doubts]


def scenario_for_test_case(
    name: str, source: dict[str, Any], test_case: BoptestCase, description: ModelDescription, guess: MappingGuess
) -> str:
    """Returns the scenario's text. `source` holds the keys that say where the case is."""
    lines = ["format = 1", "", f"[buildings.{toml_key(name)}]"]
    lines += [f"{key} = {toml_value(value)}" for key, value in source.items()]
    if len(zones := list(test_case.zone_outputs)) > 1:
        # A build lists the zones anew, perhaps in another order, so the scenario fixes the one that it pairs with.
        lines += [f'zone_temperature = {{ name = {toml_value(zones)}, unit = "K" }}  # the lists below follow it']
    lines += [mapping_line(key, guess, description) for key in guess.roles]
    if not guess.kind:
        lines += ['# fraction = "…"  # MISSING: name the control input as fraction, supply_temperature or setpoint']
    lines += [f"capacity = {_CAPACITY_PER_AREA * test_case.area:.0f}  {GUESS} the most heat in W, from the floor area"]
    lines += [f"inputs.{toml_key(each.name)} = 1  {GUESS} keeps the pump running" for each in guess.other_inputs]
    days = ", ".join(map(toml_value, test_case.days))
    period = toml_value(next(iter(test_case.days), 14))
    lines += ["", "[boptest]", f"period = {period}  # {f'one of {days}; or ' * bool(days)}the number of a day"]
    lines += ['price = "highly_dynamic"  # or "dynamic", "constant"']
    return "\n".join(lines) + "\n"
