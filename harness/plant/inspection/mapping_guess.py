"""Guesses at a building's mapping from the names, units and descriptions of its variables.

A word in the name counts most, then the description, and a single letter or an ambiguous abbreviation least.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from harness.core.physical_units import ENERGY, FRACTION, IRRADIANCE, POWER, TEMPERATURE
from harness.fmi.model_description import ModelDescription
from harness.plant.inspection import vocabulary as v
from harness.plant.inspection.candidates import Candidate, candidates, size
from harness.plant.mapping import OUTPUTS_ONLY, ROLES, standard_name
from harness.scenario.building import CONTROL_KEYS

_PER_ZONE = (*CONTROL_KEYS, "cooling_input", "gains", "delivered_heat")


@dataclass
class MappingGuess:
    roles: dict[str, list[Candidate]] = field(default_factory=dict)
    standard: set[str] = field(default_factory=set)
    """The roles whose variable has the standard name, and which are therefore not guessed."""
    other_inputs: list[Candidate] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)
    """Warnings for the user, each in whole sentences."""

    @property
    def kind(self) -> str | None:
        return next((key for key in CONTROL_KEYS if key in self.roles), None)

    @property
    def zones(self) -> int:
        return size(self.roles.get("zone_temperature", []))


def guess_mapping(
    description: ModelDescription, zones: Sequence[Candidate] = (), is_overwrite: bool = False
) -> MappingGuess:
    """`zones` are the zones' temperatures, if known. With `is_overwrite`, the inputs override a control of its own."""
    inputs = candidates(description, "input")
    outputs = candidates(description, "output")
    result = MappingGuess(other_inputs=[each for each in inputs if each.variables[0].is_value])
    _take(result, "zone_temperature", outputs, list(zones))
    inner = candidates(description, "local")
    fixed = inner + candidates(description, "parameter") + candidates(description, "calculatedParameter")
    for key, role in ROLES.items():
        pool = result.other_inputs if role.is_input else outputs
        known = pool if role.is_input or key in OUTPUTS_ONLY else pool + fixed
        if _take(result, key, pool, [each for each in known if each.name == standard_name(key, description)]):
            result.standard.add(key)
    inner = [each for each in inner if "der(" not in each.name]
    _guess_zones(result, outputs, inner)
    _guess_inputs(result, result.other_inputs, is_overwrite)
    if "outdoor_temperature" not in result.roles:
        _guess_own_weather(result, outputs, inner)
    if len(supply := _of(outputs, TEMPERATURE, v.SUPPLY, f"{v.SETPOINT}|air|{v.MAXIMUM}")) == size(supply) == 1:
        _take(result, "measured_supply_temperature", outputs, supply)
    _guess_meters(result, outputs)
    if "power" not in result.roles and "energy" not in result.roles:
        _guess_inner_heat_pump(result, inner)
    for key in result.roles.keys() & _PER_ZONE:
        result.roles[key] = _in_order_of(result.roles.get("zone_temperature", []), result.roles[key])
    if weather := [each.name for each in result.other_inputs if looks_like_weather(each)]:
        result.caveats.append(
            f"{', '.join(weather)} {'looks' if len(weather) == 1 else 'look'} like weather, but the scenario holds "
            f"{'it' if len(weather) == 1 else 'them'} constant. Name such an input as `outdoor_temperature` or "
            '`irradiance`, or feed it from the data with { column = "…" }.'
        )
    return result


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


def _of(pool: list[Candidate], quantity: str, wanted: str = "", unwanted: str = "", hint: str = "") -> list[Candidate]:
    """The candidates of this quantity that have a `wanted` word, in their name or else their description.

    An `unwanted` word in the name rules a candidate out. In the description, which may well mention other things, it
    does so unless the name has a wanted word. If nothing is found, a `hint` in the name will do.
    """
    fitting = [each for each in pool if each.quantity == quantity and not (unwanted and each.named(unwanted))]
    clear = [each for each in fitting if not (unwanted and each.described(unwanted))]
    return (
        [each for each in fitting if wanted and each.named(wanted)]
        or [each for each in clear if not wanted or each.described(wanted)]
        or [each for each in clear if hint and each.named(hint)]
    )


def _without_aliases(pool: list[Candidate]) -> list[Candidate]:
    first: dict[object, Candidate] = {}
    for each in pool:
        first.setdefault(each.variables[0].address, each)
    return list(first.values())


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
    found = _of([each for each in references if not each.depth], TEMPERATURE, v.AIR, other)
    _take(result, "zone_temperature", [], _without_aliases(found or _of(sensors, TEMPERATURE, v.ROOM, other)))
    if len(outputs) == 1 and outputs[0].quantity is None:
        _take(result, "zone_temperature", outputs, list(outputs))


def _outdoor_temperatures(inputs: list[Candidate]) -> list[Candidate]:
    unwanted = f"{v.NOT_AIR}|{v.SETPOINT}|{v.NEIGHBOUR}|{v.ROOM}"
    return _of(inputs, TEMPERATURE, v.OUTDOOR, unwanted, hint=v.MAYBE_OUTDOOR)


def _guess_own_weather(result: MappingGuess, outputs: list[Candidate], inner: list[Candidate]) -> None:
    """Looks among the outputs, and then on the weather bus of the IBPSA libraries."""
    bus = sorted(inner, key=lambda each: each.depth)
    outdoor = _outdoor_temperatures(outputs) or [each for each in bus if each.name.endswith("weaBus.TDryBul")]
    if _take(result, "outdoor_temperature", outputs, [each for each in outdoor if len(each.variables) == 1][:1]):
        sun = _of(outputs, IRRADIANCE, v.GLOBAL, v.NOT_GLOBAL) or _of(outputs, IRRADIANCE, "", v.NOT_GLOBAL)
        sun = sun or [each for each in bus if each.name.endswith("weaBus.HGloHor")]
        _take(result, "irradiance", outputs, sun[:1])


def _guess_inputs(result: MappingGuess, inputs: list[Candidate], is_overwrite: bool) -> None:
    _take(result, "outdoor_temperature", inputs, _outdoor_temperatures(inputs)[:1])
    sun = _of(inputs, IRRADIANCE, v.GLOBAL, v.NOT_GLOBAL) or _of(inputs, IRRADIANCE, "", v.NOT_GLOBAL)
    _take(result, "irradiance", inputs, sun[:1])
    if size(gains := _of(inputs, POWER, v.GAINS, v.SOLAR)) == result.zones:
        _take(result, "gains", inputs, gains)
    _guess_control(result, inputs, is_overwrite)
    unwanted = rf"{v.NOT_AIR}|{v.SETPOINT}|{v.NEIGHBOUR}|{v.ROOM}|in\b"
    if len(others := _of(inputs, TEMPERATURE, "", unwanted)) == 1:
        _take(result, "outdoor_temperature", inputs, others)


def _guess_control(result: MappingGuess, inputs: list[Candidate], is_overwrite: bool) -> None:
    not_heat = f"{v.GAINS}|{v.SOLAR}|{v.OTHER_DEVICE}|{v.MAXIMUM}"
    not_room = f"{v.WATER}|{v.HEAT_PUMP}|{v.OUTDOOR}"
    setpoints = _of(inputs, TEMPERATURE, f"{v.SETPOINT}|{v.HEATING}|{v.COOLING}", not_room)
    water = _of(inputs, TEMPERATURE, v.SUPPLY, f"air|{v.COOLING}|{v.OTHER_DEVICE}|{v.MAXIMUM}")
    supply = ("supply_temperature", [each for each in water if each.says(v.SETPOINT)])
    compressor = ("fraction", _of(inputs, FRACTION, v.HEAT_PUMP, v.NOT_HEATING))
    options = [
        *([compressor, supply] if is_overwrite else []),  # these say more about the heat than a zone's set-point does
        ("heat_flow", _of(inputs, POWER, f"{v.HEATING}|{v.COOLING}", not_heat)),
        ("heat_flow", _of(inputs, POWER, "", not_heat)),
        ("setpoint", [each for each in setpoints if each.says(v.ROOM) or not each.described(v.WATER)]),
        ("fraction", _of(inputs, FRACTION, f"{v.HEAT_PUMP}|{v.COOLING}", v.NOT_HEATING)),
        ("fraction", _of(inputs, FRACTION, f"{v.VALVE}|{v.HEATING}|{v.COOLING}|rad", v.NOT_HEATING)),
        supply,
        ("fraction", _of(inputs, FRACTION, "", v.NOT_HEATING)),
    ]
    # An input for each zone is a likelier control than one for all.
    for count in (result.zones, 1):
        for key, chosen in options:
            cooling = [each for each in chosen if each.says(v.COOLING) and not each.says(v.HEATING)]
            cooling = [each for each in chosen if each.named(v.COOLING) and not each.named(v.HEATING)] or cooling
            heating = [each for each in chosen if each not in cooling]
            if not result.kind and size(heating) == count and _take(result, key, inputs, heating):
                _take(result, "cooling_input", inputs, cooling if size(cooling) == count else [])


def _guess_meters(result: MappingGuess, outputs: list[Candidate]) -> None:
    limits = [each for each in _of(outputs, POWER, v.MAXIMUM, rf"{v.ELECTRIC}|p\b") if len(each.variables) == 1]
    _take(result, "cooling_capacity", outputs, [each for each in limits if each.says(v.COOLING)][:1])
    _take(result, "capacity", outputs, [each for each in limits if not each.says(v.COOLING)][:1])
    if "power" not in result.roles:
        _guess_power(result, outputs)
    if "power" not in result.standard:
        energies = _electric(outputs, ENERGY)
        # Beside a power, an energy is needed only for accuracy, so one that may be something else is left alone.
        energies = [each for each in energies if "power" not in result.roles or each.says(v.ELECTRIC)]
        _take(result, "energy", outputs, _of_heating_system(energies)[:1])
    other = f"{v.MAXIMUM}|{v.GAINS}|{v.SOLAR}|{v.COOLING}|{v.ELECTRIC}|{v.OTHER_DEVICE}|loss|vent|change\\b|eva|source"
    heat = _of(outputs, POWER, rf"{v.HEATING}|deliver|rad|con\b|cond", other, hint=rf"{v.THERMAL}|q\b")
    heat = heat or _of(outputs, POWER, v.THERMAL, other)
    choices = [[each] for each in heat if len(each.variables) == result.zones]
    choices += [[each for each in heat if not each.says(v.TOTAL)], [each for each in heat if each.says(v.TOTAL)]]
    _take(result, "delivered_heat", outputs, next((each for each in choices if size(each) in (1, result.zones)), []))


def _electric(pool: list[Candidate], quantity: str) -> list[Candidate]:
    """Returns the powers or energies that are described as electric, or else those that nothing marks as heat."""
    unwanted = f"{v.MAXIMUM}|{v.OTHER_DEVICE}|{v.SOLAR}|{v.OUTDOOR}|loss"
    fitting = [each for each in pool if each.quantity == quantity and not each.named(unwanted)]
    certain = [
        each
        for each in fitting
        if each.named(v.ELECTRIC)
        or (each.described(v.ELECTRIC) and not each.described(f"{unwanted}|therm|deliver") and not each.named("therm"))
    ]
    if any(not each.says(v.AUXILIARY) for each in certain):
        return certain
    # Where heat flows are called Q, a `PHea` is the electric power for heating.
    thermal = v.THERMAL if not any(each.named(r"q\b") for each in fitting) else r"therm|th\b|deliver|cond"
    possible = _of(fitting, quantity, "", rf"{unwanted}|{thermal}|{v.GAINS}|q\b|phi\b|rad|stor|eva")
    symbols = r"p\b|pow|pwr?\b|\w*leistung" if quantity == POWER else ""
    return [each for each in fitting if each in certain or (each in possible and each.says(symbols))]


def _of_heating_system(meters: list[Candidate]) -> list[Candidate]:
    """Returns the meters whose sum is the heating system's consumption, with no part counted twice."""
    totals = [each for each in meters if each.says(v.TOTAL)]
    systems = [each for each in meters if each.named("hvac")]
    heat_pumps = [each for each in meters if each.says(v.HEAT_PUMP) and not each.named(v.AUXILIARY)]
    parts = [each for each in meters if each not in heat_pumps and each.says(rf"{v.AUXILIARY}|aux|backup|heater")]
    if all(each.named(v.AUXILIARY) for each in meters):
        return []  # a fan or a pump alone would give a bill that is far too low
    return totals[:1] or (heat_pumps and heat_pumps + parts) or systems or meters


def _guess_power(result: MappingGuess, outputs: list[Candidate]) -> None:
    powers = _electric(outputs, POWER)
    telling = f"{v.ELECTRIC}|{v.HEAT_PUMP}|{v.AUXILIARY}|hvac"
    vague = [each for each in powers if not each.stated_quantity and not each.says(telling)]
    chosen = _of_heating_system([each for each in powers if not (each in vague and each.is_state)])
    _take(result, "power", outputs, chosen)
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
    powers = _without_aliases(_electric(references, POWER))
    if not _take(result, "power", [], powers[:1]):
        return
    component = powers[0].name.rpartition(".")[0]
    peers = [each for each in powers[1:] if each.depth == powers[0].depth]
    if peers:
        result.caveats.append(
            f"{powers[0].name} is taken as the electric power, and {', '.join(each.name for each in peers)} is left "
            "out. List several under `power` to add them up."
        )
    own = [each for each in references if component and each.name.rpartition(".")[0] == component]
    heat = [each for each in _of(own, POWER, r"q (?:con|hea)", v.MAXIMUM) if len(each.variables) == 1]
    _take(result, "delivered_heat", [], [] if peers else heat[:1])


def _in_order_of(zones: list[Candidate], references: list[Candidate]) -> list[Candidate]:
    """Pairs `valve_bath` with `T_bath`, and `Z02_sp` with `Z02_T`, in whatever order the model declares them."""

    def labels(candidate: Candidate) -> set[str]:
        numbers = {digits.lstrip("0") for digits in re.findall(r"\d+", candidate.name)}
        return numbers.union(v.words(candidate.name).split())

    if len(zones) != len(references) or len(zones) < 2:
        return references
    shared = set.intersection(*map(labels, zones))
    matches = [[each for each in references if labels(zone) - shared <= labels(each)] for zone in zones]
    ordered = [match[0] for match in matches if len(match) == 1]
    return ordered if len(set(ordered)) == len(references) else references
