"""What the language prescribes for a model: its variables, their values and attributes, and its equations."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from harness.export.embedded import functions, values
from harness.export.embedded.crosscheck.instances import ComponentInstance, Instance, Namespace, NoValueError, Type
from harness.export.embedded.dae import Dae
from harness.export.embedded.expressions import Scope, evaluate, iterate, residuals_of_outputs
from harness.export.embedded.values import Node, NotConstantError, UnsupportedError, Value

ATTRIBUTES = ("start", "fixed", "unit")  # the other attributes do not affect the results


@dataclass(frozen=True)
class Fact:
    subject: str  # in words, for a message
    line: int
    value: Value


@dataclass
class ReferenceModel:
    dae: Dae
    shapes: dict[str, Fact] = field(default_factory=dict)  # by the variable's name
    bindings: dict[str, Fact] = field(default_factory=dict)
    attributes: dict[tuple[str, str], Fact] = field(default_factory=dict)
    residuals: dict[bool, list[Fact]] = field(default_factory=lambda: {False: [], True: []})  # by whether initial
    structural: list[Fact] = field(default_factory=list)  # sizes, ranges and conditions that follow parameters
    unchecked: list[Fact] = field(default_factory=list)  # with the reason as the value
    open_components: set[str] = field(default_factory=set)  # those whose variables are not all known
    is_complete: bool = True  # whether every part of the model could be read

    def add_model(self, of: Type) -> None:
        self.open_components.add("")
        with self._attempt("the model", 0):
            self._add(Instance("", of))
            self.open_components.remove("")

    def _add(self, instance: Instance) -> None:
        for slot in instance.slots():
            assert slot.name
            self.open_components.add(slot.name)
            with self._attempt(slot.name, slot.element.modifier.line):
                # Connections decide which members a bus has, and rumoca drops a parameter of type StateSelect.
                if "expandable" in slot.type.definition.prefixes or slot.type.definition.name == "StateSelect":
                    continue
                if slot.exists() and (slot.inner is None or "inner" in slot.prefixes):
                    if slot.type.is_scalar:
                        self._add_variable(slot.name, slot)
                    else:
                        for element in slot.instances:
                            self._add(element)
                self.open_components.remove(slot.name)
        for namespace in {namespace.written: namespace for namespace in instance.namespaces}.values():
            for title, clauses in namespace.written.sections:
                self._add_section(title, clauses, namespace)

    @contextlib.contextmanager
    def _attempt(self, subject: str, line: int) -> Iterator[None]:
        try:
            yield
            return
        except NoValueError:
            pass
        except NotConstantError as error:
            self.structural.append(Fact(subject, line, error.value))
        except Exception as error:  # a gap in this reading is no evidence against the flat model, and gives a warning
            self.unchecked.append(Fact(subject, line, error))
        self.is_complete = False

    def _add_variable(self, name: str, slot: ComponentInstance) -> None:
        self.shapes[name] = Fact(f"the declaration of {name}", slot.element.modifier.line, slot.shape)
        if not math.prod(slot.shape):
            return
        given = {"": slot.binding, **{key: slot.attribute(key) for key in ATTRIBUTES}}
        for key, layer in given.items():
            line = (layer.modifier if layer else slot.element.modifier).line
            subject = f"the {key} attribute of {name}" if key else f"the modifier or binding that sets {name}"
            if not key and (overruled := slot.overruled):
                subject = f"the modifier of {name}, a field of a record that is also given a value as a whole"
                line = overruled.modifier.line
            with self._attempt(subject, line):
                fact = Fact(subject, line, layer.value() if layer else None)
                if key:
                    self.attributes[name, key] = fact
                else:
                    self.bindings[name] = fact

    def _add_section(self, title: str, clauses: list[Node], namespace: Namespace) -> None:
        assert namespace.instance is not None
        is_algorithm = title.endswith("algorithm")
        subject = f"this {title}" + (f" of {name}" if (name := namespace.instance.name) else "")
        for group in filter(None, [clauses] if is_algorithm else [[clause] for clause in clauses]):
            line = next(iter(group[0].values()))["line"]
            with self._attempt(subject, line):
                residuals_of = self._algorithm if is_algorithm else _residuals
                found = residuals_of(group, Scope(namespace))
                self.residuals[title.startswith("initial")] += [Fact(subject, line, residual) for residual in found]

    def _algorithm(self, statements: list[Node], outer: Scope) -> list[Value]:
        """A residual for each variable that the statements change. Each begins at its start value."""
        symbols = {name: evaluate({"VarRef": target}, outer) for name, target in _assigned(statements)}
        starts = {
            name: values.each(lambda symbol: self.dae.variables_in(symbol)[0].start, value)
            for name, value in symbols.items()
        }
        scope = outer.with_names(starts)
        functions.run(statements, scope)
        return [
            symbol - result
            for name in symbols
            for symbol, start, result in zip(
                *(values.scalars(source[name]) for source in (symbols, starts, scope.names)), strict=True
            )
            if result is not start
        ]


def _assigned(statements: list[Node]) -> Iterator[tuple[str, Node]]:
    """The name of each variable that statements assign to, and a reference to the whole of it."""
    for node in values.walk(statements):
        for target in filter(None, node.get("outputs") or [node.get("comp")]):
            *parts, last = target["parts"]
            if any(part["subs"] for part in parts):
                raise UnsupportedError("an assignment to a member of an array of components")
            name = ".".join(part["ident"] for part in target["parts"])
            whole = {"name": name, "component_ref": {"parts": [*parts, last | {"subs": []}]}}
            yield name, {"name": whole, "subscripts": []}


def _residuals(equations: list[Node], scope: Scope) -> list[Value]:
    found: list[Value] = []
    for equation in equations:
        ((kind, body),) = equation.items()
        if not _has_equality(body) and kind != "Equality":
            continue
        if kind == "For":
            for point in iterate(body["indices"], scope):
                found += _residuals(body["equations"], scope.with_names(point))
        elif kind == "If":
            found += _branches(body["cond_blocks"], body["else_block"], scope)
        elif "Tuple" in body["lhs"]:
            found += residuals_of_outputs(body["lhs"]["Tuple"]["elements"], body["rhs"]["FunctionCall"], scope)
        else:
            found += values.differences(evaluate(body["lhs"], scope), evaluate(body["rhs"], scope))
    return found


def _has_equality(body: Node) -> bool:
    blocks = [body.get("equations"), body.get("else_block"), *(item["stmts"] for item in body.get("cond_blocks", []))]
    clauses = (clause for block in blocks for clause in block or [])
    return any("Equality" in clause or _has_equality(*clause.values()) for clause in clauses)


def _branches(blocks: list[Node], otherwise: list[Node], scope: Scope) -> list[Value]:
    if not blocks:
        return _residuals(otherwise, scope)
    condition = values.fold_constant(evaluate(blocks[0]["cond"], scope))
    if not values.is_symbolic(condition):
        return _residuals(blocks[0]["stmts"], scope) if condition else _branches(blocks[1:], otherwise, scope)
    if_true, if_false = _residuals(blocks[0]["stmts"], scope), _branches(blocks[1:], otherwise, scope)
    if len(if_true) != len(if_false):
        raise NotConstantError("a number of equations", condition)
    return [values.choose(condition, *pair) for pair in zip(if_true, if_false, strict=True)]
