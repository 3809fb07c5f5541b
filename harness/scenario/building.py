"""One `[buildings.NAME]` table: which model, its parameters, and how its variables are mapped."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, SerializeAsAny, field_validator, model_validator

from harness.scenario import kinds
from harness.scenario.base import Count, Duration, Location, Number, Positive, Section, listed
from harness.scenario.home import HomeSettings

CONTROL_KEYS = ("heat_flow", "fraction", "setpoint", "supply_temperature")
_SOURCE_KEYS = ("model", "libraries", "structure", "build_tolerance")
_NOT_FOR_A_CASE = ("file", "fmu", "home", "structure", "zones", "power", "energy", "cop", "activate")

CurveRows = tuple[tuple[float, float], ...]
"""Rows of outdoor temperature in °C and a value."""


class VariableReference(Section):
    """Variables of the FMU, and their unit where the FMU declares none."""

    name: Annotated[tuple[str, ...], BeforeValidator(listed), Field(min_length=1)]
    unit: str | None = None
    scale: Number = 1.0
    """The quantity that the key stands for is this factor times the variable, such as −1 for the opposite sign."""

    @field_validator("scale")
    @classmethod
    def _not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("it must not be 0. Write false in place of the whole table to map nothing")
        return scale


class ColumnReference(Section):
    """A column of the data that feeds an input, and the column's unit if it is not the input's."""

    column: str
    unit: str | None = None


def names_inner_input(table: Mapping[str, Any]) -> bool:
    """Whether a building's table, as it is written, has a control input with a dotted name in a Modelica model."""
    given = (table.get(key) for key in CONTROL_KEYS)
    names = (name for each in given for name in listed(each.get("name") if isinstance(each, dict) else each))
    is_source = bool(table.get("file")) and not str(table["file"]).lower().endswith(".fmu")
    return is_source and any(isinstance(name, str) and "." in name for name in names)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _is_names(value: Any) -> bool:
    return isinstance(value, dict | VariableReference) or all(isinstance(each, str) for each in listed(value))


def _reference(value: Any) -> VariableReference | Literal[False] | None:
    if value is None or value is False:
        return value
    if not _is_names(value):
        raise ValueError('write a variable\'s name, a list of names, { name = "…", unit = "…" }, or false for none')
    return VariableReference.model_validate(value if isinstance(value, dict | VariableReference) else {"name": value})


def _curve(value: Any) -> float | CurveRows | None:
    if value is None:
        return None
    if _is_number(value) and value > 0:
        return float(value)
    rows = listed(value)
    if not rows or not all(len(listed(row)) == 2 and all(map(_is_number, row)) and row[1] > 0 for row in rows):
        raise ValueError("write a number above 0, or rows of outdoor °C and such a number: [[-7, 2.2], [7, 3.1]]")
    if any(first[0] >= second[0] for first, second in pairwise(rows)):
        raise ValueError("the outdoor temperatures must rise from row to row")
    if rows[0][0] < -90 or rows[-1][0] > 70:
        raise ValueError("the first number of each row is the outdoor temperature in °C, from -90 to 70")
    return tuple((float(temperature), float(number)) for temperature, number in rows)


def _capacity(value: Any) -> VariableReference | Literal[False] | float | CurveRows | None:
    return _reference(value) if value is False or _is_names(value) else _curve(value)


def _value(value: Any) -> Any:
    if isinstance(value, list | tuple) and value:
        return tuple(_value(each) for each in value)
    if isinstance(value, bool | str) or _is_number(value):
        return value
    raise ValueError("write a finite number, true or false, a text, or a list of those")


def _input(value: Any) -> Any:
    return ColumnReference.model_validate(value) if isinstance(value, dict | ColumnReference) else _value(value)


def _dotted(table: Any) -> Any:
    """Flattens nested tables into dotted names, because TOML reads `wall.R = 1` as a table within a table."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict) and value and "column" not in value:
            flat |= {f"{name}.{inner}": each for inner, each in _dotted(value).items()}
        else:
            flat[name] = value
    return flat


Mapped = Annotated[VariableReference | Literal[False] | None, PlainValidator(_reference), SerializeAsAny()]
CurveSetting = Annotated[float | CurveRows | None, PlainValidator(_curve), SerializeAsAny()]
Capacity = Annotated[
    VariableReference | Literal[False] | float | CurveRows | None, PlainValidator(_capacity), SerializeAsAny()
]
_Value = Annotated[Any, BeforeValidator(_value)]
_Input = Annotated[Any, BeforeValidator(_input)]


class BuildingSettings(Section):
    """The keys of a building, which docs/buildings.md describes. A variable that is left out has its standard name."""

    description: str = ""
    file: Location | None = None
    fmu: Location | None = None
    boptest: Location | None = None
    model: str | None = None
    libraries: Annotated[tuple[Location, ...], BeforeValidator(listed)] = ()
    zones: Annotated[Count, Field(ge=1, le=10_000)] | None = None
    structure: Annotated[dict[str, Any], BeforeValidator(_dotted)] = Field(default_factory=dict)
    parameters: Annotated[dict[str, _Value], BeforeValidator(_dotted)] = Field(default_factory=dict)
    build_tolerance: Annotated[Number, Field(ge=1e-14, lt=1)] | None = None
    interpolation: Literal["linear", "spline"] = "linear"
    black_box: bool = False
    identified: Location | None = None
    home: HomeSettings | None = None

    outdoor_temperature: Mapped = None
    irradiance: Mapped = None
    gains: Mapped = None
    heat_flow: Mapped = None
    fraction: Mapped = None
    setpoint: Mapped = None
    supply_temperature: Mapped = None
    activate: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    cooling_input: Mapped = None
    tank_heat_flow: Mapped = None
    hot_water: Mapped = None
    inputs: Annotated[dict[str, _Input], BeforeValidator(_dotted)] = Field(default_factory=dict)

    zone_temperature: Mapped = None
    mass_temperature: Mapped = None
    power: Mapped = None
    energy: Mapped = None
    delivered_heat: Mapped = None
    delivered_energy: Mapped = None
    emitter_temperature: Mapped = None
    tank_temperature: Mapped = None
    tank_energy: Mapped = None
    measured_supply_temperature: Mapped = None
    disturbances: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()
    record: Annotated[tuple[str, ...], BeforeValidator(listed)] = ()

    capacity: Capacity = None
    cooling_capacity: Capacity = None
    zone_capacity: Annotated[tuple[Positive, ...], BeforeValidator(listed)] = ()
    cop: CurveSetting = None
    cooling_cop: CurveSetting = None
    least_modulation: Annotated[Number, Field(ge=0, le=1)] | None = None

    interface: Literal["auto", "co-simulation", "model-exchange"] = "auto"
    substep: Annotated[Duration, Field(gt=0)] | None = None
    tolerance: Annotated[Number, Field(gt=0, lt=1)] | None = None

    @field_validator("structure")
    @classmethod
    def _sizes_and_switches(cls, structure: dict[str, Any]) -> dict[str, Any]:
        for name, value in structure.items():
            if not isinstance(value, int):
                raise ValueError(f"{name} must be a whole number, true or false. Other values belong in `parameters`")
        return structure

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.file and self.fmu:
            raise ValueError("give `file` or `fmu`, not both")
        if self.boptest and (supplied := [key for key in _NOT_FOR_A_CASE if getattr(self, key) not in (None, (), {})]):
            raise ValueError(f"a BOPTEST test case supplies its own model, meters and flags, so remove `{supplied[0]}`")
        if self.supply_temperature and self.cooling_input:
            raise ValueError("a building with `supply_temperature` can only heat, so remove `cooling_input`")
        if self.ready_fmu and (unused := [key for key in _SOURCE_KEYS if getattr(self, key)]):
            raise ValueError(f"`{unused[0]}` is for Modelica source, and an FMU is compiled already. Remove it")
        if self.home and self.kind is not kinds.HOME:
            raise ValueError("`home` sets up Harness.Buildings.Home, so remove `file`, `fmu` and `model`")
        if self.home and self.home.floor_areas and self.zones not in (None, len(self.home.floor_areas)):
            raise ValueError("home.floor_areas gives the number of zones, so remove `zones`")
        if self.zones and "nZon" in self.structure:
            raise ValueError("`zones` sets nZon, so remove nZon from `structure`")
        controls = [key for key in CONTROL_KEYS if getattr(self, key)]
        if len(controls) > 1 and controls != ["fraction", "supply_temperature"]:
            raise ValueError(
                f"give `{controls[0]}` or `{controls[1]}`, not both. The only control inputs that go together are a "
                "`supply_temperature` and the zones' valves as `fraction`"
            )
        if self.cooling_cop and not self.cop:
            raise ValueError("`cooling_cop` is for a building with no heat pump of its own, so give `cop` too")
        return self

    @property
    def ready_fmu(self) -> Location | None:
        """The path of the user's own FMU, or None if the building has to be compiled."""
        source = self.file or self.boptest
        return self.fmu or (source if source and source.suffix.lower() == ".fmu" else None)

    @property
    def source(self) -> Location | None:
        """The user's file or folder, or None for a bundled model."""
        return self.fmu or self.file or self.boptest

    @property
    def has_own_control(self) -> bool:
        """Whether the model has a control of its own, as far as that is known before any wrapper is generated."""
        return self.kind.has_own_control or bool(self.activate)

    @property
    def kind(self) -> kinds.Kind:
        return kinds.kind_of(vars(self))

    @property
    def known_exactly(self) -> bool:
        """Whether MPC may take its model from the equations, instead of identifying one."""
        return self.kind.equations is not None and not self.black_box and not self.identified
