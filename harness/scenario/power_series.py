"""The keys that say which column of the data gives a power of the site."""

from typing import ClassVar, Literal

from harness.scenario.base import Section
from harness.scenario.data import Text


class PowerSeries(Section):
    """A power over time, which comes from a column of the data or else from a built-in model."""

    standard_column: ClassVar[str]
    column: Text | Literal[False] | None = None
    """By default the standard column is taken if the data has it. With false, no column is taken."""
    unit: Literal["W", "kW"] | None = None
