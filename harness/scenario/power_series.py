"""The keys that say which column of the data gives a power of the site."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import PlainValidator, SerializeAsAny

from harness.scenario.base import Section, listed


def _columns(value: Any) -> str | tuple[str, ...] | Literal[False] | None:
    if value is None or value is False:
        return value

    entries = listed(value)
    if not entries or any(type(entry) not in (str, int) for entry in entries):
        raise ValueError("give a column's name or number, a list of those to add, or false for no column")

    names = tuple(map(str, entries))
    if len(set(names)) < len(names):
        raise ValueError("a column is listed twice, and would count twice")

    return names if isinstance(value, list | tuple) else names[0]


Columns = Annotated[Any, PlainValidator(_columns), SerializeAsAny()]
"""A name, a tuple of names, False or None."""


class PowerSeries(Section):
    """A power over time, which comes from a column of the data or else from a built-in model."""

    standard_column: ClassVar[str]
    column: Columns = None
    """By default the standard column is taken if the data has it. Those of a list are added, and false takes none."""
    unit: Literal["W", "kW", "MW", "Wh", "kWh", "MWh"] | None = None
    counter: bool | None = None
    """Whether the values are a counter's readings. By default, that is seen from how they rise and fall."""
