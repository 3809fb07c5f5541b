"""Finds the libraries that a model uses."""

import os
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from harness.core.errors import InputError
from harness.export import library_versions, modelica_text
from harness.export.job import BuildJob
from harness.export.library_versions import Release, Requirement
from harness.system import files

LARGE_PACKAGE = 200  # files
_STANDARD = ("Modelica", "ModelicaServices", "Complex")
_MAX_PASSES = 5


def user_folder() -> Path:
    """Where OpenModelica's package manager, and so `harness install`, keeps the user's libraries."""
    return Path("~/.openmodelica/libraries").expanduser()


def _install_command(name: str, version: str | None) -> str:
    """The command leaves out a version's label, such as "Beta 1", which the package index spells in its own way."""
    numbers = ".".join(map(str, library_versions.numbers(version or "")))
    return f"`harness install {name}@{numbers}`" if numbers else f"`harness install {name}`"


def how_to_get(name: str, version: str | None = None) -> str:
    return (
        f"Run {_install_command(name, version)}, or download it and name the folder that holds it in the building's "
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


def _named_folders(named: Iterable[Path]) -> list[Path]:
    """The folders to search for a building's `libraries`, each of which may also be a library's own folder or file."""
    folders = []
    for path in named:
        if not path.exists():
            raise InputError(f"{path}: this library folder does not exist. Check the building's `libraries`.")
        path = path.resolve()
        path = path.parent if path.name == "package.mo" else path
        folders += [path, path.parent] if _is_library(path) else [path]
    return folders


def _usual_folders(beside: Path) -> list[Path]:
    """The folders to search after those, in order."""
    folders = [beside]
    for variable in ("MODELICAPATH", "OPENMODELICALIBRARY"):
        folders += [Path(entry).absolute() for entry in os.environ.get(variable, "").split(os.pathsep) if entry]
    folders.append(user_folder())
    if home := os.environ.get("OPENMODELICAHOME"):
        folders.append(Path(home) / "lib" / "omlibrary")
    return [*folders, Path("/usr/lib/omlibrary"), files.bundled("modelica")]


def _is_library(path: Path) -> bool:
    return modelica_text.is_package(path) or path.suffix == ".mo"


def _offered(folders: list[Path], root: Path) -> dict[str, list[Path]]:
    """The copies of each library in these folders, in order."""
    offered: dict[str, list[Path]] = {}
    for folder in folders:
        for path in [folder] if _is_library(folder) else modelica_text.children(folder):
            if path != root:
                offered.setdefault(modelica_text.library_name(path), []).append(path)
    return offered


def find_used(root: Path, model_file: Path, named: Iterable[Path]) -> tuple[tuple[Path, ...], tuple[str, ...]]:
    """The libraries that `root` uses, directly or indirectly, and a warning for each whose version does not suit.

    Each library comes before those that use it. One that is among the `named` paths is never taken from elsewhere.
    """
    preferred = _offered(_named_folders(named), root)
    offered = _offered(_usual_folders(root.parent), root) | preferred
    classes = modelica_text.classes(modelica_text.read_code(modelica_text.main_file(root)))
    own_names = {found.name for found in classes if "." not in found.name}

    @cache
    def needs(user: Path) -> dict[str, str | None]:
        """The names that may be libraries, each with the version that is asked for."""
        versions = modelica_text.uses(modelica_text.read(modelica_text.main_file(user)))
        # A large library says what it uses, and reading all of it would slow every start.
        trusted = versions and user.is_dir() and (user != root or len(modelica_text.files_of(user)) > LARGE_PACKAGE)
        names = set(versions) if trusted else _foreign_names(user)
        if user == root:
            versions = modelica_text.uses(modelica_text.read(model_file)) | versions
        elif modelica_text.library_name(user) in _STANDARD:  # its parts serve any version that asks for them
            versions.pop("Modelica", None)
        return {name: versions.get(name) for name in sorted(names - own_names)}

    @cache
    def choose(name: str, wanted: tuple[str, ...]) -> Path:
        return library_versions.best(offered[name], wanted)

    def visit(user: Path, seen: set[str], known: Sequence[Requirement]) -> Iterator[tuple[str, Path]]:
        for name in needs(user):
            if name in offered and name not in seen:
                seen.add(name)
                library = choose(name, tuple(each.version for each in known if each.library == name))
                yield from visit(library, seen, known)
                yield name, library

    def requirements_of(users: Iterable[Path]) -> list[Requirement]:
        return [Requirement(user, name, version) for user in users for name, version in needs(user).items() if version]

    for name, version in needs(root).items():
        if name not in offered and (version is not None or name == "Modelica"):
            advice = how_to_get(name, version)
            raise InputError(f"{modelica_text.main_file(root)}: uses the library {name}, which was not found. {advice}")

    # What a library asks for is known only once its own version is chosen, and may change another choice.
    requirements = requirements_of([root])
    for _ in range(_MAX_PASSES):
        known = requirements
        chosen = dict(visit(root, set(), known))
        requirements = requirements_of([root, *reversed(chosen.values())])
        if requirements == known:
            break

    warnings: list[str] = []
    for name, library in chosen.items():
        asked = [each for each in requirements if each.library == name]
        warnings += _version_warnings(library, asked, is_named=name in preferred)
    return tuple(chosen.values()), tuple(warnings)


def _version_warnings(library: Path, requirements: list[Requirement], is_named: bool) -> Iterator[str]:
    """A warning for each user of the library that was written for a version with other classes or results."""
    if not requirements or library.parent == files.bundled("modelica"):  # the bundled one keeps its released classes
        return

    release = library_versions.release_of(library)
    served = [each for each in requirements if release.suits(each.version)]
    for user, name, version in (each for each in requirements if each not in served):
        user_name = modelica_text.library_name(user)
        rivals = [each for each in served if not Release(version).suits(each.version)]
        if rivals:
            rival_name = modelica_text.library_name(rivals[0].user)
            advice = (
                f"A build loads only one version, and {rival_name} uses {rivals[0].version}. Take versions of "
                f"{user_name} and {rival_name} that use the same one."
            )
        elif is_named:
            advice = (
                f"Name a folder with {name} {version} in the building's `libraries`, or take this one out of them and "
                f"run {_install_command(name, version)}."
            )
        else:
            advice = how_to_get(name, version)
        yield (
            f"{user_name} uses {name} {version}, but the build takes {name} {release.version} from {library}, so its "
            f"classes and results may differ. {advice} If {user_name} is right for {release.version}, write that "
            "version in its `uses` annotation."
        )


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
