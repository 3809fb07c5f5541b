"""Reads a library's version, and judges whether it suits a model that was written for another."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from harness.export import modelica_text

Numbers = tuple[int, ...]


def numbers(version: str) -> Numbers:
    """The numbers of a version, such as (3, 2, 0) for "3.2 Beta 1". A version such as "master" has none."""
    match = re.match(r"v?(\d+(?:\.\d+)*)", version.strip())
    if not match:
        return ()

    found = tuple(int(part) for part in match[1].split("."))
    return found + (0,) * (3 - len(found))


class Requirement(NamedTuple):
    """One entry of a `uses` annotation."""

    user: Path
    """The file or package that has the annotation."""
    library: str
    version: str


@dataclass(frozen=True)
class Release:
    """A library's version, and what its `conversion` annotation says of earlier ones."""

    version: str
    compatible: frozenset[Numbers] = frozenset()
    converted: frozenset[Numbers] = frozenset()
    """The versions whose models need a conversion script."""

    def suits(self, wanted: str) -> bool:
        """Whether a model that was written for the wanted version can use this one as it is.

        Where the library does not say, semantic versioning decides: a later release of the same major version suits,
        or before 1.0, of the same minor version. Nothing speaks against a version that is unknown.
        """
        own = numbers(self.version)
        target = numbers(wanted)
        if not own or not target or target == own or target in self.compatible:
            return True

        series = 1 if own[0] else 2
        return target not in self.converted and own[:series] == target[:series] and own > target


def release_of(library: Path) -> Release:
    """The release that a library's annotation declares. Without a number there, it has the version in its name."""
    annotation = modelica_text.class_annotation(modelica_text.read(modelica_text.main_file(library)))
    declared = "".join(re.findall(r'"([^"]*)"', annotation.get("version", ""))[:1])
    named = library.name.removesuffix(".mo").partition(" ")[2]
    conversion = annotation.get("conversion", "")
    return Release(
        declared if numbers(declared) else named,
        compatible=_listed("noneFromVersion", conversion),
        converted=_listed("version", conversion),
    )


def _listed(key: str, conversion: str) -> frozenset[Numbers]:
    """The versions that a `conversion` annotation gives for a key, singly or in arrays."""
    values = re.findall(rf'\b{key}\s*=\s*("[^"]*"|\{{[^}}]*\}})', conversion)
    return frozenset(numbers(version) for version in re.findall(r'"([^"]*)"', "".join(values)))


def best(candidates: Sequence[Path], wanted: Sequence[str]) -> Path:
    """Chooses among the copies of a library, which are given in the order of the search.

    `wanted` has the versions that its users ask for, with the model's own first. A copy that suits them wins, and then
    the first folder. Within that, the first wanted version wins, then the newest of its major version, then the newest.
    """
    if len(candidates) == 1:
        return candidates[0]

    folders = [path.parent for path in candidates]
    target = numbers(wanted[0]) if wanted else ()

    def merit(path: Path) -> tuple[list[bool], int, bool, bool, Numbers]:
        release = release_of(path)
        own = numbers(release.version)
        suited = [release.suits(version) for version in wanted]
        is_exact = bool(target) and own == target
        has_same_major = bool(target) and own[:1] == target[:1]
        return suited, -folders.index(path.parent), is_exact, has_same_major, own

    return max(candidates, key=merit)
