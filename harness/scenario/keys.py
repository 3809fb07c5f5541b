"""Dotted keys, by which `--set`, overrides and sweeps reach any value of a scenario."""

import copy
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from harness.core.errors import InputError, suggest
from harness.scenario.base import listed
from harness.scenario.controllers import BUILT_IN, entry_points

Document = dict[str, Any]
NAMED_TABLES = ("buildings", "comfort", "controllers")
STUDY_WIDE = ("format", "study", "sweep", "overrides")
"""The sections that cannot differ from run to run."""
_DEFINING = {"file", "fmu", "boptest", "model", "default", "kind"}
_DATA_FILE_LISTS = ("weather", "extra")
_DATA_FILES = ("file", "prices", "carbon", *_DATA_FILE_LISTS)
_PART = re.compile(r'"([^"]*)"|([^."]+)')


@contextmanager
def blamed_on(origin: str) -> Iterator[None]:
    """Turns a mistake in a dotted key into an `InputError` that says where the key was given."""
    try:
        yield
    except ValueError as error:
        raise InputError(f"{origin}: {error}") from None


def split(key: str) -> list[str]:
    """The parts of a key. As in TOML, a part that holds a dot stands in quotes."""
    parts = [quoted or bare.strip() for quoted, bare in _PART.findall(key)]
    if not parts or not re.fullmatch(r"p(\.p)*", _PART.sub("p", key)):
        raise ValueError("this is not a dotted key, such as controllers.mpc.horizon")
    return parts


def join(parts: Iterable[object]) -> str:
    return ".".join(f'"{part}"' if "." in str(part) else str(part) for part in parts)


def flatten(table: Mapping[str, Any], is_leaf: Callable[[Document], bool] = lambda _: False) -> Document:
    """Turns nested tables into dotted keys, so that it does not matter whether a dotted key was written in quotes."""
    flat: Document = {}
    for key, value in table.items():
        if isinstance(value, dict) and value and not is_leaf(value):
            flat |= {f"{key}.{inner}": leaf for inner, leaf in flatten(value, is_leaf).items()}
        else:
            flat[key] = value
    return flat


def defines(key: str) -> bool:
    """Whether the key defines a building, schedule, controller or data file, and does not merely adjust one."""
    parts = split(key)
    if parts[0] == "data":
        return len(parts) == 2 and parts[1] in _DATA_FILES
    return parts[0] in NAMED_TABLES and (len(parts) == 2 or not _DEFINING.isdisjoint(parts[2:3]))


def covers(key: str, other: str) -> bool:
    """Whether setting `key` replaces all that `other` sets."""
    parts = split(key)
    others = split(other)
    return len(parts) <= len(others) and all(part in ("*", each) for part, each in zip(parts, others, strict=False))


def overlap(key: str, other: str) -> bool:
    """Whether there is a value that both keys address."""
    return all(one == two or "*" in (one, two) for one, two in zip(split(key), split(other), strict=False))


def assign(document: Document, key: str, value: Any, *, may_add: bool = False) -> None:
    """Sets a value in place. `*` stands for every entry of a table or list, and a number for one entry of a list.

    A misspelt name would quietly make a new building or schedule, so one is added only by a key that defines it.
    """
    parts = split(key)
    if parts[0] in NAMED_TABLES and len(parts) > 1 and parts[1] not in ("*", *document.get(parts[0], ())):
        is_kind = parts[0] == "controllers" and (parts[1] in BUILT_IN or parts[1] in entry_points())
        if not (may_add and (is_kind or defines(key))):
            raise ValueError(f"[{parts[0]}] has no '{parts[1]}'. {suggest(parts[1], document.get(parts[0], ()))}")
    if parts[0] == "buildings" and len(parts) > 4 and parts[2] == "parameters":
        parts[3:] = [".".join(parts[3:])]  # the dots of a record's field belong to the parameter's name
    if parts[0] == "data" and len(parts) > 2 and parts[1] in _DATA_FILES:
        parts = _spell_out_files(document.setdefault("data", {}), parts)
    _assign(document, parts, value)


def _spell_out_files(data: Any, parts: list[str]) -> list[str]:
    """Rewrites a data file that is only a path as the table it stands for, and returns the key that leads into it."""
    name = parts[1]
    if not isinstance(data, dict) or not data.get(name):
        return parts

    tables = [{"file": each} if isinstance(each, str) else each for each in listed(data[name])]
    if name not in _DATA_FILE_LISTS:
        data[name] = tables[0] if len(tables) == 1 else data[name]
        return parts

    data[name] = tables
    names_entry = parts[2] == "*" or parts[2].isdecimal()
    return parts if names_entry or len(tables) > 1 else [*parts[:2], "0", *parts[2:]]


def _assign(node: Any, parts: list[str], value: Any) -> None:
    for entry in _entries(node, parts[0]):
        if len(parts) == 1:
            node[entry] = copy.deepcopy(value)
            continue
        if isinstance(node, dict) and node.get(entry) is None:
            node[entry] = {}
        _assign(node[entry], parts[1:], value)


def _entries(node: Any, part: str) -> list[Any]:
    if not isinstance(node, dict | list):
        raise ValueError(f"the value before '{part}' is not a table")
    if part == "*":
        if not node:
            raise ValueError("* matches nothing here")
        return list(node) if isinstance(node, dict) else list(range(len(node)))
    if isinstance(node, dict):
        return [part]
    if not (part.isdecimal() and int(part) < len(node)):
        raise ValueError(f"'{part}' is not an entry of a list of {len(node)}. Count from 0, or write * for all")
    return [int(part)]
