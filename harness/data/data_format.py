"""The description of a data format."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from harness.system.file_errors import FileOrigin

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""


@dataclass(frozen=True)
class DataFormat:
    """How to recognise one publisher's files, and the conventions that those files do not state.

    All patterns are regular expressions, which are searched for in lower-case text.
    """

    title: str
    signatures: tuple[str, ...] = ()
    """Patterns that must all occur in the first 60 rows, whose cells are joined by commas."""
    columns: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """For each quantity, patterns for the name of its column, in order of preference."""
    units: dict[str, str] = field(default_factory=dict)
    """The unit of each quantity, used if the file does not state one."""
    names: tuple[str, ...] = ()
    """The names of the columns, for a format that has no row of names."""
    rows: dict[str, str] = field(default_factory=dict)
    """For files with rows of several markets or sites: a pattern for the column that tells them apart, and one for the
    value to keep. If no value matches, the most frequent one is kept.
    """
    missing: dict[str, float] = field(default_factory=dict)
    """Patterns for column names, each with the number that stands for a missing value there."""
    zone: str | None = None
    """The time zone of the timestamps, used if the time column does not state one."""
    clock: str | None = None
    """The local time zone of the site or market, if it differs from that of the timestamps."""
    day_first: str = ""
    """A pattern for the dates that this publisher writes with the day before the month."""
    month_first: bool = False
    stamps: Literal["start", "end"] | None = None
    """Whether a timestamp marks the start or the end of its interval. None leaves that to the file."""
    readings: bool = False
    """Whether temperatures are instantaneous readings rather than means over the interval."""
    instant: str | None = None
    """A pattern for the irradiance columns that hold instantaneous values."""
    delay: int = 0
    """The seconds from the timestamp to the instant of such a value."""
    parts: tuple[str, ...] = ()
    """The columns whose sum is the global irradiance, used if no single column gives it."""
    former_market: str | None = None
    """A pattern for the column that held the main market's price before its bidding zone was split."""
    pvlib_reader: str | None = None
    """The function of `pvlib.iotools` that reads the zone from the header."""
    typical: bool = False
    """Whether the files are typical meteorological years."""
    counts_seconds: bool = False
    """Whether the time is given in seconds from the start of a year."""
    stray_offsets: bool = False
    """Whether a few timestamps may have the right local time with a wrong offset from UTC."""
    refine: Callable[["DataFormat", str], "DataFormat"] | None = None
    """A function that adapts this description to one file, given the text above its table."""
    decode: Callable[[str, FileOrigin], Iterator[Row]] | None = None
    """For a format that is not delimited text, JSON or a workbook: turns the file's text into a table with headings.
    The `signatures` of such a format are searched for in the start of the text as it stands."""

    @property
    def is_plain(self) -> bool:
        """Whether this is the plain table, which is assumed when no publisher is recognised."""
        return not self.signatures

    def has_signatures_in(self, text: str) -> bool:
        return not self.is_plain and all(re.search(mark, text) for mark in self.signatures)
