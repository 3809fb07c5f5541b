"""Finds the helper modules of a user's controller, without running any of its code."""

import ast
import contextlib
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES, PathFinder
from pathlib import Path

from harness.core.errors import InputError

_PACKAGE = Path(__file__).parents[2]
_IMPORTING_CALLS = {"import_module", "__import__", "spec_from_file_location", "run_path", "run_module"}
_ANY = "*"
"""Stands for the name of a module that is only computed when the controller runs."""


@dataclass(frozen=True)
class HelperModule:
    path: Path
    source: bytes | None
    """It is None for a package without `__init__.py`, whose `path` is its folder."""


@cache
def is_installed(location: Path) -> bool:
    """Whether a top-level module or package is part of Python, of a library or of this program."""
    return (
        location.is_relative_to(_PACKAGE)
        or location.is_relative_to(sysconfig.get_path("stdlib"))
        or not {"site-packages", "dist-packages"}.isdisjoint(location.parts)
        or any(location.parent.glob("*.dist-info"))
    )


class HelperSearch:
    """Collects the modules that some code imports from a folder, and those that they import in turn."""

    def __init__(self) -> None:
        self.modules: dict[str, HelperModule] = {}
        """The modules found, by the name under which each is imported. A package is copied whole."""
        self.hidden: list[Path] = []
        """Files that are never imported, because a module of the standard library has their name."""

    def follow(self, file: Path, source: bytes, folder: Path) -> None:
        """Adds what this source imports from the folder, at its top or inside a function."""
        names = set(_imported_names(source))
        if _ANY in names:
            names |= {path.stem for path in folder.glob("*.py")}
            names |= {path.parent.name for path in folder.glob("*/__init__.py")}
        # If a file imports its own name, it means the library of that name.
        self.add((name for name in names if folder / f"{name}.py" != file), folder)

    def add(self, names: Iterable[str], folder: Path) -> None:
        for name in sorted(names):
            if name in self.modules or name == _PACKAGE.name or not name.isidentifier():
                continue
            location = _locate(name, folder)
            if location is None:
                continue
            if name in sys.stdlib_module_names:
                self.hidden.append(location)
                continue
            self.add_at(name, location)

    def add_at(self, name: str, location: Path) -> None:
        """Adds this file or package under this name."""
        found = {} if name in self.modules else _read(name, location)
        self.modules |= found
        for module in found.values():
            self.follow(module.path, module.source or b"", location.parent)


def _locate(name: str, folder: Path) -> Path | None:
    """The file or folder that Python would import. Compiled code cannot be imported from a copy, so it is left out."""
    package = folder / name
    file = folder / f"{name}.py"
    if not (package / "__init__.py").is_file():
        if file.is_file():
            return file
        if not package.is_dir() or name in sys.stdlib_module_names or _is_library(name):
            return None
    return None if any(next(package.rglob(f"*{suffix}"), None) for suffix in EXTENSION_SUFFIXES) else package


def _is_library(name: str) -> bool:
    spec = PathFinder.find_spec(name)
    return spec is not None and spec.origin is not None


def _read(name: str, location: Path) -> dict[str, HelperModule]:
    try:
        if location.is_file():
            return {name: HelperModule(location, location.read_bytes())}
        inner: dict[str, HelperModule] = {}
        for path in sorted(location.iterdir(), key=lambda path: ((path / "__init__.py").is_file(), path)):
            is_module = path.is_file() and path.suffix == ".py" and path.stem != "__init__"
            is_loop = location.resolve().is_relative_to(path.resolve())
            if is_module or (path.is_dir() and "." not in path.name and not is_loop):
                inner |= _read(f"{name}.{path.stem}", path)
        if (initialiser := location / "__init__.py").is_file():
            return {name: HelperModule(initialiser, initialiser.read_bytes())} | inner
    except OSError as error:
        raise InputError(
            f"{error.filename}: cannot read this helper of a controller ({error.strerror}). Check its permissions."
        ) from None
    return {name: HelperModule(location, None)} | inner if inner else {}


def _imported_names(source: bytes) -> Iterator[str]:
    """The top-level modules that a source imports. A syntax error is left for the import itself to report."""
    with contextlib.suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Import(names=names):
                    yield from (alias.name.partition(".")[0] for alias in names)
                case ast.ImportFrom(module=str(module), level=0):
                    yield module.partition(".")[0]
                case ast.Call(func=ast.Name(id=called) | ast.Attribute(attr=called)) if called in _IMPORTING_CALLS:
                    first = node.args[0] if node.args and called in ("import_module", "__import__") else None
                    yield str(first.value).partition(".")[0] if isinstance(first, ast.Constant) else _ANY
