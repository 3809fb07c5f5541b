"""Names the values that a sweep gives to a key, so that a reader can tell them apart at a glance."""

import json
import re
from collections.abc import Sequence
from itertools import takewhile
from pathlib import PurePosixPath
from typing import Any

_SHORT = 40
"""Values of up to so many letters are written in full."""
_LONGEST = 160
_WORD = re.compile(r"[\w.:-]{1,20}|.", re.DOTALL)
_FILE = re.compile(r".*/.*\.\w+")


def spelled(value: Any) -> str:
    """A value of the scenario in full, with a table as "price 0.3, tax 0.19"."""
    if isinstance(value, float):
        return f"{value:,.10g}".replace(",", "\u202f" if abs(value) >= 1e4 else "")
    if isinstance(value, dict):
        return ", ".join(f"{key} {_enclosed(inner, spelled(inner))}" for key, inner in value.items()) or "defaults"
    if isinstance(value, list):
        return ", ".join(_enclosed(inner, spelled(inner)) for inner in value) or "none"
    if isinstance(value, str):
        return " ".join(value.split()) or '""'
    return json.dumps(value)


def labels(values: Sequence[Any]) -> list[str]:
    """A different label for each of several different values.

    Short values are written in full. Of long ones, only what differs is kept: the entries of a table or list, the name
    of a file, or the words of a text. If labels are still alike after that, all are numbered.
    """
    texts = [_cut(text) for text in _differences(values)]
    if len(set(texts)) == len(texts):
        return texts
    return [f"({number}) {text}" for number, text in enumerate(texts, start=1)]


def _enclosed(value: Any, text: str) -> str:
    """Puts a table, or a list of plain values, in brackets where it stands inside another value."""
    if isinstance(value, dict):
        return f"({text})"
    if isinstance(value, list) and value and not isinstance(value[0], dict):
        return f"[{text}]"
    return text


def _differences(values: Sequence[Any]) -> list[str]:
    texts = [spelled(value) for value in values]
    if len(set(texts)) < 2 or max(map(len, texts)) <= _SHORT:
        return texts

    if all(isinstance(value, dict) for value in values):
        return _different_entries(values)

    if all(isinstance(value, list) and len(value) == len(values[0]) for value in values):
        if len(values[0]) == 1:
            return _differences([value[0] for value in values])
        tables = [{f"entry {number} =": item for number, item in enumerate(value, start=1)} for value in values]
        return _different_entries(tables)

    if all(isinstance(value, str) and _FILE.fullmatch(value) for value in values):
        return _different_words(_file_names(texts))
    return _different_words(texts)


def _different_entries(tables: Sequence[dict[str, Any]]) -> list[str]:
    """The entries of each table in which the tables differ. A table with none of those is named by what it lacks."""
    keys = dict.fromkeys(key for table in tables for key in table)
    differing = [key for key in keys if any(table.get(key) != tables[0].get(key) for table in tables)]

    entries: list[list[str]] = [[] for _ in tables]
    for key in differing:
        present = {index: table[key] for index, table in enumerate(tables) if key in table}
        for (index, value), text in zip(present.items(), _differences(list(present.values())), strict=True):
            entries[index].append(f"{key} {_enclosed(value, text)}")
    return [", ".join(own) or f"no {' or '.join(differing)}" for own in entries]


def _file_names(paths: Sequence[str]) -> list[str]:
    """Each file's name, with as few of its folders as tell the files apart."""
    parts = [PurePosixPath(path).parts for path in paths]
    for kept in range(1, max(map(len, parts))):
        names = [str(PurePosixPath(*each[-kept:])) for each in parts]
        if len(set(names)) == len(set(paths)):
            return names
    return list(paths)


def _different_words(texts: list[str]) -> list[str]:
    """Leaves out the words with which all long texts begin and end, except for three next to the difference."""
    if max(map(len, texts)) <= _SHORT:
        return texts

    words = [_WORD.findall(text) for text in texts]
    context = 6  # three words, and the spaces between them
    start = max(_common_start(words) - context, 0)
    end = max(_common_start([each[start:][::-1] for each in words]) - context, 0)
    middles = ["".join(each[start : len(each) - end]).strip() for each in words]
    return ["…" * bool(start) + middle + "…" * bool(end) for middle in middles]


def _common_start(texts: list[list[str]]) -> int:
    """The number of words with which all these texts begin."""
    alike = takewhile(lambda words: len(set(words)) == 1, zip(*texts, strict=False))
    return len(list(alike))


def _cut(text: str) -> str:
    half = _LONGEST // 2
    return text if len(text) <= _LONGEST else f"{text[:half]}…{text[1 - half :]}"
