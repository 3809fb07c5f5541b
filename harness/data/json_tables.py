"""Finds the tables in a JSON document. A table is a list of records, or several lists of the same length."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from harness.data.numbers import ABSENT
from harness.data.timestamps import is_serial_time, is_stamp
from harness.system.file_errors import FileOrigin

Record = dict[str, Any]
_MAX_FACTS = 200
_MAX_COLUMNS = 1000


def tables_in(text: str, origin: FileOrigin) -> tuple[dict[str, Iterator[list[str]]], str]:
    """The tables of a document, and its other values as lines of `path: value`.

    The tables are keyed by their path in the document, with the longest first. Each begins with a row of names.
    """
    found: dict[str, list[Record]] = defaultdict(list)
    facts: list[str] = []

    def visit(node: Any, path: str, units: Any = None) -> None:
        if isinstance(node, dict):
            if node and all(is_stamp(key) or (len(key) > 9 and is_serial_time(key)) for key in node):
                for key, value in node.items():
                    if isinstance(value, list) and value and isinstance(value[0], dict):  # a list for each day
                        found[path] += [{"date": key, **_flat(each, "")} for each in value]
                    else:
                        found[path].append({"time": key, **_flat(value, "")})
                return
            found[path] += _parallel(node, units if isinstance(units, dict) else {})
            for key, value in node.items():
                visit(value, f"{path}.{key}".lstrip("."), node.get(f"{key}_units"))
        elif not isinstance(node, list):
            if len(facts) < _MAX_FACTS:
                facts.append(f"{path}: {node}")
        elif node and isinstance(node[0], dict) and _holds_table(node[0]):
            for each in node:  # several answers of an API, saved as one list
                visit(each, path)
        elif node and isinstance(node[0], dict | list):
            found[path] += [_flat(each, "") for each in node]

    try:
        visit(_parsed(text, origin), "")
    except RecursionError:
        raise origin.fault("the JSON is nested too deeply", "Save the table as CSV") from None
    paths = sorted((path for path in found if found[path]), key=lambda path: -len(found[path]))
    if not paths:
        raise origin.unsuitable(f"the JSON holds no list of values ({'; '.join(facts[:3])[:200] or 'it is empty'})")
    return {path or "top": _rows(found[path], origin) for path in paths}, "\n".join(facts)


def _parsed(text: str, origin: FileOrigin) -> Any:
    """Parse one document, or several consecutive documents as a list."""
    decoder = json.JSONDecoder(object_pairs_hook=_trimmed)
    documents = []
    place = 0
    try:
        while (place := json.decoder.WHITESPACE.match(text, place).end()) < len(text):  # type: ignore[attr-defined]
            document, place = decoder.raw_decode(text, place)
            documents.append(document)
    except ValueError as error:
        cause = f"not valid JSON ({getattr(error, 'msg', error)})"
        line = getattr(error, "lineno", None)
        raise origin.fault(cause, "Correct it, or download it again", line=line) from None
    return documents[0] if len(documents) == 1 else documents


def _trimmed(pairs: list[tuple[str, Any]]) -> Record:
    """Build an object without spaces around its keys, and refuse a key that has two different values."""
    record = {key.strip(): value for key, value in pairs}
    if len(record) < len(pairs):
        keys = [key.strip() for key, _ in pairs]
        for key, value in pairs:
            if record[key.strip()] != value:
                raise ValueError(f"the key {key!r} is given {keys.count(key.strip())} times")
    return record


def _holds_table(node: Record) -> bool:
    return any(
        _holds_table(value) if isinstance(value, dict) else isinstance(value, list) and len(value) > 2
        for value in node.values()
    )


def _parallel(node: Record, units: Record) -> list[Record]:
    """Combine an object's parallel lists into records.

    A list whose length differs from that of the times is made to end in ABSENT, so it is refused only if it is used.
    """
    lists = {
        f"{key} ({units[key]})" if key in units else key: value
        for key, value in node.items()
        if isinstance(value, list) and value and not isinstance(value[0], dict | list)
    }
    if len(lists) < 2:
        return []
    if len(set(map(len, lists.values()))) > 1:
        times = [each for key, each in lists.items() if re.search("(?i)time|unix", key) or is_stamp(str(each[0]))]
        if not times:
            return []
        size = len(times[0])
        for key, values in lists.items():
            if len(values) != size:
                lists[key] = [*values[: size - 1], *[ABSENT] * max(size - len(values), 1)]
    return [dict(zip(lists, values, strict=True)) for values in zip(*lists.values(), strict=True)]


def _flat(node: Any, path: str) -> Record:
    """Flatten nested objects and lists into one record, whose keys are the paths to the values."""
    if not isinstance(node, dict | list):
        return {path or "value": node}
    record: Record = {}
    for key, value in node.items() if isinstance(node, dict) else enumerate(node, 1):
        name = f"{path} {key}" if path else str(key)
        record |= _flat(value, name) if isinstance(value, dict | list) else {name: value}
    return record


def _rows(records: list[Record], origin: FileOrigin) -> Iterator[list[str]]:
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > _MAX_COLUMNS:
        raise origin.unsuitable("the records do not make a table", "Save the table as CSV")
    yield names
    for record in records:
        yield ["" if (value := record.get(name)) is None else str(value) for name in names]
