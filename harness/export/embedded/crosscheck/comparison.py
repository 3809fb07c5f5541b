"""Compares the flat model with what the language prescribes, and corrects or refuses it."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import casadi as ca

from harness.export.embedded import USE_OPENMODELICA, values
from harness.export.embedded.crosscheck import syntax
from harness.export.embedded.crosscheck.instances import Model
from harness.export.embedded.crosscheck.prescribed import Fact, ReferenceModel
from harness.export.embedded.crosscheck.sampling import Samples, agree, at, unmatched
from harness.export.embedded.dae import Dae, DaeVariable, Equation, VariableRole
from harness.export.embedded.declarations import Declarations, is_parameter
from harness.export.embedded.frontend import Frontend
from harness.export.embedded.lowering import lower
from harness.export.embedded.structure import listing
from harness.export.embedded.values import Node, UnsupportedError, Value

_MAX_SINGLE_TRIALS = 200  # of one parameter at a time, to find those that an equation gets wrong


class MismatchError(UnsupportedError):
    """The flat model is not the one that the text describes."""

    def __init__(self, fact: Fact, difference: str) -> None:
        super().__init__(f"{fact.subject}: {difference}")
        self.line = fact.line


def checked_lowering(frontend: Frontend, model_name: str) -> Dae:
    """Lowers the flat model to scalar equations, and checks them against a second reading of the Modelica text.

    Both readings are evaluated at 15 seeded random points with the parameters at their defaults, and at 15 with other
    parameter values. They must agree to a relative 1e-9. Equations are compared by the magnitudes of their residuals,
    so their order and sign do not matter. After each correction the model is lowered and compared again, until nothing
    new is found. A part that the second reading cannot follow gives a warning.

    Parameters
    ----------
    frontend : Frontend
        The Modelica text, and rumoca's flat model of it. The flat model is corrected in place.
    model_name : str
        The name of the top-level model in that text.

    Raises
    ------
    MismatchError
        If the readings differ with the parameters at their defaults.
    """
    flat = frontend.flat
    declarations = lower(flat, frontend.conditions(), frontend.links)
    try:
        classes = syntax.parse(frontend.written)
    except UnsupportedError as error:
        declarations.dae.warnings.append(_not_checked(frontend, Fact("the model", 0, error)))
        return declarations.dae
    corrected: set[tuple[str, str]] = set()
    locked: dict[str, Fact | None] = {}
    while True:
        comparison = _Comparison(flat, declarations, classes, model_name)
        if corrections := comparison.corrections.keys() - corrected:  # first, since they may make a lock needless
            for name, key in corrections:
                flat["variables"][name][key] = comparison.corrections[name, key]
            corrected |= corrections
        elif comparison.locks.keys() - locked.keys():
            locked |= comparison.locks
        else:
            break
        declarations = lower(flat, frontend.conditions(), frontend.links, frozenset(locked))
    dae = declarations.dae
    dae.warnings += [_not_checked(frontend, fact) for fact in comparison.prescribed.unchecked[:1]]
    if causes := {name: cause for name, cause in locked.items() if cause}:
        first = next(iter(causes.values()))
        names = listing([variable for name in causes for variable in declarations.variables_of(name)])
        dae.warnings.append(
            f"{frontend.place_of(first.line)}: {names} cannot be set on the FMU, since the embedded compiler would get "
            f"the effect on {first.subject} wrong. {USE_OPENMODELICA}"
        )
    return dae


def _not_checked(frontend: Frontend, fact: Fact) -> str:
    return (
        f"{frontend.place_of(fact.line)}: the embedded compiler could not check its translation of {fact.subject} "
        f"({fact.value}). {USE_OPENMODELICA}"
    )


@dataclass(frozen=True)
class _Pair:
    """Both readings of a parameter's binding or a variable's start value, scalar by scalar."""

    name: str
    key: str  # in the flat declaration
    fact: Fact
    prescribed: list[Value]
    flat: list[Value]


class _Comparison:
    """Compares the two readings once. It raises `MismatchError`, or lists what must change in the flat model."""

    def __init__(self, flat: Node, declarations: Declarations, classes: syntax.Class, model_name: str) -> None:
        self.corrections: dict[tuple[str, str], object] = {}  # by variable and key of its flat declaration
        self.locks: dict[str, Fact | None] = {}  # each parameter with what it would get wrong; None if structural
        self._declared: dict[str, Node] = flat["variables"]
        self._declarations, self._dae = declarations, declarations.dae
        self._model = Model(classes, declarations)
        self.prescribed = ReferenceModel(self._dae)
        self.prescribed.add_model(self._model.top[model_name])
        self._samples = Samples(self._dae)
        for fact in self.prescribed.structural:
            if parameters := self._parameters_in([fact.value]):
                self._lock(parameters, None)
            else:
                self.prescribed.unchecked.append(replace(fact, value="its size is not known when compiling"))
        self._compare_variables()
        self._compare_attributes()
        self._compare_values()
        self._compare_equations(self._residuals(VariableRole.UNKNOWN), self._dae.equations)
        self._restore_initial_equations(initial := self._residuals(VariableRole.FREE))
        self._compare_equations(initial, self._dae.initial_equations)

    def _parameters_in(self, expressions: Iterable[Value]) -> set[DaeVariable]:
        found = self._dae.variables_in(values.column(expressions))
        return {variable for variable in found if variable.role is VariableRole.PARAMETER}

    def _lock(self, parameters: Iterable[DaeVariable], cause: Fact | None) -> None:
        for name in sorted(_declared_name(parameter) for parameter in parameters):
            self.locks.setdefault(name, cause)

    def _spread(self, fact: Fact, name: str, default: Value = 0.0) -> list[Value]:
        """A value for each scalar of a variable."""
        items = [default] if fact.value is None else values.elements(fact.value)
        count = len(self._declarations.variables_of(name))
        if not items or count % len(items):
            raise MismatchError(fact, f"it has {len(items)} elements, and the variable would have {count}")
        return items * (count // len(items))

    def _compare_variables(self) -> None:
        for name, fact in self.prescribed.shapes.items():
            if name not in self._declared:
                if math.prod(fact.value):
                    raise MismatchError(fact, "it would be left out")
            elif (shape := tuple(self._declared[name]["dims"])) != fact.value:
                raise MismatchError(fact, f"its size would be {list(shape)} instead of {list(fact.value)}")
        for name in sorted(self._declared.keys() - self.prescribed.shapes.keys()):
            owners = {"", name, *(name[: match.start()] for match in re.finditer(r"[.\[]", name))}
            is_in_package = name.partition(".")[0] in self._model.top
            if self._declarations.role_of(name) and not is_in_package and not owners & self.prescribed.open_components:
                fact = Fact(f"the declaration or redeclaration that concerns {name}", 0, None)
                raise MismatchError(fact, "that variable would exist, and should not")

    def _compare_attributes(self) -> None:
        for (name, key), fact in self.prescribed.attributes.items():
            declaration = self._declared[name]
            if key == "unit":
                units = {unit or "" for unit in values.elements(fact.value)}
                if (declaration["unit"] or "") not in units:
                    self.corrections[name, key] = min(units) or None
            elif key == "fixed" and self._declarations.role_of(name):
                flags = self._spread(fact, name, default := is_parameter(declaration))
                given = list(itertools.islice(itertools.cycle(declaration["fixed"] or [default]), len(flags)))
                if any(map(values.is_symbolic, flags)):
                    self._lock(self._parameters_in(flags), None)
                elif list(map(bool, flags)) != given:
                    self.corrections[name, key] = list(map(bool, flags))

    def _pairs(self) -> Iterator[_Pair]:
        for name, binding in self.prescribed.bindings.items():
            declaration, variables = self._declared[name], self._declarations.variables_of(name)
            start = self.prescribed.attributes.get((name, "start"))
            if not variables:
                continue
            key, fact = "start", start
            if variables[0].role in (VariableRole.PARAMETER, VariableRole.CALCULATED):
                key = "binding" if declaration["binding"] else "start"  # one without a binding has its start value
                fact = start if binding.value is None else binding
            if fact and (fact.value is not None or variables[0].type == "Real"):
                flat = self._declarations.attribute(declaration, key, 0.0)
                yield _Pair(name, key, fact, self._spread(fact, name), flat)

    def _compare_values(self) -> None:
        samples = self._samples
        pairs = [pair for pair in self._pairs() if not all(map(_is_identical, pair.prescribed, pair.flat))]
        prescribed = samples.function(item for pair in pairs for item in pair.prescribed)
        flat = samples.function(item for pair in pairs for item in pair.flat)
        right, given = at(prescribed, samples.defaults), at(flat, samples.defaults)
        at_defaults = agree(right, given)
        elsewhere = agree(at(prescribed, samples.changing()), at(flat, samples.changing()))
        end = 0
        for pair in pairs:
            start, end = end, end + len(pair.prescribed)
            for row in range(start, end):
                if not at_defaults[row]:
                    raise MismatchError(
                        pair.fact, f"it would give {given[row, 0]:.10g} instead of {right[row, 0]:.10g}"
                    )
            parameters, flat_parameters = self._parameters_in(pair.prescribed), self._parameters_in(pair.flat)
            if parameters != flat_parameters or not elsewhere[start:end].all():
                self._lock(parameters ^ flat_parameters or parameters, pair.fact)  # if the correction does not help
                if all(_declared_name(parameter) != pair.name for parameter in parameters):
                    self.corrections[pair.name, pair.key] = self._as_formula(pair.prescribed)

    def _as_formula(self, expressions: list[Value]) -> Node:
        """The expressions as a function of the variables in them, which holds for a new lowering too."""
        column = values.column(expressions)
        variables = self._dae.variables_in(column)
        function = ca.Function("formula", [values.column(variable.value for variable in variables)], [column])
        return {"Formula": {"function": function, "args": [_reference(variable) for variable in variables]}}

    def _residuals(self, role: VariableRole) -> list[Fact]:
        """The prescribed equations, or for FREE the initial ones, with the bindings of the variables of that role."""
        found = list(self.prescribed.residuals[role is VariableRole.FREE])
        for name, fact in self.prescribed.bindings.items():
            if self._declarations.role_of(name) is role and fact.value is not None:
                bound = zip(self._declarations.variables_of(name), self._spread(fact, name), strict=True)
                found += [replace(fact, value=variable.value - value) for variable, value in bound]
        return found

    def _restore_initial_equations(self, facts: list[Fact]) -> None:
        """Adds the conditional initial equations that rumoca leaves out, such as those of the library's `PID`."""
        samples, equations = self._samples, self._dae.initial_equations
        prescribed = at(samples.function(fact.value for fact in facts), samples.defaults)
        flat = at(samples.function(equation.residual for equation in equations), samples.defaults)
        if not unmatched(flat, prescribed):
            equations += [Equation(facts[row].value) for row in unmatched(prescribed, flat)]
        elif not unmatched(prescribed, flat) and self.prescribed.is_complete:
            raise MismatchError(Fact("the initial equations", 0, None), "there would be more than the model has")

    def _compare_equations(self, facts: list[Fact], equations: list[Equation]) -> None:
        """Checks that the flat model has each prescribed equation. It may have more, such as those of connections."""
        samples, residuals = self._samples, [equation.residual for equation in equations]
        prescribed, flat = samples.function(fact.value for fact in facts), samples.function(residuals)
        if wrong := unmatched(at(prescribed, samples.defaults), at(flat, samples.defaults)):
            raise MismatchError(facts[wrong[0]], "a name in it would get the wrong value, or it would be left out")
        if lost := self._parameters_in(fact.value for fact in facts) - self._parameters_in(residuals):
            for fact in facts:
                self._lock(lost & self._parameters_in([fact.value]), fact)
        if wrong := unmatched(at(prescribed, samples.changing()), at(flat, samples.changing())):
            surplus = unmatched(at(flat, samples.changing()), at(prescribed, samples.changing()))
            suspects = self._parameters_in([*(facts[row].value for row in wrong), *(residuals[row] for row in surplus)])
            culprits = {
                suspect: rows[0]
                for suspect in (suspects if len(suspects) <= _MAX_SINGLE_TRIALS else [])
                if (rows := unmatched(*(at(side, samples.changing([suspect])) for side in (prescribed, flat))))
            }
            for suspect in sorted(culprits or suspects, key=lambda variable: variable.name):
                self._lock([suspect], facts[culprits.get(suspect, wrong[0])])


def _is_identical(first: Value, second: Value) -> bool:
    if values.is_symbolic(first) != values.is_symbolic(second):
        return False
    return bool(ca.is_equal(first, second, 4) if values.is_symbolic(first) else first == second)


def _declared_name(variable: DaeVariable) -> str:
    return re.sub(r"\[[\d,]+\]$", "", variable.name)


def _reference(variable: DaeVariable) -> Node:
    name = _declared_name(variable)
    subscripts = [{"Index": {"value": int(index)}} for index in re.findall(r"\d+", variable.name[len(name) :])]
    return {"VarRef": {"name": {"name": name}, "subscripts": subscripts}}
