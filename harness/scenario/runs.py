"""A scenario as a list of runs: buildings × comfort schedules × controllers × the points of its sweep."""

import copy
import hashlib
import itertools
import unicodedata
from dataclasses import dataclass
from typing import Any

from harness.core.errors import InputError
from harness.scenario import keys
from harness.scenario.building import BuildingSettings
from harness.scenario.comfort import Comfort
from harness.scenario.controllers import ControllerSettings
from harness.scenario.document import validate
from harness.scenario.keys import NAMED_TABLES, Document
from harness.scenario.loading import Scenario
from harness.scenario.settings import Settings

MAX_RUNS = 20_000
_LONGEST_NAME = 60


@dataclass(frozen=True)
class Run:
    id: str
    """A name that is unique in the study and safe as a file name."""
    building: str
    comfort: str
    controller: str
    point: int
    """The number of its point in the sweep, from 1. Runs at the same point are compared with each other."""
    varied: dict[str, Any]
    settings: Settings
    """The scenario's settings, with this run's overrides and varied values applied."""

    @property
    def building_settings(self) -> BuildingSettings:
        return self.settings.buildings[self.building]

    @property
    def comfort_settings(self) -> Comfort:
        return self.settings.comfort[self.comfort]

    @property
    def controller_settings(self) -> ControllerSettings:
        return self.settings.controllers[self.controller]


def expand(scenario: Scenario) -> list[Run]:
    """Lists the scenario's runs, each with its own validated settings."""
    settings = scenario.settings
    combinations = list(itertools.product(*(settings.chosen(table) for table in NAMED_TABLES)))
    combinations = [names for names in combinations if _go_together(scenario, *names[:2])]
    count = settings.sweep.size() * len(combinations)
    if count > MAX_RUNS:
        raise InputError(
            f"{scenario.path}: sweep: this makes {count:,} runs, and a study may have {MAX_RUNS:,}. "
            'Vary fewer values, or sample them with design = "latin".'
        )
    base = {key: value for key, value in settings.document().items() if key not in ("overrides", "sweep")}
    points = settings.sweep.points()
    runs = []
    taken = set[str]()
    for point, varied in enumerate(points, start=1):
        resolved: dict[tuple[int, ...], Settings] = {}
        for building, comfort, controller in combinations:
            names = (building, comfort, controller)
            matching = tuple(index for index, each in enumerate(settings.overrides) if each.matches(*names))
            if matching not in resolved:
                changes = {f"overrides.{index}": settings.overrides[index].values for index in matching}
                resolved[matching] = _resolve(scenario, base, changes | ({"sweep": varied} if varied else {}))
            suffix = f"-{point:0{len(str(len(points)))}}" if varied else ""
            run_id = _unique("-".join(map(file_name, names)) + suffix, taken)
            runs.append(Run(run_id, *names, point, varied, resolved[matching]))
    return runs


def _go_together(scenario: Scenario, building: str, comfort: str) -> bool:
    """A test case's own schedule is for test cases only. Where the study has it, they run with no other."""
    settings = scenario.settings
    is_own = [settings.comfort[name].boptest for name in settings.chosen("comfort")]
    if settings.buildings[building].kind.has_own_data:
        return settings.comfort[comfort].boptest == any(is_own)
    if all(is_own):
        raise InputError(
            f"{scenario.path}: comfort.{comfort} is a BOPTEST test case's own schedule, and buildings.{building} is "
            "not a test case. Add a comfort schedule for it."
        )
    return not settings.comfort[comfort].boptest


def _resolve(scenario: Scenario, base: Document, changes: dict[str, Document]) -> Settings:
    document = copy.deepcopy(base)
    for origin, values in changes.items():
        for key, value in values.items():
            with keys.blamed_on(f"{scenario.path}: {origin}: {key}"):
                keys.assign(document, key, value)
    return validate(document, scenario.folder, f"{scenario.path} with {' and '.join(changes)}")


def file_name(name: str) -> str:
    """Makes a user's name safe as part of a file name.

    Letters and digits of any script stay, and special characters become %XX. A long name is cut and ends in a hash.
    """
    safe = "".join(
        letter
        if letter.isalnum() or letter == "_" or (index and letter in "-.")
        else "".join(f"%{byte:02X}" for byte in letter.encode(errors="surrogatepass"))
        for index, letter in enumerate(name)
    )
    if len(safe.encode()) <= _LONGEST_NAME:
        return safe
    digest = hashlib.sha256(safe.encode()).hexdigest()[:8]
    return f"{safe.encode()[: _LONGEST_NAME - 9].decode(errors='ignore')}~{digest}"


def _unique(wanted: str, taken: set[str]) -> str:
    """Numbers a name that is taken. Case and the Unicode form of accents are ignored, as some file systems do."""
    for number in itertools.count(1):
        name = wanted if number == 1 else f"{wanted}~{number}"
        if (folded := unicodedata.normalize("NFC", name).casefold()) not in taken:
            break
    taken.add(folded)
    return name
