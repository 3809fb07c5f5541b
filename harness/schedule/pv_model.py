"""The output of a PV array from the weather, by pvlib's models."""

import math

import numpy as np

from harness.data import DataTable
from harness.errors import InputError
from harness.scenario.site import Pv
from harness.units import HOUR, ZERO_CELSIUS, Floats

_POWER_PER_KELVIN = -0.0035
"""The relative change of a silicon module's power with its temperature. [1/K]"""
_MAX_SHARE_AT_NIGHT = 0.1
_LONGEST_PIECE = HOUR


def pv_power(array: Pv, latitude: float, longitude: float, table: DataTable) -> Floats:
    """The mean AC power in each step of the table. [W]

    The global irradiance is split into direct and diffuse parts (Erbs), and transposed onto the modules' plane (Hay and
    Davies). The cell temperature follows Faiman's model at a wind of 1 m/s, and the power is that of PVWatts, less the
    stated losses. Shading and snow are not modelled. A step of more than an hour is divided into hours, which share its
    irradiance in proportion to the sine of the sun's height. The sun's position is that in the middle of each.

    Parameters
    ----------
    array : Pv
        The array's size in kWp, its tilt and azimuth in degrees, and its losses.
    latitude, longitude : float
        North and east are positive. [°]
    table : DataTable
        The weather. If it has no time zone, its clock is taken to be the standard time nearest to the longitude.
    """
    import pandas as pd
    from pvlib import irradiance, pvsystem, solarposition, temperature

    utc = table.time - (0 if table.timezone else round(longitude / 15) * HOUR)
    pieces = math.ceil(table.step / _LONGEST_PIECE)
    middles = utc[:, None] + ((np.arange(pieces) + 0.5) * table.step / pieces).astype(int)
    times = pd.to_datetime(middles.ravel(), unit="s", utc=True)
    sun = solarposition.get_solarposition(times, latitude, longitude)
    zenith, azimuth, day = sun["apparent_zenith"].to_numpy(), sun["azimuth"].to_numpy(), times.day_of_year.to_numpy()
    height = np.maximum(np.cos(np.radians(zenith)), 1e-9).reshape(-1, pieces)
    total = (np.maximum(table.irradiance, 0)[:, None] * (height / height.mean(axis=1, keepdims=True))).ravel()
    if total[zenith > 96].sum() > _MAX_SHARE_AT_NIGHT * total.sum():
        raise InputError(
            f"site: at latitude {latitude:g} and longitude {longitude:g}, much of the data's sunshine falls at night. "
            "Check the location, where south and west are negative, and the data's time zone."
        )
    parts = irradiance.erbs(total, zenith, day)
    on_plane = irradiance.get_total_irradiance(
        *(array.tilt, array.azimuth, zenith, azimuth, parts["dni"], total, parts["dhi"]),
        dni_extra=irradiance.get_extra_radiation(day),
        model="haydavies",
    )["poa_global"]
    cell = temperature.faiman(on_plane, table.outdoor_temperature.repeat(pieces) - ZERO_CELSIUS)
    direct_current = pvsystem.pvwatts_dc(on_plane, cell, 1000 * (array.kwp or 0), _POWER_PER_KELVIN)
    return np.asarray(direct_current * (1 - array.losses), float).reshape(-1, pieces).mean(axis=1)
