"""Ranks the signals inside a model with no control input, by how well each would serve as one."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from harness.core.physical_units import FRACTION, POWER, TEMPERATURE, unit_named
from harness.fmi.model_description import ModelDescription, Variable
from harness.plant.inspection import vocabulary as v
from harness.plant.inspection.candidates import Candidate, are_alike, candidates, size
from harness.plant.inspection.pairing import one_for_each_zone, place_words

if TYPE_CHECKING:
    from harness.export import InnerSignal

_HEATER = r"hea(?:ter|\b)|boi|\w*heizung|kessel"
_DEPTH_PENALTY = 2
"""By how many places a signal falls for each level of nesting, since inner parts mostly pass a signal on."""
_MOST_SIGNALS = 200


class InnerControl(NamedTuple):
    """One signal for each zone, or one for the whole building."""

    key: str
    signals: list[Candidate]
    meaning: str
    driven_by: str
    is_port: bool
    switches: list[Candidate]
    """The Boolean inputs by which the model's own control could still stop the heat, such as a pump's."""
    supply: Sequence[Candidate] = ()
    """The set-point of the supply water, where the signals are the zones' valves."""


def ranked_controls(signals: Sequence["InnerSignal"], zones: list[Candidate]) -> list[InnerControl]:
    """Returns the choices, with the best first. Those with a signal for each zone come before all others."""
    by_name = {each.name: each for each in signals}
    places = place_words(zones)
    found = [replace(each, places=places) for each in _as_candidates(signals)]
    rated = []
    for each in found:
        signal = by_name[each.variables[0].name]
        if not _passes_on(signal, by_name) and (use := _use(each, signal)):
            rated.append((use[0] + _DEPTH_PENALTY * each.depth, use[1:], each))
    rated = sorted(rated, key=lambda entry: entry[0])[:_MOST_SIGNALS]

    choices: list[InnerControl] = []
    for _, (key, meaning), each in rated:
        peers = [other for _, use, other in rated if use == (key, meaning) and are_alike(each, other)]
        peers = one_for_each_zone(zones, peers)
        chosen = peers if size(peers) == size(zones) else [each]
        if size(chosen) in (1, size(zones)) and not any(_repeats(each, other) for other in choices):
            switches = _switches(found, chosen) if key in ("fraction", "supply_temperature") else []
            first = by_name[each.variables[0].name]
            choices.append(InnerControl(key, chosen, meaning, first.driven_by, first.kind == "port", switches))
    choices.sort(key=lambda each: size(each.signals) != size(zones))
    return [_with_supply(each, choices, by_name, size(zones)) for each in choices]


def _with_supply(
    control: InnerControl, choices: list[InnerControl], by_name: dict[str, "InnerSignal"], zones: int
) -> InnerControl:
    """Adds the likeliest supply temperature to a valve for each zone."""
    first = control.signals[0]
    is_valve = v.has_word(f"{first.name} {by_name[first.variables[0].name].class_name.rpartition('.')[2]}", v.VALVE)
    supplies = [each for each in choices if each.key == "supply_temperature" and size(each.signals) == 1]
    if control.key != "fraction" or not is_valve or size(control.signals) != zones or not supplies:
        return control
    switches = control.switches + [each for each in supplies[0].switches if each not in control.switches]
    return control._replace(supply=supplies[0].signals, switches=switches)


def _repeats(candidate: Candidate, choice: InnerControl) -> bool:
    """Whether it is among a choice's signals, or has the name of one of them further inside the same component."""
    own_name = candidate.name.rpartition(".")[2]
    return any(
        candidate.name == each.name
        or (each.name.endswith(f".{own_name}") and candidate.name.startswith(f"{each.component}."))
        for each in choice.signals
    ) or any(candidate.variables[0] in each.variables for each in choice.signals)


def _as_candidates(signals: Sequence["InnerSignal"]) -> list[Candidate]:
    variables = {}
    for index, each in enumerate(signals):
        unit = unit_named(each.unit) if each.unit else None
        limits = each.minimum, each.maximum
        variables[each.name] = Variable(
            each.name, index, each.type, "input", True, None, unit, *limits, each.description
        )
    return candidates(ModelDescription("", "", 2, {}, variables, None, ""), "input")


def _passes_on(signal: "InnerSignal", by_name: dict[str, "InnerSignal"]) -> bool:
    """Whether it merely gets its value from an input or a parameter of a component around it."""
    source = by_name.get(signal.driven_by)
    return source is not None and source.kind == signal.kind and source.name.count(".") < signal.name.count(".")


def _use(candidate: Candidate, signal: "InnerSignal") -> tuple[int, str, str] | None:
    """Returns a signal's place in the ranking, its key and what it is, or None if it is no way to control the heat."""
    *_, instance, own_name = f".{candidate.name}".split(".")
    owner = f"{instance} {signal.class_name.rpartition('.')[2]}"
    other = rf"{v.COOLING}|{v.OTHER_DEVICE}|{v.AUXILIARY}|{v.SETTING}|{v.MAXIMUM}|min\b"
    if v.has_word(f"{instance} {own_name}", other, candidate.places) or candidate.named(r"wea(?:ther|\b)"):
        return None
    if signal.kind == "port":
        is_volume = own_name == "heatPort" and (v.has_word(instance, v.AIR) or candidate.name == "vol.heatPort")
        is_zones_air = v.has_word(own_name, r"air|con(?:v|\b)") and v.has_word(owner, rf"{v.ROOM}|multizone")
        return (7, "heat_flow", "a heat port of a zone's air") if is_volume or is_zones_air else None

    is_device = not re.search(r"\.(?:Blocks|Controls)\.", signal.class_name)
    in_library = ".HeatPumps." in signal.class_name and candidate.depth == 1 and "Examples" not in signal.class_name
    is_heat_pump = is_device and (in_library or v.has_word(owner, v.HEAT_PUMP))
    is_level = re.fullmatch(r"[yun](?:Set|Val|Hea|_in)?|on", own_name) and candidate.stated_quantity in (FRACTION, None)
    if is_level and signal.kind == "input" and is_device:
        if is_heat_pump:
            return 0, "fraction", "a heat pump's speed"
        if v.has_word(owner, rf"{_HEATER}|{v.VALVE}|radiator"):
            return 1, "fraction", "a heater's or a valve's signal"
    if is_level:
        return None
    if candidate.quantity == POWER and signal.kind == "input" and v.has_word(own_name, r"q\b"):
        driver = signal.driven_by.rpartition(".")[0].rpartition(".")[2]
        is_heater = v.has_word(instance, r"heater|heating|^hea$") or v.has_word(
            driver, r"^con$|contr|pid?\b|thermostat"
        )
        return (2, "heat_flow", "a heater's heat flow") if is_heater and not candidate.says(v.GAINS) else None
    is_setpoint = v.has_word(own_name, rf"{v.SETPOINT}|u s$") or candidate.described(r"set ?point(?! weight)")
    if candidate.quantity == TEMPERATURE and is_setpoint and not v.has_word(own_name, r"ref\b|reference"):
        is_fluid_heater = ".HeatExchangers." in signal.class_name
        later = 2 * (signal.kind == "parameter")
        if not candidate.says(v.ROOM) and (is_heat_pump or candidate.says(v.SUPPLY) or is_fluid_heater):
            return 3 + later, "supply_temperature", "a set-point of the supply water"
        if candidate.says(v.ROOM) or not candidate.says(v.WATER):
            return 4 + later, "setpoint", "a zone's set-point"
    return None


def _switches(found: list[Candidate], chosen: list[Candidate]) -> list[Candidate]:
    homes = {each.component for each in chosen}
    booleans = [each for each in found if each.variables[0].type == "Boolean" and each not in chosen]
    modes = [each for each in booleans if each.component in homes and each.described(r"true (?:\w+ ){0,3}heating")]
    return modes + [each for each in booleans if each.depth == 1 and each.named("pum") and each.name.endswith(".u")]
