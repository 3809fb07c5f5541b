"""The description of a data format."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from harness.file_errors import FileOrigin

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


@dataclass(frozen=True)
class Publisher:
    """Patterns are matched against text in lower case."""

    title: str
    marks: tuple[str, ...] = ()
    """All are found in the first rows of such a file."""
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each quantity, patterns for its column, the main market first."""
    units: dict[str, str] = field(default_factory=dict)
    """Where the file does not say."""
    names: tuple[str, ...] = ()
    """Of the columns, where no row gives them."""
    rows: dict[str, str] = field(default_factory=dict)
    """Columns that tell several markets' rows apart, and a pattern for the main one; failing that, the first."""
    missing: dict[str, float] = field(default_factory=dict)
    """The number that stands for no value in the columns that match."""
    zone: str | None = None
    """Of the stamps, where the time column does not say."""
    clock: str | None = None
    """Of the place, where that is not the stamps' zone."""
    day_first: str = ""
    month_first: bool = False
    stamps: Literal["start", "end"] | None = None
    readings: bool = False
    """Temperatures are those at the stamp, rather than means."""
    instant: str | None = None
    """The columns of irradiance that hold its value at an instant."""
    delay: int = 0
    """Seconds from the stamp to that instant."""
    parts: tuple[str, ...] = ()
    """Columns whose sum is the irradiance, where no one column gives it."""
    former: str | None = None
    """The column that held the main market's price before that market got its own."""
    pvlib_reader: str | None = None
    """The function of `pvlib.iotools` that reads the zone from the header."""
    typical: bool = False
    counts_seconds: bool = False
    """Time is in seconds from the start of a year."""
    stray_offsets: bool = False
    """The wall times are right, but a few of their offsets from UTC are not."""
    refine: Callable[["Publisher", str], "Publisher"] | None = None
    """Takes in what the lines above the table say."""
    decode: Callable[[str, FileOrigin], Iterator[Row]] | None = None
    """For a format that is not delimited text, JSON or a workbook: turns the file's text into a table with headings.
    The `marks` of such a format are searched for in the start of the text as it stands."""

    @property
    def is_plain(self) -> bool:
        """Whether this is the plain table, which is assumed when no publisher is recognised."""
        return not self.marks

    def is_marked_in(self, text: str) -> bool:
        return not self.is_plain and all(re.search(mark, text) for mark in self.marks)
