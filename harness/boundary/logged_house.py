"""The provider for a scenario with a `[log]`: the weather is the log's, and the prices are the scenario's."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from harness import data
from harness.boundary.scenario_data import ScenarioData
from harness.core.conditions import LOGGED_TEMPERATURE, Conditions
from harness.core.units import HOUR, ZERO_CELSIUS, Floats
from harness.data import log_table
from harness.plant import Building
from harness.scenario.runs import Run

_SMOOTHING = 3 * HOUR
"""The log's room temperature is averaged over this time, which takes out the sensor's noise and the cycling."""
_HEADROOM = 3.0
"""The band that follows a log ends this many K above its usual temperature, and half as many above any other."""
_COLDER = 0.1
"""A band whose lower bound is on average more than this many K below the log's temperature gets a warning."""


class LoggedHouse(ScenarioData):
    def applies(self, run: Run, building: Building) -> bool:
        return run.settings.log.file is not None and super().applies(run, building)

    def key(self, run: Run, building: Building) -> str:
        settings = run.settings.model_dump_json(include={"log"})
        return super().key(run, building) + settings + repr(_heating_season(building))

    def load(
        self,
        run: Run,
        building: Building,
        need: Collection[str],
        start: date | None = None,
        days: int | None = None,
        **choices: Any,
    ) -> data.DataTable:
        further = [*choices["columns"], *choices["optional_columns"]]
        return log_table.load(run.settings, start, days, need, further, choices["named_elsewhere"])

    def conditions(self, table: data.DataTable, run: Run, building: Building) -> Conditions:
        conditions = super().conditions(table, run, building)
        lived = _moving_mean(table.columns[log_table.ROOM_TEMPERATURE], _SMOOTHING // table.step // 2)
        conditions.columns[LOGGED_TEMPERATURE] = lived
        if not run.comfort_settings.logged:
            return conditions

        lower = _wanted(lived, table, building)
        upper = np.maximum(np.median(lived) + _HEADROOM, lived + _HEADROOM / 2)
        return replace(
            conditions,
            lower=np.repeat(lower[:, None], building.zones, axis=1),
            upper=np.repeat(upper[:, None], building.zones, axis=1),
        )


def colder_band_warnings(run: Run, building: Building, table: data.DataTable, conditions: Conditions) -> list[str]:
    """Warns if a band of the user's lets a controller save by keeping the house colder than it was."""
    if LOGGED_TEMPERATURE not in conditions.columns:
        return []
    lived = _wanted(conditions.columns[LOGGED_TEMPERATURE], table, building)[: table.steps].mean()
    allowed = conditions.lower[: table.steps].mean()
    if lived - allowed <= _COLDER:
        return []
    return [
        f"comfort.{run.comfort} lets the house be {lived - allowed:.1f} K colder than the household kept it, so a "
        f"saving may come from a colder house. The log has {lived - ZERO_CELSIUS:.1f} °C on average. For a band that "
        "follows it, remove the schedule, or give it only `logged = true`."
    ]


def _heating_season(building: Building) -> tuple[float, ...] | None:
    """The heating limit, the time over which the outdoor temperature is smoothed for it, and the room set-point."""
    control = building.own_control()
    return (control.heating_limit, control.smoothing_time, control.room_setpoint) if control else None


def _wanted(lived: Floats, table: data.DataTable, building: Building) -> Floats:
    """The log's temperature. Outside the heating season, nobody asked for what is above the room set-point."""
    from scipy.signal import lfilter

    if not (season := _heating_season(building)):
        return lived
    limit, smoothing_time, setpoint = season
    kept = np.exp(-table.step / smoothing_time)
    outdoor = table.outdoor_temperature
    smoothed = lfilter([1 - kept], [1, -kept], outdoor, zi=[kept * outdoor[0]])[0]
    return np.where(smoothed < limit, lived, np.minimum(lived, setpoint))


def _moving_mean(values: Floats, reach: int) -> Floats:
    return np.convolve(np.pad(values, reach, "edge"), np.full(2 * reach + 1, 1 / (2 * reach + 1)), "valid")
