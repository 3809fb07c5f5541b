"""Supplies the irradiance for a log that has none."""

from datetime import UTC, datetime

import numpy as np

from harness.core.errors import InputError
from harness.core.units import DAY, Floats, Ints
from harness.data.sources import collect_data
from harness.scenario.data import DataSettings
from harness.scenario.site import SiteSettings
from harness.system.file_errors import count

_CLEARNESS = 0.55
"""A rough share of the clear sky's irradiance that passes the clouds of a temperate heating season. It puts the fitted
effect of the sun on the scale of the real irradiance that MPC is given.
"""


def substitute_irradiance(edges: Ints, data: DataSettings | None, site: SiteSettings | None) -> tuple[Floats, str]:
    """Returns the irradiance in W/m² between these UTC times, and a sentence that says where it comes from."""
    if data and data.weather:
        irradiance = _from_weather(edges, data)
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


def _from_weather(edges: Ints, data: DataSettings) -> Floats:
    first_day = datetime.fromtimestamp(edges[0], UTC).date()
    days = int(edges[-1] - edges[0]) // DAY + 2
    settings = DataSettings(weather=data.weather, timezone=data.timezone)
    found = collect_data(settings, {"irradiance"}, (), first_day, days).quantities["irradiance"]

    irradiance = found.series.means(edges, data.longest_gap)
    if np.isnan(irradiance).all():
        raise InputError(f"{found.origin.name}: the weather covers none of the log's days. Pass another file.")
    return irradiance


def _clear_sky(edges: Ints, latitude: float, longitude: float) -> Floats:
    import pandas as pd
    from pvlib import clearsky, solarposition

    middles = pd.to_datetime((edges[:-1] + edges[1:]) // 2, unit="s", utc=True)
    sun = solarposition.get_solarposition(middles, latitude, longitude)
    return np.asarray(clearsky.haurwitz(sun["apparent_zenith"])["ghi"], float)
