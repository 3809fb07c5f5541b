"""Paths in the form that a results folder stores, which stays valid when the project is moved or shared."""

import copy
import os
import re
import site
import sysconfig
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from harness.scenario import frames
from harness.scenario.controllers import file_and_class
from harness.system import files

Place = tuple[str | int, ...]
"""The keys and indices that lead to a value in nested tables and lists."""


def _anchors() -> dict[str, Path]:
    """The folders that every installation has but keeps in a different place, by the prefix that stands for each."""
    bundled = {f"bundled:{name}": files.bundled(name) for name in ("scenarios", "modelica")}
    return bundled | {"cache:": files.cache_root(), "~": Path(os.path.expanduser("~"))}  # noqa: PTH111 (never raises)


class PortablePaths:
    """Converts paths for one results folder. docs/results.md lists the forms."""

    def __init__(self, results: Path) -> None:
        self._results = results.resolve()
        # An anchor that holds the results folder moves with it, so plain relative paths serve better there.
        self._anchors = {name: at for name, at in _anchors().items() if not self._results.is_relative_to(at.resolve())}
        self._stored: dict[str, str] = {}

    def store(self, path: str | Path) -> str:
        """The portable form of an absolute path."""
        if frames.is_saved_frame(path):
            return frames.place_in_results(path)
        if (text := str(path)) not in self._stored:
            self._stored[text] = self._relative(Path(path)) + "/" * text.endswith("/")
        return self._stored[text]

    def _relative(self, path: Path) -> str:
        # Only the part shared with the results folder is resolved: a link inside the project moves with the project.
        for folder in (path, *path.parents):
            real = Path(os.path.realpath(folder))
            rest = path.relative_to(folder)
            for name, anchor in self._anchors.items():
                if real == anchor.resolve():
                    return name + "/".join(rest.parts) if name.endswith(":") else str(name / rest)
            if self._results.is_relative_to(real):
                break
        relative = str(os.path.relpath(real, self._results) / rest)
        return f"./{relative}" if relative.startswith(tuple(_anchors())) else relative

    def restore(self, stored: str) -> str:
        """The absolute path on this machine."""
        folder = self._results
        rest = stored
        for name, anchor in _anchors().items():
            if stored.startswith(name):
                folder = anchor
                rest = stored.removeprefix(name).lstrip("/")
        parts = list(Path(rest).parts)
        while parts[:1] == [".."]:
            folder = folder.parent
            parts = parts[1:]
        return str(folder.joinpath(*parts)) + "/" * stored.endswith("/")

    def text_filter(self, paths: Iterable[str | Path]) -> "FolderFilter":
        """A filter that makes the paths in messages and logs portable, if they lie in or above the given ones."""
        known = [*map(Path, paths), self._results, *self._anchors.values()]
        with suppress(OSError):
            known.append(Path.cwd())
        folders = {each for path in known for form in (path, path.resolve()) for each in (form, *form.parents)}
        names = {str(folder): self.store(folder) for folder in folders if folder != folder.parent}
        with suppress(OSError):
            names.setdefault(tempfile.gettempdir(), "temporary:")
        return FolderFilter(names | python_folders())


def python_folders() -> dict[str, str]:
    """Where the files that a traceback names are installed, and how each folder is written instead."""
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return dict.fromkeys(folders, "python:") | {str(Path(files.__file__).parents[1]): "python:harness"}


class FolderFilter:
    """Rewrites the paths in a text, each by the longest of the given folders that it begins with.

    What follows a name that is empty or ends in a colon is joined to it without a slash.
    """

    def __init__(self, names: Mapping[str, str]) -> None:
        self._names = names
        folders = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
        self._pattern = re.compile(rf"(?:(?<=file://)|(?<![\w./~-]))({folders})(/|(?![\w-]|\.\w))")

    def __call__(self, text: str) -> str:
        return self._pattern.sub(self._replacement, text)

    def _replacement(self, match: re.Match[str]) -> str:
        name = self._names[match[1]]
        return name if match[2] and name[-1:] in ("", ":") else (name or ".") + match[2]


def leaves(value: Any, place: Place = ()) -> Iterator[tuple[Place, Any]]:
    """Every value in nested tables and lists, with its place."""
    if isinstance(value, dict | list | tuple):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(inner, (*place, key))
    else:
        yield place, value


def absolute_paths(document: Any, declared: Iterable[Path] = ()) -> dict[Place, str]:
    """The absolute paths among a scenario's values.

    Overrides, sweeps and a controller's options do not declare which texts are paths, so the disk has to tell.
    """
    known = set(map(str, declared))

    def is_path(text: str) -> bool:
        folder = os.path.dirname(text.rstrip("/"))  # noqa: PTH120 (unlike Path's, these never raise)
        exists = os.path.exists(text) or (folder != "/" and os.path.isdir(folder))  # noqa: PTH110, PTH112
        return text in known or bool(file_and_class(text)) or (exists and bool(text.strip("/")))

    texts = ((place, value) for place, value in leaves(document) if isinstance(value, str))
    return {place: text for place, text in texts if text.startswith("/") and is_path(text)}


def replaced(document: Any, values: Mapping[Place, Any]) -> Any:
    """A copy with new values at these places."""
    document = copy.deepcopy(document)
    for (*outer, last), value in values.items():
        table = document
        for key in outer:
            table = table[key]
        table[last] = value
    return document


def recorded_scenario(record: Mapping[str, Any], results: Path) -> tuple[dict[str, Any], Path]:
    """The scenario in a `run.json`, with paths for this machine, and the folder that its relative paths start from."""
    scenario = dict(record["scenario"])
    if "paths" not in record:  # release 0.1.0 wrote absolute paths
        return scenario, Path(record["scenario_folder"])
    portable = PortablePaths(results)
    values = dict(leaves(scenario))
    restored = {place: portable.restore(values[place]) for place in map(tuple, record["paths"]["in_scenario"])}
    return replaced(scenario, restored), Path(portable.restore(record["paths"]["scenario_folder"]))
