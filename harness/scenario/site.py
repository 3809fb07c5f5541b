"""`[site]`: the devices besides the heat pump, and the limits at the electricity meter."""

import math
from collections.abc import Collection
from typing import Annotated, ClassVar, NamedTuple, Self, get_args

from pydantic import Field, model_validator

from harness.core.units import DAY, HOUR
from harness.scenario.base import Number, Positive, Section
from harness.scenario.calendar import TimeOfDay, seconds_of_day
from harness.scenario.power_series import PowerSeries

NotNegative = Annotated[Number, Field(ge=0)]


class DeviceSettings(Section):
    """The keys of one device's table."""

    implementation: ClassVar[str]
    """Its subclass of `harness.devices.Device`, as `module:Class`."""
    roles: ClassVar[tuple[str, ...]] = ()
    """If the device is part of a building's model, it exists wherever the model has one of these roles."""


class Household(PowerSeries, DeviceSettings):
    implementation = "harness.devices.household:Household"
    standard_column = "household_w"
    yearly_kwh: Annotated[NotNegative, Field(le=1e9)] = 3500.0


Kwp = Annotated[NotNegative, Field(le=1e6)]
Tilt = Annotated[Number, Field(ge=0, le=90)]
Azimuth = Annotated[Number, Field(ge=0, le=360)]
"""The direction that the modules face, in degrees clockwise from north."""


class RoofFace(Section):
    """`[[site.pv.faces]]`: modules of one orientation. An angle that is left out is that of `[site.pv]`."""

    kwp: Kwp
    tilt: Tilt | None = None
    azimuth: Azimuth | None = None


class PvPlane(NamedTuple):
    """A roof face with both of its angles, in degrees."""

    kwp: float
    tilt: float
    azimuth: float


class Pv(PowerSeries, DeviceSettings):
    implementation = "harness.devices.pv:PvArray"
    standard_column = "pv_w"
    kwp: Kwp | None = None
    tilt: Tilt = 35.0
    azimuth: Azimuth = 180.0
    faces: tuple[RoofFace, ...] = ()
    losses: Annotated[Number, Field(ge=0, lt=1)] | None = None
    """The share that is lost to soiling, wiring and the inverter. By default, these are as in PVWatts."""
    inverter_kw: Annotated[Positive, Field(le=1e6)] | None = None
    """The most AC power of all faces together. It also limits a measured series."""
    curtail: bool = False
    """Whether the site stops exporting while the feed-in price is negative."""

    @model_validator(mode="after")
    def _one_size(self) -> Self:
        if self.faces and self.kwp is not None and not math.isclose(self.kwp, self.total_kwp):
            raise ValueError(
                f"`kwp` is {self.kwp:g}, and the `faces` add up to {self.total_kwp:g}. "
                "List all modules under `faces`, and remove `kwp` or make it their sum"
            )
        return self

    @property
    def planes(self) -> list[PvPlane]:
        """The faces, or the single one that `kwp` describes. There are none if no size is given."""
        if not self.faces:
            return [] if self.kwp is None else [PvPlane(self.kwp, self.tilt, self.azimuth)]

        planes = []
        for face in self.faces:
            tilt = self.tilt if face.tilt is None else face.tilt
            azimuth = self.azimuth if face.azimuth is None else face.azimuth
            planes.append(PvPlane(face.kwp, tilt, azimuth))
        return planes

    @property
    def total_kwp(self) -> float:
        """The rated power of all faces together. It is 0 if no size is given."""
        return math.fsum(plane.kwp for plane in self.planes)

    @property
    def inverter_limit(self) -> float:
        """`inverter_kw` in W. It is infinite if that is not given."""
        return math.inf if self.inverter_kw is None else 1000 * self.inverter_kw


class Battery(DeviceSettings):
    implementation = "harness.devices.battery:Battery"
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


class ElectricCar(DeviceSettings):
    implementation = "harness.devices.ev:ElectricCar"
    capacity_kwh: Positive = 60.0
    """The usable capacity."""
    power_kw: Positive = 11.0
    """The most power of the charger."""
    daily_kwh: NotNegative = 10.0
    """What a day's driving takes, measured at the plug."""
    leaves: TimeOfDay = "07:00"
    arrives: TimeOfDay = "17:00"

    @model_validator(mode="after")
    def _can_be_charged(self) -> Self:
        hours_at_home = (seconds_of_day(self.leaves) - seconds_of_day(self.arrives)) % DAY / HOUR
        if self.capacity_kwh > 1000 or self.power_kw > 500:
            raise ValueError("no car has over 1000 kWh, or charges with over 500 kW. Give kWh and kW, not Wh and W")
        if not hours_at_home:
            raise ValueError("`leaves` and `arrives` must be different times of day")
        if self.daily_kwh > self.capacity_kwh:
            raise ValueError(f"a day's driving of {self.daily_kwh:g} kWh does not fit into {self.capacity_kwh:g} kWh")
        if self.daily_kwh > self.power_kw * hours_at_home:
            raise ValueError(
                f"{self.power_kw:g} kW cannot charge {self.daily_kwh:g} kWh in the {hours_at_home:g} hours between "
                "`arrives` and `leaves`. Raise `power_kw`, or lower `daily_kwh`"
            )
        return self


_RESERVE = 5.5
"""A shower cools a tank of 250 litres by about this many K."""
WaterCelsius = Annotated[Number, Field(gt=0, lt=100)]


class HotWater(PowerSeries, DeviceSettings):
    """The demand for hot water, the tank's band, and the set-point of its thermostat. Temperatures are in °C."""

    implementation = "harness.devices.tank:Tank"
    roles = ("hot_water", "tank_temperature", "tank_energy")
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
    ev: ElectricCar | None = None
    hot_water: HotWater = Field(default_factory=HotWater)
    """It applies to every building that has an input for hot water."""
    latitude: Annotated[Number, Field(ge=-90, le=90)] | None = None
    longitude: Annotated[Number, Field(ge=-180, le=180)] | None = None
    export_limit_kw: NotNegative | None = None
    import_limit_kw: NotNegative | None = None

    @model_validator(mode="after")
    def _pv_has_a_source(self) -> Self:
        if self.pv and not self.pv.planes and self.pv.column is False:
            raise ValueError("PV needs a `column` of the data, or its size as `kwp`")
        if self.pv and self.pv.planes and not self.pv.column and None in (self.latitude, self.longitude):
            raise ValueError("PV from `kwp` needs the location. Give site.latitude and site.longitude in degrees")
        return self

    @classmethod
    def device_tables(cls) -> dict[str, type[DeviceSettings]]:
        """The class of settings of every kind of device, by the name of its table."""
        return {
            name: each
            for name, field in cls.model_fields.items()
            for each in get_args(field.annotation) or (field.annotation,)
            if isinstance(each, type) and issubclass(each, DeviceSettings)
        }

    @property
    def devices(self) -> dict[str, DeviceSettings]:
        """The tables of the devices that are behind the meter."""
        return self.devices_with(roles=())

    def devices_with(self, roles: Collection[str]) -> dict[str, DeviceSettings]:
        """The tables of all devices, on a building whose variables have these roles."""
        tables = {name: each for name, each in self if isinstance(each, DeviceSettings)}
        return {name: each for name, each in tables.items() if not each.roles or set(each.roles) & set(roles)}
