"""Turns a scenario's building table into a `Building`, with all the checks that do not run the FMU's native code."""

import contextlib
import logging
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from harness.errors import InputError
from harness.fmi import archive, parameters
from harness.fmi.configuration import FmuConfiguration
from harness.fmi.model_description import MappedVariable, Memory, ModelDescription, Variable, read_description
from harness.fmi.stepping import Stepping, SteppingRequest, choose_stepping
from harness.plant import case as test_case
from harness.plant import home
from harness.plant.actuator import supply_range
from harness.plant.heat_pump import StatedHeatPump, spline_curvatures, stated_heat_pump, stated_zone_capacity
from harness.plant.recording import recorded_variables
from harness.plant.signal_mapping import SignalMapping, resolve_mapping
from harness.scenario.building import CONTROL_KEYS, BuildingSettings
from harness.trace import Signal
from harness.units import ZERO_CELSIUS, Floats

if TYPE_CHECKING:
    from harness.boptest import Case, Zone
    from harness.export import BuiltFmu

_logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Building:
    """Everything that `Plant` needs besides the FMU's file. It can be pickled, and so be sent to a worker."""

    name: str
    fmu: Path
    sha256: str
    zones: int
    known_exactly: bool
    least_modulation: float
    columns: tuple[str, ...]
    """The columns of the data that feed inputs."""
    takes_gains: bool
    can_cool: bool
    values: Mapping[str, float | Floats]
    """Every top-level real parameter, with the scenario's value or else the FMU's start value."""
    assignments: parameters.Assignments
    """The values that are set on the FMU before it is initialised."""
    mapping: SignalMapping
    heat_pump: StatedHeatPump
    zone_capacity: tuple[float, ...]
    stepping: Stepping
    memory: Memory
    recorded: Mapping[Signal, Variable]
    """The variables that the scenario's `record` adds to the series."""
    settings: BuildingSettings
    warnings: tuple[str, ...]
    case: "Case | None" = None
    """The BOPTEST test case that the building is."""
    start_time: float = 0.0
    """The FMU's time at the start of the study's period. It is 0 unless the building has its own world. [s]"""

    @property
    def has_own_world(self) -> bool:
        """Whether it brings weather, gains or other disturbances of its own, so that its time is a time of the year."""
        return bool(self.case or self.mapping.own)

    @property
    def has_own_weather(self) -> bool:
        """Whether the outdoor temperature that it feels cannot be set."""
        return bool(self.case or "outdoor_temperature" in self.mapping.own)

    @property
    def has_own_control(self) -> bool:
        return bool(self.mapping.activate)

    @property
    def has_own_gains(self) -> bool:
        """Whether the gains that it is told of are in the model already."""
        return not self.takes_gains and bool(self.case or "gains" in self.mapping.own)

    @property
    def disturbances(self) -> tuple[str, ...]:
        """The further measured disturbances, by their names in `Conditions.columns`."""
        return self.settings.disturbances

    @property
    def case_zones(self) -> list["Zone"]:
        """For a test case, the zone that each of `zone_temperature` belongs to."""
        zones = self.case.zone_outputs if self.case else {}
        return [zones[point.variable.name] for point in self.mapping.zone_temperature]

    @property
    def description(self) -> ModelDescription:
        return read_description(self.fmu, self.sha256)

    @property
    def has_tank(self) -> bool:
        """Whether the building has an input for the demand for hot water."""
        return bool(self.mapping.hot_water)

    @property
    def configuration(self) -> FmuConfiguration:
        return FmuConfiguration(self.fmu, self.sha256, self.stepping, self.assignments, self.mapping.constants)

    def with_parameters(self, **values: Any) -> "Building":
        """Returns the same building, with these parameters overriding the scenario's."""
        kept = {name: value for name, value in self.settings.parameters.items() if name.split("[")[0] not in values}
        given = {name: np.asarray(value).tolist() for name, value in values.items()}
        settings = self.settings.model_copy(update={"parameters": kept | given})
        changed = _building(self.name, settings, self.fmu, self.sha256, self.case)
        return replace(changed, known_exactly=self.known_exactly, start_time=self.start_time)


def export(settings: BuildingSettings, compiler: str = "auto") -> "BuiltFmu":
    """Returns the building's FMU, which is compiled, taken from the cache, or the user's own file."""
    from harness.export import OFFICE, BuiltFmu, ModelicaSource, build, bundled_source

    if settings.boptest:
        from harness.boptest import BuiltCase, build_case

        tolerance = settings.build_tolerance or settings.tolerance
        built, case = build_case(settings.boptest, settings.libraries, settings.model, tolerance, compiler)
        return BuiltCase(**vars(built), case=case)
    if fmu := settings.ready_fmu:
        with archive.opened(fmu):
            sha256 = archive.digest(fmu)
        description = read_description(fmu, sha256)
        return BuiltFmu(fmu, description.tool, "", description.model, sha256, False, ())
    settings = home.expanded(settings)
    structure = tuple(sorted((settings.structure | ({"nZon": settings.zones} if settings.zones else {})).items()))
    if settings.file:
        source = ModelicaSource(settings.file, settings.model, structure, settings.libraries)
    else:
        model = settings.model or OFFICE
        source = bundled_source(model if "." in model else f"{OFFICE.rpartition('.')[0]}.{model}", structure)
    source = replace(source, tolerance=settings.build_tolerance or settings.tolerance)
    built = build(source, compiler)
    if compiler == "auto" and built.compiler == "openmodelica" and (fixed := _fixed_parameters(settings, built)):
        # OpenModelica evaluates some parameters at compile time, which the embedded compiler leaves settable.
        with contextlib.suppress(InputError):
            if not _fixed_parameters(settings, other := build(source, "embedded")):
                warning = f"The embedded compiler was used, because {fixed[0]} cannot be set on OpenModelica's FMU."
                return replace(other, warnings=(warning, *other.warnings))
    return built


def _fixed_parameters(settings: BuildingSettings, built: "BuiltFmu") -> list[str]:
    """Returns the names of the scenario's parameters that cannot be set on this FMU."""
    found = {name: read_description(built.path, built.sha256).find(name) for name in settings.parameters}
    return [name for name, variables in found.items() if not variables or not all(each.settable for each in variables)]


def prepare(name: str, settings: BuildingSettings, built: "BuiltFmu") -> Building:
    """Checks the settings against the FMU's model description and returns the building, or raises InputError."""
    case: Case | None = getattr(built, "case", None)
    settings = home.expanded(settings)
    guesses: list[str] = []
    if case:
        description = read_description(built.path, built.sha256)
        if not any(getattr(settings, key) for key in CONTROL_KEYS):
            from harness.plant.inspection.case_template import with_guessed_control

            settings, guesses = with_guessed_control(_place(name, settings), settings, case, description)
        settings = test_case.expanded(_place(name, settings), settings, case, description)
    building = _building(name, settings, built.path, built.sha256, case)
    building = replace(building, warnings=(*guesses, *building.warnings))
    interface = building.stepping.interface
    _logger.info("The building '%s' runs through FMI %d.0 %s.", name, interface.version, interface.kind)
    for key, port in building.mapping.ports().items():
        names = ", ".join(each.variable.name for each in port[:5]) + (", …" if len(port) > 5 else "")
        _logger.info("The building '%s' maps `%s` to %s, in the unit %s.", name, key, names, port[0].unit.name)
    return building


def _place(name: str, settings: BuildingSettings) -> str:
    return f"{settings.source.name}, buildings.{name}" if settings.source else f"buildings.{name}"


def _building(name: str, settings: BuildingSettings, fmu: Path, sha256: str, case: "Case | None") -> Building:
    description, place = read_description(fmu, sha256), _place(name, settings)
    tolerances = settings.tolerance, settings.build_tolerance
    request = SteppingRequest(settings.interface, settings.substep, *tolerances, settings.ready_fmu is not None)
    if case:
        from harness.boptest import EXCHANGE_STEP

        request = request._replace(exchange_step=EXCHANGE_STEP)
    stepping = choose_stepping(place, request, description)
    if stepping.interface.problem:
        raise InputError(f"{fmu}: {stepping.interface.problem}")
    mapping = resolve_mapping(place, settings, description, case.tables.columns if case else ())
    for variable, _ in mapping.zone_temperature:
        if case and variable.name not in case.zone_outputs:
            raise InputError(f"{place}.zone_temperature: kpis.json gives '{variable.name}' no zone. Remove the key.")
    assignments = _assignments(place, settings, description)
    values = parameters.effective_values(description, assignments)
    if settings.is_home:
        home.check_values(place, values)
    heat_pump = stated_heat_pump(place, settings, mapping)
    return Building(
        name=name,
        fmu=fmu,
        sha256=sha256,
        zones=len(mapping.zone_temperature),
        known_exactly=settings.known_exactly,
        least_modulation=_least_modulation(place, settings, values),
        columns=tuple(dict.fromkeys(column for column, _ in mapping.columns)),
        takes_gains=bool(mapping.gains),
        can_cool=_can_cool(mapping, heat_pump),
        values=values,
        assignments=assignments,
        mapping=mapping,
        heat_pump=heat_pump,
        zone_capacity=stated_zone_capacity(place, settings, mapping),
        stepping=stepping,
        memory=description.memory,
        recorded=recorded_variables(place, settings.record, description),
        settings=settings,
        warnings=(*stepping.warnings, *_mapping_warnings(place, mapping, case)),
        case=case,
    )


def _mapping_warnings(place: str, mapping: SignalMapping, case: "Case | None") -> Iterator[str]:
    """Yields a warning for each part of the mapping that is allowed but probably a mistake."""
    if "outdoor_temperature" in mapping.own:
        if not (mapping.irradiance or "irradiance" in mapping.own or (case and "HGloHor" in case.tables)):
            yield f"{place}: controllers are told of no sun. If the model has its own, name it as `irradiance`."
    elif not mapping.outdoor_temperature and not case:
        yield (
            f"{place}: no input takes the outdoor temperature, so the building does not feel the data's. If it has "
            "its own weather, name that variable as `outdoor_temperature`."
        )
    for variable, unit in mapping.control if mapping.kind == "supply_temperature" else ():
        (lowest,), (highest,) = supply_range((MappedVariable(variable, unit),))
        if highest <= lowest:
            raise InputError(f"{place}.supply_temperature: {variable.name} cannot rise above 20 °C. Check its unit.")
        if highest != unit.scale * variable.maximum + unit.offset:
            yield f"{place}: {variable.name} declares no usable `max`, so it is kept to {highest - ZERO_CELSIUS:g} °C."
    for variable, unit in mapping.outdoor_temperature + (mapping.control[:1] if mapping.kind == "setpoint" else ()):
        start = variable.start
        if not variable.unit and start and abs(unit.scale * float(start) + unit.offset - ZERO_CELSIUS) > 90:
            yield f"{place}: {variable.name} is taken to be in {unit.name}, but starts at {start:g}. Check its unit."


def _assignments(place: str, settings: BuildingSettings, description: ModelDescription) -> parameters.Assignments:
    assignments = parameters.resolve(place, description, settings.parameters)
    if not settings.is_office and settings.interpolation == "linear":
        return assignments
    values = parameters.effective_values(description, assignments)
    for knots in ("TTab", "TCooTab"):
        if np.any(np.diff(np.atleast_1d(values.get(knots, ()))) <= 0):
            raise InputError(f"{place}.parameters.{knots}: the temperatures must rise from each to the next.")
    if settings.interpolation == "linear":
        return assignments
    curvatures = parameters.resolve(place, description, spline_curvatures(place, values))
    if both := [variable.name for variable in curvatures if variable in assignments]:
        raise InputError(f'{place}.parameters: interpolation = "spline" sets {both[0]} already. Remove one of them.')
    return assignments | curvatures


def _least_modulation(place: str, settings: BuildingSettings, values: Mapping[str, float | Floats]) -> float:
    """Returns the minimum part load as a share of the capacity, from the scenario or the model's `yMin`."""
    own = values.get("yMin")
    if not isinstance(own, float) or not 0 <= own <= 1:
        return settings.least_modulation or 0.0
    if settings.least_modulation is not None and settings.least_modulation < own:
        raise InputError(
            f"{place}.least_modulation: the model's own yMin of {own:g} would still hold. "
            f"Write parameters.yMin = {settings.least_modulation:g} instead."
        )
    return settings.least_modulation or own


def _can_cool(mapping: SignalMapping, heat_pump: StatedHeatPump) -> bool:
    has_capacity = mapping.cooling_capacity or heat_pump.cooling_capacity
    has_efficiency = heat_pump.cooling_cop or not heat_pump.cop
    signed = mapping.kind == "setpoint" or all(
        point.variable.is_real and point.variable.minimum < 0 for point in mapping.control
    )
    signed = signed and mapping.kind != "supply_temperature"
    return bool(has_capacity and has_efficiency and (mapping.cooling_input or signed))
