"""Generates synthetic weather, prices and carbon intensity for a season from a random seed.

The winter follows the statistics of the data of Frahm et al. (2023): Karlsruhe, from November 2022. The summer is
plausible for the same place, and follows no data. The season does not change, however long the period is.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np

from harness.core.time_zones import midnights, offsets
from harness.core.units import DAY, HOUR, ZERO_CELSIUS, Floats, Ints
from harness.data.series import IntervalSeries, Shape

DAYS = 63
_HOURS = 24 * DAYS
_KNOTS_A_DAY = 4
_WEEKLY_PRICE_LEVELS = (-1.3, -0.75, -0.45, -0.25, -0.1, 0.1, 0.4, 0.95, 1.4)


@dataclass(frozen=True)
class Season:
    first_day: date
    temperature: float
    """The mean outdoor temperature in °C."""
    spells: float
    """The standard deviation of warm and cold spells in K."""
    warm_weeks: tuple[float, ...]
    """The nine weekly means from coldest to warmest, in units of `spells`. The seed decides their order."""
    swing: float
    """The amplitude of the daily temperature cycle in K."""
    daylight: float
    """The length of the day in hours."""
    clear_noon: float
    """The irradiance at noon under a clear sky in W/m²."""
    cloudiness: float
    """The exponent that turns a random number between 0 and 1 into the share of clear sky. Larger is cloudier."""
    prices: tuple[float, ...]
    """The mean price in EUR/kWh at 00:00, 02:00 and so on."""
    price_spread: float
    """Standard deviation of the price level, as a share of its mean."""
    price_with_warmth: float
    """Correlation of the price level with the temperature."""


SEASONS = {
    "winter": Season(
        date(2022, 11, 28), 4.9, 5.0, (-1.75, -0.9, -0.4, -0.15, 0.1, 0.4, 0.6, 0.9, 1.2), 1.4, 8.4, 376, 2.9,
        (0.135, 0.125, 0.135, 0.185, 0.22, 0.21, 0.2, 0.215, 0.24, 0.225, 0.19, 0.16), 0.68, -0.75,
    ),
    "summer": Season(
        date(2023, 6, 5), 23.0, 3.0, (-1.2, -0.8, -0.5, -0.2, 0, 0.2, 0.5, 0.8, 1.2), 5.5, 15.6, 900, 0.6,
        (0.095, 0.085, 0.09, 0.115, 0.1, 0.065, 0.04, 0.045, 0.085, 0.135, 0.145, 0.11), 0.3, 0.3,
    ),
}  # fmt: skip


def generate(season: Season, seed: int, first: int, days: int, zone: str | None) -> dict[str, IntervalSeries]:
    """Hourly series of each quantity for at least `days` local days, starting on the day numbered `first`.

    Each is a daily profile plus correlated noise. With the same seed, a longer period begins with the same values.
    """
    bounds = midnights(first, max(days, DAYS + 1), zone)  # the default period may have a day of 23 hours
    time = np.arange(bounds[0], bounds[-1], HOUR)
    hour = (time + offsets(time, zone)) % DAY / HOUR
    elapsed = (time - time[0]) / DAY
    warmth, wind, clearness, jitter = (
        _drift(elapsed, memory, np.random.default_rng([seed, stream]))
        for stream, memory in enumerate((5.0, 1.5, 0.7, 0.2))
    )
    warmth = _in_spells(warmth, season.warm_weeks)
    temperature = season.temperature + season.spells * warmth + season.swing * np.cos((hour - 14) * np.pi / 12)
    sun = np.cos(np.clip((hour + 0.5 - 12.5) / season.daylight, -0.5, 0.5) * np.pi).round(12) ** 1.2
    clear_sky = (1 / (1 + np.exp(-1.7 * clearness))) ** season.cloudiness
    by_day = np.average(clear_sky[:_HOURS], weights=sun[:_HOURS])
    clear_sky = np.minimum(clear_sky / by_day / (1 + season.cloudiness), 1)
    scarcity = season.price_with_warmth * warmth - np.sqrt(1 - season.price_with_warmth**2) * wind
    scarcity = _in_spells(scarcity, _WEEKLY_PRICE_LEVELS)
    profile = np.interp(hour, np.arange(0, 24, 2), season.prices, period=24)
    mean = np.mean(season.prices)
    level = 1 + season.price_spread * (scarcity + 0.15 * jitter)
    price = mean * level + (profile - mean) * np.clip(level, 0.6, 1.4)
    # Plants switch off rather than pay to produce, so prices go only a little below zero.
    price = np.where(price < 0, 0.05 * price, price)
    carbon = np.clip(420 + 110 * scarcity + 80 * (profile / mean - 1) - 0.15 * season.clear_noon * sun, 60, None)
    return {
        "price": _hourly(time, price.round(5), "held"),
        "temperature": _hourly(time, temperature + ZERO_CELSIUS, "readings"),
        "irradiance": _hourly(time, season.clear_noon * sun * (0.1 + 0.9 * clear_sky), "energy"),
        "carbon": _hourly(time, carbon.round(1), "held"),
    }


def _drift(elapsed: Floats, memory: float, random: np.random.Generator) -> Floats:
    """Autocorrelated noise with a time constant of `memory` days, at the times `elapsed` in days.

    It is standardised to mean 0 and standard deviation 1 over the default period, whatever the seed.
    """
    kernel = np.exp(-np.arange(0, 6 * memory, 1 / _KNOTS_A_DAY) / memory)
    knots = (max(int(elapsed[-1]), DAYS) + 2) * _KNOTS_A_DAY
    noise = np.convolve(random.standard_normal(knots + len(kernel)), kernel, "valid")
    first = noise[: DAYS * _KNOTS_A_DAY]
    standard = np.clip((noise - first.mean()) / first.std(), -3.5, 3.5)
    return np.interp(elapsed * _KNOTS_A_DAY, np.arange(len(noise)), standard)


def _in_spells(noise: Floats, levels: tuple[float, ...]) -> Floats:
    """Adjust hourly noise smoothly, so that the weekly means over the default period are `levels`.

    The weeks keep their ranking. The variation within weeks is scaled so that the total standard deviation is 1.
    """
    week = _HOURS // len(levels)
    middles = week * (np.arange(len(levels)) + 0.5)
    # Past the default period the adjustment fades out, and the noise continues unchanged.
    bends = np.array(
        [np.interp(np.arange(len(noise)), [*middles, _HOURS + week], [*one, 0]) for one in np.eye(len(levels))]
    )

    def weekly(values: Floats) -> Floats:
        return values[..., :_HOURS].reshape(*values.shape[:-1], len(levels), week).mean(axis=-1)

    def smooth(means: Floats) -> Floats:
        return np.linalg.solve(weekly(bends).T, means) @ bends

    own = weekly(noise)
    slow = smooth(np.array(levels)[own.argsort().argsort()])
    fast = noise - smooth(own)
    overlap = np.mean(slow[:_HOURS] * fast[:_HOURS])
    power = np.mean(fast[:_HOURS] ** 2)
    share = (np.sqrt(overlap**2 + power * max(1 - slow[:_HOURS].var(), 0)) - overlap) / power
    return slow + share * fast


def _hourly(time: Ints, values: Floats, shape: Shape) -> IntervalSeries:
    return IntervalSeries(time, time + HOUR, time, values, shape)
