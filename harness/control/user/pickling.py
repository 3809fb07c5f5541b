"""Copies a controller that was passed as a Python object, and finds the user's modules that the copy will need."""

import dis
import hashlib
import io
import pickle
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from harness.control.user.helper_modules import HelperSearch, is_installed


def dumps(controller: Any, search: HelperSearch) -> bytes:
    """Pickles it. A pickle only names the modules that it needs, so their sources are added to `search`."""
    file = io.BytesIO()
    _SearchingPickler(file, search).dump(controller)
    return file.getvalue()


def digest(controller: Any) -> str:
    """A hash of the object's state and code. Unlike its pickle, it is usually the same in another process."""
    file = io.BytesIO()
    try:
        _RepeatablePickler(file).dump(controller)
    except pickle.PicklingError:  # what it rewrites is not memoised, so a cycle through it has no end
        file.write(cloudpickle.dumps(controller))
    return hashlib.sha256(file.getvalue()).hexdigest()


class _SearchingPickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, search: HelperSearch) -> None:
        super().__init__(file)
        self._search = search

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if isinstance(value, ModuleType):
            self._add_module(vars(value))
        elif isinstance(value, type | FunctionType) and reduced is NotImplemented:  # it is pickled by name
            self._add_module(getattr(sys.modules.get(value.__module__), "__dict__", {}))
        elif isinstance(value, FunctionType):
            # A notebook has no file, and imports from the working folder.
            folder = _import_root(value.__globals__) if "__file__" in value.__globals__ else Path.cwd()
            if folder:
                self._search.add(_imported_names(value.__code__, value.__globals__), folder)
        return reduced

    def _add_module(self, namespace: Mapping[str, Any]) -> None:
        if not (folder := _import_root(namespace)):
            return
        name = namespace["__name__"]
        file = Path(namespace.get("__file__") or "").absolute()
        if file.parent == folder and file.suffix == ".py" and name != "__main__":
            self._search.add_at(name, file)  # it may have been loaded under another name than its file's
        else:
            self._search.add([name.partition(".")[0]], folder)


def _import_root(namespace: Mapping[str, Any]) -> Path | None:
    """The folder from which a module of the user's, or its outermost package, was imported. None for a library."""
    file = namespace.get("__file__") or next((f"{each}/__init__.py" for each in namespace.get("__path__", ())), None)
    if not file:
        return None
    top = Path(file).absolute()
    for _ in range(namespace.get("__name__", "").count(".") + (top.stem == "__init__")):
        top = top.parent
    return None if is_installed(top) else top.parent


def _imported_names(code: CodeType, namespace: Mapping[str, Any]) -> Iterator[str]:
    """The top-level modules that a function imports when it is called."""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            yield instruction.argval.partition(".")[0]
            yield (namespace.get("__package__") or "").partition(".")[0]  # for a relative import
        elif isinstance(instruction.argval, CodeType):
            yield from _imported_names(instruction.argval, namespace)


class _RepeatablePickler(cloudpickle.Pickler):
    """Leaves out what differs between equal objects: file names, the order of sets, and the random id of a class."""

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple) and len(reduced) > 2:
            return tuple, ((value.__name__, value.__bases__),), *reduced[2:]
        return reduced

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names
        if type(value) in (set, frozenset):
            return sorted(map(repr, value))
        if type(value) is dict and "__file__" in value:
            return [item for item in value.items() if item[0] not in ("__file__", "__path__")]
        return None
