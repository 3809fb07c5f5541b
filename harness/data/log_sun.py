"""Supplies the irradiance for a log that has none."""

from collections.abc import Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from harness.core.errors import InputError
from harness.core.units import DAY, Floats, Ints
from harness.data.bridging import bridged
from harness.data.sources import collect_data
from harness.scenario.data import DataSettings, DataSource
from harness.scenario.site import SiteSettings
from harness.system.file_errors import count

_CLEARNESS = 0.55
"""A rough share of the clear sky's irradiance that passes the clouds of a temperate heating season. It puts the fitted
effect of the sun on the scale of the real irradiance that MPC is given.
"""


def substitute_irradiance(edges: Ints, data: DataSettings | None, site: SiteSettings | None) -> tuple[Floats, str]:
    """Returns the irradiance in W/m² between these UTC times, and a sentence that says where it comes from."""
    if data and data.weather:
        irradiance = _from_weather(edges, data)[0]
        if np.isnan(irradiance).all():
            name = data.weather[0].file
            raise InputError(f"{name}: the weather covers none of the log's days. Pass another file.")
        note = "The log has no irradiance, so the weather file's is used."
        if lacking := int(np.diff(edges)[np.isnan(irradiance)].sum() // DAY):
            note += f" It lacks {count(lacking, 'day')} of the log, which cannot be fitted."
        return irradiance, note

    if site and site.latitude is not None and site.longitude is not None:
        irradiance = _CLEARNESS * _clear_sky(edges, site.latitude, site.longitude)
        place = f"latitude {site.latitude:g} and longitude {site.longitude:g}"
        return irradiance, f"The log has no irradiance, so {_CLEARNESS:.0%} of the clear sky's at {place} is used."

    note = (
        "The log has no irradiance, so the model leaves out the sun. To include it, pass --weather FILE, "
        "or the location as --set site.latitude=DEGREES --set site.longitude=DEGREES."
    )
    return np.zeros(len(edges) - 1), note


class Sun(NamedTuple):
    irradiance: Floats
    source: str
    notes: list[str]
    hashes: dict[str, str]


def house_irradiance(
    edges: Ints, logged: Floats | None, weather: Sequence[DataSource], zone: str | None, site: SiteSettings | None
) -> Sun:
    """The sun without gaps. The log's own comes first, then the weather files', and then the clear sky's."""
    irradiance = np.full(len(edges) - 1, np.nan) if logged is None else np.maximum(logged, 0)
    source = "none" if np.isnan(irradiance).all() else "log"
    notes = []
    hashes: dict[str, str] = {}
    if weather and np.isnan(irradiance).any():
        measured, hashes = _from_weather(edges, DataSettings(weather=tuple(weather), timezone=zone))
        irradiance = np.where(np.isnan(irradiance), measured, irradiance)
        if np.isnan(measured).all():
            notes.append(f"Warning: {weather[0].file.name} covers none of these days, so its sun is not used.")
        elif source == "none":
            source = "weather"
            notes.append("The log has no irradiance, so the weather file's is used.")

    lacks = np.isnan(irradiance)
    has_location = site and site.latitude is not None and site.longitude is not None
    if source == "none" and not has_location:
        notes.append(
            "Warning: the log has no irradiance, so the house gets no sun. Pass --weather FILE, or the location."
        )
        return Sun(np.zeros(len(lacks)), source, notes, hashes)
    if source == "none":
        clear, note = substitute_irradiance(edges, None, site)
        return Sun(clear, "clear sky", [*notes, note], hashes)

    if days := int(np.diff(edges)[lacks].sum() // DAY):
        stand_in = f"{_CLEARNESS:.0%} of the clear sky's" if has_location else "that of the days around them"
        notes.append(f"Warning: the irradiance is missing on {count(days, 'day')}, so {stand_in} is used.")
    if has_location and lacks.any():
        irradiance = np.where(lacks, substitute_irradiance(edges, None, site)[0], irradiance)
    return Sun(np.maximum(bridged(irradiance, int(edges[1] - edges[0])), 0), source, notes, hashes)


def _from_weather(edges: Ints, data: DataSettings) -> tuple[Floats, dict[str, str]]:
    """The irradiance, which is NaN where the files have none, and the files' hashes."""
    first_day = datetime.fromtimestamp(edges[0], UTC).date()
    days = int(edges[-1] - edges[0]) // DAY + 2
    settings = DataSettings(weather=data.weather, timezone=data.timezone)
    found = collect_data(settings, {"irradiance"}, (), first_day, days)
    return found.quantities["irradiance"].series.means(edges, data.longest_gap), found.hashes


def _clear_sky(edges: Ints, latitude: float, longitude: float) -> Floats:
    import pandas as pd
    from pvlib import clearsky, solarposition

    middles = pd.to_datetime((edges[:-1] + edges[1:]) // 2, unit="s", utc=True)
    sun = solarposition.get_solarposition(middles, latitude, longitude)
    return np.asarray(clearsky.haurwitz(sun["apparent_zenith"])["ghi"], float)
