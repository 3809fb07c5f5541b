"""A building that is ready to run, and what a kind of building may change about it."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from harness.core.channels import Channel
from harness.core.conditions import Conditions
from harness.core.errors import InputError
from harness.core.trace import Trace
from harness.core.units import HOUR, Floats
from harness.fmi import parameters
from harness.fmi.configuration import FmuConfiguration
from harness.fmi.model_description import Memory, ModelDescription, Port, Variable, read_description
from harness.fmi.stepping import Stepping, SteppingRequest, choose_stepping
from harness.plant import inner_inputs, wiring
from harness.plant.fmu import FmuPlant
from harness.plant.heat_pump import StatedHeatPump, stated_heat_pump, stated_zone_capacity
from harness.plant.mapping import MappingRules, VariableMapping, resolve_mapping
from harness.plant.protocol import Plant
from harness.plant.recording import recorded_variables
from harness.scenario.building import BuildingSettings
from harness.scenario.key_effects import Verdicts
from harness.scenario.runs import Run
from harness.scenario.settings import Settings
from harness.scenario.size import Size

if TYPE_CHECKING:
    from harness.export import BuiltFmu
    from harness.export.job import Override
    from harness.model import PredictionModel
    from harness.model.own_control import OwnControl

_logger = logging.getLogger(__name__)


class Score(Protocol):
    """KPIs that a kind of building defines for itself, from samples of its plant's outputs."""

    outputs: tuple[str, ...]
    interval: float
    """The time between two samples. [s]"""

    def add(self, times: ArrayLike, samples: ArrayLike) -> None: ...

    def add_decision(self, computing_time: float, step: float) -> None: ...

    def result(self) -> dict[str, float | None]: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Building:
    """A user's building, with all checks done that run no native code. It can be pickled, and so be sent to a worker.

    Each other kind of building is a subclass in a package of `harness.buildings`, which changes the traits and
    overrides the methods below. No other code asks which kind it has.
    """

    name: str
    fmu: Path
    sha256: str
    settings: BuildingSettings
    zones: int
    known_exactly: bool
    """Whether MPC may take its model from `prediction_model`, instead of identifying one."""
    least_modulation: float
    """The minimum part load, as a share of the capacity."""
    columns: tuple[str, ...]
    """The columns of the data that feed inputs."""
    can_cool: bool
    why_no_heat_request: str
    """The reason why the building can be driven only by naming its inputs, or else an empty text."""
    values: Mapping[str, float | Floats]
    """Every top-level real parameter, with the scenario's value or else the FMU's start value."""
    assignments: parameters.Assignments
    """The values that are set on the FMU before it is initialised."""
    mapping: VariableMapping
    heat_pump: StatedHeatPump
    zone_capacity: tuple[float, ...]
    stepping: Stepping
    memory: Memory
    recorded: Mapping[Channel, Variable]
    """The variables that the scenario's `record` adds to the series."""
    warnings: tuple[str, ...]
    notes: tuple[str, ...] = ()
    """What the results should say of this building."""
    overrides: tuple["Override", ...] = ()
    """The inputs of its generated wrapper, each of which takes the place of something inside the model."""
    start_time: float = 0.0
    """The FMU's time at the start of the study's period. It is 0 without internal boundary conditions. [s]"""

    is_trusted: ClassVar[bool] = False
    """Whether its mapping is known to be right, and its heat pump to keep to the capacity that it reports."""
    own_control_heats_tank: ClassVar[bool] = False
    """Whether its own control also heats its tank, so that a request for the tank counts only beside one for heat."""
    needs_openmodelica: ClassVar[bool] = False
    """Whether the embedded compiler cannot build it."""
    allows_trials: ClassVar[bool] = True
    """Whether inputs may be tried on it to learn how it responds."""
    has_own_tables: ClassVar[bool] = False
    """Whether it brings tables of its weather, gains and prices, and so reads none of the scenario's data."""
    has_convex_problem: ClassVar[bool] = True
    """Whether the optimum of its prediction model is a true bound on the cost."""
    exchange_step: ClassVar[float | None] = None
    """The time between two exchanges with the FMU, if its conventions prescribe one. [s]"""
    baseline: ClassVar[str | None] = None
    """The kind of controller that it is usually sold with, which savings are then measured against."""
    misjudgement: ClassVar[str | None] = None
    """In words, how `misjudged` differs from the building."""
    horizon: ClassVar[float] = 16 * HOUR
    """How far MPC looks ahead by default. This is the horizon of Frahm et al. (2023). [s]"""
    provider: ClassVar[str | None] = None
    """The class that provides its boundary conditions, as `module:Class`, if it has one of its own."""
    score_name: ClassVar[str] = ""
    """The name under which the results hold what `new_score` finds, and the columns of that table."""
    score_columns: ClassVar[tuple[str, ...]] = ()
    sizes: ClassVar[tuple[Size, ...]] = ()
    """The plausible ranges of the keys that only this kind has."""
    note: ClassVar[str] = ""
    """What the results of any study with such a building should say."""

    @classmethod
    def export(cls, settings: BuildingSettings, compiler: str) -> "BuiltFmu":
        """Returns the building's FMU, which is compiled, taken from the cache, or the user's own file."""
        from harness.plant.exporting import export_fmu

        return export_fmu(settings, compiler)

    @classmethod
    def prepare(cls, name: str, settings: BuildingSettings, built: "BuiltFmu", driven_by_name: bool) -> Self:
        """Checks the settings against the FMU's description and returns the building, or raises InputError."""
        description = read_description(built.path, built.sha256)
        rules = MappingRules(driven_by_name=driven_by_name)
        place = wiring.place_of(name, settings)
        if not built.wrapper:
            inner_inputs.refuse_unwrapped(place, settings, description)
            return cls.wired(name, settings, description, rules, fmu=built.path, sha256=built.sha256)

        overrides = built.wrapper.overrides
        moved = inner_inputs.on_wrapper(place, settings, overrides)
        try:
            building = cls.wired(name, moved, description, rules, fmu=built.path, sha256=built.sha256)
        except InputError as error:
            raise type(error)(inner_inputs.in_own_names(str(error), overrides)) from None
        warnings = [inner_inputs.in_own_names(each, overrides) for each in building.warnings]
        warnings += inner_inputs.port_warnings(place, settings, overrides)
        return replace(building, settings=settings, overrides=overrides, warnings=tuple(warnings))

    @classmethod
    def wired(
        cls,
        name: str,
        settings: BuildingSettings,
        description: ModelDescription,
        rules: MappingRules = MappingRules(),  # noqa: B008 (it is immutable)
        **fields: Any,
    ) -> Self:
        """Gives the variables of a model their roles. `fields` are the building's remaining fields."""
        place = wiring.place_of(name, settings)
        request = SteppingRequest(
            interface=settings.interface,
            substep=settings.substep,
            tolerance=settings.tolerance,
            build_tolerance=settings.build_tolerance,
            ready_fmu=settings.ready_fmu is not None,
            exchange_step=cls.exchange_step,
        )
        stepping = choose_stepping(place, request, description)
        if stepping.interface.problem:
            raise InputError(f"{fields['fmu']}: {stepping.interface.problem}")

        mapping = resolve_mapping(place, settings, description, rules)
        _log_wiring(name, stepping, mapping)

        parameter_fields = cls._parameter_fields(place, settings, description)
        heat_pump = stated_heat_pump(place, settings, mapping, needs_capacity=not rules.driven_by_name)
        why_no_heat_request = wiring.why_no_heat_request(mapping, heat_pump)
        has_cooling_cop = bool(heat_pump.cooling_cop or not heat_pump.cop)
        of_sun = () if "HGloHor" in rules.tabulated else wiring.sun_warnings(place, settings, mapping, description)
        return cls(
            name=name,
            zones=len(mapping.zone_temperature),
            known_exactly=settings.known_exactly,
            columns=tuple(dict.fromkeys(column for column, _ in mapping.columns)),
            can_cool=has_cooling_cop if why_no_heat_request else wiring.can_cool(mapping, heat_pump),
            why_no_heat_request=why_no_heat_request,
            mapping=mapping,
            heat_pump=heat_pump,
            zone_capacity=stated_zone_capacity(place, settings, mapping),
            stepping=stepping,
            memory=description.memory,
            recorded=recorded_variables(place, settings.record, description),
            warnings=(*stepping.warnings, *of_sun, *wiring.mapping_warnings(place, mapping, rules.tabulated)),
            **parameter_fields,
            **fields,
        )

    @classmethod
    def _parameter_fields(cls, place: str, settings: BuildingSettings, description: ModelDescription) -> dict[str, Any]:
        assignments = wiring.assignments(place, settings, description)
        values = parameters.effective_values(description, assignments)
        cls.check_values(place, values)
        return {
            "settings": settings,
            "assignments": assignments,
            "values": values,
            "least_modulation": wiring.least_modulation(place, settings, values),
        }

    def own_control(self) -> "OwnControl | None":
        """The settings of its heat pump's own control, if they are known."""
        return None

    def in_real_house(self, temperature: float) -> Self:
        """The same building for a run on a log, whose rooms begin at this temperature in K."""
        return self

    def misjudged(self) -> Self:
        """The building as a controller in the real house would know it, whose model is never exact."""
        return self

    def with_parameters(self, **values: Any) -> Self:
        """Returns the same building, with these parameters overriding the scenario's."""
        others = {name: value for name, value in self.settings.parameters.items() if name.split("[")[0] not in values}
        given = {name: np.asarray(value).tolist() for name, value in values.items()}
        settings = self.settings.model_copy(update={"parameters": others | given})
        place = wiring.place_of(self.name, settings)
        return replace(self, **self._parameter_fields(place, settings, self.description))

    @property
    def description(self) -> ModelDescription:
        return read_description(self.fmu, self.sha256)

    def open_plant(self, time: float, for_trials: bool = False) -> Plant:
        """Opens a new instance at this time in s. The caller closes it."""
        configuration = FmuConfiguration(self.fmu, self.sha256, self.stepping, self.assignments, self.mapping.constants)
        return FmuPlant(configuration, time, for_trials)

    @property
    def has_internal_boundary_conditions(self) -> bool:
        """Whether it brings weather, gains or other disturbances of its own, so that its time is a time of the year."""
        return self.has_own_tables or bool(self.mapping.own)

    @property
    def has_own_weather(self) -> bool:
        """Whether its outdoor temperature cannot be set."""
        return self.has_own_tables or "outdoor_temperature" in self.mapping.own

    @property
    def has_own_control(self) -> bool:
        return bool(self.mapping.activate)

    @property
    def takes_gains(self) -> bool:
        return bool(self.mapping.gains)

    @property
    def has_own_gains(self) -> bool:
        """Whether the gains that it is told of are in the model already."""
        return not self.takes_gains and (self.has_own_tables or "gains" in self.mapping.own)

    @property
    def disturbances(self) -> tuple[str, ...]:
        """The further measured disturbances, by their names in `Conditions.columns`."""
        return self.settings.disturbances

    @property
    def roles(self) -> frozenset[str]:
        """The keys of the roles that its variables have."""
        return frozenset(self.mapping.ports())

    # A kind of building overrides the methods below where it differs from a user's model.

    @classmethod
    def check_values(cls, place: str, values: Mapping[str, Any]) -> None:
        """Raises InputError for parameters with which the model's equations have no meaning."""

    def in_scenario(self, place: str, settings: Settings) -> Self:
        """The building with whatever it takes from a run's other settings. Raises InputError if those cannot work."""
        return self

    @property
    def heat_load(self) -> float | None:
        """Its heat load on a design day, if that is known. [W]"""
        return None

    @property
    def power_beyond_limit(self) -> tuple[float, float]:
        """What no power limit can prevent: a standby power in W, and the energy in J that each start wastes."""
        return 0.0, 0.0

    def setting_warnings(self, run: Run) -> list[str]:
        """Warnings of settings that do not fit together, beyond those that `sizes` finds."""
        return []

    def key_effects(self, run: Run) -> Verdicts:
        """Whether each of the keys that only this kind has affects the run."""
        yield from ()

    def prediction_model(self) -> "PredictionModel | None":
        """MPC's model from the building's own equations, or None if those are not known."""
        return None

    def with_own_control(self, control: "OwnControl") -> Self:
        """The building with these settings, for a kind whose prediction model has an `own_control`."""
        raise NotImplementedError

    def flags_of(self, name: str) -> list[str]:
        """The flags that must be on for the input of this name to override the model's own control."""
        controls = {point.variable.name for point in self.mapping.set_by_heat_request}
        own = [each.flag for each in self.overrides if each.input == name.partition("[")[0]]
        if name not in controls:
            return own

        # Other control inputs of a wrapper stay with the model, but the constants under `inputs` come into force.
        arrays = {each.partition("[")[0] for each in controls}
        of_others = {each.flag for each in self.overrides if each.input in arrays} - set(own)
        return [point.variable.name for point in self.mapping.activate if point.variable.name not in of_others]

    def input_named(self, name: str) -> str:
        """The FMU's name for an input, which a controller may call as the scenario does."""
        return next((each.input for each in self.overrides if each.name == name), name)

    def in_own_names(self, message: str) -> str:
        """A message in which the inputs of any wrapper are called as the scenario calls them."""
        return inner_inputs.in_own_names(message, self.overrides)

    def counted_outputs(self) -> dict[Channel, Port]:
        """Further channels of the trace, each the rate at which the sum of some counters rises."""
        return {}

    def averaged_outputs(self) -> dict[Channel, Port]:
        """Further channels of the trace, each the mean of the sum of some outputs."""
        return {}

    def held_variables(self) -> dict[Channel, Port]:
        """Further channels of the trace, each a variable that holds its value, as it is at the step's end."""
        return {}

    def with_own_tables(self, given: Conditions, step: float, start_time: float) -> Conditions:
        """Replaces in `given` whatever the building's own tables have. `start_time` is that of the first row, in s."""
        return given

    def own_table_content(self) -> bytes:
        """All that `with_own_tables` depends on, for the key of a cache."""
        return b""

    def billed(self, given: Conditions, trace: Trace, step: float, start_time: float) -> Conditions:
        """The conditions by which a trace is billed. `given` and `start_time`, in s, are those of its first step."""
        return given

    def new_score(self) -> Score | None:
        """An empty score, if this kind of building has KPIs of its own."""
        return None


def _log_wiring(name: str, stepping: Stepping, mapping: VariableMapping) -> None:
    interface = stepping.interface
    _logger.info("The building '%s' runs through FMI %d.0 %s.", name, interface.version, interface.kind)
    for key, port in mapping.ports().items():
        names = ", ".join(each.variable.name for each in port[:5]) + (", …" if len(port) > 5 else "")
        _logger.info("The building '%s' maps `%s` to %s, in the unit %s.", name, key, names, port[0].unit.name)
