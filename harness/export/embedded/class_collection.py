"""Gathers the classes that a model can reach into one text.

rumoca processes all the text that it is given, which for the standard library takes many times longer than the rest of
the build. So a class of a package is kept only if a name in the text kept so far may refer to it. Keeping too many
classes does no harm.
"""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from harness.export import modelica_text
from harness.export.modelica_text import main_file

SUPPORT = "HarnessSupport"
_SUPPORT_FILE = Path(__file__).with_name(f"{SUPPORT}.mo")
_HEADER = re.compile(rf"\b(?:package|end)\s+{modelica_text.IDENTIFIER}")
# These blocks of the standard library use events or C code for what is a plain function of the time or their input.
_STAND_INS = {
    f"Modelica.Blocks.{package}.{name}": stand_in or name
    for package, names in {
        "Sources": "Pulse SawTooth Trapezoid BooleanPulse TimeTable CombiTimeTable",
        "Tables": "CombiTable1Ds CombiTable1Dv CombiTable1D=CombiTable1Dv CombiTable2Ds CombiTable2D=CombiTable2Ds",
    }.items()
    for name, _, stand_in in (entry.partition("=") for entry in names.split())
}


@dataclass(frozen=True)
class CollectedClasses:
    text: str
    origins: list[tuple[Path, int]]  # the file and line of each of its lines


@dataclass(eq=False)
class _SourceFile:
    content: str  # without its annotations
    code: str
    classes: list[modelica_text.ClassSpan]


@dataclass(eq=False)
class _PackageMember:
    """A class of a package, or a library."""

    name: str
    package: "_PackageMember | None"
    path: Path
    written: modelica_text.ClassSpan | None = None  # None if it has a file of its own
    start: int = 0  # its position in its package's text, or where to insert it if it has its own file
    end: int = 0
    file: _SourceFile | None = None  # None until the class is kept
    members: dict[str, "_PackageMember"] = field(default_factory=dict)

    @property
    def full_name(self) -> str:
        return f"{self.package.full_name}.{self.name}" if self.package else self.name

    @property
    def stand_in(self) -> str | None:
        block = _STAND_INS.get(self.full_name)
        return block and f"block {self.name} extends {SUPPORT}.{block}; end {self.name};"

    def pieces(self) -> Iterator["tuple[int, int] | _PackageMember"]:
        """The spans of this class's own text and its member classes, in the order of the text."""
        assert self.file
        within = re.match(rf"\s*within\b\s*(?:{modelica_text.NAME})?\s*;", self.file.code)
        position, end = (self.start, self.end) if self.written else (within.end() if within else 0, len(self.file.code))
        for member in sorted(self.members.values(), key=lambda member: (member.start, member.end)):
            yield position, member.start
            yield member
            position = member.end
        yield position, end

    def keep(self) -> str:
        """Reads the class and lists its members. Returns its own code, without that of the members."""
        self.file = file = self.package.file if self.package and self.written else _read(self.path)
        assert file
        if self.stand_in:
            return self.stand_in
        own = self.written or next(iter(file.classes), None)
        # Of several classes at the top of a file, none can be left out.
        if own and own.kind == "package" and (self.written or sum("." not in item.name for item in file.classes) == 1):
            for item in file.classes:
                stays = {"redeclare", "replaceable"} & set(item.prefixes) or item.short_name in self.members
                if item.name.rpartition(".")[0] == own.name and item.end and not stays:
                    self.members[item.short_name] = _PackageMember(
                        item.short_name, self, self.path, item, item.start, item.end
                    )
        if own and not self.written and self.path.name == "package.mo":
            for path in modelica_text.children(self.path.parent):
                self.members.setdefault(
                    path.stem, _PackageMember(path.stem, self, main_file(path), None, own.body, own.body)
                )
        return " ".join(file.code[piece[0] : piece[1]] for piece in self.pieces() if isinstance(piece, tuple))


def collect_classes(roots: list[Path], model: str) -> CollectedClasses:
    """Gathers the classes that `model` may use. `roots[0]` holds the model, and the other roots are libraries."""
    libraries = [
        _PackageMember(modelica_text.library_name(root), None, main_file(root)) for root in [*roots, _SUPPORT_FILE]
    ]
    _keep_referenced(libraries, f"{model} {SUPPORT}.Marks derivative link opaque")
    pieces = [piece for library in libraries for piece in _kept_text(library)]
    origins = [(file, line + i) for file, line, piece in pieces for i in range(piece.count("\n") + 1)]
    return CollectedClasses("".join(f"{piece}\n" for _, _, piece in pieces), origins)


def _keep_referenced(libraries: list[_PackageMember], first_code: str) -> None:
    mentioned: set[str] = set()
    steps: set[tuple[str, str]] = set()  # ("Units", "SI") of Modelica.Units.SI
    handed_on: set[str] = set()  # names that end a reference: such a package may be imported, extended or renamed
    packages: list[_PackageMember] = []
    waiting = [libraries[0]]

    def note(code: str, place: _PackageMember | None) -> None:
        for name in set(re.findall(modelica_text.NAME, _HEADER.sub("", code))):
            parts = name.split(".")
            mentioned.update(parts)
            steps.update(itertools.pairwise(parts))
            handed_on.add(parts[-1])
            scope = place
            while scope and parts[0] not in scope.members:
                scope = scope.package
            waiting.extend([scope.members[parts[0]]] if scope else [])
            waiting.extend(library for library in libraries if library.name == parts[0])

    note(first_code, None)
    while waiting:
        while waiting:
            if not (part := waiting.pop()).file:
                note(part.keep(), part)
                packages += [part] if part.members else []
        waiting += [
            member
            for package in packages
            for name, member in package.members.items()
            if not member.file and ((package.name, name) in steps or (package.name in handed_on and name in mentioned))
        ]


def _read(path: Path) -> _SourceFile:
    content = modelica_text.read(path)
    code = modelica_text.code_of(content)
    # Of all annotations only Evaluate bears on the FMU, and the others would draw in more classes.
    edits = []
    for start, end in modelica_text.annotations(code):
        evaluated = re.search(r"\bEvaluate\s*=\s*true\b", code[start:end])
        edits.append((start, end, ("Evaluate=true" if evaluated else "") + "\n" * code.count("\n", start, end)))
    code = modelica_text.edited(code, edits)
    return _SourceFile(modelica_text.edited(content, edits), code, modelica_text.classes(code))


def _kept_text(part: _PackageMember) -> Iterator[tuple[Path, int, str]]:
    """Pieces of text, each with its file and first line."""
    if not part.file:
        return
    content = part.file.content
    for piece in [(part.start, part.end)] if part.stand_in else part.pieces():
        if isinstance(piece, _PackageMember):
            yield from _kept_text(piece)
        elif (kept := part.stand_in or content[piece[0] : piece[1]]).strip():
            yield part.path, content.count("\n", 0, piece[0]) + 1, kept
