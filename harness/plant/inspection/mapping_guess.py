"""Guesses at a building's mapping from the names, units and descriptions of its variables.

A word in the name counts most, then the description, and a single letter or an ambiguous abbreviation least.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from harness.core.physical_units import ENERGY, FRACTION, IRRADIANCE, POWER, TEMPERATURE
from harness.fmi.model_description import ModelDescription
from harness.plant.inspection import vocabulary as v
from harness.plant.inspection.candidates import Candidate, candidates, matching, size, without_aliases
from harness.plant.inspection.electricity import electric, is_backup, leaves_out_a_device, of_heating_system
from harness.plant.inspection.heat import (
    heat_outputs,
    inner_heat_flows,
    is_negative_when_heating,
    is_of_heater,
    rated_heat,
)
from harness.plant.inspection.inner_controls import InnerControl
from harness.plant.inspection.pairing import one_for_each_zone, pair, place_words
from harness.plant.mapping import OUTPUTS_ONLY, ROLES, standard_name
from harness.scenario.building import CONTROL_KEYS

_PER_ZONE = (*CONTROL_KEYS, "cooling_input", "gains", "delivered_heat")
_LARGEST_LIMIT = 1e8
"""A higher limit in W only stands for infinity."""


@dataclass
class MappingGuess:
    roles: dict[str, list[Candidate]] = field(default_factory=dict)
    standard: set[str] = field(default_factory=set)
    """The roles whose variable has the standard name, and which are therefore not guessed."""
    other_inputs: list[Candidate] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    """Warnings for the user, each in whole sentences."""
    unsettled: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    """For each role, the pairs of a zone and a variable that rest on their order alone."""
    negative: set[str] = field(default_factory=set)
    """The roles whose variables are negative when they heat."""
    heat_choices: list[list[Candidate]] = field(default_factory=list)
    """The inner variables that may be the delivered heat, with the likeliest first."""
    capacity: tuple[float, str] | None = None
    """The most heat in W, and where that figure comes from."""
    switches: list[Candidate] = field(default_factory=list)
    """The Boolean inputs inside the model that must be on for the control input to give heat."""
    unmapped: list[str] = field(default_factory=list)
    """The roles that must not go to the variable with their standard name."""

    @property
    def kind(self) -> str | None:
        return next((key for key in CONTROL_KEYS if key in self.roles), None)

    @property
    def zones(self) -> int:
        return size(self.roles.get("zone_temperature", []))

    @property
    def warnings(self) -> list[str]:
        return [*self.caveats, *filter(None, map(self.doubt_about_order, self.unsettled))]

    def doubt_about_order(self, key: str) -> str:
        if key not in self.roles or not (pairs := self.unsettled.get(key)):
            return ""
        listed = ", ".join(f"{signal} with {zone}" for zone, signal in pairs[:4]) + ", …" * (len(pairs) > 4)
        return (
            f"The names do not tell which zone each `{key}` belongs to, so their order pairs {listed}. Check that, "
            f"and list `{key}` in the order of the zones' temperatures."
        )

    def pair_with_zones(self, key: str) -> None:
        self.unsettled.pop(key, None)
        if size(chosen := self.roles.get(key, [])) == self.zones > 1:
            self.roles[key], self.unsettled[key] = pair(self.roles["zone_temperature"], chosen)
            if self.roles[key] != chosen:
                self.standard.discard(key)

    def take_heat(self, chosen: list[Candidate], is_negative: bool) -> None:
        """Makes these variables the delivered heat, or none."""
        key = "delivered_heat"
        self.negative.discard(key)
        if is_negative:
            self.negative.add(key)
            self.standard.discard(key)
        if not chosen:
            self.roles.pop(key, None)
        elif chosen != self.roles.get(key):
            self.roles[key] = chosen
            self.pair_with_zones(key)


def guess_mapping(
    description: ModelDescription, zones: Sequence[Candidate] = (), is_overwrite: bool = False
) -> MappingGuess:
    """`zones` are the zones' temperatures, if known. With `is_overwrite`, the inputs override a control of its own."""
    inputs = candidates(description, "input")
    outputs = candidates(description, "output")
    result = MappingGuess(other_inputs=[each for each in inputs if each.variables[0].is_value])
    _take(result, "zone_temperature", outputs, list(zones))
    inner = _inner(description)
    fixed = inner + candidates(description, "parameter") + candidates(description, "calculatedParameter")
    for key, role in ROLES.items():
        pool = result.other_inputs if role.is_input else outputs
        known = pool if role.is_input or key in OUTPUTS_ONLY else pool + fixed
        if _take(result, key, pool, [each for each in known if each.name == standard_name(key, description)]):
            result.standard.add(key)
    _guess_zones(result, outputs, inner)
    if places := place_words(result.roles.get("zone_temperature", [])):
        for pool in (result.other_inputs, outputs, inner):
            pool[:] = [replace(each, places=places) for each in pool]
    _guess_inputs(result, result.other_inputs, is_overwrite)
    if "outdoor_temperature" not in result.roles:
        _guess_own_weather(result, outputs, inner)
    if len(supply := matching(outputs, TEMPERATURE, v.SUPPLY, f"{v.SETPOINT}|air|{v.MAXIMUM}")) == size(supply) == 1:
        _take(result, "measured_supply_temperature", outputs, supply)
    _guess_meters(result, outputs)
    if "power" not in result.roles and "energy" not in result.roles:
        _guess_inner_heat_pump(result, inner)
    _complete(result, inner, description)
    if weather := [each.name for each in result.other_inputs if looks_like_weather(each)]:
        result.caveats.append(
            f"{', '.join(weather)} {'looks' if len(weather) == 1 else 'look'} like weather, but the scenario holds "
            f"{'it' if len(weather) == 1 else 'them'} constant. Name such an input as `outdoor_temperature` or "
            '`irradiance`, or feed it from the data with { column = "…" }.'
        )
    return result


def with_inner_control(guess: MappingGuess, control: InnerControl, description: ModelDescription) -> MappingGuess:
    """Returns a copy of a guess that has no control input, with one from inside the model."""
    roles = guess.roles | {control.key: control.signals}
    if control.supply:
        roles["supply_temperature"] = list(control.supply)
    result = MappingGuess(roles, set(guess.standard), guess.other_inputs, list(guess.caveats))
    result.switches = control.switches
    if control.is_port:  # its heat passes by the model's heat pump, and by that pump's meters
        for key in ("power", "energy", "delivered_heat"):
            roles.pop(key, None)
        result.unmapped = [key for key in ("power", "energy", "delivered_heat") if key in guess.standard]
        result.caveats.append(
            "The model's own heating stays on beside a heat port. Switch it off under `structure` or `parameters`."
        )
    _complete(result, _inner(description), description)
    return result


def _inner(description: ModelDescription) -> list[Candidate]:
    return [each for each in candidates(description, "local") if "der(" not in each.name]


def _complete(result: MappingGuess, inner: list[Candidate], description: ModelDescription) -> None:
    """Adds what depends on the control input."""
    _guess_heat(result, inner, candidates(description, "parameter"))
    for key in _PER_ZONE:
        result.pair_with_zones(key)


def looks_like_weather(candidate: Candidate) -> bool:
    if candidate.says(v.OTHER_WEATHER):
        return True
    if candidate.says(v.HUMIDITY):
        return candidate.says(v.OUTDOOR) or not candidate.says(f"{v.ROOM}|{v.WATER}|{v.SETPOINT}")
    if candidate.quantity == TEMPERATURE:
        return bool(_outdoor_temperatures([candidate]))
    if candidate.quantity == FRACTION or candidate.says(r"int\b|internal"):
        return False
    is_unknown = candidate.quantity is None and candidate.says(rf"{v.OUTDOOR}|rad\b")
    return is_unknown or candidate.quantity == IRRADIANCE or candidate.says(v.SOLAR)


def _take(result: MappingGuess, key: str, pool: list[Candidate], chosen: list[Candidate]) -> bool:
    """Gives the role to the chosen candidates and removes them from the pool, unless the role is filled already."""
    if key in result.roles or not chosen:
        return False
    result.roles[key] = chosen
    pool[:] = [each for each in pool if each not in chosen]
    return True


def _guess_zones(result: MappingGuess, outputs: list[Candidate], inner: list[Candidate]) -> None:
    other = f"{v.NOT_AIR}|{v.OUTDOOR}|{v.SETPOINT}"
    rooms = [each for each in outputs if each.quantity == TEMPERATURE and not each.named(rf"{other}|dry ?bul")]
    rooms = [each for each in rooms if each.says(v.ROOM) or not each.described(other)]
    # Beside `T_i` or `T_air`, a `T_e` is the envelope. Beside `T_b`, a `T_a` is just another zone.
    has_indoor = any(each.named(rf"{v.AIR}|t in?\b") for each in rooms)
    unlikely = rf"{v.MAYBE_NOT_AIR}|out\b" + (r"|^t [aeomwh]$" if has_indoor else "")
    likely = [each for each in rooms if not each.named(unlikely)]
    # "Ta" is the ambient temperature unless it is described as a room's, but a mean of rooms is never a further room.
    likely += [each for each in rooms if each.named(r"t ?[aeomwh]\b") and each.described(v.ROOM)]
    _take(result, "zone_temperature", outputs, [each for each in rooms if each in likely] or rooms)
    if result.zones:
        return
    references = [each for each in inner if each.depth <= 1 and not each.named(v.SETTING)]
    sensors = [each for each in references if each.variables[0].unit and re.search(r"\.T(Air)?$", each.name)]
    found = matching([each for each in references if not each.depth], TEMPERATURE, v.AIR, other)
    found = found or matching(sensors, TEMPERATURE, v.ROOM, other)
    # Failing any telling name, a room is what stores heat, as in `north.T` and `south.T`.
    states = [each for each in references if each.is_state and each.variables[0].unit]
    found = found or matching(states, TEMPERATURE, "", f"{other}|{v.MAYBE_NOT_AIR}") * (not outputs)
    _take(result, "zone_temperature", [], without_aliases(found))
    if len(outputs) == 1 and outputs[0].quantity is None:
        _take(result, "zone_temperature", outputs, list(outputs))


def _outdoor_temperatures(inputs: list[Candidate]) -> list[Candidate]:
    unwanted = f"{v.NOT_AIR}|{v.SETPOINT}|{v.NEIGHBOUR}|{v.ROOM}"
    return matching(inputs, TEMPERATURE, v.OUTDOOR, unwanted, hint=v.MAYBE_OUTDOOR)


def _guess_own_weather(result: MappingGuess, outputs: list[Candidate], inner: list[Candidate]) -> None:
    """Looks among the outputs, then on the weather bus of the IBPSA libraries, and then at the model's top level."""
    bus = sorted(inner, key=lambda each: each.depth)
    outdoor = _outdoor_temperatures(outputs) or [each for each in bus if each.name.endswith("weaBus.TDryBul")]
    top = [each for each in inner if not each.depth and each.variables[0].unit]
    outdoor = outdoor or _outdoor_temperatures([each for each in top if each.says(v.OUTDOOR) or each.name == "TOut"])
    if _take(result, "outdoor_temperature", outputs, [each for each in outdoor if len(each.variables) == 1][:1]):
        sun = matching(outputs, IRRADIANCE, v.GLOBAL, v.NOT_GLOBAL) or matching(outputs, IRRADIANCE, "", v.NOT_GLOBAL)
        sun = sun or [each for each in bus if each.name.endswith("weaBus.HGloHor")]
        _take(result, "irradiance", outputs, sun[:1])


def _guess_inputs(result: MappingGuess, inputs: list[Candidate], is_overwrite: bool) -> None:
    _take(result, "outdoor_temperature", inputs, _outdoor_temperatures(inputs)[:1])
    sun = matching(inputs, IRRADIANCE, v.GLOBAL, v.NOT_GLOBAL) or matching(inputs, IRRADIANCE, "", v.NOT_GLOBAL)
    _take(result, "irradiance", inputs, sun[:1])
    if size(gains := matching(inputs, POWER, v.GAINS, v.SOLAR)) == result.zones:
        _take(result, "gains", inputs, gains)
    _guess_control(result, inputs, is_overwrite)
    unwanted = rf"{v.NOT_AIR}|{v.SETPOINT}|{v.NEIGHBOUR}|{v.ROOM}|in\b"
    if len(others := matching(inputs, TEMPERATURE, "", unwanted)) == 1:
        _take(result, "outdoor_temperature", inputs, others)


def _guess_control(result: MappingGuess, inputs: list[Candidate], is_overwrite: bool) -> None:
    not_heat = f"{v.GAINS}|{v.SOLAR}|{v.OTHER_DEVICE}|{v.MAXIMUM}"
    not_room = f"{v.WATER}|{v.HEAT_PUMP}|{v.OUTDOOR}"
    setpoints = matching(inputs, TEMPERATURE, f"{v.SETPOINT}|{v.HEATING}|{v.COOLING}", not_room)
    # `TZonHeaSet` is a room's set-point, whatever the component around it is called.
    setpoints += [
        each for each in matching(inputs, TEMPERATURE) if each.named(v.ROOM_SETPOINT) and each not in setpoints
    ]
    water = matching(inputs, TEMPERATURE, v.SUPPLY, f"air|{v.ROOM_SETPOINT}|{v.COOLING}|{v.OTHER_DEVICE}|{v.MAXIMUM}")
    supply = ("supply_temperature", [each for each in water if each.says(v.SETPOINT)])
    compressor = ("fraction", matching(inputs, FRACTION, v.HEAT_PUMP, v.NOT_HEATING))
    options = [
        *([compressor, supply] if is_overwrite else []),  # these say more about the heat than a zone's set-point does
        ("heat_flow", matching(inputs, POWER, f"{v.HEATING}|{v.COOLING}", not_heat)),
        ("heat_flow", matching(inputs, POWER, "", not_heat)),
        ("setpoint", [each for each in setpoints if each.says(v.ROOM) or not each.described(v.WATER)]),
        ("fraction", matching(inputs, FRACTION, f"{v.HEAT_PUMP}|{v.COOLING}", v.NOT_HEATING)),
        ("fraction", matching(inputs, FRACTION, f"{v.VALVE}|{v.HEATING}|{v.COOLING}|rad", v.NOT_HEATING)),
        supply,
        ("fraction", matching(inputs, FRACTION, "", v.NOT_HEATING)),
    ]
    zones = result.roles.get("zone_temperature", [])
    # An input for each zone is a likelier control than one for all.
    for count in (result.zones, 1):
        for key, chosen in options:
            cooling = [each for each in chosen if each.says(v.COOLING) and not each.says(v.HEATING)]
            cooling = [each for each in chosen if each.named(v.COOLING) and not each.named(v.HEATING)] or cooling
            heating = [each for each in chosen if each not in cooling]
            if count > 1:
                heating, cooling = (one_for_each_zone(zones, each) for each in (heating, cooling))
            if not result.kind and size(heating) == count and _take(result, key, inputs, heating):
                _take(result, "cooling_input", inputs, cooling if size(cooling) == count else [])
    # An overwrite that is left alone keeps the model's own control, but any other input would be held constant.
    valves = result.roles.get("fraction", [])
    are_valves = size(valves) == result.zones and not any(each.named(v.HEAT_PUMP) for each in valves)
    if are_valves and not is_overwrite and "cooling_input" not in result.roles and size(supply[1]) == 1:
        _take(result, "supply_temperature", inputs, supply[1])


def _guess_meters(result: MappingGuess, outputs: list[Candidate]) -> None:
    limits = [each for each in matching(outputs, POWER, v.MAXIMUM, rf"{v.ELECTRIC}|p\b") if len(each.variables) == 1]
    _take(result, "cooling_capacity", outputs, [each for each in limits if each.says(v.COOLING)][:1])
    _take(result, "capacity", outputs, [each for each in limits if not each.says(v.COOLING)][:1])
    if "power" not in result.roles:
        _guess_power(result, outputs)
    if "power" not in result.standard:
        powers = result.roles.get("power", [])
        # Beside a power, an energy is needed only for accuracy, so one that may be something else is left alone.
        energies = [each for each in electric(outputs, ENERGY) if not powers or each.says(v.ELECTRIC)]
        added = of_heating_system(energies).added
        if not leaves_out_a_device(added, powers):
            _take(result, "energy", outputs, added)
    _take(result, "delivered_heat", outputs, heat_outputs(outputs, result.roles.get("zone_temperature", [])))


def _guess_power(result: MappingGuess, outputs: list[Candidate]) -> None:
    powers = electric(outputs, POWER)
    telling = f"{v.ELECTRIC}|{v.HEAT_PUMP}|{v.AUXILIARY}|hvac"
    vague = [each for each in powers if not each.stated_quantity and not each.says(telling)]
    chosen, left_out = of_heating_system([each for each in powers if not (each in vague and each.is_state)])
    _take(result, "power", outputs, chosen)
    if left_out:
        result.caveats.append(
            f"The bill leaves out {', '.join(each.name for each in left_out)}, which may be a total or a part of "
            f"{', '.join(each.name for each in chosen)}. If it is a further load of the heating, add it to `power`."
        )
    for each in vague:
        if each in chosen:
            result.caveats.append(
                f"Only the letter in its name suggests that {each.name} is the electric power, and every cost rests on "
                "it. If it is something else, such as a pressure or a heat flow, replace the `power` line with `cop`."
            )
        elif each.is_state and not chosen:
            result.caveats.append(
                f"{each.name} is not taken as the electric power: it has no unit, and the model integrates it over "
                "time, as it would an energy or a cost. If it is a power after all, name it as `power`."
            )


def _guess_inner_heat_pump(result: MappingGuess, inner: list[Candidate]) -> None:
    """Looks for the power inside a heat pump component, because library models often have no output for it."""
    named = [each for each in inner if each.named(v.HEAT_PUMP) or (not each.depth and each.named(v.ELECTRIC))]
    references = sorted((each for each in named if not each.named(f"{v.SETTING}|{v.AUXILIARY}")), key=lambda s: s.depth)
    powers = without_aliases(electric(references, POWER))
    powers = [each for each in powers if not is_backup(each)]
    if not powers:
        return
    component = powers[0].component
    # A heat pump's own rod is taken to be part of its power.
    beside = [each for each in inner if each.depth <= 1 and not (component and each.component == component)]
    rods = electric([each for each in beside if each.named(v.BACKUP) and not each.named(v.SETTING)], POWER)
    _take(result, "power", [], of_heating_system(powers[:1] + without_aliases(rods)).added or powers[:1])
    peers = [each for each in powers[1:] if each.depth == powers[0].depth]
    if peers:
        result.caveats.append(
            f"{powers[0].name} is taken as the electric power, and {', '.join(each.name for each in peers)} is left "
            "out. List several under `power` to add them up."
        )
    own = [each for each in references if component and each.component == component]
    heat = [each for each in matching(own, POWER, r"q (?:con|hea)", v.MAXIMUM) if len(each.variables) == 1]
    _take(result, "delivered_heat", [], [] if peers or rods else heat[:1])


def _guess_heat(result: MappingGuess, inner: list[Candidate], parameters: list[Candidate]) -> None:
    """Looks inside the model for the heat that a valve or a set-point gives, and for the rated heat."""
    heat = result.roles.get("delivered_heat", [])
    if result.kind not in (None, "heat_flow") and not any(each.variables[0].causality == "output" for each in heat):
        free = [each for each in inner if each not in result.roles.get("power", [])]
        found = inner_heat_flows(free, result.roles.get("zone_temperature", []), result.roles[result.kind])
        choices = [heat] * bool(heat) + [each for each in found if each != heat]
        if size(result.roles[result.kind]) > 1:  # only each emitter's own heat shows what its input does
            choices.sort(key=lambda each: size(each) == 1 or not is_of_heater(each[0]))
        result.heat_choices = choices
        heat = next(iter(result.heat_choices), [])
    result.take_heat(heat, bool(heat) and all(is_negative_when_heating(each, result.kind) for each in heat))
    if controls := result.roles.get("heat_flow"):
        variables = [variable for each in controls for variable in each.variables]
        if all(each.minimum < 0 and each.maximum <= 0 for each in variables):
            result.negative.add("heat_flow")
            result.standard.discard("heat_flow")
        limits = [(each.unit, max(-each.minimum if each.maximum <= 0 else 0, each.maximum)) for each in variables]
        most = sum(unit.scale * limit if unit else math.inf for unit, limit in limits)
        if 0 < most < _LARGEST_LIMIT:
            result.capacity = most, "the limit that the input declares"
    if not result.capacity and (rated := rated_heat(parameters)):
        watts = [abs(float(each.start or 0)) * each.unit.scale for each in rated.variables if each.unit]
        if len(watts) == size(result.roles.get(result.kind or "", [])):
            result.capacity = sum(watts), f"the parameter {rated.name}"
