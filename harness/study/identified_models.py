"""MPC's model for each building that is not known exactly: the scenario's saved one, the cached one, or a new one."""

import contextlib
import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.control.user.controller import ModelNeededError
from harness.core.errors import InputError
from harness.core.units import DAY, ZERO_CELSIUS
from harness.plant import Building
from harness.study.executor import Executor
from harness.study.job import SimulationJob
from harness.study.plan import PlannedRun, StudyPlan
from harness.study.worker_process import TaskResult
from harness.system import files
from harness.system.heartbeat import OUTSIDE_PLANT, Heartbeat
from harness.system.progress import Progress
from harness.version import VERSION

if TYPE_CHECKING:
    from harness.identification.identified_model import IdentifiedModel
    from harness.identification.task import IdentificationTask
    from harness.model import PredictionModel

_SHORTEST_STEP = 300
_LONGEST_STEP = 3600
_PACKAGES_OF_THE_RESULT = ("identification", "model", "plant", "fmi", "buildings", "devices", "core")
_NOT_IN_THE_KEY = {
    "description",
    "file",
    "fmu",
    "boptest",
    "model",
    "libraries",
    "structure",
    "identified",
    "black_box",
    "record",
}
"""These keys of a building are not in the cache key: the FMU's hash covers them, or they do not affect the result."""


@dataclass(frozen=True)
class IdentificationResult:
    model: "PredictionModel | None"
    record: dict[str, Any] = field(default_factory=dict)
    """Its entry under `models` in `run.json`."""
    warnings: tuple[str, ...] = ()
    failure: TaskResult | None = None


@dataclass(frozen=True)
class _ModelQuery:
    """A task that makes a user's controller, and tells whether its `prepare` asks for the building's model."""

    building: Building
    job: SimulationJob

    def execute(self, heartbeat: Heartbeat) -> bool:
        heartbeat[OUTSIDE_PLANT] = 1
        try:
            self.job.create_controller(self.job.steps)
        except ModelNeededError:
            return True
        return False


def models_for(
    plan: StudyPlan, planned_runs: Sequence[PlannedRun], executor: Executor, progress: Progress
) -> list[IdentificationResult]:
    """One result for each run. It has no model where the controller needs none, or the building is known exactly."""
    unknown = [planned for planned in planned_runs if not planned.building.known_exactly]
    queries = ((planned, _ModelQuery(planned.building, plan.job(planned))) for planned in unknown if planned.serialized)
    asking = {id(planned) for planned, answer in executor.map(queries) if answer.result}
    needing = [planned for planned in unknown if planned.run.controller_settings.needs_model or id(planned) in asking]
    saved = {id(planned): saved_model(plan, planned) for planned in needing if planned.building.settings.identified}
    rest = [planned for planned in needing if id(planned) not in saved]
    for planned in rest:
        _check_takes_heat(planned)
    made = identify([identification(plan, planned) for planned in rest], executor, progress)
    found = saved | dict(zip(map(id, rest), made, strict=True))
    return [
        _result(planned, found[id(planned)]) if id(planned) in found else IdentificationResult(None)
        for planned in planned_runs
    ]


def _check_takes_heat(planned: PlannedRun) -> None:
    """The experiment asks for heat, and sets no input by name."""
    building = planned.building
    cause = building.why_no_heat_request
    if not cause and (unset := building.mapping.left_to_controller):
        cause = f"its input {unset[0].name} has no value. Give it a constant under `inputs`."
    if cause:
        raise InputError(
            f"controllers.{planned.run.controller} asks for a model of '{building.name}'. The experiment that "
            f"identifies one asks for heat, and {cause}"
        )


def _result(planned: PlannedRun, found: "IdentifiedModel | TaskResult") -> IdentificationResult:
    if isinstance(found, TaskResult):
        return IdentificationResult(None, failure=found)
    name = planned.building.name
    file = planned.building.settings.identified
    quality = found.quality
    origin = "measurements" if quality.source == "measurements" else "an experiment on its FMU"
    record = {
        "building": name,
        "source": f"identified from {origin}" + (f", saved in {file.name}" if file else ""),
        "error_k": quality.error,
        "zone_errors_k": quality.errors,
        "margin_k": found.model.margin,
        "poor": bool(quality.faults()),
    }
    return IdentificationResult(found.model, record, found.warnings(name))


def saved_model(plan: StudyPlan, planned: PlannedRun) -> "IdentifiedModel":
    """The model that the scenario names, if it suits the building and the seasons."""
    from harness.identification.identified_model import load

    building = planned.building
    assert building.settings.identified is not None
    found = load(building.settings.identified)
    cooling = plan.boundary.conditions(planned.run, building).cooling
    place = f"{building.settings.identified}, named by buildings.{building.name}.identified"
    if (zones := found.model.dynamics.zones) != building.zones:
        raise InputError(f"{place}: the model has {zones} zones, and the building {building.zones}. Identify it again.")
    if lacking := sorted(found.model.dynamics.columns.keys() - set(building.disturbances)):
        raise InputError(f"{place}: the model needs '{lacking[0]}'. Add it to `disturbances`, or identify it again.")
    if cooling.any() and found.model.cooling is None:
        raise InputError(f"{place}: the model cannot cool, and calendar.cooling asks for that. Identify it again.")
    if not cooling[: planned.steps].all() and not found.heats:
        raise InputError(f"{place}: the model only cools, and this period needs heating. Identify it again.")
    return found


def identification(plan: StudyPlan, planned: PlannedRun) -> "IdentificationTask":
    """The task that identifies a run's building. It depends on few of the run's settings, so runs can share it."""
    from harness.identification.experiment import COOLING_RANGE, HEATING_RANGE, ExperimentDesign
    from harness.identification.experiment_days import experiment_length, experiment_start
    from harness.identification.task import IdentificationTask

    given = plan.boundary.conditions(planned.run, planned.building)
    settings = planned.run.settings
    step = min(settings.period.step * math.ceil(_SHORTEST_STEP / settings.period.step), _LONGEST_STEP)
    if DAY % step:
        step = math.lcm(step, 60)
    building = planned.building
    celsius = given.outdoor_temperature - ZERO_CELSIUS
    design = ExperimentDesign(
        step,
        heats=not given.cooling[: planned.steps].all(),
        cools=bool(given.cooling.any()) and planned.building.can_cool,
        coldest=min(HEATING_RANGE[0], 5.0 * math.floor(celsius.min() / 5)),
        hottest=max(COOLING_RANGE[1], 5.0 * math.ceil(celsius.max() / 5)),
        sensor_noise=settings.sensor.noise,
        sensor_resolution=settings.sensor.resolution,
        days=experiment_length(building),
    )
    if building.has_internal_boundary_conditions:
        warm_up = plan.boundary.warm_up(planned.run, building)
        start = building.start_time
        taken = (
            start - (len(warm_up) if warm_up else 0) * settings.period.step,
            start + planned.steps * settings.period.step,
        )
        start = experiment_start(f"buildings.{building.name}", taken, design.days, design.heats)
        design = replace(design, start_time=start)
        building = replace(building, start_time=start)
    rows = [start // settings.period.step for start in range(0, planned.steps * settings.period.step, step)]
    fed = () if building.has_own_tables else building.columns  # its own tables cover the experiment's own days
    return IdentificationTask(building, design, {name: given.columns[name][rows] for name in fed})


def identify(
    tasks: Sequence["IdentificationTask"], engine: Executor, progress: Progress
) -> list["IdentifiedModel | TaskResult"]:
    """Each task's model, or how it failed. Equal tasks are done only once, and their models are cached."""
    if not tasks:
        return []
    from harness.identification.identified_model import encode, load

    paths = [files.cache("models") / f"{key(task)}.json" for task in tasks]
    distinct = dict(zip(paths, tasks, strict=True))
    found: dict[Path, IdentifiedModel | TaskResult] = {}
    for path, task in distinct.items():
        with contextlib.suppress(InputError):  # missing or damaged
            found[path] = model = load(path)
            progress.say(f"{_describe(task, model)}, from the cache")
    if missing := [(path, task) for path, task in distinct.items() if path not in found]:
        progress.begin("Identifying MPC's model", len(missing))
    for path, answer in engine.map(missing, progress):
        if answer.error is not None:
            where = f"in the experiment that identifies MPC's model, at its step {answer.step}"
            found[path] = answer if answer.external else replace(answer, error=f"{where}, {answer.error}")
        else:
            found[path] = answer.result
            with contextlib.suppress(OSError):  # a full cache costs only time
                files.write_whole(path, encode(answer.result))
            progress.say(_describe(distinct[path], answer.result))
        progress.advance()
    return [found[path] for path in paths]


def _describe(task: "IdentificationTask", found: "IdentifiedModel") -> str:
    return f"MPC's model of {task.building.name}: {found.quality.error:.3f} K of error 16 hours ahead"


@cache
def _code() -> bytes:
    """A digest of the source code on which an identified model depends."""
    package = Path(__file__).parents[1]
    sources = sorted(path for folder in _PACKAGES_OF_THE_RESULT for path in (package / folder).rglob("*.py"))
    sources.append(package / "master.py")
    return hashlib.sha256(b"".join([VERSION.encode(), *(path.read_bytes() for path in sources)])).digest()


def key(task: "IdentificationTask") -> str:
    """A digest of all that the model depends on."""
    building = task.building
    facts = (building.sha256, building.settings.model_dump_json(exclude=_NOT_IN_THE_KEY), task.design)
    columns = b"".join(each.tobytes() for each in task.columns.values()) + building.own_table_content()
    return hashlib.sha256(_code() + repr(facts).encode() + columns).hexdigest()[:32]
