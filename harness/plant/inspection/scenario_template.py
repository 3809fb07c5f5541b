"""A scenario to start from, as TOML text in which every guess is marked."""

import json
import re
from collections.abc import Iterator
from typing import Any

from harness.core.physical_units import unit_named
from harness.fmi.model_description import ModelDescription
from harness.plant.inspection.candidates import Candidate, guess_unit
from harness.plant.inspection.mapping_guess import MappingGuess, looks_like_weather
from harness.plant.mapping import ROLES
from harness.scenario.building import CONTROL_KEYS

GUESS = "# GUESS:"
_CAPACITY_PER_ZONE = 3000.0
_COP = [[-7, 2.2], [2, 2.7], [7, 3.1], [15, 3.9]]
_MEANINGS = {
    "outdoor_temperature": "the outdoor air temperature",
    "irradiance": "the global horizontal irradiance",
    "gains": "each zone's internal gains",
    "heat_flow": "the control input is a heat flow",
    "fraction": "the control input is a fraction of capacity, such as a valve",
    "setpoint": "the control input is a zone set-point",
    "supply_temperature": "the control input is the set-point of the supply water",
    "cooling_input": "the control input for cooling",
    "zone_temperature": "each zone's air temperature, in the order of the control inputs",
    "mass_temperature": "each zone's mass temperature",
    "power": "the electric power of the heating",
    "energy": "the electric energy of the heating",
    "delivered_heat": "the heat that is delivered",
    "measured_supply_temperature": "the measured temperature of the supply water",
    "capacity": "the most heat available",
    "cooling_capacity": "the most cooling available",
}


def toml_value(value: Any) -> str:
    """Writes a value as TOML, which spells it as JSON does.

    Unprintable characters are escaped, for the terminal too.
    """
    text = json.dumps(value, ensure_ascii=False)
    return "".join(each if each.isprintable() else f"\\U{ord(each):08x}" for each in text)


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def scenario_template(name: str, source: dict[str, Any], description: ModelDescription, guess: MappingGuess) -> str:
    """Returns the scenario's text. `source` holds the keys that say where the model is."""
    lines = ["format = 1", "", f"[buildings.{toml_key(name)}]"]
    lines += [f"{key} = {toml_value(value)}" for key, value in source.items()]
    lines += [mapping_line(key, guess, description) for key in _guessed(guess, description)]
    lines += [f"{key} = false" for key in guess.unmapped]
    lines += _what_is_missing(guess)
    if guess.other_inputs or guess.switches:
        lines += ["", f'[buildings.{toml_key(name)}.inputs]  # a constant, or {{ column = "…" }} of the data']
        lines += [_constant(each, guess) for each in guess.other_inputs]
        lines += [
            f"{toml_key(each.name)} = true  {GUESS} or the model's own control could stop the heat"
            for each in guess.switches
        ]
    return "\n".join(lines) + "\n"


def _guessed(guess: MappingGuess, description: ModelDescription) -> list[str]:
    """Returns the keys that need a line. A standard name needs one only if it has no unit in a model that is not SI."""
    units = {key: _unit(key, chosen, description) for key, chosen in guess.roles.items()}
    declared = [each.variables[0].unit for chosen in guess.roles.values() for each in chosen]
    used = [*filter(None, declared), *(unit_named(unit) for unit in units.values() if unit)]
    mixed = {unit.quantity for unit in used if (unit.scale, unit.offset) != (1, 0)}
    doubtful = {key for key, unit in units.items() if unit and unit_named(unit).quantity in mixed}
    doubtful |= {key for key, pairs in guess.unsettled.items() if pairs}
    return [key for key in _MEANINGS if key in guess.roles and (key not in guess.standard or key in doubtful)]


def _unit(key: str, chosen: list[Candidate], description: ModelDescription) -> str | None:
    """Returns the guessed unit, or None if the model declares one."""
    unitless = next((each for each in chosen if not each.variables[0].unit), None)
    if unitless is None or not unitless.variables[0].is_real:
        return None
    return guess_unit(unitless, (ROLES[key].quantity if key in ROLES else unitless.quantity) or "", description)


def mapping_line(key: str, guess: MappingGuess, description: ModelDescription) -> str:
    chosen = guess.roles[key]
    names = [each.name for each in chosen]
    value = toml_value(names[0] if len(names) == 1 else names)
    is_own = key in ("outdoor_temperature", "irradiance") and chosen[0].variables[0].causality != "input"
    meaning = _MEANINGS[key] + ", from the model's own weather" * is_own
    further = ""
    if unit := _unit(key, chosen, description):
        further += f", unit = {toml_value(unit)}"
        meaning += "; no unit is declared"
    if key in guess.negative:
        further += ", scale = -1"
        meaning += "; it is negative when it heats"
    if guess.unsettled.get(key):
        meaning += "; CHECK THE ORDER, as the names do not tell the zones"
    return f"{key} = {f'{{ name = {value}{further} }}' if further else value}  {GUESS} {meaning}"


def _what_is_missing(guess: MappingGuess) -> Iterator[str]:
    roles = guess.roles
    if "zone_temperature" not in roles:
        yield '# zone_temperature = ["…"]  # MISSING: no output looks like an air temperature'
    if not guess.kind:
        yield f'# heat_flow = ["…"]  # MISSING: name the control input as one of {", ".join(CONTROL_KEYS)}'
    if "capacity" not in roles and guess.capacity:
        watts, origin = guess.capacity
        yield f"capacity = {watts:.0f}  {GUESS} the most heat in W for all zones: {toml_value(origin)[1:-1]}"
    elif "capacity" not in roles:
        capacity = _CAPACITY_PER_ZONE * max(1, guess.zones)
        yield f"capacity = {capacity:.0f}  {GUESS} a placeholder for the most heat in W; or rows of [outdoor °C, W]"
    if "cooling_input" in roles and "cooling_capacity" not in roles:
        yield "# cooling_capacity = …  # in W; needed only for a cooling season"
    if guess.kind in ("fraction", "setpoint") and "delivered_heat" not in roles:
        yield "# zone_capacity = […]  # the heat in W of each control input when fully on, if you know it"
    if "power" not in roles and "energy" not in roles:
        yield f"cop = {toml_value(_COP)}  {GUESS} no output looks like electric power; rows of [outdoor °C, COP]"
        if guess.kind in ("setpoint", "supply_temperature") and "delivered_heat" not in roles:
            yield '# delivered_heat = ["…"]  # MISSING: with a set-point and `cop`, the model must report its heat'


def _constant(candidate: Candidate, guess: MappingGuess) -> str:
    first = candidate.variables[0]
    # BOPTEST's models ignore an input NAME_u unless NAME_activate is set.
    switched = candidate.name.removesuffix("_activate") + "_u"
    mapped = {each.name for chosen in guess.roles.values() for each in chosen}
    if candidate.name.endswith("_activate") and switched in mapped:
        value = toml_value(True if first.type == "Boolean" else 1)
        return f"{toml_key(candidate.name)} = {value}  {GUESS} switches on the input of the same name"
    doubt = ", though it looks like weather" if looks_like_weather(candidate) else ""
    if first.unit and first.unit.name == "K" and not any(each.start for each in candidate.variables):
        return f"{toml_key(candidate.name)} = 293.15  {GUESS} a temperature with no start value, held at 20 °C{doubt}"
    zero = {"Boolean": False, "String": ""}.get(first.type, 0)
    starts = [zero if each.start is None else each.start for each in candidate.variables]
    if len(set(starts)) == 1:
        pairs = [(candidate.name, starts[0])]
    else:
        pairs = [(each.name, start) for each, start in zip(candidate.variables, starts, strict=True)]
    return "\n".join(
        f"{toml_key(name)} = {toml_value(value)}  {GUESS} held at its start value{doubt}" for name, value in pairs
    )
