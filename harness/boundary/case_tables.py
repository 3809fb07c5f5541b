"""The provider for a BOPTEST test case, whose tables give the weather, prices, emissions and comfort bounds."""

from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from harness import data, files, time_zones
from harness.boundary.own_weather import OwnWeather
from harness.boundary.run_table import COMMON_YEAR, RunTable, time_of_year
from harness.conditions import Conditions, Level
from harness.data.sources import AHEAD
from harness.errors import InputError
from harness.plant import Building
from harness.plant.own_world import Disturbances
from harness.scenario.base import format_duration
from harness.scenario.runs import Run
from harness.scenario.settings import Settings
from harness.schedule.site import SiteSeries
from harness.units import DAY, WEEK

if TYPE_CHECKING:
    from harness.boptest import Case


class CaseTables(OwnWeather):
    def applies(self, run: Run, building: Building) -> bool:
        return building.case is not None

    def key(self, run: Run, building: Building) -> str:
        return super().key(run, building) + run.settings.boptest.model_dump_json()

    def table(self, run: Run, building: Building) -> RunTable:
        from harness.boptest import KpiAccumulator

        case, settings, period = building.case, run.settings, run.settings.period
        assert case is not None
        KpiAccumulator(case, settings.boptest.price)  # reports a missing column before any run starts
        site = SiteSeries(settings.site, building.has_tank)
        if site.columns:
            raise InputError(f"site: a test case reads no data files, so it has no column '{site.columns[0]}'.")
        if "outdoor_temperature" not in building.mapping.own:
            case.tables.require("TDryBul")
        day, step, days = _first_day(case, settings), period.step, period.days or 2 * WEEK // DAY
        start_time = time_of_year(day)
        # As in BOPTEST, the warm-up is cut short where it would begin before the year does.
        lead = int(min(WEEK if period.warm_up is None else period.warm_up, start_time)) // step
        time = time_zones.day_number(day) * DAY + step * np.arange(-lead, (days * DAY + AHEAD) // step)
        grid, mild = (start_time - lead * step, step, len(time)), Disturbances.mild(len(time))
        price, emissions = case.rate_columns(case.main_meter, settings.boptest.price)
        summary = [
            f"Data: the tables of the test case {case.name}, with the prices of {price}",
            f"Period: {days} days from day {start_time / DAY:g} of its year, "
            f"after a warm-up of {format_duration(lead * step)} under its own control",
            *["The scenario's data files do not apply to a test case"] * settings.data.has_files,
        ]
        table = RunTable(
            step=step,
            time=time,
            clock=time,
            steps=days * DAY // step,
            days=days,
            price=case.tables.over_steps(price, *grid).mean(axis=1),
            outdoor_temperature=mild.outdoor_temperature,
            irradiance=mild.irradiance,
            carbon=1000 * case.tables.over_steps(emissions, *grid).mean(axis=1),
            columns={},
            currency="EUR",
            timezone=None,
            synthetic=False,
            summary=tuple(summary),
            hashes=_hashes(case),
            warm_up=lead,
            start_time=start_time,
        )
        return self.as_felt(table, building)

    def conditions(self, table: data.DataTable, run: Run, building: Building) -> Conditions:
        """A step has the strictest bounds that hold within it. A lower bound below its highest is a set-back."""
        conditions = super().conditions(table, run, building)
        if not run.comfort_settings.boptest:
            return conditions
        assert isinstance(table, RunTable) and building.case is not None
        tables, zones, grid = building.case.tables, building.case_zones, (table.first_time, table.step, len(table.time))
        lower = np.column_stack([tables.over_steps(zone.lower_bound, *grid).max(axis=1) for zone in zones])
        upper = np.column_stack([tables.over_steps(zone.upper_bound, *grid).min(axis=1) for zone in zones])
        occupied = [tables.require(zone.lower_bound).values.max() for zone in zones]
        level = np.where(lower < occupied, Level.STANDBY, Level.OTHER).astype(np.int8)
        return replace(conditions, lower=lower, upper=upper, level=level)


def _first_day(case: "Case", settings: Settings) -> date:
    named, start = settings.boptest.period, settings.period.start
    if start and named is not None:
        raise InputError("boptest.period and period.start (--start) both say when the test case starts. Remove one.")
    if start:
        return start
    if named is None and not case.days:
        raise InputError(f"{case.path}: days.json names no period. Give boptest.period as the number of a day.")
    days, rest = divmod(case.period(next(iter(case.days)) if named is None else named).start, DAY)
    if rest:
        raise InputError(f"{case.path}: this period of days.json does not start at midnight. Give a whole day.")
    return date(COMMON_YEAR, 1, 1) + timedelta(days)


def _hashes(case: "Case") -> dict[str, str]:
    """The hashes of a `models` folder's files. An FMU's own hash covers its tables."""
    paths = {*case.path.glob("*.json"), *(Path(column.file) for column in case.tables.columns.values())}
    return {str(path): files.sha256(path) for path in sorted(paths)} if case.path.is_dir() else {}
