"""The price paid, the signal that controllers follow, and the power limit, at each step."""

from collections.abc import Sequence

import numpy as np

from harness.errors import InputError
from harness.physical_units import CURRENCIES
from harness.scenario.tariff import PowerLimit, SignalSettings, Tariff
from harness.schedule.calendar import Timetable
from harness.units import Floats

_GRAMS_PER_TONNE = 1e6
_HIGHEST_PRICE = 5
"""Euros for a kWh, in a tariff."""


def check_size(tariff: Tariff, currency: str) -> None:
    """Bills give cents, and a surcharge that is a hundred times too high would drown the market's price unseen."""
    parts = {"tariff": tariff, **{f"tariff.periods.{index}": each for index, each in enumerate(tariff.periods)}}
    for place, part in parts.items():
        for key in ("price", "surcharge"):
            if abs(value := getattr(part, key) or 0) > _HIGHEST_PRICE * CURRENCIES.get(currency, np.inf):
                advice = f"For {value:g} cents write {value / 100:g}; for another currency, name it"
                raise InputError(f"{place}.{key}: {value:g} {currency} for a kWh cannot be right. {advice}.")


def price(market: Floats | None, tariff: Tariff, timetable: Timetable) -> Floats:
    energy = np.full(len(timetable), market if tariff.price is None else tariff.price, dtype=float)
    surcharge = np.full(len(timetable), tariff.surcharge)
    for period in tariff.periods:
        covered = timetable.during(period)
        if period.price is not None:
            energy[covered] = period.price
        if period.surcharge is not None:
            surcharge[covered] = period.surcharge
    return (energy + surcharge) * (1 + tariff.tax)


def signal(paid: Floats, carbon: Floats | None, mix: SignalSettings) -> Floats:
    """The carbon price is fixed by the scenario: scaling by the period's mean price would give the future away."""
    if not mix.carbon_weight:
        return paid
    assert carbon is not None
    return (1 - mix.carbon_weight) * paid + mix.carbon_weight * carbon * mix.carbon_price / _GRAMS_PER_TONNE


def power_limit(limits: Sequence[PowerLimit], timetable: Timetable) -> Floats:
    allowed = np.full(len(timetable), np.inf)
    for limit in limits:
        np.minimum(allowed, 1000 * limit.kw, out=allowed, where=timetable.during(limit))
    return allowed
