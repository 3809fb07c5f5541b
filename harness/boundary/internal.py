"""The weather, gains and disturbances that a building brings itself, at any time of its year."""

import contextlib
import hashlib
import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from harness.core.action import OWN_CONTROL, CheckedAction
from harness.core.channels import Channel
from harness.core.conditions import Conditions
from harness.core.observation import Observation
from harness.core.trace import Trace
from harness.core.units import ZERO_CELSIUS, Floats
from harness.master import Master
from harness.plant import Building, RunningBuilding
from harness.system import files
from harness.system.heartbeat import Heartbeat
from harness.version import VERSION

_INTERNAL = Channel("internal_boundary_conditions", "")
"""It has a column for each variable that the building's mapping lists as its `own`."""
_ROOM_TEMPERATURE = ZERO_CELSIUS + 21
_PROPORTIONAL_BAND = 2.0


class _Unattended:
    """Leaves a building to its own control, or else holds it near 21 °C by P control, so that nothing freezes."""

    def __init__(self, building: Building) -> None:
        self._building = building

    def decide(self, observation: Observation) -> CheckedAction:
        if self._building.has_own_control:
            return OWN_CONTROL
        if self._building.why_no_heat_request:
            return CheckedAction(None)
        share = np.clip(0.5 + (_ROOM_TEMPERATURE - observation.temperature) / _PROPORTIONAL_BAND, 0, 1)
        return CheckedAction(share * observation.capacity / self._building.zones)


@dataclass(frozen=True)
class PreRun:
    """A task that simulates a building once, to record the boundary conditions that only its FMU knows."""

    building: Building
    step: float
    start_time: float
    given: Conditions

    @property
    def total_steps(self) -> int:
        return len(self.given)

    @property
    def _file(self) -> Path:
        building = self.building
        facts = VERSION, building.sha256, building.settings.model_dump_json(), self.step, float(self.start_time)
        arrays = self.given.outdoor_temperature, self.given.irradiance, *self.given.columns.values()
        digest = hashlib.sha256(b"".join([repr(facts).encode(), *(each.tobytes() for each in arrays)]))
        return files.cache("disturbances") / f"{digest.hexdigest()[:32]}.npz"

    def cached(self) -> Floats | None:
        with contextlib.suppress(OSError, ValueError, EOFError, KeyError, BadZipFile), self._file.open("rb") as file:
            return np.load(file)["means"]
        return None

    def remember(self, means: Floats) -> None:
        content = io.BytesIO()
        np.savez(content, means=means)
        with contextlib.suppress(OSError):  # a full cache costs only time
            files.write_whole(self._file, content.getvalue())

    def execute(self, heartbeat: Heartbeat) -> Floats:
        """Returns a row for each step, and a column for each variable of the mapping's `own`."""
        with _recording(self.building, self.step, self.start_time, len(self.given)) as running:
            return Master(running, self.given).run(_Unattended(self.building), heartbeat)[_INTERNAL]


def internal_boundary_conditions(
    building: Building, step: float, start_time: float, given: Conditions, simulate: Callable[[PreRun], Floats]
) -> Conditions:
    """Replaces in `given` whatever the building brings itself, from its own tables or from its FMU.

    Parameters
    ----------
    building : Building
    step : float
        [s]
    start_time : float
        The FMU's time at the start of the first row. [s]
    given : Conditions
        What the building's inputs are fed with. Its length is that of the result.
    simulate : callable
        Does a pre-run that the cache does not have. This runs native code.
    """
    given = building.with_own_tables(given, step, start_time)
    if not building.mapping.own:
        return given

    task = PreRun(building, step, start_time, given)
    means = task.cached()
    if means is None:
        means = simulate(task)
        task.remember(means)
    return _with_means(building, given, means)


@contextlib.contextmanager
def warmed_up(
    building: Building, step: float, start_time: float, given: Conditions, lead: int, heartbeat: Heartbeat
) -> Iterator[tuple[RunningBuilding, Conditions]]:
    """Opens a building at any time of its year, and warms it up. This runs native code.

    Parameters
    ----------
    building : Building
    step : float
        [s]
    start_time : float
        The FMU's time at the end of the warm-up. [s]
    given : Conditions
        What the building's inputs are fed with, in the warm-up and in the steps that follow it.
    lead : int
        The number of steps of the warm-up.
    heartbeat : Heartbeat

    Yields
    ------
    RunningBuilding
        It records its internal boundary conditions, for `recorded_weather`.
    Conditions
        What is known beforehand of the steps after the warm-up.
    """
    begin = start_time - lead * step
    given = building.with_own_tables(given, step, begin)
    with _recording(building, step, begin, len(given)) as running:
        if lead:
            warm_up = replace(given.rows(0, lead), cooling=np.zeros(lead, bool))
            Master(running, warm_up).run(_Unattended(building), heartbeat)
        yield running, given.rows(lead)


def recorded_weather(building: Building, given: Conditions, trace: Trace) -> Conditions:
    """`given` with the internal boundary conditions that a building from `warmed_up` had in this run."""
    return _with_means(building, given, trace[_INTERNAL]) if _INTERNAL in trace else given


@contextlib.contextmanager
def _recording(building: Building, step: float, start_time: float, steps: int) -> Iterator[RunningBuilding]:
    with RunningBuilding(building, step, start_time, steps * step) as running:
        if own := tuple(point for port in building.mapping.own.values() for point in port):
            running.record_means(_INTERNAL, own)
        yield running


def _with_means(building: Building, given: Conditions, means: Floats) -> Conditions:
    own = building.mapping.own
    edges = np.cumsum([len(port) for port in own.values()])[:-1]
    parts = dict(zip(own, np.split(means, edges, axis=1), strict=True))

    outdoor = parts.pop("outdoor_temperature", given.outdoor_temperature[:, None])[:, 0]
    irradiance = parts.pop("irradiance", given.irradiance[:, None])[:, 0]
    gains = parts.pop("gains", given.gains)
    columns = {key.removeprefix("disturbances."): values[:, 0] for key, values in parts.items()}
    return replace(
        given, outdoor_temperature=outdoor, irradiance=irradiance, gains=gains, columns=given.columns | columns
    )
