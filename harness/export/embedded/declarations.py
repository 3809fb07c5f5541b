"""Turns the declarations of rumoca's flat model into scalar variables, and looks names up among them."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

import casadi as ca

from harness.export.embedded import functions, values
from harness.export.embedded.dae import Assertion, Dae, DaeVariable, VariableRole
from harness.export.embedded.expressions import Scope, evaluate, parts_of
from harness.export.embedded.tape import reachable
from harness.export.embedded.values import ModelError, Node, UnsupportedError, Value

MAX_NESTED_CALLS = 100
_STATE_PREFERENCE = {"Never": -2, "Avoid": -1, "Default": 0, "Prefer": 1, "Always": 2}
_PART = re.compile(r"('(?:\\.|[^'\\])*'|[^.\[]+)(?:\[([\d, ]+)\])?")


def tag(choice: str | Node) -> str:
    """The name of a case of one of rumoca's enumerations."""
    return choice if isinstance(choice, str) else next(iter(choice))


def is_parameter(declaration: Node) -> bool:
    return tag(declaration["variability"]) in ("Parameter", "Constant")


class Declarations:
    """The context in which the model's expressions are evaluated. A variable gets its value when first used."""

    def __init__(self, flat: Node, conditions: frozenset[str], locked: frozenset[str]) -> None:
        """`conditions` holds the identifiers that decide whether a conditional component exists.

        `locked` holds the names of further parameters that must not be settable on the FMU.
        """
        self.dae = Dae(description=flat["model_description"])
        self.initial = False  # whether assertions now come from an initial section
        self._flat = flat
        self._declared: dict[str, Node] = flat["variables"]
        self._values: dict[str, Value] = {"time": self.dae.time}
        self._variables: dict[str, list[DaeVariable]] = {}
        self._scalars: dict[str, DaeVariable] = {}
        self._open: list[str] = []
        self._depth = 0
        self._members: dict[str, dict[str, None]] = defaultdict(dict)
        self._shapes: dict[str, tuple[int, ...]] = {}
        self._types = {identifier: name.capitalize() for name, identifier in flat["predefined_types"].items()}
        for name in self._declared:
            self._index_components(name)
        self._structural = self._find_structural(conditions) | locked

    def declare_all(self) -> None:
        for name in self._declared:
            self.lookup(name)
        self.dae.variables = [variable for name in self._declared for variable in self._variables.get(name, [])]
        self._scalars = {variable.name: variable for variable in self.dae.variables}
        for name, variables in self._variables.items():
            self._describe(variables, self._declared[name])

    def variables_of(self, name: str) -> list[DaeVariable]:
        """The scalar variables of a declaration, one for each element of an array."""
        return self._variables.get(name, [])

    def role_of(self, name: str) -> VariableRole | None:
        """The role of a declared variable, or None for a string or an empty array."""
        return next((variable.role for variable in self.variables_of(name)), None)

    def lookup(self, name: str) -> Value | None:
        if name in self._declared:
            if name not in self._values:
                self._declare(name)
            return self._values[name]
        if name in self._shapes:
            shape = self._shapes[name]
            return values.shaped([_Component(self, element) for element in element_names(name, shape)], shape)
        if name in self._members:
            return _Component(self, name)
        return self._values.get(name, self._flat["enum_literal_ordinals"].get(name))

    def shape_of(self, name: str) -> tuple[int, ...] | None:
        """The array dimensions of a variable or a component, or None if the name is not declared."""
        if name in self._declared:
            return tuple(self._declared[name]["dims"])
        return self._shapes.get(name, () if name in self._members else None)

    def scalars_in(self, name: str) -> dict[str, DaeVariable]:
        """The variables of a connector, or of one element of an array of them, by the rest of their names."""
        if name in self._scalars:
            return {"": self._scalars[name]}
        return {
            element.removeprefix(name) + rest: variable
            for member in self.members(name)
            for element in element_names(f"{name}.{member}", self.shape_of(f"{name}.{member}") or ())
            for rest, variable in self.scalars_in(element).items()
        }

    def members(self, component: str) -> Iterator[str]:
        return iter(self._members[component])

    def derivative(self, scalar: Value) -> Value:
        return self.dae.derivative(scalar)

    def require(self, condition: Value, message: str, only_warns: bool = False) -> None:
        if not values.is_symbolic(condition) and not condition and not only_warns:
            raise ModelError(message)
        self.dae.assertions.append(Assertion(condition, message, only_warns, self.initial))

    def call(self, reference: Node, arguments: list[Node], scope: Scope) -> list[Value]:
        name = reference["name"]
        if name == "Integer":
            return [evaluate(arguments[0], scope)]
        if name not in self._flat["functions"]:
            raise UnsupportedError(f"the function {name}")
        function = self._flat["functions"][name]
        if (reference.get("resolved_function") or {}).get("transitively_non_replaceable"):
            meant = parts_of(reference)[-1].get("def_id")
            if meant and function["def_id"] and meant != function["def_id"]:
                raise UnsupportedError(f"two functions that are both called as {name} (call one by its full name)")
        if self._depth >= MAX_NESTED_CALLS:
            raise UnsupportedError(f"the recursion of {name}, whose depth is not known when compiling")
        self._depth += 1
        try:
            return functions.call(function, arguments, scope)
        finally:
            self._depth -= 1

    def _index_components(self, name: str) -> None:
        owner = ""
        for part in _PART.finditer(name):
            self._members[owner][part[1]] = None
            if part[2]:
                array, index = name[: part.end(1)], tuple(map(int, part[2].split(",")))
                self._shapes[array] = tuple(map(max, index, self._shapes.get(array, index)))
            owner = name[: part.end()]

    def _type(self, declaration: Node) -> str:
        canonical = self._flat["effective_types"][str(declaration["type_id"])]["canonical_type"]
        return self._types.get(canonical, "Integer")  # an enumeration goes by its ordinal

    def _find_structural(self, conditions: frozenset[str]) -> set[str]:
        """The structural parameters, whose values may have decided which equations exist. They cannot be set later."""
        selections = self._flat.get("parameter_branch_selections", [])
        waiting = [name for selection in selections for names in selection["references"] for name in names]
        waiting += [
            name
            for name, declaration in self._declared.items()
            if is_parameter(declaration)
            and (self._type(declaration) != "Real" or name.rpartition(".")[2] in conditions)
        ]
        read = reachable(waiting, lambda name: _values_read(self._declared.get(name, {}).get("binding")))
        return read & self._declared.keys()

    def _declare(self, name: str) -> None:
        declaration = self._declared[name]
        if name in self._open:
            raise self._cycle_through(name)
        self._open.append(name)
        try:
            with values.located_at(declaration["source_span"]):
                self._values[name] = self._make(name, declaration)
        finally:
            self._open.pop()

    def _cycle_through(self, name: str) -> UnsupportedError:
        for member in self._open[self._open.index(name) :]:
            if "." in member:
                return UnsupportedError(
                    f"the modifier or binding that sets {member}, whose value would depend on itself (this happens "
                    "where a short class has the same name on both sides, as in `model Big = A(k=k)`)"
                )
        return ModelError(f"the value of {name} depends on itself")

    def _make(self, name: str, declaration: Node) -> Value:
        kind, shape = self._type(declaration), tuple(declaration["dims"])
        if kind == "String":
            return evaluate(declaration["binding"], Scope(self)) if declaration["binding"] else ""
        names = element_names(name, shape)
        if not is_parameter(declaration):
            role = VariableRole.INPUT if self._is_input(name, declaration) else VariableRole.UNKNOWN
            variables = [DaeVariable(element, role, ca.SX.sym(element), kind) for element in names]
        elif False in (declaration["fixed"] or []):
            variables = [DaeVariable(element, VariableRole.FREE, ca.SX.sym(element), kind) for element in names]
        else:
            if names and not declaration["binding"]:
                self.dae.warnings.append(f"The parameter {name} has no value, so its start value is used.")
            bound = self.attribute(declaration, "binding" if declaration["binding"] else "start", 0.0)
            variables = [self._parameter(element, value, name) for element, value in zip(names, bound, strict=True)]
        self._variables[name] = [self.dae.add(variable) for variable in variables]
        return values.shaped([variable.value for variable in variables], shape)

    def _parameter(self, element: str, value: Value, name: str) -> DaeVariable:
        declaration = self._declared[name]
        locked = (
            tag(declaration["variability"]) == "Constant"
            or declaration["evaluate"]
            or declaration["is_protected"]
            or self._flat["variable_final_flags"].get(name)
            or name in self._structural
        )
        if locked or values.is_symbolic(value) or not math.isfinite(value):
            return DaeVariable(element, VariableRole.CALCULATED, value, self._type(declaration))
        return DaeVariable(element, VariableRole.PARAMETER, ca.SX.sym(element), start=float(value))

    def _is_public(self, name: str, declaration: Node) -> bool:
        first, *others = (part[1] for part in _PART.finditer(name))
        in_port = first in self._flat["top_level_connectors"] or first in self._flat["top_level_input_components"]
        return not declaration["is_protected"] and (not others or in_port)

    def _is_input(self, name: str, declaration: Node) -> bool:
        declared = tag(declaration["causality"]) == "Input" and self._is_public(name, declaration)
        return declared and not declaration["binding"]

    def attribute(self, declaration: Node, key: str, default: Value = None) -> list[Value]:
        """An attribute for each scalar of a declaration."""
        count = math.prod(declaration["dims"])
        if not declaration[key] or not count:
            return [default] * count
        items = [values.fold_constant(item) for item in values.elements(evaluate(declaration[key], Scope(self)))]
        if not items or count % len(items):
            raise ModelError(f"the {key} of {declaration['name']} has {len(items)} elements, not {count}")
        return items * (count // len(items))

    def _at_defaults(self, value: Value) -> float | None:
        """An attribute as a number, with every parameter at its default."""
        if values.is_symbolic(value):
            used = [variable for variable in self.dae.variables_in(value) if variable.role is VariableRole.PARAMETER]
            defaults = values.column(variable.start for variable in used)
            value = values.fold_constant(
                ca.substitute(value, values.column(variable.value for variable in used), defaults)
            )
        return None if value is None or values.is_symbolic(value) or not math.isfinite(value) else float(value)

    def _describe(self, variables: list[DaeVariable], declaration: Node) -> None:
        if not variables:
            return
        role = variables[0].role
        bounds = [map(self._at_defaults, self.attribute(declaration, key)) for key in ("nominal", "min", "max")]
        for variable, fixed, *numbers in zip(variables, itertools.cycle(declaration["fixed"] or [False]), *bounds):
            variable.fixed, variable.is_flow = bool(fixed), declaration["flow"]
            variable.start_given = (start := declaration["start"]) is not None and (
                next(iter(start.values())).get("span") != declaration["source_span"]  # where rumoca puts its default
            )
            variable.nominal, variable.minimum, variable.maximum = numbers
            variable.unit, variable.display_unit = declaration["unit"], declaration["display_unit"]
            variable.description, variable.span = declaration["description"], declaration["source_span"]
            variable.state_preference = _STATE_PREFERENCE[declaration["state_select"]]
            variable.is_output = (
                role is VariableRole.UNKNOWN
                and tag(declaration["causality"]) == "Output"
                and self._is_public(declaration["name"], declaration)
            )
        if role in (VariableRole.UNKNOWN, VariableRole.FREE, VariableRole.INPUT):
            for variable, start in zip(variables, self.attribute(declaration, "start", 0.0), strict=True):
                variable.start = self._at_defaults(start) or 0.0 if role is VariableRole.INPUT else start


class _Component(Mapping[str, Value]):
    """A record or sub-model, whose fields are evaluated only when asked for."""

    def __init__(self, declarations: Declarations, name: str) -> None:
        self._declarations, self._name = declarations, name

    def __getitem__(self, field: str) -> Value:
        if (value := self._declarations.lookup(f"{self._name}.{field}")) is None:
            raise KeyError(field)
        return value

    def __iter__(self) -> Iterator[str]:
        return self._declarations.members(self._name)

    def __len__(self) -> int:
        return sum(1 for _ in self)


def element_names(name: str, shape: tuple[int, ...]) -> list[str]:
    points = itertools.product(*(range(1, size + 1) for size in shape))
    return [f"{name}[{','.join(map(str, point))}]" for point in points] if shape else [name]


def _values_read(expression: Node | None) -> Iterator[str]:
    """The variables whose values an expression reads. `size(x, 1)` reads none."""
    nodes = values.walk(expression, enters=lambda node: node.get("function") != "Size")
    return (node["VarRef"]["name"]["name"] for node in nodes if "VarRef" in node)
