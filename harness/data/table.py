"""The table of weather, prices and carbon intensity that a run uses."""

from dataclasses import dataclass, field

from harness.core.units import Floats, Ints


@dataclass(frozen=True)
class DataTable:
    """The mean of each quantity over each time step.

    The rows begin at local midnight, cover the period, and then continue for forecasts.
    """

    step: int
    time: Ints
    """Start of the step, in seconds since 1970, UTC."""
    clock: Ints
    """The same instant on the building's wall clock."""
    steps: int
    """The number of rows in the period. Up to a week of further rows may follow, for forecasts."""
    days: int
    price: Floats | None
    """Per kWh, in `currency`."""
    outdoor_temperature: Floats
    """In K."""
    irradiance: Floats
    """The global horizontal irradiance in W/m²."""
    carbon: Floats | None
    """The carbon intensity in g CO₂eq per kWh."""
    columns: dict[str, Floats]
    """Further columns, in the units of their file, and the site's powers in W under their `PowerRequest.key`."""
    currency: str
    timezone: str | None
    synthetic: bool
    summary: tuple[str, ...]
    """Lines for the user that say what was read, and how."""
    hashes: dict[str, str]
    """The SHA-256 hash of each file, by its path."""
    readings: dict[str, str] = field(default_factory=dict, kw_only=True)
    """For each of the further columns, a phrase that says what was read."""
