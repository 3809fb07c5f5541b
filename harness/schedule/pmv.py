"""Converts limits on Fanger's predicted mean vote (PMV) to air temperatures."""

from functools import cache

from harness.core.errors import InputError


@cache
def temperature_at(vote: float, clothing: float, activity: float, humidity: float, air_speed: float) -> float:
    """Solve PMV(T) = `vote` for the air temperature T, with the PMV model of ISO 7730.

    The mean radiant temperature is taken to equal the air temperature.

    Parameters
    ----------
    vote : float
        The predicted mean vote, from -3 (cold) to 3 (hot).
    clothing : float
        The clothing insulation in clo.
    activity : float
        The metabolic rate in met.
    humidity : float
        The relative humidity in %.
    air_speed : float
        The speed of the air relative to the body in m/s.

    Returns
    -------
    float
        The air temperature in °C.
    """
    try:
        from pythermalcomfort.models import pmv_ppd_iso
    except ImportError:
        raise InputError(
            "`pmv` needs pythermalcomfort. Install the extra `pmv`, or give `lower` and `upper`."
        ) from None
    from scipy.optimize import brentq

    def excess(celsius: float) -> float:
        air = {"tdb": celsius, "tr": celsius, "vr": air_speed, "rh": humidity}
        return float(pmv_ppd_iso(**air, met=activity, clo=clothing, limit_inputs=False, round_output=False).pmv) - vote

    if not excess(0.0) < 0 < excess(40.0):
        raise InputError(
            f"no temperature from 0 to 40 °C gives a vote of {vote:g} at {clothing:g} clo and {activity:g} met."
        )
    return float(brentq(excess, 0.0, 40.0, xtol=1e-4))
