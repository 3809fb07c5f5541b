"""The provider for a BOPTEST test case, whose tables give the weather, prices, emissions and comfort bounds."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from harness import data
from harness.boundary.own_weather import MILD, OwnWeather
from harness.boundary.run_table import COMMON_YEAR, RunTable, time_of_year
from harness.buildings.boptest.building import BoptestBuilding
from harness.buildings.boptest.case import BoptestCase, Period
from harness.core import time_zones
from harness.core.conditions import Conditions, Level
from harness.core.errors import InputError
from harness.core.units import DAY
from harness.data.sources import AHEAD
from harness.devices.site_series import SiteSeries
from harness.plant import Building
from harness.scenario.base import format_duration
from harness.scenario.runs import Run
from harness.scenario.settings import Settings
from harness.system import files


class BoptestTables(OwnWeather):
    def key(self, run: Run, building: Building) -> str:
        return super().key(run, building) + run.settings.boptest.model_dump_json()

    def table(self, run: Run, building: Building) -> RunTable:
        assert isinstance(building, BoptestBuilding)
        test_case = building.test_case
        settings = run.settings
        building.new_score()  # reports a missing column before any run starts
        site = SiteSeries(settings.site, building.roles)
        if site.columns:
            raise InputError(f"site: a test case reads no data files, so it has no column '{site.columns[0]}'.")
        if "outdoor_temperature" not in building.mapping.own:
            test_case.tables.require("TDryBul")

        step = settings.period.step
        day = _first_day(test_case, settings)
        period = Period.starting(time_of_year(day), settings.period.warm_up, (settings.period.days or 0) * DAY)
        days = int(period.length) // DAY
        lead = int(period.warm_up) // step
        time = time_zones.day_number(day) * DAY + step * np.arange(-lead, (days * DAY + AHEAD) // step)
        prices = building.price_scenario
        price, carbon = test_case.rates(test_case.main_meter, prices, period.start - lead * step, step, len(time))

        summary = [
            f"Data: the tables of the test case {test_case.name}, "
            f"with the prices of {test_case.rate_columns(test_case.main_meter, prices)[0]}",
            f"Period: {days} days from day {period.start / DAY:g} of its year, "
            f"after a warm-up of {format_duration(lead * step)} under its own control",
            *["The scenario's data files do not apply to a test case"] * settings.data.has_files,
        ]
        table = RunTable(
            step=step,
            time=time,
            clock=time,
            steps=days * DAY // step,
            days=days,
            price=price,
            outdoor_temperature=np.full(len(time), MILD),
            irradiance=np.zeros(len(time)),
            carbon=carbon,
            columns={},
            currency="EUR",
            timezone=None,
            synthetic=False,
            summary=tuple(summary),
            hashes=_hashes(test_case),
            warm_up=lead,
            start_time=period.start,
        )
        return self.with_internal_conditions(table, building)

    def conditions(self, table: data.DataTable, run: Run, building: Building) -> Conditions:
        """A step has the strictest bounds that hold within it. A lower bound below its highest is a set-back."""
        conditions = super().conditions(table, run, building)
        if not run.comfort_settings.boptest:
            return conditions
        assert isinstance(table, RunTable) and isinstance(building, BoptestBuilding)
        tables = building.test_case.tables
        zones = building.case_zones
        grid = (table.first_time, table.step, len(table.time))
        lower = np.column_stack([tables.over_steps(zone.lower_bound, *grid).max(axis=1) for zone in zones])
        upper = np.column_stack([tables.over_steps(zone.upper_bound, *grid).min(axis=1) for zone in zones])
        occupied = [tables.require(zone.lower_bound).values.max() for zone in zones]
        level = np.where(lower < occupied, Level.STANDBY, Level.OTHER).astype(np.int8)
        return replace(conditions, lower=lower, upper=upper, level=level)


def _first_day(test_case: BoptestCase, settings: Settings) -> date:
    named = settings.boptest.period
    start = settings.period.start
    if start and named is not None:
        raise InputError("boptest.period and period.start (--start) both say when the test case starts. Remove one.")
    if start:
        return start
    if named is None and not test_case.days:
        raise InputError(f"{test_case.path}: days.json names no period. Give boptest.period as the number of a day.")
    days, rest = divmod(test_case.period(next(iter(test_case.days)) if named is None else named).start, DAY)
    if rest:
        raise InputError(f"{test_case.path}: this period of days.json does not start at midnight. Give a whole day.")
    return date(COMMON_YEAR, 1, 1) + timedelta(days)


def _hashes(test_case: BoptestCase) -> dict[str, str]:
    """The hashes of a `models` folder's files. An FMU's own hash covers its tables."""
    paths = {*test_case.path.glob("*.json"), *(Path(column.file) for column in test_case.tables.columns.values())}
    return {str(path): files.sha256(path) for path in sorted(paths)} if test_case.path.is_dir() else {}
