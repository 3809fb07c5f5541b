"""The price paid, the signal that controllers follow, and the power limit, at each step."""

from collections.abc import Sequence

import numpy as np

from harness.core.errors import InputError
from harness.core.physical_units import CURRENCIES
from harness.core.units import Floats
from harness.scenario.tariff import PowerLimit, PriceSignalSettings, Tariff
from harness.schedule.calendar import Timetable

_GRAMS_PER_TONNE = 1e6
_HIGHEST_PRICE = 5
"""The highest plausible price or surcharge of a tariff, in EUR/kWh."""


def check_size(tariff: Tariff, currency: str) -> None:
    """Refuse amounts that seem to be in cents, as bills give them. They would hide the market price unnoticed."""
    parts = {"tariff": tariff, **{f"tariff.periods.{index}": each for index, each in enumerate(tariff.periods)}}
    for place, part in parts.items():
        for key in ("price", "surcharge", "feed_in"):
            value = getattr(part, key, None)
            if isinstance(value, float) and abs(value) > _HIGHEST_PRICE * CURRENCIES.get(currency, np.inf):
                advice = f"For {value:g} cents write {value / 100:g}, and for {value:g} a MWh {value / 1000:g}"
                advice += "; for another currency, name it"
                raise InputError(f"{place}.{key}: {value:g} {currency} for a kWh cannot be right. {advice}.")


def price(market: Floats | None, tariff: Tariff, timetable: Timetable) -> Floats:
    """The price paid per kWh at each step: (energy price + surcharge) * (1 + tax).

    The energy price is the tariff's if it has one, and otherwise the `market` price. A later period of the tariff
    overrides an earlier one.
    """
    energy = np.full(len(timetable), market if tariff.price is None else tariff.price, dtype=float)
    surcharge = np.full(len(timetable), tariff.surcharge)
    for period in tariff.periods:
        covered = timetable.during(period)
        if period.price is not None:
            energy[covered] = period.price
        if period.surcharge is not None:
            surcharge[covered] = period.surcharge
    return (energy + surcharge) * (1 + tariff.tax)


def signal(paid: Floats, carbon: Floats | None, mix: PriceSignalSettings) -> Floats:
    """The signal that controllers minimise, in currency per kWh:

        (1 - carbon_weight) * paid + carbon_weight * carbon * carbon_price / 1e6

    `paid` is the price per kWh, `carbon` is in g/kWh, and the carbon price is per tonne. The scenario fixes the carbon
    price, because scaling by the period's mean price would tell controllers about the future.
    """
    if not mix.carbon_weight:
        return paid
    assert carbon is not None
    return (1 - mix.carbon_weight) * paid + mix.carbon_weight * carbon * mix.carbon_price / _GRAMS_PER_TONNE


def power_limit(limits: Sequence[PowerLimit], timetable: Timetable) -> Floats:
    """The limit on electric power in W at each step. It is the lowest limit that applies, or infinity."""
    allowed = np.full(len(timetable), np.inf)
    for limit in limits:
        np.minimum(allowed, 1000 * limit.kw, out=allowed, where=timetable.during(limit))
    return allowed
