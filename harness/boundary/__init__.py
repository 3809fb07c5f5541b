"""The boundary conditions of a run: its weather, prices, comfort bands and limits, and who provides them.

Runs, identification and validation all get theirs from `BoundaryConditions`.
"""

from collections.abc import Callable, Collection
from dataclasses import replace
from pkgutil import resolve_name
from typing import Protocol, TypeVar

from harness import data
from harness.boundary.internal import PreRun
from harness.boundary.logged_house import LoggedHouse
from harness.boundary.own_weather import OwnWeather
from harness.boundary.run_table import RunTable
from harness.boundary.scenario_data import ScenarioData
from harness.core.conditions import Conditions
from harness.core.errors import placed
from harness.core.units import Floats
from harness.devices.site_series import SiteSeries
from harness.plant import Building
from harness.scenario.runs import Run

_Value = TypeVar("_Value")
SECTIONS = {"period", "boptest", "data", "log", "calendar", "tariff", "signal", "power_limits", "site"}
"""The sections of a scenario on which the boundary conditions depend, besides the comfort schedule."""
_REMEMBERED = 4


class Provider(Protocol):
    def applies(self, run: Run, building: Building) -> bool: ...

    def key(self, run: Run, building: Building) -> str:
        """A text that is the same for two runs only if `table` is."""

    def table(self, run: Run, building: Building) -> data.DataTable:
        """The weather and the market's prices on the run's grid of steps. A `RunTable` can add a warm-up."""

    def conditions(self, table: data.DataTable, run: Run, building: Building) -> Conditions:
        """The table with the tariff, the comfort bands and the limits laid over it."""


PROVIDERS: list[Provider] = [LoggedHouse(), ScenarioData()]
"""A run gets the first that applies to it. If none does, the building has internal boundary conditions."""


class BoundaryConditions:
    """Asks each run's provider, and remembers the last few answers, since most runs of a study share them.

    `simulate` does the pre-run of a building whose disturbances only its FMU knows. `columns` are the columns of
    the data that any run of the study names.
    """

    def __init__(
        self, scenario_file: object, simulate: Callable[[PreRun], Floats], columns: Collection[str] = ()
    ) -> None:
        self._scenario_file = scenario_file
        self._simulate = simulate
        self._columns = columns
        self._tables: dict[str, RunTable] = {}
        self._conditions: dict[str, Conditions] = {}

    def table(self, run: Run, building: Building) -> RunTable:
        """The data from the start of the period on."""
        table = self._whole_table(run, building)
        return table.rows(table.warm_up)

    def conditions(self, run: Run, building: Building) -> Conditions:
        """The conditions from the start of the period on."""
        whole = self._whole_conditions(run, building)
        lead = self._whole_table(run, building).warm_up
        return whole.rows(lead) if lead else whole

    def warm_up(self, run: Run, building: Building) -> Conditions | None:
        """The conditions before the period, or None if there is no warm-up."""
        lead = self._whole_table(run, building).warm_up
        return self._whole_conditions(run, building).rows(0, lead) if lead else None

    def _provider(self, run: Run, building: Building) -> Provider:
        provider = next((each for each in PROVIDERS if each.applies(run, building)), None)
        if provider is None:
            provider = (resolve_name(building.provider) if building.provider else OwnWeather)(self._simulate)
        return provider.in_study(self._columns) if isinstance(provider, ScenarioData) else provider

    def _whole_table(self, run: Run, building: Building) -> RunTable:
        provider = self._provider(run, building)
        key = provider.key(run, building)
        return _remembered(self._tables, key, lambda: self._new_table(provider, run, building))

    def _new_table(self, provider: Provider, run: Run, building: Building) -> RunTable:
        """The provider's table, whose summary ends with the site's series."""
        table = RunTable(**vars(provider.table(run, building)))
        with placed(self._scenario_file):
            site_lines = SiteSeries(run.settings.site, building.roles).summary(table.rows(table.warm_up))
        return replace(table, summary=(*table.summary, *site_lines))

    def _whole_conditions(self, run: Run, building: Building) -> Conditions:
        provider = self._provider(run, building)
        table = self._whole_table(run, building)
        settings = run.settings.model_dump_json(include=SECTIONS), run.comfort_settings.model_dump_json()
        key = repr((provider.key(run, building), settings, building.zones))
        with placed(self._scenario_file):
            return _remembered(self._conditions, key, lambda: provider.conditions(table, run, building))


def _remembered(cache: dict[str, _Value], key: str, compute: Callable[[], _Value]) -> _Value:
    cache[key] = cache.pop(key) if key in cache else compute()
    if len(cache) > _REMEMBERED:
        del cache[next(iter(cache))]
    return cache[key]
