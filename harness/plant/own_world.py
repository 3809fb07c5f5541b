"""The weather, gains and disturbances that a building brings itself, at any time of its year."""

import contextlib
import hashlib
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from harness import files
from harness.fmi.model_description import Port
from harness.heartbeat import STEP, Heartbeat
from harness.plant.building import Building
from harness.plant.case import WEATHER_COLUMNS
from harness.plant.plant import Plant
from harness.plant.sampling import StepMeans
from harness.units import ZERO_CELSIUS, Floats
from harness.version import VERSION

Tick = Callable[[], object]
_MILD, _ROOM = ZERO_CELSIUS + 10, ZERO_CELSIUS + 21
_PROPORTIONAL_BAND = 2.0


@dataclass(frozen=True)
class Disturbances:
    """What acts on a building besides its heating, as the mean over each step. The fields are those of `Conditions`."""

    outdoor_temperature: Floats
    irradiance: Floats
    gains: Floats | None = None
    columns: dict[str, Floats] = field(default_factory=dict)

    @classmethod
    def mild(cls, steps: int) -> "Disturbances":
        """A steady 10 °C without sun."""
        return cls(np.full(steps, _MILD), np.zeros(steps))

    def __len__(self) -> int:
        return len(self.irradiance)

    def rows(self, start: int, stop: int | None = None) -> "Disturbances":
        part = slice(start, stop)
        gains = None if self.gains is None else self.gains[part]
        columns = {name: column[part] for name, column in self.columns.items()}
        return Disturbances(self.outdoor_temperature[part], self.irradiance[part], gains, columns)

    def sense(self, plant: Plant, index: int, cooling: bool = False) -> tuple[Floats, float]:
        """Calls `plant.sense` with this row."""
        gains = None if self.gains is None else self.gains[index]
        columns = {name: column.item(index) for name, column in self.columns.items()}
        return plant.sense(self.outdoor_temperature.item(index), self.irradiance.item(index), cooling, gains, columns)


@dataclass(frozen=True)
class PreRun:
    """A task that simulates a building once, to record the disturbances that only its FMU knows."""

    building: Building
    step: float
    start_time: float
    given: Disturbances

    @property
    def total_steps(self) -> int:
        return len(self.given)

    @property
    def _file(self) -> Path:
        building, given = self.building, self.given
        facts = VERSION, building.sha256, building.settings.model_dump_json(), self.step, float(self.start_time)
        arrays = given.outdoor_temperature, given.irradiance, *given.columns.values()
        digest = hashlib.sha256(b"".join([repr(facts).encode(), *(each.tobytes() for each in arrays)]))
        return files.cache("disturbances") / f"{digest.hexdigest()[:32]}.npz"

    def cached(self) -> Floats | None:
        with contextlib.suppress(OSError, ValueError, EOFError, KeyError, BadZipFile), self._file.open("rb") as file:
            return np.load(file)["means"]
        return None

    def remember(self, means: Floats) -> None:
        np.savez(content := io.BytesIO(), means=means)
        with contextlib.suppress(OSError):  # a full cache costs only time
            files.write_whole(self._file, content.getvalue())

    def execute(self, heartbeat: Heartbeat) -> Floats:
        def tick() -> None:
            heartbeat[STEP] += 1

        return self.simulate(tick)

    def simulate(self, tick: Tick) -> Floats:
        """Returns a row for each step, and a column for each variable of the mapping's `own` signals."""
        rows = []
        with Plant(self.building, self.step, self.start_time, len(self.given) * self.step) as plant:
            means = StepMeans(plant.connection, _own_port(self.building))
            for _ in _steps_without_controller(plant, self.given):
                rows.append(means.take())
                tick()
        return np.array(rows)


def own_disturbances(
    building: Building, step: float, start_time: float, given: Disturbances, simulate: Callable[[PreRun], Floats]
) -> Disturbances:
    """Replaces in `given` whatever the building brings itself, from its test case's tables or from its FMU.

    Parameters
    ----------
    building : Building
    step : float
        [s]
    start_time : float
        The FMU's time at the start of the first row. [s]
    given : Disturbances
        What the building's inputs are fed with. Its length is that of the result.
    simulate : callable
        Does a pre-run that the cache does not have. This runs native code.
    """
    given = _from_tables(building, step, start_time, given)
    if not building.mapping.own:
        return given
    task = PreRun(building, step, start_time, given)
    if (means := task.cached()) is None:
        task.remember(means := simulate(task))
    return _with_recorded(building, given, means)


def _from_tables(building: Building, step: float, start_time: float, given: Disturbances) -> Disturbances:
    if not (case := building.case):
        return given
    own, tables, grid = building.mapping.own, case.tables, (start_time, step, len(given))
    weather = {key: tables.over_steps(name, *grid) for key, name in WEATHER_COLUMNS.items() if name in tables}
    names = (name for name in (*building.columns, *building.disturbances) if f"disturbances.{name}" not in own)
    columns = {name: tables.over_steps(name, *grid).mean(axis=1) for name in names}
    gains = case.gains(building.case_zones, *grid)
    return replace(given, gains=gains, columns=columns, **{k: v.mean(axis=1) for k, v in weather.items()})


def _own_port(building: Building) -> Port:
    return tuple(point for each in building.mapping.own.values() for point in each)


def _with_recorded(building: Building, given: Disturbances, means: Floats) -> Disturbances:
    """`means` has a column for each variable of `_own_port`."""
    own = building.mapping.own
    parts = dict(zip(own, np.split(means, np.cumsum([len(port) for port in own.values()])[:-1], axis=1), strict=True))
    weather = {key: parts.pop(key)[:, 0] for key in WEATHER_COLUMNS if key in parts}
    gains = parts.pop("gains", given.gains)
    columns = {key.removeprefix("disturbances."): values[:, 0] for key, values in parts.items()}
    return replace(given, gains=gains, columns=given.columns | columns, **weather)


def _steps_without_controller(plant: Plant, given: Disturbances) -> Iterator[None]:
    """Takes each step under the model's own control, or else under P control at 21 °C, so that nothing freezes."""
    plant.follows_own_control = plant.building.has_own_control
    for index in range(len(given)):
        temperature, capacity = given.sense(plant, index)
        plant.advance(np.clip(0.5 + (_ROOM - temperature) / _PROPORTIONAL_BAND, 0, 1) * capacity / plant.zones)
        yield
    plant.follows_own_control = False


class DisturbanceLog:
    """Records what only the FMU knows while a plant runs, which needs no pre-run. Make it before the first `sense`."""

    def __init__(self, plant: Plant, given: Disturbances) -> None:
        self.given = given
        """What is known beforehand, with a row for each step. Begin step `k` with `given.sense(plant, k)`."""
        self._building = plant.building
        self._means = StepMeans(plant.connection, port) if (port := _own_port(plant.building)) else None
        self.rows: list[Floats] = []

    def note(self) -> None:
        """Call it after each step."""
        if self._means:
            self.rows.append(self._means.take())

    def felt(self) -> Disturbances:
        """All disturbances, once every step has been taken."""
        return _with_recorded(self._building, self.given, np.array(self.rows)) if self._means else self.given


@contextlib.contextmanager
def warmed_plant(
    building: Building, step: float, start_time: float, given: Disturbances, lead: int, tick: Tick = lambda: None
) -> Iterator[tuple[Plant, DisturbanceLog]]:
    """Opens a plant at any time of the building's year, warmed up. This runs native code.

    Parameters
    ----------
    building : Building
    step : float
        [s]
    start_time : float
        The FMU's time at the end of the warm-up. [s]
    given : Disturbances
        What the building's inputs are fed with, in the warm-up and in the steps that follow it.
    lead : int
        The number of steps of the warm-up.
    tick : callable
        It is called after each step of the warm-up, to show that the FMU still responds.
    """
    begin = start_time - lead * step
    given = _from_tables(building, step, begin, given)
    with Plant(building, step, begin, len(given) * step) as plant:
        log = DisturbanceLog(plant, given.rows(lead))
        for _ in _steps_without_controller(plant, given.rows(0, lead)):
            log.note()
            tick()
        log.rows.clear()
        yield plant, log
