"""What the site asks of the data: one of its powers, and the scenario's keys for reading it."""

from dataclasses import dataclass
from typing import Self

from harness.data.counters import Pattern
from harness.scenario.power_series import PowerSeries

PATTERNS: dict[str, Pattern] = {"household": "steady", "pv": "daylight", "hot_water": "bursts"}
"""The powers of the site, by the names of their tables in `[site]`."""


@dataclass(frozen=True)
class PowerRequest:
    name: str
    """One of `PATTERNS`. A column with this name and a unit is read if the scenario names no other."""
    columns: tuple[str, ...] = ()
    """The columns that the scenario names, whose powers are added."""
    unit: str | None = None
    counter: bool | None = None
    declined: bool = False
    """Whether the scenario wants no column to be read."""

    @classmethod
    def of(cls, series: PowerSeries) -> Self:
        named = (series.column,) if isinstance(series.column, str) else series.column or ()
        name = series.standard_column.removesuffix("_w")

        return cls(name, tuple(filter(None, named)), series.unit, series.counter, series.column in (False, ""))

    @property
    def table(self) -> str:
        """The scenario's table that holds the keys."""
        return f"site.{self.name}"

    @property
    def key(self) -> str:
        """The name of the power in `DataTable.columns` and in messages."""
        return f"power of {self.table}"

    @property
    def pattern(self) -> Pattern:
        return PATTERNS.get(self.name, "steady")

    def __str__(self) -> str:
        return " + ".join(self.columns) or f"{self.name}_w"
