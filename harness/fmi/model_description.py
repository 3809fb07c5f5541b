"""The content of modelDescription.xml, in one form for FMI 2.0 and 3.0, with a `Variable` for each array element."""

import math
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property, lru_cache
from itertools import cycle, product
from pathlib import Path
from typing import Any, NamedTuple

from harness.core.errors import InputError
from harness.core.physical_units import BY_EXPONENTS, Unit, unit_named
from harness.fmi import archive

CO_SIMULATION = "co-simulation"
MODEL_EXCHANGE = "model-exchange"
MAX_VARIABLES = 1_000_000
_ERROR_CATEGORIES = ("logStatusDiscard", "logStatusError", "logStatusFatal")
_HISTORIES = ("DelayExpressions", "SpatialDistributions")
_DISCRETE_STATES = ("DiscreteReal", "VariablesBoolean", "VariablesInteger", "BaseClocks")
EMBEDDED_TOOL = "harness embedded compiler"
_SUBSCRIPTS = re.compile(r"\[([\d, ]+)\]")

Value = float | int | bool | str


class Variable(NamedTuple):
    """A scalar variable. The `size` elements of an FMI 3.0 array share a value reference, and differ in `position`."""

    name: str
    reference: int
    type: str
    causality: str
    settable: bool
    start: Value | None
    unit: Unit | None
    minimum: float
    maximum: float
    description: str
    position: int = 0
    size: int = 1

    @property
    def is_real(self) -> bool:
        return self.type in ("Real", "Float64", "Float32")

    @property
    def is_numeric(self) -> bool:
        """Whether its value is a real, an integer, an enumeration or a Boolean."""
        return self.type not in ("String", "Binary", "Clock")

    @property
    def is_value(self) -> bool:
        """Whether a scenario can give it a value."""
        return self.type not in ("Binary", "Clock")

    @property
    def address(self) -> tuple[str, int, int]:
        """A key that is the same for all aliases of a variable."""
        return self.type, self.reference, self.position

    @property
    def subscripts(self) -> tuple[int, ...]:
        return tuple(int(each) for group in _SUBSCRIPTS.findall(self.name) for each in re.findall(r"\d+", group))


class MappedVariable(NamedTuple):
    """A variable with the unit in which it is read or written."""

    variable: Variable
    unit: Unit


Port = tuple[MappedVariable, ...]
"""The variables that are read or written together. It is empty where an FMU has none."""


@dataclass(frozen=True)
class Interface:
    """One of the FMI interfaces that an FMU offers: co-simulation or model exchange."""

    kind: str
    version: int
    identifier: str
    token: str
    variable_step: bool
    internal_step: float | None
    preferred_step: float | None
    """The default experiment's step in s, if the FMU cannot vary its step."""
    once_per_process: bool
    states: int
    indicators: int
    error_categories: tuple[str, ...]
    """The error log categories that the FMU declares. Some FMUs log nothing unless these are switched on."""
    problem: str | None
    """The reason why it cannot run on this machine, or None if it can."""
    saves_state: bool = False
    """Whether it declares that its state can be saved and restored."""
    may_return_early: bool = False
    """Whether it may end a step before the time that was asked for, and can then take the rest."""


class Memory(Enum):
    """Whether a model has discrete states or a history, which a mere trial of an input could change."""

    NONE = auto()
    PRESENT = auto()
    UNKNOWN = auto()


@dataclass(frozen=True)
class ModelDescription:
    model: str
    tool: str
    version: int
    interfaces: dict[str, Interface]
    variables: dict[str, Variable]
    tolerance: float | None
    solver_flags: str
    """OpenModelica's record of the solver that it compiled in."""
    memory: Memory = Memory.UNKNOWN
    has_delay: bool = False
    """Whether the model is known to use `delay` or `spatialDistribution`."""

    @cached_property
    def groups(self) -> dict[str, tuple[Variable, ...]]:
        """Variables by their name without subscripts, so `TZon` and `room.T` are whole arrays, in row order."""
        groups = defaultdict(list)
        for variable in self.variables.values():
            groups[_SUBSCRIPTS.sub("", variable.name)].append(variable)
        return {name: tuple(sorted(group, key=lambda each: each.subscripts)) for name, group in groups.items()}

    @cached_property
    def has_fluids(self) -> bool:
        """Whether the model has the fluid ports of Modelica's standard library, as IBPSA, Buildings and IDEAS do."""
        return any(name.endswith(".h_outflow") for name in self.variables)

    def find(self, name: str) -> tuple[Variable, ...]:
        """Returns the variables of a scalar, an element or a whole array, or nothing if the name is unknown."""
        variable = self.variables.get(name) or self.variables.get(name.replace(" ", ""))
        return (variable,) if variable else self.groups.get(name.replace("[:]", ""), ())

    def names(self, *causalities: str) -> list[str]:
        return [name for name, group in self.groups.items() if any(each.causality in causalities for each in group)]


def shape_of(group: tuple[Variable, ...]) -> tuple[int, ...]:
    shape = group[-1].subscripts
    return shape if math.prod(shape) == len(group) and 0 not in shape else (len(group),)


@lru_cache(maxsize=16)
def read_description(fmu: Path, sha256: str) -> ModelDescription:
    """Reads the description without running native code. The hash keeps the cache from answering for a changed file."""
    from fmpy import read_model_description

    with archive.opened(fmu) as files:
        try:
            # The schema is not enforced, as many FMUs that run well depart from it.
            return _description(fmu, read_model_description(fmu, validate=False), files)
        except InputError:
            raise
        except Exception as error:  # FMPy raises plain Exception, and whatever a malformed file leads to
            raise InputError(f"{fmu}: its {archive.DESCRIPTION} cannot be read ({error}). Export it again.") from None


def _description(fmu: Path, model: Any, files: zipfile.ZipFile) -> ModelDescription:
    version = int(model.fmiVersion[0])
    if version == 1:
        raise InputError(f"{fmu}: FMI 1.0 is not supported. Export it as FMI 2.0 or 3.0.")
    offered = {CO_SIMULATION: model.coSimulation, MODEL_EXCHANGE: model.modelExchange}
    interfaces = {kind: _interface(kind, version, each, model, files) for kind, each in offered.items() if each}
    if not interfaces:
        raise InputError(f"{fmu}: it offers neither co-simulation nor model exchange. Export it as one of them.")
    if sum(math.prod(each.shape or ()) for each in model.modelVariables) > MAX_VARIABLES:
        raise InputError(f"{fmu}: it has over {MAX_VARIABLES:,} variables. Export it without the internal ones.")
    units = {each.name: _unit(each) for each in model.unitDefinitions}
    variables = {each.name: each for whole in model.modelVariables for each in _elements(whole, units)}
    for whole in model.modelVariables:
        for alias in whole.aliases or ():  # FMI 3.0 lists further names here, whereas FMI 2.0 repeats the variable.
            for each in _elements(whole, units):
                name = alias.name + each.name.removeprefix(whole.name)
                variables[name] = each._replace(name=name)
    tolerance = model.defaultExperiment and model.defaultExperiment.tolerance
    flags = [name for name in files.namelist() if re.fullmatch(r"resources/\w+_flags\.json", name)]
    counts = _openmodelica_counts(files, next(iter(interfaces.values())).identifier)
    return ModelDescription(
        model=model.modelName or fmu.stem,
        tool=model.generationTool or "an unnamed tool",
        version=version,
        interfaces=interfaces,
        variables=variables,
        tolerance=float(tolerance) if tolerance else None,
        solver_flags=files.read(flags[0]).decode(errors="replace") if flags else "",
        memory=_memory(model, counts),
        has_delay=any(counts.get(name) for name in _HISTORIES),
    )


def _openmodelica_counts(files: zipfile.ZipFile, identifier: str) -> dict[str, int]:
    """Returns the model's sizes from OpenModelica's main C file, or nothing for an FMU without such a file."""
    if (name := f"sources/{identifier}.c") not in files.namelist():
        return {}
    found = re.findall(rb"data->modelData->n(\w+?)(?:Array)? = (\d+);", files.read(name))
    return {kind.decode(): int(count) for kind, count in found}


def _memory(model: Any, counts: dict[str, int]) -> Memory:
    """Finds whether the model has memory.

    An FMU need not declare its internal variables, so only FMUs from the embedded compiler and OpenModelica can be
    known to have none.
    """
    if (model.generationTool or "").startswith(EMBEDDED_TOOL):
        return Memory.NONE
    if any(counts.get(name) for name in (*_HISTORIES, *_DISCRETE_STATES)):
        return Memory.PRESENT
    if any(each.variability == "discrete" and each.causality != "input" for each in model.modelVariables):
        return Memory.PRESENT
    is_complete = all(name in counts for name in (*_HISTORIES, *_DISCRETE_STATES))
    return Memory.NONE if is_complete and not model.numberOfEventIndicators else Memory.UNKNOWN


def _interface(kind: str, version: int, offer: Any, model: Any, files: zipfile.ZipFile) -> Interface:
    if not re.fullmatch(r"\w[\w.-]*", offer.modelIdentifier or ""):
        raise ValueError(f"the modelIdentifier {offer.modelIdentifier!r} is not a name")
    internal_step = float(getattr(offer, "fixedInternalStepSize", None) or 0) or None
    variable_step = kind == MODEL_EXCHANGE or (offer.canHandleVariableCommunicationStepSize and not internal_step)
    preferred_step = float(getattr(model.defaultExperiment, "stepSize", None) or 0) or None
    return Interface(
        kind=kind,
        version=version,
        identifier=offer.modelIdentifier,
        token=model.guid or "",
        variable_step=variable_step,
        internal_step=internal_step,
        preferred_step=None if variable_step else preferred_step,
        once_per_process=offer.canBeInstantiatedOnlyOncePerProcess,
        states=model.numberOfContinuousStates,
        indicators=model.numberOfEventIndicators,
        error_categories=tuple(each.name for each in model.logCategories if each.name in _ERROR_CATEGORIES),
        problem=archive.platform_problem(files, version, offer.modelIdentifier),
        saves_state=bool(offer.canGetAndSetFMUstate),
        may_return_early=bool(variable_step and getattr(offer, "mightReturnEarlyFromDoStep", False)),
    )


def _unit(definition: Any) -> Unit:
    """Converts a unit definition. A known name takes precedence, because some tools omit the offset."""
    unit = unit_named(definition.name)
    base = definition.baseUnit
    if unit.quantity or base is None or base.A or base.mol or base.cd or not base.factor:
        return unit
    return Unit(unit.name, BY_EXPONENTS.get((base.kg, base.m, base.s, base.K)), base.factor, base.offset)


def _elements(variable: Any, units: dict[str, Unit]) -> list[Variable]:
    def declared(attribute: str) -> Any:
        return getattr(variable, attribute) or getattr(variable.declaredType, attribute, None)

    unit = declared("unit")
    whole = Variable(
        name=variable.name,
        reference=variable.valueReference,
        type=variable.type,
        causality=variable.causality,
        settable=variable.initial == "exact" and variable.variability != "constant",
        start=None,
        unit=units.get(unit) or unit_named(unit) if unit else None,
        minimum=float(declared("min") or -math.inf),
        maximum=float(declared("max") or math.inf),
        description=variable.description or "",
    )
    if not variable.shape:
        return [whole._replace(start=_parsed(variable.start, whole))]
    starts = variable.start.split() if variable.start and variable.type != "String" else [variable.start]
    indices = product(*(range(1, length + 1) for length in variable.shape))
    names = [f"{whole.name}[{','.join(map(str, index))}]" for index in indices]
    return [
        whole._replace(name=name, start=_parsed(start, whole), position=position, size=len(names))
        for position, (name, start) in enumerate(zip(names, cycle(starts)))
    ]


def _parsed(text: str | None, variable: Variable) -> Value | None:
    if text is None or variable.type in ("String", "Binary"):
        return text
    if variable.type in ("Boolean", "Clock"):
        return text in ("true", "1")
    return float(text) if variable.is_real else int(text)
