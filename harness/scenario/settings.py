"""A whole scenario as validated, frozen objects."""

from datetime import date
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from harness.core.errors import suggest
from harness.core.units import DAY, HOUR
from harness.scenario.base import Count, Duration, Number, Section, format_duration, listed
from harness.scenario.boptest import BoptestSettings
from harness.scenario.building import BuildingSettings
from harness.scenario.calendar import Calendar
from harness.scenario.comfort import Comfort
from harness.scenario.controllers import AnyControllerSettings, kind_from_name
from harness.scenario.data import DataSettings
from harness.scenario.keys import NAMED_TABLES, STUDY_WIDE, flatten
from harness.scenario.log import CalibrationSettings, LogSettings
from harness.scenario.site import SiteSettings
from harness.scenario.sweep import Sweep
from harness.scenario.tariff import PowerLimit, PriceSignalSettings, Tariff

FORMAT = 1
MAX_DAYS = 36_600


def _name(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"{name!r} cannot be a name: it is empty or holds a control character")
    return name


def _no_number(value: Any) -> Any:
    if isinstance(value, int | float) or (isinstance(value, str) and value.isdecimal()):
        raise ValueError("write the date like 2024-01-31")
    return value


Name = Annotated[str, AfterValidator(_name)]
Names = Annotated[tuple[str, ...], BeforeValidator(listed), Field(min_length=1)]


class Period(Section):
    start: Annotated[date, BeforeValidator(_no_number)] | None = None
    days: Count | None = Field(default=None, ge=1, le=MAX_DAYS)
    step: Duration = 900
    restart: Duration | None = None
    """The interval at which the building and the controller are reset to their initial state. [s]"""
    warm_up: Duration | None = None
    """The time that is simulated before the period, and left out of the results. A test case has a week. [s]"""

    @model_validator(mode="after")
    def _fits_the_clock(self) -> Self:
        if self.step == 0 or (HOUR % self.step and (self.step % HOUR or DAY % self.step)):
            raise ValueError(
                f"a step of {format_duration(self.step)} divides neither an hour nor, in whole hours, a day"
            )
        if self.restart is not None and (self.restart == 0 or self.restart % DAY):
            raise ValueError('`restart` is a whole number of days, such as "7d"')
        if self.warm_up and (self.warm_up % self.step or self.warm_up > MAX_DAYS * DAY):
            raise ValueError(f"`warm_up` is a whole number of steps of {format_duration(self.step)}, within 100 years")
        return self


class ForecastSettings(Section):
    weather: Literal["perfect", "low", "medium", "high"] = "perfect"
    prices: Literal["perfect", "day-ahead"] = "perfect"
    seed: Count = Field(default=0, ge=0)


class SensorSettings(Section):
    """The measurement errors of the zones' air temperature sensors, in K."""

    resolution: Number = Field(default=0.0, ge=0)
    noise: Number = Field(default=0.0, ge=0)
    seed: Count = Field(default=0, ge=0)


class StudySettings(Section):
    """Settings of the study as a whole. The three lists choose among the scenario's tables; by default, all run."""

    buildings: Names | None = None
    comfort: Names | None = None
    controllers: Names | None = None
    baseline: str | None = None
    """The controller that savings are measured against; by default `as-logged`, `native` or a usual rule."""
    compiler: Literal["auto", "openmodelica", "embedded"] = "auto"
    series: Literal["csv", "parquet", "none"] = "csv"
    time_limit: Duration = Field(default=60, gt=0)
    """The longest time that an FMU may take to start, or to make one step. [s]"""

    @field_validator("series", mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        return ("csv" if value else "none") if isinstance(value, bool) else value


class Override(Section):
    """Values for the runs that match all the names given."""

    building: Names | None = None
    comfort: Names | None = None
    controller: Names | None = None
    values: dict[str, Any] = Field(alias="set")

    @field_validator("values")
    @classmethod
    def _dotted(cls, table: dict[str, Any]) -> dict[str, Any]:
        flat = flatten(table)
        for key in flat:
            if key.split(".")[0] in STUDY_WIDE:
                raise ValueError(f"'{key}' belongs to the study as a whole, and cannot be overridden")
        return flat

    @property
    def names(self) -> tuple[tuple[str, ...] | None, ...]:
        return self.building, self.comfort, self.controller

    def matches(self, *run: str) -> bool:
        return all(wanted is None or name in wanted for wanted, name in zip(self.names, run, strict=True))


class Settings(Section):
    format: Literal[1]
    description: str = ""
    study: StudySettings = Field(default_factory=StudySettings)
    period: Period = Field(default_factory=Period)
    boptest: BoptestSettings = Field(default_factory=BoptestSettings)
    data: DataSettings = Field(default_factory=DataSettings)
    log: LogSettings = Field(default_factory=LogSettings)
    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings)
    calendar: Calendar = Field(default_factory=Calendar)
    tariff: Tariff = Field(default_factory=Tariff)
    signal: PriceSignalSettings = Field(default_factory=PriceSignalSettings)
    power_limits: tuple[PowerLimit, ...] = ()
    site: SiteSettings = Field(default_factory=SiteSettings)
    forecast: ForecastSettings = Field(default_factory=ForecastSettings)
    sensor: SensorSettings = Field(default_factory=SensorSettings)
    buildings: dict[Name, BuildingSettings] = Field(min_length=1)
    comfort: dict[Name, Comfort] = Field(min_length=1)
    controllers: Annotated[dict[Name, AnyControllerSettings], BeforeValidator(kind_from_name)] = Field(min_length=1)
    overrides: tuple[Override, ...] = ()
    sweep: Sweep = Field(default_factory=Sweep)

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        wanted = [(f"study.{table}", table, getattr(self.study, table)) for table in NAMED_TABLES]
        wanted.append(("study.baseline", "controllers", self.study.baseline and [self.study.baseline]))
        for index, override in enumerate(self.overrides):
            wanted += [(f"overrides.{index}", *each) for each in zip(NAMED_TABLES, override.names, strict=True)]
        for place, table, names in wanted:
            for name in names or ():
                if name not in getattr(self, table):
                    raise ValueError(f"{place}: [{table}] has no '{name}'. {suggest(name, getattr(self, table))}")
        return self

    @model_validator(mode="after")
    def _has_its_log(self) -> Self:
        needing = [f"comfort.{name}" for name in self.chosen("comfort") if self.comfort[name].logged]
        needing += [f"controllers.{name}" for name in self.chosen("controllers") if self.controllers[name].needs_log]
        if needing and not self.log.file:
            raise ValueError(f"{needing[0]} follows a house's log, and the scenario has none. Give it as log.file")
        return self

    def chosen(self, table: str) -> list[str]:
        """The names of the buildings, comfort schedules or controllers that the study runs."""
        return list(dict.fromkeys(getattr(self.study, table) or getattr(self, table)))

    def document(self, *, whole: bool = False) -> dict[str, Any]:
        """The settings as plain data that validates to them again. With `whole`, it includes the defaults."""
        return self.model_dump(mode="json", by_alias=True, exclude_unset=not whole)
