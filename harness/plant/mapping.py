"""Resolves which variable of an FMU has which role and unit, from the scenario's mapping or the standard names."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from harness.core.errors import InputError, suggest
from harness.core.physical_units import (
    ENERGY,
    FRACTION,
    IRRADIANCE,
    POWER,
    TEMPERATURE,
    TIME,
    Unit,
    unit_named,
    units_of,
)
from harness.fmi.model_description import MappedVariable, ModelDescription, Port, Variable
from harness.fmi.parameters import Assignments, assign
from harness.scenario.building import CONTROL_KEYS, BuildingSettings, ColumnReference, VariableReference

INSPECT = "`harness inspect` lists the variables and writes a scenario to start from."


class UnitConflict(InputError):
    """The model declares a unit that contradicts the variable's role or the scenario.

    `harness validate` reports this as a failed check, and not as bad input.
    """


class VariableRole(NamedTuple):
    """The physical quantity of a role, and the standard name of its variable, if it has one."""

    quantity: str
    standard: str | None
    is_input: bool = False
    follows_data: bool = False
    """Whether this input is a boundary condition, which no controller may set."""
    belongs_to_device: bool = False
    """Whether a device sets this input. It is zero until then."""


ROLES = {
    "outdoor_temperature": VariableRole(TEMPERATURE, "TOut", is_input=True, follows_data=True),
    "irradiance": VariableRole(IRRADIANCE, "HGloHor", is_input=True, follows_data=True),
    "gains": VariableRole(POWER, "QInt_flow", is_input=True, follows_data=True),
    "heat_flow": VariableRole(POWER, "QReq_flow", is_input=True),
    "fraction": VariableRole(FRACTION, None, is_input=True),
    "setpoint": VariableRole(TEMPERATURE, None, is_input=True),
    "supply_temperature": VariableRole(TEMPERATURE, None, is_input=True),
    "zone_temperature": VariableRole(TEMPERATURE, "TZon"),
    "mass_temperature": VariableRole(TEMPERATURE, "TMas"),
    "power": VariableRole(POWER, "PEle"),
    "energy": VariableRole(ENERGY, "EEle"),
    "delivered_heat": VariableRole(POWER, "QHea_flow"),
    "capacity": VariableRole(POWER, "QMax_flow"),
    "cooling_capacity": VariableRole(POWER, "QCooMax_flow"),
    "tank_heat_flow": VariableRole(POWER, "QTanReq_flow", is_input=True, belongs_to_device=True),
    "hot_water": VariableRole(POWER, "QHotWat_flow", is_input=True, follows_data=True, belongs_to_device=True),
    "tank_temperature": VariableRole(TEMPERATURE, "TTan"),
    "tank_energy": VariableRole(ENERGY, "ETan"),
    "emitter_temperature": VariableRole(TEMPERATURE, "TEmi"),
    "delivered_energy": VariableRole(ENERGY, "EHea"),
    "measured_supply_temperature": VariableRole(TEMPERATURE, None),
    "time_of_day": VariableRole(TIME, None, is_input=True, follows_data=True),
    "power_limit": VariableRole(POWER, None, is_input=True, follows_data=True),
    "starts": VariableRole(FRACTION, None),
}
_MAY_BE_OWN = ("outdoor_temperature", "irradiance", "gains")
"""These roles may also name a variable that the model computes itself."""
_WATER_OUTPUTS = ("tank_temperature", "tank_energy", "emitter_temperature", "delivered_energy")
# Models also use these roles' standard names for internal variables, so only an output is mapped by default.
OUTPUTS_ONLY = ("mass_temperature", "delivered_heat", "cooling_capacity", *_WATER_OUTPUTS)


def standard_name(key: str, description: ModelDescription) -> str | None:
    """The name that a role has by default. Names such as TTan are common, so they count only beside QTanReq_flow."""
    if key not in ROLES or (key in _WATER_OUTPUTS and not description.find("QTanReq_flow")):
        return None
    return ROLES[key].standard


@dataclass(frozen=True)
class VariableMapping:
    """The variables of each role, under the scenario's key. `kind` is the key of the `control` input."""

    kind: str
    control: Port
    cooling_input: Port
    supply_setpoint: Port
    """The scenario's `supply_temperature`, if that is given beside the zones' valves, which are then `control`."""
    outdoor_temperature: Port
    irradiance: Port
    gains: Port
    zone_temperature: Port
    mass_temperature: Port
    power: Port
    energy: Port
    delivered_heat: Port
    capacity: Port
    cooling_capacity: Port
    tank_heat_flow: Port
    hot_water: Port
    tank_temperature: Port
    tank_energy: Port
    emitter_temperature: Port
    delivered_energy: Port
    measured_supply_temperature: Port
    time_of_day: Port
    power_limit: Port
    starts: Port
    activate: Port
    """The flags that put the control inputs in the place of the model's own control."""
    own: dict[str, Port]
    """The model's own weather and gains by their keys, and its further disturbances as `disturbances.NAME`."""
    constants: Assignments
    columns: tuple[tuple[str, MappedVariable], ...]
    """Pairs of a data column and the input that it feeds. The unit converts from the input's to the column's."""
    left_to_controller: tuple[Variable, ...]
    """The inputs that have no role and no value, so that a controller must set them by name."""

    @cached_property
    def fed_by_data(self) -> dict[tuple[str, int, int], str]:
        """The scenario's key for each input that follows the data, by the input's address."""
        roles = (key for key, role in ROLES.items() if role.follows_data)
        fed = {point.variable.address: key for key in roles for point in getattr(self, key)}
        return fed | {point.variable.address: f"inputs.{point.variable.name}" for _, point in self.columns}

    @property
    def supply_input(self) -> Port:
        """The scenario's `supply_temperature`, with or without valves."""
        return self.control if self.kind == "supply_temperature" else self.supply_setpoint

    @property
    def set_by_heat_request(self) -> Port:
        """All inputs into which a request for heat is translated."""
        return self.control + self.cooling_input + self.supply_setpoint

    def ports(self) -> dict[str, Port]:
        """Returns the variables of each role that is mapped, by the scenario's key."""
        ports = {self.kind: self.control, "supply_temperature": self.supply_input, "cooling_input": self.cooling_input}
        ports |= {key: getattr(self, key) for key in ROLES if key not in CONTROL_KEYS}
        return {key: port for key, port in ports.items() if port}


class MappingRules(NamedTuple):
    """What a kind of building, or the way in which it is driven, changes about its mapping."""

    tabulated: Collection[str] = ()
    """The columns of the building's own tables, which its `disturbances` may name too."""
    why_only_outputs: str = ""
    """The reason why no role may name a variable inside the model, if there is one."""
    driven_by_name: bool = False
    """Whether the controller may set inputs by name, so that no control input and no constants are needed."""


def resolve_mapping(
    place: str, settings: BuildingSettings, description: ModelDescription, rules: MappingRules
) -> VariableMapping:
    return _Resolver(place, settings, description, rules).mapping()


def _is_si(unit: Unit) -> bool:
    """Goes by the unit's name, since the scenario's `scale` is part of its conversion."""
    named = unit_named(unit.name)
    plain = named if named.quantity else unit
    return (abs(plain.scale), plain.offset) == (1, 0)


class _Resolver:
    def __init__(
        self, place: str, settings: BuildingSettings, description: ModelDescription, rules: MappingRules
    ) -> None:
        self.place = place
        self.settings = settings
        self.description = description
        self.rules = rules
        fed = (each.column for each in settings.inputs.values() if isinstance(each, ColumnReference))
        self.columns = {*fed, *rules.tabulated}
        self.fed: dict[tuple[str, int, int], str] = {}

    def mapping(self) -> VariableMapping:
        kind = next((key for key in CONTROL_KEYS if getattr(self.settings, key)), "heat_flow")
        given = (kind, "supply_temperature")
        roles = {key: role for key, role in ROLES.items() if key in given or key not in CONTROL_KEYS}
        roles["cooling_input"] = ROLES[kind]._replace(standard=None)
        constants, columns = self.other_inputs()
        flags = tuple(each for name in self.settings.activate for each in self.find("activate", name, is_input=True))
        activate = self.flags(flags)
        constants |= {each: {"Boolean": False}.get(each.type, 0) for each in flags}
        own = self.own_variables()
        # What the scenario names comes first, so that a standard name is taken only if it is still free.
        ports = {key: () if key in own else self.mapped(key, role) for key, role in roles.items()}
        ports = {key: port or self.standard(key, roles[key]) for key, port in ports.items()}
        constants |= {each.variable: 0.0 for key in ports if roles[key].belongs_to_device for each in ports[key]}
        inputs = (each for each in self.description.variables.values() if each.causality == "input" and each.is_value)
        control = ports.pop(kind)
        ports["supply_setpoint"] = ports.pop("supply_temperature", ())
        mapping = VariableMapping(
            kind,
            control,
            **ports,
            activate=activate,
            own=own,
            constants=constants,
            columns=columns,
            left_to_controller=tuple(each for each in inputs if each.address not in self.fed),
        )
        self.check_complete(mapping)
        self.check_assumed_units(mapping)
        self.check_sizes(mapping)
        return mapping

    def flags(self, variables: tuple[Variable, ...]) -> Port:
        self.feed("activate", variables)
        if text := [each.name for each in variables if not each.is_numeric]:
            raise InputError(f"{self.place}.activate: '{text[0]}' is neither a Boolean nor a number.")
        return tuple(MappedVariable(each, Unit("", None)) for each in variables)

    def own_variables(self) -> dict[str, Port]:
        """Resolves the weather, gains and disturbances that name variables which are not inputs."""
        own = {}
        for key in _MAY_BE_OWN:
            reference = getattr(self.settings, key)
            found = self.description.find(reference.name[0]) if reference else ()
            if found and found[0].causality in ("output", "local"):
                own[key] = self.mapped(key, ROLES[key]._replace(is_input=False))
                if key != "gains" and len(own[key]) > 1:
                    raise InputError(f"{self.place}.{key}: name one variable of the model's own weather.")
        for name in self.settings.disturbances:
            if name not in self.columns:
                variable, *others = self.find("disturbances", name, is_input=False)
                if others or not variable.is_numeric:
                    raise InputError(f"{self.place}.disturbances: '{name}' is not one number. Name each element.")
                own[f"disturbances.{name}"] = (MappedVariable(variable, Unit("", None)),)
        return own

    def mapped(self, key: str, role: VariableRole) -> Port:
        """Returns the variables that the scenario names for this role, if any."""
        reference = getattr(self.settings, key)
        if not isinstance(reference, VariableReference):
            return ()
        variables = [variable for name in reference.name for variable in self.find(key, name, role.is_input)]
        if len({variable.name for variable in variables}) < len(variables):
            raise InputError(f"{self.place}.{key}: a variable is named twice. Name each once.")
        port = self.port(key, role, tuple(variables), reference.unit)
        for each in variables:
            if reference.scale != 1 and each.type == "Boolean":
                raise InputError(f"{self.place}.{key}: '{each.name}' is a Boolean, so it takes no `scale`.")
            if reference.scale < 0 and role.is_input and each.minimum >= 0:
                raise InputError(
                    f"{self.place}.{key}: '{each.name}' has a `min` of {each.minimum:g}, so a negative `scale` leaves "
                    "it no usable value. Remove `scale`."
                )
        return tuple(MappedVariable(each, unit._replace(scale=unit.scale * reference.scale)) for each, unit in port)

    def standard(self, key: str, role: VariableRole) -> Port:
        """Returns the variables with the role's standard name, unless the scenario sets the key or uses them."""
        name = standard_name(key, self.description)
        variables = self.description.find(name) if name else ()
        if getattr(self.settings, key) is not None or not variables:
            return ()
        causality = variables[0].causality
        if (causality == "input") != role.is_input or (key in OUTPUTS_ONLY and causality != "output"):
            return ()
        if all(variable.address in self.fed for variable in variables):
            return ()
        return self.port(key, role, variables, None)

    def find(self, key: str, name: str, is_input: bool) -> tuple[Variable, ...]:
        variables = self.description.find(name)
        if not variables:
            known = self.description.names("input") if is_input else self.description.names("output", "local")
            known += self.description.names("output") if is_input and key in _MAY_BE_OWN else []
            known += sorted(self.columns) if key == "disturbances" else []
            raise InputError(f"{self.place}.{key}: the model has no variable '{name}'. {suggest(name, known)}")
        for variable in variables:
            if is_input and variable.causality != "input":
                advice = "Set it under `parameters`." if variable.causality == "parameter" else INSPECT
                raise InputError(f"{self.place}.{key}: '{name}' is not an input ({variable.causality}). {advice}")
            if not is_input and variable.causality == "input" and key != "delivered_heat":
                raise InputError(f"{self.place}.{key}: '{name}' is an input, and an output belongs here. {INSPECT}")
            if self.rules.why_only_outputs and variable.causality not in ("input", "output"):
                raise InputError(
                    f"{self.place}.{key}: '{name}' is inside the model, and {self.rules.why_only_outputs}. "
                    "Name one of those; `record` takes any variable."
                )
        return variables

    def feed(self, key: str, variables: tuple[Variable, ...]) -> None:
        """Notes that this key sets these inputs, and refuses an input that another key sets already."""
        for variable in variables:
            if (other := self.fed.setdefault(variable.address, key)) != key:
                raise InputError(f"{self.place}.{key}: '{variable.name}' is fed by `{other}` already. Remove one.")

    def port(self, key: str, role: VariableRole, variables: tuple[Variable, ...], stated: str | None) -> Port:
        if role.is_input:
            self.feed(key, variables)
        for variable in variables:
            if not (variable.is_numeric if role.quantity == FRACTION else variable.is_real):
                raise InputError(f"{self.place}.{key}: '{variable.name}' is {variable.type}, and a real belongs here.")
        return tuple(MappedVariable(variable, self.unit(key, role, variable, stated)) for variable in variables)

    def unit(self, key: str, role: VariableRole, variable: Variable, stated: str | None) -> Unit:
        here = f"{self.place}.{key}"
        declared = variable.unit
        choices = units_of(role.quantity)
        listing = ", ".join(unit.name for unit in choices)
        unit = None if stated is None else unit_named(stated)
        if unit and unit.quantity != role.quantity:
            raise InputError(f"{here}: '{stated}' is not a unit of {role.quantity}. Choose from {listing}.")
        if declared and declared.quantity != role.quantity:
            raise UnitConflict(
                f"{here}: the model declares '{variable.name}' in {declared.name}, which is not a unit of "
                f"{role.quantity} ({listing}). Map another variable, or fix the model's unit."
            )
        if declared and unit and not declared.agrees(unit):
            raise UnitConflict(
                f"{here}: the scenario says {stated}, but the model declares '{variable.name}' in {declared.name}. "
                "Remove `unit`, or fix the model."
            )
        if known := declared or unit:
            return known
        is_plain = role.quantity == IRRADIANCE or (role.quantity == FRACTION and variable.maximum != 100)
        if is_plain or variable.name.partition("[")[0] == role.standard:
            return choices[0]
        raise InputError(
            f"{here}: the model declares no unit for '{variable.name}'. "
            f'Write {key} = {{ name = …, unit = "…" }} with one of {listing}.'
        )

    def other_inputs(self) -> tuple[Assignments, tuple[tuple[str, MappedVariable], ...]]:
        """Resolves the `inputs` table into constants and data columns."""
        constants: Assignments = {}
        columns = []
        for name, value in self.settings.inputs.items():
            key = f"inputs.{name}"
            variables = self.find(key, name, is_input=True)
            self.feed(key, variables)
            if isinstance(value, ColumnReference):
                for each in variables:
                    columns.append((value.column, MappedVariable(each, self.column_unit(key, each, value))))
            else:
                constants |= assign(f"{self.place}.{key}", variables, value)
        return constants, tuple(columns)

    def column_unit(self, key: str, variable: Variable, column: ColumnReference) -> Unit:
        if not variable.is_numeric:
            raise InputError(f"{self.place}.{key}: a column of numbers cannot feed an input of type {variable.type}.")
        own = variable.unit
        if column.unit is None or (own and own.name == column.unit):
            return Unit(own.name if own else "", None)
        given = unit_named(column.unit)
        if not own or not given.quantity or given.quantity != own.quantity:
            raise InputError(
                f"{self.place}.{key}: a column in {column.unit} cannot be converted for '{variable.name}', whose unit "
                f"is {own.name if own else 'not declared'}. Remove `unit` to pass the numbers as they stand."
            )
        return Unit(own.name, own.quantity, own.scale / given.scale, (own.offset - given.offset) / given.scale)

    def check_complete(self, mapping: VariableMapping) -> None:
        problems = []
        if not mapping.zone_temperature:
            problems.append("The model has no output TZon: name its air temperatures with `zone_temperature`.")
        if not mapping.control and not self.rules.driven_by_name:
            problems.append(
                "The model has no input QReq_flow: name its control input with `heat_flow`, `fraction`, `setpoint` "
                "or `supply_temperature`."
            )
        if mapping.tank_heat_flow and not (mapping.tank_temperature and mapping.hot_water):
            problems.append("A building with `tank_heat_flow` needs `tank_temperature` and `hot_water` too.")
        may_stay_open = self.rules.driven_by_name
        if loose := [each.name for each in mapping.left_to_controller if not (may_stay_open and each.is_numeric)]:
            names = ", ".join(loose[:12]) + (", …" if len(loose) > 12 else "")
            problems.append(
                f"No value is mapped to the input{'s' if len(loose) > 1 else ''} {names}: give each a role such as "
                "`outdoor_temperature`, or a constant or a data column under `inputs`."
            )
        if problems:
            raise InputError(f"{self.place}: {' '.join(problems)} {INSPECT}")

    def check_assumed_units(self, mapping: VariableMapping) -> None:
        """Refuses to assume SI for a standard name without a unit, if the model has that quantity in another unit."""
        points = [(key, point) for key, port in mapping.ports().items() for point in port]
        others = {each.unit.quantity: each for _, each in points if not _is_si(each.unit)}
        for key, (variable, unit) in points:
            stated = getattr(getattr(self.settings, key), "unit", None)
            if not variable.unit and not stated and unit.quantity in (TEMPERATURE, POWER) and unit.quantity in others:
                other = others[unit.quantity]
                raise InputError(
                    f"{self.place}.{key}: the model declares no unit for '{variable.name}', and has "
                    f"'{other.variable.name}' in {other.unit.name}. Write {key} = {{ name = …, unit = \"…\" }} with "
                    f"{other.unit.name} or {unit.name}."
                )

    def check_sizes(self, mapping: VariableMapping) -> None:
        zones = len(mapping.zone_temperature)
        if self.settings.zones not in (None, zones):
            raise InputError(f"{self.place}.zones: the model has {zones}, not {self.settings.zones}. Remove the key.")
        allowed = {"supply_temperature": {1}, "delivered_heat": {1, zones}, "cooling_input": {len(mapping.control)}}
        allowed[mapping.kind] = {1, zones}
        allowed |= {"gains": {zones}, "mass_temperature": {zones}, "capacity": {1}, "cooling_capacity": {1}}
        allowed |= {key: {1} for key in ("tank_heat_flow", "hot_water", "tank_temperature", "tank_energy")}
        allowed |= {"emitter_temperature": {zones}, "delivered_energy": {zones}, "measured_supply_temperature": {1}}
        allowed |= {"time_of_day": {1}, "power_limit": {1}}
        for key, port in (mapping.ports() | mapping.own).items():
            if key in allowed and len(port) not in allowed[key]:
                raise InputError(
                    f"{self.place}.{key}: {len(port)} variables from '{port[0].variable.name}' on, where a building "
                    f"of {zones} zones takes {' or '.join(map(str, sorted(allowed[key])))}. Map others, or write "
                    f"{key} = false for none."
                )
