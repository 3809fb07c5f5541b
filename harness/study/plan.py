"""From runs to jobs. Every FMU is built and every input checked here, before the first run starts."""

import hashlib
import json
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from harness import buildings, data
from harness.boundary import SECTIONS, BoundaryConditions
from harness.boundary.internal import PreRun
from harness.boundary.logged_house import colder_band_warnings
from harness.control.user.controller import SerializedController, serialize_controller
from harness.core.conditions import LOGGED_TEMPERATURE
from harness.core.errors import InputError, RunError, placed
from harness.core.grouping import group_by
from harness.core.units import DAY, Floats
from harness.export import BuiltFmu
from harness.model.own_control import ControlInputs
from harness.plant import Building
from harness.plant.exporting import naming_building
from harness.plant.inner_inputs import named_inputs, switched_flags
from harness.scenario.building import BuildingSettings, names_inner_input
from harness.scenario.controllers import NativeSettings, OptimumSettings, UserControllerSettings
from harness.scenario.loading import Scenario
from harness.scenario.runs import Run
from harness.scenario.settings import ForecastSettings, SensorSettings
from harness.schedule.metered import named_columns
from harness.study.against_log import Measured
from harness.study.checks.idle_keys import IdleKeys
from harness.study.executor import open_executor
from harness.study.job import SimulationJob
from harness.system import files
from harness.system.progress import Progress

if TYPE_CHECKING:
    from harness.model import PredictionModel

MAX_CELLS = 50_000_000
"""The most steps × zones in one run. Each takes about 150 bytes while the run is scored."""


@dataclass(frozen=True)
class PlannedRun:
    """One simulation. Several runs of a sweep share it if they differ in nothing that affects it."""

    runs: list[Run]
    building: Building
    steps: int
    role: str
    """It is "controller", except for the optimum, which is a "bound" or an "estimate"."""
    serialized: SerializedController | None
    fmu: int
    data: int
    """`fmu` and `data` are indices into the plan's lists of those names."""
    warnings: tuple[str, ...] = ()

    @property
    def run(self) -> Run:
        return self.runs[0]

    @property
    def is_ideal(self) -> bool:
        """Whether its controller is sure to set heat flows on a heat pump that takes none. A user's may or may not."""
        controller = self.run.controller_settings
        asks_for_heat = controller.asks_for_heat and (controller.control_input or not controller.sets_inputs)
        return bool(self.run.building_settings.kind.takes_control_inputs and asks_for_heat and not controller.nudges)

    @property
    def effort(self) -> int:
        return self.steps * self.building.zones * self.run.controller_settings.effort


class StudyPlan:
    """A study with its FMUs built and its data read.

    Parameters
    ----------
    scenario : Scenario
    runs : list of Run
        The runs to plan, from `expand`.
    progress : Progress
        It is told what is built and read.
    driven_by_name : bool, optional
        Whether the buildings' inputs may be set by name. By default that depends on each run's controller.
    """

    def __init__(
        self, scenario: Scenario, runs: list[Run], progress: Progress, driven_by_name: bool | None = None
    ) -> None:
        self._driven_by_name = driven_by_name
        self.scenario = scenario
        self._progress = progress
        self.fmus: list[BuiltFmu] = []
        self.data: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.hashes: dict[str, str] = {}
        """The SHA-256 of each file of the user's that affects the results, besides FMUs and helper modules."""
        self.helper_hashes: dict[str, str] = {}
        """The SHA-256 of each module that users' controllers import."""
        self.idle_keys = IdleKeys()
        self._serialized: dict[tuple[str, str], SerializedController] = {}
        self._exports: dict[str, BuiltFmu] = {}
        self.boundary = BoundaryConditions(scenario.path, self._pre_run, named_columns(scenario.settings))
        if scenario.settings.study.series == "parquet" and not find_spec("pyarrow"):
            raise InputError('study.series = "parquet" needs pyarrow. Install the extra `parquet`.')
        alike = group_by(filter(self._applies, runs), _identity)
        if not alike:
            raise InputError(f"{scenario.path}: nothing is left to run. {self.notes[0]}")
        self.planned_runs = [self._planned(group) for group in alike.values()]
        compared = {planned.run.controller for planned in self.planned_runs if planned.role == "controller"}
        if len(compared) > 1 and self.baseline not in compared:
            self._note(
                f"No savings are given, because the baseline '{self.baseline}' did not run. "
                "Add it, or name another controller as study.baseline."
            )
        if ideal := dict.fromkeys(planned.run.controller for planned in self.planned_runs if planned.is_ideal):
            self._note(
                f"No real heat pump takes a heat flow for each room, so these are ideals for comparison: "
                f"{', '.join(ideal)}. A `control_input` makes a controller one that can be installed."
            )
        for planned in self.planned_runs:
            for note in filter(None, (planned.building.note, *planned.building.notes)):
                self._note(note)

    @cached_property
    def baseline(self) -> str:
        """The controller that savings are measured against.

        By default it is `as-logged` or `native` if every building runs under that, or else the usual control of
        their kind.
        """
        if chosen := self.scenario.settings.study.baseline:
            return chosen
        usual = {planned.building.baseline for planned in self.planned_runs}
        usual.discard("native")
        for kind in ("as-logged", "native", *(usual if len(usual) == 1 else ())):
            runs = [planned.run for planned in self.planned_runs if planned.run.controller_settings.kind == kind]
            if {run.building for run in runs} == {planned.run.building for planned in self.planned_runs}:
                return runs[0].controller
        return "hysteresis"

    def _pre_run(self, task: PreRun) -> Floats:
        name = task.building.name
        self._progress.begin(f"Recording the weather and gains of {name}")
        with open_executor(1, self.scenario.settings.study.time_limit) as executor:
            ((_, answer),) = executor.map([(None, task)], self._progress)
        if answer.error is not None:
            said = "".join(f"\n  | {line[:300]}" for line in answer.log.strip().splitlines()[-5:])
            where = f"in the run that records the weather and gains of '{name}', at its step {answer.step}"
            raise RunError(f"{where}, {answer.error}{said}")
        return answer.result

    def _applies(self, run: Run) -> bool:
        if run.controller_settings.needs_known_control and not self._has_known_control(run):
            return False
        if isinstance(run.controller_settings, NativeSettings) and not self._has_own_control(
            run.building, run.building_settings
        ):
            cause = (
                f"The controller '{run.controller}' leaves a model's own control in charge, and '{run.building}' has "
                "none. If it has, name its signal inside the model as the control input, or name the input that "
                "switches to the override as the building's `activate`."
            )
            # A dotted name adds `native` to the default controllers, but may turn out to be a heat port.
            tables = run.settings.buildings
            may_apply = any(each.has_own_control or names_inner_input(each.model_dump()) for each in tables.values())
            chosen = run.settings.chosen("buildings")
            if not may_apply and not any(self._has_own_control(name, tables[name]) for name in chosen):
                raise InputError(f"{self.scenario.path}: {cause}")
            self._note(cause)
            return False
        if not isinstance(run.controller_settings, OptimumSettings) or run.building_settings.known_exactly:
            return True
        self._note(
            f"The optimum is left out for '{run.building}': it is a bound only where the model is known exactly, "
            "and this building's is not."
        )
        return False

    def _has_own_control(self, name: str, settings: BuildingSettings) -> bool:
        """Whether a building has a control that runs unless it is overridden. That may depend on its wrapper."""
        if settings.has_own_control or not settings.file or not named_inputs(settings):
            return settings.has_own_control
        wrapper = self._export(name, settings).wrapper
        return bool(wrapper and switched_flags(settings, wrapper.overrides))

    def _has_known_control(self, run: Run) -> bool:
        """A controller that needs the home's own control is left out elsewhere, unless no building has that."""
        controller = run.controller_settings
        building = run.building_settings
        what = (
            f'has control_input = "{controller.control_input}", which'
            if controller.nudges
            else f"is `{controller.kind}`, which"
        )
        cause = f"The controller '{run.controller}' {what} needs the bundled home with a heat pump's own control"
        if building.kind.takes_control_inputs and not building.known_exactly:
            raise InputError(
                f"{self.scenario.path}: {cause} and its equations. Remove `black_box` and `identified` from "
                f"buildings.{run.building}."
            )
        if building.kind.takes_control_inputs:
            if given := [name for name in ControlInputs._fields if name in building.inputs]:
                raise InputError(
                    f"{self.scenario.path}: The controller '{run.controller}' cannot allow for "
                    f"buildings.{run.building}.inputs.{given[0]}. Remove one of the two."
                )
            return True

        cause += f", and '{run.building}' is not such a building. A home gets that with the table `home.control`."
        if not any(each.kind.takes_control_inputs for each in run.settings.buildings.values()):
            raise InputError(f"{self.scenario.path}: {cause}")
        self._note(cause)
        return False

    def _note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def _planned(self, runs: list[Run]) -> PlannedRun:
        run = runs[0]
        built = self._export(run.building, run.building_settings)
        has_no_file = run.building_settings.kind.equations is not None
        with placed(self.scenario.path) if has_no_file else nullcontext():
            sets_inputs = run.controller_settings.sets_inputs if self._driven_by_name is None else self._driven_by_name
            building = buildings.prepare(run.building, run.building_settings, built, driven_by_name=sets_inputs)
        building = building.in_scenario(f"{self.scenario.path}: buildings.{run.building}", run.settings)
        table = self.boundary.table(run, building)
        building = replace(building, start_time=table.start_time)
        self._check(run, building, table.steps)
        conditions = self.boundary.conditions(run, building)
        if LOGGED_TEMPERATURE in conditions.columns:
            first = self.boundary.warm_up(run, building) or conditions
            building = building.in_real_house(float(first.columns[LOGGED_TEMPERATURE][: DAY // table.step].mean()))
            if _plans_on_misjudged_model(run, building):
                self._note(
                    "A real house's model is never exact, so controllers that plan are given one with "
                    f"{building.misjudgement} than the simulated house has."
                )
        self.idle_keys.add(runs, building, table)
        controller = run.controller_settings
        serialized = (
            self._serialize(run.controller, controller) if isinstance(controller, UserControllerSettings) else None
        )
        role = self._role(run, building, table.steps)
        fmu = [each.sha256 for each in self.fmus].index(built.sha256)
        warnings = tuple(colder_band_warnings(run, building, table, conditions))
        return PlannedRun(runs, building, table.steps, role, serialized, fmu, self._register(run, table), warnings)

    def _serialize(self, name: str, settings: UserControllerSettings) -> SerializedController:
        """Serialises a controller once, so that all runs get the same code even if its file is edited meanwhile."""
        if (name, settings.kind) not in self._serialized:
            serialized = self._serialized[name, settings.kind] = serialize_controller(
                name, settings, self.scenario.objects.get(name)
            )
            if name not in self.scenario.objects:
                self.hashes[serialized.kind] = hashlib.sha256(serialized.content).hexdigest()
            for helper in serialized.helpers.values():
                if helper.source is not None:
                    self.helper_hashes[str(helper.path)] = hashlib.sha256(helper.source).hexdigest()
        return self._serialized[name, settings.kind]

    def _export(self, name: str, settings: BuildingSettings) -> BuiltFmu:
        key = settings.model_dump_json(exclude={"description", "parameters", "record"}) + repr(
            sorted(settings.parameters)
        )
        if key not in self._exports:
            self._progress.begin(f"Building {name}")
            with naming_building(name, settings):
                built = buildings.export(settings, self.scenario.settings.study.compiler)
            if all(each.sha256 != built.sha256 for each in self.fmus):
                self.fmus.append(built)
                self._progress.say(describe(built))
                for warning in built.warnings:
                    self._progress.warn(warning)
            self._exports[key] = built
        return self._exports[key]

    def _check(self, run: Run, building: Building, steps: int) -> None:
        where = f"{self.scenario.path}: buildings.{run.building}"
        if steps * building.zones > MAX_CELLS:
            raise InputError(
                f"{where}: {steps:,} steps of {building.zones} zones are more than the {MAX_CELLS:,} zone-steps "
                "that a run may have. Shorten the period, or lengthen the step."
            )
        conditions = self.boundary.conditions(run, building)
        if conditions.cooling[:steps].any() and not building.can_cool:
            raise InputError(
                f"{where}: calendar.cooling asks for cooling, and this building has none. See docs/buildings.md."
            )
        if run.comfort_settings.gain_per_person and not building.takes_gains:
            raise InputError(
                f"{where}: comfort.{run.comfort}.gain_per_person needs an input for internal gains, such as "
                "QInt_flow, and this building has none. Map one, or leave the gains out."
            )
        for file in (getattr(run.comfort_settings.occupancy, "file", None), run.building_settings.identified):
            if file is not None and file.is_file() and str(file) not in self.hashes:
                self.hashes[str(file)] = files.sha256(file)

    def _role(self, run: Run, building: Building, steps: int) -> str:
        if not isinstance(run.controller_settings, OptimumSettings):
            return "controller"
        from harness.control.mpc import is_bound

        period = run.settings.period
        longest = min(steps, period.restart // period.step) if period.restart else steps
        if run.settings.signal.carbon_weight:
            self._note("The optimum follows the same signal as the controllers, so it is no bound on cost.")
        elif period.warm_up:
            self._note("The optimum is an estimate, not a bound: each controller leaves the warm-up in its own state.")
        elif not building.has_convex_problem or run.settings.site.devices:
            self._note("The optimum is an estimate, not a bound: with a home or a site, the problem is not convex.")
        elif not is_bound(run.controller_settings, longest, period.step, building.zones):
            self._note("The optimum is an estimate, not a bound: this period is planned in overlapping windows.")
        else:
            return "bound"
        return "estimate"

    def _register(self, run: Run, table: data.DataTable) -> int:
        entry = {
            "synthetic": table.synthetic,
            "start": str(table.clock[:1].astype("datetime64[s]").astype("datetime64[D]")[0]),
            "days": table.days,
            "step_s": table.step,
            "currency": run.settings.tariff.currency or table.currency,
            "timezone": table.timezone,
            "summary": list(table.summary),
            "sha256": table.hashes,
        }
        if entry not in self.data:
            for line in table.summary if not self.data else ():
                self._progress.say(line)
            self.data.append(entry)
            self.hashes |= table.hashes
        return self.data.index(entry)

    def job(self, planned: PlannedRun, model: "PredictionModel | None" = None) -> SimulationJob:
        """The job for a worker. `model` is the identified model of a building that is not known exactly."""
        run = planned.run
        settings = planned.run.settings
        job = SimulationJob(
            planned.building,
            self.boundary.conditions(run, planned.building),
            planned.steps,
            settings.period,
            run.controller_settings,
            settings.forecast,
            settings.sensor,
            planned.serialized,
            model,
            self.scenario.settings.study.series,
            settings.site,
            self.boundary.warm_up(run, planned.building),
            run.controller == self.baseline,
            measured=Measured.of(self.boundary.table(run, planned.building)),
            misjudges=_plans_on_misjudged_model(run, planned.building),
        )
        if planned.role == "controller":
            return job
        return replace(
            job,
            building=planned.building.with_parameters(yMin=0.0),
            forecast=ForecastSettings(),
            sensor=SensorSettings(),
        )


def _plans_on_misjudged_model(run: Run, building: Building) -> bool:
    """On a log, only the baseline and those that use hindsight, the optimum and `native-tuned`, know the house."""
    controller = run.controller_settings
    may_plan = controller.needs_model or controller.nudges or isinstance(controller, UserControllerSettings)
    plans = may_plan and not isinstance(controller, OptimumSettings)
    return bool(run.settings.log.file and plans and building.known_exactly and building.misjudgement)


def describe(built: BuiltFmu) -> str:
    maker = {"embedded": "the embedded compiler", "openmodelica": "OpenModelica"}.get(built.compiler, built.compiler)
    version = f" ({built.compiler_version})" if built.compiler_version else ""
    return f"FMU of {built.model}: built by {maker}{version}{', from the cache' if built.cached else ''}"


def _identity(run: Run) -> str:
    """A text that holds everything on which a run's results depend."""
    own = [each.model_dump_json() for each in (run.building_settings, run.comfort_settings, run.controller_settings)]
    shared = run.settings.model_dump_json(include=SECTIONS | {"forecast", "sensor"})
    return json.dumps([run.building, run.comfort, run.controller, *own, shared])
