"""Generates the equations of `connect` statements (Modelica Language Specification, section 9.2).

rumoca silently joins the wrong connectors where a subscript is a range or is read from a table, and it ignores
connectors that do not match. So a marker equation is written beside each `connect`. rumoca expands it for every
instance and every iteration of a loop, and the connection sets are built here from the expanded markers. In each set
the potentials are equal and the flows sum to zero.
"""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from harness.export import modelica_text
from harness.export.embedded import operators, values
from harness.export.embedded.class_collection import SUPPORT
from harness.export.embedded.dae import DaeVariable, Equation, VariableRole
from harness.export.embedded.declarations import Declarations
from harness.export.embedded.expressions import Scope, evaluate
from harness.export.embedded.values import ModelError, Node, Value

_MARK = f"{SUPPORT}.Marks.link"
_END = 10**6  # stands for `end` in a subscript
_PART = re.compile(rf"\s*\.?\s*({modelica_text.IDENTIFIER})\s*")
_RUMOCAS_OWN = ("Connection", "FlowSum", "UnconnectedFlow")

# A name such as room[i, 1:n].port: each identifier, and for each subscript how many expressions it has (`:` has none).
Reference = list[tuple[str, list[int]]]


@dataclass(frozen=True)
class Link:
    written: str
    ends: list[Reference]


def can_mark(code: str) -> bool:
    """Whether markers can be used. Models with stream, expandable, outer or nested connectors are left to rumoca."""
    connectors = [item for item in modelica_text.classes(code) if item.kind == "connector"]
    names = "|".join({item.short_name for item in connectors})
    nested = any(re.search(rf"(?<!extends )\b({names})\s+\w", code[item.body : item.end]) for item in connectors)
    outers = "|".join(re.findall(rf"\bouter\s+{modelica_text.NAME}\s+(\w+)", code))
    reaches_out = outers and re.search(rf"\bconnect\s*\((?:[^;]*,)?\s*({outers})\b", code)
    return not (nested or reaches_out or re.search(r"\b(stream|expandable|Connections)\b", code))


def mark(source: str) -> tuple[str, list[Link]]:
    """Writes a marker equation before each `connect`. Returns the new text and the connections, by marker number."""
    code, edits = modelica_text.code_of(source), []
    links: list[Link] = []
    for match in re.finditer(r"\bconnect\s*\(", code):
        closing = modelica_text.closing(code, match.end() - 1)
        terms = [str(len(links))]
        ends = [_reference(code, *span, terms) for span in modelica_text.items(code, match.end(), closing)]
        links.append(Link(" ".join(code[match.start() : closing + 1].split()), ends))
        edits.append((match.start(), match.start(), f"0 = {' + '.join(f'.{_MARK}({term})' for term in terms)}; "))
    return modelica_text.edited(source, edits), links


def leave_only_marks(source: str) -> str:
    """Removes the `connect` statements, for loops in which rumoca can expand equations but not connections."""
    statements = re.finditer(r"\bconnect\s*\([^;]*;", modelica_text.code_of(source))
    return modelica_text.edited(source, [(*match.span(), modelica_text.blank(match[0])) for match in statements])


def _reference(code: str, position: int, end: int, terms: list[str]) -> Reference:
    """Parses a reference to a connector, and appends the expressions in its subscripts to `terms`."""
    parts: Reference = []
    while part := _PART.match(code, position, end):
        parts.append((part[1], []))
        position = part.end()
        if code[position : position + 1] == "[":
            closing = modelica_text.closing(code, position)
            for start, stop in modelica_text.items(code, position + 1, closing):
                spans = modelica_text.items(code, start, stop, ":")
                bounds = [bound for first, last in spans if (bound := " ".join(code[first:last].split()))]
                terms += [re.sub(r"\bend\b(?![^[]*\])", str(_END), bound) for bound in bounds]
                parts[-1][1].append(len(bounds))
            position = closing + 1
    return parts


class Connections:
    def __init__(self, links: list[Link], declarations: Declarations) -> None:
        self._links, self._declarations = links, declarations
        self._equalities: list[Equation] = []
        # A flow belongs to one set as seen from outside its component, and to another as seen from within.
        self._parents: dict[tuple[DaeVariable, bool], tuple[DaeVariable, bool]] = {}

    def takes(self, equation: Node, scope: Scope) -> bool:
        """Whether the caller must skip this equation: a marker, which is recorded, or one that the markers replace."""
        kind, origin = next(iter(equation["origin"].items()))
        if not self._links or kind in _RUMOCAS_OWN:
            return bool(self._links)
        if not (terms := list(_marked_terms(equation["residual"], scope))):
            return False
        link = self._links[values.whole_number(terms[0], "a connection")]
        with values.located_at(equation["span"]):
            self._join(link, origin["component"], iter(terms[1:]), equation["span"])
        return True

    def equations(self) -> list[Equation]:
        if not self._links:
            return []
        flows = [variable for variable in self._declarations.dae.with_role(VariableRole.UNKNOWN) if variable.is_flow]
        members = dict.fromkeys([*((flow, False) for flow in flows), *(key for key in self._parents if key[0].is_flow)])
        sets = defaultdict(list)
        for flow, from_within in members:
            sets[self._root((flow, from_within))].append(-flow.value if from_within else flow.value)
        return [*self._equalities, *(Equation(values.total(terms), root[0].span) for root, terms in sets.items())]

    def _root(self, key: tuple[DaeVariable, bool]) -> tuple[DaeVariable, bool]:
        while (parent := self._parents.setdefault(key, key)) != key:
            self._parents[key] = self._parents[parent]
            key = parent
        return key

    def _join(self, link: Link, owner: str, terms: Iterator[Value], span: Node) -> None:
        ends = [self._connectors(owner, reference, terms) for reference in link.ends]
        if not all(ends):  # a conditional component that is not there
            return
        if len(ends[0]) != len(ends[1]):
            raise ModelError(f"{link.written} joins {len(ends[0])} connector(s) to {len(ends[1])}")
        for names in zip(*ends, strict=True):
            first, second = map(self._declarations.scalars_in, names)
            if {key: v.is_flow for key, v in first.items()} != {key: v.is_flow for key, v in second.items()}:
                raise ModelError(f"{link.written} joins connectors of different kinds")
            for key, one in first.items():
                pair = zip((one, second[key]), link.ends, strict=True)
                roots = [self._root((end, end.is_flow and len(reference) == 1)) for end, reference in pair]
                if roots[0] != roots[1] and one.role in (VariableRole.UNKNOWN, VariableRole.INPUT):
                    self._parents[roots[1]] = roots[0]
                    if not one.is_flow:
                        self._equalities.append(Equation(one.value - second[key].value, span))

    def _connectors(self, owner: str, reference: Reference, terms: Iterator[Value]) -> list[str]:
        names = [owner]
        for identifier, subscripts in reference:
            bounds = [list(itertools.islice(terms, count)) for count in subscripts]
            arrays, names = [f"{name}.{identifier}".lstrip(".") for name in names], []
            for array in arrays:
                if (shape := self._declarations.shape_of(array)) is None:
                    continue
                if len(bounds) > len(shape):
                    raise ModelError(f"{array} has fewer dimensions than subscripts")
                axes = [_positions(array, size, given) for size, given in itertools.zip_longest(shape, bounds)]
                points = itertools.product(*axes)
                names += [f"{array}[{','.join(map(str, point))}]" for point in points] if shape else [array]
        return names


def _positions(array: str, size: int, bounds: list[Value] | None) -> list[int]:
    if not bounds:
        return list(range(1, size + 1))
    numbers = [
        values.whole_number(item, "a subscript in a connect") for bound in bounds for item in values.elements(bound)
    ]
    numbers = [number - _END + size if number > _END / 2 else number for number in numbers]
    if len(bounds) > 1:
        numbers = list(operators.inclusive_range(numbers[0], numbers[1] if len(bounds) > 2 else 1, numbers[-1]))
    if outside := [number for number in numbers if not 1 <= number <= size]:
        raise ModelError(f"a connect names {array}[{outside[0]}], which is outside 1:{size}")
    return numbers


def _marked_terms(node: Node, scope: Scope) -> Iterator[Value]:
    if (choice := node.get("If")) and _MARK in repr(choice):
        branches = [*choice["branches"], (None, choice["else_branch"])]
        holds = (
            not test or values.whole_number(evaluate(test, scope), "the condition of a connect") for test, _ in branches
        )
        yield from _marked_terms(next(itertools.compress(branches, holds))[1], scope)
    elif binary := node.get("Binary"):
        if binary["op"] in ("Add", "Sub"):
            yield from _marked_terms(binary["lhs"], scope)
            yield from _marked_terms(binary["rhs"], scope)
    elif (call := node.get("FunctionCall")) and call["name"]["name"] == _MARK:
        yield evaluate(call["args"][0], scope)
