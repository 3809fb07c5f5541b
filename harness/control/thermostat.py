"""Room thermostats with proportional-integral control, and no night set-back."""

import math

import numpy as np

from harness.control.pi_tuning import tuned_gains
from harness.control.protocol import Setup
from harness.control.rule_based import clipped
from harness.control.spare_capacity import SpareCapacity
from harness.control.zone_sizes import ZoneSizes, topped_up, within_limits
from harness.core.observation import Observation
from harness.core.units import DAY, HOUR, TUNED_STEP, Bools, Floats
from harness.scenario.controllers import ThermostatSettings

_USUAL_BAND = 1.0
_USUAL_INTEGRAL_TIME = 12.5 * HOUR
"""The proportional band in K and the integral time, where they are neither given nor tuned."""
_NARROWEST_BAND = 0.5
_NARROWEST_BAND_STEP = HOUR / 2
"""The narrowest band in K that tuning chooses, and the step beyond which it widens. A narrower one heats in bursts."""
_MOST_SHARES = 2
"""A zone with no stated limit may at first take this multiple of its share of the capacity, if the others leave it."""


class OccupiedComfortBound:
    """Each zone's strictest bound of the next 24 hours: the lower bound when heating, and the upper when cooling."""

    def __init__(self, step: float) -> None:
        self._ahead = math.ceil(DAY / step)
        self._every = math.ceil(HOUR / step)
        self._bounds: tuple[Floats, Floats] | None = None

    def __call__(self, observation: Observation) -> Floats:
        if self._bounds is None or observation.index % self._every == 0:
            rows = observation.forecast(self._ahead + self._every - 1)
            if self._bounds is None or len(rows) >= self._ahead:  # on the data's last day, the bounds stay
                self._bounds = rows.lower.max(axis=0), rows.upper.min(axis=0)
        return self._bounds[observation.cooling]


class OnOffCycling:
    """Meets a demand below the minimum part load by saving it up until the heat pump can run for a step.

    A zone saves up no more than its entry in `limits`, in W, since it could not take the rest in one step.
    """

    def __init__(self, least_modulation: float, limits: Floats | None) -> None:
        self._least_modulation = least_modulation
        self._limits = limits
        self._owed: Floats | float = 0.0

    def __call__(self, heat: Floats, capacity: float) -> Floats:
        owed = within_limits(heat + self._owed, self._limits)
        if owed.sum() < self._least_modulation * capacity:
            self._owed = owed
            return np.zeros(len(heat))

        # What was saved up and does not fit into this step stays owed. An on/off heat pump would lose much of it.
        left = min(owed.sum() - capacity, np.sum(self._owed))
        self._owed = owed * (left / owed.sum()) if left > 0 else 0.0
        return owed - self._owed

    def cancel(self, zones: Bools) -> None:
        """Forgets what these zones have saved up."""
        self._owed = np.where(zones, 0.0, self._owed)


class _GivenBand:
    """With the error e in K, a zone asks for this part of its share of the capacity, limited to between 0 and 1:

        (e + ∫ e dt / integral time) / proportional band

    The integral term is limited in the same way, which prevents wind-up. At steps above a quarter of an hour, the
    proportional term's band widens to what the zone's whole share moves it in a step. So does that of a zone whose
    share has grown.
    """

    def __init__(self, settings: ThermostatSettings, sizes: ZoneSizes, step: float) -> None:
        self._band = settings.proportional_band or _USUAL_BAND
        self._rate = step / (settings.integral_time or _USUAL_INTEGRAL_TIME) / self._band
        self._sizes = sizes
        self._first_rise = 0.0 if sizes.response is None else sizes.response[0]
        self._is_step_long = step > TUNED_STEP
        self._spare = SpareCapacity(sizes, step, settings.margin)
        self._integral = np.zeros(len(sizes.shares))

    def __call__(self, error: Floats, observation: Observation) -> Floats:
        share = self._sizes.shares * observation.capacity
        full = np.maximum(share, self._spare.most(share, error, observation))
        has_grown = full > share
        band = np.maximum(self._band, self._first_rise * full * (has_grown | self._is_step_long))
        self._integral = clipped(self._integral + self._rate * error)
        wanted = clipped(error / band + self._integral) * full
        asked = self._sizes.within_capacity(wanted, observation.capacity) if has_grown.any() else wanted
        self._spare.note(wanted, asked)
        return asked


class _Tuned:
    """PI control with gains from each zone's step response. The request and the integral term keep within its limit.

    `first_error` is by how many K each zone would miss its set-point at the end of the step test, without heat. The
    integral term starts at the heat that makes up for that.
    """

    def __init__(self, settings: ThermostatSettings, setup: Setup, capacity: float, first_error: Floats) -> None:
        sizes = setup.sizes
        step = setup.step
        assert sizes and sizes.response is not None
        self._sizes = sizes
        self._spare = SpareCapacity(sizes, step, settings.margin)
        self._proportional = sizes.shares * capacity / _USUAL_BAND
        self._rate = self._proportional * step / _USUAL_INTEGRAL_TIME
        self._integral = np.zeros(len(sizes.shares))

        highest = sizes.shares * capacity / (_NARROWEST_BAND * max(1, step / _NARROWEST_BAND_STEP))
        for zone in np.flatnonzero(sizes.response[-1]):
            response = sizes.response[:, zone]
            gains = tuned_gains(response, step, highest[zone], is_pulsed=setup.least_modulation > 0)
            self._proportional[zone], self._rate[zone] = gains
            self._integral[zone] = max(first_error[zone], 0) / response[-1]
        if settings.integral_time:
            self._rate = self._proportional * step / settings.integral_time

    def __call__(self, error: Floats, observation: Observation) -> Floats:
        sizes = self._sizes
        capacity = observation.capacity
        usual = _MOST_SHARES * sizes.shares * capacity if sizes.limits is None else sizes.limits
        most = self._spare.most(usual, error, observation)
        self._integral = np.minimum(np.maximum(self._integral + self._rate * error, 0), most)
        wanted = np.minimum(np.maximum(self._proportional * error + self._integral, 0), most)
        within_usual = np.minimum(wanted, usual)
        asked = topped_up(sizes.within_capacity(within_usual, capacity), wanted - within_usual, capacity)
        self._spare.note(wanted, asked)
        return asked


class Thermostat:
    """Holds each zone just inside its occupied band, day and night. It tunes itself, unless its band is given."""

    def __init__(self, settings: ThermostatSettings, setup: Setup) -> None:
        self._settings = settings
        self._setup = setup
        self._sizes = setup.sizes or ZoneSizes.equal(setup.zones)
        self._bound = OccupiedComfortBound(setup.step)
        self._cycling = OnOffCycling(setup.least_modulation, self._sizes.limits)
        self._law: _GivenBand | _Tuned | None = None

    def decide(self, observation: Observation) -> Floats:
        sign = -1 if observation.cooling else 1
        setpoint = self._bound(observation) + sign * self._settings.margin
        if self._law is None:
            if not observation.capacity:
                return np.zeros(len(setpoint))
            self._law = self._choose_law(observation, setpoint, sign)

        heat = self._law(sign * (setpoint - observation.temperature), observation)
        return sign * self._cycling(heat, observation.capacity)

    def _choose_law(self, observation: Observation, setpoint: Floats, sign: int) -> _GivenBand | _Tuned:
        sizes = self._sizes
        if self._settings.proportional_band or sizes.unheated is None:
            return _GivenBand(self._settings, sizes, observation.step)
        return _Tuned(self._settings, self._setup, observation.capacity, sign * (setpoint - sizes.unheated))
