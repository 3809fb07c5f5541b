"""Attributes that stand for one entry of a dict. Users' controllers know the first devices' values by such names."""

from collections.abc import Callable
from functools import wraps
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")
_Class = TypeVar("_Class", bound=type)


class Entry(Generic[_Value]):
    """The entry `key` of the dict in the attribute `table`, or None without it. Setting it makes a copy of the dict."""

    def __init__(self, table: str, key: str) -> None:
        self._table = table
        self._key = key

    def __get__(self, owner: object, _class: object = None) -> _Value | None:
        return None if owner is None else getattr(owner, self._table).get(self._key)

    def __set__(self, owner: object, value: _Value | None) -> None:
        others = {key: each for key, each in getattr(owner, self._table).items() if key != self._key}
        setattr(owner, self._table, others if value is None else others | {self._key: value})


def takes_entries(cls: _Class) -> _Class:
    """Lets a dataclass's constructor, and so `dataclasses.replace`, take its `Entry` attributes as keywords."""
    names = [name for name, attribute in vars(cls).items() if isinstance(attribute, Entry)]
    set_fields: Callable[..., None] = vars(cls)["__init__"]

    @wraps(set_fields)
    def initialise(self: object, *fields: Any, **keywords: Any) -> None:
        if not keywords:
            set_fields(self, *fields)
            return

        entries = {name: keywords.pop(name) for name in names if name in keywords}
        set_fields(self, *fields, **keywords)
        for name, value in entries.items():
            setattr(self, name, value)

    cls.__init__ = initialise  # type: ignore[misc]
    return cls
