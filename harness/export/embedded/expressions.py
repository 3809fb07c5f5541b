"""Evaluates the expressions of rumoca's flat model to numbers or CasADi expressions. Function calls are inlined."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

from harness.export.embedded import operators, values
from harness.export.embedded.values import Node, UnsupportedError, Value

_EVENT_OPERATORS = {"Pre", "Edge", "Change", "Reinit", "Sample", "Initial", "Terminal"}


class Context(Protocol):
    """What the evaluation of an expression needs from the enclosing model."""

    def lookup(self, name: str) -> Value | None: ...
    def derivative(self, scalar: Value) -> Value: ...
    def call(self, reference: Node, arguments: list[Node], scope: "Scope") -> list[Value]: ...
    def require(self, condition: Value, message: str, only_warns: bool = False) -> None: ...


@dataclass
class Scope:
    context: Context
    names: dict[str, Value] = field(default_factory=dict)  # loop indices, and a function's own variables
    reached: Value = True  # the condition under which this code runs; assertions hold only under it

    def with_names(self, names: Mapping[str, Value]) -> "Scope":
        return replace(self, names={**self.names, **names})

    def under(self, condition: Value) -> "Scope":
        return replace(self, names=dict(self.names), reached=values.both(self.reached, condition))


def evaluate(node: Node, scope: Scope) -> Value:
    ((kind, body),) = node.items()
    try:
        if kind not in _EXPRESSIONS:
            raise UnsupportedError(f"an expression of the kind {kind}")
        return _EXPRESSIONS[kind](body, scope)
    except UnsupportedError as error:
        error.span = error.span or body.get("span")
        raise


def indices(subscripts: list[Node], scope: Scope) -> list[Value]:
    """Subscripts as `values.subscript` takes them."""
    return [
        item["Index"]["value"] if "Index" in item else evaluate(item["Expr"]["expr"], scope) if "Expr" in item else None
        for item in subscripts
    ]


def iterate(loops: list[Node], scope: Scope) -> Iterator[dict[str, Value]]:
    """The values of the indices of nested loops, the last one changing fastest."""
    if not loops:
        yield {}
        return
    name = loops[0].get("ident") or loops[0]["name"]
    for item in evaluate(loops[0]["range"], scope):
        for inner in iterate(loops[1:], scope.with_names({name: item})):
            yield {name: item, **inner}


def residuals_of_outputs(targets: list[Node], call: Node, scope: Scope) -> Iterator[Value]:
    """The scalar residuals of an equation such as `(a, , c) = f(x)`, which may leave outputs out."""
    for target, output in zip(targets, scope.context.call(call["name"], call["args"], scope), strict=False):
        if target and "Empty" not in target:
            yield from values.differences(evaluate(target, scope), output)


def check(assertion: Node, scope: Scope) -> None:
    """Adds an `assert` to the model's assertions, unless it is known to hold."""
    holds = values.either(values.negate(scope.reached), values.fold_constant(evaluate(assertion["condition"], scope)))
    if values.is_symbolic(holds) or not holds:
        level = evaluate(assertion["level"], scope) if assertion.get("level") else None
        only_warns = not values.is_symbolic(level) and level == 1
        scope.context.require(holds, f"assertion failed: {_message(assertion['message'], scope)}", only_warns)


def _message(node: Node, scope: Scope) -> str:
    if "Binary" in node:
        return _message(node["Binary"]["lhs"], scope) + _message(node["Binary"]["rhs"], scope)
    try:
        return str(evaluate(node, scope))
    except UnsupportedError:  # the wording of a message is no reason to refuse a model
        return "…"


def _string(body: Node, scope: Scope) -> str:
    value = values.fold_constant(evaluate(body["value"], scope))
    if not values.is_symbolic(value):
        return f"{value:g}"
    return f"<{value.name()}>" if value.is_symbolic() else "…"


def _field(value: Value, name: str) -> Value:
    if values.is_array(value):
        return values.stack([_field(item, name) for item in value])
    if not isinstance(value, Mapping) or name not in value:
        raise UnsupportedError(f"the reference to the field {name}")
    return value[name]


def parts_of(reference: Node) -> list[Node]:
    """Splits a reference such as `a[1].b` into its identifiers, each with its subscripts."""
    if reference.get("component_ref"):
        return reference["component_ref"]["parts"]
    return [
        {"ident": name, "subs": [{"Index": {"value": int(index)}} for index in re.findall(r"\d+", subscripts)]}
        for name, subscripts in re.findall(r"('[^']*'|\w+)(\[[\d, ]*\])?", reference["name"])
    ]


def _reference(body: Node, scope: Scope) -> Value:
    name = body["name"]["name"]
    value = scope.names.get(name)
    if value is None and re.split(r"[.\[]", name)[0] not in scope.names:
        value = scope.context.lookup(name)
    if value is None:
        value = follow(parts_of(body["name"]), scope)
    return values.subscript(value, indices(body["subscripts"], scope))


def follow(parts: list[Node], scope: Scope) -> Value:
    first = parts[0]["ident"]
    value = scope.names[first] if first in scope.names else scope.context.lookup(first)
    if value is None:
        raise UnsupportedError("the reference to " + ".".join(part["ident"] for part in parts))
    value = values.subscript(value, indices(parts[0]["subs"], scope))
    for part in parts[1:]:
        whole = _field(value, part["ident"])
        value = values.subscript(whole, [None] * len(values.shape_of(value)) + indices(part["subs"], scope))
    return value


def _binary(body: Node, scope: Scope) -> Value:
    left = evaluate(body["lhs"], scope)
    # Models guard a subscript with the left side, as in `i <= n and x[i] > 0`.
    if body["op"] in ("And", "Or") and isinstance(left, int | float) and bool(left) == (body["op"] == "Or"):
        return left
    return operators.BINARY[body["op"]](left, evaluate(body["rhs"], scope))


def _builtin(body: Node, scope: Scope) -> Value:
    name = body["function"]
    if name == "Der":
        return values.each(scope.context.derivative, evaluate(body["args"][0], scope))
    if name not in operators.BUILTIN:
        spelled = f"{name[0].lower()}{name[1:]}()"
        raise UnsupportedError(f"the event operator {spelled}" if name in _EVENT_OPERATORS else spelled)
    return operators.BUILTIN[name](*(evaluate(argument, scope) for argument in body["args"]))


def _conditional(body: Node, scope: Scope) -> Value:
    if not body["branches"]:
        return evaluate(body["else_branch"], scope)
    (test, branch), *others = body["branches"]
    rest = {**body, "branches": others}
    condition = values.fold_constant(evaluate(test, scope))
    if not values.is_symbolic(condition):
        return evaluate(branch, scope) if condition else _conditional(rest, scope)
    otherwise = _conditional(rest, scope.under(values.negate(condition)))
    return values.choose(condition, evaluate(branch, scope.under(condition)), otherwise)


def _array(body: Node, scope: Scope) -> Value:
    items = [evaluate(element, scope) for element in body["elements"]]
    if body["kind"] == "Array":
        return values.stack(items)
    return operators.concatenate({"Vertical": 0, "Horizontal": 1}[body["kind"]], items)


def _range(body: Node, scope: Scope) -> Value:
    step = evaluate(body["step"], scope) if body.get("step") else 1
    return operators.inclusive_range(evaluate(body["start"], scope), step, evaluate(body["end"], scope))


def _comprehension(body: Node, scope: Scope) -> Value:
    if body.get("filter"):
        raise UnsupportedError("an array constructor with a filter")
    if not body["indices"]:
        return evaluate(body["expr"], scope)
    *inner, outer = body["indices"]  # the last index is the first dimension
    rest = {**body, "indices": inner}
    return values.stack([_comprehension(rest, scope.with_names(point)) for point in iterate([outer], scope)])


def _formula(body: Node, scope: Scope) -> Value:
    """A CasADi function of scalars, which `crosscheck` puts in place of a binding."""
    result = body["function"](values.column(evaluate(argument, scope) for argument in body["args"]))
    return values.stack([values.fold_constant(result[row]) for row in range(result.numel())])


_EXPRESSIONS: dict[str, Callable[[Node, Scope], Value]] = {
    "Literal": lambda body, scope: next(iter(body["value"].values())),
    "VarRef": _reference,
    "Binary": _binary,
    "Unary": lambda body, scope: operators.UNARY[body["op"]](evaluate(body["rhs"], scope)),
    "BuiltinCall": _builtin,
    "FunctionCall": lambda body, scope: scope.context.call(body["name"], body["args"], scope)[0],
    "If": _conditional,
    "Array": _array,
    "Range": _range,
    "ArrayComprehension": _comprehension,
    "Index": lambda body, scope: values.subscript(evaluate(body["base"], scope), indices(body["subscripts"], scope)),
    "FieldAccess": lambda body, scope: _field(evaluate(body["base"], scope), body["field"]),
    "StringConversion": _string,
    "Formula": _formula,
}
