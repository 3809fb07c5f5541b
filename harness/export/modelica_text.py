"""Just enough reading of Modelica text to find its classes and the names that it uses, without a compiler."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from harness.core.errors import InputError

IDENTIFIER = r"[A-Za-z_][A-Za-z0-9_]*"
NAME = rf"{IDENTIFIER}(?:\.{IDENTIFIER})*"
ELEMENT_NAME = rf"{IDENTIFIER}(?:\[[0-9, ]+\])?(?:\.{IDENTIFIER}(?:\[[0-9, ]+\])?)*"  # such as zone[2].heater.y
_NOT_CODE = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|//[^\n]*|/\*.*?\*/|\'(?:\\.|[^\'\\\n])*\'', re.DOTALL)
_TOKEN = re.compile(r"[][(){},;=:]")
_BRACKET = re.compile(r"[][(){}]")
_ANNOTATION = re.compile(r"\bannotation\s*\(")
_AFTER_DESCRIPTION = re.compile(r"[^\s+]")
_SECTION = re.compile(r"\b(?:(?:initial\s+)?(?:equation|algorithm)|public|protected|external|annotation)\b")
_SEMICOLON = re.compile(";")
_CLASS_OR_END = re.compile(
    r"\b(?P<prefixes>(?:(?:redeclare|each|final|inner|outer|replaceable|encapsulated|partial|expandable|operator|pure|"
    r"impure)\s+)*)(?P<kind>model|block|class|package|record|connector|function|type|operator)\s+"
    rf"(?:extends\s+|(?!{NAME}\s*\())"  # `function f(a=1)` is an argument
    rf"(?P<name>{IDENTIFIER})(?P<short>\s*=)?|\bend\s+(?P<ended>{IDENTIFIER})\s*;"
)

Edits = Iterator[tuple[int, int, str]]  # the start, end and new text of spans that do not overlap


@dataclass
class ClassSpan:
    name: str  # dotted, from the top of its file
    kind: str
    prefixes: list[str]
    start: int
    body: int  # where its elements begin
    end: int | None = None  # after its semicolon; None if the text never ends it

    @property
    def short_name(self) -> str:
        return self.name.rpartition(".")[2]


def read(path: Path) -> str:
    """Reads a Modelica file. The standard prescribes UTF-8, but older tools wrote Latin-1 and some editors UTF-16."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    try:
        decoded = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        decoded = content.decode("latin-1")
    return decoded.replace("\r\n", "\n").replace("\r", "\n")


def blank(piece: str) -> str:
    """Replaces every character but the line breaks by a space."""
    return "\n".join(" " * len(line) for line in piece.split("\n"))


def code_of(content: str) -> str:
    """Replaces comments and strings by spaces, so that all other characters keep their positions."""
    return _NOT_CODE.sub(lambda match: "_" * len(match[0]) if match[0][0] == "'" else blank(match[0]), content)


def read_code(path: Path) -> str:
    """The text of a file, with its comments and strings blanked."""
    return code_of(read(path))


def closing(code: str, opening: int) -> int:
    """The position of the bracket that closes the one at `opening`, or the end of the text."""
    depth = 0
    for match in _BRACKET.finditer(code, opening):
        depth += 1 if match[0] in "([{" else -1
        if not depth:
            return match.start()
    return len(code)


def outside_brackets(code: str, start: int, end: int) -> Iterator[re.Match[str]]:
    """The separators and opening brackets in a span, leaving out what the brackets hold."""
    while match := _TOKEN.search(code, start, end):
        yield match
        start = closing(code, match.start()) + 1 if match[0] in "([{" else match.end()


def items(code: str, start: int, end: int, separator: str = ",") -> list[tuple[int, int]]:
    """The start and end of each item of a list. Separators inside brackets do not count."""
    cuts = [match.start() for match in outside_brackets(code, start, end) if match[0] == separator]
    return list(zip([start, *(cut + 1 for cut in cuts)], [*cuts, end], strict=True))


def annotations(code: str) -> Iterator[tuple[int, int]]:
    """Where the inside of each annotation starts and ends."""
    end = 0
    while match := _ANNOTATION.search(code, end):
        end = closing(code, match.end() - 1)
        if end < len(code):
            yield match.end(), end


def without_annotations(code: str) -> str:
    return edited(code, [(start, end, blank(code[start:end])) for start, end in annotations(code)])


def edited(content: str, edits: Iterable[tuple[int, int, str]]) -> str:
    """Applies edits, each given as the start, the end and the new text of a span. The spans must not overlap."""
    pieces = []
    position = 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        pieces += [content[position:start], new]
        position = end
    return "".join([*pieces, content[position:]])


def identifiers(code: str) -> list[str]:
    return re.findall(IDENTIFIER, code)


def first_names(code: str) -> set[str]:
    """The identifiers that begin a name: `Modelica` of `Modelica.Units.SI`."""
    return {name.partition(".")[0] for name in re.findall(NAME, code)}


def within(code: str) -> str:
    match = re.match(rf"\s*within\s+({NAME})\s*;", code)
    return match[1] if match else ""


def classes(code: str) -> list[ClassSpan]:
    found: list[ClassSpan] = []
    enclosing: list[ClassSpan] = []
    for match in _CLASS_OR_END.finditer(code):
        if match["name"]:
            name = f"{enclosing[-1].name}.{match['name']}" if enclosing else match["name"]
            first = _AFTER_DESCRIPTION.search(code, match.end())
            body = first.start() if first else len(code)
            found.append(ClassSpan(name, match["kind"], match["prefixes"].split(), match.start(), body))
            if not match["short"]:
                enclosing.append(found[-1])
            elif semicolon := _SEMICOLON.search(code, match.end()):
                found[-1].end = semicolon.end()
        elif enclosing and match["ended"] == enclosing[-1].short_name:
            enclosing.pop().end = match.end()
    return found


def sections(code: str, keyword: str, in_functions: bool) -> Iterator[tuple[ClassSpan, int, int]]:
    """The class, start and end of each section that the keyword opens."""
    defined = classes(code)
    for match in re.finditer(rf"\b{keyword}\b", code):
        owners = [item for item in defined if item.body <= match.start() < (item.end or 0)]
        if owners and (owners[-1].kind == "function") == in_functions:
            last = code.rindex("end", 0, owners[-1].end - len(owners[-1].short_name) - 1 if owners[-1].end else 0)
            # An annotation that follows a statement's own text belongs to that statement.
            ends = (
                found.start()
                for found in _SECTION.finditer(code, match.end(), last)
                if found[0] != "annotation" or code[: found.start()].rstrip().endswith((";", keyword))
            )
            yield owners[-1], match.end(), next(ends, last)


def _arguments(content: str, code: str, start: int, end: int) -> dict[str, str]:
    """The text of each argument in a span, without its comments, by the name that it begins with."""
    found = {}
    for first, last in items(code, start, end):
        if name := re.search(IDENTIFIER, code[first:last]):
            text = content[first + name.end() : last]
            found[name[0]] = _NOT_CODE.sub(lambda match: " " if match[0][0] == "/" else match[0], text)
    return found


def class_annotation(content: str) -> dict[str, str]:
    """The entries of the annotations of a file's outermost class, such as `{"version": '="1.0"'}`."""
    code = code_of(content)
    inner = [each for each in classes(code) if "." in each.name]
    entries: dict[str, str] = {}
    for start, end in annotations(code):
        if not any(each.start < start < (each.end or 0) for each in inner):
            entries |= _arguments(content, code, start, end)
    return entries


def uses(content: str) -> dict[str, str]:
    """The libraries in the `uses` annotations of a file, with their versions. The last annotation counts most."""
    code = code_of(content)
    versions = {}
    for match in re.finditer(r"\buses\s*\(", code):
        for name, text in _arguments(content, code, match.end(), closing(code, match.end() - 1)).items():
            if version := re.search(r'\bversion\s*=\s*"([^"]*)"', text):
                versions[name] = version[1]
    return versions


def is_package(path: Path) -> bool:
    try:
        return (path / "package.mo").is_file()
    except OSError:  # a folder that may not be read
        return False


def children(folder: Path) -> list[Path]:
    """The classes that a folder holds as files and sub-folders."""
    try:
        entries = sorted(folder.iterdir())
    except OSError:
        return []
    visible = (path for path in entries if not path.name.startswith(".") and path.name != "package.mo")
    return [path for path in visible if (path.is_file() if path.suffix == ".mo" else is_package(path))]


def main_file(root: Path) -> Path:
    """The `package.mo` of a package folder, or the file itself."""
    return root / "package.mo" if root.is_dir() else root


def files_of(root: Path) -> list[Path]:
    """Every Modelica file of a package folder, or the file itself."""
    if not root.is_dir():
        return [root]
    return [root / "package.mo", *(file for child in children(root) for file in files_of(child))]


def library_name(root: Path) -> str:
    """The name of a library, such as `Modelica` for `Modelica 4.0.0/`. In a folder, `package.mo` decides the name."""
    if root.is_dir() and (declared := _CLASS_OR_END.search(code_of(read(root / "package.mo")[:20_000]))):
        return declared["name"] or root.name
    return root.name.removesuffix(".mo").partition(" ")[0]
