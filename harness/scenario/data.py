"""The `[data]` section: where weather, prices and carbon intensity come from, and how to read them."""

import os
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from harness.scenario.base import Count, Duration, Location, Number, Section, listed

QuantityName = Literal["price", "temperature", "irradiance", "carbon"]


def _known_zone(name: str) -> str:
    from harness.core.time_zones import find_zone

    find_zone(name)
    return name


def _as_text(value: Any) -> Any:
    """Turn a number back into text, since `--set` reads a column name such as 2024 as a number."""
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


Text = Annotated[str, BeforeValidator(_as_text)]
ZoneName = Annotated[str, AfterValidator(_known_zone)]


class DataSource(Section):
    """A data file. Each optional key overrides what would otherwise be recognised from the file's content."""

    file: Location
    format: str | None = None
    column: Text | None = None
    """The column to read from a file that gives one quantity. `columns` is for files that give several."""
    columns: dict[QuantityName, Text] = Field(default_factory=dict)
    unit: str | None = None
    units: dict[QuantityName, str] = Field(default_factory=dict)
    currency: Annotated[str, Field(pattern=r"^[A-Za-z]{3}$"), AfterValidator(str.upper)] | None = None
    where: dict[str, Text | Annotated[tuple[Text, ...], Field(min_length=1)]] = Field(default_factory=dict)
    """Keeps the rows that have this text, or one of these texts, in this column."""
    missing: Annotated[tuple[Number | str, ...], BeforeValidator(listed)] = ()
    """Numbers or texts that stand for no value."""
    time_column: Text | None = None
    timezone: ZoneName | None = None
    """The time zone of timestamps that have no offset of their own."""
    day_first: bool | None = None
    stamps: Literal["start", "end"] | None = None
    typical: bool | None = None
    """Whether the file is a typical year, which is repeated over the years of the other data."""
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: Text | None = None
    """A sheet of a workbook, or a member of an archive."""


def _table(value: Any) -> Any:
    return {"file": value} if isinstance(value, str | os.PathLike) else value


PathOrSource = Annotated[DataSource, BeforeValidator(_table)]


class Download(Section):
    """A file of weather and prices that is fetched once."""

    url: Annotated[str, Field(pattern=r"^https?://")]
    sha256: Annotated[str, Field(pattern=r"^[0-9a-fA-F]{64}$")]


class DataSettings(Section):
    file: PathOrSource | None = None
    """Weather and prices in one table. A more specific file takes priority for its quantity."""
    weather: Annotated[tuple[PathOrSource, ...], BeforeValidator(listed)] = ()
    prices: PathOrSource | None = None
    carbon: PathOrSource | None = None
    extra: Annotated[tuple[PathOrSource, ...], BeforeValidator(listed)] = ()
    """Files that only supply further columns, such as a household's load."""
    download: Download | None = None
    """A file to download, which is used if `file` is not given."""
    timezone: ZoneName | None = None
    """The building's time zone."""
    longest_gap: Duration = 3 * 3600
    """Gaps up to this length are filled."""
    synthetic: Literal["winter", "summer"] = "winter"
    """The season that is generated when there are no files."""
    seed: Annotated[Count, Field(ge=0)] = 8
    """The default begins with a week near the winter's means, so that a short run is a fair sample."""

    @property
    def has_files(self) -> bool:
        return bool(self.file or self.download or self.weather or self.prices or self.carbon or self.extra)
