"""The sun's position at a location, and as much of the weather's irradiance as the sky there can let through."""

import math
from dataclasses import dataclass

import numpy as np

from harness.core.errors import InputError
from harness.core.units import HOUR, Floats
from harness.data import DataTable

_LONGEST_PIECE = HOUR / 4
_NIGHT_ZENITH = 96
_MAX_SHARE_AT_NIGHT = 0.1
_DAYLIGHT_ZENITH = 80
"""With the sun this high, even an overcast sky gives light."""
_CLEAN_AIR = {"aod700": 0.02, "precipitable_water": 0.5}
"""The aerosols' optical depth and the water vapour in cm on an unusually clear and dry day."""
_TIME_TOLERANCE = HOUR / 2
"""An hourly mean may stand for an instant that is this many seconds earlier or later."""


@dataclass(frozen=True)
class Sunlight:
    """The arrays have an entry for each piece of each step. Angles are in degrees, and irradiances in W/m²."""

    pieces: int
    """The number of pieces in a step."""
    zenith: Floats
    azimuth: Floats
    extraterrestrial: Floats
    global_horizontal: Floats
    direct_normal: Floats
    diffuse_horizontal: Floats
    impossible_share: float
    """The share of the period's irradiation that is above the clear sky, even half an hour earlier or later."""
    dark_share: float
    """The share of the time with the sun well above the horizon in which the weather has no light at all."""


def sunlight(table: DataTable, latitude: float, longitude: float) -> Sunlight:
    """The table's irradiance, split into its direct and diffuse parts by the Erbs model.

    The global and the direct irradiance are each bounded by those of a clear sky with very clean air, from the
    simplified Solis model. A step is divided into pieces of at most a quarter of an hour, which share its irradiance in
    proportion to the sine of the sun's height. The sun's position is that in the middle of each.

    Parameters
    ----------
    table : DataTable
        The weather. If it has no time zone, its clock is taken to be the standard time nearest to the longitude.
    latitude, longitude : float
        North and east are positive. [°]
    """
    import pandas as pd
    from pvlib import atmosphere, clearsky, irradiance, location, solarposition

    pieces = math.ceil(table.step / _LONGEST_PIECE)
    piece_length = table.step / pieces
    utc = table.time - (0 if table.timezone else round(longitude / 15) * HOUR)
    middles = utc[:, None] + ((np.arange(pieces) + 0.5) * piece_length).astype(int)
    times = pd.to_datetime(middles.ravel(), unit="s", utc=True)
    day = times.day_of_year.to_numpy()

    position = solarposition.get_solarposition(times, latitude, longitude)
    zenith = position["apparent_zenith"].to_numpy()
    height = np.maximum(np.cos(np.radians(zenith)), 1e-9)

    by_step = height.reshape(-1, pieces)
    weights = by_step / by_step.mean(axis=1, keepdims=True)
    given = (np.maximum(table.irradiance, 0)[:, None] * weights).ravel()
    if given[zenith > _NIGHT_ZENITH].sum() > _MAX_SHARE_AT_NIGHT * given.sum():
        raise InputError(
            f"site: at latitude {latitude:g} and longitude {longitude:g}, much of the data's sunshine falls at night. "
            "Check the location, where south and west are negative, and the data's time zone."
        )

    extraterrestrial = irradiance.get_extra_radiation(day)
    pressure = atmosphere.alt2pres(location.lookup_altitude(latitude, longitude))
    clear = clearsky.simplified_solis(90 - zenith, pressure=pressure, dni_extra=extraterrestrial, **_CLEAN_AIR)

    bounded = np.minimum(given, clear["ghi"])
    direct = np.minimum(irradiance.erbs(bounded, zenith, day)["dni"], clear["dni"])

    period = slice(table.steps * pieces)
    impossible_share = _share_above(given[period], clear["ghi"][period], math.ceil(_TIME_TOLERANCE / piece_length))
    in_daylight = given[period][zenith[period] < _DAYLIGHT_ZENITH]
    return Sunlight(
        pieces=pieces,
        zenith=zenith,
        azimuth=position["azimuth"].to_numpy(),
        extraterrestrial=extraterrestrial,
        global_horizontal=bounded,
        direct_normal=direct,
        diffuse_horizontal=np.maximum(bounded - direct * height, 0),
        impossible_share=impossible_share,
        dark_share=float(np.mean(in_daylight == 0)) if len(in_daylight) else 0.0,
    )


def _share_above(given: Floats, bound: Floats, radius: int) -> float:
    """The share of `given` that exceeds the highest `bound` within `radius` entries on either side."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(bound, radius), 2 * radius + 1)
    excess = np.maximum(given - windows.max(axis=1), 0)
    return float(excess.sum() / given.sum()) if given.any() else 0.0
