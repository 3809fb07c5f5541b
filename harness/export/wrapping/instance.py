"""Reads OpenModelica's tree of a model's components, which tells each one's class and where that is written."""

import json
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from harness.export import modelica_text
from harness.export.wrapping.flat import without_subscripts


class ClassPlace(NamedTuple):
    """Where a class is written."""

    file: Path
    last_line: int
    name: str


class Component:
    """A component with everything that it inherits. The model itself is the one with no name and no parent.

    Parameters
    ----------
    element : dict
        Its entry in the reply of OpenModelica's `getModelInstance`.
    parent : Component or None
    declared_in : ClassPlace or None
        The class that declares it: its parent's class, or one that this extends.
    """

    def __init__(
        self, element: dict[str, Any], parent: "Component | None" = None, declared_in: ClassPlace | None = None
    ) -> None:
        self.name: str = element.get("name", "")
        self.parent = parent
        self.description: str = element.get("comment", "")
        self.declared_in = declared_in
        self.dimensions = len(element.get("dims", {}).get("absyn", ()))
        self.has_binding = "binding" in element.get("value", {})
        self._prefixes = element.get("prefixes", {})
        given = element.get("type")
        self._classes = list(_with_bases(given)) if isinstance(given, dict) else []
        self.dimensions += sum(len(each.get("dims", {}).get("absyn", ())) for each in self._classes)

    @property
    def class_name(self) -> str:
        """The full name of its class. For an alias such as `redeclare model A = B`, it is that of B."""
        return next((each["name"] for each in self._classes if not _is_alias(each)), "")

    @property
    def restriction(self) -> str:
        """The kind of its class, such as "model", "connector" or "record"."""
        return self._classes[0].get("restriction", "") if self._classes else "type"

    @property
    def is_model(self) -> bool:
        return self.restriction in ("model", "block", "class")

    @property
    def is_protected(self) -> bool:
        return self._prefixes.get("public") is False

    @property
    def is_flow(self) -> bool:
        return self._prefixes.get("connector") == "flow"

    @property
    def is_fixed(self) -> bool:
        """Whether it is a parameter or a constant, or part of one."""
        is_declared_so = self._prefixes.get("variability") in ("parameter", "constant")
        return is_declared_so or bool(self.parent and self.parent.is_fixed)

    @property
    def direction(self) -> str:
        """Either "input", "output" or an empty text."""
        prefixes = (self._prefixes, *(each.get("prefixes", {}) for each in self._classes))
        return next((each["direction"] for each in prefixes if "direction" in each), "")

    @property
    def places(self) -> list[ClassPlace]:
        """Its class, and then those that this extends."""
        return [place for each in self._classes if not _is_alias(each) and (place := _place(each))]

    @cached_property
    def children(self) -> dict[str, "Component"]:
        return {
            element["name"]: Component(element, self, _place(each))
            for each in reversed(self._classes)
            for element in each.get("elements", ())
            if element.get("$kind") == "component"
        }

    @property
    def lineage(self) -> list["Component"]:
        """The components from the top level down to this one."""
        return [*self.parent.lineage, self] if self.parent else []

    @property
    def owner(self) -> "Component":
        """The nearest model or block that holds it."""
        assert self.parent is not None
        return self.parent if self.parent.is_model else self.parent.owner

    def path_from(self, ancestor: "Component") -> list["Component"]:
        return self.lineage[len(ancestor.lineage) :]

    def is_repeated(self, place: ClassPlace) -> bool:
        """Whether a class is used more than once, or in an array, in this component."""
        users = [each for each in self._models() if place in each.places]
        return len(users) > 1 or any(part.dimensions for each in users for part in each.lineage)

    def _models(self) -> Iterator["Component"]:
        yield self
        for child in self.children.values():
            if child.is_model:
                yield from child._models()

    def find(self, name: str) -> "Component | None":
        """The component of this dotted name below it. Subscripts are ignored."""
        found: Component | None = self
        for part in without_subscripts(name).split("."):
            found = found.children.get(part) if found else None
        return found


def read_tree(reply: str, roots: Sequence[Path]) -> Component:
    """The model from the reply of `getModelInstance`. `roots` are the files and folders that were loaded.

    As the source of a base class, the reply gives the `extends` clause. So base classes are looked up by their names.
    """
    libraries = {modelica_text.library_name(root): root for root in roots}

    @cache
    def source_of(name: str) -> dict[str, Any] | None:
        library, *parts = name.split(".")
        if (path := libraries.get(library)) is None:
            return None
        for part in parts:
            path = next((each for each in (path / part, path / f"{part}.mo") if each.exists()), path)
        file = modelica_text.main_file(path)
        code = modelica_text.read_code(file)
        spans = (each for each in modelica_text.classes(code) if each.end and f".{name}".endswith(f".{each.name}"))
        own = max(spans, key=lambda each: len(each.name), default=None)
        return {"filename": str(file), "lineEnd": code.count("\n", 0, own.end) + 1} if own else None

    def with_true_source(element: dict[str, Any]) -> dict[str, Any]:
        if isinstance(base := element.get("baseClass"), dict) and base.get("restriction") != "type":
            base["source"] = source_of(base["name"]) or base.get("source")
        return element

    return Component({"type": json.loads(reply, object_hook=with_true_source)})


def _is_alias(definition: dict[str, Any]) -> bool:
    elements = definition.get("elements", ())
    only_extends = len(elements) == 1 and isinstance(elements[0].get("baseClass"), dict)
    is_replaceable = bool(definition.get("prefixes", {}).keys() & {"redeclare", "replaceable"})
    return only_extends and is_replaceable and not definition.get("connections")


def _with_bases(definition: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield definition
    for element in definition.get("elements", ()):
        if isinstance(base := element.get("baseClass"), dict):
            yield from _with_bases(base)


def _place(definition: dict[str, Any]) -> ClassPlace | None:
    source = definition.get("source")
    return source and ClassPlace(Path(source["filename"]), source["lineEnd"], definition["name"].rpartition(".")[2])
