"""Writes modelDescription.xml."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from harness.export.embedded.dae import DaeVariable, VariableRole
from harness.export.embedded.program import Program

_BASE_UNITS: dict[str, dict[str, int]] = {
    **{name: {name: 1} for name in ("kg", "m", "s", "A", "K", "mol", "cd", "rad")},
    "1": {},
    "Hz": {"s": -1},
    "N": {"kg": 1, "m": 1, "s": -2},
    "Pa": {"kg": 1, "m": -1, "s": -2},
    "J": {"kg": 1, "m": 2, "s": -2},
    "W": {"kg": 1, "m": 2, "s": -3},
    "V": {"kg": 1, "m": 2, "s": -3, "A": -1},
}
# unit: (the SI unit, factor, offset), such that SI = factor * value + offset
_SCALED_UNITS = {
    "degC": ("K", 1.0, 273.15),
    "degF": ("K", 5 / 9, 459.67 * 5 / 9),
    "kW": ("W", 1e3, 0.0),
    "kWh": ("J", 3.6e6, 0.0),
    "kW.h": ("J", 3.6e6, 0.0),
    "h": ("s", 3600.0, 0.0),
    "bar": ("Pa", 1e5, 0.0),
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_INTEGER_LIMIT = 2**31 - 1


def _attributes(**given: object) -> dict[str, str]:
    return {name: _NOT_XML.sub(" ", str(value)) for name, value in given.items() if value not in (None, "")}


def _add(parent: Element, tag: str, /, **given: object) -> Element:
    return ElementTree.SubElement(parent, tag, _attributes(**given))


def model_description(program: Program, model: str, identifier: str, guid: str, tool: str) -> bytes:
    header = _attributes(
        fmiVersion="2.0",
        modelName=model,
        guid=guid,
        description=program.dae.description,
        generationTool=tool,
        variableNamingConvention="structured" if all(v.name.isascii() for v in program.variables) else "flat",
    )
    root = Element("fmiModelDescription", header)
    abilities = {"canHandleVariableCommunicationStepSize": "true", "canNotUseMemoryManagementFunctions": "true"}
    _add(root, "CoSimulation", modelIdentifier=identifier, **abilities)
    _units(root, program.variables)
    categories = _add(root, "LogCategories")
    for category in ("logStatusWarning", "logStatusError"):
        _add(categories, "Category", name=category)
    _add(root, "DefaultExperiment", startTime=0, stopTime=86400, stepSize=900)

    index = {variable: number for number, variable in enumerate(program.variables, 1)}
    state_of = {program.dae.rates[state]: index[state] for state in program.dae.states}
    listed = _add(root, "ModelVariables")
    for variable in program.variables:
        _variable(listed, variable, index[variable] - 1, state_of.get(variable))
    _structure(_add(root, "ModelStructure"), program, index)
    ElementTree.indent(root)
    return ElementTree.tostring(root, "UTF-8", xml_declaration=True)


def _exponents(unit: str) -> dict[str, int] | None:
    """The SI base units of a Modelica unit such as `W/(m2.K)`, or None if it has a factor that is not known."""
    above, _, below = unit.partition("/")
    result: dict[str, int] = {}
    for sign, side in ((1, above), (-1, below.strip("()"))):
        for factor in filter(None, side.split(".")):
            match = re.fullmatch(r"([A-Za-z]+|1)([+-]?\d+)?", factor)
            if not match or match[1] not in _BASE_UNITS:
                return None
            for base, exponent in _BASE_UNITS[match[1]].items():
                result[base] = result.get(base, 0) + sign * exponent * int(match[2] or 1)
    return {base: exponent for base, exponent in result.items() if exponent}


def _display_unit(variable: DaeVariable) -> str | None:
    scaled = _SCALED_UNITS.get(variable.display_unit or "")
    return variable.display_unit if scaled and scaled[0] == variable.unit else None


def _units(root: Element, variables: list[DaeVariable]) -> None:
    shown: dict[str, set[str | None]] = {}
    for variable in variables:
        if variable.unit and variable.type == "Real":
            shown.setdefault(variable.unit, set()).add(_display_unit(variable))
    if not shown:
        return
    definitions = _add(root, "UnitDefinitions")
    for name in sorted(shown):
        unit = _add(definitions, "Unit", name=name)
        si, factor, offset = _SCALED_UNITS.get(name, (name, None, None))
        if (exponents := _exponents(si)) is not None:
            _add(unit, "BaseUnit", **exponents, factor=factor, offset=offset or None)
        for display in sorted(filter(None, shown[name])):
            _, factor, offset = _SCALED_UNITS[display]
            _add(unit, "DisplayUnit", name=display, factor=1 / factor, offset=-offset / factor or None)


def _kind(variable: DaeVariable) -> dict[str, str]:
    moving = "continuous" if variable.type == "Real" else "discrete"
    match variable.role:
        case VariableRole.PARAMETER:
            return {"causality": "parameter", "variability": "fixed", "initial": "exact"}
        case VariableRole.CALCULATED | VariableRole.FREE:
            return {"causality": "calculatedParameter", "variability": "fixed", "initial": "calculated"}
        case VariableRole.INPUT:
            return {"causality": "input", "variability": moving}
    return {"causality": "output" if variable.is_output else "local", "variability": moving, "initial": "calculated"}


def _variable(parent: Element, variable: DaeVariable, reference: int, state: int | None) -> None:
    identity = {"name": variable.name, "valueReference": reference, "description": variable.description}
    element = _add(parent, "ScalarVariable", **identity, **_kind(variable))
    start = variable.start if variable.role in (VariableRole.PARAMETER, VariableRole.INPUT) else None
    numbers = {"start": start, "min": variable.minimum, "max": variable.maximum}
    if variable.type == "Real":
        units = {"unit": variable.unit, "displayUnit": _display_unit(variable)}
        _add(element, "Real", **units, **numbers, nominal=variable.nominal, derivative=state)
    elif variable.type == "Integer":
        _add(
            element, "Integer", **{k: int(x) for k, x in numbers.items() if x is not None and abs(x) <= _INTEGER_LIMIT}
        )
    else:
        _add(element, "Boolean", start=None if start is None else str(bool(start)).lower())


def _structure(parent: Element, program: Program, index: dict[DaeVariable, int]) -> None:
    dae = program.dae
    outputs = [variable for variable in program.variables if variable.is_output]
    rates = [dae.rates[state] for state in dae.states]
    for tag, variables in (("Outputs", outputs), ("Derivatives", rates)):
        if variables:
            group = _add(parent, tag)
            for variable in variables:
                knowns = sorted(index[known] for known in program.knowns_of(variable))
                _add(group, "Unknown", index=index[variable]).set("dependencies", " ".join(map(str, knowns)))
    if initial := {*outputs, *rates, *dae.states, *dae.with_role(VariableRole.CALCULATED, VariableRole.FREE)}:
        group = _add(parent, "InitialUnknowns")
        for number in sorted(index[variable] for variable in initial):
            _add(group, "Unknown", index=number)
