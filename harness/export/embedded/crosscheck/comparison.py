"""Compares the flat model with what the language prescribes, and corrects or refuses it."""

import math
import re
from collections.abc import Iterable, Iterator

import casadi as ca

from harness.export.embedded import USE_OPENMODELICA, values
from harness.export.embedded.crosscheck import syntax
from harness.export.embedded.crosscheck.instances import Instance, Model
from harness.export.embedded.crosscheck.prescribed import Fact, Prescribed
from harness.export.embedded.crosscheck.sampling import Samples, agree, at, unmatched
from harness.export.embedded.dae import Dae, Role, Variable
from harness.export.embedded.declarations import Declarations, is_parameter
from harness.export.embedded.frontend import Frontend
from harness.export.embedded.lowering import lower
from harness.export.embedded.values import Node, Untranslatable, Value

_MOST_SINGLE_TRIALS = 200  # of one parameter at a time, to find those that an equation gets wrong


class MismatchError(Untranslatable):
    """The flat model is not the one that the text describes."""

    def __init__(self, fact: Fact, difference: str) -> None:
        super().__init__(f"{fact.subject}: {difference}")
        self.line = fact.line


def checked_lowering(frontend: Frontend, model_name: str) -> Dae:
    """The model's equations, lowered again after each correction until the comparison finds nothing."""
    flat, locked = frontend.flat, dict[str, Fact | None]()
    declarations = lower(flat, frontend.conditions(), frontend.links)
    try:
        classes = syntax.parse(frontend.written)
    except Untranslatable as error:
        declarations.dae.warnings.append(_not_checked(frontend.place(None), "the model", error))
        return declarations.dae
    rebound: set[str] = set()
    while True:
        comparison = _Comparison(flat, declarations, classes, model_name)
        bindings = {name: node for name, node in comparison.bindings.items() if name not in rebound}
        if not bindings and not comparison.locks.keys() - locked.keys():
            break
        for name, binding in bindings.items():
            flat["variables"][name]["binding"] = binding
        rebound |= bindings.keys()
        if not bindings:  # a corrected binding may make a lock needless
            locked |= comparison.locks
        declarations = lower(flat, frontend.conditions(), frontend.links, frozenset(locked))
    dae = declarations.dae
    for fact in comparison.prescribed.unchecked[:1]:
        dae.warnings.append(_not_checked(frontend.place_of(fact.line), fact.subject, fact.value))
    for name, cause in locked.items():
        if cause:
            dae.warnings.append(
                f"{frontend.place_of(cause.line)}: the parameter {name} cannot be set on the FMU, since the embedded "
                f"compiler would get its effect on {cause.subject} wrong. {USE_OPENMODELICA}"
            )
    return dae


def _not_checked(place: str, subject: str, reason: Exception) -> str:
    return f"{place}: the embedded compiler could not check its translation of {subject} ({reason}). {USE_OPENMODELICA}"


class _Comparison:
    """Raises `MismatchError`, or else lists the corrections that the flat model needs."""

    def __init__(self, flat: Node, declarations: Declarations, classes: syntax.Class, model_name: str) -> None:
        self.bindings: dict[str, Node] = {}  # for parameters that follow the wrong parameters
        self.locks: dict[str, Fact | None] = {}  # each with what it would get wrong, or None if it is structural
        self._declared: dict[str, Node] = flat["variables"]
        self._declarations, self._dae = declarations, declarations.dae
        self._model = Model(classes, declarations)
        self.prescribed = Prescribed(self._dae)
        self.prescribed.add(Instance("", self._model.top[model_name]))
        self._samples = Samples(self._dae)
        for fact in self.prescribed.structural:
            if parameters := self._parameters_in([fact.value]):
                self._lock(parameters, None)
            else:
                self.prescribed.unchecked.append(Fact(fact.subject, fact.line, "its size varies"))
        self._compare_variables()
        self._compare_values()
        for initial, equations in ((False, self._dae.equations), (True, self._dae.initial_equations)):
            self._compare_equations(self.prescribed.residuals[initial], [item.residual for item in equations])

    def _parameters_in(self, expressions: Iterable[Value]) -> set[Variable]:
        found = self._dae.variables_in(values.column(expressions))
        return {variable for variable in found if variable.role is Role.PARAMETER}

    def _lock(self, parameters: Iterable[Variable], cause: Fact | None) -> None:
        for name in sorted(_declared_name(parameter) for parameter in parameters):
            self.locks.setdefault(name, cause)

    def _compare_variables(self) -> None:
        for name, fact in self.prescribed.shapes.items():
            if name not in self._declared:
                if math.prod(fact.value):
                    raise MismatchError(fact, "it would be left out")
            elif (shape := tuple(self._declared[name]["dims"])) != fact.value:
                raise MismatchError(fact, f"its size would be {list(shape)} instead of {list(fact.value)}")
        for name in self._declared.keys() - self.prescribed.shapes.keys():
            owners = {name, *(name[: match.start()] for match in re.finditer(r"[.\[]", name))}
            is_in_package = name.partition(".")[0] in self._model.top
            if self._declarations.role_of(name) and not is_in_package and not owners & self.prescribed.open_components:
                fact = Fact(f"the declaration or redeclaration that concerns {name}", 0, None)
                raise MismatchError(fact, "that variable would exist, and should not")

    def _pairs(self) -> Iterator[tuple[str | None, Fact, list[Value], list[Value]]]:
        """The prescribed and the flat scalars of each binding and attribute. The name is that of a bound parameter."""
        for name, fact in self.prescribed.bindings.items():
            declaration, role = self._declared[name], self._declarations.role_of(name)
            if role in (Role.PARAMETER, Role.CALCULATED):
                if fact.value is None and declaration["binding"]:
                    fact = self.prescribed.attributes.get((name, "start"), fact)
                    fact = Fact(fact.subject, fact.line, 0.0 if fact.value is None else fact.value)
                if fact.value is not None:
                    yield name, fact, self._spread(fact, name), self._flat(name, "binding")
            elif role and fact.value is not None:
                # rumoca may turn the binding of a variable into an equation.
                symbols = values.elements(self._declarations.lookup(name))
                self.prescribed.residuals[role is Role.FREE] += [
                    Fact(fact.subject, fact.line, symbol - value)
                    for symbol, value in zip(symbols, self._spread(fact, name), strict=True)
                ]
        for (name, key), fact in self.prescribed.attributes.items():
            declaration, variables = self._declared[name], self._declarations.variables_of(name)
            if not variables:
                continue
            if key == "unit":
                if (units := set(values.elements(fact.value))) - {None, ""} and declaration["unit"] not in units:
                    raise MismatchError(fact, f"it would be {declaration['unit']!r} instead of {min(units)!r}")
            elif key == "fixed":
                flags = declaration["fixed"] or [is_parameter(declaration)]
                flat = [flags[index % len(flags)] for index in range(len(variables))]
                yield None, fact, self._spread(fact, name, is_parameter(declaration)), flat
            elif fact.value is not None or variables[0].type == "Real":
                is_used = variables[0].role in (Role.UNKNOWN, Role.FREE, Role.INPUT) or not declaration["binding"]
                if is_used:
                    yield None, fact, self._spread(fact, name), self._flat(name, "start")

    def _spread(self, fact: Fact, name: str, default: Value = 0.0) -> list[Value]:
        """A value for each scalar of a variable."""
        items = [default] if fact.value is None else values.elements(fact.value)
        count = len(self._declarations.variables_of(name))
        if not items or count % len(items):
            raise MismatchError(fact, f"it has {len(items)} elements, and the variable would have {count}")
        return items * (count // len(items))

    def _flat(self, name: str, key: str) -> list[Value]:
        return self._declarations.attribute(self._declared[name], key, 0.0)

    def _compare_values(self) -> None:
        pairs = [pair for pair in self._pairs() if not all(map(_is_identical, pair[2], pair[3]))]
        prescribed, flat = (self._samples.function(item for pair in pairs for item in pair[side]) for side in (2, 3))
        right, given = at(prescribed, self._samples.defaults), at(flat, self._samples.defaults)
        at_defaults = agree(right, given).all(axis=1)
        elsewhere = agree(at(prescribed, self._samples.changing()), at(flat, self._samples.changing())).all(axis=1)
        end = 0
        for name, fact, expressions, flat_expressions in pairs:
            start, end = end, end + len(expressions)
            for row in range(start, end):
                if not at_defaults[row]:
                    raise MismatchError(fact, f"it would give {given[row, 0]:.10g} instead of {right[row, 0]:.10g}")
            parameters, flat_parameters = self._parameters_in(expressions), self._parameters_in(flat_expressions)
            if parameters != flat_parameters or not elsewhere[start:end].all():
                self._lock(parameters ^ flat_parameters or parameters, fact)
                if name and not any(_declared_name(variable) == name for variable in parameters):
                    self.bindings[name] = self._as_binding(expressions)

    def _as_binding(self, expressions: list[Value]) -> Node:
        """The expressions as a function of the variables in them, which holds for a new lowering too."""
        column = values.column(expressions)
        variables = self._dae.variables_in(column)
        function = ca.Function("binding", [values.column(variable.value for variable in variables)], [column])
        return {"Formula": {"function": function, "args": [_reference(variable) for variable in variables]}}

    def _compare_equations(self, facts: list[Fact], residuals: list[Value]) -> None:
        samples = self._samples
        prescribed, flat = samples.function(fact.value for fact in facts), samples.function(residuals)
        for row in unmatched(at(prescribed, samples.defaults), at(flat, samples.defaults)):
            raise MismatchError(facts[row], "a name in it would get the wrong value, or it would be left out")
        if lost := self._parameters_in(fact.value for fact in facts) - self._parameters_in(residuals):
            for fact in facts:
                self._lock(lost & self._parameters_in([fact.value]), fact)
        if wrong := unmatched(at(prescribed, samples.changing()), at(flat, samples.changing())):
            surplus = unmatched(at(flat, samples.changing()), at(prescribed, samples.changing()))
            suspects = self._parameters_in([*(facts[row].value for row in wrong), *(residuals[row] for row in surplus)])
            found = False
            for suspect in suspects if len(suspects) <= _MOST_SINGLE_TRIALS else []:
                points = samples.changing([suspect])
                for row in unmatched(at(prescribed, points), at(flat, points))[:1]:
                    self._lock([suspect], facts[row])
                    found = True
            if not found:
                self._lock(suspects, facts[wrong[0]])


def _is_identical(first: Value, second: Value) -> bool:
    if values.is_symbolic(first) != values.is_symbolic(second):
        return False
    return bool(ca.is_equal(first, second, 4) if values.is_symbolic(first) else first == second)


def _declared_name(variable: Variable) -> str:
    return re.sub(r"\[[\d,]+\]$", "", variable.name)


def _reference(variable: Variable) -> Node:
    name = _declared_name(variable)
    subscripts = [{"Index": {"value": int(index)}} for index in re.findall(r"\d+", variable.name[len(name) :])]
    return {"VarRef": {"name": {"name": name}, "subscripts": subscripts}}
