"""Just enough reading of Modelica text to find its classes and the names that it uses, without a compiler."""

import re
from dataclasses import dataclass
from pathlib import Path

from harness.errors import InputError

IDENTIFIER = r"[A-Za-z_][A-Za-z0-9_]*"
NAME = rf"{IDENTIFIER}(?:\.{IDENTIFIER})*"
_NOT_CODE = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|//[^\n]*|/\*.*?\*/|\'(?:\\.|[^\'\\\n])*\'', re.DOTALL)
_CLASS_OR_END = re.compile(
    rf"(?P<partial>\bpartial\s+)?(?:(?:expandable|operator|pure|impure)\s+)*"
    rf"\b(?P<kind>model|block|class|package|record|connector|function|type|operator)\s+(?:extends\s+)?"
    rf"(?P<name>{IDENTIFIER})(?P<short>\s*=)?|\bend\s+(?P<ended>{IDENTIFIER})\s*;"
)


@dataclass(frozen=True)
class Class:
    name: str  # dotted, from the top of its file
    kind: str
    partial: bool


def read(path: Path) -> str:
    """Modelica is UTF-8, but older tools wrote Latin-1, and some editors write UTF-16."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("latin-1")


def code_of(content: str) -> str:
    """The text without its comments and strings, each line where it was."""
    return _NOT_CODE.sub(lambda match: " " + "\n" * match[0].count("\n"), content)


def without_annotations(code: str) -> str:
    kept, position, depth = [], 0, 0
    for match in re.finditer(r"\bannotation\s*\(|[()]", code):
        if depth:
            depth += -1 if match[0] == ")" else 1
            if not depth:
                kept.append("\n" * code.count("\n", position, match.end()))
                position = match.end()
        elif len(match[0]) > 1:
            kept.append(code[position : match.start()])
            position, depth = match.start(), 1
    return "".join([*kept, code[position:]])


def identifiers(code: str) -> list[str]:
    return re.findall(IDENTIFIER, code)


def first_names(code: str) -> set[str]:
    """The identifiers that begin a name: `Modelica` of `Modelica.Units.SI`."""
    return {name.partition(".")[0] for name in re.findall(NAME, code)}


def within(code: str) -> str:
    match = re.match(rf"\s*within\s+({NAME})\s*;", code)
    return match[1] if match else ""


def classes(code: str) -> list[Class]:
    found: list[Class] = []
    enclosing: list[str] = []
    for match in _CLASS_OR_END.finditer(code):
        if match["name"]:
            found.append(Class(".".join([*enclosing, match["name"]]), match["kind"], bool(match["partial"])))
            if not match["short"]:
                enclosing.append(match["name"])
        elif enclosing and match["ended"] == enclosing[-1]:
            enclosing.pop()
    return found


def uses(content: str) -> dict[str, str]:
    """The libraries in a `uses` annotation, with their versions."""
    match = re.search(r"\buses\s*\(((?:\s*\w+\s*\([^()]*\)\s*,?)*)\s*\)", content)
    return dict(re.findall(r'(\w+)\s*\(\s*version\s*=\s*"([^"]*)"', match[1])) if match else {}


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


def files_of(root: Path) -> list[Path]:
    """Every Modelica file of a package folder, or the file itself."""
    if not root.is_dir():
        return [root]
    return [root / "package.mo", *(file for child in children(root) for file in files_of(child))]


def library_name(root: Path) -> str:
    """`Modelica` for `Modelica 4.0.0/` or `Modelica.mo`. A folder may also be named otherwise than its package."""
    if root.is_dir() and (declared := _CLASS_OR_END.search(code_of(read(root / "package.mo")[:20_000]))):
        return declared["name"] or root.name
    return root.name.removesuffix(".mo").partition(" ")[0]
