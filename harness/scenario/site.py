"""`[site]`: the devices that are behind the electricity meter besides the heat pump, and the use of hot water."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from harness.scenario.base import Number, Positive, Section
from harness.scenario.power_series import PowerSeries

NotNegative = Annotated[Number, Field(ge=0)]


class DeviceSettings(Section):
    """The keys of one device's table."""

    implementation: ClassVar[str]
    """The class that simulates the device, as `module:Class`. It follows `harness.site.Device`."""


class Household(PowerSeries, DeviceSettings):
    implementation, standard_column = "harness.site.household:Household", "household_w"
    yearly_kwh: Annotated[NotNegative, Field(le=1e9)] = 3500.0


class Pv(PowerSeries, DeviceSettings):
    implementation, standard_column = "harness.site.pv:PvArray", "pv_w"
    kwp: Annotated[NotNegative, Field(le=1e6)] | None = None
    tilt: Annotated[Number, Field(ge=0, le=90)] = 35.0
    azimuth: Annotated[Number, Field(ge=0, le=360)] = 180.0
    """The direction that the modules face, in degrees clockwise from north."""
    losses: Annotated[Number, Field(ge=0, lt=1)] = 0.14
    """The share that is lost to soiling, wiring and the inverter."""


class Battery(DeviceSettings):
    implementation = "harness.site.battery:Battery"
    capacity_kwh: Annotated[Positive, Field(le=1e6)] = 10.0
    """The usable capacity."""
    power_kw: Annotated[Positive, Field(le=1e6)] = 5.0
    """The most power in each direction, at the meter."""
    efficiency: Annotated[Number, Field(gt=0, le=1)] = 0.95
    """The share that is kept in each direction."""
    initial_charge: Annotated[Number, Field(ge=0, le=1)] = 0.5

    @model_validator(mode="after")
    def _not_in_watts(self) -> Self:
        if self.power_kw >= max(500, 20 * self.capacity_kwh):
            raise ValueError(f"no battery of {self.capacity_kwh:g} kWh moves {self.power_kw:g} kW. Give kW, not W")
        return self


_RESERVE = 5.5
"""A shower cools a tank of 250 litres by about this many K."""
WaterCelsius = Annotated[Number, Field(gt=0, lt=100)]


class HotWater(PowerSeries):
    """The demand for hot water, the tank's band, and the set-point of its thermostat. Temperatures are in °C."""

    standard_column = "hot_water_w"
    yearly_kwh: Annotated[NotNegative, Field(le=1e9)] = 2100.0
    lower: WaterCelsius = 45.0
    upper: WaterCelsius = 60.0
    setpoint: WaterCelsius | None = None

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.lower >= self.upper:
            raise ValueError(f"the lower limit {self.lower:g} must be below the upper limit {self.upper:g}")
        if self.setpoint is not None and not self.lower <= self.setpoint <= self.upper:
            raise ValueError(f"`setpoint` must lie in the band from {self.lower:g} to {self.upper:g} °C")
        return self

    @property
    def reserve(self) -> float:
        """How far the thermostat's set-point is above the lower bound. [K]"""
        return min(_RESERVE, (self.upper - self.lower) / 2) if self.setpoint is None else self.setpoint - self.lower


class SiteSettings(Section):
    """A device is registered here as an optional field, whose name is also its name in an `Action`."""

    household: Household | None = None
    pv: Pv | None = None
    battery: Battery | None = None
    hot_water: HotWater = Field(default_factory=HotWater)
    """It applies to every building that has an input for hot water."""
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    export_limit_kw: NotNegative | None = None

    @model_validator(mode="after")
    def _pv_has_a_source(self) -> Self:
        if self.pv and self.pv.kwp is None and self.pv.column is False:
            raise ValueError("PV needs a `column` of the data, or its size as `kwp`")
        if self.pv and self.pv.kwp is not None and not self.pv.column and None in (self.latitude, self.longitude):
            raise ValueError("PV from `kwp` needs the location. Give site.latitude and site.longitude in degrees")
        return self

    @property
    def devices(self) -> dict[str, DeviceSettings]:
        return {name: each for name, each in self if isinstance(each, DeviceSettings)}
