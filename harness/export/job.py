"""The input and the output of a Modelica compiler."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple


class EditedClass(NamedTuple):
    """A changed copy of a class, which is loaded in place of the original."""

    name: str
    file: str  # of the original
    text: str


class WrapperCode(NamedTuple):
    """A model that extends the user's, and is built in its place."""

    text: str
    classes: tuple[EditedClass, ...]


class Override(NamedTuple):
    """An input of a wrapper, which takes the place of something inside the model while its flag is on."""

    name: str  # of what it replaces
    kind: str  # "input", "parameter" or "port"
    type: str
    input: str
    flag: str
    scalars: Sequence[str] = ()  # the full name of what each element of `input` replaces


@dataclass(frozen=True)
class BuildJob:
    file: Path  # the file that error messages refer to
    root: Path  # the file, or the outermost package folder, that holds the model
    model: str
    structure: tuple[tuple[str, int | bool], ...]
    libraries: tuple[Path, ...]  # each comes before the libraries that use it
    tolerance: float | None = None  # of the solver that OpenModelica compiles in; None for one that suits the model
    outer_model: str | None = None  # the text of a model that has or extends `model`, and is built in its place
    warnings: tuple[str, ...] = ()  # of libraries that were not found in a version that suits
    edited_classes: tuple[EditedClass, ...] = ()  # which `outer_model` relies on

    @property
    def identifier(self) -> str:
        return self.model.rpartition(".")[2]

    @property
    def wrapper_name(self) -> str:
        taken = {self.model.partition(".")[0], *(path.stem for path in self.libraries)}
        return "HarnessExport" if "Export" in taken else "Export"

    def modified_model(self, modifiers: tuple[str, ...] = ()) -> str:
        """The model's name with its sizes and Booleans as modifiers."""
        given = [*(f"{name}={str(value).lower()}" for name, value in self.structure), *modifiers]
        return f"{self.model}({', '.join(given)})" if given else self.model

    def wrapper(self) -> str:
        return f"model {self.wrapper_name} extends {self.modified_model()}; end {self.wrapper_name};"


@dataclass(frozen=True)
class BuildOutput:
    path: Path
    compiler_version: str
    warnings: tuple[str, ...] = ()
