"""`[buildings.NAME.home]`: a home described by what its owner knows. docs/home.md explains each key."""

from pkgutil import resolve_name
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from harness.scenario.base import Number, Positive, Section, listed
from harness.scenario.calendar import TimeOfDay, seconds_of_day

Outdoor = Annotated[Number, Field(ge=-50, le=50)]
Supply = Annotated[Number, Field(ge=25, le=95)]
"""A supply temperature in °C."""
Kilowatts = Annotated[Positive, Field(le=1000)]
Area = Annotated[Number, Field(ge=1, le=100_000)]
_DEGREE_DAYS = 3000.0
_PARAMETERS = "harness.buildings.home.parameters:home_parameters"
"""The function that turns the table into the model's parameters, and raises ValueError where it cannot."""


class DataSheetPoint(Section):
    """A test point of a heat pump, such as A2/W35."""

    outdoor: Outdoor
    supply: Supply
    cop: Annotated[Number, Field(ge=1, le=15)]
    heat_kw: Kilowatts | None = None
    """The heat output at full load."""


class DailyPeriod(Section):
    """A period in each day, which may run through midnight."""

    begin: TimeOfDay = Field(alias="from")
    end: TimeOfDay = Field(alias="to")

    @model_validator(mode="after")
    def _has_length(self) -> Self:
        if self.seconds[0] == self.seconds[1]:
            raise ValueError("`from` and `to` are the same time, which leaves no period")
        return self

    @property
    def seconds(self) -> tuple[int, int]:
        return seconds_of_day(self.begin), seconds_of_day(self.end)


class ControlSettings(Section):
    """What an owner sets on the heat pump itself, in °C and K. docs/installed-heat-pump.md explains each key."""

    room_setpoint: Annotated[Number, Field(ge=5, le=30)] = 20.8
    curve_slope: Annotated[Number, Field(ge=0, le=4)] | None = None
    curve_shift: Annotated[Number, Field(ge=-20, le=30)] = 0.0
    room_influence: Annotated[Number, Field(ge=0, le=20)] = 3.0
    heating_limit: Annotated[Number, Field(ge=0, le=40)] = 16.0
    night_setback: Annotated[Number, Field(ge=0, le=15)] = 0.0
    night: DailyPeriod = Field(default_factory=lambda: DailyPeriod.model_validate({"from": "22:00", "to": "06:00"}))
    tank_setpoint: Annotated[Number, Field(ge=30, le=75)] = 53.0
    tank_hysteresis: Annotated[Number, Field(ge=0.5, le=20)] = 6.0
    hot_water_times: (
        Annotated[tuple[DailyPeriod, ...], BeforeValidator(listed), Field(min_length=1, max_length=3)] | None
    ) = None
    heater_kw: Annotated[Number, Field(ge=0, le=100)] = 3.0
    standby_w: Annotated[Number, Field(ge=0, le=1000)] = 15.0
    internal_gains: Annotated[Number, Field(ge=0, le=30)] = 3.0
    """The heat from people and appliances. [W/m²]"""


class HomeSettings(Section):
    emitters: Literal["floor", "radiators"] = "floor"
    floor_areas: Annotated[tuple[Area, ...], BeforeValidator(listed), Field(min_length=1, max_length=30)] | None = None
    design_heat_load_kw: Kilowatts | None = None
    design_outdoor_temperature: Annotated[Outdoor, Field(le=15)] = -12.0
    yearly_demand_kwh: Annotated[Number, Field(ge=100)] | None = None
    degree_days: Annotated[Number, Field(ge=100, le=15_000)] = _DEGREE_DAYS
    design_supply_temperature: Supply | None = None
    highest_supply_temperature: Annotated[Supply, Field(gt=25)] | None = None
    tank_litres: Annotated[Number, Field(ge=0, le=100_000)] | None = None
    rated_heat_kw: Kilowatts | None = None
    data_sheet: tuple[DataSheetPoint, ...] = ()
    heat_pump: str | None = None
    """The name of a model in hplib's database."""
    control: ControlSettings | None = None
    """With this table, even an empty one, the heat pump runs its own control."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.design_heat_load_kw and self.yearly_demand_kwh:
            raise ValueError("give `design_heat_load_kw` or `yearly_demand_kwh`, not both")
        if self.heat_pump and self.data_sheet:
            raise ValueError("give `heat_pump` or `data_sheet`, not both")
        if self.rated_heat_kw and any(point.heat_kw for point in self.data_sheet):
            raise ValueError("the data sheet's `heat_kw` gives the capacity already, so remove `rated_heat_kw`")
        if len({(point.outdoor, point.supply) for point in self.data_sheet}) < len(self.data_sheet):
            raise ValueError("`data_sheet` has two points with the same outdoor and supply temperature. Remove one")
        if 0 < (self.tank_litres or 0) < 20:
            raise ValueError(f"a tank of {self.tank_litres:g} litres is too small. Give litres, or 0 for no tank")
        if (self.design_supply_temperature or 0) > (self.highest_supply_temperature or 100):
            raise ValueError("`design_supply_temperature` cannot be above `highest_supply_temperature`")
        if self.degree_days != _DEGREE_DAYS and not self.yearly_demand_kwh:
            raise ValueError("`degree_days` only serves to convert `yearly_demand_kwh`. Give that too, or remove it")
        resolve_name(_PARAMETERS)(self)
        return self
