"""Keeps the mean electric power of a step within a limit, by scaling the requested heat down.

A step is divided into slices of about a minute. Before each slice, the limiter works out how much power the rest of the
step may draw, and finds the largest share of the request that stays within it. If the FMU's power responds at once and
trials are harmless, that share is found by trying inputs on the FMU. Otherwise `PowerPredictor` predicts it.
"""

import math
from collections.abc import Callable

import numpy as np

from harness.core.units import HOUR, Floats
from harness.plant.heat_request.actuation import DirectActuation

_MARGIN_TRIED = 0.99
"""The share of the limit that is aimed at where the power is found by a trial, but drifts afterwards."""
_MARGIN_PREDICTED = 0.96
"""The share of the limit that is aimed at where the power is predicted."""
_LAGS = np.append(1e-9, np.geomspace(15, HOUR, 25))
_MEMORY = HOUR / 3
_BEST_COP = 8.0


class PowerLimiter:
    """Finds, for each slice of a step, the share of the requested heat that a power limit allows."""

    def __init__(self, actuation: DirectActuation, step: float) -> None:
        self._actuation = actuation
        self._step = step
        self._can_try = actuation.allows_trials and actuation.shows_power and actuation.response.power
        self.predictor = PowerPredictor()

    def scale(self, try_share: Callable[[float], None], total: float, least: float, limit: float, left: float) -> float:
        """Returns the largest share of the request that can be held for the rest of the step.

        With the energy E that the step has used so far, the rest of the step may draw the mean power

            allowed = min(limit, (limit × step - E) / left)

        so later slices make up for an excess in earlier ones, but never use up what those have saved.

        Parameters
        ----------
        try_share : callable
            Sets the plant's inputs to a share of the request, without advancing its time.
        total : float
            All the heat that is requested, as a positive number. [W]
        least : float
            The total heat at the heat pump's minimum part load. [W]
        limit : float
            The limit on the step's mean electric power. [W]
        left : float
            The time that remains of the step. [s]

        Returns
        -------
        float
            A share from 0 to 1. It is 0 if the heat that is allowed is below the minimum part load.
        """
        meter = self._actuation.meter
        if not self._can_try:
            limit *= _MARGIN_PREDICTED
        elif meter.varies or meter.takes_micro_steps:
            limit *= _MARGIN_TRIED
        allowed = min(limit, (limit * self._step - meter.energy) / left)
        if allowed <= 0 or not total:
            return 0.0
        if self._can_try:
            most = total * self._search(try_share, allowed)
        elif self.predictor.is_fitted:
            most = self.predictor.max_heat(limit, allowed, left)
        else:  # A slice at the minimum part load reveals the COP, and is allowed if the budget covers it at a COP of 1.
            affordable = least * self._actuation.ticks * meter.tick <= allowed * left
            most = max(allowed * self.predictor.first_cop, least * affordable)
        return 0.0 if most < least * (1 - 1e-9) else min(1.0, most / total)

    def _search(self, try_share: Callable[[float], None], allowed: float) -> float:
        """Returns the largest share of the request at which the FMU draws at most `allowed` W.

        Steps of false position (regula falsi) alternate with steps of bisection. False position is exact at once if the
        COP is constant. Bisection ensures progress where the power jumps, as it does at the minimum part load.
        """

        def power_at(share: float) -> float:
            try_share(share)
            return self._actuation.meter.read()

        low = 0.0
        high = 1.0
        at_low = 0.0
        at_high = power_at(1.0)
        if at_high <= allowed * (1 + 1e-13):
            return 1.0
        aim = allowed * (1 - 1e-10)
        bisect = False
        while high - low > 1e-6 and at_low < allowed * (1 - 1e-6):
            trial = low + (high - low) * (0.5 if bisect else (aim - at_low) / (at_high - at_low))
            if (power := power_at(trial)) <= allowed:
                low = trial
                at_low = power
            else:
                high = trial
                at_high = power
            bisect = not bisect
        return low


def _inertia(length: float) -> Floats:
    """Returns, for each candidate lag, the weight of its present state in its mean over the next `length` seconds.

    For the time constant τ this is (1 - exp(-length / τ)) τ / length. The lag's input has the remaining weight.
    """
    return -np.expm1(-length / _LAGS) * _LAGS / length


class PowerPredictor:
    """Predicts the electric power from the requested heat, with a model that is fitted during the run.

    The power P follows the requested heat Q through a first-order lag:

        τ dx/dt = Q - x,    P = x / COP

    One lag is simulated for each candidate time constant τ in `_LAGS`. The COP of each candidate is the least-squares
    fit COP = Σx² / ΣxP, and its squared error is ΣP² - ΣxP / COP. The sums forget old slices exponentially, with the
    time constant `_MEMORY`.
    """

    def __init__(self) -> None:
        self.first_cop = 1.0
        """The COP that is assumed until there is a fit."""
        self._evidence = 0.0
        self._lagged = np.zeros(len(_LAGS))
        self._moments = np.zeros((3, len(_LAGS)))

    @property
    def is_fitted(self) -> bool:
        """Whether there are about two recent observations, which are needed to separate the lag from the COP.

        The count decays with time, so a wrong fit that keeps the heat pump off is eventually discarded.
        """
        return self._evidence > 1.5

    def resume(self, heat: float) -> None:
        """Prepares for a limit after a time without one, in which the last request was `heat` W.

        The lags are taken to have settled. Earlier observations lose most of their weight, because the weather has
        changed the COP since.
        """
        self._lagged.fill(heat)
        self._moments *= 1e-3

    def observe(self, heat: float, power: float, length: float) -> None:
        """Updates the fit with a slice of `length` seconds, its requested heat in W and its mean power in W."""
        mean = heat + (self._lagged - heat) * _inertia(length)
        self._lagged = heat + (self._lagged - heat) * np.exp(-length / _LAGS)
        decay = math.exp(-length / _MEMORY)
        self._evidence *= decay
        if heat > 0 and power > 0:
            self._moments *= decay
            self._moments += length * np.array([mean * mean, mean * power, np.full_like(mean, power * power)])
            self._evidence += 1
            self.first_cop = 1.0 if self.is_fitted else self.first_cop
        elif heat > 0:  # The request may be below a minimum part load that the scenario does not state, so try more.
            self.first_cop = min(1.5 * self.first_cop, _BEST_COP)

    def max_heat(self, lasting: float, mean: float, left: float) -> float:
        """Returns the largest constant request that meets two limits on the electric power.

        With the weight w from `_inertia`, each candidate lag allows

            Q = min(lasting × COP, (mean × COP - w x) / (1 - w))

        The result is the lowest Q of all candidates whose squared error is within 20 % of the best one's.

        Parameters
        ----------
        lasting : float
            The limit on the power once the lag has settled. [W]
        mean : float
            The limit on the mean power over the rest of the step. [W]
        left : float
            The time that remains of the step. [s]

        Returns
        -------
        float
            The total heat. [W]
        """
        heat_squared, product, power_squared = self._moments
        cop = heat_squared / product
        inertia = _inertia(left)
        most = np.minimum(lasting * cop, (mean * cop - self._lagged * inertia) / (1 - inertia))
        misfit = np.maximum(power_squared - product / cop, 0)
        return max(0.0, float(most[misfit <= 1.2 * misfit.min() + 1e-9 * power_squared].min()))
