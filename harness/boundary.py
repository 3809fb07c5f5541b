"""The boundary conditions of a run: its weather, prices, comfort bands and limits, and who provides them.

Runs, identification and validation all get theirs from `BoundaryConditions`.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Protocol, TypeVar

from harness import data, schedule
from harness.conditions import Conditions
from harness.errors import placed
from harness.plant import Building
from harness.scenario.runs import Run
from harness.schedule.site import SiteSeries

_Value = TypeVar("_Value")
SECTIONS = {"period", "data", "calendar", "tariff", "signal", "power_limits", "site"}
"""The sections of a scenario on which the boundary conditions depend, besides the comfort schedule."""
_REMEMBERED = 4


class Provider(Protocol):
    def applies(self, run: Run, building: Building) -> bool: ...

    def key(self, run: Run, building: Building) -> str:
        """A text that is the same for two runs only if `table` is."""

    def table(self, run: Run, building: Building) -> data.DataTable:
        """The weather and the market's prices on the run's grid of steps."""

    def conditions(self, table: data.DataTable, run: Run, building: Building) -> Conditions:
        """The table with the tariff, the comfort bands and the limits laid over it."""


class ScenarioData:
    """The scenario's files, or the synthetic season where it names none."""

    def applies(self, run: Run, building: Building) -> bool:
        return True

    def key(self, run: Run, building: Building) -> str:
        settings = run.settings.model_dump_json(include={"period", "data", "tariff", "signal", "site"})
        return settings + repr((building.columns, building.has_tank))

    def table(self, run: Run, building: Building) -> data.DataTable:
        settings, period = run.settings, run.settings.period
        need = ["outdoor_temperature", "irradiance"]
        need += ["price"] if settings.tariff.price is None or settings.tariff.feed_in == "market" else []
        need += ["carbon"] if settings.signal.carbon_weight or settings.data.carbon else []
        site = SiteSeries(settings.site, building.has_tank)
        table = data.load(
            settings.data,
            step=period.step,
            start=period.start,
            days=period.days,
            need=need,
            columns=(*building.columns, *site.columns),
            optional_columns=site.optional_columns,
        )
        return replace(table, summary=(*table.summary, *site.summary(table)))

    def conditions(self, table: data.DataTable, run: Run, building: Building) -> Conditions:
        conditions = schedule.conditions(table, run.settings, run.comfort, building.zones)
        # The site's columns are not passed on as they stand, because their forecasts would then have no errors.
        conditions.columns = {name: table.columns[name] for name in building.columns}
        return SiteSeries(run.settings.site, building.has_tank).added_to(conditions, table, run.settings)


PROVIDERS: list[Provider] = [ScenarioData()]
"""A run gets the first that applies to it."""


class BoundaryConditions:
    """Asks each run's provider, and remembers the last few answers, since most runs of a study share them."""

    def __init__(self, scenario_file: object) -> None:
        self._scenario_file = scenario_file
        self._tables: dict[str, data.DataTable] = {}
        self._conditions: dict[str, Conditions] = {}

    def table(self, run: Run, building: Building) -> data.DataTable:
        provider = _provider(run, building)
        return _remembered(self._tables, provider.key(run, building), lambda: provider.table(run, building))

    def conditions(self, run: Run, building: Building) -> Conditions:
        provider, table = _provider(run, building), self.table(run, building)
        settings = run.settings.model_dump_json(include=SECTIONS), run.comfort_settings.model_dump_json()
        key = repr((provider.key(run, building), settings, building.zones))
        with placed(self._scenario_file):
            return _remembered(self._conditions, key, lambda: provider.conditions(table, run, building))


def _provider(run: Run, building: Building) -> Provider:
    return next(provider for provider in PROVIDERS if provider.applies(run, building))


def _remembered(cache: dict[str, _Value], key: str, compute: Callable[[], _Value]) -> _Value:
    cache[key] = cache.pop(key) if key in cache else compute()
    if len(cache) > _REMEMBERED:
        del cache[next(iter(cache))]
    return cache[key]
