"""Keeps the mean electric power of a step within a limit, by scaling the request down."""

import math

import numpy as np

from harness.plant.actuation import DirectActuation
from harness.units import HOUR, Floats

_MARGIN_TRIED, _MARGIN_PREDICTED = 0.99, 0.96
"""The share of the limit that is aimed at: where the power is tried but moves afterwards, and where it is predicted."""
_LAGS = np.append(1e-9, np.geomspace(15, HOUR, 25))
_MEMORY = HOUR / 3
_BEST_COP = 8.0


class PowerLimiter:
    """Tries a request on the building where its power answers at once, and else predicts the power."""

    def __init__(self, actuation: DirectActuation, step: float) -> None:
        self._actuation, self._step = actuation, step
        self._can_try = actuation.may_try and actuation.shows_power and actuation.response.power
        self.forecast = PowerPredictor()

    def scale(self, heat: Floats, least: float, limit: float, left: float) -> float:
        """The largest share of the request that may be held for the `left` seconds of the step: 0 or `least` W on."""
        meter, total = self._actuation.meter, float(heat.sum())
        if not self._can_try:
            limit *= _MARGIN_PREDICTED
        elif meter.varies or meter.instance.is_lazy:
            limit *= _MARGIN_TRIED
        allowed = min(limit, (limit * self._step - meter.energy) / left)
        if allowed <= 0 or not total:
            return 0.0
        if self._can_try:
            most = total * self._search(heat, allowed)
        elif self.forecast.is_fitted:
            most = self.forecast.most_heat(limit, allowed, left)
        else:  # A slice at the minimum part load reveals the COP, and is allowed if the budget covers it at a COP of 1.
            affordable = least * self._actuation.ticks * meter.tick <= allowed * left
            most = max(allowed * self.forecast.first_cop, least * affordable)
        return 0.0 if most < least * (1 - 1e-9) else min(1.0, most / total)

    def _power(self, heat: Floats) -> float:
        self._actuation.apply(heat)
        return self._actuation.meter.read()

    def _search(self, heat: Floats, allowed: float) -> float:
        """False position, exact at once for a constant COP, in turn with bisection, for a least modulation's jump."""
        low, high, at_low, at_high = 0.0, 1.0, 0.0, self._power(heat)
        if at_high <= allowed * (1 + 1e-13):
            return 1.0
        aim, bisect = allowed * (1 - 1e-10), False
        while high - low > 1e-6 and at_low < allowed * (1 - 1e-6):
            trial = low + (high - low) * (0.5 if bisect else (aim - at_low) / (at_high - at_low))
            if (power := self._power(trial * heat)) <= allowed:
                low, at_low = trial, power
            else:
                high, at_high = trial, power
            bisect = not bisect
        return low


def _inertia(length: float) -> Floats:
    """The weight of each lag's present state in its mean over the next `length` seconds."""
    return -np.expm1(-length / _LAGS) * _LAGS / length


class PowerPredictor:
    """Power as the request through a first-order lag, over a COP: a least-squares fit of the COP for each lag."""

    def __init__(self) -> None:
        self.first_cop = 1.0
        """What to assume while there is no fit."""
        self._evidence = 0.0
        self._lagged = np.zeros(len(_LAGS))
        self._moments = np.zeros((3, len(_LAGS)))

    @property
    def is_fitted(self) -> bool:
        """Two slices tell a lag from a COP. Evidence fades, so a fit that keeps the heat pump off is tried again."""
        return self._evidence > 1.5

    def resume(self, heat: float) -> None:
        """After a time without a limit, which ended on this request. The weather has moved the COP since."""
        self._lagged.fill(heat)
        self._moments *= 1e-3

    def observe(self, heat: float, power: float, length: float) -> None:
        """The request and the mean electric power, in W, over `length` seconds."""
        mean = heat + (self._lagged - heat) * _inertia(length)
        self._lagged = heat + (self._lagged - heat) * np.exp(-length / _LAGS)
        kept = math.exp(-length / _MEMORY)
        self._evidence *= kept
        if heat > 0 and power > 0:
            self._moments *= kept
            self._moments += length * np.array([mean * mean, mean * power, np.full_like(mean, power * power)])
            self._evidence += 1
            self.first_cop = 1.0 if self.is_fitted else self.first_cop
        elif heat > 0:  # The request may be below a minimum part load that the scenario does not state, so try more.
            self.first_cop = min(1.5 * self.first_cop, _BEST_COP)

    def most_heat(self, lasting: float, mean: float, left: float) -> float:
        """The request that settles at `lasting` W at most, and draws `mean` W at most over `left` seconds."""
        heat_squared, product, power_squared = self._moments
        cop, inertia = heat_squared / product, _inertia(left)
        most = np.minimum(lasting * cop, (mean * cop - self._lagged * inertia) / (1 - inertia))
        misfit = np.maximum(power_squared - product / cop, 0)
        return max(0.0, float(most[misfit <= 1.2 * misfit.min() + 1e-9 * power_squared].min()))
