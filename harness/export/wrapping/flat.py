"""Reads the flat form of a model, in which OpenModelica declares each scalar under its full name."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

from harness.export import modelica_text
from harness.export.modelica_text import ELEMENT_NAME

_SUBSCRIPTS = re.compile(r"\[[^\]]*\]")
_DECLARATION = re.compile(
    r"\s*(?P<prefixes>(?:(?:protected|final|parameter|constant|discrete|input|output)\s+)*)"
    rf"(?P<type>enumeration\s*\([^)]*\)|[\w.]+)\s+(?P<name>{ELEMENT_NAME})"
)
_SECTION = re.compile(r"^(?:initial )?(?:equation|algorithm)$", re.MULTILINE)
_DESCRIPTION = re.compile(r'\s"((?:[^"\\]|\\.)*)"\s*$', re.DOTALL)


def without_subscripts(name: str) -> str:
    return _SUBSCRIPTS.sub("", name)


def subscripts(name: str) -> tuple[int, ...]:
    """All the subscripts in a name, in order: (2, 1) for `zone[2].u[1]`."""
    return tuple(int(each) for group in _SUBSCRIPTS.findall(name) for each in re.findall(r"\d+", group))


def names_in(expression: str) -> list[str]:
    return [
        name.replace(" ", "") for name in re.findall(rf"(?<![\w.]){ELEMENT_NAME}", modelica_text.code_of(expression))
    ]


def matches(wanted: str, name: str) -> bool:
    """Whether `name` is the variable `wanted` or an element of it. Both have the same parts."""
    parts = zip(wanted.split("."), name.split("."), strict=True)
    return all("[" not in part or part == other for part, other in parts)


@dataclass(frozen=True)
class FlatVariable:
    name: str
    type: str
    prefixes: tuple[str, ...]
    attributes: dict[str, str]
    binding: str
    description: str

    @property
    def is_fixed(self) -> bool:
        """Whether it is a parameter or a constant."""
        return "parameter" in self.prefixes or "constant" in self.prefixes

    def number(self, attribute: str) -> float | None:
        """The value of an attribute such as `min`, if it is a plain number."""
        try:
            return float(self.attributes.get(attribute, ""))
        except ValueError:
            return None


class FlatModel:
    """The variables and equations of a flat model. Its functions and initial equations are left out."""

    def __init__(self, text: str) -> None:
        code = modelica_text.code_of(text)
        start = [*re.finditer(r"^class \S+", code, re.MULTILINE)][-1].end()
        headings = list(_SECTION.finditer(code, start))
        ends = [*(each.start() for each in headings), code.rindex("\nend ")]
        declared = (_variable(text, code, *span) for span in _statements(code, start, ends[0]))
        self.variables = {each.name: each for each in declared if each}
        self.equations = [
            text[first:last].strip()
            for heading, end in zip(headings, ends[1:], strict=True)
            if not heading[0].startswith("initial")
            for first, last in _statements(code, heading.end(), end)
        ]

    @cached_property
    def groups(self) -> dict[str, list[FlatVariable]]:
        """The variables by their names without subscripts, in row order."""
        groups = defaultdict(list)
        for variable in self.variables.values():
            groups[without_subscripts(variable.name)].append(variable)
        return {name: sorted(group, key=lambda each: subscripts(each.name)) for name, group in groups.items()}

    def find(self, name: str) -> list[FlatVariable]:
        """The variables of a scalar, an element or a whole array."""
        return [each for each in self.groups.get(without_subscripts(name), ()) if matches(name, each.name)]

    @cached_property
    def used_in_equations(self) -> set[str]:
        """The names that equations and the bindings of time-varying variables mention. Assertions do not count."""
        bindings = (each.binding for each in self.variables.values() if each.binding and not each.is_fixed)
        equations = (each for each in self.equations if not each.startswith("assert("))
        return set(names_in("\n".join([*equations, *bindings])))

    def is_used(self, name: str) -> bool:
        """Whether an equation mentions this scalar, or the array that it is an element of."""
        return name in self.used_in_equations or _array_of(name) in self.used_in_equations

    @cached_property
    def _dependents(self) -> dict[str, list[FlatVariable]]:
        dependents = defaultdict(list)
        for variable in self.variables.values():
            for name in set(names_in(variable.binding)) if variable.is_fixed else ():
                dependents[name].append(variable)
        return dependents

    def dependents(self, name: str) -> list[FlatVariable]:
        """The parameters that are computed from this one."""
        return [each for key in dict.fromkeys([name, _array_of(name)]) for each in self._dependents.get(key, ())]

    @cached_property
    def _sides(self) -> dict[str, list[str]]:
        """For each name that is the whole left side of an equation, the right sides."""
        sides = defaultdict(list)
        for equation in self.equations:
            if match := re.fullmatch(rf"({ELEMENT_NAME}) = (.*)", equation, re.DOTALL):
                sides[match[1].replace(" ", "")].append(match[2])
        return sides

    @cached_property
    def equals(self) -> dict[str, list[str]]:
        """For each variable, those that an equation `a = b` makes equal to it, as a connection does."""
        equals = defaultdict(list)
        for name, sides in self._sides.items():
            for other in (each for each in sides if each in self.variables and name in self.variables):
                equals[name].append(other)
                equals[other].append(name)
        return dict(equals)

    def definition(self, variable: FlatVariable) -> str:
        """The expression that a variable is bound to or set equal to, or an empty text."""
        if variable.binding:
            return variable.binding
        if (array := _array_of(variable.name)) != variable.name and array in self._sides:
            return _element(self._sides[array][0], subscripts(variable.name[len(array) :]))
        return next(iter(self._sides.get(variable.name, ())), "")


def _array_of(name: str) -> str:
    return name[: name.rindex("[")] if name.endswith("]") else name


def _element(expression: str, index: tuple[int, ...]) -> str:
    """One element of an array expression."""
    if not index:
        return expression
    code = modelica_text.code_of(expression)
    if code.startswith("{") and modelica_text.closing(code, 0) == len(code) - 1 and " for " not in code:
        start, end = modelica_text.items(code, 1, len(code) - 1)[index[0] - 1]
        return _element(expression[start:end].strip(), index[1:])
    whole = expression if re.fullmatch(ELEMENT_NAME, expression) else f"({expression})"
    return f"{whole}[{','.join(map(str, index))}]"


def _statements(code: str, start: int, end: int) -> list[tuple[int, int]]:
    return [match.span() for match in re.compile(r"[^;]+(?=;)").finditer(code, start, end)]


def _variable(text: str, code: str, start: int, end: int) -> FlatVariable | None:
    match = _DECLARATION.match(code, start, end)
    if not match:
        return None

    position = match.end()
    attributes = {}
    if code[position] == "(":
        last = modelica_text.closing(code, position)
        for first, stop in modelica_text.items(code, position + 1, last):
            name, _, value = text[first:stop].partition("=")
            attributes[name.split()[-1]] = value.strip()
        position = last + 1

    rest = text[position:end]
    described = _DESCRIPTION.search(rest)
    binding = rest[: described.start() if described else None].strip().removeprefix("=").strip()
    description = re.sub(r"\\(.)", r"\1", described[1]) if described else ""
    name = match["name"].replace(" ", "")
    return FlatVariable(name, match["type"], tuple(match["prefixes"].split()), attributes, binding, description)
