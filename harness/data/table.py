"""What the data layer hands on."""

from dataclasses import dataclass

from harness.units import Floats, Ints


@dataclass(frozen=True)
class DataTable:
    """A row for each step of the period, which begins at local midnight, then look-ahead. Values are step means."""

    step: int
    time: Ints
    """Start of the step, in seconds since 1970, UTC."""
    clock: Ints
    """The same instant on the building's wall clock."""
    steps: int
    """Rows in the period. Those after it are for controllers to look ahead: at most a week, and possibly none."""
    days: int
    price: Floats | None
    """Per kWh, in `currency`."""
    outdoor_temperature: Floats
    """K."""
    irradiance: Floats
    """Global horizontal, W/m²."""
    carbon: Floats | None
    """g CO₂eq per kWh."""
    columns: dict[str, Floats]
    """Further columns, as they stand in their file."""
    currency: str
    timezone: str | None
    synthetic: bool
    summary: tuple[str, ...]
    """Lines for people: what was read, and how."""
    hashes: dict[str, str]
    """SHA-256 by path."""
