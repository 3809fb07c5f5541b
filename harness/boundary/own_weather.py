"""The provider for a building that brings its own weather, gains or other disturbances. Prices are the scenario's."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from harness import data
from harness.boundary.internal import PreRun, internal_boundary_conditions
from harness.boundary.run_table import RunTable, time_of_year
from harness.boundary.scenario_data import ScenarioData
from harness.core import time_zones
from harness.core.conditions import Conditions
from harness.core.errors import placed
from harness.core.units import DAY, ZERO_CELSIUS, Floats
from harness.devices.site_series import SiteSeries
from harness.plant import Building
from harness.scenario.runs import Run

MILD = ZERO_CELSIUS + 10
"""The outdoor temperature that stands in the table until the building's own is known. [K]"""
_PRE_RUN_AHEAD = 3 * DAY
"""How far past the period a pre-run goes, for forecasts. [s]"""


class OwnWeather(ScenarioData):
    """Replaces the scenario's data with what the building brings itself. `simulate` does a pre-run in a worker."""

    def __init__(self, simulate: Callable[[PreRun], Floats]) -> None:
        self._simulate = simulate

    def key(self, run: Run, building: Building) -> str:
        return super().key(run, building) + building.sha256 + building.settings.model_dump_json()

    def table(self, run: Run, building: Building) -> RunTable:
        table = super().table(run, building)
        mapping = building.mapping
        day = time_zones.as_date(int(table.clock[table.warm_up]) // DAY)
        start_time = time_of_year(day, table.timezone)
        summary = list(table.summary)
        is_synthetic = table.synthetic
        if _ignores_weather_data(building):
            table = replace(table, outdoor_temperature=np.full(len(table.time), MILD))
            if _pv_needs_data(run, building, table):
                summary.append("The model reports no `irradiance`, so PV takes that of the data")
            else:
                table = replace(table, irradiance=np.zeros(len(table.time)))
                is_synthetic = table.synthetic and not run.settings.tariff.price
                if table.synthetic:
                    is_fixed = table.price is None or run.settings.tariff.price
                    summary[0] = "Prices: the tariff's" if is_fixed else "Prices: synthetic, not real"
        names = ", ".join(each.variable.name for port in mapping.own.values() for each in port)
        summary.append(f"From the model itself: {names}. Its time is {start_time / DAY:g} days on {day}")
        table = replace(table, start_time=start_time, summary=tuple(summary), synthetic=is_synthetic)
        return self.with_internal_conditions(table, building)

    def with_internal_conditions(self, table: RunTable, building: Building) -> RunTable:
        """The table with the building's own disturbances."""
        if building.mapping.own:
            table = table.rows(0, table.warm_up + table.steps + _PRE_RUN_AHEAD // table.step)
        fed = {name: table.columns[name] for name in building.columns if name in table.columns}
        given = Conditions.of_weather(
            table.step, building.zones, table.outdoor_temperature, table.irradiance, columns=fed
        )
        own = internal_boundary_conditions(building, table.step, table.first_time, given, self._simulate)
        table = replace(table, outdoor_temperature=own.outdoor_temperature, irradiance=own.irradiance)
        return replace(table, gains=own.gains, columns=table.columns | own.columns)

    def load(self, run: Run, building: Building, need: Collection[str], **choices: Any) -> data.DataTable:
        if not _ignores_weather_data(building) or not run.settings.data.has_files:
            return super().load(run, building, need, **choices)

        load = partial(data.load, run.settings.data, step=run.settings.period.step, weather=False, **choices)
        table = load(need=need)
        if not _pv_needs_data(run, building, table):
            return table

        with placed(f"site.pv needs the data's irradiance, since buildings.{run.building} names no `irradiance`"):
            return load(need=[*need, "irradiance"])

    def conditions(self, table: data.DataTable, run: Run, building: Building) -> Conditions:
        assert isinstance(table, RunTable)
        conditions = super().conditions(table, run, building)
        return conditions if table.gains is None else replace(conditions, gains=table.gains)


def _ignores_weather_data(building: Building) -> bool:
    """Whether it takes none of its weather from the data."""
    mapping = building.mapping
    return "outdoor_temperature" in mapping.own and not mapping.irradiance


def _pv_needs_data(run: Run, building: Building, table: data.DataTable) -> bool:
    """Whether PV is modelled from the sun, and the building brings none of its own."""
    site = SiteSeries(run.settings.site, building.roles)
    return site.needs_irradiance(table) and "irradiance" not in building.mapping.own
