"""Turns the file and model that the user named into a build job, by finding the enclosing package and the libraries."""

import re
from dataclasses import dataclass
from pathlib import Path

from harness.core.errors import InputError, suggest
from harness.export import libraries, modelica_text
from harness.export.job import BuildJob, EditedClass
from harness.system.files import bundled

OFFICE = "Harness.Buildings.Office"


@dataclass(frozen=True)
class ModelicaSource:
    file: Path  # a .mo file, on its own or inside a package, or a package's folder
    model: str | None = None  # None if the file leaves no doubt about which model is meant
    structure: tuple[tuple[str, int | bool], ...] = ()  # sizes and Booleans, which need a build of their own
    libraries: tuple[Path, ...] = ()  # searched before MODELICAPATH and OpenModelica's own folder
    tolerance: float | None = None  # see BuildJob
    outer_model: str | None = None  # see BuildJob
    edited_classes: tuple[EditedClass, ...] = ()  # see BuildJob


def resolve(source: ModelicaSource) -> BuildJob:
    file = Path(source.file).resolve()
    if file.is_dir():
        if not modelica_text.is_package(file):
            raise InputError(f"{file}: this folder has no package.mo. Name a .mo file or the folder of a package.")
        file = file / "package.mo"
    elif file.suffix != ".mo":
        raise InputError(f"{file}: is not a Modelica file. Name a .mo file or the folder of a package.")
    root = _root_of(file)
    model, model_file = _choose_model(file, root, source.model)
    _check_structure(source, file)
    used, warnings = libraries.find_used(root, model_file, [Path(path) for path in source.libraries])
    structure = tuple(sorted(source.structure))
    return BuildJob(
        model_file, root, model, structure, used, source.tolerance, source.outer_model, warnings, source.edited_classes
    )


def _root_of(file: Path) -> Path:
    root = file.parent if file.name == "package.mo" else file
    enclosing = modelica_text.within(modelica_text.read_code(file))
    for _ in filter(None, enclosing.split(".")):
        root = root.parent
        if not modelica_text.is_package(root):
            raise InputError(
                f"{file}: says it is within {enclosing}, but {root} has no package.mo. "
                "Put the file back into its package, or remove its `within` line."
            )
    return root


def _models(paths: list[Path]) -> dict[str, Path]:
    """The models that could be exported, by their full names, with their files."""
    found = {}
    for file in paths:
        code = modelica_text.read_code(file)
        prefix = f"{enclosing}." if (enclosing := modelica_text.within(code)) else ""
        classes = modelica_text.classes(code)
        packages = {"", *(item.name for item in classes if item.kind == "package")}
        for item in classes:
            is_complete_model = item.kind in ("model", "block", "class") and "partial" not in item.prefixes
            if is_complete_model and item.name.rpartition(".")[0] in packages:
                found[prefix + item.name] = file
    return found


def _choose_model(file: Path, root: Path, wanted: str | None) -> tuple[str, Path]:
    if wanted is not None and not re.fullmatch(modelica_text.NAME, wanted):
        raise InputError(f"{file}: {wanted!r} is not the name of a model. Write it like Package.House.")
    own = modelica_text.files_of(file.parent) if file.name == "package.mo" else [file]
    if wanted is None and file.resolve() == (bundled("modelica") / "Harness" / "package.mo").resolve():
        wanted = OFFICE  # the library's other models are components and examples
    if wanted is None:
        models = _models(own)
        name = _obvious(models, file)
        return name, models[name]
    last = wanted.rpartition(".")[2]
    likely = [path for path in own if path.stem in (last, "package")]
    for files in (likely, own, modelica_text.files_of(root)):  # reading a whole library takes a while
        models = _models(files)
        if wanted in models:
            return wanted, models[wanted]
        if files is not likely and len(matches := [name for name in models if name.endswith(f".{wanted}")]) == 1:
            return matches[0], models[matches[0]]
    raise InputError(f"{file}: has no complete model {wanted}. {suggest(wanted, models)}")


def _obvious(models: dict[str, Path], file: Path) -> str:
    """The model to build if none is named: the only one, the one named like the file, or the only unused one."""
    if not models:
        raise InputError(f"{file}: holds no complete model. It needs `model Name … end Name;`.")
    short = {name: name.rpartition(".")[2] for name in models}
    named = [name for name in models if short[name] == file.stem]
    if len(models) == 1 or len(named) == 1:
        return (named or list(models))[0]
    code = " ".join(modelica_text.without_annotations(modelica_text.read_code(path)) for path in set(models.values()))
    mentioned = set(modelica_text.identifiers(re.sub(r"\b(model|block|class|end)\s+\w+", "", code)))
    unused = [name for name in models if short[name] not in mentioned]
    if len(unused) == 1:
        return unused[0]
    candidates = unused or list(models)
    listed = ", ".join(candidates[:20]) + (", …" if len(candidates) > 20 else "")
    raise InputError(f"{file}: holds several models. Name one of them as the building's `model`: {listed}")


def _check_structure(source: ModelicaSource, file: Path) -> None:
    names = [name for name, _ in source.structure]
    for name, value in source.structure:
        if not re.fullmatch(modelica_text.ELEMENT_NAME, name):
            raise InputError(f"{file}: {name!r} is not the name of a parameter. Write it like nZon or wall[2].nLay.")
        if not isinstance(value, int):
            raise InputError(f"{file}: {name} = {value!r} is structural, so it must be a whole number or a Boolean.")
        if names.count(name) > 1:
            raise InputError(f"{file}: {name} is given twice. Keep one.")
