"""Turns rumoca's flat model into scalar equations. A construct that cannot be translated is named in an error."""

import itertools
from collections.abc import Iterator

from harness.export.embedded import functions, values
from harness.export.embedded.connections import Connections, Link
from harness.export.embedded.dae import Equation, VariableRole
from harness.export.embedded.declarations import Declarations
from harness.export.embedded.expressions import Scope, check, evaluate, residuals_of_outputs
from harness.export.embedded.values import Node, UnsupportedError, Value


def lower(
    flat: Node, conditions: frozenset[str], links: list[Link], locked: frozenset[str] = frozenset()
) -> Declarations:
    """Returns the model's declarations, whose attribute `dae` holds the scalar variables and equations."""
    for chain in flat["when_chains"]:
        span = next((node["span"] for node in values.walk(chain) if node.get("span")), None)
        raise UnsupportedError("a when-equation (an event)", span)
    declarations = Declarations(flat, conditions, locked)
    declarations.declare_all()
    dae, scope = declarations.dae, Scope(declarations)

    connections = Connections(links, declarations)
    dae.equations = [*_bindings(flat, declarations, VariableRole.UNKNOWN), *_section(flat, "", scope, connections)]
    dae.equations += connections.equations()
    dae.states = list(dae.rates)
    declarations.initial = True
    dae.initial_equations = list(_bindings(flat, declarations, VariableRole.FREE))
    dae.initial_equations += _section(flat, "initial_", scope, connections)
    return declarations


def _bindings(flat: Node, declarations: Declarations, role: VariableRole) -> Iterator[Equation]:
    for name, declaration in flat["variables"].items():
        if declaration["binding"] and declarations.role_of(name) is role:
            bound = evaluate(declaration["binding"], Scope(declarations))
            yield from _equate(declarations.lookup(name), bound, declaration["source_span"])


def _equate(left: Value, right: Value, span: Node | None) -> list[Equation]:
    return [Equation(residual, span) for residual in values.differences(left, right)]


def _section(flat: Node, prefix: str, scope: Scope, connections: Connections) -> Iterator[Equation]:
    """The equations, algorithms and assertions of the ordinary sections, or of the initial ones."""
    written = {index: (equation, scope) for index, equation in enumerate(flat[f"{prefix}equations"])}
    from_templates = []
    for family in flat[f"{prefix}structured_equations"]:
        # For such a loop, rumoca lists placeholders such as der(x[4]) = 0, and only the template is true.
        if not family.get("interiors_materialized"):
            points = list(_points(family["domain"]))
            first = family["first_equation_index"]
            for index in range(first, first + len(points) * family["equations_per_point"]):
                del written[index]
            for point, residual in itertools.product(points, family["template"]["body"]):
                from_templates.append(({**family, "residual": residual}, scope.with_names(point)))
    for equation, own_scope in [*from_templates, *written.values()]:
        if not connections.takes(equation, own_scope):
            yield from _equations(equation["residual"], equation["span"], own_scope)
    for algorithm in flat[f"{prefix}algorithms"]:
        yield from _algorithm(algorithm, flat, scope)
    for assertion in flat[f"{prefix}assert_equations"]:
        with values.located_at(assertion["span"]):
            check(assertion, scope)


def _points(domain: Node) -> Iterator[dict[str, int]]:
    binders = domain["binders"]
    ranges = [range(b["lower"], b["upper"] + (1 if b["step"] > 0 else -1), b["step"]) for b in binders]
    for point in itertools.product(*ranges):
        yield {binder["display_name"]: index for binder, index in zip(binders, point, strict=True)}


def _equations(residual: Node, span: Node, scope: Scope) -> list[Equation]:
    sides = residual.get("Binary", {})
    if "Tuple" not in sides.get("lhs", {}):
        return _equate(evaluate(residual, scope), 0, span)
    targets, call = sides["lhs"]["Tuple"]["elements"], sides["rhs"]["FunctionCall"]
    return [Equation(scalar, span) for scalar in residuals_of_outputs(targets, call, scope)]


def _algorithm(algorithm: Node, flat: Node, outer: Scope) -> Iterator[Equation]:
    """An equation for each variable that the algorithm assigns to. Each begins at its start value."""
    assigned = {}
    for output in algorithm["outputs"]:
        name = output["name"] if output["name"] in flat["variables"] else output["name"].rpartition("[")[0]
        if name not in flat["variables"]:
            raise UnsupportedError(f"an algorithm that assigns to {output['name']}")
        assigned[name] = outer.context.lookup(name)
    scope = outer.with_names({})
    for name, symbols in assigned.items():
        start = flat["variables"][name]["start"]
        scope.names[name] = values.each(lambda _, value: value, symbols, evaluate(start, outer) if start else 0.0)
    functions.run(algorithm["statements"], scope)
    for name, symbols in assigned.items():
        yield from _equate(symbols, scope.names[name], algorithm["span"])
