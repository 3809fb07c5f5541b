"""Guesses at a building's mapping from the names, units and descriptions of its signals."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

from harness.plant.description import Description, Variable
from harness.plant.quantities import ENERGY, FRACTION, IRRADIANCE, POWER, TEMPERATURE, Unit, unit_named, units_of
from harness.plant.wiring import OUTPUTS_ONLY, ROLES
from harness.scenario.building import CONTROL_KEYS

# Patterns are matched against the start of each word of a name or description.
_OUTDOOR = r"out(?!let|put)|amb|ext(?!ra)|dry|oa\b|oat\b|oda\b|t(out|amb|ext|oa|a\b|e\b)|au(ss|ß)en|weather"
_COOLING = r"coo|chill"
_GAINS = r"int\b|internal|gain|occ|people|plug|equip|light|qint"
_MOST = r"max|cap|avail|nom|rated|qmax"
_ELECTRIC = r"el\b|ele|pel|compr|grid"
_SETPOINT = r"set|tset|sp\b|stp\b|ref\b|thermostat|target|soll"
_AIR = r"air|zon|roo|indoor"
_NOT_AIR = r"sup|ret|wat|flo[ow]|slab|screed|wall|mas|rad|tank|buffer|ground|soil|surf|env|pipe|emit|core"
_NOT_HEATING = r"wind|shad|blind|vent(?!il\b)|fan|hum|rh\b|occ|people|door|cloud|light|presence"
_SUBSTANCE = r"co\b|ppm|humid|press"
_QUANTITY_WORDS = {
    IRRADIANCE: r"irr|sol(?!l)|sun|glo|ghi|hglo|radiation|insol",
    TEMPERATURE: r"t\b|temp|theta|t(out|amb|ext|oa|a\b|e\b|i\b|in|air|zon|room|set)|set ?point",
    ENERGY: r"e\b|energy|eel|kwh",
    FRACTION: r"val|frac|mod|open|pos|duty|on\b",
    POWER: r"q|p\b|pel|pow|heat|phi|cap|gain",
}


@dataclass(frozen=True)
class Candidate:
    """A scalar or a whole array among the FMU's inputs and outputs."""

    name: str
    variables: tuple[Variable, ...]
    alias_unit: Unit | None = None
    """The unit that another name of the same variable declares."""

    def named(self, pattern: str) -> bool:
        return _has_word(self.name, pattern)

    def says(self, pattern: str) -> bool:
        return self.named(pattern) or _has_word(self.variables[0].description, pattern)

    @property
    def described_unit(self) -> Unit | None:
        """As in "Heat supplied [kW]"."""
        match = re.search(r"\[([^\s\]]+)\]\s*$", self.variables[0].description)
        return unit_named(match[1]) if match and not match[1].isdigit() else None

    @property
    def quantity(self) -> str | None:
        first = self.variables[0]
        if unit := first.unit or self.alias_unit:
            return unit.quantity
        if first.type == "Boolean" or (first.minimum, first.maximum) in ((0, 1), (0, 100), (-1, 1)):
            return FRACTION
        if not first.is_real or self.says(_SUBSTANCE):
            return None
        if self.described_unit and not self.named(_QUANTITY_WORDS[IRRADIANCE]):
            return self.described_unit.quantity
        for test in (self.named, self.says):
            if quantity := next((each for each, words in _QUANTITY_WORDS.items() if test(words)), None):
                return quantity
        return FRACTION if self.named(r"[uy]\b") and first.causality == "input" else None


def _has_word(text: str, pattern: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|[\W\d_]+", " ", text).lower()
    return re.search(rf"\b(?:{pattern})", words) is not None


def size(candidates: list[Candidate]) -> int:
    return sum(len(each.variables) for each in candidates)


@dataclass
class Guess:
    roles: dict[str, list[Candidate]] = field(default_factory=dict)
    standard: set[str] = field(default_factory=set)
    """The roles that have their standard name, and so are no guess."""
    other_inputs: list[Candidate] = field(default_factory=list)

    @property
    def kind(self) -> str | None:
        return next((key for key in CONTROL_KEYS if key in self.roles), None)


def candidates(description: Description, causality: str) -> list[Candidate]:
    """An array whose elements differ in unit is a bundle of unlike signals, and is taken apart."""
    units = {each.address: each.unit for each in description.variables.values() if each.unit}
    found = []
    for name in description.names(causality):
        group = description.groups[name]
        if len({(each.unit, each.causality) for each in group}) == 1:
            found.append(Candidate(name, group, units.get(group[0].address)))
        else:
            found += [Candidate(each.name, (each,)) for each in group if each.causality == causality]
    return found


def with_initial_outputs(description: Description, fmu: Path) -> Description:
    """Initialises the FMU, as the size of a temperature tells its unit. Only for an FMU that was compiled here."""
    from fmpy import simulate_fmu

    outputs = [each for each in description.variables.values() if each.causality == "output" and each.is_real]
    try:
        first = simulate_fmu(fmu, validate=False, stop_time=1e-3, output_interval=1e-3, logger=lambda *_: None)[0]
        starts = {each.name: each._replace(start=float(first[each.name])) for each in outputs}
    except Exception:  # a model may need real inputs to start, and FMPy raises plain Exception
        return description
    return replace(description, variables=description.variables | starts)


def guess(description: Description) -> Guess:
    result = Guess(other_inputs=[each for each in candidates(description, "input") if each.variables[0].is_value])
    outputs = candidates(description, "output")
    inner = candidates(description, "local")
    fixed = inner + candidates(description, "parameter") + candidates(description, "calculatedParameter")
    for key, role in ROLES.items():
        pool = result.other_inputs if role.is_input else outputs
        known = pool if role.is_input or key in OUTPUTS_ONLY else pool + fixed
        if _take(result, key, pool, [each for each in known if each.name == role.standard]):
            result.standard.add(key)
    _guess_zones(result, outputs)
    _guess_zones(result, _of([each for each in inner if "." not in each.name], TEMPERATURE, _AIR))
    if len(outputs) == 1 and outputs[0].quantity is None and outputs[0].variables[0].is_real:
        _take(result, "zone_temperature", outputs, list(outputs))
    _guess_inputs(result, result.other_inputs)
    _guess_meters(result, outputs)
    return result


def _take(result: Guess, key: str, pool: list[Candidate], chosen: list[Candidate]) -> bool:
    if key in result.roles or not chosen:
        return False
    result.roles[key] = chosen
    pool[:] = [each for each in pool if each not in chosen]
    return True


def _of(pool: list[Candidate], quantity: str, wanted: str = "", unwanted: str = "") -> list[Candidate]:
    """A name counts for more than a description, which may well mention other things."""
    fitting = [each for each in pool if each.quantity == quantity and not (unwanted and each.named(unwanted))]
    clear = [each for each in fitting if not (unwanted and each.says(unwanted))]
    return [each for each in fitting if each.named(wanted)] or [each for each in clear if each.says(wanted)]


def _guess_zones(result: Guess, outputs: list[Candidate]) -> None:
    pool = [each for each in outputs if each.quantity == TEMPERATURE]
    other = f"{_NOT_AIR}|{_OUTDOOR}|{_SETPOINT}|mean|avg|average"
    rooms = [each for each in pool if not each.named(other)]
    clear = [each for each in rooms if each.says(_AIR) or not each.says(other)]
    _take(result, "zone_temperature", outputs, clear or rooms or pool)


def _guess_inputs(result: Guess, inputs: list[Candidate]) -> None:
    zones = size(result.roles.get("zone_temperature", []))
    _take(result, "outdoor_temperature", inputs, _of(inputs, TEMPERATURE, _OUTDOOR, f"{_SETPOINT}|ground|soil")[:1])
    _take(result, "irradiance", inputs, (_of(inputs, IRRADIANCE, "glo|ghi|hor") or _of(inputs, IRRADIANCE))[:1])
    if size(gains := _of(inputs, POWER, _GAINS)) == zones:
        _take(result, "gains", inputs, gains)
    options = [
        ("heat_flow", _of(inputs, POWER, "", f"{_GAINS}|sol")),
        ("setpoint", _of(inputs, TEMPERATURE, f"{_SETPOINT}|hea|{_COOLING}", r"sup|wat|flow|tank")),
        ("fraction", _of(inputs, FRACTION, "val|hea|rad", _NOT_HEATING) or _of(inputs, FRACTION, "", _NOT_HEATING)),
    ]
    # An input for each zone is a likelier control than one for all.
    for count in (zones, 1):
        for key, chosen in options:
            cooling = [each for each in chosen if each.named(_COOLING)]
            heating = [each for each in chosen if each not in cooling]
            if not result.kind and size(heating) == count and _take(result, key, inputs, heating):
                _take(result, "cooling_input", inputs, cooling if size(cooling) == count else [])
    if len(others := _of(inputs, TEMPERATURE, "", f"{_NOT_AIR}|{_SETPOINT}")) == 1:
        _take(result, "outdoor_temperature", inputs, others)


def _guess_meters(result: Guess, outputs: list[Candidate]) -> None:
    zones = size(result.roles.get("zone_temperature", []))
    limits = [each for each in _of(outputs, POWER, _MOST, rf"{_ELECTRIC}|p\b") if len(each.variables) == 1]
    _take(result, "cooling_capacity", outputs, [each for each in limits if each.says(_COOLING)][:1])
    _take(result, "capacity", outputs, [each for each in limits if not each.says(_COOLING)][:1])
    power = _of(outputs, POWER, _ELECTRIC, f"{_MOST}|q|pv") or _of(outputs, POWER, r"p\b|pow", f"{_MOST}|q|pv|therm")
    _take(result, "power", outputs, [each for each in power if each.says("tot")][:1] or power)
    if "power" not in result.standard:
        _take(result, "energy", outputs, _of(outputs, ENERGY, "", "hea(?!t pump)|therm|q|deliver|stor|pv")[:1])
    other = f"{_MOST}|{_GAINS}|loss|sol|vent|change|{_COOLING}"
    heat = _of(outputs, POWER, "q?hea|deliver|rad", other) or _of(outputs, POWER, "q|therm", other)
    choices = [[each] for each in heat if len(each.variables) == zones]
    choices += [[each for each in heat if not each.says("tot|sum")], [each for each in heat if each.says("tot|sum")]]
    _take(result, "delivered_heat", outputs, next((each for each in choices if size(each) in (1, zones)), []))


def guess_unit(candidate: Candidate, quantity: str, description: Description) -> str:
    """For a signal that declares none: from its name or description, else from the size of start values."""
    first = candidate.variables[0]
    if candidate.alias_unit and candidate.alias_unit.quantity == quantity:
        return unit_named(candidate.alias_unit.name).name
    words = re.findall(r"[^\s,;()\[\]]+", first.description) + re.split(r"[_.]", candidate.name)[1:]
    for word in reversed(words):
        if word not in ("1", "-") and (unit := unit_named(word)).quantity == quantity:
            return unit.name
    if quantity == FRACTION and first.maximum == 100:
        return "%"
    if quantity != TEMPERATURE:
        return units_of(quantity)[0].name
    telling = isinstance(first.start, float) and first.start > (150 if first.causality == "input" else 1)
    starts = [float(first.start or 0)] if telling else _temperature_starts(description)
    votes = Counter("K" if start > 150 else "degF" if start > 55 else "degC" for start in starts)
    return votes.most_common(1)[0][0] if votes else "K"


def _temperature_starts(description: Description) -> list[float]:
    unitless = [each for each in description.variables.values() if not each.unit and each.start]
    return [
        each.start
        for each in unitless
        if isinstance(each.start, float) and each.start < 400 and _has_word(each.name, _QUANTITY_WORDS[TEMPERATURE])
    ]
