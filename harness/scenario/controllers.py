"""`[controllers.NAME]`: the kind of controller, and its options."""

from functools import cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from harness.errors import suggest
from harness.scenario.base import Duration, Number, Section, listed
from harness.scenario.mpc import MpcOptions, OptimumOptions

ENTRY_POINTS = "harness.controllers"
OBJECT = "python-object"
Fraction = Annotated[Number, Field(ge=0, le=1)]


class HysteresisSettings(Section):
    kind: Literal["hysteresis"] = "hysteresis"
    deadband: Number = Field(default=1.5, ge=0)
    """K on either side of the band's middle."""
    modulations: tuple[Fraction, ...] = (0.5, 0.8, 1.0)
    calling_up_to: tuple[Fraction, ...] = (0.4, 0.8)
    """Share of calling rooms up to which each modulation but the last holds."""

    @model_validator(mode="after")
    def _stages_match(self) -> Self:
        if len(self.modulations) != len(self.calling_up_to) + 1 or sorted(self.calling_up_to) != [*self.calling_up_to]:
            raise ValueError("`calling_up_to` must rise, and have one entry fewer than `modulations`")
        return self


class PriceSettings(Section):
    """The constants of PC and PSC as their authors ran them. "Charge" is the paper's state of charge S."""

    kind: Literal["pc", "psc"]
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


class BasicSettings(Section):
    kind: Literal["hysteresis-basic", "pc-basic", "psc-basic"]


class MpcSettings(MpcOptions):
    kind: Literal["mpc"] = "mpc"


class OptimumSettings(OptimumOptions):
    kind: Literal["optimum"] = "optimum"


class UserControllerSettings(Section):
    """A user's controller: `file.py:Class`, the name of an entry point, or an object passed from Python."""

    kind: str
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


BUILT_IN = {
    "hysteresis": "hysteresis",
    "pc": "price",
    "psc": "price",
    "mpc": "mpc",
    "optimum": "optimum",
    "hysteresis-basic": "basic",
    "pc-basic": "basic",
    "psc-basic": "basic",
}


def _family(table: Any) -> str:
    kind = table.get("kind") if isinstance(table, dict) else getattr(table, "kind", None)
    return f"<{BUILT_IN.get(str(kind), 'own')}>"


def kind_from_name(tables: Any) -> Any:
    """A table's name is its kind, unless it gives one."""
    if not isinstance(tables, dict):
        return tables
    return {name: {"kind": name} | table if isinstance(table, dict) else table for name, table in tables.items()}


ControllerSettings = Annotated[
    Annotated[HysteresisSettings, Tag("<hysteresis>")]
    | Annotated[PriceSettings, Tag("<price>")]
    | Annotated[BasicSettings, Tag("<basic>")]
    | Annotated[MpcSettings, Tag("<mpc>")]
    | Annotated[OptimumSettings, Tag("<optimum>")]
    | Annotated[UserControllerSettings, Tag("<own>")],
    Discriminator(_family),
]
