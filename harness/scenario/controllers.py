"""`[controllers.NAME]`: the kind of controller, and its options."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, NamedTuple, Self, TypeVar

from pydantic import (
    BeforeValidator,
    Field,
    PlainValidator,
    SerializeAsAny,
    ValidationInfo,
    field_validator,
    model_validator,
)

from harness.core.errors import suggest
from harness.scenario.base import Duration, Number, Section, listed
from harness.scenario.mpc import MpcOptions, OptimumOptions, TerminalMpcOptions

ENTRY_POINTS = "harness.controllers"
OBJECT = "python-object"
Fraction = Annotated[Number, Field(ge=0, le=1)]


class ControllerSettings(Section):
    """The keys of one controller's table."""

    kind: str
    control_input: Literal["heat_flow", "supply_temperature", "setpoint_offset", "sg_ready"] | None = None
    """How a request for heat reaches a heat pump that has its own control. By default it is the ideal, a heat flow."""
    needs_model: ClassVar[bool] = False
    """Whether the controller plans with a model of the building, which may have to be identified first."""
    needs_step_test: ClassVar[bool] = False
    """Whether it is told the zones' sizes and step responses, which trials on spare instances measure."""
    switches_by_design: ClassVar[bool] = False
    """Whether its heat may go on and off from step to step, so that this is no sign of an unstable loop."""
    sets_inputs: ClassVar[bool] = False
    """Whether it may read the plant's outputs and set its inputs by name."""
    needs_log: ClassVar[bool] = False
    asks_for_heat: ClassVar[bool] = True
    """False if it only leaves a model's own control in charge, or sets that control's inputs."""
    effort: ClassVar[int] = 1
    """Roughly how many times longer a step takes than a rule-based controller's.

    A study starts its longest runs first.
    """

    @property
    def nudges(self) -> bool:
        """Whether its requests for heat are turned into an input of the heat pump's own control."""
        return self.control_input not in (None, "heat_flow")

    @property
    def needs_known_control(self) -> bool:
        """Whether it runs only on the bundled home with a heat pump's own control."""
        return self.nudges

    @model_validator(mode="after")
    def _has_a_request_to_convert(self) -> Self:
        if self.control_input and not self.asks_for_heat:
            raise ValueError(f"`{self.kind}` asks for no heat, so there is nothing for a `control_input`. Remove it")
        return self

    @property
    def tunes_itself(self) -> bool:
        """Whether it takes its gains from the step test, and not only the zones' shares."""
        return False


class BuiltIn(NamedTuple):
    settings: type[ControllerSettings]
    implementation: str
    """The controller's class as `module:Class`. It is imported on first use, and made from settings and a `Setup`."""


BUILT_IN: dict[str, BuiltIn] = {}
_Settings = TypeVar("_Settings", bound=type[ControllerSettings])


def built_in(implementation: str, *kinds: str) -> Callable[[_Settings], _Settings]:
    """Registers a class of settings, and the controller that they are for, under these kinds."""

    def register(settings: _Settings) -> _Settings:
        BUILT_IN.update(dict.fromkeys(kinds, BuiltIn(settings, implementation)))
        return settings

    return register


@built_in("harness.control.hysteresis:Hysteresis", "hysteresis")
class HysteresisSettings(ControllerSettings):
    kind: Literal["hysteresis"] = "hysteresis"
    switches_by_design = True
    deadband: Number = Field(default=1.5, ge=0)
    """The distance of each switching point from the middle of the band. [K]"""
    modulations: tuple[Fraction, ...] = (0.5, 0.8, 1.0)
    calling_up_to: tuple[Fraction, ...] = (0.4, 0.8)
    """For each modulation but the last, the largest fraction of rooms calling for heat at which it is used."""

    @model_validator(mode="after")
    def _stages_match(self) -> Self:
        if len(self.modulations) != len(self.calling_up_to) + 1 or sorted(self.calling_up_to) != [*self.calling_up_to]:
            raise ValueError("`calling_up_to` must rise, and have one entry fewer than `modulations`")
        return self


@built_in("harness.control.price_control:PriceControl", "pc", "psc")
class PriceSettings(ControllerSettings):
    """The constants of PC and PSC as their authors ran them. "Charge" is the paper's state of charge S."""

    kind: Literal["pc", "psc"]
    switches_by_design = True
    standby_offset: Number = 0.2
    preheat_time: Duration = 7200
    preheat_eco: Number = 0.2
    preheat_other: Number = 0.6
    preheat_rooms: Annotated[tuple[Number, ...], BeforeValidator(listed), Field(min_length=1)] | None = None
    price_margin: Number = Field(default=0.001, ge=0)
    full_charge: Fraction = 0.75
    low_charge: Fraction = 0.1
    empty_charge: Fraction = 0.05
    empty_boost: Fraction = 0.1
    least_modulation: Fraction = 0.25
    least_on: Duration = 1800
    least_off: Duration = 1800
    taper_time: Duration = 0
    taper: Fraction = 0.5


@built_in("harness.control.thermostat:Thermostat", "thermostat")
class ThermostatSettings(ControllerSettings):
    kind: Literal["thermostat"] = "thermostat"
    needs_step_test = True
    margin: Number = 0.1
    """How far the set-point is inside the occupied band. [K]"""
    proportional_band: Annotated[Number, Field(gt=0)] | None = None
    """The error at which a zone asks for its whole share of the capacity. By default it is tuned. [K]"""
    integral_time: Annotated[Duration, Field(gt=0)] | None = None
    """By default it is tuned, unless the proportional band is given."""

    @property
    def tunes_itself(self) -> bool:
        return self.proportional_band is None


@built_in("harness.control.on_off:OnOff", "on-off")
class OnOffSettings(ControllerSettings):
    kind: Literal["on-off"] = "on-off"
    needs_step_test = True
    switches_by_design = True
    margin: Number = 0.2
    """How far the set-point is inside the occupied band. [K]"""


@built_in("harness.control.heating_curve:HeatingCurve", "heating-curve")
class HeatingCurveSettings(ControllerSettings):
    kind: Literal["heating-curve"] = "heating-curve"
    needs_model = True
    margin: Number = 0.2
    """How far the room temperature that the curve is set for lies inside the occupied band. [K]"""
    proportional_band: Number = Field(default=0.5, gt=0)
    """The rise above that temperature at which a room thermostat has closed its valve. [K]"""
    room_influence: Number = Field(default=5.0, ge=0)
    """The curve is shifted as if the set-point were higher by this multiple of the coldest room's shortfall."""


@built_in("harness.control.price_setpoint:PriceSetpoint", "price-setpoint")
class PriceSetpointSettings(ControllerSettings):
    kind: Literal["price-setpoint"] = "price-setpoint"
    cheap_share: Annotated[Fraction, Field(gt=0)] = 0.25
    """The share of the known hours in which the set-point is raised."""
    boost: Number = Field(default=2.5, ge=0)
    """How far it is raised in the cheapest of them. [K]"""
    proportional_band: Number = Field(default=0.2, gt=0)
    warming_rate: Number = Field(default=0.3, ge=0)
    """How fast a room can be relied on to warm up before its band rises. [K/h]"""
    cooling_rate: Number = Field(default=1.0, ge=0)
    """How fast the air is taken to fall back after a boost. [K/h]"""
    recovery: Number = Field(default=0.5, ge=0)
    """The most by which a boost that was cut grows again in a day. [K]"""


@built_in("harness.control.mpc:Mpc", "mpc")
class MpcSettings(ControllerSettings, MpcOptions):
    kind: Literal["mpc"] = "mpc"
    needs_model = True
    effort = 20


@built_in("harness.control.mpc:Mpc", "mpc-terminal")
class TerminalMpcSettings(ControllerSettings, TerminalMpcOptions):
    kind: Literal["mpc-terminal"] = "mpc-terminal"
    needs_model = True
    effort = 30


@built_in("harness.control.mpc:Optimum", "optimum")
class OptimumSettings(ControllerSettings, OptimumOptions):
    kind: Literal["optimum"] = "optimum"
    needs_model = True
    switches_by_design = True
    effort = 60

    @model_validator(mode="after")
    def _is_ideal(self) -> Self:
        if self.nudges:
            raise ValueError("the optimum is one plan of heat flows, which no input can follow. Remove `control_input`")
        return self


@built_in("harness.control.basic_rules:BasicPriceControl", "pc-basic", "psc-basic")
class BasicSettings(ControllerSettings):
    kind: Literal["pc-basic", "psc-basic"]
    switches_by_design = True


@built_in("harness.control.basic_rules:BasicHysteresis", "hysteresis-basic")
class BasicHysteresisSettings(ControllerSettings):
    kind: Literal["hysteresis-basic"] = "hysteresis-basic"
    switches_by_design = True


@built_in("harness.control.native:Native", "native")
class NativeSettings(ControllerSettings):
    kind: Literal["native"] = "native"
    switches_by_design = True  # it may do so unseen, within the steps
    asks_for_heat = False


@built_in("harness.control.native:Native", "native-tuned")
class NativeTunedSettings(NativeSettings):
    kind: Literal["native-tuned"] = "native-tuned"  # type: ignore[assignment]
    effort = 20

    @property
    def needs_known_control(self) -> bool:
        return True


@built_in("harness.control.installed.as_logged:AsLogged", "as-logged")
class AsLoggedSettings(ControllerSettings):
    kind: Literal["as-logged"] = "as-logged"
    asks_for_heat = False
    needs_log = True
    switches_by_design = True
    effort = 3

    @property
    def needs_known_control(self) -> bool:
        return True


@built_in("harness.control.installed.price_offset:PriceOffset", "price-offset")
class PriceOffsetSettings(ControllerSettings):
    """A price's advantage is how far it lies below the mean of the next eleven hours, as a share of that mean."""

    kind: Literal["price-offset"] = "price-offset"
    asks_for_heat = False
    gain: Number = Field(default=2.0, ge=0)
    """The offset for an advantage of 1. [K]"""
    largest_boost: Number = Field(default=2.0, ge=0, le=3)
    largest_cut: Number = Field(default=0.75, ge=0, le=3)
    trim: Number = Field(default=0.2, ge=-3, le=3)
    """The offset is this much lower still while the coldest room is at its occupied lower bound. [K]"""
    tank_boost: Number = Field(default=58.0, ge=40, le=60)
    """The tank's set-point while the price is the lowest of those hours. [°C]"""
    tank_advantage: Number = 0.06
    """That price must have a larger advantage than this."""

    @property
    def needs_known_control(self) -> bool:
        return True


class UserControllerSettings(ControllerSettings):
    """A user's controller: `file.py:Class`, the name of an entry point, or an object passed from Python."""

    kind: str
    sets_inputs = True
    options: dict[str, Any] = Field(default_factory=dict)
    """Keyword arguments of the class."""

    @field_validator("kind")
    @classmethod
    def _findable(cls, kind: str, info: ValidationInfo) -> str:
        if found := file_and_class(kind):
            folder = (info.context or {}).get("folder", Path())
            return f"{(folder / found[0].expanduser()).absolute()}:{found[1]}"
        if kind.endswith(".py"):
            raise ValueError(f"name the class too, as in {kind}:MyController")
        if kind != OBJECT and kind not in entry_points():
            hint = suggest(kind, [*BUILT_IN, *entry_points()])
            raise ValueError(f"'{kind}' is not a kind of controller. {hint} Your own is written file.py:Class")
        return kind


def file_and_class(kind: str) -> tuple[Path, str] | None:
    file, _, name = kind.rpartition(":")
    return (Path(file), name) if file.endswith(".py") and name else None


@cache
def entry_points() -> dict[str, Any]:
    from importlib import metadata

    return {point.name: point for point in metadata.entry_points(group=ENTRY_POINTS)}


def _of_its_kind(table: Any, info: ValidationInfo) -> ControllerSettings:
    """Validates a controller's table with the settings class of its kind."""
    kind = str(table.get("kind") if isinstance(table, dict) else getattr(table, "kind", None))
    settings = BUILT_IN[kind].settings if kind in BUILT_IN else UserControllerSettings
    return settings.model_validate(table, context=info.context)


def kind_from_name(tables: Any) -> Any:
    """Uses each table's name as its `kind`, unless the table gives one."""
    if not isinstance(tables, dict):
        return tables
    return {name: {"kind": name} | table if isinstance(table, dict) else table for name, table in tables.items()}


AnyControllerSettings = Annotated[ControllerSettings, PlainValidator(_of_its_kind), SerializeAsAny()]
