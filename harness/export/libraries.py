"""Finds the libraries that a model uses."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path

from harness import files
from harness.errors import InputError
from harness.export import modelica_text
from harness.export.job import BuildJob

LARGE_PACKAGE = 200  # files
_STANDARD = ("Modelica", "ModelicaServices", "Complex")


def user_folder() -> Path:
    """Where OpenModelica's package manager, and so `harness install`, keeps the user's libraries."""
    return Path("~/.openmodelica/libraries").expanduser()


def how_to_get(name: str, version: str | None = None) -> str:
    request = f"{name}@{version}" if version and _numbers(version) else name
    return (
        f"Run `harness install {request}`, or download it and name the folder that holds it in the building's "
        "`libraries` or in MODELICAPATH."
    )


def uses_fluids(job: BuildJob) -> bool:
    """Whether the model, or a library of its own that it uses, builds on the standard library's fluids or media."""
    roots = [root for root in (job.root, *job.libraries) if modelica_text.library_name(root) not in _STANDARD]
    codes = (modelica_text.read_code(file) for root in roots for file in modelica_text.files_of(root))
    return any(re.search(r"\bModelica\s*\.\s*(Fluid|Media)\b", code) for code in codes)


def advice_on(unknown: str, job: BuildJob) -> str | None:
    """What to do about a class that was not found, if the cause may be a library."""
    first, dot, _ = unknown.partition(".")
    found = {modelica_text.library_name(root): root for root in (job.root, *job.libraries)}
    if first == "Modelica" and first in found:
        return (
            f"Check its spelling, and that the standard library in {found[first]} is the version that the model was "
            "written for: Modelica.SIunits of version 3 is Modelica.Units.SI in version 4. "
            "`harness install Modelica@3.2.3` adds version 3, which the model's `uses` annotation can then choose."
        )
    mains = [modelica_text.main_file(root) for root in found.values()]
    version = next(filter(None, (modelica_text.uses(modelica_text.read(main)).get(first) for main in mains)), None)
    return f"If {first} is a library: {how_to_get(first, version)}" if dot and first not in found else None


def search_path(extra: Iterable[Path], beside: Path) -> list[Path]:
    """The folders to search for libraries, in order. An `extra` path may also be a library's own folder or file."""
    folders = []
    for path in extra:
        if not path.exists():
            raise InputError(f"{path}: this library folder does not exist. Check the building's `libraries`.")
        path = path.resolve()
        path = path.parent if path.name == "package.mo" else path
        folders += [path, path.parent] if _is_library(path) else [path]
    folders.append(beside)
    for variable in ("MODELICAPATH", "OPENMODELICALIBRARY"):
        folders += [Path(entry).absolute() for entry in os.environ.get(variable, "").split(os.pathsep) if entry]
    folders.append(user_folder())
    if home := os.environ.get("OPENMODELICAHOME"):
        folders.append(Path(home) / "lib" / "omlibrary")
    return [*folders, Path("/usr/lib/omlibrary"), files.bundled("modelica")]


def _is_library(path: Path) -> bool:
    return modelica_text.is_package(path) or path.suffix == ".mo"


def find_used(root: Path, folders: list[Path]) -> tuple[Path, ...]:
    """The libraries that `root` uses, directly or indirectly. Each comes before the libraries that use it."""
    offered: dict[str, list[Path]] = {}
    for folder in folders:
        for path in [folder] if _is_library(folder) else modelica_text.children(folder):
            if path != root:
                offered.setdefault(modelica_text.library_name(path), []).append(path)
    seen: set[str] = set()

    def visit(user: Path) -> Iterator[Path]:
        main = modelica_text.main_file(user)
        versions = modelica_text.uses(modelica_text.read(main))
        # A large library says what it uses, and reading all of it would slow every start.
        trusted = versions and user.is_dir() and (user != root or len(modelica_text.files_of(user)) > LARGE_PACKAGE)
        names = set(versions) if trusted else _foreign_names(user)
        if user == root:
            classes = modelica_text.classes(modelica_text.read_code(main))
            seen.update(found.name for found in classes if "." not in found.name)
        for name in sorted(names):
            if name in seen:
                continue
            if name in offered:
                seen.add(name)
                library = _best(offered[name], versions.get(name))
                yield from visit(library)
                yield library
            elif user == root and (name in versions or name == "Modelica"):
                advice = how_to_get(name, versions.get(name))
                raise InputError(f"{main}: uses the library {name}, which was not found. {advice}")

    return tuple(visit(root))


def _foreign_names(root: Path) -> set[str]:
    """Names that a file or package uses and does not define."""
    used: set[str] = set()
    defined: set[str] = set()
    for file in modelica_text.files_of(root):
        code = modelica_text.without_annotations(modelica_text.read_code(file))
        used |= modelica_text.first_names(code)
        defined |= {found.name.rpartition(".")[2] for found in modelica_text.classes(code)}
    # A package may have a part called Buildings and use the library of that name too; then its `uses` says so.
    declared = modelica_text.uses(modelica_text.read(modelica_text.main_file(root)))
    return used - (defined - set(declared))


def _version(path: Path) -> tuple[int, ...]:
    label = path.name.removesuffix(".mo").partition(" ")[2]
    if not label and path.is_dir():
        own = re.sub(r"\buses\s*\((?:\s*\w+\s*\([^()]*\)\s*,?)*\s*\)", "", modelica_text.read(path / "package.mo"))
        label = next(iter(re.findall(r'\bversion\s*=\s*"([^"]*)"', own)), "")
    return _numbers(label)


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", re.split(r"[^\d.]", version)[0])))


def _best(candidates: list[Path], wanted: str | None) -> Path:
    """Chooses among the versions of a library in the first folder that has it.

    The wanted version comes first, then the newest with the same major version, then the newest of all.
    """
    nearest = [path for path in candidates if path.parent == candidates[0].parent]
    if len(nearest) == 1:
        return nearest[0]
    target = _numbers(wanted or "")
    versions = {path: _version(path) for path in nearest}
    return max(
        nearest, key=lambda p: (bool(target) and versions[p] == target, versions[p][:1] == target[:1], versions[p])
    )
