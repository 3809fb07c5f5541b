"""The building blocks of a scenario's sections: strict, frozen tables, durations and paths."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
    model_validator,
)

from harness.core.errors import suggest

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400}
_DURATION = re.compile(r"\s*(\d+(?:\.\d+)?)\s*(s|min|h|d)\s*")


class Section(BaseModel):
    """A table of a scenario, in which an unknown key is an error.

    The result of `model_dump(mode="json", by_alias=True)` validates to an equal table.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if isinstance(table, dict):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'. {suggest(str(key), known)}")
        return table


def _seconds(value: Any) -> int:
    match = _DURATION.fullmatch(value) if isinstance(value, str) else None
    if not match:
        raise ValueError(f'{value!r} is not a duration. Write a number with s, min, h or d, such as "15min" or "16h"')
    seconds = float(match[1]) * _SECONDS[match[2]]
    if abs(seconds - round(seconds)) > 1e-6:
        raise ValueError(f"{value!r} is not a whole number of seconds")
    return round(seconds)


def format_duration(seconds: int) -> str:
    """A duration in the largest unit that gives a whole number, such as "16h"."""
    unit = next(unit for unit, size in reversed(_SECONDS.items()) if seconds % size == 0)
    return f"{seconds // _SECONDS[unit]}{unit}"


def _located(path: Path, info: ValidationInfo) -> Path:
    return ((info.context or {}).get("folder", Path()) / path.expanduser()).absolute()


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number belongs here, not true or false")
    return value


def listed(value: Any) -> Any:
    """Lets one value stand for a list of one: `Annotated[tuple[X, ...], BeforeValidator(listed)]`."""
    return value if isinstance(value, list | tuple) else [value]


Duration = Annotated[int, BeforeValidator(_seconds), PlainSerializer(format_duration)]
"""A duration that is written like "16h" and stored in seconds."""

Location = Annotated[Path, AfterValidator(_located)]
"""A path that is written relative to the scenario file and stored as an absolute path."""

Number = Annotated[float, BeforeValidator(_no_boolean)]
Positive = Annotated[Number, Field(gt=0)]
Count = Annotated[int, BeforeValidator(_no_boolean)]
