"""Rewrites Modelica text into an equivalent form that rumoca's last stage accepts.

rumoca returns its flat model only after it has also built its own system of equations, and that stage rejects much that
this compiler can translate. Each change here keeps the meaning and the line numbers. A change that hides code from that
stage leaves a marker, by which the module `functions` restores it.
"""

import re

from harness.export import modelica_text
from harness.export.embedded.class_collection import SUPPORT
from harness.export.modelica_text import IDENTIFIER, NAME, Edits

DERIVATIVE, OPAQUE = f"{SUPPORT}.Marks.derivative", f"{SUPPORT}.Marks.opaque"
_INDEX = "harnessIndex"
_REFERENCE = re.compile(rf"\s*{IDENTIFIER}(?:\[[^][]*\])?(?:\.{IDENTIFIER}(?:\[[^][]*\])?)*\s*")


def rephrase(source: str, hidden_functions: frozenset[str]) -> str:
    source = re.sub(r"\bencapsulated\b", "", source)  # it would hide the marks
    for change in (_derivatives, _array_modifiers, _reductions_in_loops, _iterated_conditions, _model_algorithms):
        source = modelica_text.edited(source, change(modelica_text.code_of(source)))
    return modelica_text.edited(source, _function_bodies(modelica_text.code_of(source), hidden_functions))


def functions_with(word: str, source: str) -> set[str]:
    code = modelica_text.code_of(source)
    functions = (item for item in modelica_text.classes(code) if item.kind == "function")
    return {item.short_name for item in functions if word in modelica_text.identifiers(code[item.body : item.end])}


def _derivatives(code: str) -> Edits:
    """`der(C*T)` becomes a call of a function that stands for the derivative."""
    for match in re.finditer(r"\bder(?=\s*\()", code):
        opening = code.index("(", match.end())
        argument = code[opening + 1 : modelica_text.closing(code, opening)]
        if not _REFERENCE.fullmatch(argument) or "]." in argument:
            yield match.start(), match.end(), f".{DERIVATIVE}"


def _array_modifiers(code: str) -> Edits:
    """`Zone zone[n](C=1200*V)` becomes `Zone zone[n](C={(1200*V)[i] for i in 1:n})`."""
    for match in re.finditer(rf"(?<![\w.])({NAME})\s+{IDENTIFIER}\s*\[([^][,:]+)\]\s*\(", code):
        if match[1] not in ("Real", "Integer", "Boolean"):
            yield from _spread(code, match.end() - 1, " ".join(match[2].split()))


def _spread(code: str, opening: int, size: str) -> Edits:
    for start, end in modelica_text.items(code, opening + 1, modelica_text.closing(code, opening)):
        if re.match(r"\s*(each|redeclare|replaceable)\b", code[start:end]):
            continue
        for match in modelica_text.outside_brackets(code, start, end):
            if match[0] == "(":
                yield from _spread(code, match.start(), size)
            elif match[0] == "=":
                value = code[match.end() : end].strip()
                is_list = value.startswith("{") and modelica_text.closing(value, 0) == len(value) - 1
                if value and not is_list and not _REFERENCE.fullmatch(value):
                    last = match.end() + len(code[match.end() : end].rstrip())
                    yield match.end(), match.end(), "{("
                    yield last, last, f")[{_INDEX}] for {_INDEX} in 1:{size}}}"
                break


def _reductions_in_loops(code: str) -> Edits:
    """Wraps the body of a loop that has `sum(… for j in 1:n)` in `if true then`, which makes rumoca unroll it."""
    for _, start, end in modelica_text.sections(code, "equation", in_functions=False):
        bodies = []
        for match in re.compile(r"\bloop\b|\bend\s+for\b").finditer(code, start, end):
            if match[0] == "loop":
                bodies.append(match.end())
            elif bodies and re.search(r"\bfor\b", code[(body := bodies.pop()) : match.start()]):
                yield body, body, " if true then "
                yield match.start(), match.start(), " end if; "


def _iterated_conditions(code: str) -> Edits:
    """In `sum(if T[i] < limit then … for i in 1:n)` the condition gets a `noEvent`, since no condition has events."""
    conditions = set()
    for opening in re.finditer(r"\{|\b(?:sum|product|min|max)\s*\(", code):
        closing = modelica_text.closing(code, opening.end() - 1)
        if re.search(r"\bfor\b", code[opening.end() : closing]):
            simple = re.compile(r"\b(?:else)?if\b((?:(?!\bif\b).)*?)\bthen\b", re.DOTALL)
            conditions |= {match.span(1) for match in simple.finditer(code, opening.end(), closing)}
    for start, end in conditions:
        if re.search("[<>]", code[start:end].replace("<>", "")):
            yield start, start, " noEvent("
            yield end, end, ") "


def _model_algorithms(code: str) -> Edits:
    """Wraps a model's algorithm section in a when-statement, inside which rumoca accepts more statements."""
    for _, start, end in modelica_text.sections(code, "algorithm", in_functions=False):
        is_initial = code[: start - len("algorithm")].rstrip().endswith("initial")
        if not is_initial and "when" not in modelica_text.identifiers(code[start:end]):
            yield start, start, f" when .{OPAQUE}(time) > 0 then "
            yield end, end, " end when; "


def _function_bodies(code: str, names: frozenset[str]) -> Edits:
    """Hides the bodies of the named functions behind an early `return`.

    Before it, the outputs are assigned a placeholder that rumoca cannot evaluate, and so cannot use as the result.
    """
    declaration = re.compile(rf"\boutput\s+({NAME})\s*(\[[^;=]*?\])?\s*({IDENTIFIER})\s*(\[[^;=]*\])?")
    for function, start, end in modelica_text.sections(code, "algorithm", in_functions=True):
        if function.short_name in names:
            assignments = []
            for kind, type_sizes, name, sizes in declaration.findall(code, function.body, start):
                value = {"Integer": "integer({})", "Boolean": "{} > 0"}.get(kind, "{}").format(f".{OPAQUE}(0)")
                if listed := [part[1:-1] for part in (sizes, type_sizes) if part]:
                    value = f"fill({value}, {' '.join(','.join(listed).split())})"
                assignments.append(f"{name} := {value};")
            if assignments:
                yield start, start, f" {' '.join(assignments)} return; "
                for match in re.compile(r"\bbreak\b").finditer(code, start, end):
                    yield match.start(), match.end(), f'assert(.{OPAQUE}(0) > 0, "break")'
