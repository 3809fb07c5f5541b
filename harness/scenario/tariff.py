"""The settings of the tariff, of the signal that controllers follow, and of limits on electric power."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from harness.scenario.base import Number, Section
from harness.scenario.calendar import TimeWindow


def _code(currency: str) -> str:
    return currency.upper() if len(currency) == 3 and currency.isascii() else currency


class TariffPeriod(TimeWindow):
    price: Number | None = None
    surcharge: Number | None = None

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        if self.price is None and self.surcharge is None:
            raise ValueError("give the period a `price` or a `surcharge`")
        return self


class Tariff(Section):
    """`[tariff]`: a kWh costs (price + surcharge) × (1 + tax). Without `price`, the market price is used."""

    price: Number | None = None
    surcharge: Number = 0.0
    tax: Number = 0.0
    periods: tuple[TariffPeriod, ...] = ()
    feed_in: Number | Literal["market"] | None = None
    """What an exported kWh earns. By default, a site earns nothing for it."""
    currency: Annotated[str, Field(min_length=1, max_length=8), AfterValidator(_code)] | None = None

    @field_validator("feed_in", mode="before")
    @classmethod
    def _price_or_market(cls, value: Any) -> Any:
        if value not in (None, "market") and type(value) not in (int, float):
            raise ValueError('write a price for each kWh, or "market"')
        return value

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        if not 0 <= self.tax < 1:
            raise ValueError(f"`tax` is a fraction, such as 0.19 for 19 %, and cannot be {self.tax:g}")
        if self.currency and self.price is None:
            raise ValueError("`currency` names that of `price`. A price file's own is set by data.prices.currency")
        return self


class PriceSignalSettings(Section):
    """`[signal]`: controllers follow (1 − weight) × price + weight × carbon intensity × carbon price."""

    carbon_weight: Number = Field(default=0.0, ge=0, le=1)
    carbon_price: Number = Field(default=500.0, gt=0)
    """The price of a tonne of CO₂. With the default, 400 g/kWh weighs as much as a price of 0.20 per kWh."""


class PowerLimit(TimeWindow):
    """`[[power_limits]]`: the most electric power that the heat pump may draw in these hours."""

    kw: Number = Field(ge=0)
