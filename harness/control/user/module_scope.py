"""Gives each user's controller its own modules, although Python keeps one table of modules for a whole process."""

import contextlib
import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

from harness.control.user.helper_modules import HelperModule, is_installed
from harness.system import files


@dataclass
class DiskImports:
    """The user's modules that controllers imported from the disk, such as after adding a folder to `sys.path`."""

    hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file."""
    compiled: bool = False
    """Compiled code cannot be unloaded, so a process that has imported some must not run another controller."""


_disk_imports = DiskImports()


def take_disk_imports() -> DiskImports:
    """The modules that controllers in this process have imported from the disk since the last call."""
    global _disk_imports
    taken = _disk_imports
    _disk_imports = DiskImports()
    return taken


class ModuleScope:
    """Inside `with`, imports find this controller's modules. Outside, `sys.modules` and `sys.path` have none of them.

    Libraries are imported once and shared. Entering again brings back the modules as the controller left them.
    """

    def __init__(self, helpers: Mapping[str, HelperModule], folder: Path | None = None) -> None:
        self._helpers = helpers
        self._path = [*sys.path, *([str(folder)] if folder else [])]
        self._own: dict[str, ModuleType] = {}
        self._shared: set[str] = set()
        self._displaced: list[str] = []

    def register(self, module: ModuleType) -> None:
        """Makes a module importable in this scope, from when it is next entered."""
        self._own[module.__name__] = module

    def __enter__(self) -> None:
        # This runs at every step, so the table of modules is only searched when its size has changed.
        if len(sys.modules) != len(self._shared):
            self._shared = set(sys.modules)
            self._displaced = [name for name in self._shared if name.partition(".")[0] in self._helpers]
        self._outer_modules = {name: sys.modules.pop(name) for name in self._displaced if name in sys.modules}
        self._outer_path = sys.path
        sys.path = self._path
        sys.modules.update(self._own)
        sys.meta_path.insert(0, self)
        self._size = len(sys.modules)

    def __exit__(self, *_exception: object) -> None:
        if len(sys.modules) != self._size:
            self._claim_new_modules()
        self._own = {name: sys.modules.pop(name) for name in self._own if name in sys.modules}
        sys.modules.update(self._outer_modules)
        sys.meta_path.remove(self)
        self._path = sys.path
        sys.path = self._outer_path

    def _claim_new_modules(self) -> None:
        packages: dict[str, dict[str, ModuleType]] = {}
        for name in sys.modules.keys() - self._shared.difference(self._displaced) - self._own.keys():
            packages.setdefault(name.partition(".")[0], {})[name] = sys.modules[name]
        for top, modules in packages.items():
            if top in self._helpers or top in self._own or _is_users(sys.modules.get(top)):
                read = (
                    each for each in modules.values() if not isinstance(_attribute(each, "__loader__"), _CopyLoader)
                )
                paths = [_attribute(module, "__file__") for module in read]
                for path in filter(None, paths):
                    with contextlib.suppress(OSError):
                        _disk_imports.hashes[str(Path(path).absolute())] = files.sha256(Path(path))
                if any(str(path).endswith(tuple(EXTENSION_SUFFIXES)) for path in paths):
                    _disk_imports.compiled = True
                else:
                    self._own |= modules
        # A library that extends the path does so only once, and needs it for later controllers too.
        self._outer_path += [each for each in sys.path if each not in self._outer_path and is_installed(Path(each))]

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        """The hook of `sys.meta_path`."""
        helper = self._helpers.get(name)
        if helper is None or self._is_overridden(name, helper, path):
            return None
        if helper.source is None:
            spec = ModuleSpec(name, None, is_package=True)
            spec.submodule_search_locations = [str(helper.path)]
            return spec
        return spec_from_file_location(name, helper.path, loader=_CopyLoader(name, str(helper.path), helper.source))

    def _is_overridden(self, name: str, helper: HelperModule, package_path: Sequence[str] | None) -> bool:
        """Whether the controller has put a folder with another module of this name at the front of `sys.path`."""
        if package_path is not None:
            return not any(helper.path.is_relative_to(folder) for folder in package_path)
        front = sys.path[: sys.path.index(self._outer_path[0])] if self._outer_path[0] in sys.path else []
        spec = PathFinder.find_spec(name, front)
        return bool(spec and spec.origin and Path(spec.origin).resolve() != helper.path.resolve())


class _CopyLoader(SourceFileLoader):
    """Runs the source as it was when the study began. `__file__` is the original's, so files beside it are found."""

    def __init__(self, name: str, path: str, source: bytes) -> None:
        super().__init__(name, path)
        self._source = source

    def get_data(self, path: str) -> bytes:
        return self._source if path == self.path else super().get_data(path)

    def path_stats(self, path: str) -> Mapping[str, Any]:
        raise OSError  # turns off the bytecode cache, which misses an edit that keeps the file's size and second


def _attribute(module: object, name: str) -> Any:
    """Unlike `getattr`, this does not make a lazy module load."""
    try:
        return object.__getattribute__(module, "__dict__").get(name)
    except AttributeError:
        return None


def _is_users(module: object) -> bool:
    """Whether a top-level module or package comes from the user's own files."""
    locations = list(_attribute(module, "__path__") or ()) or [_attribute(module, "__file__")]
    return all(isinstance(each, str) and not is_installed(Path(each).absolute()) for each in locations)
