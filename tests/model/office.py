"""The paper's office in plain NumPy and SciPy, which shares no code with the model under test."""

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.linalg import expm

FACTORS = np.array([0.963436, 1.045603, 0.973797, 0.973605, 1.012290])
KNOTS = np.array([-10, -7, 2, 7, 10, 12, 15, 20]) + 273.15
COP = np.array([1.98, 2.20, 2.71, 3.10, 3.34, 3.55, 3.89, 4.26])
POWER = np.array([4200.0, 4390, 4830, 4620, 4400, 4410, 4000, 3320])


def parameters(zones=5, mass=1.0, spline=False, **changes):
    """The FMU's parameters. `mass` is 1 for the building `high` and 0.5 for `low`."""
    return {
        "CAir": 3407040 * mass,
        "CMas": 11482560 * mass,
        "ROut": 0.07345,
        "RMas": 0.001197,
        "ASol": 1.138,
        "fac": np.resize(FACTORS, zones),
        "T_start": 296.15,
        "yMin": 0.2,
        "siz": 1.0,
        "TTab": KNOTS,
        "COPTab": COP,
        "PTab": POWER,
        "COPCur": CubicSpline(KNOTS, COP)(KNOTS, 2) * spline,
        "PCur": CubicSpline(KNOTS, POWER)(KNOTS, 2) * spline,
        "TCooTab": np.array([20, 30, 40]) + 273.15,
        "EERTab": np.array([5.0, 3.8, 2.6]),
        "PCooTab": np.array([2500.0, 3000, 3300]),
    } | changes


def room_step(values, factor, step):
    """The matrix from air, mass, heat, outdoor temperature and irradiance to air and mass a step later."""
    air, mass, outer, inner, aperture = (values[name] * factor for name in ("CAir", "CMas", "ROut", "RMas", "ASol"))
    rates = np.zeros((5, 5))
    rates[0] = np.array([-1 / inner - 1 / outer, 1 / inner, 1, 1 / outer, aperture]) / air
    rates[1, :2] = np.array([1, -1]) / inner / mass
    return expm(rates * step)[:2]


def heat_pump(values, outdoor, cooling=False):
    """COP and capacity."""
    if cooling:
        cop, power = (np.interp(outdoor, values["TCooTab"], values[name]) for name in ("EERTab", "PCooTab"))
    elif values["COPCur"].any():
        held = np.clip(outdoor, KNOTS[0], KNOTS[-1])
        cop, power = (CubicSpline(KNOTS, values[name])(held) for name in ("COPTab", "PTab"))
    else:
        cop, power = (np.interp(outdoor, values["TTab"], values[name]) for name in ("COPTab", "PTab"))
    return cop, cop * power * values["siz"] * len(values["fac"]) / 5
