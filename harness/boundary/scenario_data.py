"""The provider of the scenario's files, or of the synthetic season where it names none."""

from collections.abc import Collection
from copy import copy
from dataclasses import replace
from datetime import date
from typing import Any, Self

from harness import data, schedule
from harness.boundary.run_table import RunTable
from harness.core import time_zones
from harness.core.conditions import Conditions
from harness.core.errors import InputError
from harness.core.units import DAY
from harness.devices.site_series import SiteSeries
from harness.plant import Building
from harness.scenario.base import format_duration
from harness.scenario.runs import Run
from harness.schedule import metered


class ScenarioData:
    _study_columns: Collection[str] = ()

    def in_study(self, columns: Collection[str]) -> Self:
        """A copy for a study whose runs name these columns. A run accepts a file that only other runs read."""
        provider = copy(self)
        provider._study_columns = columns
        return provider

    def applies(self, run: Run, building: Building) -> bool:
        return not building.has_internal_boundary_conditions

    def key(self, run: Run, building: Building) -> str:
        settings = run.settings.model_dump_json(include={"period", "data", "tariff", "signal", "site", "calibration"})
        return settings + repr((building.columns, sorted(building.roles)))

    def table(self, run: Run, building: Building) -> RunTable:
        """The warm-up lies before `period.start`. Without that key, it takes the data's first days."""
        settings = run.settings
        period = run.settings.period
        need = ["price"] if settings.tariff.price is None or settings.tariff.feed_in == "market" else []
        need += ["carbon"] if settings.signal.carbon_weight or settings.data.carbon else []
        site = SiteSeries(settings.site, building.roles)
        warm_up = period.warm_up or 0
        lead = -(-warm_up // DAY)
        try:
            table = self.load(
                run,
                building,
                need,
                start=period.start and date.fromordinal(max(period.start.toordinal() - lead, 1)),
                days=period.days and period.days + lead,
                columns=(*building.columns, *site.columns),
                optional_columns=site.optional_columns,
                named_elsewhere=[*metered.named_columns(settings), *self._study_columns],
            )
        except InputError as error:
            advice = f" The data must also cover period.warm_up, {format_duration(warm_up)} before the period."
            raise InputError(f"{error}{advice}") if lead else error from None
        if table.days <= lead:
            raise InputError(f"period.warm_up: it takes all {table.days} days of the data. Shorten it.")
        first_day = int(table.clock[0]) // DAY + lead
        before = int((table.clock // DAY >= first_day).argmax())
        summary = [
            *table.summary,
            *(f"Warning: from the calibration of this house: {each}" for each in settings.calibration.warnings),
        ]
        if lead:
            summary += [f"Warm-up: {format_duration(warm_up)}; the results begin on {time_zones.as_date(first_day)}"]
        whole = RunTable(**vars(table), warm_up=before)
        whole = replace(whole, steps=table.steps - before, days=table.days - lead, summary=tuple(summary))
        return whole.rows(max(before - warm_up // period.step, 0))

    def load(self, run: Run, building: Building, need: Collection[str], **choices: Any) -> data.DataTable:
        need = ["outdoor_temperature", "irradiance", *need]
        return data.load(run.settings.data, step=run.settings.period.step, need=need, **choices)

    def conditions(self, table: data.DataTable, run: Run, building: Building) -> Conditions:
        conditions = schedule.conditions(table, run.settings, run.comfort, building.zones)
        # The site's columns are not passed on as they stand, because their forecasts would then have no errors.
        conditions.columns = {name: table.columns[name] for name in (*building.columns, *building.disturbances)}
        return SiteSeries(run.settings.site, building.roles).added_to(conditions, table, run.settings)
