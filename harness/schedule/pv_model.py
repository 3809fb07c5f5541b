"""The output of a PV array from the sunlight, by pvlib's models."""

import numpy as np

from harness.core.units import ZERO_CELSIUS, Floats
from harness.scenario.site import Pv, PvPlane
from harness.schedule.sunlight import Sunlight

_POWER_PER_KELVIN = -0.0035
"""The relative change of a silicon module's power with its temperature. [1/K]"""
_WIND_SPEED = 2.0
"""The data has no wind, so a typical mean near the ground stands in for it. [m/s]"""
_ALBEDO = 0.2
_SYSTEM_LOSSES = 0.1408
_INVERTER_EFFICIENCY = 0.96
"""The ground's reflectance, the losses before the inverter and its nominal efficiency are PVWatts' defaults."""


def pv_power(array: Pv, sun: Sunlight, outdoor_temperature: Floats) -> Floats:
    """The mean AC power in each step, from the outdoor temperature in K. [W]

    The cell temperature follows Faiman's model at a steady wind, and the DC power is that of PVWatts. All faces share
    one inverter, which by default is rated as the modules are. The array's `losses` take the place of both PVWatts'
    system losses and its inverter's efficiency curve. Shading and snow are not modelled.
    """
    from pvlib import inverter, pvsystem, temperature

    air = outdoor_temperature.repeat(sun.pieces) - ZERO_CELSIUS
    direct_current = np.zeros(len(air))
    for plane in array.planes:
        incident, transmitted = _irradiance_on(plane, sun)
        cell = temperature.faiman(incident, air, _WIND_SPEED)
        direct_current += pvsystem.pvwatts_dc(transmitted, cell, 1000 * plane.kwp, _POWER_PER_KELVIN)

    rating = 1000 * (array.inverter_kw or array.total_kwp)
    if array.losses is None and rating:
        at_inverter = direct_current * (1 - _SYSTEM_LOSSES)
        output = inverter.pvwatts(at_inverter, rating / _INVERTER_EFFICIENCY, _INVERTER_EFFICIENCY)
    else:
        output = np.minimum(direct_current * (1 - (array.losses or 0)), rating)
    return np.asarray(output, float).reshape(-1, sun.pieces).mean(axis=1)


def _irradiance_on(plane: PvPlane, sun: Sunlight) -> tuple[Floats, Floats]:
    """The irradiance on the modules, by Perez's model, and what their glass does not reflect, by Martin and Ruiz's."""
    from pvlib import iam, irradiance

    parts = irradiance.get_total_irradiance(
        plane.tilt,
        plane.azimuth,
        sun.zenith,
        sun.azimuth,
        dni=sun.direct_normal,
        ghi=sun.global_horizontal,
        dhi=sun.diffuse_horizontal,
        dni_extra=sun.extraterrestrial,
        albedo=_ALBEDO,
        model="perez",
    )
    direct = parts["poa_direct"]
    sky = np.where(sun.diffuse_horizontal > 0, parts["poa_sky_diffuse"], 0)  # without light, Perez's model gives NaN
    ground = parts["poa_ground_diffuse"]

    incidence = irradiance.aoi(plane.tilt, plane.azimuth, sun.zenith, sun.azimuth)
    diffuse_share = iam.marion_diffuse("martin_ruiz", plane.tilt)
    transmitted = direct * iam.martin_ruiz(incidence) + sky * diffuse_share["sky"] + ground * diffuse_share["ground"]
    return direct + sky + ground, transmitted
