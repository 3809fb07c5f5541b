"""What controllers are told of the future: the truth, or the truth with the errors of a real forecast."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from harness.core.conditions import Conditions
from harness.core.units import DAY, HOUR, Floats, Ints
from harness.scenario.settings import ForecastSettings

PUBLICATION = 13 * HOUR
"""Time of day at which the next day's prices become known."""
_SOLAR = re.compile("H(Dir|Dif|Glo)")
"""IBPSA's names for irradiances. Such a column shares the irradiance's error, or it would give the true sun away."""
_ISSUE_OFFSET = 2**32  # a seed cannot be negative, and an hour before 1970 is


def last_published_day(clock: int) -> int:
    """The last day whose prices are known at this local time. Both count from 1970, in days and in seconds."""
    today, now = divmod(clock, DAY)
    return today + (now >= PUBLICATION)


class ErrorModel(NamedTuple):
    """A first-order autoregressive error, hour by hour.

    e[0] ~ D(first_mean, first_spread), and e[i+1] = memory × e[i] + D(mean, spread).
    """

    first_mean: float
    first_spread: float
    memory: float
    mean: float
    spread: float


# BOPTEST's figures. Temperature in K, with D normal; irradiance in W/m², with D a Laplace distribution.
TEMPERATURE_ERRORS = {
    "low": ErrorModel(0.0, 0.6, 0.92, 0.0, 0.4),
    "medium": ErrorModel(0.15, 1.2, 0.93, 0.0, 0.6),
    "high": ErrorModel(-0.58, 1.5, 0.95, -0.015, 0.7),
}
IRRADIANCE_ERRORS = {
    "low": ErrorModel(4.44, 57.42, 0.62, 1.86, 45.64),
    "medium": ErrorModel(15.02, 122.6, 0.63, 4.44, 91.97),
    "high": ErrorModel(32.09, 119.94, 0.67, 10.63, 87.44),
}


class Forecaster:
    """The `ForecastProvider` of a run. It adds the scenario's forecast errors to the true conditions."""

    def __init__(self, truth: Conditions, settings: ForecastSettings) -> None:
        self.known = truth
        self._settings = settings
        self._today = range(0)
        self._sorted = np.empty(0)

    def ahead(self, index: int, steps: int) -> Conditions:
        rows = self.known.rows(index, index + max(steps, 1))
        if self._settings.weather != "perfect":
            rows = self._with_loads_of_the_day_before(self._with_weather_errors(rows), index)
        if self._settings.prices != "perfect":
            rows = self._with_published_prices(rows, index)
        return rows

    def day_signal(self, index: int) -> Floats:
        if index not in self._today:
            self._today = self._day(self.known.clock[index] // DAY)
            self._sorted = np.sort(self.known.signal[self._today.start : self._today.stop])
            self._sorted.flags.writeable = False
        return self._sorted

    def _day(self, day: int) -> range:
        return range(*self.known.clock.searchsorted([day * DAY, (day + 1) * DAY]))

    def _with_weather_errors(self, rows: Conditions) -> Conditions:
        """A forecast is issued each hour. Its errors depend on the seed and the hour, not on the controller."""
        issued = int(rows.time[0]) // HOUR
        lead = rows.time / HOUR - issued
        hours = np.arange(int(lead[-1]) + 2)

        def error(model: ErrorModel, stream: int, distribution: str) -> Floats:
            generator = np.random.default_rng([self._settings.seed, issued + _ISSUE_OFFSET, stream])
            return np.interp(lead, hours, _autoregression(model, getattr(generator, distribution)(size=len(hours))))

        level = self._settings.weather
        sun = rows.irradiance - error(IRRADIANCE_ERRORS[level], 1, "laplace")
        sun = np.clip(sun, 0.2 * rows.irradiance, 2 * rows.irradiance)
        share = np.divide(sun, rows.irradiance, out=np.ones(len(sun)), where=rows.irradiance > 0)

        generation = {}
        for name, power in rows.generation.items():
            _, most = rows.limits.get(name, (0.0, np.inf))
            generation[name] = np.minimum(power * share, most)

        return replace(
            rows,
            outdoor_temperature=rows.outdoor_temperature - error(TEMPERATURE_ERRORS[level], 0, "normal"),
            irradiance=sun,
            columns={name: each * share if _SOLAR.search(name) else each for name, each in rows.columns.items()},
            generation=generation,
        )

    def _with_loads_of_the_day_before(self, rows: Conditions, index: int) -> Conditions:
        """The devices' loads are forecast to repeat the last 24 hours.

        On the first day, the times that have not been seen yet get the mean of those that have.
        """
        known = self.known
        day = DAY // int(known.time[1] - known.time[0]) if len(known) > 1 else 1
        source = index - day + np.arange(len(rows)) % day

        def repeated(values: Floats) -> Floats:
            if index >= day:
                return values[source]
            return np.where(source < 0, values[:index].sum() / max(index, 1), values[np.maximum(source, 0)])

        return replace(rows, loads={name: repeated(values) for name, values in known.loads.items()})

    def _with_published_prices(self, rows: Conditions, index: int) -> Conditions:
        """Replaces the prices that are not yet published with those of the last published day, at the same time."""
        last_day = last_published_day(int(rows.clock[0]))
        published = self._day(last_day)
        source: Ints = np.arange(index, index + len(rows))
        unknown = rows.clock // DAY > last_day
        if unknown.any():
            hours = self.known.clock[published.start : published.stop] % DAY
            order = np.argsort(hours, kind="stable")  # the clock runs backwards once a year
            at = hours[order].searchsorted(rows.clock[unknown] % DAY, side="right") - 1
            source[unknown] = published.start + order[np.maximum(at, 0)]
        carbon = None if self.known.carbon is None else self.known.carbon[source]
        feed_in = None if self.known.feed_in_price is None else self.known.feed_in_price[source]
        price = self.known.price[source]
        signal = self.known.signal[source]
        return replace(rows, price=price, signal=signal, carbon=carbon, feed_in_price=feed_in)


def _autoregression(model: ErrorModel, draws: Floats) -> list[float]:
    errors = [model.first_mean + model.first_spread * draws[0]]
    for draw in draws[1:].tolist():
        errors.append(model.memory * errors[-1] + model.mean + model.spread * draw)
    return errors
