"""Edits copies of Modelica classes, which a build loads in place of the originals."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harness.core.errors import InputError
from harness.export import modelica_text
from harness.export.job import EditedClass
from harness.export.modelica_text import IDENTIFIER, NAME, ClassSpan
from harness.export.wrapping.instance import ClassPlace

_HEADING = re.compile(r"\b(?:(?:initial\s+)?(?:equation|algorithm)|public|protected)\b")
_PREFIXES = (
    "each|final|redeclare|replaceable|inner|outer|parameter|constant|discrete|input|output|flow|stream|extends|import"
)
_ELEMENT = re.compile(rf"\s*(?P<prefixes>(?:(?:{_PREFIXES})\s+)*)\.?(?P<name>{NAME})\s*")
_SECOND_NAME = re.compile(rf"(?!(?:if|annotation|constrainedby)\b)({IDENTIFIER})\s*")
_SPACE = re.compile(r"\s*")
_SUBSCRIPT = re.compile(r"\s*\[")


class Binding(NamedTuple):
    """An `= expression` in a declaration or a modifier."""

    target: str
    """The dotted name of what it gives a value to, seen from the class."""
    element: int
    """Where the declaration or the modifier starts."""
    start: int
    end: int


class Reference(NamedTuple):
    """A mention of a variable."""

    start: int
    end: int
    subscripts: list[str | None]
    """What each part of the name has in brackets."""


@dataclass
class _Copy:
    """The text of an outermost model, which may hold further classes."""

    name: str
    file: Path
    original: str
    text: str


class ClassText:
    """One class in a copy. Positions are those in the copy's text, and hold until the next edit."""

    def __init__(self, copy: _Copy, name: str) -> None:
        self._copy = copy
        self._name = name

    @property
    def text(self) -> str:
        return self._copy.text

    def _parsed(self) -> tuple[str, ClassSpan]:
        """The code, with the classes inside this one and all annotations blanked, and this class's place in it."""
        code = modelica_text.code_of(self.text)
        spans = modelica_text.classes(code)
        own = next(each for each in spans if each.name == self._name)
        inner = (each for each in spans if each.name.rpartition(".")[0] == self._name and each.end)
        # A short class may be part of a modifier, so only long ones are blanked.
        blanks = [
            (each.start, each.end - 1, modelica_text.blank(code[each.start : each.end - 1]))
            for each in inner
            if each.end and not _is_short(code, each)
        ]
        return modelica_text.without_annotations(modelica_text.edited(code, blanks)), own

    @property
    def code(self) -> str:
        return self._parsed()[0]

    def edit(self, edits: Iterable[tuple[int, int, str]]) -> None:
        self._copy.text = modelica_text.edited(self.text, edits)

    def lengthen(self) -> None:
        """Turns `model B = A(k=2);` into a class that extends A."""
        code, own = self._parsed()
        if _is_short(code, own) and own.end:
            base = re.compile(rf"\s*\.?{NAME}\s*").match(code, own.body)
            assert base is not None
            end = modelica_text.closing(code, base.end()) + 1 if code[base.end()] == "(" else base.end()
            clause = f"\n  extends {self.text[own.body : end].strip()};\nend {own.short_name};"
            self.edit([(code.rindex("=", own.start, own.body), own.end, clause)])

    def statements(self, *sections: str) -> list[tuple[int, int]]:
        """The spans between semicolons in the sections with these headings. A class begins with "public"."""
        code, own = self._parsed()
        if _is_short(code, own) or not own.end:
            return []
        last = code.rindex("end", own.body, own.end - len(own.short_name) - 1)
        headings = list(_HEADING.finditer(code, own.body, last))
        starts = [("public", own.body), *((" ".join(each[0].split()), each.end()) for each in headings)]
        return [
            (_skip_space(code, first), stop)
            for (heading, start), end in zip(starts, [*(each.start() for each in headings), last], strict=True)
            if heading in sections
            for first, stop in modelica_text.items(code, start, end, ";")
            if code[first:stop].strip()
        ]

    def bindings(self) -> list[Binding]:
        code = self.code
        spans = self.statements("public", "protected")
        return [binding for start, end in spans for binding in _bindings(code, start, end, "")]

    def references(self, path: list[str], spans: Iterable[tuple[int, int]]) -> list[Reference]:
        """The mentions of the variable with these parts to its name."""
        code = self.code
        first = re.compile(rf"(?<![\w.]){path[0]}\b")
        starts = (match.start() for start, end in spans for match in first.finditer(code, start, end))
        return [found for start in starts if (found := _reference(code, start, path))]

    def append(self, declarations: list[str], equations: list[str]) -> None:
        """Adds public declarations and equations at the end, but before the class's annotation."""
        self.lengthen()
        code, own = self._parsed()
        assert own.end is not None
        last = code.rindex("end", own.body, own.end - len(own.short_name) - 1)
        annotation = re.search(r"\bannotation\s*\(\s*\)\s*;\s*$", code[:last])
        if annotation and re.search(r"(;|\b(equation|algorithm|public|protected))\s*$", code[: annotation.start()]):
            last = annotation.start()
        lines = ["public // added for the wrapper", *(f"  {each}" for each in declarations)]
        lines += ["equation", *(f"  {each}" for each in equations)] if equations else []
        self.edit([(last, last, "\n" + "\n".join(lines) + "\n")])

    def make_public(self, component: str) -> None:
        """Moves a declaration out of its protected section, since a modifier could not reach it there."""
        code = self.code
        for start, end in self.statements("protected"):
            if any(_declared(code, *span)[1] == component for span in modelica_text.items(code, start, end)):
                self.edit([(start, start, "public "), (end + 1, end + 1, " protected")])
                return


class ClassCopies:
    """The copies that one wrapper needs."""

    def __init__(self) -> None:
        self._copies: dict[str, _Copy] = {}
        self._classes: dict[ClassPlace, ClassText] = {}

    def of(self, place: ClassPlace | None) -> ClassText:
        assert place is not None
        if place not in self._classes:
            self._classes[place] = self._open(place)
        return self._classes[place]

    def _open(self, place: ClassPlace) -> ClassText:
        content = modelica_text.read(place.file)
        code = modelica_text.code_of(content)
        spans = [each for each in modelica_text.classes(code) if each.end]
        named = [each for each in spans if each.short_name == place.name]
        if not named:
            raise InputError(f"{place.file}: the class {place.name} was not found in it, so it cannot be wrapped.")
        own = min(named, key=lambda each: abs(code.count("\n", 0, each.end) + 1 - place.last_line))
        around = (each for each in spans if f"{own.name}.".startswith(f"{each.name}.") and each.kind != "package")
        outermost = next(around, own)

        package, _, _ = outermost.name.rpartition(".")
        within = ".".join(filter(None, [modelica_text.within(code), package]))
        name = ".".join(filter(None, [within, outermost.short_name]))
        text = (f"within {within};\n" if within else "") + content[outermost.start : outermost.end] + "\n"
        copy = self._copies.setdefault(name, _Copy(name, place.file, text, text))
        return ClassText(copy, own.name.removeprefix(f"{package}.") if package else own.name)

    def edited(self) -> tuple[EditedClass, ...]:
        changed = (each for each in self._copies.values() if each.text != each.original)
        return tuple(EditedClass(each.name, str(each.file), each.text) for each in changed)


def _is_short(code: str, span: ClassSpan) -> bool:
    return code[span.start : span.body].rstrip().endswith("=")


def _skip_space(code: str, position: int) -> int:
    match = _SPACE.match(code, position)
    return match.end() if match else position


def _skip_subscripts(code: str, position: int) -> int:
    return _skip_space(code, modelica_text.closing(code, position) + 1) if code[position] == "[" else position


def _declared(code: str, start: int, end: int) -> tuple[list[str], str, int]:
    """The prefixes and the name of one declaration or modifier, and the position after its name and its sizes."""
    match = _ELEMENT.match(code, start, end)
    if not match:
        return [], "", end
    name, position = match["name"], _skip_subscripts(code, match.end())
    if second := _SECOND_NAME.match(code, position, end):  # the first name was the type's
        name, position = second[1], _skip_subscripts(code, second.end())
    return match["prefixes"].split(), name, position


def _bindings(code: str, start: int, end: int, prefix: str) -> Iterator[Binding]:
    """The bindings in a list of declarations or modifiers, at any depth."""
    for first, last in modelica_text.items(code, start, end):
        prefixes, name, position = _declared(code, first, last)
        if position < last and code[position] == "(":
            closing = modelica_text.closing(code, position)
            yield from _bindings(code, position + 1, closing, prefix if "extends" in prefixes else f"{prefix}{name}.")
            position = _skip_space(code, closing + 1)
        if position < last and code[position] == "=":
            yield Binding(prefix + name, _skip_space(code, first), _skip_space(code, position + 1), last)


def _reference(code: str, start: int, path: list[str]) -> Reference | None:
    position = start
    subscripts: list[str | None] = []
    for index, part in enumerate(path):
        match = re.compile((r"\s*\.\s*" if index else "") + rf"{part}\b").match(code, position)
        if not match:
            return None
        position = match.end()
        subscripts.append(None)
        if bracket := _SUBSCRIPT.match(code, position):
            position = modelica_text.closing(code, bracket.end() - 1) + 1
            subscripts[-1] = code[bracket.end() : position - 1]
    return Reference(start, position, subscripts)
