"""Shortens the paths that the report shows, because its readers need not see the author's folders."""

from collections.abc import Callable
from itertools import count
from pathlib import PurePosixPath
from typing import Any

from harness.scenario.portable import FolderFilter, leaves, replaced


def shortener(record: dict[str, Any]) -> Callable[[str], str]:
    """Returns a function that shortens the paths in a text.

    A file below the scenario's folder is shown relative to it. Any other file keeps just enough of its folders to tell
    it from the rest.
    """
    stored = record.get("paths", {})
    base = PurePosixPath(stored.get("scenario_folder") or record.get("scenario_folder") or ".")
    places = set(map(tuple, stored.get("in_scenario", ())))
    # Release 0.1.0 wrote absolute paths, and did not list them.
    values = (value for place, value in leaves(record["scenario"]) if place in places or not stored)
    known = {PurePosixPath(text) for text in (*values, *record["sha256"]) if str(text).startswith(("/", "../", "~/"))}
    others = {path for path in known if not path.is_relative_to(base) or ".." in path.relative_to(base).parts[:1]}
    kept = next(n for n in count() if len({path.parts[-n - 1 :] for path in others}) == len(others))
    names = {folder: "…" for path in (*others, base) for folder in path.parents}
    names |= {path.parent: "/".join(["…", *path.parts[-kept - 1 : -1]]) for path in others} | {base: ""}
    return FolderFilter({str(folder): name for folder, name in names.items() if folder.name not in ("", "..", "~")})


def shortened(record: dict[str, Any], shorten: Callable[[str], str]) -> dict[str, Any]:
    """A copy of `run.json` with shortened paths. Names are the user's own text, and are left as they are."""
    shown = {"kind", "varied", "error", "warnings", "summary"}
    texts = (
        (place, text)
        for place, text in leaves(record)
        if isinstance(text, str) and "/" in text and (place[0] == "scenario" or shown.intersection(place[2:3]))
    )
    return replaced(record, {place: shorten(text) for place, text in texts})
