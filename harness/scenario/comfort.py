"""`[comfort.NAME]`: which band each room should keep, and when."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from harness.core.errors import suggest
from harness.scenario.base import Count, Location, Number, Section, listed
from harness.scenario.calendar import TimeWindow
from harness.scenario.data import ZoneName

LEVELS = {"off": (16.0, 30.0), "I": (22.6, 24.0), "II": (21.5, 25.0), "III": (20.7, 25.8)}
"""The lower and upper bound of each comfort level in °C, from Frahm et al. (2023)."""


def _level(name: str) -> str:
    if name not in LEVELS:
        raise ValueError(f"'{name}' is not a comfort level. {suggest(name, LEVELS)}")
    return name


def _celsius(value: float) -> float:
    if not -30 <= value <= 60:
        raise ValueError(f"{value:g} is not a room temperature. Bands are in °C")
    return value


def _limits(value: Any) -> Any:
    return [-abs(value), abs(value)] if isinstance(value, int | float) and not isinstance(value, bool) else value


Celsius = Annotated[Number, AfterValidator(_celsius)]
Levels = Annotated[tuple[Annotated[str, AfterValidator(_level)], ...], BeforeValidator(listed), Field(min_length=1)]
Rooms = Annotated[tuple[Annotated[Count, Field(ge=1)], ...], BeforeValidator(listed), Field(min_length=1)]
Vote = Annotated[Number, Field(ge=-2, le=2)]


class Band(Section):
    """A band, given in one of three ways: a level, bounds in °C, or limits of Fanger's predicted mean vote."""

    level: Levels | None = None
    """One level for all rooms, or one for each room. A list that is too short is repeated."""
    lower: Celsius | None = None
    upper: Celsius | None = None
    pmv: Annotated[tuple[Vote, Vote], BeforeValidator(_limits)] | None = None
    clothing: Number = Field(default=1.0, ge=0, le=2)
    activity: Number = Field(default=1.0, ge=0.8, le=4)
    humidity: Number = Field(default=50.0, ge=0, le=100)
    air_speed: Number = Field(default=0.1, ge=0, le=1)

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        bounds = (self.lower, self.upper)
        if sum([self.level is not None, bounds != (None, None), self.pmv is not None]) != 1:
            raise ValueError("give the band in exactly one way: `level`, `lower` and `upper`, or `pmv`")
        if bounds.count(None) == 1:
            raise ValueError("give both `lower` and `upper`")
        for low, high in (bounds, self.pmv or (None, None)):
            if low is not None and high is not None and low >= high:
                raise ValueError(f"the lower limit {low:g} must be below the upper limit {high:g}")
        for key in ("clothing", "activity", "humidity", "air_speed"):
            if self.pmv is None and getattr(self, key) != Band.model_fields[key].default:
                raise ValueError(f"`{key}` has an effect only beside `pmv`")
        return self


class ComfortRule(TimeWindow, Band):
    """A band for some hours and rooms. Where rules overlap, the later one applies."""

    rooms: Rooms | None = None
    people: Number | None = Field(default=None, ge=0)
    """The number of people in each room. By default it is one, or none at level `off`."""


class Occupancy(Band):
    """A file of how many people are in each room. The band applies whenever a room is occupied."""

    file: Location
    columns: Annotated[tuple[str, ...], BeforeValidator(listed)] | None = None
    timezone: ZoneName | None = None


class Comfort(Section):
    description: str = ""
    default: Band = Field(default_factory=lambda: Band(level=("off",)))
    occupancy: Occupancy | None = None
    rules: tuple[ComfortRule, ...] = ()
    gain_per_person: Number = Field(default=0.0, ge=0, le=1000)
    """The heat that each person gives off. [W]"""
    boptest: bool = False
    """Whether this stands for the schedule that each BOPTEST test case brings."""
    logged: bool = False
    """Whether the band follows the room temperature of the scenario's log."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.boptest and (self.occupancy or self.rules or self.gain_per_person or self.default.level != ("off",)):
            raise ValueError("with `boptest`, the test case supplies the whole schedule. Remove the other keys")
        if self.logged and (self.boptest or self.occupancy or self.rules or self.default.level != ("off",)):
            raise ValueError("with `logged`, the band follows the log. Remove the other bands, or `logged`")
        return self

    @field_validator("default", mode="before")
    @classmethod
    def _short_for_level(cls, value: Any) -> Any:
        if isinstance(value, list) and len(value) == 2 and not any(isinstance(item, str) for item in value):
            return {"lower": value[0], "upper": value[1]}
        return {"level": value} if isinstance(value, str | list) else value
