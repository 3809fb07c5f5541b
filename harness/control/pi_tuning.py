"""Tunes a PI controller from a sampled step response, by a bound on the loop's maximum sensitivity.

The maximum sensitivity Ms is the inverse of the least distance between the loop's Nyquist curve and −1. A loop with
Ms = 2 stays stable until its gain has at least doubled.
"""

import numpy as np

from harness.core.units import DAY, Floats

_PROPORTIONAL_SENSITIVITY = 1.8
"""The bound on Ms under proportional control alone, which leaves room for the integral term."""
_SENSITIVITY = 2.0
"""The bound on Ms with both terms."""
_FREQUENCIES = 200
_FRACTIONS = np.geomspace(1e-5, 1, 237)
"""The gains that are tried, as fractions of the highest. Each is 5 % above the one before."""
_HIGHEST_LOOP_GAIN = 1000
_TRADES = (1, 0.85, 0.7, 0.55, 0.4, 0.25)
"""The parts of the proportional gain that may be kept, where giving up the rest allows more integral gain."""
_REACTION_STEPS = 3
"""Of those, the one is chosen that answers a steady error most strongly after so many steps."""


def tuned_gains(response: Floats, step: float, highest: float, is_pulsed: bool = False) -> tuple[float, float]:
    """Returns the proportional gain, and the integral gain per step, both in W/K.

    The proportional gain is raised until Ms reaches its bound, and then the integral gain is. Since both rise from
    nothing, the loop is stable all the way. A room that settles within a step gains little from the proportional term,
    so some of that is traded for integral gain. A proportional gain above `highest` is cut, and the integral time grows
    by the same factor. That keeps the damping of a heavy room, which integrates its heat.

    Parameters
    ----------
    response : ndarray
        The rise in temperature after each step of a steady heat flow. It is taken to go on at its last slope. [K/W]
    step : float
        [s]
    highest : float
        The highest proportional gain that is wanted. [W/K]
    is_pulsed : bool
        Whether small requests come in pulses. A strong integral term would chase those, so nothing is traded.
    """
    delay = np.exp(-1j * np.geomspace(step / (10 * DAY), np.pi, _FREQUENCIES))
    impulse = np.diff(response, prepend=0)
    tail = max(impulse[-1], 0) * delay ** (len(impulse) + 1) / (1 - delay)
    plant = delay * np.polyval(impulse[::-1], delay) + tail

    most = _highest_gain(0 * plant, plant, _HIGHEST_LOOP_GAIN / response.max(), _PROPORTIONAL_SENSITIVITY)
    candidates = [
        (kept * most, _highest_gain(kept * most * plant, plant / (1 - delay), 4 * most, _SENSITIVITY))
        for kept in ((1,) if is_pulsed else _TRADES)
    ]
    proportional, integral = max(candidates, key=lambda gains: gains[0] + _REACTION_STEPS * gains[1])
    cut = min(highest / proportional, 1)
    return proportional * cut, integral * cut**2


def _highest_gain(loop: np.ndarray, added: np.ndarray, highest: float, sensitivity: float) -> float:
    """The gain up to which the frequency response `loop` + gain × `added` keeps within this maximum sensitivity."""
    gains = highest * _FRACTIONS
    is_robust = np.abs(1 + loop + gains[:, None] * added).min(axis=1) * sensitivity >= 1
    return gains.item(-1 if is_robust.all() else max(int(is_robust.argmin()) - 1, 0))
