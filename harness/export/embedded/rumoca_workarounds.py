"""Handles valid Modelica that rumoca translates wrongly, mostly without an error.

Such a construct is rewritten where possible, and otherwise refused. Rewriting keeps the meaning and the line count.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from harness.export import modelica_text
from harness.export.modelica_text import IDENTIFIER, NAME, Edits

_BEFORE_AN_EXPRESSION = "if then else elseif and or not in for loop when elsewhen while equation algorithm external end"
_ATTRIBUTES = "start fixed min max nominal unit displayUnit quantity stateSelect unbounded Evaluate"
_BUILT_IN = (
    "abs sign sqrt div mod rem ceil floor integer sin cos tan tanh exp log min max sum product smooth delay cross"
)
_OPENING = re.compile(r"\s*\(")
_DECLARATION = re.compile(rf"(?<![\w.])({NAME})(?:\s*\[[^][]*\]\s*|\s+)(?=\.?[A-Za-z_])")
_SHORT_CLASS = re.compile(rf"\b(?:model|block|class|package|record|connector|function|type)\s+{IDENTIFIER}\s*=")
_MODIFIER = re.compile(rf"\s*((?:(?:each|final)\s+)*)(?!redeclare\b|replaceable\b|each\b|final\b)({NAME})")


def reword(source: str) -> str:
    while (nested := modelica_text.edited(source, _dotted_modifiers(source))) != source:
        source = nested
    for change in (_unused_imports, _filled_parameters, _namesake_functions):
        source = modelica_text.edited(source, change(modelica_text.code_of(source)))
    return source


def hazards(code: str, connects_are_checked: bool) -> Iterator[tuple[int, str]]:
    """The position and name of each construct to refuse."""
    for call in re.finditer(r"\bterminate\s*\(", code):  # the flat model would leave it out
        yield call.start(), "terminate() (an event)"
    yield from _package_variants(code)
    if not connects_are_checked:
        for call in re.finditer(r"\bconnect\s*\(", code):
            arguments = code[call.end() : modelica_text.closing(code, call.end() - 1)]
            if re.search(r"\[[^]]*(\w\s*:|[(\[{]|\bend\b)", arguments):
                construct = "a connect with a range or a computed subscript, beside stream, bus or nested connectors"
                yield call.start(), construct


def stray_modifiers(code: str) -> Iterator[tuple[int, str]]:
    """The position and name of each modifier whose name occurs nowhere else. rumoca reports only some such typos."""
    keys: set[tuple[int, str]] = set()
    waiting = list(_modifications(code))
    while waiting:
        opening = waiting.pop()
        for start, end in modelica_text.items(code, opening + 1, modelica_text.closing(code, opening)):
            if (match := _MODIFIER.match(code, start, end)) and code[match.end() : end].strip():
                keys.add((match.start(2), match[2]))
                if bracket := _OPENING.match(code, match.end(), end):
                    waiting.append(bracket.end() - 1)
    elsewhere = Counter(modelica_text.identifiers(code)) - Counter(name for _, name in keys)
    yield from sorted(key for key in keys if key[1] not in elsewhere and key[1] not in _ATTRIBUTES.split())


def structural_names(code: str) -> frozenset[str]:
    """The identifiers that decide whether a component or a connection exists. The flat model keeps no trace of them."""
    of_components = re.findall(r"\bif\b((?:(?!\bthen\b)[^;])*);", code)
    of_connections = (name for _, names in under_conditions("connect", code) for name in names)
    return frozenset([*modelica_text.identifiers(" ".join(of_components)), *of_connections])


def under_conditions(word: str, code: str) -> Iterator[tuple[int, set[str]]]:
    """Each position of `word` in an equation section, with the identifiers in the enclosing if-conditions."""
    tokens = re.compile(rf"\bend\s+if\b|\b(if|elseif)\b([^;]*?)\bthen\b|\b{word}\b|;")
    for _, start, end in modelica_text.sections(code, "equation", in_functions=False):
        open_ifs: list[list[str]] = []
        statement = start  # an if that begins a statement is an equation, and any other an expression
        for match in tokens.finditer(code, start, end):
            before = code[statement : match.start()].split()
            if match[0] == word:
                yield match.start(), {name for names in open_ifs for name in names}
            elif match[0] == ";":
                statement = match.end()
            elif not match[1]:
                del open_ifs[-1:]
            elif before in ([], ["else"]) or before[-1] == "loop":
                if match[1] == "if" or not open_ifs:
                    open_ifs.append([])
                open_ifs[-1] += modelica_text.identifiers(match[2])
                statement = match.end()


def _package_variants(code: str) -> Iterator[tuple[int, str]]:
    """Finds packages used with different constants. After `package B extends A(c=2)`, rumoca reads A.c as 2 too."""
    classes = modelica_text.classes(code)
    variants = defaultdict(list)
    for match in re.finditer(rf"(?:\bextends|\bpackage\s+{IDENTIFIER}\s*=)\s*\.?({NAME})\s*\(", code):
        owners = [item for item in classes if item.start <= match.start() < (item.end or 0)]
        if owners and owners[-1].kind == "package":
            variants[match[1].rpartition(".")[2]].append(match.start())
    for base, positions in variants.items():
        complete = any(item.short_name == base and "partial" not in item.prefixes for item in classes)
        uses = re.sub(rf"\b(?:package|end|extends|constrainedby)\s+[\w.]*\b{base}\b", "", code)
        if len(positions) > 1 or (complete and re.search(rf"\b{base}\b(?!\s*\()", uses)):
            yield positions[-1], f"two variants of the package {base} in one model (records can hold such data)"


@dataclass
class _Modifier:
    before: str = ""  # blank space and comments
    prefixes: str = ""
    inner: dict[str, "_Modifier"] = field(default_factory=dict)
    after: str = ""  # the value and the description

    def written(self) -> str:
        parts = (
            f"{m.before}{m.prefixes}{name.partition(' ')[0]}{m.written()}{m.after}" for name, m in self.inner.items()
        )
        return f"({','.join(parts)})" if self.inner else ""


def _dotted_modifiers(source: str) -> Edits:
    """Rewrites `room(air.T.start=290, air.C=1)`, which rumoca ignores, as `room(air(T(start=290), C=1))`."""
    code, end = modelica_text.code_of(source), 0
    for opening in sorted(set(_modifications(code))):
        if opening >= end and _gather(tree := _Modifier(), source, code, opening):
            end = modelica_text.closing(code, opening) + 1
            yield opening, end, tree.written()


def _modifications(code: str) -> Iterator[int]:
    """The opening brackets of modifications, as opposed to those of calls."""
    keywords = _BEFORE_AN_EXPRESSION.split()
    starts = [match.end() for match in _DECLARATION.finditer(code) if match[1] not in keywords]
    for start in [*starts, *(match.end() for match in _SHORT_CLASS.finditer(code))]:
        name = re.compile(rf"\s*\.?{NAME}\s*(?=[(,=\[])").match(code, start)
        if not name or name[0].strip() in keywords:
            continue
        in_value = False
        for match in modelica_text.outside_brackets(code, name.end(), len(code)):
            if match[0] in ";)]}":
                break
            in_value = match[0] == "=" or (in_value and match[0] != ",")
            if match[0] == "(" and not in_value and not re.search(r"\bif\b", code[start : match.start()]):
                yield match.start()


def _gather(tree: _Modifier, source: str, code: str, opening: int) -> bool:
    """Adds a modification to the tree, and says whether it has a dotted name."""
    dotted = False
    for start, end in modelica_text.items(code, opening + 1, modelica_text.closing(code, opening)):
        if not (match := _MODIFIER.match(code, start, end)):
            if code[start:end].strip():
                tree.inner[f" {start}"] = _Modifier(after=source[start:end])  # a redeclaration, which has no name here
            else:
                tree.after += source[start:end]
            continue
        node = tree
        for name in match[2].split("."):
            node = node.inner.setdefault(name, _Modifier())
        node.before += source[start : match.start(1)]
        node.prefixes, rest = match[1] or node.prefixes, match.end()
        dotted |= "." in match[2]
        if bracket := _OPENING.match(code, rest, end):
            node.before += "\n" * bracket[0].count("\n")
            dotted |= _gather(node, source, code, bracket.end() - 1)
            rest = modelica_text.closing(code, bracket.end() - 1) + 1
        node.after += source[rest:end]
    return dotted


def _unused_imports(code: str) -> Edits:
    """Removes unused imports, since a package may import a library that is not installed for its other models."""
    counts = Counter(modelica_text.identifiers(re.sub(r"\bimport\b[^;]*", "", code)))
    for match in re.finditer(rf"\bimport\s+(?:({IDENTIFIER})\s*=\s*)?({NAME})\s*;", code):
        if not counts[match[1] or match[2].rpartition(".")[2]]:
            yield match.start(), match.end(), modelica_text.blank(match[0])


def _filled_parameters(code: str) -> Edits:
    """Rewrites `fill(C, n)` as `fill((C), n)`. In a modifier, rumoca would replace a bare C by its default."""
    for match in re.finditer(rf"\bfill\s*\(\s*({IDENTIFIER})\s*,", code):
        yield match.start(1), match.end(1), f"({match[1]})"


def _namesake_functions(code: str) -> Edits:
    """Gives calls their full names where two functions share a name, since rumoca would confuse the two."""
    classes = modelica_text.classes(code)
    functions = {item.name for item in classes if item.kind == "function" and "replaceable" not in item.prefixes}
    counts = Counter([*(name.rpartition(".")[2] for name in functions), *_BUILT_IN.split()])
    for match in re.finditer(rf"(?<![\w.])({IDENTIFIER})(?=\s*\()", code):
        if counts[match[1]] > 1 and not re.search(r"\b(extends|external\b[^;]*)\s*$", code[: match.start()][-200:]):
            owners = (item for item in reversed(classes) if item.body <= match.start() < (item.end or 0))
            if full := next((name for item in owners if (name := f"{item.name}.{match[1]}") in functions), None):
                yield match.start(), match.end(), f".{full}"
