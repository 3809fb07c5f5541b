"""Reads a scenario file into plain data, and validates that into settings. A mistake gets one clear message."""

import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from harness.core.errors import InputError, suggest
from harness.scenario.keys import Document, join
from harness.scenario.portable import recorded_scenario
from harness.scenario.settings import FORMAT, Settings
from harness.system import files
from harness.system.file_errors import FileOrigin
from harness.system.text_encoding import as_text, read_bytes

_PASTED = re.compile("[\u00a0\u201c\u201d\u2018]")
_PLAIN_WORDS = {
    "missing": "this key is needed",
    "model_type": "a table belongs here",
    "dict_type": "a table belongs here",
    "tuple_type": "a list belongs here",
    "list_type": "a list belongs here",
    "too_short": "this has too few entries",
}


def bundled_names() -> list[str]:
    return sorted(file.stem for file in files.bundled("scenarios").glob("*.toml"))


def locate(scenario: str | Path) -> Path:
    """The path of a scenario file or, if there is no such file, of the bundled scenario with that name."""
    path = Path(scenario).expanduser()
    if path.is_file():
        return path
    if str(scenario) in bundled_names():
        return files.bundled("scenarios") / f"{scenario}.toml"
    if path.is_dir():
        raise InputError(f"{path}: this is a folder. Name a scenario file, or the run.json of a results folder.")
    raise InputError(f"{path}: no such scenario file, and no bundled one. {suggest(str(scenario), bundled_names())}")


def read(path: Path) -> tuple[Document, Path]:
    """The data of a scenario or of a results folder's `run.json`, and the folder that its paths start from."""
    if path.suffix in (".mo", ".fmu"):
        raise InputError(f"{path}: this is a building, not a scenario. Pass it as --building {path}")
    folder = path.absolute().parent
    text, guessed_encoding = as_text(read_bytes(path), FileOrigin(str(path)))
    try:
        if path.suffix == ".json":
            document, folder = recorded_scenario(json.loads(text), path.resolve().parent)
        else:
            document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        pasted = " It has no-break spaces or curly quotes; type plain ones." if _PASTED.search(text) else ""
        raise InputError(f"{path}: not valid TOML: {error}.{pasted}") from None
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: not the run.json of a results folder. A scenario is a .toml file.") from None
    # A wrongly guessed encoding does no harm in a comment, but it would silently change a name.
    if guessed_encoding and not str(document).isascii():
        line = next(number for number, each in enumerate(text.splitlines(), start=1) if not each.isascii())
        raise InputError(f"{path}: not UTF-8, so its letters from line {line} on may be misread. Save it as UTF-8.")
    version = document.get("format")
    if version is None:
        raise InputError(f"{path}: the format number is missing. Begin the file with the line: format = {FORMAT}")
    if type(version) is not int or version != FORMAT:
        advice = "Upgrade the program" if type(version) is int and version > FORMAT else f"Write format = {FORMAT}"
        raise InputError(f"{path}: format {version!r} is not one that this release reads. {advice}.")
    return document, folder


def validate(document: Document, folder: Path, origin: str) -> Settings:
    """Turns plain data into settings, or raises `InputError`. Relative paths start from `folder`.

    `origin` begins the message. It names the file, and the option, override or sweep that changed the data.
    """
    try:
        return Settings.model_validate(document, context={"folder": folder})
    except ValidationError as error:
        # A value that fits no member of a union gives an error for each. The deepest is the one the user meant.
        place, fault = max(((_place(document, each), each) for each in error.errors()), key=lambda pair: len(pair[0]))
        raise InputError(": ".join(filter(None, [origin, join(place), _cause(fault)]))) from None


def _place(document: Any, fault: Mapping[str, Any]) -> list[str | int]:
    """The keys that lead to an error, without the entries that pydantic adds for unions and validators."""
    place = []
    for part in fault["loc"]:
        if (isinstance(document, dict) and part in document) or (
            isinstance(document, list) and isinstance(part, int) and part < len(document)
        ):
            place.append(part)
            document = document[part]
    return [*place, fault["loc"][-1]] if fault["type"] == "missing" else place


def _cause(fault: Mapping[str, Any]) -> str:
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    else:
        cause = _PLAIN_WORDS.get(fault["type"]) or fault["msg"].replace("Input should", "the value should")
        if isinstance(fault["input"], str | int | float):
            cause += f" (found {fault['input']!r})"
    return cause if cause.endswith((".", "?", "…")) else cause + "."
