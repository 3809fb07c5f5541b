"""Executes functions and algorithm sections symbolically.

Loops are unrolled. Where the condition of an `if` is known only at run time, both branches are executed and their
results are merged into conditional expressions.
"""

import math
from collections.abc import Callable

from harness.export.embedded import operators, tables, values
from harness.export.embedded.expressions import Context, Scope, check, evaluate, indices, iterate
from harness.export.embedded.rephrasing import DERIVATIVE, OPAQUE
from harness.export.embedded.values import Node, UnsupportedError, Value

MAX_OPEN_ITERATIONS = 100  # iterations of a while loop whose condition is known only at run time
MAX_ITERATIONS = 100_000
_RETURNED, _BROKE = "<return>", "<break>"
NAMED_ARGUMENT = "__rumoca_named_arg__."
_TABLE_READERS: dict[str, Callable[..., Value]] = {
    "harnessReadTable": tables.read_table,
    "harnessReadGrid": tables.read_grid,
}


def call(function: Node, arguments: list[Node], caller: Scope) -> list[Value]:
    """The outputs of a function, or the record that a constructor makes."""
    ranks = {item["name"]: len(item["effective_type"]["dimensions"]) for item in function["inputs"]}
    given = arguments_by_name(list(ranks), arguments, caller)
    if function.get("external"):
        return call_external(function["name"], list(given.values()), caller.context)
    return vectorized(lambda row: _apply(function, row, caller), given, ranks)


def call_external(name: str, inputs: list[Value], context: Context) -> list[Value]:
    if name == DERIVATIVE:
        return [values.each(context.derivative, *inputs)]
    if reader := _TABLE_READERS.get(name.rpartition(".")[2]):
        return [reader(context.require, *inputs)]
    if builtin := operators.ELEMENTARY.get(name.rpartition(".")[2]):
        return [builtin(*inputs)]
    raise UnsupportedError(f"the external function {name}")


def arguments_by_name(inputs: list[str], arguments: list[Node], caller: Scope) -> dict[str, Value]:
    given = {}
    for position, argument in enumerate(arguments):
        named = argument.get("FunctionCall")
        if named and named["name"]["name"].startswith(NAMED_ARGUMENT):
            given[named["name"]["name"].removeprefix(NAMED_ARGUMENT)] = evaluate(named["args"][0], caller)
        else:
            given[inputs[position]] = evaluate(argument, caller)
    return given


def vectorized(
    apply: Callable[[dict[str, Value]], list[Value]], given: dict[str, Value], ranks: dict[str, int]
) -> list[Value]:
    """Calls a function once, or for each element of the arguments that have more dimensions than its inputs."""
    if propagate := [name for name, value in given.items() if len(values.shape_of(value)) > ranks[name]]:
        rows = zip(*(given[name] for name in propagate), strict=True)
        calls = [vectorized(apply, given | dict(zip(propagate, row, strict=True)), ranks) for row in rows]
        return [values.stack([outputs[0] for outputs in calls])]
    return apply(given)


def _apply(function: Node, given: dict[str, Value], caller: Scope) -> list[Value]:
    scope = Scope(caller.context, dict(given), caller.reached)
    _declare([item for key in ("inputs", "outputs", "locals") for item in function[key]], scope)
    if function.get("is_constructor"):
        return [{item["name"]: scope.names[item["name"]] for item in function["inputs"] + function["locals"]}]
    run(_as_written(function["body"]), scope)
    return [scope.names[item["name"]] for item in function["outputs"]]


def _as_written(body: list[Node]) -> list[Node]:
    """A function's statements without the early return that `rephrasing` may have put before them."""
    if body and OPAQUE in repr(body[0]):
        return body[next(index for index, statement in enumerate(body) if "Return" in statement) + 1 :]
    return body


def _when(body: Node, scope: Scope) -> None:
    block = body["blocks"][0]
    if OPAQUE not in repr(block["cond"]):  # else it is not the user's, but that of `rephrasing`
        raise UnsupportedError("a when-statement (an event)")
    run(block["stmts"], scope)


def _assert(body: Node, scope: Scope) -> None:
    if OPAQUE in repr(body["condition"]):  # how `rephrasing` writes a break
        scope.names[_BROKE] = True
    else:
        check(body, scope)


def _declare(declarations: list[Node], scope: Scope) -> None:
    """Gives each variable its default. A default may refer to a later variable, so this repeats until all have one."""
    waiting = [item for item in declarations if item["name"] not in scope.names]
    while waiting:
        failures = []
        for item in waiting:
            try:
                scope.names[item["name"]] = _default(item, scope)
            except UnsupportedError as error:
                failures.append((item, error))
        if len(failures) == len(waiting):
            raise failures[0][1]
        waiting = [item for item, _ in failures]


def _default(declaration: Node, scope: Scope) -> Value:
    if declaration.get("default"):
        return evaluate(declaration["default"], scope)
    sizes = indices(declaration["shape_expr"], scope) or declaration["effective_type"]["dimensions"]
    shape = [0 if size is None else values.whole_number(size, "an array size") for size in sizes]
    blank: Value = {} if declaration.get("type_class") == "Record" else 0.0
    return values.shaped([blank] * math.prod(shape), shape)


def run(statements: list[Node], scope: Scope) -> None:
    """Carries out statements, changing `scope.names`."""
    for position, statement in enumerate(statements):
        left = _has_left(scope)
        if values.is_symbolic(left):
            _fork(left, [], statements[position:], scope)
            return
        if left:
            return
        ((kind, body),) = statement.items()
        try:
            if kind not in _STATEMENTS:
                raise UnsupportedError(f"the statement {kind.lower()}")
            _STATEMENTS[kind](body, scope)
        except UnsupportedError as error:
            error.span = error.span or body.get("span")
            raise


def _has_left(scope: Scope) -> Value:
    return values.fold_constant(values.either(scope.names.get(_RETURNED, False), scope.names.get(_BROKE, False)))


def _fork(condition: Value, if_true: list[Node], if_false: list[Node], scope: Scope) -> None:
    """Executes both branches of a symbolic condition, and merges their variables into `scope`.

    A branch is given statements only under a condition in which no `return` or `break` has occurred.
    """
    sides = scope.under(condition), scope.under(values.negate(condition))
    for statements, side in zip((if_true, if_false), sides, strict=True):
        if statements:
            side.names |= {_RETURNED: False, _BROKE: False}
            run(statements, side)
    for name in {**sides[0].names, **sides[1].names}:
        first, second = (side.names.get(name, False) for side in sides)
        scope.names[name] = _merge(condition, first, second)


def _merge(condition: Value, first: Value, second: Value) -> Value:
    """Like `values.choose`, but also for records whose fields only one branch has assigned so far."""
    if isinstance(first, dict) and isinstance(second, dict):
        return {name: _merge(condition, first.get(name, 0.0), second.get(name, 0.0)) for name in {**first, **second}}
    return values.choose(condition, first, second)


def _assign(target: Node, value: Value, scope: Scope) -> None:
    # In a model's algorithm the whole dotted name is one variable; in a function it is a record and its fields.
    parts = target["parts"]
    name = ""
    for position, part in enumerate(parts):
        name += part["ident"]
        path = indices(part["subs"], scope)
        if name in scope.names:
            for field in parts[position + 1 :]:
                path += [field["ident"], *indices(field["subs"], scope)]
            scope.names[name] = values.replaced(scope.names[name], path, value)
            return
        name += (f"[{','.join(str(values.whole_number(i, 'a subscript')) for i in path)}]" if path else "") + "."
    raise UnsupportedError(f"the assignment to {name[:-1]}")


def _if(body: Node, scope: Scope) -> None:
    first, *others = body["cond_blocks"]
    otherwise = [{"If": {**body, "cond_blocks": others}}] if others else body.get("else_block") or []
    condition = values.fold_constant(evaluate(first["cond"], scope))
    if values.is_symbolic(condition):
        _fork(condition, first["stmts"], otherwise, scope)
    else:
        run(first["stmts"] if condition else otherwise, scope)


def _for(body: Node, scope: Scope) -> None:
    names = [index["ident"] for index in body["indices"]]
    hidden = {name: scope.names[name] for name in names if name in scope.names}
    for point in list(iterate(body["indices"], scope)):
        scope.names |= point
        run(body["equations"], scope)
    scope.names = {name: value for name, value in scope.names.items() if name not in names} | hidden | {_BROKE: False}


def _while(body: Node, scope: Scope) -> None:
    open_rounds = 0
    for _ in range(MAX_ITERATIONS):
        goes_on = values.negate(_has_left(scope))
        if goes_on is not False:
            goes_on = values.fold_constant(values.both(goes_on, evaluate(body["block"]["cond"], scope)))
        if not values.is_symbolic(goes_on):
            if not goes_on:
                break
            run(body["block"]["stmts"], scope)
        elif (open_rounds := open_rounds + 1) > MAX_OPEN_ITERATIONS:
            ended = values.negate(values.both(scope.reached, goes_on))
            scope.context.require(ended, f"a while loop needs more than {MAX_OPEN_ITERATIONS} iterations")
            break
        else:
            _fork(goes_on, body["block"]["stmts"], [], scope)
    else:
        raise UnsupportedError(f"a while loop of more than {MAX_ITERATIONS} iterations")
    scope.names[_BROKE] = False


def _call_statement(body: Node, scope: Scope) -> None:
    reference = body["comp"]
    if "name" not in reference:
        reference = {"name": ".".join(part["ident"] for part in reference["parts"])}
    if reference["name"] == "assert":
        _assert(dict(zip(("condition", "message", "level"), body["args"], strict=False)), scope)
        return
    for target, value in zip(body["outputs"], scope.context.call(reference, body["args"], scope), strict=False):
        if target:
            _assign(target, value, scope)


_STATEMENTS: dict[str, Callable[[Node, Scope], None]] = {
    "Empty": lambda body, scope: None,
    "Assignment": lambda body, scope: _assign(body["comp"], evaluate(body["value"], scope), scope),
    "If": _if,
    "For": _for,
    "While": _while,
    "When": _when,
    "Return": lambda body, scope: scope.names.update({_RETURNED: True}),
    "Break": lambda body, scope: scope.names.update({_BROKE: True}),
    "FunctionCall": _call_statement,
    "Assert": _assert,
}
